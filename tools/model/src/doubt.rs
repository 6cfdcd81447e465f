// SPDX-License-Identifier: GPL-2.0

//! How much of a result hangs on what the model leaves to chance, or leaves out.

use std::collections::HashMap;

use proto::time::{Nanos, MILLISECOND, SECOND};
use scenario::results::{percent, Flow, Summary, Switch};
use scenario::{seconds, Feed, Lsp, Scenario, Side};

use crate::gauge::marker_interval;
use crate::wire::frame_rate;

/// A real return comes up to this much earlier or later, since a failed session sends once a second.
const RETURN_JITTER_S: f64 = 1.0;
/// An LSP whose load is not yet well measured may stay on trial this long before it is shed.
const TRIAL_S: f64 = 0.5;
/// Measurement finds a fall this much earlier or later, beside the wait for two markers.
const FINDING_LEEWAY: Nanos = 15 * MILLISECOND;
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
    let returns = around_returns(summary);
    let near_returns = all_flows().map(|flow| lost_within(flow, &returns)).sum();
    let moves = moves(scenario, summary);
    let parts = [
        (
            while_leaving(scenario, &moves),
            "frames are lost until an LSP leaves, which may be earlier or later with the timing \
             of checks, polls and single frames",
        ),
        (
            near_returns,
            "frames are lost around an LSP's return, which may come a second earlier or later",
        ),
        (
            in_flight(scenario, &moves),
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

/// The spans as a list in order and without overlap.
fn merged(mut spans: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    spans.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut windows: Vec<(f64, f64)> = Vec::new();
    for (from, to) in spans {
        match windows.last_mut() {
            Some(last) if from <= last.1 => last.1 = last.1.max(to),
            _ => windows.push((from, to)),
        }
    }
    windows
}

fn switches_to(summary: &Summary, side: Side) -> impl Iterator<Item = &Switch> {
    summary.switches.iter().filter(move |one| one.to == side)
}

/// The times at which a real LSP might return.
fn around_returns(summary: &Summary) -> Vec<(f64, f64)> {
    let around = |one: &Switch| (one.at_s - RETURN_JITTER_S, one.at_s + RETURN_JITTER_S);
    merged(switches_to(summary, Side::Working).map(around).collect())
}

/// A switch, and what bears on its cost.
struct Move<'a> {
    lsp: &'a Lsp,
    to: Side,
    at: Nanos,
    /// The LSP's frames in a second, in both directions.
    frame_rate: f64,
    /// The seconds that anything on the old path waits, if each radio has just begun a frame.
    frame_wait: f64,
    /// Whether frames are lost within a check and that wait of it.
    amid_loss: bool,
}

fn moves<'a>(scenario: &'a Scenario, summary: &Summary) -> Vec<Move<'a>> {
    let lsps: HashMap<&str, &Lsp> = (scenario.lsps.iter().map(|lsp| (&*lsp.name, lsp))).collect();
    let longest = scenario.largest_frame();
    let losses = summary.flows().flat_map(|flow| &flow.losses);
    let lossy = merged(losses.map(|loss| (loss.from_s, loss.to_s)).collect());
    let each = summary.switches.iter().map(|switch| {
        let (lsp, at) = (lsps[&*switch.lsp], (switch.at_s * SECOND as f64) as Nanos);
        let wait_in = |direction| -> f64 {
            let legs = lsp.legs(Side::BOTH[1 - switch.to.side() as usize], direction);
            let radios = legs.filter_map(|leg| scenario.network.radio(leg));
            let waits = radios.map(|radio| match radio.rates().at(at) {
                0 => 0.0,
                rate => 8.0 * f64::from(longest + radio.hop.overhead_bytes) / rate as f64,
            });
            waits.sum()
        };
        let frame_wait = wait_in(0).max(wait_in(1));
        let near = seconds(scenario.ends.bfd_interval()) + frame_wait;
        let next_loss = lossy.get(lossy.partition_point(|loss| loss.1 < switch.at_s - near));
        Move {
            lsp,
            to: switch.to.side(),
            at,
            frame_rate: frame_rate(lsp, 0, at) + frame_rate(lsp, 1, at),
            frame_wait,
            amid_loss: next_loss.is_some_and(|loss| loss.0 <= switch.at_s + near),
        }
    });
    each.collect()
}

/// The seconds by which the balancers on an LSP's working path may hear of a fade earlier or later.
fn news_leeway(scenario: &Scenario, lsp: &Lsp) -> f64 {
    let measures = scenario.balancer().measures();
    let hops = scenario.network.hops(lsp.route(Side::Working));
    let each = hops.map(|hop| match hop.feed {
        _ if measures && hop.far_radio => {
            FINDING_LEEWAY + 2 * marker_interval(hop.nominal as f64 / 8.0, hop.overhead_bytes)
        }
        Feed::Snmp => hop.poll_period() / 2,
        Feed::Epi | Feed::EthBn | Feed::Silent => 0,
    });
    seconds(each.max().unwrap_or(0))
}

/// The frames that LSPs send within the leeway of each departure near which frames are lost.
///
/// An LSP's last check may be up to an interval old, and may have waited for a frame. An LSP that
/// is shed only once another has left has that one's leeway too.
fn while_leaving(scenario: &Scenario, moves: &[Move]) -> f64 {
    let interval = seconds(scenario.ends.bfd_interval());
    let detection = interval * f64::from(scenario.ends.working.multiplier);
    let events = scenario.events();
    let (mut last, mut leeway, mut inherited, mut frames) = ((0, 0), 0.0, 0.0, 0.0);
    for one in moves.iter().filter(|one| one.to == Side::Protection) {
        let cause = events.partition_point(|&event| event <= one.at);
        match std::mem::replace(&mut last, (cause, one.at)) {
            (earlier, _) if earlier != cause => inherited = news_leeway(scenario, one.lsp),
            (_, at) if at != one.at => inherited = leeway,
            _ => {}
        }
        // A check that waits for longer than the detection time comes too late to matter.
        leeway = inherited + interval + one.frame_wait.min(detection);
        if one.amid_loss {
            frames += leeway * one.frame_rate;
        }
    }
    frames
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
    let departures = switches_to(summary, Side::Protection).filter(|one| is_near(one.at_s));
    let sent: u64 = departures
        .flat_map(|one| flows(summary, &one.lsp))
        .map(|flow| flow.sent)
        .sum();
    sent as f64 * TRIAL_S / seconds(scenario.duration)
}

/// The frames that are sent on a path while the far end's word to leave it, and then they
/// themselves, are on their way or wait for a frame. Real frames are whole.
fn in_flight(scenario: &Scenario, moves: &[Move]) -> f64 {
    if scenario.ends.merges() {
        return 0.0;
    }
    let lost = |one: &Move| {
        let routes = one.lsp.routes.iter();
        let delay = routes.map(|route| scenario.network.delay(route)).sum();
        // Amid loss, the wait counts in the leeway of the departure.
        let wait = if one.amid_loss { 0.0 } else { one.frame_wait };
        (one.frame_rate * (seconds(delay) + wait)).ceil()
    };
    moves.iter().map(lost).sum()
}
