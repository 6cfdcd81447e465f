// SPDX-License-Identifier: GPL-2.0

//! The times at which a balancer may tick, by the balancers' [`Clock`].
//!
//! After any change in the network the *beats* come as a kernel's ticks would, and then ever more
//! seldom. They are the same whether or not the balancer is ticked at each, so a decision falls on
//! the same beat however long the balancer has rested before.

use proto::balance::knobs::{Config, Knob};
use proto::time::{Nanos, MILLISECOND, NEVER, SECOND};

use crate::clock::Clock;
use crate::rule::Pace;

/// How long after a change the beats come as the balancer asks, so that it measures as in a kernel.
const ALERT_FOR: Nanos = 100 * MILLISECOND;
/// That also covers the ticks that `queue-growth` counts, and so many more.
const SPARE_TICKS: u64 = 3;
/// Then the time between two beats is this part of the time since the change...
const CALM_PARTS: Nanos = 10;
/// ...up to this, or in clear weather with open gates up to this.
pub const LONGEST_GAP: Nanos = SECOND;
const LONGEST_CLEAR_GAP: Nanos = 30 * SECOND;

#[derive(Clone, Copy)]
pub struct Beats {
    alert_for: Nanos,
    /// The number of the first change that has yet to be heard of, and the time of the last.
    unheard: usize,
    changed_at: Nanos,
    /// A queue that grows is a change all the while.
    is_growing: bool,
    last: Nanos,
    /// When the balancer asks for its next tick, and how long that is after the one before.
    asked: Nanos,
    period: Nanos,
    longest_gap: Nanos,
    /// The balancer's next timer, which is a beat of its own.
    deadline: Nanos,
}

impl Beats {
    pub fn new(pace: Pace, config: &Config) -> Self {
        let growth = (config.get(Knob::GrowthTicks) + SPARE_TICKS) * config.span(Knob::TickUs);
        Self {
            alert_for: match pace.slows_down() {
                true => ALERT_FOR.max(growth),
                false => NEVER,
            },
            unheard: 0,
            changed_at: 0,
            is_growing: false,
            last: 0,
            asked: 0,
            period: 0,
            longest_gap: LONGEST_GAP,
            deadline: NEVER,
        }
    }

    /// Says that the balancer has ticked at `now`, on a beat or not, and has `asked` for the next.
    pub fn ticked(&mut self, now: Nanos, asked: Nanos) {
        (self.asked, self.period) = (asked, asked.saturating_sub(now).max(1));
    }

    /// Takes the balancer's next timer, or none if it is in clear weather with open gates.
    pub fn set_deadline(&mut self, deadline: Option<Nanos>) {
        self.longest_gap = deadline.map_or(LONGEST_CLEAR_GAP, |_| LONGEST_GAP);
        self.deadline = deadline.unwrap_or(NEVER);
    }

    pub fn last(&self) -> Nanos {
        self.last
    }

    pub fn is_growing(&self) -> bool {
        self.is_growing
    }

    /// Says that the balancer's queue has begun or ceased to grow, which counts as a change `at`.
    pub fn set_growing(&mut self, at: Nanos, is_growing: bool) {
        (self.changed_at, self.is_growing) = (self.changed_at.max(at), is_growing);
    }

    fn is_alert(&self, time: Nanos) -> bool {
        self.is_growing || time.saturating_sub(self.changed_at) < self.alert_for
    }

    /// Whether the next beat comes when the balancer asks, whatever its timers are.
    pub fn is_at_full_pace(&self) -> bool {
        self.is_alert(self.asked)
    }

    /// When the next beat would be if the gap grew no further after `now`.
    fn due(&self, now: Nanos) -> Nanos {
        match self.is_alert(now) {
            true => self.asked.max(self.changed_at),
            false => self.after((now - self.changed_at) / CALM_PARTS),
        }
    }

    fn after(&self, gap: Nanos) -> Nanos {
        let next = self.last + gap.min(self.longest_gap);
        next.min(self.deadline).max(self.asked)
    }

    /// The first time that is not before its own [`due`](Self::due), unless anything changes.
    fn next_if_calm(&self) -> Nanos {
        if self.is_at_full_pace() {
            return self.due(self.asked);
        }
        let calm = self.last.saturating_sub(self.changed_at);
        self.after(calm.saturating_sub(1) / (CALM_PARTS - 1))
    }

    /// The next beat, given the changes so far.
    pub fn next(&mut self, clock: &Clock) -> Nanos {
        loop {
            let next = self.next_if_calm();
            match clock.change_from(self.unheard) {
                Some((number, at)) if number > self.unheard && at > self.asked => {
                    self.unheard = number;
                    self.changed_at = self.changed_at.max(at);
                }
                Some((number, at)) if at <= next => {
                    self.unheard = number + 1;
                    self.changed_at = self.changed_at.max(at);
                }
                _ => return next,
            }
        }
    }

    /// Passes the beat that [`next`](Self::next) has given.
    pub fn pass(&mut self, beat: Nanos) {
        (self.last, self.asked) = (beat, beat + self.period);
        if self.deadline <= beat {
            self.deadline = NEVER;
        }
    }

    /// Passes all beats before `end`.
    pub fn pass_until(&mut self, end: Nanos, clock: &Clock) {
        loop {
            let mut beat = self.next(clock);
            if beat >= end {
                return;
            }
            // The gap stays the same at the full pace, and once it is at its longest.
            let (gap, until) = match self.is_alert(beat) {
                true => (self.period, self.changed_at.saturating_add(self.alert_for)),
                false => (self.longest_gap.max(self.period), self.deadline),
            };
            if beat == self.last + gap {
                let change = clock.change_from(self.unheard).map_or(NEVER, |it| it.1);
                beat += end.min(change).min(until).saturating_sub(beat + 1) / gap * gap;
            }
            self.pass(beat);
        }
    }
}

/// The last time up to `now`, and the first after it, at which any of these beats is looked for.
/// They all were at `edge`.
pub fn step_around(
    beats: impl Iterator<Item = Beats>,
    (edge, now): (Nanos, Nanos),
    clock: &Clock,
) -> (Nanos, Nanos) {
    let (mut all, mut from) = (Vec::from_iter(beats), edge);
    for beats in &mut all {
        beats.pass_until(now + 1, clock);
        let changed_at = Some(beats.changed_at).filter(|&at| at <= now);
        from = from.max(beats.last).max(changed_at.unwrap_or(0));
    }
    loop {
        match all.iter().map(|beats| beats.due(from)).min() {
            Some(to) if to <= now => from = to,
            to => return (from, to.unwrap_or(NEVER)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clock::REMEMBERED;

    /// The beats before `end`, found by asking at each time that the answer before has named.
    fn step_by_step(mut beats: Beats, changes: &[Nanos], end: Nanos) -> Vec<Nanos> {
        let (mut now, mut found) = (0, Vec::new());
        while now < end {
            if changes.contains(&now) {
                beats.changed_at = now;
            }
            if beats.due(now) <= now {
                beats.pass(now);
                found.push(now);
            }
            let later = changes.iter().copied().filter(|&at| at > now);
            now = later.fold(beats.due(now), Nanos::min);
        }
        found
    }

    #[test]
    fn passing_many_beats_at_once_ends_on_the_same_beat() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut beats = Beats::new(Pace::Thrifty, &Config::DEFAULT);
            beats.ticked(
                0,
                [3_333_000, 50 * MILLISECOND, 2 * SECOND][random.usize(..3)],
            );
            beats.set_deadline(random.bool().then(|| random.u64(..400 * SECOND)));
            let (mut clock, mut changes) = (Clock::default(), vec![0]);
            let mut later = |time: Nanos| {
                let longest = MILLISECOND << random.u32(..20);
                time + random.u64(1..longest)
            };
            (1..REMEMBERED).for_each(|at| changes.push(later(changes[at - 1])));
            changes.iter().for_each(|&at| _ = clock.note_change(at));
            let end = later(changes[REMEMBERED - 1]);
            let expected = step_by_step(beats, &changes, end).pop();
            beats.pass_until(end, &clock);
            assert_eq!(beats.last, expected.unwrap_or(0), "{changes:?} {end}");
        }
    }
}
