// SPDX-License-Identifier: GPL-2.0

//! `agent`.

use std::os::fd::AsFd;
use std::path::Path;

use nix::sys::signal::Signal;

use super::{say, signals};
use crate::config::File;
use crate::{agent, Exit, Result};

pub(super) fn run(path: &Path) -> Result<Exit> {
    // The threads inherit this, so that no signal ends the process behind their backs.
    let signals = signals::catch(&[Signal::SIGTERM, Signal::SIGINT])?;
    agent::run(File::read(path)?, signals.as_fd(), |line| say(line))?;
    Ok(Exit::Success)
}
