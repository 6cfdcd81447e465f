// SPDX-License-Identifier: GPL-2.0

//! What an LSP puts on the wire.

use proto::balance::MIN_FRAME;
use proto::endpoint::config::Mode;
use proto::time::{Nanos, SECOND};
use scenario::{Lane, Lsp, Scenario, Side};

pub fn lane(lsp: usize, side: Side, direction: usize) -> Lane {
    Lane {
        lsp,
        side,
        direction,
    }
}

/// Whether an LSP's ends send on both paths.
pub fn is_bridged(scenario: &Scenario, lsp: usize) -> bool {
    scenario.ends.mode != Mode::OneToOne && scenario.lsps[lsp].protected
}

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

/// Seconds as milliseconds, to the microsecond.
pub fn ms(secs: f64) -> f64 {
    (secs * 1e6).round() / 1e3
}

/// The sum of each value of `one` times that of `other`, as `product` gives it. Four sums are kept,
/// so that the processor need not wait for each addition.
fn sum_of(one: &[f64], other: &[f64], product: impl Fn(f64, f64) -> f64) -> f64 {
    let (ones, others) = (one.chunks_exact(4), other.chunks_exact(4));
    let rest = ones.remainder().iter().zip(others.remainder());
    let rest = rest.fold(0.0, |sum, (&one, &other)| sum + product(one, other));
    let sums = ones.zip(others).fold([0.0; 4], |sums, (one, other)| {
        std::array::from_fn(|at| sums[at] + product(one[at], other[at]))
    });
    sums.iter().sum::<f64>() + rest
}

pub fn sum(values: &[f64]) -> f64 {
    sum_of(values, values, |value, _| value)
}

/// The bytes that so many `frames` of each seat count for.
pub fn weigh(frames: &[f64], costs: &[f64]) -> f64 {
    sum_of(frames, costs, |frames, cost| frames * cost)
}
