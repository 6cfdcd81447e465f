// SPDX-License-Identifier: GPL-2.0

//! The rate at which trains of probes arrive. They leave faster than the shaper lets data go, so
//! they show a rise that data cannot.

use super::outlook::Outlook;
use super::tuning::{
    LARGEST_RISE, LEAST_NOISE, MARGIN_IN_RANGES, MARGIN_IN_SCATTERS, MOST_TRAINS, NARROW_MARGIN,
    SCATTER_WEIGHT, SET_SIZES, STRETCHED, SURPRISE, WORTH_A_CHANGE,
};
use crate::units::{Duration, Rate, Share};
use crate::wire::measure::{Purpose, Receipt};

/// Trains are compared by the time that they would take for this many bytes, since jitter is as
/// likely to add to a time as to take from it.
const YARDSTICK: u64 = 1 << 16;

/// What one train has shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Train {
    rate: Rate,
    /// The same, if jitter has made it seem as slow as it can.
    pub(super) at_most: Rate,
    /// Whether the hop set that rate, and not the sender.
    pub(super) met_a_limit: bool,
    /// How much of its time may be the hop's jitter.
    doubt: Share,
}

impl Train {
    /// Whether it differs from the believed rate.
    pub(super) fn is_surprising(&self, believed: Rate) -> bool {
        let slack = believed * SURPRISE;
        self.rate > believed + slack || self.met_a_limit && self.rate + slack < believed
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Trains {
    start: Option<Receipt>,
    /// The latest trains' times, newest first.
    times: [Duration; MOST_TRAINS],
    count: usize,
    /// How many of the newest in a row have met a limit.
    limited: usize,
    /// How much a train usually differs from its neighbours, in thousandths. This is the hop's
    /// own, and outlasts a change of rate.
    scatter: u64,
    /// How much of the latest train's time may be jitter.
    doubt: Duration,
}

fn is_nominal(rate: Rate, outlook: &Outlook) -> bool {
    rate + outlook.nominal * WORTH_A_CHANGE >= outlook.nominal
}

impl Trains {
    pub(super) fn forget(&mut self) {
        (self.start, self.count, self.limited) = (None, 0, 0);
    }

    /// Takes a probe's receipt, and gives the train that it completes, if it does.
    pub(super) fn take(
        &mut self,
        receipt: &Receipt,
        jitter: Duration,
        outlook: &Outlook,
    ) -> Option<Train> {
        if receipt.purpose == Purpose::Start {
            self.start = Some(*receipt);
            return None;
        }
        let start =
            (self.start.take()).filter(|start| receipt.number == start.number.wrapping_add(1))?;
        let took = Duration::from_nanos(receipt.arrivals.at.saturating_sub(start.arrivals.at));
        let cost = outlook.cost_between(&start.arrivals, &receipt.arrivals);
        let sending = Duration::from_nanos(receipt.sent.saturating_sub(start.sent));
        Some(Train {
            at_most: Rate::carrying(cost, took - jitter),
            rate: Rate::carrying(cost, took).min(outlook.rate * (2 * LARGEST_RISE)),
            met_a_limit: took > sending * STRETCHED,
            doubt: Share::new((jitter - LEAST_NOISE).as_nanos(), took.as_nanos()),
        })
    }

    /// Lets a whole train count toward the rate.
    pub(super) fn add(&mut self, train: Train) {
        self.times.rotate_right(1);
        self.times[0] = train.rate.time_for(YARDSTICK);
        self.doubt = self.times[0] * train.doubt;
        self.count = (self.count + 1).min(MOST_TRAINS);
        if let (3.., [newest, middle, oldest, ..]) = (self.count, self.times) {
            // A change of rate makes only one of the two steps large.
            let step = |other: Duration| (middle - other).max(other - middle);
            let thousandths = (step(newest).min(step(oldest)) * 1000)
                .count_of(middle)
                .min(1000);
            let mean = (self.scatter * (SCATTER_WEIGHT - 1) + thousandths) / SCATTER_WEIGHT;
            self.scatter = mean.max(thousandths / 2);
        }
        self.limited = if train.met_a_limit {
            (self.limited + 1).min(MOST_TRAINS)
        } else {
            0
        };
    }

    /// The radio's rate, if the trains show that it is not the believed one.
    pub(super) fn verdict(&self, outlook: &Outlook) -> Option<Rate> {
        let sizes = SET_SIZES.into_iter().filter(|&size| size <= self.count);
        let mut sets = sizes.filter_map(|size| self.times.get(..size));
        let rate = sets.find_map(|set| self.judge(set, outlook))?;
        Some(if is_nominal(rate, outlook) {
            Rate::UNLIMITED
        } else {
            rate
        })
    }

    fn judge(&self, set: &[Duration], outlook: &Outlook) -> Option<Rate> {
        let size = set.len() as u64;
        let mean = set.iter().fold(Duration::ZERO, |sum, &time| sum + time) / size;
        let (quickest, slowest) = (*set.iter().min()?, *set.iter().max()?);
        // A few trains may also agree by chance.
        let by_scatter = mean * Share::new(self.scatter * MARGIN_IN_SCATTERS, 1000 * size.isqrt());
        let margin = ((slowest - quickest) * MARGIN_IN_RANGES / size).max(by_scatter);
        let rate = |time| Rate::carrying(YARDSTICK, time);
        let (least, most) = (rate(mean + margin), rate(mean - margin));
        let (believed, slack) = (outlook.rate, outlook.rate * WORTH_A_CHANGE);
        // If as many trains as are kept cannot tell the rate from the nominal one, it fails open.
        let is_settled = set.len() == MOST_TRAINS || margin <= mean * NARROW_MARGIN;
        if rate(slowest) >= believed * 2 {
            Some((rate(slowest) / 2).max(believed * 2))
        } else if is_settled && is_nominal(most, outlook) {
            Some(outlook.nominal.min(believed * 2))
        } else if least > believed + slack {
            Some(least.min(believed * 2))
        } else {
            // The scatter is learned slowly, and a false fall would shed a service for nothing.
            let most = most.max(rate(mean - self.doubt / size.isqrt()));
            (most + slack < believed && self.limited >= set.len()).then(|| rate(mean))
        }
    }
}
