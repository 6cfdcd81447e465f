// SPDX-License-Identifier: GPL-2.0

//! How fast an LSP may send the frames that it has held, and how many are then on a link.

use std::collections::BTreeSet;

use proto::time::{Nanos, MILLISECOND, SECOND};
use scenario::{kbit, Leg, Link, Lsp, Medium, Scenario, Side, Traffic};

/// The share of a link that the LSPs divide, after its checks. The rest covers their headers.
const USABLE: f64 = 0.95;
/// What a link's BFD session takes of it, in bit/s.
const CHECKS: f64 = 240_000.0;
/// A backlog must shrink even on a link that is overbooked.
const LEAST_GAIN: f64 = 1.1;
/// What a node adds to a round trip, and the frames that a buffer needs beside those on their way.
const REACTION: Nanos = MILLISECOND;
const SPARE_FRAMES: f64 = 2.0;

/// A link's rate in clear weather, in bit/s.
pub(crate) fn nominal(link: &Link) -> u64 {
    match &link.medium {
        Medium::Patch => Link::LINE_RATE,
        Medium::Fibre(rate) => *rate,
        Medium::Radio(hop) => hop.nominal,
    }
}

/// Every leg that an LSP's frames may take in a direction.
fn legs(lsp: &Lsp, direction: usize) -> BTreeSet<(usize, usize)> {
    let mut legs: Vec<Leg> = (lsp.sides().iter())
        .flat_map(|&side| lsp.legs(side, direction))
        .collect();
    if let Some(repair) = &lsp.repair {
        legs.extend(repair.bypasses[direction].iter().flat_map(|it| &it.legs));
        if repair.method().turns_back() {
            legs.extend(lsp.legs(Side::Working, 1 - direction));
        }
    }
    legs.into_iter()
        .map(|leg| (leg.link, leg.direction))
        .collect()
}

/// The most that an LSP offers in a direction, in bit/s. TCP takes all that it can.
fn load(scenario: &Scenario, lsp: &Lsp, direction: usize) -> f64 {
    let working = lsp.route(Side::Working).iter();
    let most = working
        .map(|leg| nominal(&scenario.network.links[leg.link]))
        .min();
    match (lsp.traffic, direction) {
        (Traffic::Tcp, 0) => most.unwrap_or(0) as f64 / 2.0,
        _ => lsp.loads[direction].peak() as f64,
    }
}

/// By LSP and by direction, its share in kbit/s of the tightest link that it may take. A link is
/// shared by load among all that may take it. One that has no load gets 0, which sets no share.
pub(crate) fn catch_up(scenario: &Scenario) -> Vec<[u32; 2]> {
    let links = &scenario.network.links;
    let mut offered = vec![[0.0; 2]; links.len()];
    for (lsp, direction) in scenario.lsps.iter().flat_map(|lsp| [(lsp, 0), (lsp, 1)]) {
        let load = load(scenario, lsp, direction);
        legs(lsp, direction)
            .into_iter()
            .for_each(|(link, way)| offered[link][way] += load);
    }
    let share = |lsp: &Lsp, direction| {
        let room = |(link, way): (usize, usize)| {
            (nominal(&links[link]) as f64 - CHECKS) * USABLE / offered[link][way]
        };
        let gain = legs(lsp, direction)
            .into_iter()
            .map(room)
            .fold(f64::INFINITY, f64::min);
        kbit((load(scenario, lsp, direction) * gain.max(LEAST_GAIN)) as u64)
    };
    (scenario.lsps.iter())
        .map(|lsp| [0, 1].map(|direction| share(lsp, direction)))
        .collect()
}

/// Whether the node at the end of a leg lacks the room for what arrives before a signal of its own
/// has taken effect, at this rate.
pub(crate) fn is_too_small(scenario: &Scenario, lsp: &Lsp, leg: Leg, rate_kbit: u32) -> bool {
    let network = &scenario.network;
    let round_trip = (2 * network.links[leg.link].delay + REACTION) as f64 / SECOND as f64;
    let frames = round_trip * f64::from(rate_kbit) * 125.0 / lsp.mean_frame_bytes();
    let room = network.nodes[network.ends(leg)[1]].buffer_frames;
    room.is_some_and(|room| f64::from(room) < frames + SPARE_FRAMES)
}
