// SPDX-License-Identifier: GPL-2.0

//! Which policy each value of the knob `policy` stands for.

use super::passive::Passive;
use super::policy::Policy;
use super::queue_growth::QueueGrowth;
use super::queue_threshold::QueueThreshold;
use super::rate::ByRate;
use crate::balance::knobs::Config;
use crate::balance::uapi;

/// A network's plan speaks of loads, so every policy that sheds follows it as `rate` does.
pub(in crate::balance) fn selected(config: &Config, is_advised: bool) -> &'static dyn Policy {
    match config.policy() {
        uapi::Policy::QueueThreshold | uapi::Policy::QueueGrowth if is_advised => &ByRate,
        uapi::Policy::Rate => &ByRate,
        uapi::Policy::QueueThreshold => &QueueThreshold,
        uapi::Policy::QueueGrowth => &QueueGrowth,
        uapi::Policy::ShapeOnly | uapi::Policy::Off => &Passive,
    }
}
