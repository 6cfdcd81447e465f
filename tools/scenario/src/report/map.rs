// SPDX-License-Identifier: GPL-2.0

//! The drawing of the network.

use super::chart::{svg, COLOURS};
use super::layout::{self, Point};
use super::words::{escape, mbit};
use crate::network::{Leg, Medium, Network};
use crate::spec::Scenario;

const WIDTH: f64 = 960.0;
/// The room for names beside the drawing, and above and below it.
const MARGIN: Point = [130.0, 40.0];
/// The greatest height of a small network's drawing, and of a large one's.
const HEIGHTS: [f64; 2] = [240.0, 620.0];
/// Up to so many nodes, a network counts as small and every link has its rate written on it.
const SMALL: usize = 16;
/// With more nodes than this, only those at which something happens have their names written.
const MOST_NAMES: usize = 72;
const TROUBLE: &str = "#d63c3c";
const PLAIN: &str = COLOURS[7];

/// The places of the nodes on the sheet, and the sheet's height.
fn fit(mut places: Vec<Point>) -> (Vec<Point>, f64) {
    let edge = |axis: usize, pick: fn(f64, f64) -> f64| {
        let values = places.iter().map(|place| place[axis]);
        values.reduce(pick).unwrap_or(0.0)
    };
    let least = [0, 1].map(|axis| edge(axis, f64::min));
    let size = [0, 1].map(|axis| (edge(axis, f64::max) - least[axis]).max(f64::EPSILON));
    let across = (WIDTH - 2.0 * MARGIN[0]) / size[0];
    let highest = HEIGHTS[usize::from(places.len() > SMALL)];
    let scale = [across, across.min(highest / size[1])];
    for place in &mut places {
        *place = [0, 1].map(|axis| MARGIN[axis] + (place[axis] - least[axis]) * scale[axis]);
    }
    (places, size[1] * scale[1] + 2.0 * MARGIN[1])
}

/// What is written on a link, and whether it fades or is cut.
fn describe(network: &Network, link: usize) -> (String, bool) {
    let radios = [0, 1].map(|direction| network.radio(Leg { link, direction }));
    let lowest = radios
        .iter()
        .flatten()
        .map(|radio| radio.rates().lowest())
        .min();
    let link = &network.links[link];
    let (rate, fades) = match (&link.medium, lowest) {
        (Medium::Radio(hop), Some(lowest)) if lowest < hop.nominal => {
            (format!("{} → {}", mbit(hop.nominal), mbit(lowest)), true)
        }
        (Medium::Radio(hop), _) => (mbit(hop.nominal).to_string(), false),
        (Medium::Fibre(rate), _) => (mbit(*rate).to_string(), false),
        (Medium::Patch, _) => (String::new(), false),
    };
    match link.cuts.iter().all(Vec::is_empty) {
        true => (rate, fades),
        false => (rate + ", cut", true),
    }
}

fn text(class: &str, [x, y]: Point, anchor: &str, text: &str) -> String {
    format!(
        "<text class=\"{class}\" x=\"{x:.1}\" y=\"{:.1}\" text-anchor=\"{anchor}\">{}</text>",
        y + 4.0,
        escape(text)
    )
}

/// A node's name, on the side of it that faces away from its links.
fn name(name: &str, [x, y]: Point, away: Point) -> String {
    let (place, anchor) = match away {
        [dx, dy] if dx > 1.0 && dx > dy.abs() / 2.0 => ([x + 12.0, y], "start"),
        [dx, dy] if -dx > 1.0 && -dx > dy.abs() / 2.0 => ([x - 12.0, y], "end"),
        [_, dy] if dy > 1.0 => ([x, y + 19.0], "middle"),
        _ => ([x, y - 19.0], "middle"),
    };
    text("title halo", place, anchor, name)
}

pub fn draw(scenario: &Scenario) -> String {
    let network = &scenario.network;
    let count = network.nodes.len();
    let (places, height) = fit(layout::places(network));
    let mut is_end = vec![false; count];
    for node in scenario.lsps.iter().flat_map(|lsp| lsp.ends) {
        is_end[node] = true;
    }
    let (mut notable, mut away) = (is_end.clone(), vec![[0.0; 2]; count]);
    let (mut shapes, mut words) = (String::new(), String::new());

    for (index, link) in network.links.iter().enumerate() {
        let ([x1, y1], [x2, y2]) = (places[link.ends[0]], places[link.ends[1]]);
        let (label, troubled) = describe(network, index);
        let colour = match (troubled, link.hop()) {
            (true, _) => TROUBLE,
            (false, Some(_)) => COLOURS[0],
            (false, None) => PLAIN,
        };
        let dashes = link.hop().map_or("", |_| " stroke-dasharray=\"7 4\"");
        shapes += &format!(
            "<path stroke=\"{colour}\" stroke-width=\"2.5\"{dashes} \
             d=\"M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}\"><title>{}</title></path>",
            escape(&format!("{} {label}", link.name))
        );
        if count <= SMALL || (troubled && count <= MOST_NAMES) {
            let middle = [(x1 + x2) / 2.0, (y1 + y2) / 2.0];
            words += &text("halo", middle, "middle", &label);
        }
        for (node, sign) in link.ends.into_iter().zip([1.0, -1.0]) {
            notable[node] |= troubled;
            away[node][0] += sign * (x1 - x2);
            away[node][1] += sign * (y1 - y2);
        }
    }

    let radius = if count <= MOST_NAMES { 6.5 } else { 2.5 };
    let mut names = 0;
    for (index, node) in network.nodes.iter().enumerate() {
        let ([x, y], goes_down) = (places[index], !node.outages.is_empty());
        shapes += &format!(
            "<circle class=\"{}\" cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius}\" stroke=\"{}\" \
             stroke-width=\"2\"><title>{}</title></circle>",
            if is_end[index] { "end" } else { "transit" },
            if goes_down { TROUBLE } else { PLAIN },
            escape(&node.name)
        );
        if count <= MOST_NAMES || (names < MOST_NAMES && (notable[index] || goes_down)) {
            words += &name(&node.name, places[index], away[index]);
            names += 1;
        }
    }
    svg(WIDTH, height.ceil(), "The network", &(shapes + &words))
}
