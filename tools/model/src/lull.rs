// SPDX-License-Identifier: GPL-2.0

//! A long time in which nothing happens but that shed LSPs are verified, round after round.
//!
//! Once every other timer has run out, each round is like the one before. So the balancers and the
//! ends may stand still for a whole number of rounds, while the traffic flows on.

use proto::balance::knobs::{Config, Knob};
use proto::time::{Nanos, SECOND};

use crate::beats::LONGEST_GAP;
use crate::layout::Place;

/// The timers that a balancer's knobs set, apart from those of a stuck LSP.
const TIMERS: [Knob; 4] = [Knob::ProbeS, Knob::WtrS, Knob::HoldUpMs, Knob::HoldUpMaxMs];
/// This outlasts those that no knob sets, of which the forgiving of relapses takes longest.
const OTHER_TIMERS: Nanos = 300 * SECOND;
/// It takes so many verifications to time a round.
const ROUNDS_TO_TIME: Nanos = 3;

/// The verifications of one LSP at one port.
#[derive(Clone, Copy)]
struct Rounds {
    place: Place,
    first: Nanos,
    latest: Nanos,
    /// How many have come after the first.
    count: u64,
}

pub struct Lull {
    /// How long it must have lasted.
    patience: Nanos,
    since: Nanos,
    rounds: Option<Rounds>,
}

impl Lull {
    /// For balancers with these knobs, and ends whose timers take up to `of_ends`.
    pub fn new<'a>(configs: impl Iterator<Item = &'a Config>, of_ends: Nanos) -> Self {
        let longest = |config: &Config| {
            let timers = TIMERS.into_iter().map(|knob| config.span(knob));
            timers.fold(ROUNDS_TO_TIME * config.span(Knob::VerifyS), Nanos::max)
        };
        Self {
            patience: configs.map(longest).fold(of_ends, Nanos::max) + OTHER_TIMERS,
            since: 0,
            rounds: None,
        }
    }

    /// Says that something has happened.
    pub fn end(&mut self, now: Nanos) {
        (self.since, self.rounds) = (now, None);
    }

    /// Says that the verification of an LSP has begun.
    pub fn note_verification(&mut self, now: Nanos, place: Place) {
        match &mut self.rounds {
            // The first rounds may still be disturbed by what has happened.
            _ if now - self.since < OTHER_TIMERS / 2 => {}
            Some(rounds) if rounds.place == place => {
                (rounds.latest, rounds.count) = (now, rounds.count + 1);
            }
            Some(_) => {}
            None => {
                self.rounds = Some(Rounds {
                    place,
                    first: now,
                    latest: now,
                    count: 0,
                });
            }
        }
    }

    pub fn is_settled(&self, now: Nanos) -> bool {
        now - self.since >= self.patience
    }

    /// The longest that everything may stand still, if something else is due after `span`.
    pub fn whole_rounds(&self, span: Nanos) -> Nanos {
        let timed = self.rounds.filter(|rounds| rounds.count > 0);
        let round = timed.map_or(LONGEST_GAP, |it| (it.latest - it.first) / it.count);
        span.saturating_sub(1) / round * round
    }
}
