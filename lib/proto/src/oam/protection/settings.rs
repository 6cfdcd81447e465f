// SPDX-License-Identifier: GPL-2.0

//! The settings that every protection protocol reads.

use crate::oam::pace::lifetime;
use crate::time::{Nanos, MICROSECOND, MILLISECOND};
use crate::uapi::endpoint::config::{Config, Mode};
use crate::wire::psc::ProtectionType;

/// How many messages follow a change at the fast rate.
pub(crate) const BURST: u8 = 3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub(crate) kind: ProtectionType,
    pub(crate) revertive: bool,
    pub(crate) wtr: Nanos,
    pub(crate) fast: Nanos,
    pub(crate) slow: Nanos,
}

impl Settings {
    pub(crate) fn of(config: &Config) -> Self {
        Self {
            kind: match config.mode {
                Mode::OneToOne => ProtectionType::SelectorBridge,
                Mode::OnePlusOne | Mode::Packet => ProtectionType::PermanentBridge,
                Mode::Unidirectional => ProtectionType::Unidirectional,
            },
            revertive: config.revertive,
            wtr: Nanos::from(config.wtr_ms) * MILLISECOND,
            fast: Nanos::from(config.psc_fast_us) * MICROSECOND,
            slow: Nanos::from(config.psc_slow_ms) * MILLISECOND,
        }
    }

    /// How long a burst of messages takes.
    pub(crate) fn burst(&self) -> Nanos {
        self.fast * Nanos::from(BURST)
    }

    /// How long a message is remembered, and how long the peer may be silent: 3.5 slow intervals.
    pub(crate) fn memory(&self) -> Nanos {
        lifetime(self.slow)
    }
}
