// SPDX-License-Identifier: GPL-2.0

//! When a balancer is ticked. A tick measures the traffic and looks at timers. So a balancer needs
//! ticks while it learns of a change, and after that only when one of its timers runs out.

use proto::balance::knobs::{Config, Knob};
use proto::balance::uapi::Policy;
use proto::time::{Nanos, MILLISECOND, NEVER, SECOND};

/// While a queue grows, the balancer sees each rise by this share of its limit.
const WATCHED_GROWTH: f64 = 0.005;
/// While frames are being lost that a gate might save, the time between two ticks is this part of
/// the time since the change, and at least a meter's shortest bucket.
const PRESSED_PARTS: Nanos = 2;
const LEAST_PRESSED_TICK: Nanos = 10 * MILLISECOND;
/// Otherwise it is so many times that since the change, and at least what a meter needs for a step.
const EASY_TIMES: Nanos = 4;
const LEAST_EASY_TICK: Nanos = 20 * MILLISECOND;
/// A meter learns no more from a longer tick than from this.
const LONGEST_TICK: Nanos = SECOND;
/// By then the meters have all but forgotten the change, and the queue's verdicts have been given.
const RESTS_AFTER: Nanos = 3 * SECOND;
/// How long after a change a balancer that agents read gets every tick.
const READ_FOR: Nanos = 100 * MILLISECOND;
/// Even so, no tick finds more than a meter can reckon with, or more drops than a qdisc can count.
const MOST_BYTES: f64 = 1e12;
const MOST_FRAMES: f64 = 1e9;
const LONGEST_REST: f64 = 86_400.0;

/// Which ticks and reports a balancer gets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    /// Only those that can tell it something.
    Thrifty,
    /// All that it would get in a kernel.
    #[cfg(test)]
    Full,
}

/// What depends on a balancer's measurements.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stakes {
    /// Nothing, since it only shapes.
    None,
    /// Its own gates.
    Gates,
    /// The plan of a network, whose agents may read it at any time.
    Plan,
}

/// A change in the traffic, as a balancer's meters take it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Change {
    /// It is within their tolerance, so their means only drift towards it.
    Drift,
    /// Some checks have started, stopped or changed their word, which a few ticks show.
    Checks,
    Step,
}

/// An overload that the balancer may still relieve.
#[derive(Clone, Copy)]
pub struct Pressure {
    /// The share of its limit by which the queue grows in a second.
    pub growth: f64,
}

pub struct Ticks {
    pace: Pace,
    stakes: Stakes,
    /// Under a policy that counts ticks, how long it takes to answer a change.
    counts_for: Option<Nanos>,
    /// The longest that the present traffic may go uncounted.
    longest_rest: Nanos,
    /// How long it takes to see that checks have stopped.
    detection: Nanos,
    /// When the loads last changed, and when the checks did.
    changed_at: Nanos,
    checks_changed_at: Nanos,
    /// The last tick, and the last that came later than the balancer had asked.
    ticked_at: Nanos,
    late_at: Nanos,
}

impl Ticks {
    pub fn new(pace: Pace, stakes: Stakes, config: &Config, detection: Nanos) -> Self {
        let growth = (config.get(Knob::GrowthTicks) + 3) * config.span(Knob::TickUs);
        Self {
            pace,
            stakes,
            counts_for: (config.policy() == Policy::QueueGrowth).then_some(growth),
            longest_rest: LONGEST_TICK,
            detection,
            changed_at: 0,
            checks_changed_at: 0,
            ticked_at: 0,
            late_at: 0,
        }
    }

    /// Whether a change in the traffic calls for ticks.
    pub fn follow_traffic(&self) -> bool {
        self.stakes != Stakes::None || self.pace != Pace::Thrifty
    }

    /// Says that something has changed which the balancer has to measure.
    pub fn alert(&mut self, now: Nanos, change: Change) {
        let moved = match change {
            Change::Step => now,
            Change::Checks if self.stakes == Stakes::Plan => now,
            Change::Checks => return self.checks_changed_at = now,
            Change::Drift => now.saturating_sub(LONGEST_TICK),
        };
        self.changed_at = self.changed_at.max(moved);
    }

    /// Takes the bytes and the frames that now come in a second.
    pub fn set_traffic(&mut self, bytes: f64, frames: f64) {
        let share = (bytes / MOST_BYTES).max(frames / MOST_FRAMES);
        let rest = 1.0 / share.max(1.0 / LONGEST_REST);
        self.longest_rest = (rest * SECOND as f64) as Nanos;
    }

    /// Notes a tick, which the balancer had `asked` for.
    pub fn ticked(&mut self, now: Nanos, asked: Nanos) {
        self.ticked_at = now;
        if now > asked {
            self.late_at = now;
        }
    }

    /// Whether the balancer has been left alone for so long that what it shows may be out of date.
    pub fn is_resting(&self, now: Nanos) -> bool {
        now - self.ticked_at > LONGEST_TICK
    }

    /// When to tick a balancer that has `asked` for a tick, and whose timers have a `deadline`.
    pub fn next(
        &self,
        asked: Nanos,
        deadline: impl FnOnce() -> Nanos,
        pressure: Option<Pressure>,
    ) -> Nanos {
        match self.ticked_at.saturating_add(self.gap(pressure)) {
            next if next <= asked => asked,
            next => next.min(deadline()).max(asked),
        }
    }

    /// The time that may pass after the last tick.
    fn gap(&self, pressure: Option<Pressure>) -> Nanos {
        let calm = self.ticked_at.saturating_sub(self.changed_at);
        let growth = pressure.map_or(0.0, |pressure| pressure.growth);
        // Every long tick finds a drop, so short ones must follow to end the row as they would.
        let counted = calm.min(self.ticked_at - self.late_at);
        let is_counting = |span| pressure.is_some() && (growth > 0.0 || counted < span);
        let gap = match self.stakes {
            _ if self.pace != Pace::Thrifty => 0,
            Stakes::None => return NEVER,
            Stakes::Plan if calm < READ_FOR => 0,
            _ if self.counts_for.is_some_and(is_counting) => 0,
            _ if calm >= RESTS_AFTER && growth == 0.0 => self.longest_rest,
            Stakes::Gates if pressure.is_none() => easy_gap(calm),
            _ => (calm / PRESSED_PARTS).clamp(LEAST_PRESSED_TICK, LONGEST_TICK),
        };
        let for_checks = match self.ticked_at.saturating_sub(self.checks_changed_at) {
            calm if calm <= self.detection.max(LEAST_EASY_TICK) => easy_gap(calm),
            _ => NEVER,
        };
        // The tick at a change keeps what came before it out of the meters' next bucket.
        let until_change =
            (self.changed_at.max(self.checks_changed_at)).checked_sub(self.ticked_at);
        let until_change = until_change.filter(|&span| span >= LEAST_PRESSED_TICK);
        let watched = (WATCHED_GROWTH / growth * SECOND as f64) as Nanos;
        (gap.min(for_checks).min(watched)).min(until_change.unwrap_or(NEVER))
    }
}

fn easy_gap(calm: Nanos) -> Nanos {
    (calm * EASY_TIMES).clamp(LEAST_EASY_TICK, LONGEST_TICK)
}
