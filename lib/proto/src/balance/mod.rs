// SPDX-License-Identifier: GPL-2.0

//! Deciding which LSPs to shed. `Documentation/policies.md` describes the policies.
//!
//! A [`Balancer`] takes the radio's [`Report`]s and the time, reads counters from a [`Port`], and
//! moves that port's gates. Each tick flows one way through four stages, and `cycle.rs` runs them:
//!
//! | Stage | Takes | Gives |
//! |---|---|---|
//! | `estimate/` | Counters, checks, reports and the queue | Loads, liveness, the radio's rate and a verdict on the queue |
//! | `lifecycle/` | What each LSP's traffic is doing | The phase that the LSP is in |
//! | `plan/` | A snapshot of both, the operator's constraints and the agent's advice | A plan. It changes nothing. |
//! | `gates.rs` and `act.rs` | The plan | Gates, AIS and events |
//!
//! `pace.rs` says how often they run. Every number that tunes them is in `tuning.rs`.

mod act;
mod advice;
mod allowance;
mod balancer;
mod bucket;
mod classify;
mod coordinated;
mod cycle;
mod estimate;
mod gates;
mod interlock;
mod lifecycle;
mod link;
mod lsp;
mod outlook;
mod pace;
mod plan;
mod port;
mod refusal;
mod report;
mod shaper;
mod snapshot;
mod tuning;

pub use crate::uapi::{balancer as uapi, balancer::knobs};
pub use advice::{Advice, Ladder};
pub use allowance::{Allowance, Session, SESSION_PLACES};
pub use balancer::Balancer;
pub use bucket::Bucket;
pub use classify::{frame, key, marking::Marking, message, neighbours};
pub use interlock::{Interlock, PROMISE};
pub use lsp::{Lsp, Settings};
pub use plan::Candidate;
pub use port::{Check, Event, Figures, Port, Queue, QueueShare, RingAlarm, Sample, Subject};
pub use refusal::Refusal;
pub use report::{Belief, Measurement, Report};
pub use shaper::{least_rate_for_checks, Budget, Shaping, MIN_FRAME};
pub use tuning::{
    HIGHEST_OPERATOR_LEVEL, PROTECTION_MEMORY, RECALL_WINDOW, RING_ALARMS_A_TICK, SESSION_RECOVERY,
};
