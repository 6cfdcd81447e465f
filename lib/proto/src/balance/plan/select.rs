// SPDX-License-Identifier: GPL-2.0

//! Which policy each value of the knob `policy` stands for.

use super::passive::Passive;
use super::policy::Policy;
use super::queue_growth::QueueGrowth;
use super::queue_threshold::QueueThreshold;
use super::rate::ByRate;
use crate::balance::knobs::Config;
use crate::balance::uapi;

pub(in crate::balance) fn selected(config: &Config) -> &'static dyn Policy {
    match config.policy() {
        uapi::Policy::Rate => &ByRate,
        uapi::Policy::QueueThreshold => &QueueThreshold,
        uapi::Policy::QueueGrowth => &QueueGrowth,
        uapi::Policy::ShapeOnly | uapi::Policy::Off => &Passive,
    }
}
