// SPDX-License-Identifier: GPL-2.0

//! What a balancer asks of the port that it runs on, be that a net device or a model.

use super::report::Belief;
use super::uapi::{EventKind, Reason, State};
use crate::time::Nanos;

/// What a continuity check says of its session.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Check {
    /// The sender's state, from 0 (AdminDown) to [`Check::UP`].
    pub state: u8,
    /// How many checks the far end may miss.
    pub multiplier: u8,
    /// The interval that the sender wants.
    pub interval_us: u32,
}

impl Check {
    /// The state of a session that works.
    pub const UP: u8 = 3;
}

/// One LSP's counters. Each counts from any start, and may wrap. Bytes are as the radio counts
/// them, and are taken before the queue.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sample {
    /// Everything under its label but its own OAM.
    pub data_bytes: u64,
    /// Its own OAM, withheld or not.
    pub oam_bytes: u64,
    /// Its continuity checks, withheld or not.
    pub checks: u32,
    /// The latest of them.
    pub check: Check,
    /// Its PSC messages.
    pub psc: u32,
}

/// The data band.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Queue {
    /// Its length.
    pub frames: u32,
    /// Its backlog, without `overhead_bytes`.
    pub bytes: u32,
    /// The frames that it has dropped, and those kept out of it by a [`QueueShare`]. The count
    /// may wrap or restart.
    pub drops: u32,
}

/// How full the data band may be for a frame of some LSP still to be let in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct QueueShare(u16);

impl QueueShare {
    /// No limit but the band's own.
    pub const WHOLE: Self = Self(1000);

    /// So many thousandths of the band's limit.
    pub fn from_thousandths(count: u64) -> Self {
        Self(count.min(Self::WHOLE.thousandths()) as u16)
    }

    /// Its thousandths of the band's limit.
    pub const fn thousandths(self) -> u64 {
        self.0 as u64
    }

    /// Whether a frame is let in when the band holds `backlog`, in the unit of its `limit`.
    pub fn admits(self, backlog: u32, limit: u32) -> bool {
        u64::from(backlog) * Self::WHOLE.thousandths() <= u64::from(limit) * self.thousandths()
    }
}

/// The link as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Figures {
    /// What is believed of the radio.
    pub belief: Belief,
    /// What the load must fit in: the usable rate less the headroom.
    pub capacity_kbit: u32,
    /// All that is offered to the link.
    pub offered_kbit: u32,
    /// The part of it that belongs to no managed LSP.
    pub unmanaged_kbit: u32,
    /// The data band, if it could be read.
    pub queue: Option<Queue>,
    /// Whether the link is being drained.
    pub draining: bool,
    /// Whether the balancer only observes.
    pub observed: bool,
}

/// What an event is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// The link.
    Link,
    /// A set of LSPs; an event for each follows.
    Set {
        /// How many there are.
        count: u32,
        /// The sum of their loads.
        load_kbit: u32,
    },
    /// One LSP.
    Lsp {
        /// Its slot.
        slot: usize,
        /// Its new state.
        state: State,
        /// Whether its gate is now closed.
        gated: bool,
        /// Whether that has just changed.
        gate_moved: bool,
        /// Whether it belongs to the latest set.
        chosen: bool,
        /// Its priority.
        priority: u8,
        /// Its load, if that is known.
        load_kbit: Option<u32>,
    },
}

/// A decision or a change of state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event {
    /// When it happened.
    pub at: Nanos,
    /// What happened.
    pub kind: EventKind,
    /// Why.
    pub reason: Option<Reason>,
    /// To what.
    pub subject: Subject,
    /// The link at that moment.
    pub figures: Figures,
}

/// The port. LSPs are named by their slots.
pub trait Port {
    /// Reads one LSP's counters.
    fn sample(&mut self, slot: usize) -> Sample;
    /// Reads the count of the bytes that belong to no managed LSP.
    fn unmanaged_bytes(&mut self) -> u64;
    /// Reads the data band, if there is one.
    fn queue(&mut self) -> Option<Queue>;
    /// Starts or stops withholding an LSP's continuity checks.
    fn set_gate(&mut self, slot: usize, closed: bool);
    /// Limits an LSP's data to a share of the data band. Each LSP starts with the whole.
    fn set_queue_share(&mut self, slot: usize, share: QueueShare);
    /// Inserts one AIS message with the link-down flag, or one that clears it.
    fn send_ais(&mut self, slot: usize, clear: bool);
    /// Takes note of an event.
    fn event(&mut self, event: &Event);
}
