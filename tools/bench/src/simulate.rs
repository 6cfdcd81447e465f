// SPDX-License-Identifier: GPL-2.0

//! `mwlb simulate` over a year, by the host's count of its processor time and its memory.

use std::process::{Command, Stdio};
use std::sync::LazyLock;

use crate::figure::Figure;
use crate::rain::{self, Weather};
use crate::release;

const DAYS: usize = 365;
/// In Mbit/s. About a third of the hop's load does not fit in it.
const FADED: u32 = 200;

struct Cost {
    seconds: f64,
    megabytes: f64,
}

/// Two rows share this run.
static IN_RAIN: LazyLock<Cost> = LazyLock::new(|| simulate(Weather::Rain));

fn simulate(weather: Weather) -> Cost {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let file = rain::write(folder.path(), DAYS, weather).expect("room for the traces");
    let own = std::env::current_exe().expect("this program's file");
    let mut mwlb = Command::new(own.with_file_name(release::PROGRAM));
    mwlb.arg("simulate").arg(file).stdout(Stdio::null());
    mwlb.arg("--out").arg(folder.path().join("out"));
    // The standard library's way of waiting does not tell what the child has used.
    #[allow(clippy::zombie_processes)]
    let pid = mwlb.spawn().expect("mwlb starts").id() as libc::pid_t;
    // SAFETY: `rusage` holds only numbers, for which zero is a value.
    let (mut status, mut used) = (0, unsafe { std::mem::zeroed::<libc::rusage>() });
    // SAFETY: Both pointers are to locals that outlive the call.
    let ended = unsafe { libc::wait4(pid, &mut status, 0, &mut used) };
    assert_eq!((ended, status), (pid, 0), "mwlb simulate failed");
    let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
    Cost {
        seconds: seconds(used.ru_utime) + seconds(used.ru_stime),
        megabytes: used.ru_maxrss as f64 * 1024.0 / 1e6,
    }
}

pub fn year() -> Figure {
    Figure::alone(IN_RAIN.seconds)
}

pub fn memory() -> Figure {
    Figure::alone(IN_RAIN.megabytes)
}

/// Milliseconds for each day.
pub fn steady_fade() -> Figure {
    let a_day = |rate| 1e3 * simulate(Weather::Steady(rate)).seconds / DAYS as f64;
    Figure::beside(a_day(FADED), a_day(rain::CLEAR))
}
