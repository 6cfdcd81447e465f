// SPDX-License-Identifier: GPL-2.0

//! Runs a part of a test as a process on the host.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::Result;
use nix::sys::wait::{waitid, Id, WaitPidFlag};
use nix::unistd::Pid;

use crate::score::Verdict;

/// Runs `command` to its end, with all of its output in the file `log`.
pub fn run(command: &mut Command, log: &Path) -> Result<Verdict> {
    let output = File::create(log)?;
    let mut child = command
        .stdin(Stdio::null())
        .stdout(output.try_clone()?)
        .stderr(output)
        .spawn()?;
    // Its times are gone once it is reaped, so wait without reaping first.
    let process = Id::Pid(Pid::from_raw(child.id() as i32));
    waitid(process, WaitPidFlag::WEXITED | WaitPidFlag::WNOWAIT)?;
    let cost = lab::host::processor_time(child.id());
    Ok(Verdict {
        passed: child.wait()?.success(),
        said: String::from_utf8_lossy(&fs::read(log)?).into_owned(),
        cost,
    })
}
