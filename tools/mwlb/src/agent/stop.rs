// SPDX-License-Identifier: GPL-2.0

//! Telling every thread to end.

use std::net::Shutdown;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::Result;

/// A request to end. Once it is made its descriptor can be read for ever, which ends any wait.
pub struct Stop {
    is_asked: AtomicBool,
    asker: UnixStream,
    listener: UnixStream,
}

impl Stop {
    /// One that has not been asked for.
    pub fn new() -> Result<Self> {
        let (asker, listener) = UnixStream::pair()?;
        Ok(Self {
            is_asked: AtomicBool::new(false),
            asker,
            listener,
        })
    }

    /// Makes the request.
    pub fn ask(&self) {
        self.is_asked.store(true, Ordering::SeqCst);
        // This fails only for a socket that is not connected, and a pair always is.
        let _ = self.asker.shutdown(Shutdown::Write);
    }

    /// Whether the request has been made.
    pub fn is_asked(&self) -> bool {
        self.is_asked.load(Ordering::SeqCst)
    }
}

impl AsFd for Stop {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.listener.as_fd()
    }
}
