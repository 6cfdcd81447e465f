// SPDX-License-Identifier: GPL-2.0

//! The most that any placement could deliver: one that knows every rate and load, moves LSPs in
//! no time, and pays for an LSP's checks only where its traffic is.
//!
//! `moment` boils the network down to the contests for its links that are short of room. `most`
//! settles a contest for the most frames, by the `prices` of those links, and `ranked` settles it
//! by priority. `pair` is for a network of two routes.

mod contest;
mod moment;
mod most;
mod pair;
mod prices;
mod ranked;

use std::cell::LazyCell;
use std::collections::HashMap;

use proto::time::Nanos;
use scenario::results::percent;
use scenario::{Lsp, Scenario};

use crate::wire::secs;
use contest::{Contest, Outcome};
use moment::{AtHome, Moment, Moments, Pins};
use pair::Pair;

/// The steps of arithmetic that the searches of a run share, which take about a second.
const EFFORT: usize = 1_000_000_000;
/// What one contest gets of that, however many or few events there are.
const LEAST_EFFORT: usize = 100_000;
const MOST_EFFORT: usize = 20_000_000;
/// A trace has few rates, so a contest comes up again and again.
const MOST_REMEMBERED: usize = 200_000;

/// This share of a sum of frames is all of it, but for rounding.
const ALL: f64 = 1.0 - 1e-12;

/// The shares of all frames that the best placements deliver.
pub struct Best {
    pub delivered_percent: f64,
    /// That of the one which obeys priorities and pins.
    pub by_priority_percent: f64,
    pub notes: Vec<String>,
}

/// Settles the contests of one moment after another, in one way.
struct Judge {
    settle: fn(&Contest, usize) -> Outcome,
    effort: usize,
    settled: HashMap<u64, Outcome>,
}

impl Judge {
    fn outcome(&mut self, moment: &Moment) -> Outcome {
        let mut all = Outcome {
            frames: moment.certain,
            is_exact: true,
        };
        for contest in &moment.contests {
            if self.settled.len() == MOST_REMEMBERED {
                self.settled.clear();
            }
            let known = self.settled.entry(contest.key());
            let one = known.or_insert_with(|| (self.settle)(contest, self.effort));
            all.frames += one.frames;
            all.is_exact &= one.is_exact;
        }
        all
    }
}

pub fn placements(scenario: &Scenario) -> Best {
    let (events, lsps) = (scenario.events(), &scenario.lsps);
    let judge = |settle| Judge {
        settle,
        effort: (EFFORT / events.len()).clamp(LEAST_EFFORT, MOST_EFFORT),
        settled: HashMap::new(),
    };
    let has_pins = lsps.iter().any(|lsp| Pins::Obeyed.hold(lsp));
    let has_rules = has_pins || lsps.iter().any(|lsp| lsp.priority != lsps[0].priority);
    let free = Moments::new(scenario, Pins::Ignored);
    let pinned = has_pins.then(|| Moments::new(scenario, Pins::Obeyed));
    let mut ranked = has_rules.then(|| judge(ranked::settle));
    let (mut pair, mut most) = (Pair::new(scenario), judge(most::settle));
    let mut at_home = AtHome::default();
    let mut outcomes = |now| {
        if now >= at_home.until {
            at_home = free.at_home(now);
        }
        let exactly = |frames| Outcome {
            frames,
            is_exact: true,
        };
        if pair.is_none() && at_home.fits(&scenario.network, now) {
            return [exactly(at_home.frames); 2];
        }
        let moment = LazyCell::new(|| free.at(now));
        let by_priority = ranked.as_mut().map(|judge| match &pinned {
            Some(pinned) => judge.outcome(&pinned.at(now)),
            None => judge.outcome(&moment),
        });
        let best = match (&mut pair, by_priority) {
            (Some(pair), _) => Outcome {
                frames: pair.most(now),
                is_exact: pair.is_exact(),
            },
            (_, Some(found)) if found.frames >= moment.ceiling() * ALL => exactly(found.frames),
            _ => most.outcome(&moment),
        };
        [best, by_priority.unwrap_or(best)]
    };

    // For the best placement, and then for that by priority.
    let (mut delivered, mut inexact) = ([0.0; 2], [0; 2]);
    let ends = events.iter().skip(1).chain([&scenario.duration]);
    for (&now, &until) in events.iter().zip(ends) {
        let span = secs(until - now);
        let [best, by_priority] = outcomes(now);
        for (at, outcome) in [best, by_priority].into_iter().enumerate() {
            delivered[at] += outcome.frames.min(best.frames) * span;
            inexact[at] += if outcome.is_exact { 0 } else { until - now };
        }
    }

    let frames = |lsp: &Lsp| {
        let bits = lsp.loads.iter().map(|load| load.bits(0, scenario.duration));
        bits.sum::<f64>() / 8.0 / lsp.mean_frame_bytes()
    };
    let sent = lsps.iter().map(frames).sum();
    let share = |time: Nanos| (100.0 * time as f64 / scenario.duration as f64).ceil();
    let mut notes = Vec::new();
    if inexact[0] > 0 {
        notes.push(format!(
            "For {}% of the time the best placement is an upper bound, which may split an LSP: \
             there are too many placements to try.",
            share(inexact[0])
        ));
    }
    if inexact[1] > 0 && has_rules {
        notes.push(format!(
            "For {}% of the time the best by priority is the best that a search found: there are \
             too many placements to try.",
            share(inexact[1])
        ));
    }
    Best {
        delivered_percent: percent(delivered[0], sent),
        by_priority_percent: percent(delivered[1], sent),
        notes,
    }
}
