// SPDX-License-Identifier: GPL-2.0

//! The best placement where all LSPs choose between the same two routes. Each route is then as one
//! link, which drops the same share of every LSP.

use std::collections::{HashMap, HashSet};

use proto::time::Nanos;
use scenario::{Leg, Network, Scenario, Side};

use super::moment::rate;
use crate::wire::{check_cost, check_gap, frame_cost, frame_rate, secs};

/// Up to so many LSPs that can move, every placement is tried.
const MOST_EXACT: usize = 12;
/// A trace has few rates, so the same problem comes up again and again.
const MOST_REMEMBERED: usize = 10_000;

/// What some LSPs ask of one path in one direction in a second.
#[derive(Clone, Copy, Default)]
struct Demand {
    frames: f64,
    data_bytes: f64,
    check_bytes: f64,
}

impl Demand {
    fn plus(self, other: Self) -> Self {
        Self {
            frames: self.frames + other.frames,
            data_bytes: self.data_bytes + other.data_bytes,
            check_bytes: self.check_bytes + other.check_bytes,
        }
    }

    /// The frames that get through a link of so many bytes a second.
    fn met(&self, rate: f64) -> f64 {
        match (rate - self.check_bytes).max(0.0) {
            room if room >= self.data_bytes => self.frames,
            room => self.frames * room / self.data_bytes,
        }
    }
}

/// A value for each direction.
type Both<T> = [T; 2];

/// By path.
type Routes = [Vec<Leg>; 2];

/// The network at one moment.
struct Problem {
    /// By path, in bytes a second.
    rates: [Both<f64>; 2],
    /// By LSP, then by path.
    movable: Vec<[Both<Demand>; 2]>,
    /// On the working path, from the LSPs that have no other.
    fixed: Both<Demand>,
}

/// The rate of each route's slowest link.
fn rates(network: &Network, routes: &Routes, now: Nanos) -> [Both<u64>; 2] {
    routes.each_ref().map(|route| {
        [|leg| leg, Leg::reversed].map(|turn: fn(Leg) -> Leg| {
            let rates = route.iter().map(|&leg| rate(network, turn(leg), now));
            rates.min().unwrap_or(0)
        })
    })
}

impl Problem {
    fn new(scenario: &Scenario, routes: &Routes, now: Nanos) -> Self {
        let checks = 1.0 / secs(check_gap(scenario.ends.bfd_interval()));
        let mut problem = Self {
            rates: rates(&scenario.network, routes, now)
                .map(|both| both.map(|rate| rate as f64 / 8.0)),
            movable: Vec::new(),
            fixed: Default::default(),
        };
        for lsp in &scenario.lsps {
            let demands = Side::BOTH.map(|side| {
                let hops = scenario.network.hops(&routes[side as usize]);
                let overhead = hops.map(|hop| hop.overhead_bytes).min();
                [0, 1].map(|way| Demand {
                    frames: frame_rate(lsp, way, now),
                    data_bytes: frame_rate(lsp, way, now) * frame_cost(lsp, overhead.unwrap_or(0)),
                    check_bytes: overhead
                        .map_or(0.0, |bytes| checks * f64::from(check_cost(bytes))),
                })
            });
            match lsp.protected {
                true => problem.movable.push(demands),
                false => problem.fixed = [0, 1].map(|way| problem.fixed[way].plus(demands[0][way])),
            }
        }
        problem
    }

    /// The most frames a second, with the LSPs from `next` on still to be placed. The search ends
    /// at `enough`.
    fn search(&self, next: usize, placed: [Both<Demand>; 2], enough: f64) -> f64 {
        let Some(demands) = self.movable.get(next) else {
            let links = placed.as_flattened().iter().zip(self.rates.as_flattened());
            return links.map(|(demand, &rate)| demand.met(rate)).sum();
        };
        let on = |side: usize| {
            let mut placed = placed;
            placed[side] = [0, 1].map(|way| placed[side][way].plus(demands[side][way]));
            self.search(next + 1, placed, enough)
        };
        match on(0) {
            frames if frames >= enough => frames,
            frames => frames.max(on(1)),
        }
    }

    /// The most frames a second in one direction if LSPs could be split and checks were free.
    fn bound(&self, way: usize) -> f64 {
        let least = |demands: &[Both<Demand>; 2]| Demand {
            data_bytes: demands[0][way].data_bytes.min(demands[1][way].data_bytes),
            ..demands[0][way]
        };
        let (working, protection) = (self.rates[0][way], self.rates[1][way]);
        let fixed = Demand {
            frames: self.fixed[way].met(working),
            data_bytes: self.fixed[way].data_bytes.min(working),
            check_bytes: 0.0,
        };
        let mut demands: Vec<_> = self.movable.iter().map(least).chain([fixed]).collect();
        demands.retain(|demand| demand.frames > 0.0);
        demands.sort_by(|a, b| (a.data_bytes / a.frames).total_cmp(&(b.data_bytes / b.frames)));
        let mut room = working + protection;
        let take = |demand: &Demand| {
            let bytes = demand.data_bytes.min(room);
            room -= bytes;
            demand.frames * bytes / demand.data_bytes
        };
        demands.iter().map(take).sum()
    }

    fn solve(&self) -> f64 {
        let bound = self.bound(0) + self.bound(1);
        if self.movable.len() > MOST_EXACT {
            return bound;
        }
        self.search(0, [self.fixed, Default::default()], bound * (1.0 - 1e-12))
    }
}

pub struct Pair<'a> {
    scenario: &'a Scenario,
    routes: &'a Routes,
    solved: HashMap<Vec<u64>, f64>,
}

impl<'a> Pair<'a> {
    /// There is none if the LSPs' routes differ or share a link. Nor is there if both their
    /// priorities and their frames differ: a queue that favours small frames passes more of them.
    pub fn new(scenario: &'a Scenario) -> Option<Self> {
        let routes = scenario.common_routes()?;
        let working: HashSet<usize> = routes[0].iter().map(|leg| leg.link).collect();
        let apart = routes[1].iter().all(|leg| !working.contains(&leg.link));
        let (first, mut lsps) = (&scenario.lsps[0], scenario.lsps.iter());
        let drops_evenly = lsps.clone().all(|lsp| lsp.priority == first.priority)
            || lsps.all(|lsp| lsp.mean_frame_bytes() == first.mean_frame_bytes());
        (apart && drops_evenly).then(|| Self {
            scenario,
            routes,
            solved: HashMap::new(),
        })
    }

    /// Whether [`Self::most`] is what a placement delivers, and not only a bound on it.
    pub fn is_exact(&self) -> bool {
        let lsps = self.scenario.lsps.iter();
        lsps.filter(|lsp| lsp.protected).count() <= MOST_EXACT
    }

    /// The most frames a second that arrive at `now`.
    pub fn most(&mut self, now: Nanos) -> f64 {
        let (scenario, routes) = (self.scenario, self.routes);
        let mut key = rates(&scenario.network, routes, now).concat();
        let loads = scenario.lsps.iter().flat_map(|lsp| &lsp.loads);
        key.extend(loads.map(|load| load.at(now)));
        if self.solved.len() == MOST_REMEMBERED {
            self.solved.clear();
        }
        let solve = || Problem::new(scenario, routes, now).solve();
        *self.solved.entry(key).or_insert_with(solve)
    }
}
