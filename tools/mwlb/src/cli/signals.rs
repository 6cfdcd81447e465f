// SPDX-License-Identifier: GPL-2.0

//! Signals that a command handles itself.

use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};

use crate::Result;

/// Turns `signals` into something to read, so that a command can tidy up before it ends.
pub(super) fn catch(signals: &[Signal]) -> Result<SignalFd> {
    let signals = SigSet::from_iter(signals.iter().copied());
    signals.thread_block()?;
    Ok(SignalFd::with_flags(
        &signals,
        SfdFlags::SFD_NONBLOCK | SfdFlags::SFD_CLOEXEC,
    )?)
}
