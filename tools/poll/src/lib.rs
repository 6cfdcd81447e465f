// SPDX-License-Identifier: GPL-2.0

//! Asking a radio for its rate, by SNMP or through a command.
//!
//! [`Settings`] and the files in a [`Library`] make a [`Radio`], which gives a [`Sample`] or a
//! [`Failure`] each time it is asked. [`Health`] judges a run of those, and [`Steady`] takes the
//! wobble out of their rates. Those two have no I/O and no clock.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod address;
mod command;
mod health;
mod library;
mod oid;
mod profile;
pub mod program;
mod radio;
mod sample;
mod secrets;
mod settings;
pub mod snmp;
mod state;
mod steady;
mod survey;
mod units;
mod wait;

pub use address::Address;
pub use health::{Health, Verdict};
pub use library::Library;
pub use oid::Oid;
pub use profile::{Profile, Profiles};
pub use radio::Radio;
pub use sample::{Carrier, Sample};
pub use settings::{Settings, Span, PROFILES_PATH, SECRETS_PATH};
pub use state::{Failure, State};
pub use steady::Steady;
pub use units::Unit;
