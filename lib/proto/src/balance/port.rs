// SPDX-License-Identifier: GPL-2.0

//! What a balancer asks of the port that it runs on, be that a net device or a model.

use core::num::NonZeroU64;

use super::report::Belief;
use super::tuning::SLOW_DETECTION;
use super::uapi::{EventKind, Protocol, Reason, State};
use crate::time::Nanos;
use crate::units::Duration;

/// What a continuity check says of its session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Check {
    /// Its protocol.
    pub protocol: Protocol,
    /// The sender's state as BFD numbers it, from 0 (AdminDown) to [`Check::UP`].
    pub state: u8,
    /// How many checks the far end may miss.
    pub multiplier: u8,
    /// The interval that the sender wants.
    pub interval_us: u32,
}

impl Default for Check {
    fn default() -> Self {
        Self::from_bits(0)
    }
}

impl Check {
    /// The state of a session that has failed.
    pub const DOWN: u8 = 1;
    /// The state of a session that works.
    pub const UP: u8 = 3;

    /// The check in one word, which fits an atomic variable.
    #[inline]
    pub fn to_bits(self) -> u64 {
        u64::from(self.interval_us) << 32
            | u64::from(self.protocol as u8) << 16
            | u64::from(self.multiplier) << 8
            | u64::from(self.state)
    }

    /// The inverse of [`Check::to_bits`].
    #[inline]
    pub fn from_bits(bits: u64) -> Self {
        Self {
            protocol: Protocol::from_number((bits >> 16) as u8).unwrap_or(Protocol::Bfd),
            state: bits as u8,
            multiplier: (bits >> 8) as u8,
            interval_us: (bits >> 32) as u32,
        }
    }

    /// The interval that its sender wants.
    #[inline]
    pub fn interval(self) -> Duration {
        Duration::from_micros(self.interval_us.into())
    }

    /// How long the far end takes to miss such checks, if they come at this interval.
    #[inline]
    pub fn detection(self, interval: Duration) -> Duration {
        let missed = interval * u64::from(self.multiplier.max(1));
        match (self.protocol, self.state) {
            // A CCM lasts three and a half intervals, and keeps its pace after a failure.
            (Protocol::Cfm | Protocol::G8113, _) => missed + interval / 2,
            (_, Self::UP) => missed,
            _ => missed.max(SLOW_DETECTION),
        }
    }
}

/// Names one blocked span of one node in an Ethernet ring.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RingAlarm(pub NonZeroU64);

impl RingAlarm {
    /// The alarm of the node with this 48-bit identifier, about its first span or its second.
    pub fn new(node: u64, is_second_span: bool) -> Self {
        Self(NonZeroU64::MIN | node << 2 | u64::from(is_second_span) << 1)
    }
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
    /// Its PSC and APS messages.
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
    /// Whether a recent reading of many LSPs may stand in for a new one. A model has no use for
    /// that, since it leaves out whole ticks.
    fn spares_readings(&self) -> bool {
        false
    }
    /// Reads the count of the bytes that belong to no managed LSP.
    fn unmanaged_bytes(&mut self) -> u64;
    /// Reads the data band, if there is one.
    fn queue(&mut self) -> Option<Queue>;
    /// Reads what waits in all bands together. Its count of drops is not used.
    fn all_bands(&mut self) -> Option<Queue> {
        self.queue()
    }
    /// Takes one of the ring alarms that have passed since this last gave `None`.
    fn ring_alarm(&mut self) -> Option<RingAlarm> {
        None
    }
    /// Starts or stops withholding an LSP's continuity checks.
    fn set_gate(&mut self, slot: usize, closed: bool);
    /// Limits an LSP's data to a share of the data band. Each LSP starts with the whole.
    fn set_queue_share(&mut self, slot: usize, share: QueueShare);
    /// Inserts one AIS message with the link-down flag, or one that clears it.
    fn send_ais(&mut self, slot: usize, clear: bool);
    /// Asks local repair to take an LSP off this port for a few seconds, or that it `returns`. To a
    /// port without local repair, that is like AIS.
    fn ask_bypass(&mut self, slot: usize, returns: bool) {
        self.send_ais(slot, returns);
    }
    /// Takes note of an event.
    fn event(&mut self, event: &Event);
}
