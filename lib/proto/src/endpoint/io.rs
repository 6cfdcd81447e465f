// SPDX-License-Identifier: GPL-2.0

//! A group's surroundings, and what one path sees of them.

use super::status::{Counter, Path, PathCounter};
use crate::oam::bfd::Refusal;
use crate::time::Nanos;
use crate::wire::Error;

pub use crate::wire::envelope::Envelope;

/// The answer to a ping.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reply {
    /// The request's handle.
    pub handle: u32,
    /// The request's number.
    pub sequence: u32,
    /// See [`code`](crate::wire::echo::code). It is 0 if a loopback has returned the request itself.
    pub code: u8,
    /// For most codes, the depth in the label stack.
    pub subcode: u8,
    /// The round-trip time.
    pub rtt: Nanos,
}

/// The group's surroundings.
pub trait Io {
    /// Whether the path's port has a carrier.
    fn port_up(&self, path: Path) -> bool;

    /// Whether the customer's port has a carrier. It is asked only if the group has such a port.
    fn customer_up(&self) -> bool;

    /// Sends an OAM message, given in parts, and says whether it could.
    fn send(&mut self, path: Path, envelope: Envelope, parts: &[&[u8]]) -> bool;

    /// Adds one to a counter of the group.
    fn count(&mut self, counter: Counter);

    /// The data frames that have been sent on a path, and received on it.
    fn frames(&self, path: Path) -> (u64, u64);

    /// A random number for the next jitter, if groups that share a timer are to keep in step.
    fn dice(&self) -> Option<u32> {
        None
    }

    /// Nanoseconds since 1970.
    fn wall_clock(&self) -> Nanos;

    /// A ping has been answered, with these TLVs.
    fn ping_reply(&mut self, path: Path, reply: Reply, tlvs: &[u8]);
}

/// A path's counters.
#[derive(Clone, Copy, Debug)]
pub(super) struct Counters([u64; PathCounter::ALL.len() + 1]);

impl Counters {
    pub(super) const ZERO: Self = Self([0; PathCounter::ALL.len() + 1]);

    pub(super) fn get(&self, counter: PathCounter) -> u64 {
        self.0.get(counter as usize).copied().unwrap_or(0)
    }

    #[inline]
    pub(super) fn add(&mut self, counter: PathCounter, amount: u64) {
        if let Some(count) = self.0.get_mut(counter as usize) {
            *count = count.wrapping_add(amount);
        }
    }
}

/// One path's way out, and its counters.
pub(super) struct Outlet<'a, I> {
    pub(super) io: &'a mut I,
    pub(super) path: Path,
    pub(super) port_up: bool,
    pub(super) counters: &'a mut Counters,
}

impl<I: Io> Outlet<'_, I> {
    /// Sends a message unless the port is down, and says whether it went.
    #[inline(always)]
    pub(super) fn send(&mut self, envelope: Envelope, parts: &[&[u8]]) -> bool {
        self.port_up && self.io.send(self.path, envelope, parts)
    }

    /// The same, and counts it if it went.
    #[inline(always)]
    pub(super) fn send_as(&mut self, kind: PathCounter, envelope: Envelope, parts: &[&[u8]]) {
        if self.send(envelope, parts) {
            self.count(kind);
        }
    }

    #[inline]
    pub(super) fn count(&mut self, counter: PathCounter) {
        self.counters.add(counter, 1);
    }
}

impl From<Error> for PathCounter {
    fn from(error: Error) -> Self {
        match error {
            Error::Truncated => Self::RxTruncatedDrops,
            Error::Version => Self::RxVersionDrops,
            Error::Length | Error::Type | Error::Field | Error::Tlv => Self::RxMalformedDrops,
        }
    }
}

impl From<Refusal> for PathCounter {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Discriminator => Self::RxDiscriminatorDrops,
            Refusal::Authentication => Self::RxAuthenticationDrops,
        }
    }
}
