// SPDX-License-Identifier: GPL-2.0

//! Waiting for input, a deadline or a request to stop.

use std::os::fd::BorrowedFd;
use std::time::Instant;

use nix::errno::Errno;
use nix::poll::{ppoll, PollFd, PollFlags};

use crate::state::{Failure, State};

/// Whether `source` can be read before `deadline`. It fails as soon as `stop` can be read.
pub(crate) fn readable(
    source: Option<BorrowedFd>,
    stop: Option<BorrowedFd>,
    deadline: Instant,
) -> Result<bool, Failure> {
    let watch = |fd| PollFd::new(fd, PollFlags::POLLIN);
    let mut watched: Vec<_> = stop.into_iter().chain(source).map(watch).collect();
    // Checking the time first keeps a source that never runs dry from outlasting the deadline.
    while let Some(left) = deadline.checked_duration_since(Instant::now()) {
        match ppoll(&mut watched, Some(left.into()), None) {
            Ok(0) => break,
            Ok(_) if stop.is_some() && watched[0].any() != Some(false) => {
                return Err(State::Failed.because("it was told to stop"))
            }
            Ok(_) => return Ok(true),
            Err(Errno::EINTR) => {}
            Err(errno) => return Err(State::Failed.because(errno.desc())),
        }
    }
    Ok(false)
}
