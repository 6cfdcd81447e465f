// SPDX-License-Identifier: GPL-2.0

//! Handing the alarms of an Ethernet ring from passing frames to the policy, without a lock.

use core::num::NonZeroU64;
use core::sync::atomic::{AtomicU64, Ordering::Relaxed};

use proto::balance::{RingAlarm, RING_ALARMS_A_TICK};

/// Each place holds an alarm, or 0.
#[derive(Default)]
pub(crate) struct RingAlarms([AtomicU64; RING_ALARMS_A_TICK]);

impl RingAlarms {
    /// An alarm that finds no place is not missed: those that fill them show a break already.
    pub(crate) fn note(&self, alarm: RingAlarm) {
        let bits = alarm.0.get();
        for place in &self.0 {
            match place.compare_exchange(0, bits, Relaxed, Relaxed) {
                Err(other) if other != bits => {}
                _ => return,
            }
        }
    }

    pub(crate) fn take(&self) -> Option<RingAlarm> {
        let full = self.0.iter().find(|place| place.load(Relaxed) != 0)?;
        NonZeroU64::new(full.swap(0, Relaxed)).map(RingAlarm)
    }
}
