// SPDX-License-Identifier: GPL-2.0

//! When to send: a burst after each change, and slowly from then on.

use super::due::Due;
use super::settings::{Settings, BURST};
use crate::time::Nanos;

/// Paces the messages that say a `T`.
#[derive(Clone, Debug)]
pub(crate) struct Sender<T> {
    sent: Option<T>,
    fast_left: u8,
    send_at: Nanos,
}

impl<T: Copy + PartialEq> Sender<T> {
    pub(crate) fn new(now: Nanos) -> Self {
        Self {
            sent: None,
            fast_left: 0,
            send_at: now,
        }
    }

    /// Takes on a shorter slow interval at once.
    pub(crate) fn configure(&mut self, settings: &Settings, now: Nanos) {
        self.send_at = self.send_at.min(now.saturating_add(settings.slow));
    }

    /// Starts a burst, although the message has not changed.
    pub(crate) fn repeat(&mut self) {
        self.sent = None;
    }

    /// Whether to send `content` now.
    pub(crate) fn sends(&mut self, content: T, settings: &Settings, due: &mut Due) -> bool {
        let now = due.now();
        if self.sent.replace(content) != Some(content) {
            (self.fast_left, self.send_at) = (BURST, now);
        }
        let sends = now >= self.send_at;
        if sends {
            self.fast_left = self.fast_left.saturating_sub(1);
            self.send_at = now.saturating_add(match self.fast_left {
                0 => settings.slow,
                _ => settings.fast,
            });
        }
        due.at(self.send_at);
        sends
    }
}
