// SPDX-License-Identifier: GPL-2.0

//! The files that people write, and those that they get back.

mod coordinated;
mod graphs;
mod loads;
mod oam;
mod parse;
mod peers;
mod refusal;
mod report;
mod saved;
mod tables;
mod trace;
