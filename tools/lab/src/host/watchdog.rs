// SPDX-License-Identifier: GPL-2.0

//! Tells a guest that has hung from one that a busy host is starving.
//!
//! The wall clock can't: so QEMU is charged only for the processor time that it gets, and for time
//! in which none of its threads wants any.

use std::fs;
use std::ops::Range;
use std::time::{Duration, Instant};

/// The unit of times in `/proc/PID/stat`.
const USER_HZ: u32 = 100;
/// Where `utime`, `stime`, `cutime` and `cstime` are in that file, counted from the state.
const TIME_FIELDS: Range<usize> = 11..15;

/// The most idleness that one look can vouch for.
const LONGEST_LOOK: Duration = Duration::from_millis(200);

/// The time that a process has had its chance to use.
pub struct Meter {
    pid: u32,
    looked: Instant,
    busy: Duration,
    idle: Duration,
}

impl Meter {
    pub fn new(pid: u32) -> Self {
        Self {
            pid,
            looked: Instant::now(),
            busy: Duration::ZERO,
            idle: Duration::ZERO,
        }
    }

    /// The total so far. Call it several times a second.
    pub fn read(&mut self) -> Duration {
        let since = std::mem::replace(&mut self.looked, Instant::now()).elapsed();
        if let Some(busy) = processor_time(self.pid) {
            if busy == self.busy && self.asleep() {
                self.idle += since.min(LONGEST_LOOK);
            }
            self.busy = busy;
        }
        self.busy + self.idle
    }

    /// The processor time alone, as of the last reading.
    pub fn busy(&self) -> Duration {
        self.busy
    }

    fn asleep(&self) -> bool {
        fs::read_dir(format!("/proc/{}/task", self.pid)).is_ok_and(|threads| {
            threads.flatten().all(|thread| {
                let fields = stat(&thread.path().join("stat").to_string_lossy());
                fields.first().is_some_and(|state| state == "S")
            })
        })
    }
}

/// The user and system time of a process and of the children that it has waited for. It can be
/// read until the process itself is waited for.
pub fn processor_time(pid: u32) -> Option<Duration> {
    let fields = stat(&format!("/proc/{pid}/stat"));
    let ticks = fields.get(TIME_FIELDS)?.iter();
    let ticks: Option<u64> = ticks.map(|field| field.parse::<u64>().ok()).sum();
    Some(Duration::from_secs(ticks?) / USER_HZ)
}

/// The fields of a `stat` file from the state on.
fn stat(path: &str) -> Vec<String> {
    let text = fs::read_to_string(path).unwrap_or_default();
    let (_, fields) = text.rsplit_once(')').unwrap_or_default();
    fields.split_whitespace().map(String::from).collect()
}
