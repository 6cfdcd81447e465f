// SPDX-License-Identifier: GPL-2.0

//! The first stage: turning counters, checks, reports and the queue into what is known of a link.

mod liveness;
mod meter;
mod pressure;
mod proof;
mod queue;
mod radio;
mod ring;
mod spill;
mod stall;
mod traffic;
mod trickle;
mod unmanaged;

pub(super) use pressure::Pressure;
pub(super) use queue::{QueueWatch, SimulatedQueue, Verdict};
pub(super) use radio::{RadioWatch, RateChange};
pub(super) use ring::RingWatch;
pub(super) use spill::SpillWatch;
pub(super) use stall::Stalls;
pub(super) use traffic::{Reading, Traffic};
pub(super) use unmanaged::Unmanaged;
