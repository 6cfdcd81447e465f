// SPDX-License-Identifier: GPL-2.0

//! Finds the ways round an LSP's links and nodes.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};

use pathfinding::directed::dijkstra::dijkstra;
use proto::repair::uapi::Method;
use proto::time::{Nanos, MICROSECOND};

use crate::network::{Leg, Network};
use crate::repair::Bypass;

/// What a link costs beyond its delay, so that of two equally fast ways the shorter is taken.
const LINK_COST: Nanos = 100 * MICROSECOND;
/// The most links that all searches of one file look at, which takes a few seconds.
pub const MAX_STEPS: usize = 20_000_000;

pub struct Finder<'a> {
    network: &'a Network,
    /// By node, the legs that leave it.
    leaving: Vec<Vec<Leg>>,
    steps: Cell<usize>,
}

impl<'a> Finder<'a> {
    pub fn new(network: &'a Network) -> Self {
        let mut leaving = vec![Vec::new(); network.nodes.len()];
        network
            .legs()
            .for_each(|leg| leaving[network.ends(leg)[0]].push(leg));
        Self {
            network,
            leaving,
            steps: Cell::new(0),
        }
    }

    /// Whether it has done all the work that it may, and so finds nothing any more.
    pub fn is_exhausted(&self) -> bool {
        self.steps.get() > MAX_STEPS
    }

    /// The fastest way from a node to any goal, over legs that are allowed.
    fn way(
        &self,
        from: usize,
        is_goal: impl Fn(usize) -> bool,
        allows: impl Fn(Leg) -> bool,
    ) -> Option<Vec<Leg>> {
        let cost = |leg: Leg| self.network.links[leg.link].delay + LINK_COST;
        let (allows, far) = (&allows, |leg| self.network.ends(leg)[1]);
        let legs = |node: usize| {
            self.steps.set(self.steps.get() + self.leaving[node].len());
            (self.leaving[node].iter().copied())
                .filter(move |&leg| !self.is_exhausted() && allows(leg))
        };
        let next = |&node: &usize| legs(node).map(|leg| (far(leg), cost(leg)));
        let (nodes, _) = dijkstra(&from, next, |&node| is_goal(node))?;
        let between = |pair: &[usize]| {
            legs(pair[0])
                .filter(|&leg| far(leg) == pair[1])
                .min_by_key(|&leg| cost(leg))
        };
        nodes.windows(2).map(between).collect()
    }

    /// A route between the ends of `working` that has none of its links and none of its other nodes.
    pub fn apart_from(&self, working: &[Leg]) -> Option<Vec<Leg>> {
        let nodes = self.network.nodes_of(working);
        let inner: HashSet<_> = nodes[1..working.len()].iter().collect();
        let links: HashSet<_> = working.iter().map(|leg| leg.link).collect();
        let allows =
            |leg: Leg| !links.contains(&leg.link) && !inner.contains(&self.network.ends(leg)[1]);
        self.way(nodes[0], |node| node == nodes[working.len()], allows)
    }

    /// The bypass of each node of `working` that has one. It avoids the next node if it
    /// `avoids_nodes` and can, and otherwise the next link.
    pub fn bypasses(&self, working: &[Leg], method: Method, avoids_nodes: bool) -> Vec<Bypass> {
        let (nodes, last) = (self.network.nodes_of(working), working.len());
        let positions: HashMap<usize, usize> = nodes.iter().copied().zip(0..).collect();
        let round = |from: usize, nearest: usize| {
            let merges = match method {
                Method::Facility => nearest..=nearest,
                Method::Detour => last..=last,
                _ => nearest..=last,
            };
            let is_goal = |node| positions.get(&node).is_some_and(|at| merges.contains(at));
            let avoided = &nodes[from + 1..nearest];
            let allows = |leg: Leg| {
                leg.link != working[from].link && !avoided.contains(&self.network.ends(leg)[1])
            };
            let legs = self.way(nodes[from], is_goal, allows)?;
            let to = positions[&self.network.ends(*legs.last()?)[1]];
            Some(Bypass { from, to, legs })
        };
        let bypass = |from: usize| {
            let round_the_node = (avoids_nodes && from + 1 < last).then(|| round(from, from + 2));
            round_the_node.flatten().or_else(|| round(from, from + 1))
        };
        (usize::from(method.moves_the_ingress())..last)
            .filter_map(bypass)
            .collect()
    }
}
