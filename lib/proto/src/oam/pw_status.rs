// SPDX-License-Identifier: GPL-2.0

//! Telling the far end of a static pseudowire about a fault, and hearing of its own (RFC 6478).

use super::pace::{lifetime, Ration};
use crate::time::{Nanos, NEVER, SECOND};
use crate::wire::pw_status::Message;

/// A change is sent this many times, a second apart, unless it is acknowledged.
const BURST: u8 = 3;
/// A fault is repeated at this interval. The RFC suggests 600 s, for which a fault would outlast
/// the node that told of it by 35 minutes.
const REFRESH_S: u16 = 30;

/// The status of one pseudowire, in both directions.
#[derive(Clone, Copy, Debug)]
pub struct Status {
    local: u32,
    /// How many messages of the burst are still to go.
    burst: u8,
    send_at: Nanos,
    remote: u32,
    remote_until: Nanos,
    ration: Ration,
}

impl Default for Status {
    fn default() -> Self {
        Self {
            local: 0,
            burst: 0,
            send_at: NEVER,
            remote: 0,
            remote_until: NEVER,
            ration: Ration::default(),
        }
    }
}

impl Status {
    /// Our status code.
    pub fn local(&self) -> u32 {
        self.local
    }

    /// The far end's status code, which is 0 until it says otherwise.
    pub fn remote(&self) -> u32 {
        self.remote
    }

    /// Gives our status code.
    pub fn set(&mut self, status: u32, now: Nanos) {
        if core::mem::replace(&mut self.local, status) != status {
            self.repeat(now);
        }
    }

    /// Tells our status again, since the far end may have missed it.
    pub fn repeat(&mut self, now: Nanos) {
        (self.burst, self.send_at) = (BURST, now);
    }

    /// The far end's status is void.
    pub fn forget_peer(&mut self) {
        (self.remote, self.remote_until) = (0, NEVER);
    }

    /// Takes a message, and gives the acknowledgement to send.
    pub fn receive(&mut self, message: &Message, now: Nanos) -> Option<Message> {
        if message.acknowledges {
            if message.status == self.local && self.burst > 0 {
                self.burst = 0;
                self.schedule(now);
            }
            return None;
        }
        let refresh_s = if message.status == 0 {
            0
        } else {
            message.refresh_s
        };
        self.remote = message.status;
        self.remote_until = match refresh_s {
            0 => NEVER,
            _ => now.saturating_add(lifetime(Nanos::from(refresh_s) * SECOND)),
        };
        self.ration.allows(now).then_some(Message {
            refresh_s,
            acknowledges: true,
            status: message.status,
        })
    }

    /// Runs the timers, and gives the message to send now, if there is one.
    pub fn advance(&mut self, now: Nanos) -> Option<Message> {
        if now >= self.remote_until {
            self.forget_peer();
        }
        if now < self.send_at {
            return None;
        }
        self.burst = self.burst.saturating_sub(1);
        self.schedule(now);
        Some(Message {
            refresh_s: REFRESH_S,
            acknowledges: false,
            status: self.local,
        })
    }

    /// When [`Status::advance`] is to be called next.
    pub fn due(&self) -> Nanos {
        self.send_at.min(self.remote_until)
    }

    fn schedule(&mut self, now: Nanos) {
        self.send_at = match (self.burst, self.local) {
            (0, 0) => NEVER,
            (0, _) => now.saturating_add(Nanos::from(REFRESH_S) * SECOND),
            _ => now.saturating_add(SECOND),
        };
    }
}
