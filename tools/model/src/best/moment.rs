// SPDX-License-Identifier: GPL-2.0

//! The network at one moment, boiled down to the LSPs that contend for room.
//!
//! A leg is *tight* if all that might be sent over it would not fit. An LSP that has a route with
//! no tight leg takes that, which may leave further legs with room to spare. The remaining LSPs
//! fall into contests that have no tight leg in common. Rates are in bytes or frames a second.

use proto::time::{Nanos, NEVER};
use scenario::{Lane, Leg, Lsp, Medium, Network, Scenario, Side};

use super::contest::{contests, Claim, Contender, Contest, Stream};
use crate::wire::{check_cost, check_gap, frame_cost, secs};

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

pub struct Moment {
    /// The frames of the LSPs that are in no contest.
    pub certain: f64,
    pub contests: Vec<Contest>,
}

impl Moment {
    /// The frames that would arrive if every leg had room.
    pub fn ceiling(&self) -> f64 {
        let contenders = self.contests.iter().flat_map(|contest| &contest.lsps);
        self.certain + contenders.map(Contender::frames).sum::<f64>()
    }
}

/// What the LSPs ask for while none has moved. Mostly that fits, and there is nothing to choose.
#[derive(Default)]
pub struct AtHome {
    /// By leg.
    needs: Vec<f64>,
    pub frames: f64,
    /// When a load next changes.
    pub until: Nanos,
}

impl AtHome {
    pub fn fits(&self, network: &Network, now: Nanos) -> bool {
        let mut legs = network.legs().zip(&self.needs);
        legs.all(|(leg, &need)| need <= rate(network, leg, now) as f64 / 8.0)
    }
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

/// What one frame a second of a lane asks of one leg.
struct Toll {
    leg: usize,
    frame: f64,
    /// The bytes a second of its checks, while its path is up in both directions.
    checks: f64,
    rank: u8,
}

/// An LSP's stream on one path, before anybody has looked at the room.
#[derive(Clone, Copy, Default)]
struct Offer {
    /// It is 0 if nothing of it could arrive.
    frames: f64,
    has_checks: bool,
}

/// By path, then by direction.
type ByLane<T> = [[T; 2]; 2];

/// What every moment of a scenario is made from.
pub struct Moments<'a> {
    scenario: &'a Scenario,
    pins: Pins,
    /// By LSP. A path that it lacks has none.
    tolls: Vec<ByLane<Vec<Toll>>>,
    /// By LSP, the bits of a frame.
    frame_bits: Vec<f64>,
}

impl<'a> Moments<'a> {
    pub fn new(scenario: &'a Scenario, pins: Pins) -> Self {
        let (network, lsps) = (&scenario.network, &scenario.lsps);
        let checks = 1.0 / secs(check_gap(scenario.ends.bfd_interval()));
        // Only with agents does a balancer know the priorities on a protection path. What it does
        // not know, it lets in as it does its highest priority.
        let is_known = |lane: Lane| {
            lsps[lane.lsp].managed && (lane.side == Side::Working || scenario.coordinate)
        };
        let mut highest = vec![0; network.legs().count()];
        for lane in scenario.lanes().filter(|&lane| is_known(lane)) {
            for leg in scenario.legs(lane) {
                highest[leg.index()] = highest[leg.index()].max(lsps[lane.lsp].priority);
            }
        }
        let mut tolls: Vec<ByLane<Vec<Toll>>> = lsps.iter().map(|_| Default::default()).collect();
        for lane in scenario.lanes() {
            let lsp = &lsps[lane.lsp];
            let toll = |leg: Leg| {
                let overhead = network.radio(leg).map(|radio| radio.hop.overhead_bytes);
                Toll {
                    leg: leg.index(),
                    frame: frame_cost(lsp, overhead.unwrap_or(0)),
                    checks: overhead.map_or(0.0, |bytes| checks * f64::from(check_cost(bytes))),
                    rank: match overhead.is_some() && is_known(lane) {
                        true => lsp.priority,
                        false => highest[leg.index()],
                    },
                }
            };
            tolls[lane.lsp][lane.side as usize][lane.direction] =
                scenario.legs(lane).map(toll).collect();
        }
        Self {
            scenario,
            pins,
            tolls,
            frame_bits: lsps.iter().map(|it| 8.0 * it.mean_frame_bytes()).collect(),
        }
    }

    /// An LSP's streams on the paths that it may take. Legs go by [`Leg::index`].
    fn offers(&self, index: usize, now: Nanos, rates: &[f64]) -> ByLane<Offer> {
        let lsp = &self.scenario.lsps[index];
        let is_up = |tolls: &Vec<Toll>| tolls.iter().all(|toll| rates[toll.leg] > 0.0);
        let is_up = (self.tolls[index].each_ref()).map(|path| path.each_ref().map(is_up));
        let frames = (lsp.loads.each_ref()).map(|it| it.at(now) as f64 / self.frame_bits[index]);
        let stays = self.pins.hold(lsp) && is_up[Side::Working as usize] == [true; 2];
        let mut offers = ByLane::default();
        for &side in if stays { &[Side::Working] } else { lsp.sides() } {
            let is_up = is_up[side as usize];
            offers[side as usize] = [0, 1].map(|way| Offer {
                frames: if is_up[way] { frames[way] } else { 0.0 },
                has_checks: is_up == [true; 2],
            });
        }
        offers
    }

    /// The streams of one of an LSP's paths, each with its direction and its claims.
    fn streams(
        &self,
        (lsp, side): (usize, usize),
        offers: &ByLane<Offer>,
    ) -> impl Iterator<Item = (usize, f64, impl Iterator<Item = Claim> + '_)> {
        let both = offers[side].into_iter().zip(&self.tolls[lsp][side]);
        let sent = both
            .enumerate()
            .filter(|(_, (offer, _))| offer.frames > 0.0);
        sent.map(|(direction, (offer, tolls))| {
            let claim = move |toll: &Toll| Claim {
                leg: toll.leg,
                data: offer.frames * toll.frame,
                checks: if offer.has_checks { toll.checks } else { 0.0 },
                rank: toll.rank,
            };
            (direction, offer.frames, tolls.iter().map(claim))
        })
    }

    /// Adds all that an LSP might send, times a `sign`, to what the legs have to `spare`.
    fn add(&self, lsp: usize, offers: &ByLane<Offer>, sign: f64, spare: &mut [f64]) {
        for side in [0, 1] {
            for (.., claims) in self.streams((lsp, side), offers) {
                claims.for_each(|claim| spare[claim.leg] += sign * (claim.data + claim.checks));
            }
        }
    }

    /// The network with every LSP on its working path, under the loads of `now`.
    pub fn at_home(&self, now: Nanos) -> AtHome {
        let legs = self.scenario.network.legs().count();
        let (all_up, mut needs) = (vec![1.0; legs], vec![0.0; legs]);
        let (mut frames, mut until) = (0.0, NEVER);
        for (index, lsp) in self.scenario.lsps.iter().enumerate() {
            let mut offers = self.offers(index, now, &all_up);
            offers[Side::Protection as usize] = Default::default();
            self.add(index, &offers, 1.0, &mut needs);
            frames += offers
                .as_flattened()
                .iter()
                .map(|it| it.frames)
                .sum::<f64>();
            until = (lsp.loads.iter()).fold(until, |until, it| until.min(it.next_change(now)));
        }
        AtHome {
            needs,
            frames,
            until,
        }
    }

    pub fn at(&self, now: Nanos) -> Moment {
        let network = &self.scenario.network;
        let rates = network.legs().map(|it| rate(network, it, now) as f64 / 8.0);
        let rates = Vec::from_iter(rates);
        let offers = (0..self.tolls.len()).map(|lsp| (lsp, self.offers(lsp, now, &rates)));
        let (mut lsps, mut spare) = (Vec::from_iter(offers), rates.clone());
        (lsps.iter()).for_each(|(lsp, offers)| self.add(*lsp, offers, -1.0, &mut spare));
        let (mut certain, mut before) = (0.0, usize::MAX);
        while std::mem::replace(&mut before, lsps.len()) != lsps.len() {
            lsps.retain(|&(lsp, ref offers)| {
                let frames = offers.map(|[forth, back]| forth.frames + back.frames);
                let most = frames[0].max(frames[1]);
                let is_clear = |side: usize| {
                    let mut streams = self.streams((lsp, side), offers);
                    frames[side] == most
                        && streams.all(|(.., mut claims)| claims.all(|it| spare[it.leg] >= 0.0))
                };
                let is_settled = is_clear(0) || is_clear(1);
                if is_settled {
                    certain += most;
                    // The legs that it takes have room for everybody else as well.
                    self.add(lsp, offers, 1.0, &mut spare);
                }
                !is_settled
            });
        }
        let contender = |&(lsp, ref offers): &(usize, _)| {
            let path = |side| {
                let streams = self.streams((lsp, side), offers);
                Vec::from_iter(streams.map(|(direction, frames, claims)| Stream {
                    direction,
                    frames,
                    claims: claims.filter(|claim| spare[claim.leg] < 0.0).collect(),
                }))
            };
            Contender {
                priority: self.scenario.lsps[lsp].priority,
                paths: (0..2).map(path).filter(|path| !path.is_empty()).collect(),
            }
        };
        Moment {
            certain,
            contests: contests(lsps.iter().map(contender).collect(), &rates),
        }
    }
}
