// SPDX-License-Identifier: GPL-2.0

//! What a balancer and its port tell their gauge.

use crate::mac::Mac;
use crate::uapi::balancer::Measuring;
use crate::units::{Duration, Rate};
use crate::wire::eth::MIN_FRAME_LEN;
use crate::wire::measure::Arrivals;

/// A balancer's present view of its link. Its rates are what the radio really carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outlook {
    /// The far balancer's address, if the knobs ask for measurement and give one.
    pub peer: Option<Mac>,
    /// Why nothing can be measured, if that is so.
    pub obstacle: Option<Measuring>,
    /// The rate that the radio is believed to have.
    pub rate: Rate,
    /// The shaper's rate, which is just under that.
    pub shaped: Rate,
    /// The rate in clear weather.
    pub nominal: Rate,
    /// Whether the radio is degraded, and a measured rise would be followed.
    pub wants_a_rise: bool,
    /// What the radio adds to each frame.
    pub overhead_bytes: u64,
    /// The shortest detection time of any service.
    pub detection: Duration,
}

/// What a port says of itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sender {
    /// How many frames have left its shaper. The count wraps.
    pub sent_frames: u32,
    /// Their bytes.
    pub sent_bytes: u64,
    /// The frames in its first band, which a marker has to wait for.
    pub waiting_frames: u32,
    /// Their bytes.
    pub waiting_bytes: u32,
    /// The longest frame that it takes.
    pub longest_frame: u32,
}

impl Outlook {
    /// The outlook of a balancer that does not measure.
    pub const OFF: Self = Self {
        peer: None,
        obstacle: Some(Measuring::Off),
        rate: Rate::ZERO,
        shaped: Rate::ZERO,
        nominal: Rate::ZERO,
        wants_a_rise: false,
        overhead_bytes: 0,
        detection: Duration::ZERO,
    };

    /// What a frame of this length costs on the air.
    pub(super) fn cost(&self, len: u64) -> u64 {
        (len.max(MIN_FRAME_LEN as u64)).saturating_add(self.overhead_bytes)
    }

    /// How long a marker will wait in the port's own first band.
    pub(super) fn wait_in(&self, sender: &Sender) -> Duration {
        let overhead = u64::from(sender.waiting_frames).saturating_mul(self.overhead_bytes);
        (self.shaped).time_for(overhead.saturating_add(sender.waiting_bytes.into()))
    }

    /// What all the frames that arrived between two moments cost on the air.
    pub(super) fn cost_between(&self, earlier: &Arrivals, later: &Arrivals) -> u64 {
        let frames = u64::from(later.frames.wrapping_sub(earlier.frames));
        (later.bytes.wrapping_sub(earlier.bytes))
            .saturating_add(frames.saturating_mul(self.overhead_bytes))
    }
}
