// SPDX-License-Identifier: GPL-2.0

//! What the agent's parts have in common.

use super::readings::Readings;
use super::stop::Stop;
use crate::config::File;

/// What each part is given.
pub struct Shared {
    /// The node file, as it was when the agent started.
    pub file: File,
    /// What the polled radios say.
    pub readings: Readings,
    /// Says when to end.
    pub stop: Stop,
    /// Writes a line to the log.
    pub say: fn(&str),
}
