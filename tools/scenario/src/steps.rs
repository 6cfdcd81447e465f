// SPDX-License-Identifier: GPL-2.0

//! A rate that changes in steps.

use proto::time::{Nanos, NEVER};
use serde::{Deserialize, Serialize};

/// A rate in bit/s as the modules count it.
pub fn kbit(rate: u64) -> u32 {
    ((rate + 500) / 1000).try_into().unwrap_or(u32::MAX)
}

/// Times, each with the rate in bit/s that holds from then on. The first time is 0, and no two
/// neighbours have the same rate.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Steps(Vec<(Nanos, u64)>);

impl Steps {
    /// From points in rising order of time. Before the first, the rate is 0.
    pub fn new(points: impl IntoIterator<Item = (Nanos, u64)>) -> Self {
        let mut steps: Vec<_> = points.into_iter().collect();
        if steps.first().is_none_or(|&(time, _)| time > 0) {
            steps.insert(0, (0, 0));
        }
        steps.dedup_by_key(|&mut (_, rate)| rate);
        steps.shrink_to_fit();
        Self(steps)
    }

    pub fn constant(rate: u64) -> Self {
        Self::new([(0, rate)])
    }

    /// The same without the changes at `end` and later.
    pub fn until(mut self, end: Nanos) -> Self {
        self.0.retain(|&(time, _)| time == 0 || time < end);
        self
    }

    pub fn points(&self) -> &[(Nanos, u64)] {
        &self.0
    }

    fn index(&self, time: Nanos) -> usize {
        self.0.partition_point(|&(start, _)| start <= time) - 1
    }

    pub fn at(&self, time: Nanos) -> u64 {
        self.0[self.index(time)].1
    }

    /// When the rate next changes after `time`, or [`NEVER`].
    pub fn next_change(&self, time: Nanos) -> Nanos {
        self.0
            .get(self.index(time) + 1)
            .map_or(NEVER, |step| step.0)
    }

    pub fn peak(&self) -> u64 {
        self.0.iter().map(|step| step.1).max().unwrap_or(0)
    }

    pub fn lowest(&self) -> u64 {
        self.0.iter().map(|step| step.1).min().unwrap_or(0)
    }

    /// The stretches of constant rate that make up `from..to`: each one's length and rate.
    pub fn pieces(&self, from: Nanos, to: Nanos) -> impl Iterator<Item = (Nanos, u64)> + '_ {
        let mut time = from;
        std::iter::from_fn(move || {
            let (start, rate) = (time, self.at(time));
            time = self.next_change(time).min(to);
            (start < to).then(|| (time - start, rate))
        })
    }

    /// The bits that the rate amounts to in `from..to`.
    pub fn bits(&self, from: Nanos, to: Nanos) -> f64 {
        let bits = |(span, rate)| span as f64 * rate as f64 / 1e9;
        self.pieces(from, to).map(bits).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proto::time::SECOND;

    #[test]
    fn a_rate_holds_until_the_next_real_change() {
        let steps = Steps::new([(SECOND, 10), (2 * SECOND, 10), (3 * SECOND, 4)]);
        assert_eq!(steps.points(), [(0, 0), (SECOND, 10), (3 * SECOND, 4)]);
        assert_eq!((steps.at(SECOND - 1), steps.at(SECOND)), (0, 10));
        assert_eq!(steps.next_change(SECOND), 3 * SECOND);
        assert_eq!(steps.next_change(3 * SECOND), NEVER);
        assert_eq!(steps.bits(SECOND / 2, 4 * SECOND), 24.0);
    }
}
