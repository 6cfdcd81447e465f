// SPDX-License-Identifier: GPL-2.0

//! Reads a scenario file. `keys` says what a file may hold, and the others build on that.

mod bypasses;
mod file;
mod graph;
mod hop;
mod keys;
mod lsps;
mod peers;
mod ports;
mod repair;
mod settings;
mod timeline;

pub use file::{parse, read};
