// SPDX-License-Identifier: GPL-2.0

//! All the stages of a network, and the lanes that run through them.

use proto::balance::Check;
use proto::time::Nanos;
use scenario::{Lane, Medium, Scenario, Side};

use crate::fifo::Mode;
use crate::order::upstream_first;
use crate::rule::{Pace, Rule};
use crate::stage::{Obstacle, Stage, Step};
use crate::wire::secs;

/// The flows round a circle have settled when a trial changes none by more than this share.
const SETTLED: f64 = 1e-9;
/// Each trial shrinks the error severalfold, so this many leave nothing that a result shows.
const MOST_TRIALS: usize = 50;

/// What became of one lane's frames in a step.
#[derive(Clone, Copy, Default)]
pub struct Outcome {
    pub carried: f64,
    pub lost: f64,
    /// In seconds.
    pub delay: f64,
}

/// One lane's way through the stages.
#[derive(Clone, Default)]
struct Track {
    /// Each stage that it crosses, and its seat there.
    seats: Vec<(usize, usize)>,
    /// The frames that enter each of those stages in the present step, and then those that leave
    /// the last.
    frames: Vec<f64>,
    /// The frames that each of those stages dropped in the last step.
    drops: Vec<f64>,
    /// The longest delay of its links.
    delay: Nanos,
    outcome: Outcome,
}

fn track_of(lane: Lane) -> usize {
    4 * lane.lsp + 2 * lane.side as usize + lane.direction
}

pub struct Mesh<'a> {
    pub stages: Vec<Stage<'a>>,
    tracks: Vec<Track>,
    /// For each seat of each stage, its track and the number of stages before it there.
    places: Vec<Vec<(usize, usize)>>,
    /// The stages that have work, upstream first as far as that can be.
    order: Vec<usize>,
    /// Whether traffic feeds round a circle of stages, as services that overlap on a ring do.
    circular: bool,
    /// Room for one stage's flow and losses.
    flow: Vec<f64>,
    lost: Vec<f64>,
}

impl<'a> Mesh<'a> {
    /// The radios' figures are kept over time, in so many `bins`.
    pub fn new(scenario: &'a Scenario, how: (Rule, Pace), bins: usize) -> Self {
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
                let lanes = std::mem::take(&mut crossings[leg.index()]);
                stages.push(Stage::new(scenario, (leg, lanes), how, bins));
            }
        }

        // This visits the lanes in the order in which `crossings` gave them their seats.
        let mut tracks = vec![Track::default(); 4 * scenario.lsps.len()];
        let mut places = vec![Vec::new(); stages.len()];
        let mut feeds = Vec::new();
        for lane in scenario.lanes() {
            let (lsp, track) = (&scenario.lsps[lane.lsp], &mut tracks[track_of(lane)]);
            for stage in scenario.legs(lane).filter_map(|leg| stage_of[leg.index()]) {
                let seat = places[stage].len();
                places[stage].push((track_of(lane), track.seats.len()));
                track.seats.push((stage, seat));
            }
            track.frames = vec![0.0; track.seats.len() + 1];
            track.drops = vec![0.0; track.seats.len()];
            let route = lsp.route(lane.side);
            let jitter = route.iter().map(|leg| network.links[leg.link].noise.jitter);
            track.delay = network.delay(route) + jitter.sum::<Nanos>();
            if lsp.is_loaded(lane.direction) {
                feeds.extend(track.seats.windows(2).map(|pair| [pair[0].0, pair[1].0]));
            }
        }
        let (mut order, is_straight) = upstream_first(stages.len(), feeds.into_iter());
        order.retain(|&stage| stages[stage].has_work(scenario));
        Self {
            stages,
            tracks,
            places,
            order,
            circular: !is_straight,
            flow: Vec::new(),
            lost: Vec::new(),
        }
    }

    /// What a lane's checks meet on their way.
    pub fn obstacle(&self, lane: Lane) -> Option<Obstacle> {
        let seats = self.tracks[track_of(lane)].seats.iter();
        seats.fold(None, |before, &(stage, seat)| {
            self.stages[stage].obstacle(seat, before)
        })
    }

    /// Sets what a lane's checks say, as far as they get.
    pub fn set_checks(&mut self, lane: Lane, check: Check) {
        let mut arrive = true;
        for &(stage, seat) in &self.tracks[track_of(lane)].seats {
            arrive = self.stages[stage].set_checks(seat, check, arrive);
        }
    }

    /// Puts the frames of the next step into a lane.
    pub fn offer(&mut self, lane: Lane, frames: f64) {
        let track = &mut self.tracks[track_of(lane)];
        track.frames.fill(frames);
        track.outcome = Outcome {
            delay: secs(track.delay),
            ..Outcome::default()
        };
    }

    /// Carries what was offered through the network, in a step within `bin`.
    ///
    /// On a circle, some stage has to be worked out before one that feeds it. So the step is first
    /// tried out, from the guess that nothing is held up, until the flows no longer change.
    pub fn carry(&mut self, (from, to): (Nanos, Nanos), bin: usize) {
        let step = |mode| Step {
            end: to,
            span: secs(to - from),
            bin,
            mode,
        };
        for _ in 0..MOST_TRIALS {
            if !self.circular || !self.sweep(step(Mode::Trial)) {
                break;
            }
        }
        self.sweep(step(Mode::Real));
    }

    /// Passes the traffic through each stage once, and says whether any flow changed.
    fn sweep(&mut self, step: Step) -> bool {
        let (tracks, flow, lost) = (&mut self.tracks, &mut self.flow, &mut self.lost);
        let mut changed = false;
        for &stage in &self.order {
            let places = &self.places[stage];
            flow.clear();
            flow.extend(places.iter().map(|&(track, at)| tracks[track].frames[at]));
            lost.clear();
            lost.extend(places.iter().map(|&(track, _)| tracks[track].outcome.lost));
            let wait = self.stages[stage].pass(step, flow, lost);
            for (seat, &(track, at)) in places.iter().enumerate() {
                let track = &mut tracks[track];
                let before = std::mem::replace(&mut track.frames[at + 1], flow[seat]);
                changed |= (before - flow[seat]).abs() > SETTLED * before;
                if step.mode == Mode::Real {
                    track.drops[at] = lost[seat] - track.outcome.lost;
                    track.outcome.lost = lost[seat];
                    track.outcome.delay += wait;
                }
            }
        }
        changed
    }

    /// The stages of a lane, each with the lane's frames that it dropped in the last step.
    pub fn drops(&self, lane: Lane) -> impl Iterator<Item = (&Stage<'a>, f64)> + Clone {
        let track = &self.tracks[track_of(lane)];
        let stages = track.seats.iter().map(|&(stage, _)| &self.stages[stage]);
        stages.zip(track.drops.iter().copied())
    }

    /// What became of a lane's frames in the last step.
    pub fn outcome(&self, lane: Lane) -> Outcome {
        let track = &self.tracks[track_of(lane)];
        Outcome {
            carried: track.frames.last().copied().unwrap_or(0.0),
            ..track.outcome
        }
    }
}
