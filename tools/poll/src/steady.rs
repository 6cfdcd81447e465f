// SPDX-License-Identifier: GPL-2.0

//! Taking the wobble out of a polled rate.
//!
//! Some radios give an estimate that differs at each poll. Passed on as it is, that would keep the
//! link degraded in clear weather, and make an event of every poll.

/// A rise counts once this many polls in a row have seen it. A fall counts at once.
const RISE_POLLS: usize = 3;

/// The rate to give the balancer.
#[derive(Clone, Debug)]
pub struct Steady {
    nominal_kbit: Option<u32>,
    tolerance_percent: u32,
    /// The latest rates, and the one that was last given.
    seen: Option<([u32; RISE_POLLS], u32)>,
    /// Stands in for a nominal rate, as it does in the balancer.
    highest: u32,
}

impl Steady {
    /// One that has seen no rate.
    pub fn new(nominal_kbit: Option<u32>, tolerance_percent: u32) -> Self {
        Self {
            nominal_kbit,
            tolerance_percent,
            seen: None,
            highest: 0,
        }
    }

    /// Takes a poll's rate.
    pub fn take(&mut self, kbit: u32) -> u32 {
        let (mut latest, given) = self.seen.unwrap_or(([kbit; RISE_POLLS], kbit));
        latest.rotate_left(1);
        latest[RISE_POLLS - 1] = kbit;
        let lowest = latest.into_iter().fold(kbit, u32::min);
        let is_near = |&other: &u32| {
            100 * u64::from(lowest.abs_diff(other))
                <= u64::from(self.tolerance_percent) * u64::from(other)
        };
        let nominal = self.nominal_kbit.unwrap_or(self.highest);
        let steady = [nominal, given].into_iter().find(is_near).unwrap_or(lowest);
        self.seen = Some((latest, steady));
        self.highest = self.highest.max(steady);
        steady
    }
}
