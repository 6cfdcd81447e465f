// SPDX-License-Identifier: GPL-2.0

//! The kernel's clocks, and waiting on them.

use std::os::fd::BorrowedFd;
use std::time::{Duration, SystemTime};

use nix::errno::Errno;
use nix::poll::{ppoll, PollFd, PollFlags};
use nix::time::ClockId;
use proto::time::{Nanos, NEVER};

use crate::Result;

/// The time on the monotonic clock, which the modules report in.
pub fn now() -> Nanos {
    let time = ClockId::CLOCK_MONOTONIC.now().map(Duration::from);
    time.unwrap_or_default().as_nanos() as Nanos
}

/// The processor time that the calling thread has used.
pub fn worked() -> Nanos {
    let time = ClockId::CLOCK_THREAD_CPUTIME_ID.now().map(Duration::from);
    time.unwrap_or_default().as_nanos() as Nanos
}

/// A moment on the monotonic clock, as nanoseconds since 1970.
pub fn since_epoch(moment: Nanos) -> Nanos {
    let epoch = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    (epoch.as_nanos() as Nanos)
        .saturating_add(moment)
        .saturating_sub(now())
}

/// Sleeps until one of `sources` can be read or the monotonic clock reaches `deadline`.
pub fn wait(sources: &[BorrowedFd], deadline: Nanos) -> Result<()> {
    let mut polled: Vec<_> = sources
        .iter()
        .map(|&fd| PollFd::new(fd, PollFlags::POLLIN))
        .collect();
    let left = Duration::from_nanos(deadline.saturating_sub(now()));
    match ppoll(&mut polled, (deadline != NEVER).then(|| left.into()), None) {
        Ok(_) | Err(Errno::EINTR) => Ok(()),
        Err(errno) => Err(errno.into()),
    }
}
