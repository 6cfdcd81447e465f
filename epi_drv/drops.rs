// SPDX-License-Identifier: GPL-2.0

//! What a device counts, and why it drops a frame.

use knet::link::Stats;
use knet::{Counters, Device, Result};
use proto::radio::epi;

/// Why a frame was dropped. Each reason is a file.
#[derive(Clone, Copy)]
pub(crate) enum Reason {
    Truncated,
    Version,
    Type,
    Length,
    Nested,
    OtherHost,
    /// Memory or the stack's backlog ran out, or the device is down.
    Undelivered,
    NestedOut,
    /// Memory ran out, or the lower device refused it.
    Unsent,
}

impl Reason {
    pub(crate) const ALL: [Self; 9] = [
        Self::Truncated,
        Self::Version,
        Self::Type,
        Self::Length,
        Self::Nested,
        Self::OtherHost,
        Self::Undelivered,
        Self::NestedOut,
        Self::Unsent,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Truncated => "rx_truncated_drops",
            Self::Version => "rx_version_drops",
            Self::Type => "rx_type_drops",
            Self::Length => "rx_length_drops",
            Self::Nested => "rx_nested_drops",
            Self::OtherHost => "rx_other_host_drops",
            Self::Undelivered => "rx_undelivered_drops",
            Self::NestedOut => "tx_nested_drops",
            Self::Unsent => "tx_unsent_drops",
        }
    }
}

impl From<epi::Error> for Reason {
    fn from(error: epi::Error) -> Self {
        match error {
            epi::Error::Truncated => Self::Truncated,
            epi::Error::Version => Self::Version,
            epi::Error::Kind => Self::Type,
            epi::Error::Length => Self::Length,
        }
    }
}

const RX_PACKETS: usize = Reason::ALL.len();
const RX_BYTES: usize = RX_PACKETS + 1;
const TX_PACKETS: usize = RX_PACKETS + 2;
const TX_BYTES: usize = RX_PACKETS + 3;

/// A device's counters: first the drops, by reason.
pub(crate) struct Tally(Counters<{ TX_BYTES + 1 }>);

impl Tally {
    pub(crate) fn new() -> Result<Self> {
        Counters::new().map(Self)
    }

    #[inline]
    pub(crate) fn received(&self, len: u32) {
        self.0.add_frame(RX_PACKETS, len);
    }

    #[inline]
    pub(crate) fn sent(&self, len: u32) {
        self.0.add_frame(TX_PACKETS, len);
    }

    #[cold]
    pub(crate) fn dropped(&self, dev: &Device, reason: Reason, len: u32) {
        self.0.add(reason as usize, 1);
        knet::trace!(epi_drop(dev, reason.name(), len));
    }

    pub(crate) fn drops(&self, reason: Reason) -> u64 {
        self.0.get(reason as usize)
    }

    /// Frames for other stations are in no total, as on a real port.
    pub(crate) fn stats(&self) -> Stats {
        use Reason::*;

        let malformed = [Truncated, Version, Type, Length, Nested].map(|why| self.drops(why));
        Stats {
            rx_packets: self.0.get(RX_PACKETS),
            rx_bytes: self.0.get(RX_BYTES),
            rx_errors: malformed.into_iter().fold(0, u64::wrapping_add),
            // The stack counts the frames that it refuses.
            rx_dropped: 0,
            tx_packets: self.0.get(TX_PACKETS),
            tx_bytes: self.0.get(TX_BYTES),
            tx_errors: self.drops(NestedOut),
            tx_dropped: self.drops(Unsent),
        }
    }
}
