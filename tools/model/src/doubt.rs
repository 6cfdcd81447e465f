// SPDX-License-Identifier: GPL-2.0

//! How much of a result hangs on what the model leaves to chance, or leaves out.

use std::collections::HashMap;

use scenario::results::{percent, Flow, Summary};
use scenario::{seconds, Scenario, Side};

/// A real return comes up to this much earlier or later, since a failed session sends once a second.
const RETURN_JITTER_S: f64 = 1.0;
/// An LSP whose load is not yet well measured may stay on trial this long before it is shed.
const TRIAL_S: f64 = 0.5;
/// The model and the lab should agree on delivery within this many points.
const AGREEMENT: f64 = 0.5;

/// A note on why a real network may deliver noticeably more or less, if it may.
pub fn note(scenario: &Scenario, summary: &Summary) -> Option<String> {
    let all_flows = || {
        scenario
            .lsps
            .iter()
            .flat_map(|lsp| flows(summary, &lsp.name))
    };
    let sent = all_flows()
        .map(|flow| flow.sent as f64)
        .sum::<f64>()
        .max(1.0);
    let returns = windows(summary, Side::Working, RETURN_JITTER_S, RETURN_JITTER_S);
    let near_returns = all_flows().map(|flow| lost_within(flow, &returns)).sum();
    let departures = windows(
        summary,
        Side::Protection,
        seconds(scenario.ends.bfd_interval()),
        0.0,
    );
    let near_departures = all_flows().map(|flow| lost_within(flow, &departures)).sum();
    let parts = [
        (
            near_departures,
            "frames are lost until an LSP leaves, which may be one check earlier or later",
        ),
        (
            near_returns,
            "frames are lost around an LSP's return, which may come a second earlier or later",
        ),
        (
            in_flight(scenario, summary),
            "a switch loses the frames that are on their way, which the model leaves out",
        ),
        (
            on_trial(scenario, summary, &returns),
            "an LSP is shed just after a return, when a real balancer may first keep it on trial",
        ),
    ];
    let points = percent(parts.iter().map(|part| part.0).sum(), sent);
    let (_, why) = parts.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
    (points > AGREEMENT)
        .then(|| format!("A real network's delivery may differ by {points:.1} points: {why}."))
}

fn flows<'a>(summary: &'a Summary, lsp: &str) -> impl Iterator<Item = &'a Flow> {
    let totals = summary.lsps.get(lsp).into_iter();
    totals.flat_map(|totals| std::iter::once(&totals.forward).chain(&totals.reverse))
}

/// The times around each switch to `side`, in order and without overlap.
fn windows(summary: &Summary, side: Side, before_s: f64, after_s: f64) -> Vec<(f64, f64)> {
    let mut windows: Vec<(f64, f64)> = Vec::new();
    for switch in summary.switches.iter().filter(|one| one.to == side) {
        let (from, to) = (switch.at_s - before_s, switch.at_s + after_s);
        match windows.last_mut() {
            Some(last) if from <= last.1 => last.1 = to,
            _ => windows.push((from, to)),
        }
    }
    windows
}

/// The frames that a flow loses within the windows, if each of its losses is spread evenly.
fn lost_within(flow: &Flow, windows: &[(f64, f64)]) -> f64 {
    let losses = flow.losses.iter().filter(|loss| loss.to_s > loss.from_s);
    let each = losses.map(|loss| {
        let first = windows.partition_point(|window| window.1 <= loss.from_s);
        let overlapping = windows[first..]
            .iter()
            .take_while(|window| window.0 < loss.to_s);
        let overlap: f64 = overlapping
            .map(|window| window.1.min(loss.to_s) - window.0.max(loss.from_s))
            .sum();
        loss.frames as f64 * overlap / (loss.to_s - loss.from_s)
    });
    each.sum()
}

/// The frames that LSPs would send during a trial, for each departure near a return.
fn on_trial(scenario: &Scenario, summary: &Summary, windows: &[(f64, f64)]) -> f64 {
    let is_near = |at_s: f64| {
        let window = windows.get(windows.partition_point(|window| window.1 <= at_s));
        window.is_some_and(|window| window.0 + RETURN_JITTER_S <= at_s)
    };
    let departures =
        (summary.switches.iter()).filter(|one| one.to == Side::Protection && is_near(one.at_s));
    let sent: u64 = departures
        .flat_map(|one| flows(summary, &one.lsp))
        .map(|flow| flow.sent)
        .sum();
    sent as f64 * TRIAL_S / seconds(scenario.duration)
}

/// The frames that are sent on a path while the far end's word to leave it, and then they
/// themselves, are on their way.
fn in_flight(scenario: &Scenario, summary: &Summary) -> f64 {
    if scenario.ends.merges() {
        return 0.0;
    }
    let lost_in_a_switch: HashMap<&str, f64> = (scenario.lsps.iter())
        .map(|lsp| {
            let delay = lsp
                .routes
                .iter()
                .map(|route| scenario.network.delay(route))
                .sum();
            let sent: u64 = flows(summary, &lsp.name).map(|flow| flow.sent).sum();
            (
                &*lsp.name,
                sent as f64 * seconds(delay) / seconds(scenario.duration),
            )
        })
        .collect();
    let switches = summary.switches.iter();
    switches
        .filter_map(|one| lost_in_a_switch.get(&*one.lsp))
        .sum()
}
