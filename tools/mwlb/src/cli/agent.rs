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
    // The service's CAP_NET_ADMIN is for the agent, and not for the commands that it runs.
    rustix::thread::clear_ambient_capability_set().map_err(std::io::Error::from)?;
    agent::run(File::read(path)?, signals.as_fd(), |line| say(line))?;
    Ok(Exit::Success)
}
