// SPDX-License-Identifier: GPL-2.0

//! Reads traces: tables of times and rates, as a spreadsheet or a management system saves them.
//!
//! `layout` finds the columns, `rows` picks the rows, `series` turns those into times and rates,
//! and `line_up` puts the traces of one scenario on one clock.

mod cells;
mod layout;
mod line_up;
mod names;
mod number;
mod request;
mod rows;
mod series;
mod stamp;

pub use line_up::{load, Loaded};
pub use request::{Subject, Trace};
pub use stamp::DATES;
