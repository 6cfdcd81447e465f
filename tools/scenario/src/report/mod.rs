// SPDX-License-Identifier: GPL-2.0

//! A run's results for people and for programs: `report.html`, `summary.json`, `series.json`,
//! `graph.svg`, the tables as CSV, and a few lines for the terminal.

mod chart;
mod close_up;
mod event;
mod files;
mod graphs;
mod html;
mod layout;
mod map;
mod marks;
mod page;
mod planning;
mod ranking;
pub mod recording;
mod sheet;
mod tables;
mod terminal;
mod timeline;
mod words;

pub use files::{prepare, write};
pub use marks::round_times;
pub use terminal::text;
