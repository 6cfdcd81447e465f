// SPDX-License-Identifier: GPL-2.0

//! Where to draw each node.
//!
//! The nodes start on a circle, in the order of a walk through the network, which already suits a
//! ring. Each round then moves every node to where its distances to the others best match the
//! number of links between them. This method is known as stress majorization.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use crate::network::Network;

pub type Point = [f64; 2];

/// A small network has settled after this many rounds.
const MOST_ROUNDS: usize = 300;
/// A round looks at every pair of nodes, so a large network gets fewer rounds, or none.
const MOST_PAIRS: usize = 4_000_000;

/// A place for each node, in units of about one link. The drawing is wider than it is high, and
/// the first node is on its left.
pub fn places(network: &Network) -> Vec<Point> {
    let count = network.nodes.len();
    let mut neighbours = vec![Vec::new(); count];
    for [from, to] in network.legs().map(|leg| network.ends(leg)) {
        neighbours[from].push(to);
    }
    let mut places = circle(&neighbours);
    let rounds = MOST_ROUNDS.min(MOST_PAIRS / (count * count));
    if rounds > 0 {
        let apart: Vec<_> = (0..count)
            .map(|node| distances(&neighbours, node))
            .collect();
        for node in (0..rounds).flat_map(|_| 0..count) {
            places[node] = best_place(&places, node, &apart[node]);
        }
    }
    lay_flat(&mut places);
    places
}

fn circle(neighbours: &[Vec<usize>]) -> Vec<Point> {
    let count = neighbours.len();
    let (mut places, mut placed) = (vec![None; count], 0.0);
    let mut waiting: Vec<usize> = (0..count).rev().collect();
    while let Some(node) = waiting.pop() {
        if places[node].is_none() {
            let (sin, cos) = (TAU * placed / count as f64).sin_cos();
            places[node] = Some([-cos, -sin].map(|unit| unit * count as f64 / TAU));
            placed += 1.0;
            waiting.extend(neighbours[node].iter().rev());
        }
    }
    places.into_iter().flatten().collect()
}

/// How many links lie between `from` and each node. A node out of reach counts as a little
/// further away than the furthest one.
fn distances(neighbours: &[Vec<usize>], from: usize) -> Vec<f64> {
    let mut found = vec![None; neighbours.len()];
    let (mut waiting, mut furthest) = (VecDeque::from([(from, 0.0)]), 0.0);
    while let Some((node, distance)) = waiting.pop_front() {
        if found[node].is_none() {
            (found[node], furthest) = (Some(distance), distance);
            waiting.extend(neighbours[node].iter().map(|&next| (next, distance + 1.0)));
        }
    }
    let or_beyond = |distance: Option<f64>| distance.unwrap_or(furthest + 1.0);
    found.into_iter().map(or_beyond).collect()
}

/// The mean of the places where each other node would have this one. Near nodes count the most.
fn best_place(places: &[Point], node: usize, apart: &[f64]) -> Point {
    let (mut sum, mut weights) = ([0.0; 2], 0.0);
    for (other, &wanted) in places.iter().zip(apart).filter(|pair| *pair.1 > 0.0) {
        let away = [0, 1].map(|axis| places[node][axis] - other[axis]);
        let length = (away[0] * away[0] + away[1] * away[1]).sqrt();
        let (stretch, weight) = (wanted / length.max(f64::EPSILON), wanted.powi(-2));
        sum = [0, 1].map(|axis| sum[axis] + weight * (other[axis] + stretch * away[axis]));
        weights += weight;
    }
    sum.map(|sum| sum / weights)
}

/// Turns the drawing so that the line from the first node to the one furthest from it is level.
fn lay_flat(places: &mut [Point]) {
    let origin = places[0];
    let offsets = places
        .iter()
        .map(|place| [0, 1].map(|axis| place[axis] - origin[axis]));
    let furthest = offsets.max_by(|a, b| a[0].hypot(a[1]).total_cmp(&b[0].hypot(b[1])));
    let (sin, cos) = furthest.map_or(0.0, |[x, y]| y.atan2(x)).sin_cos();
    for place in places {
        let [x, y] = *place;
        *place = [x * cos + y * sin, y * cos - x * sin];
    }
}
