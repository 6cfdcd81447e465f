// SPDX-License-Identifier: GPL-2.0

//! What an LSP puts on the wire.

use proto::balance::MIN_FRAME;
use proto::time::{Nanos, SECOND};
use scenario::{Lane, Lsp, Scenario};

/// The bytes that one of its data frames costs on a link that adds `overhead`.
pub fn frame_cost(lsp: &Lsp, overhead: u32) -> f64 {
    lsp.mean_frame_bytes() + f64::from(Lsp::ENCAPSULATION_BYTES) + f64::from(overhead)
}

/// The same for each of `lanes`.
pub fn frame_costs(scenario: &Scenario, lanes: &[Lane], overhead: u32) -> Vec<f64> {
    let cost = |lane: &Lane| frame_cost(&scenario.lsps[lane.lsp], overhead);
    lanes.iter().map(cost).collect()
}

/// The bytes that a continuity check costs, which is padded.
pub fn check_cost(overhead: u32) -> u32 {
    MIN_FRAME + overhead
}

/// The mean time between two checks: jitter takes an eighth off the interval.
pub const fn check_gap(interval: Nanos) -> Nanos {
    interval * 7 / 8
}

/// Its data frames in a second, at `now`.
pub fn frame_rate(lsp: &Lsp, direction: usize, now: Nanos) -> f64 {
    lsp.loads[direction].at(now) as f64 / 8.0 / lsp.mean_frame_bytes()
}

/// A span in seconds, unrounded.
pub fn secs(span: Nanos) -> f64 {
    span as f64 / SECOND as f64
}
