// SPDX-License-Identifier: GPL-2.0

//! The counters of a port, which count whole things of a fluid.

use proto::balance::{Check, Sample};

/// A meter takes a load for another once it is off by this share.
const STEP: f64 = 0.01;

/// Turns a flow into whole things, and carries the fraction over.
#[derive(Clone, Copy, Default)]
struct Fraction(f64);

impl Fraction {
    fn add(&mut self, amount: f64) -> u64 {
        let sum = self.0 + amount;
        let whole = sum as i64;
        self.0 = sum - whole as f64;
        whole as u64
    }
}

/// Bytes that come at a rate.
#[derive(Clone, Copy, Default)]
pub struct Bytes {
    /// In a second: now, and after its last step.
    rate: f64,
    stepped_to: f64,
    fraction: Fraction,
    pub count: u64,
}

impl Bytes {
    /// Says whether that is a step.
    pub fn set_rate(&mut self, rate: f64) -> bool {
        let is_step = (rate - self.stepped_to).abs() > STEP * self.stepped_to;
        self.rate = rate;
        if is_step {
            self.stepped_to = rate;
        }
        is_step
    }

    pub fn advance(&mut self, secs: f64) {
        self.count = (self.count).wrapping_add(self.fraction.add(self.rate * secs));
    }
}

/// What is counted of a lane that the balancer has a slot for.
#[derive(Clone, Copy, Default)]
pub struct Counter {
    pub data: Bytes,
    /// Whether it is a protection path, whose PSC passes with its checks.
    pub carries_psc: bool,
    /// The checks that come in a second.
    pub check_rate: f64,
    /// What they say from now on, and what the last one said.
    next_check: Check,
    check: Check,
    fraction: Fraction,
    checks: u64,
}

impl Counter {
    /// Whether it has these checks already, at this rate.
    pub fn has_checks(&self, check: Check, rate: f64) -> bool {
        self.check_rate == rate && (rate == 0.0 || self.next_check == check)
    }

    pub fn set_checks(&mut self, check: Check, rate: f64) {
        self.check_rate = rate;
        if rate > 0.0 && self.next_check != check {
            // A change of state is sent at once.
            (self.next_check, self.fraction) = (check, Fraction(1.0));
        }
    }

    pub fn advance(&mut self, secs: f64) {
        self.data.advance(secs);
        self.checks += self.fraction.add(self.check_rate * secs);
        self.check = self.next_check;
    }

    /// Its counts, where a check costs so many bytes.
    #[inline]
    pub fn sample(&self, check_cost: u32) -> Sample {
        Sample {
            data_bytes: self.data.count,
            oam_bytes: self.checks * u64::from(check_cost),
            checks: self.checks as u32,
            check: self.check,
            psc: if self.carries_psc {
                self.checks as _
            } else {
                0
            },
        }
    }
}
