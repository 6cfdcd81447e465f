// SPDX-License-Identifier: GPL-2.0

//! The counters of a port, which count whole things of a fluid. Time passes without them.

use proto::balance::{Check, Sample};
use proto::time::{Nanos, MICROSECOND, SECOND};

use crate::ends::DOWN;

/// The next thing is counted as soon as any time has passed.
const ALL_BUT_ONE: f64 = 1.0 - 1e-12;

/// Things that come at a rate.
#[derive(Clone, Copy, Default)]
pub struct Count {
    /// In a second, since `since`.
    rate: f64,
    since: Nanos,
    /// What had come by then.
    whole: u64,
    fraction: f64,
}

impl Count {
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// What has come since `since`, with the fraction from before.
    #[inline]
    fn further(&self, now: Nanos) -> f64 {
        self.fraction + self.rate * (1.0 / SECOND as f64) * (now - self.since) as i64 as f64
    }

    #[inline]
    pub fn at(&self, now: Nanos) -> u64 {
        self.whole.wrapping_add(self.further(now) as i64 as u64)
    }

    pub fn set_rate(&mut self, now: Nanos, rate: f64) {
        if rate != self.rate {
            self.restart(now, rate);
        }
    }

    fn restart(&mut self, now: Nanos, rate: f64) {
        let further = self.further(now);
        *self = Self {
            rate,
            since: now,
            whole: self.at(now),
            fraction: further - further as i64 as f64,
        };
    }
}

/// Whether checks come, and say that their session is up.
pub fn is_up(check: Check, rate: f64) -> bool {
    rate > 0.0 && check.state == Check::UP
}

/// What is counted of a lane that the balancer has a slot for.
#[derive(Clone, Copy, Default)]
pub struct Counter {
    /// In bytes.
    pub data: Count,
    /// Whether it is a protection path, whose PSC passes with its checks.
    pub carries_psc: bool,
    checks: Count,
    /// What they say.
    check: Check,
    /// When they last began or ceased to show a session that is up.
    turned_at: Nanos,
}

impl Counter {
    /// Whether it has these checks already, at this rate.
    pub fn has_checks(&self, check: Check, rate: f64) -> bool {
        self.checks.rate == rate && (rate == 0.0 || self.check == check)
    }

    pub fn set_checks(&mut self, now: Nanos, check: Check, rate: f64) {
        if self.is_up() != is_up(check, rate) {
            self.turned_at = now;
        }
        self.checks.restart(now, rate);
        if rate > 0.0 && self.check != check {
            // A change of state is sent at once.
            (self.check, self.checks.fraction) = (check, ALL_BUT_ONE);
        }
    }

    /// Hides that its session has been up since the balancer last looked.
    pub fn hide_blip(&mut self) {
        if self.checks.rate == 0.0 {
            self.check.state = DOWN;
        }
    }

    pub fn is_up(&self) -> bool {
        is_up(self.check, self.checks.rate)
    }

    /// If its checks have stopped, how long it takes to be sure of that.
    pub fn missed_after(&self) -> Option<Nanos> {
        let interval = Nanos::from(self.check.interval_us) * MICROSECOND;
        (self.checks.rate == 0.0).then(|| Nanos::from(self.check.multiplier) * interval)
    }

    pub fn turned_at(&self) -> Nanos {
        self.turned_at
    }

    pub fn has_data(&self) -> bool {
        self.data.rate > 0.0
    }

    /// Whether any data came before its present rate.
    pub fn has_had_data(&self) -> bool {
        self.data.whole > 0
    }

    /// Those of its data and its checks, where a check costs so many.
    pub fn bytes_a_second(&self, check_cost: f64) -> f64 {
        self.data.rate + self.checks.rate * check_cost
    }

    /// Its counts, where a check costs so many bytes.
    #[inline]
    pub fn sample(&self, now: Nanos, check_cost: u32) -> Sample {
        let checks = self.checks.at(now);
        Sample {
            data_bytes: self.data.at(now),
            oam_bytes: checks * u64::from(check_cost),
            checks: checks as u32,
            check: self.check,
            psc: if self.carries_psc { checks as _ } else { 0 },
        }
    }
}
