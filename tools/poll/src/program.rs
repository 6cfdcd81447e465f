// SPDX-License-Identifier: GPL-2.0

//! Running an operator's program, with no shell and within limits.

use std::ffi::CString;
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::ffi::OsStringExt;
use std::time::{Duration, Instant};

use nix::fcntl::OFlag;
use nix::libc::{STDERR_FILENO, STDIN_FILENO, STDOUT_FILENO};
use nix::spawn::{posix_spawnp, PosixSpawnAttr, PosixSpawnFileActions, PosixSpawnFlags};
use nix::sys::signal::{killpg, SigSet, Signal};
use nix::sys::wait::{waitid, waitpid, Id, WaitPidFlag, WaitStatus};
use nix::unistd::{pipe2, Pid};
use text::units::format_time;

use crate::state::{Failure, State};
use crate::wait;

/// A program that prints more than this has failed.
pub const MAX_OUTPUT_BYTES: usize = 4096;
/// How often a program that has closed its output is looked at. Most have ended by the first look.
const EXIT_LOOK: Duration = Duration::from_millis(5);

/// A program in a process group of its own, which ends when this is dropped.
struct Group(Pid);

impl Drop for Group {
    fn drop(&mut self) {
        // Its leader is reaped last, so that the number cannot have passed to another group.
        let _ = killpg(self.0, Signal::SIGKILL);
        let _ = waitpid(self.0, None);
    }
}

/// Runs `argv` with `variables` added to the environment, and gives what it printed. What it says
/// on standard error is discarded, since that may quote a password. It is killed with its children
/// after `timeout`, or as soon as `stop` can be read.
pub fn run(
    argv: &[String],
    variables: &[(String, String)],
    timeout: Duration,
    stop: Option<BorrowedFd>,
) -> Result<Vec<u8>, Failure> {
    let name = argv.first().map_or("the command", String::as_str);
    let failed = |why: String| State::Failed.because(format!("{name} {why}"));
    let hung = || {
        let time = format_time(timeout.as_nanos() as u64);
        State::Hung.because(format!("{name} did not end within {time}"))
    };
    let deadline = Instant::now() + timeout;
    let started = start(argv, variables);
    let (group, mut pipe) = started.map_err(|why| failed(format!("cannot be run: {why}")))?;

    let (mut output, mut length) = (vec![0; MAX_OUTPUT_BYTES + 1], 0);
    loop {
        if !wait::readable(Some(pipe.as_fd()), stop, deadline)? {
            return Err(hung());
        }
        match pipe.read(&mut output[length..]) {
            Ok(0) => break,
            Ok(more) if length + more <= MAX_OUTPUT_BYTES => length += more,
            Ok(_) => {
                return Err(failed(format!(
                    "printed more than {MAX_OUTPUT_BYTES} bytes"
                )))
            }
            Err(why) => return Err(failed(format!("cannot be heard: {why}"))),
        }
    }
    output.truncate(length);
    let look = WaitPidFlag::WEXITED | WaitPidFlag::WNOHANG | WaitPidFlag::WNOWAIT;
    loop {
        let why = match waitid(Id::Pid(group.0), look) {
            Ok(WaitStatus::Exited(_, 0)) => return Ok(output),
            Ok(WaitStatus::Exited(_, status)) => format!("ended with status {status}"),
            Ok(WaitStatus::Signaled(_, signal, _)) => format!("was killed by {signal}"),
            Ok(_) if Instant::now() >= deadline => return Err(hung()),
            Ok(_) => {
                wait::readable(None, stop, Instant::now() + EXIT_LOOK)?;
                continue;
            }
            Err(why) => format!("cannot be waited for: {why}"),
        };
        return Err(failed(why));
    }
}

/// The standard library would leave the program with the signals that its caller has blocked.
fn start(argv: &[String], variables: &[(String, String)]) -> io::Result<(Group, File)> {
    let words = argv.iter().map(|word| CString::new(&**word));
    let words = words.collect::<Result<Vec<_>, _>>()?;
    let program = words.first().ok_or(io::ErrorKind::InvalidInput)?;
    let added = variables
        .iter()
        .map(|(name, value)| (name.into(), value.into()));
    let environment: std::collections::BTreeMap<_, _> = std::env::vars_os().chain(added).collect();
    let environment = (environment.into_iter())
        .map(|(name, value)| CString::new([name.into_vec(), value.into_vec()].join(&b'=')))
        .collect::<Result<Vec<_>, _>>()?;

    let (reader, writer) = pipe2(OFlag::O_CLOEXEC)?;
    let null = File::options().read(true).write(true).open("/dev/null")?;
    let mut files = PosixSpawnFileActions::init()?;
    files.add_dup2(null.as_raw_fd(), STDIN_FILENO)?;
    files.add_dup2(writer.as_raw_fd(), STDOUT_FILENO)?;
    files.add_dup2(null.as_raw_fd(), STDERR_FILENO)?;

    let mut attributes = PosixSpawnAttr::init()?;
    attributes.set_sigmask(&SigSet::empty())?;
    attributes.set_sigdefault(&Signal::SIGPIPE.into())?;
    attributes.set_flags(
        PosixSpawnFlags::POSIX_SPAWN_SETPGROUP
            | PosixSpawnFlags::POSIX_SPAWN_SETSIGMASK
            | PosixSpawnFlags::POSIX_SPAWN_SETSIGDEF,
    )?;
    let leader = posix_spawnp(program, &files, &attributes, &words, &environment)?;
    Ok((Group(leader), reader.into()))
}
