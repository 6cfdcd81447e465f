// SPDX-License-Identifier: GPL-2.0

//! The outcome of protection, as the data path sees it.

use crate::uapi::endpoint::status::Path;

/// What the data path needs to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Selector {
    /// The path to receive from and, unless `duplicates`, to send on.
    pub selected: Path,
    /// Whether to send on both paths.
    pub duplicates: bool,
    /// Whether to receive from the other path too.
    pub takes_both: bool,
    /// Each path's signal fail.
    pub failed: [bool; 2],
    /// Each path's misconnection, during which its data is discarded.
    pub blocked: [bool; 2],
    /// Whether each path is locked, so that it carries no data either way.
    pub locked: [bool; 2],
    /// Whether each path is looped back.
    pub looped: [bool; 2],
    /// Whether the group's device has a carrier.
    pub carrier: bool,
}
