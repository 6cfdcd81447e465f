// SPDX-License-Identifier: GPL-2.0

//! What happened on a node. Documentation/history.md describes it for the operator.
//!
//! The agent gives [`Entry`]s to a [`Writer`]. Each may change some [`Fact`]s, and all the facts
//! of a moment are a [`State`]. A [`Reader`] tells a [`Window`] of time as [`Step`]s, which
//! [`Totals`] adds up and [`Storm`] gathers for the [`report`] and the [`replay`].

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod fact;
mod record;
pub mod replay;
pub mod report;
mod state;
mod store;
mod storm;
mod timeline;
mod totals;
mod window;

pub use fact::{Fact, Member, Poll, Radio, Service, Settings};
pub use record::{Entry, Record, ALIVE_PERIOD};
pub use state::{Change, State};
pub use store::{Error, Reader, Writer, FILE, VERSION};
pub use storm::{Link, Storm};
pub use timeline::{Break, Coverage, Step};
pub use totals::{GroupTotal, RadioTotal, ServiceTotal, Sums, Totals};
pub use window::Window;
