// SPDX-License-Identifier: GPL-2.0

//! Which legs of a network are stages, and where each lane meets them.

use proto::time::Nanos;
use scenario::{Lane, Leg, Medium, Scenario, Side};

use crate::order::upstream_first;

/// A stage, and a seat in it.
pub type Place = (usize, usize);

/// One lane's way through the stages.
#[derive(Clone, Default)]
pub struct Track {
    pub places: Vec<Place>,
    /// The longest delay of its links.
    pub delay: Nanos,
}

/// A lane's place among the tracks.
pub fn track_of(lane: Lane) -> usize {
    4 * lane.lsp + 2 * lane.side as usize + lane.direction
}

pub struct Layout {
    pub tracks: Vec<Track>,
    /// For each seat of each stage, where its frames go next, unless that is their sink.
    pub onward: Vec<Vec<Option<Place>>>,
    /// The stages, upstream first as far as that can be, and each one's rank in that order.
    pub order: Vec<usize>,
    pub ranks: Vec<usize>,
}

impl Layout {
    /// Also gives each stage's leg, with the lane in each of its seats.
    pub fn new(scenario: &Scenario) -> (Self, Vec<(Leg, Vec<Lane>)>) {
        let network = &scenario.network;
        let mut crossings = scenario.crossings();
        let mut lanes: Vec<Lane> = scenario.lanes().collect();
        lanes.sort_by_key(|lane| (lane.side == Side::Protection, lane.direction));

        // The results list the radios in this order: along the working paths, then the others.
        let legs = lanes.iter().flat_map(|&lane| scenario.legs(lane));
        let (mut stages, mut stage_of) = (Vec::new(), vec![None; crossings.len()]);
        for leg in legs.chain(network.legs()) {
            let matters =
                network.links[leg.link].medium != Medium::Patch || network.is_ever_cut(leg);
            if matters && stage_of[leg.index()].is_none() {
                stage_of[leg.index()] = Some(stages.len());
                stages.push((leg, std::mem::take(&mut crossings[leg.index()])));
            }
        }

        // This visits the lanes in the order in which `crossings` gave them their seats.
        let mut tracks = vec![Track::default(); 4 * scenario.lsps.len()];
        let (mut onward, mut feeds) = (vec![Vec::new(); stages.len()], Vec::new());
        for lane in scenario.lanes() {
            let (lsp, track) = (&scenario.lsps[lane.lsp], &mut tracks[track_of(lane)]);
            for stage in scenario.legs(lane).filter_map(|leg| stage_of[leg.index()]) {
                let place = (stage, onward[stage].len());
                onward[stage].push(None);
                if let Some(&(before, seat)) = track.places.last() {
                    onward[before][seat] = Some(place);
                }
                track.places.push(place);
            }
            let route = lsp.route(lane.side);
            let jitter = route.iter().map(|leg| network.links[leg.link].noise.jitter);
            track.delay = network.delay(route) + jitter.sum::<Nanos>();
            if lsp.is_loaded(lane.direction) {
                feeds.extend(track.places.windows(2).map(|pair| [pair[0].0, pair[1].0]));
            }
        }
        let order = upstream_first(stages.len(), feeds.into_iter());
        let mut ranks = vec![0; order.len()];
        (order.iter().enumerate()).for_each(|(rank, &stage)| ranks[stage] = rank);
        let layout = Self {
            tracks,
            onward,
            order,
            ranks,
        };
        (layout, stages)
    }
}
