// SPDX-License-Identifier: GPL-2.0

//! Measurement of one direction of a hop, reduced to what it finds and when.
//!
//! The real gauge times single frames, which a fluid lacks. The times here are those that it takes
//! in the lab, and Documentation/measuring.md has them.

use proto::balance::uapi::Measuring;
use proto::time::{Nanos, MICROSECOND, MILLISECOND, NEVER, SECOND};

use crate::wire::{check_cost, secs};

/// The share of the link that markers and probes take.
const COST: f64 = 0.007;
/// The share that probes take of it in a fade.
const PROBES: f64 = 0.0025;
/// The quickest and the slowest pace of markers.
const SHORTEST_INTERVAL: Nanos = 2500 * MICROSECOND;
const LONGEST_INTERVAL: Nanos = 100 * MILLISECOND;
/// A backlog counts once it is this long, and two frames.
const LEAST_BACKLOG: Nanos = 1500 * MICROSECOND;
/// A rate is taken over this much time, and so many frames.
const LEAST_BUSY: Nanos = 4 * MILLISECOND;
const LEAST_FRAMES: f64 = 5.0;
/// How long probes take to find another rate while the radio is believed to be degraded.
const PROBING: Nanos = 1000 * MILLISECOND;
/// A rate that is off by no more than this is left as it is.
const WORTH_A_CHANGE: f64 = 0.01;
/// The far end is lost after this long without an answer...
const LOST_AFTER: Nanos = 1200 * MILLISECOND;
/// ...and is heard again after this long with them.
const WARM_UP: Nanos = 300 * MILLISECOND;
/// How long after a change the radio's buffer is looked at as often as markers would.
const WATCHFUL_FOR: Nanos = 100 * MILLISECOND;

/// The time between two markers on a link that is shaped to so many bytes a second.
pub fn marker_interval(shaped: f64, overhead: u32) -> Nanos {
    let paced = f64::from(check_cost(overhead)) / (COST * shaped) * SECOND as f64;
    (paced as Nanos).clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL)
}

/// How a hop stands. Rates are in bytes a second, as the balancer counts bytes.
#[derive(Clone, Copy)]
pub struct View {
    /// Whether the balancer shapes, without which it measures nothing.
    pub shapes: bool,
    /// Whether the balancer believes the radio to be below its nominal rate.
    pub is_degraded: bool,
    pub believed: f64,
    /// What the radio really carries, but no more than its nominal rate.
    pub carried: f64,
    /// Whether more comes to the radio than it can send.
    pub is_overloaded: bool,
    /// The wait in the radio's buffer, in seconds. It is without end if the buffer overflows.
    pub backlog: f64,
    /// When anything in the network last changed.
    pub changed_at: Nanos,
}

/// What the gauge tells its balancer.
#[derive(Clone, Copy)]
pub struct News {
    pub state: Measuring,
    /// The rate that it has just found, in kbit/s.
    pub finding: Option<u32>,
}

pub struct Gauge {
    round_trip: Nanos,
    overhead: u32,
    /// The bytes that the longest frame costs.
    frame: f64,
    /// Whether frames cross the hop both ways, and since when that has been so or not.
    is_joined: bool,
    since: Nanos,
    is_heard: bool,
    /// When a backlog, and when probes, will have shown the rate.
    backlog_shows_at: Nanos,
    probes_show_at: Nanos,
    /// Its frames in a second, counted as so many continuity checks.
    pub cost_in_checks: f64,
}

impl Gauge {
    /// A gauge whose far end answers from the start, if it `has_a_far_end`.
    pub fn new(delay: Nanos, overhead: u32, longest_frame: u32, has_a_far_end: bool) -> Self {
        Self {
            round_trip: 2 * delay,
            overhead,
            frame: f64::from(longest_frame + overhead),
            is_joined: has_a_far_end,
            since: 0,
            is_heard: has_a_far_end,
            backlog_shows_at: NEVER,
            probes_show_at: NEVER,
            cost_in_checks: 0.0,
        }
    }

    /// Says whether frames now cross the hop both ways, with a balancer at each end.
    pub fn set_joined(&mut self, now: Nanos, is_joined: bool) {
        if is_joined != self.is_joined {
            (self.is_joined, self.since) = (is_joined, now);
        }
    }

    /// When it will hear or lose the far end, as things stand.
    fn turns_at(&self) -> Nanos {
        match (self.is_joined, self.is_heard) {
            (true, false) => self.since + WARM_UP + self.round_trip,
            (false, true) => self.since + LOST_AFTER,
            _ => NEVER,
        }
    }

    /// Looks at the hop. Gives what there is to tell, and when to look again.
    pub fn look(&mut self, now: Nanos, view: &View) -> (News, Nanos) {
        if now >= self.turns_at() {
            self.is_heard = self.is_joined;
        }
        let state = match (view.shapes, self.is_heard) {
            (false, _) => Measuring::NotShaping,
            (true, false) => Measuring::Unanswered,
            (true, true) => Measuring::Working,
        };
        let interval = marker_interval(view.believed, self.overhead);
        self.cost_in_checks = match state {
            Measuring::Working => self.cost(interval, view),
            _ => 0.0,
        };

        let is_wrong = (view.carried - view.believed).abs() > WORTH_A_CHANGE * view.believed;
        let can_find = state == Measuring::Working && self.is_joined;
        let is_exposed = can_find && view.carried < view.believed;
        self.probes_show_at = match can_find && is_wrong && view.is_degraded {
            true => self.probes_show_at.min(now + PROBING),
            false => NEVER,
        };
        self.backlog_shows_at = match is_exposed {
            true => (self.backlog_shows_at).min(self.time_of_verdict(now, interval, view)),
            false => NEVER,
        };
        let finding = (now >= self.backlog_shows_at.min(self.probes_show_at)).then(|| {
            (self.backlog_shows_at, self.probes_show_at) = (NEVER, NEVER);
            (view.carried / 125.0).round() as u32
        });

        let next = match is_exposed && finding.is_none() && self.backlog_shows_at == NEVER {
            true if now < view.changed_at + WATCHFUL_FOR => now + SHORTEST_INTERVAL,
            true if view.is_overloaded => now + LONGEST_INTERVAL,
            _ => self.backlog_shows_at,
        };
        let next = next.min(self.probes_show_at).min(self.turns_at());
        (News { state, finding }, next)
    }

    fn cost(&self, interval: Nanos, view: &View) -> f64 {
        let in_checks = |share| share * view.believed / f64::from(check_cost(self.overhead));
        let probes = in_checks(if view.is_degraded { PROBES } else { 0.0 });
        (1.0 / secs(interval) + probes).min(in_checks(COST))
    }

    /// When the present backlog will have shown the rate, if it will. A marker must meet it, wait
    /// in it and be answered, and then the radio must stay busy for long enough.
    fn time_of_verdict(&self, now: Nanos, interval: Nanos, view: &View) -> Nanos {
        let frame_time = self.frame / view.carried;
        if !view.is_overloaded || view.backlog < secs(LEAST_BACKLOG).max(2.0 * frame_time) {
            return NEVER;
        }
        let busy = ((LEAST_FRAMES * frame_time * SECOND as f64) as Nanos).max(LEAST_BUSY);
        now + interval / 2 + busy + self.round_trip
    }
}
