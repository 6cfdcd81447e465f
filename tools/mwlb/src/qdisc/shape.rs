// SPDX-License-Identifier: GPL-2.0

//! The numbers in a tree that `mwlb` builds.

use proto::balance::knobs::{Config, Knob};
use proto::balance::Shaping;
use proto::time::{bytes_in, MILLISECOND};

/// What a frame may have beyond the MTU: an Ethernet header and two VLAN tags.
const HEADER_BYTES: u32 = 22;
/// A band's limit as a time, if the knobs give none.
const QUEUE_LIMIT: u64 = 100 * MILLISECOND;
/// A band always has room for this many frames of the largest size.
const QUEUE_FRAMES: u64 = 4;

/// The numbers in a tree, which hold whenever the balancer is not steering it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// The class's rate.
    pub rate_kbit: u32,
    /// What the radio adds to each frame.
    pub overhead_bytes: u16,
    /// The class's burst.
    pub burst_bytes: u32,
    /// The limit of the middle band and of the data band.
    pub limit_bytes: u32,
}

impl Shape {
    /// The shape that the balancer would give the radio's nominal rate.
    pub fn new(knobs: &Config, mtu: u32) -> Self {
        let nominal_kbit = (knobs.get(Knob::NominalKbit) as u32).max(1);
        let mut shaping = Shaping::new(knobs, nominal_kbit);
        // The balancer has a least rate for deep fades, which may be above a very slow radio's.
        shaping.rate_kbit = shaping.rate_kbit.min(nominal_kbit);
        let largest_frame = mtu.saturating_add(HEADER_BYTES);
        let queue = match knobs.span(Knob::QueueLimitUs) {
            0 => QUEUE_LIMIT,
            span => span,
        };
        let least = QUEUE_FRAMES * (u64::from(largest_frame) + u64::from(shaping.overhead_bytes));
        let capped = |bytes: u64| bytes.min(i32::MAX as u64) as u32;
        Self {
            rate_kbit: shaping.rate_kbit,
            overhead_bytes: shaping.overhead_bytes,
            burst_bytes: capped(shaping.burst_bytes(largest_frame)),
            limit_bytes: capped(bytes_in(queue, shaping.rate_kbit).max(least)),
        }
    }
}
