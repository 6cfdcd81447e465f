// SPDX-License-Identifier: GPL-2.0

//! Where the taps go, and what a frame at each of them means.

use std::collections::BTreeMap;

use routes::{Plan, Purpose};
use scenario::{Lane, Leg, Side};

use crate::run::labels::pseudowire;
use crate::run::size::{checks_a_second, frames_a_second};
use crate::run::source;
use crate::run::topology::{Port, Topology};

/// The frames that a tap has room for beyond a second's worth.
const SPARE_FRAMES: usize = 1024;
/// More frames than two balancers send in a second to measure their hop.
const MEASURING_FRAMES: usize = 4096;
/// More than the BFD packets of a link in a second.
const SECTION_FRAMES: usize = 512;

/// Where a frame was seen, in the terms of its LSP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// It has just left the source's end point.
    Entry,
    /// It is arriving at the sink's end point.
    Exit,
    /// It is leaving the sink's end point.
    Return,
    /// At the switch before the radio with this index, at that radio, and past it.
    Switch(u16),
    Radio(u16),
    Air(u16),
    /// It has come out of a pseudowire, having gone in this direction.
    Sink(u8),
    /// At a node that repairs the LSP from its source to its sink.
    Fork(Fork),
}

/// Where a frame is at a node that repairs its LSP. A number is that node's position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fork {
    /// It has left on the working path, on the bypass, or towards the ingress.
    Working(u8),
    Bypass(u8),
    Back,
    /// It has come back to the ingress.
    Ingress,
}

/// A number for one path of one LSP, which is below twice the number of LSPs.
pub fn path_index(lsp: usize, side: Side) -> usize {
    2 * lsp + side as usize
}

/// What a tap watches.
pub enum Watch {
    /// A port. These are the places that a frame is at when it arrives there, by [`path_index`].
    Port(Vec<Vec<Place>>),
    /// The pseudowire of an LSP, and the direction of the frames that come out of it.
    Sink(usize, u8),
}

pub type Trails = BTreeMap<u32, (usize, Vec<Place>)>;

/// One device to tap.
pub struct Site {
    pub namespace: String,
    pub device: String,
    pub watch: Watch,
    /// For each label of repair that means something here, its LSP and its places.
    pub trails: Trails,
    /// The radio whose frames arrive here from the air, if there is one.
    pub air: Option<u16>,
    /// Room for a second, in case the reader has to wait that long for the CPU.
    pub room: usize,
}

/// The taps on the network. One tap serves all the places that are at one device.
pub fn on_ports(topology: &Topology, plan: &Plan) -> Vec<Site> {
    let (scenario, paths) = (topology.scenario, 2 * topology.scenario.lsps.len());
    let radios = scenario.network.radios().map(|radio| radio.leg.index());
    let radios: BTreeMap<usize, u16> = radios.zip(0..).collect();
    let mut ports: BTreeMap<(usize, String), Vec<Vec<Place>>> = BTreeMap::new();
    for lane @ Lane {
        lsp,
        side,
        direction,
    } in scenario.lanes()
    {
        let mut add = |port: &Port, place| {
            let places = ports.entry((port.station, port.device().into()));
            places.or_insert_with(|| vec![Vec::new(); paths])[path_index(lsp, side)].push(place);
        };
        let stretches = topology.stretches(lane);
        if direction == 0 {
            add(stretches[stretches.len() - 1].to, Place::Exit);
            add(stretches[0].next, Place::Entry);
        }
        let repair = scenario.lsps[lsp]
            .repair
            .as_ref()
            .filter(|_| side == Side::Working);
        for bypass in repair
            .iter()
            .filter(|_| direction == 0)
            .flat_map(|it| &it.bypasses[0])
        {
            add(
                stretches[1 + bypass.from].next,
                Place::Fork(Fork::Working(bypass.from as u8)),
            );
        }
        // A node with a radio switches, so no lane begins with a radio's stretch.
        for pair in stretches.windows(2) {
            let radio = pair[1]
                .leg
                .and_then(|leg| Some((leg, *radios.get(&leg.index())?)));
            if let Some((leg, index)) = radio {
                // A frame that is sent round would look like one that the queue has dropped.
                if repair.is_none() {
                    add(pair[0].to, Place::Switch(index));
                }
                add(pair[1].next, Place::Radio(index));
                add(topology.cable(leg, 1)[1], Place::Air(index));
            }
        }
    }
    let mut trails = on_trails(topology, plan, &radios);
    for port in trails.keys() {
        ports
            .entry(port.clone())
            .or_insert_with(|| vec![Vec::new(); paths]);
    }
    // Repair can put any LSP's frames on any link.
    let has_repair = scenario.has_repair();
    let site = |(port, places): ((usize, String), Vec<Vec<Place>>)| {
        let (trails, (station, device)) = (trails.remove(&port).unwrap_or_default(), port);
        let passing = (0..paths).filter(|&path| has_repair || !places[path].is_empty());
        let data = passing.map(|path| frames_a_second(scenario, &scenario.lsps[path / 2]));
        let frames: f64 = data
            .map(|data| data + 2.0 * checks_a_second(scenario))
            .sum();
        let at_hop = |place: &Place| !matches!(place, Place::Entry | Place::Exit);
        let measures = scenario.balancer().measures() && places.iter().flatten().any(at_hop);
        Site {
            air: places.iter().flatten().find_map(|place| match place {
                Place::Air(radio) => Some(*radio),
                _ => None,
            }),
            namespace: topology.namespace(station).into(),
            device,
            watch: Watch::Port(places),
            trails,
            room: frames as usize
                + SPARE_FRAMES
                + usize::from(has_repair) * SECTION_FRAMES
                + usize::from(measures) * MEASURING_FRAMES,
        }
    };
    ports.into_iter().map(site).collect()
}

/// What the labels of repair mean at each device. `radios` has the radios' numbers, by leg.
fn on_trails(
    topology: &Topology,
    plan: &Plan,
    radios: &BTreeMap<usize, u16>,
) -> BTreeMap<(usize, String), Trails> {
    let mut ports: BTreeMap<_, Trails> = BTreeMap::new();
    for trail in &plan.trails {
        let mut add = |port: &Port, labels: &[u32], place| {
            let trails = ports
                .entry((port.station, port.device().into()))
                .or_default();
            let (_, places) = trails
                .entry(labels[labels.len() - 1])
                .or_insert((trail.lsp, Vec::new()));
            places.extend((!places.contains(&place)).then_some(place));
        };
        let after = |leg: Leg, cable| topology.cable(leg, cable)[1];
        let ((first, labels), is_forward) = (&trail.legs[0], trail.direction == 0);
        match trail.purpose {
            _ if !is_forward => {}
            Purpose::Bypass(from) => add(
                after(*first, 0),
                labels,
                Place::Fork(Fork::Bypass(from as u8)),
            ),
            Purpose::Back(_) => add(after(*first, 0), labels, Place::Fork(Fork::Back)),
        }
        if is_forward && trail.purpose == Purpose::Back(1) && trail.legs.len() == 1 {
            add(
                topology.far_port(*first),
                labels,
                Place::Fork(Fork::Ingress),
            );
        }
        for (leg, labels) in &trail.legs {
            if let Some(&index) = radios.get(&leg.index()) {
                add(after(*leg, 0), labels, Place::Radio(index));
                add(after(*leg, 1), labels, Place::Air(index));
            }
        }
    }
    ports
}

/// The taps on the pseudowires.
pub fn on_sinks(topology: &Topology) -> Vec<Site> {
    let (scenario, mut sites) = (topology.scenario, Vec::new());
    for (index, lsp) in scenario.lsps.iter().enumerate() {
        for direction in 0..1 + u8::from(source::sends(scenario, index, 1)) {
            sites.push(Site {
                namespace: topology
                    .namespace(lsp.ends[usize::from(1 - direction)])
                    .into(),
                device: pseudowire(index),
                watch: Watch::Sink(index, direction),
                trails: Trails::new(),
                air: None,
                room: frames_a_second(scenario, lsp) as usize + SPARE_FRAMES / 4,
            });
        }
    }
    sites
}
