// SPDX-License-Identifier: GPL-2.0

//! How much of a node to show.

use super::history::History;

/// How much of a node to show.
#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    /// Add counters, sessions' particulars and every unmanaged LSP.
    pub verbose: bool,
    /// Draw graphs from this.
    pub history: Option<&'a History>,
    /// Cut each table to this many rows, keeping those that need a look.
    pub rows: Option<usize>,
}
