// SPDX-License-Identifier: GPL-2.0

//! A run's results for people and for programs: `report.html`, `summary.json`, `series.json`,
//! `graph.svg`, and a few lines for the terminal.

mod chart;
mod close_up;
mod event;
mod files;
mod graphs;
mod html;
mod layout;
mod map;
mod page;
pub mod recording;
mod sheet;
mod terminal;
mod words;

pub use files::{prepare, write};
pub use terminal::text;
