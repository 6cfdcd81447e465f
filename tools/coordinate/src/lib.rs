// SPDX-License-Identifier: GPL-2.0

//! Coordinating the balancers of a network. `Documentation/coordinating.md` describes it.
//!
//! Nothing here reads a clock or does any I/O, so the agent and the model run the same code. A
//! [`Coordinator`] turns what it reads from its node into a [`Report`], works out a [`Plan`] from
//! the reports of all nodes, and carries out its node's part through a [`Kernel`]. The plan is a
//! pure function of the reports, so agents that have heard the same have the same plan.
//!
//! | Stage | Files |
//! |---|---|
//! | Telling | `reading`, `witness`, `report`, `values` |
//! | Planning | `standing`, `network`, `layout`, `search`, `standby`, `ladder`, `plan` |
//! | Acting | `interlock`, `patience`, `coordinator` |

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod coordinator;
pub mod interlock;
mod ladder;
mod layout;
mod network;
mod patience;
mod plan;
mod reading;
mod report;
mod search;
mod standby;
mod standing;
mod tuning;
mod values;
mod witness;

pub use coordinator::{Coordinator, Kernel};
pub use plan::{Counsel, Plan, Step, Verdict};
pub use proto::uapi::plan::Why;
pub use reading::{PathReading, PortReading};
pub use report::{Direction, End, Path, Port, Report, Side, Traffic};
pub use tuning::{LEASE, LOOK_PERIOD, SETTLING};
pub use values::{from_values, to_values};
