// SPDX-License-Identifier: GPL-2.0

//! Where the taps go, and what a frame at each of them means.

use std::collections::BTreeMap;

use scenario::{Lane, Side};

use crate::run::labels::pseudowire;
use crate::run::size::{checks_a_second, frames_a_second};
use crate::run::source;
use crate::run::topology::{Port, Topology};

/// The frames that a tap has room for beyond a second's worth.
const SPARE_FRAMES: usize = 1024;
/// More frames than two balancers send in a second to measure their hop.
const MEASURING_FRAMES: usize = 4096;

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

/// One device to tap.
pub struct Site {
    pub namespace: String,
    pub device: String,
    pub watch: Watch,
    /// The radio whose frames arrive here from the air, if there is one.
    pub air: Option<u16>,
    /// Room for a second, in case the reader has to wait that long for the CPU.
    pub room: usize,
}

/// The taps on the network. One tap serves all the places that are at one device.
pub fn on_ports(topology: &Topology) -> Vec<Site> {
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
        // A node with a radio switches, so no lane begins with a radio's stretch.
        for pair in stretches.windows(2) {
            let radio = pair[1]
                .leg
                .and_then(|leg| Some((leg, *radios.get(&leg.index())?)));
            if let Some((leg, index)) = radio {
                add(pair[0].to, Place::Switch(index));
                add(pair[1].next, Place::Radio(index));
                add(topology.cable(leg, 1)[1], Place::Air(index));
            }
        }
    }
    let site = |((station, device), places): ((usize, String), Vec<Vec<Place>>)| {
        let passing = (0..paths).filter(|&path| !places[path].is_empty());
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
            room: frames as usize + SPARE_FRAMES + usize::from(measures) * MEASURING_FRAMES,
        }
    };
    ports.into_iter().map(site).collect()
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
                air: None,
                room: frames_a_second(scenario, lsp) as usize + SPARE_FRAMES / 4,
            });
        }
    }
    sites
}
