// SPDX-License-Identifier: GPL-2.0

//! The network at one moment, boiled down to the LSPs that contend for room.
//!
//! A leg is *tight* if all that might be sent over it would not fit. An LSP that has a route with
//! no tight leg takes that, which may leave further legs with room to spare. The remaining LSPs
//! fall into contests that have no tight leg in common. Rates are in bytes or frames a second.

use proto::time::Nanos;
use scenario::{Leg, Lsp, Medium, Network, Scenario, Side};

use crate::wire::{check_cost, check_gap, frame_cost, frame_rate, secs};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pins {
    Ignored,
    Obeyed,
}

impl Pins {
    /// Whether an LSP that could move must stay on its working path while that is up.
    pub fn hold(self, lsp: &Lsp) -> bool {
        self == Self::Obeyed && lsp.protected && (lsp.pinned || !lsp.managed)
    }
}

/// What a stream asks of one leg.
#[derive(Clone, Copy)]
pub struct Claim {
    pub leg: usize,
    pub data: f64,
    pub checks: f64,
    /// A full queue lets the highest rank in first.
    pub rank: u8,
}

/// An LSP's traffic in one direction, on a route that is up in that direction.
pub struct Stream {
    pub direction: usize,
    pub frames: f64,
    /// In the order in which it meets them.
    pub claims: Vec<Claim>,
}

pub struct Contender {
    pub priority: u8,
    /// The one or two paths that it may take, the working one first, each with its streams.
    pub paths: Vec<Vec<Stream>>,
}

impl Contender {
    fn claims(&self) -> impl Iterator<Item = &Claim> {
        self.paths
            .iter()
            .flatten()
            .flat_map(|stream| &stream.claims)
    }

    /// The most frames that either path could deliver.
    pub fn frames(&self) -> f64 {
        self.paths
            .iter()
            .map(|path| frames(path))
            .fold(0.0, f64::max)
    }
}

fn frames(path: &[Stream]) -> f64 {
    path.iter().map(|stream| stream.frames).sum()
}

#[derive(Default)]
pub struct Contest {
    /// The rate of each tight leg, by its number in the claims.
    pub rates: Vec<f64>,
    pub lsps: Vec<Contender>,
}

/// The frames that a contest, or a whole moment, delivers.
#[derive(Clone, Copy)]
pub struct Outcome {
    pub frames: f64,
    /// Whether the search was complete.
    pub is_exact: bool,
}

impl Contest {
    pub fn claims(&self) -> usize {
        self.lsps.iter().flat_map(Contender::claims).count()
    }

    /// Contests with the same key are the same.
    pub fn key(&self) -> Vec<u64> {
        let mut key = vec![self.rates.len() as u64];
        key.extend(self.rates.iter().map(|rate| rate.to_bits()));
        for lsp in &self.lsps {
            key.extend([lsp.priority.into(), lsp.paths.len() as u64]);
            for path in &lsp.paths {
                key.push(path.len() as u64);
                for it in path {
                    key.extend([
                        it.direction as u64,
                        it.frames.to_bits(),
                        it.claims.len() as u64,
                    ]);
                    key.extend(it.claims.iter().flat_map(|it| {
                        [
                            it.leg as u64,
                            it.data.to_bits(),
                            it.checks.to_bits(),
                            it.rank.into(),
                        ]
                    }));
                }
            }
        }
        key
    }
}

pub struct Moment {
    /// The frames of the LSPs that are in no contest.
    pub certain: f64,
    pub contests: Vec<Contest>,
}

/// What a leg can carry at `now`, in bit/s.
pub fn rate(network: &Network, leg: Leg, now: Nanos) -> u64 {
    match (network.radio(leg), &network.links[leg.link].medium) {
        _ if network.is_cut(leg, now) => 0,
        (Some(radio), _) => radio.rates().at(now),
        (None, &Medium::Fibre(rate)) => rate,
        (None, _) => u64::MAX,
    }
}

impl Moment {
    pub fn new(scenario: &Scenario, now: Nanos, pins: Pins) -> Self {
        let network = &scenario.network;
        let rates: Vec<f64> = (network
            .legs()
            .map(|leg| rate(network, leg, now) as f64 / 8.0))
        .collect();
        let mut lsps = contenders(scenario, now, pins, &rates);
        let mut spare = rates.clone();
        for claim in lsps.iter().flat_map(Contender::claims) {
            spare[claim.leg] -= claim.data + claim.checks;
        }
        let (mut certain, mut before) = (0.0, usize::MAX);
        while std::mem::replace(&mut before, lsps.len()) != lsps.len() {
            lsps.retain(|lsp| {
                let has_room = |it: &Stream| it.claims.iter().all(|claim| spare[claim.leg] >= 0.0);
                let is_clear =
                    |path: &Vec<_>| frames(path) == lsp.frames() && path.iter().all(has_room);
                let is_settled = lsp.paths.is_empty() || lsp.paths.iter().any(is_clear);
                if is_settled {
                    certain += lsp.frames();
                    // The legs that it takes have room for everybody else as well.
                    (lsp.claims()).for_each(|claim| spare[claim.leg] += claim.data + claim.checks);
                }
                !is_settled
            });
        }
        for stream in lsps.iter_mut().flat_map(|lsp| &mut lsp.paths).flatten() {
            stream.claims.retain(|claim| spare[claim.leg] < 0.0);
        }
        Self {
            certain,
            contests: contests(lsps, &rates),
        }
    }
}

/// Every LSP with the paths on which something of it could arrive. Legs go by [`Leg::index`].
fn contenders(scenario: &Scenario, now: Nanos, pins: Pins, rates: &[f64]) -> Vec<Contender> {
    let (network, checks) = (
        &scenario.network,
        1.0 / secs(check_gap(scenario.ends.bfd_interval())),
    );
    // Only with agents does a balancer know the priorities on a protection path. What it does not
    // know, it lets in as it does its highest priority.
    let is_known = |lsp: &Lsp, side| lsp.managed && (side == Side::Working || scenario.coordinate);
    let mut highest = vec![0; rates.len()];
    for lane in scenario
        .lanes()
        .filter(|lane| is_known(&scenario.lsps[lane.lsp], lane.side))
    {
        for leg in scenario.legs(lane) {
            highest[leg.index()] = highest[leg.index()].max(scenario.lsps[lane.lsp].priority);
        }
    }
    let contender = |lsp: &Lsp| {
        let is_up = |side, way| lsp.legs(side, way).all(|leg| rates[leg.index()] > 0.0);
        let is_whole = |side| is_up(side, 0) && is_up(side, 1);
        let stream = |side, direction| {
            let frames = frame_rate(lsp, direction, now);
            let checks = if is_whole(side) { checks } else { 0.0 };
            let claim = |leg: Leg| {
                let overhead = network.radio(leg).map(|radio| radio.hop.overhead_bytes);
                let is_ranked = overhead.is_some() && is_known(lsp, side);
                Claim {
                    leg: leg.index(),
                    data: frames * frame_cost(lsp, overhead.unwrap_or(0)),
                    checks: overhead.map_or(0.0, |bytes| checks * f64::from(check_cost(bytes))),
                    rank: if is_ranked {
                        lsp.priority
                    } else {
                        highest[leg.index()]
                    },
                }
            };
            (frames > 0.0 && is_up(side, direction)).then(|| Stream {
                direction,
                frames,
                claims: lsp.legs(side, direction).map(claim).collect(),
            })
        };
        let stays = pins.hold(lsp) && is_whole(Side::Working);
        let sides = if stays { &[Side::Working] } else { lsp.sides() };
        let path = |&side: &Side| Vec::from_iter((0..2).filter_map(|way| stream(side, way)));
        Contender {
            priority: lsp.priority,
            paths: sides
                .iter()
                .map(path)
                .filter(|path| !path.is_empty())
                .collect(),
        }
    };
    scenario.lsps.iter().map(contender).collect()
}

/// Parts `lsps` into contests, and numbers the legs of each from 0.
fn contests(lsps: Vec<Contender>, rates: &[f64]) -> Vec<Contest> {
    let mut claimants = vec![Vec::new(); rates.len()];
    for (index, lsp) in lsps.iter().enumerate() {
        (lsp.claims()).for_each(|claim| claimants[claim.leg].push(index));
    }
    let mut left: Vec<_> = lsps.into_iter().map(Some).collect();
    let (mut contests, mut numbers) = (Vec::new(), vec![None; rates.len()]);
    for first in 0..left.len() {
        let (mut contest, mut waiting) = (Contest::default(), vec![first]);
        while let Some(next) = waiting.pop() {
            let Some(mut lsp) = left[next].take() else {
                continue;
            };
            for claim in lsp.paths.iter_mut().flatten().flat_map(|it| &mut it.claims) {
                let leg = claim.leg;
                claim.leg = *numbers[leg].get_or_insert_with(|| {
                    waiting.append(&mut claimants[leg]);
                    contest.rates.push(rates[leg]);
                    contest.rates.len() - 1
                });
            }
            contest.lsps.push(lsp);
        }
        contests.extend((!contest.lsps.is_empty()).then_some(contest));
    }
    contests
}
