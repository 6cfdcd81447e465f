// SPDX-License-Identifier: GPL-2.0

//! The most that any placement could deliver: one that knows every rate and load, moves LSPs in
//! no time, and pays for an LSP's checks only where its traffic is.
//!
//! `moment` boils the network down to the contests for its links that are short of room. `most`
//! settles a contest for the most frames, by the `prices` of those links, and `ranked` settles it
//! by priority. `pair` is for a network of two routes.

mod moment;
mod most;
mod pair;
mod prices;
mod ranked;

use std::collections::HashMap;

use proto::time::Nanos;
use scenario::results::percent;
use scenario::Scenario;

use crate::wire::{frame_rate, secs};
use moment::{Contest, Moment, Outcome, Pins};
use pair::Pair;

/// The steps of arithmetic that the searches of a run share, which take about a second.
const EFFORT: usize = 1_000_000_000;
/// What one contest gets of that, however many or few events there are.
const LEAST_EFFORT: usize = 100_000;
const MOST_EFFORT: usize = 20_000_000;
/// A trace has few rates, so a contest comes up again and again. Those that are remembered have
/// keys of so many words in all.
const MOST_REMEMBERED: usize = 4_000_000;

/// The shares of all frames that the best placements deliver.
pub struct Best {
    pub delivered_percent: f64,
    /// That of the one which obeys priorities and pins.
    pub by_priority_percent: f64,
    pub notes: Vec<String>,
}

/// Settles the contests of one moment after another, in one way.
struct Judge<'a> {
    scenario: &'a Scenario,
    pins: Pins,
    settle: fn(&Contest, usize) -> Outcome,
    effort: usize,
    settled: HashMap<Vec<u64>, Outcome>,
    words: usize,
}

impl Judge<'_> {
    fn outcome(&mut self, now: Nanos) -> Outcome {
        let Moment { certain, contests } = Moment::new(self.scenario, now, self.pins);
        let mut all = Outcome {
            frames: certain,
            is_exact: true,
        };
        for contest in &contests {
            if self.words > MOST_REMEMBERED {
                (self.settled, self.words) = Default::default();
            }
            let one = self.settled.entry(contest.key()).or_insert_with_key(|key| {
                self.words += key.len();
                (self.settle)(contest, self.effort)
            });
            all.frames += one.frames;
            all.is_exact &= one.is_exact;
        }
        all
    }
}

pub fn placements(scenario: &Scenario) -> Best {
    let (events, lsps) = (scenario.events(), &scenario.lsps);
    let judge = |pins, settle| Judge {
        scenario,
        pins,
        settle,
        effort: (EFFORT / events.len()).clamp(LEAST_EFFORT, MOST_EFFORT),
        settled: HashMap::new(),
        words: 0,
    };
    let has_rules =
        (lsps.iter()).any(|lsp| Pins::Obeyed.hold(lsp) || lsp.priority != lsps[0].priority);
    let mut ranked = has_rules.then(|| judge(Pins::Obeyed, ranked::settle));
    let (mut pair, mut most) = (Pair::new(scenario), judge(Pins::Ignored, most::settle));

    // For the best placement, and then for that by priority.
    let (mut sent, mut delivered, mut inexact) = (0.0, [0.0; 2], [0; 2]);
    let ends = events.iter().skip(1).chain([&scenario.duration]);
    for (&now, &until) in events.iter().zip(ends) {
        let span = secs(until - now);
        for direction in [0, 1] {
            (lsps.iter()).for_each(|lsp| sent += frame_rate(lsp, direction, now) * span);
        }
        let best = match &mut pair {
            Some(pair) => Outcome {
                frames: pair.most(now),
                is_exact: pair.is_exact(),
            },
            None => most.outcome(now),
        };
        let by_priority = ranked.as_mut().map_or(best, |judge| judge.outcome(now));
        for (at, outcome) in [best, by_priority].into_iter().enumerate() {
            delivered[at] += outcome.frames.min(best.frames) * span;
            inexact[at] += if outcome.is_exact { 0 } else { until - now };
        }
    }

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
