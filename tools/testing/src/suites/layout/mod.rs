// SPDX-License-Identifier: GPL-2.0

//! The shape of the source: imports point one way between the files of every crate.

mod circles;
mod graph;
mod names;
mod source;

pub use circles::tests;
