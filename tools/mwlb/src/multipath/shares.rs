// SPDX-License-Identifier: GPL-2.0

//! The share of the traffic that each radio is to have. It does no I/O and reads no clock.
//!
//! Shares go by capacity. But a hash divides flows by chance: of 200 equal flows, one of two equal
//! radios gets over 55% about one time in seven. So while one radio is offered more than it can
//! send and another has room, the shares are *trimmed* by the difference.

use proto::time::{bytes_in, Nanos, SECOND};

use crate::qdisc::Totals;

/// A capacity is followed once it is off by one part in so many. A measured one wobbles by less.
const WOBBLE_PARTS: u32 = 50;
/// The loads are counted for this long before a trim, so that a burst is not taken for an excess.
const TRIM_GAP: Nanos = SECOND;
/// A smaller excess, as a share of all the traffic, is what TCP offers to any full link.
const LEAST_TRIM: f64 = 0.01;
/// Three standard deviations of a hash's luck with 200 flows. A greater excess comes from a few
/// large flows, which weights would only chase from one radio to the other.
const MOST_TRIM: f64 = 0.1;

/// How a radio stands.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Radio {
    /// What its traffic should fit in; 0 if it is to have none.
    pub(super) capacity_kbit: u32,
    /// The queue before it, if its balancer shapes.
    pub(super) queue: Option<Queue>,
}

/// The queue before a radio. Its counters are exact, whereas the balancer's estimate of the load is
/// made to be quick, and wanders by more than a trim is to mend.
#[derive(Clone, Copy, Debug)]
pub(super) struct Queue {
    pub(super) rate_kbit: u32,
    pub(super) overhead_bytes: u64,
    pub(super) totals: Totals,
}

impl Radio {
    /// The bytes that it was offered in the `span` since `earlier`, and those that it could send.
    fn demand(&self, earlier: &Self, span: Nanos) -> Option<(f64, f64)> {
        let (queue, earlier) = (self.queue?, earlier.queue?.totals);
        let offered = queue.totals.offered_since(earlier, queue.overhead_bytes)?;
        Some((offered, bytes_in(span, queue.rate_kbit) as f64))
    }
}

/// A capacity that falls at once, and rises only to what has lasted.
struct Steady {
    kbit: u32,
    /// Since when the capacity has been higher, and the least that it has been since.
    rise: Option<(Nanos, u32)>,
}

impl Steady {
    /// Takes the present capacity, and says whether the steady one has changed.
    fn follow(&mut self, kbit: u32, rise_delay: Nanos, now: Nanos) -> bool {
        let rise = self.rise.take();
        if kbit.abs_diff(self.kbit) <= self.kbit / WOBBLE_PARTS {
            return false;
        }
        let (since, least) = rise.map_or((now, kbit), |(since, least)| (since, least.min(kbit)));
        if kbit > self.kbit && now < since + rise_delay {
            self.rise = Some((since, least));
            return false;
        }
        self.kbit = least;
        true
    }
}

/// The shares of one group's radios.
pub(crate) struct Shares {
    rise_delay: Nanos,
    capacities: Vec<Steady>,
    /// What is added to each share. Their sum is 0.
    trims: Vec<f64>,
    /// When the counting of loads began, and how the radios stood then.
    start: (Nanos, Vec<Radio>),
}

impl Shares {
    /// Shares by the present capacities.
    pub(crate) fn new(radios: &[Radio], rise_delay: Nanos, now: Nanos) -> Self {
        let steady = |radio: &Radio| Steady {
            kbit: radio.capacity_kbit,
            rise: None,
        };
        Self {
            rise_delay,
            capacities: radios.iter().map(steady).collect(),
            trims: vec![0.0; radios.len()],
            start: (now, radios.to_vec()),
        }
    }

    /// Takes the same radios' latest figures, and says whether a capacity has changed.
    /// `is_moving` says that the traffic has yet to follow the last shares.
    pub(crate) fn follow(&mut self, radios: &[Radio], is_moving: bool, now: Nanos) -> bool {
        // A radio that comes back is not kept waiting while all that had traffic are down.
        let carries = |(old, new): (&Steady, &Radio)| old.kbit > 0 && new.capacity_kbit > 0;
        let can_wait = self.capacities.iter().zip(radios).any(carries);
        let rise_delay = if can_wait { self.rise_delay } else { 0 };
        let mut has_changed = false;
        for (steady, radio) in self.capacities.iter_mut().zip(radios) {
            has_changed |= steady.follow(radio.capacity_kbit, rise_delay, now);
        }
        if has_changed {
            self.trims.fill(0.0);
        }
        let is_rising = self.capacities.iter().any(|steady| steady.rise.is_some());
        let (is_unsettled, span) = (has_changed || is_moving || is_rising, now - self.start.0);
        if !is_unsettled && span >= TRIM_GAP {
            self.trim(radios, span);
        }
        if is_unsettled || span >= TRIM_GAP {
            self.start = (now, radios.to_vec());
        }
        has_changed
    }

    /// When a rise that waits will have lasted, if one does.
    pub(crate) fn due(&self) -> Option<Nanos> {
        let rises = self.capacities.iter().filter_map(|steady| steady.rise);
        rises.map(|(since, _)| since + self.rise_delay).min()
    }

    /// The capacities that the shares go by.
    pub(crate) fn capacities_kbit(&self) -> impl Iterator<Item = u32> + '_ {
        self.capacities.iter().map(|steady| steady.kbit)
    }

    /// Each radio's share, unless all are down.
    pub(crate) fn get(&self) -> Option<Vec<f64>> {
        let shares = self.by_capacity()?.into_iter().zip(&self.trims);
        Some(shares.map(|(share, trim)| share + trim).collect())
    }

    fn by_capacity(&self) -> Option<Vec<f64>> {
        let sum: f64 = self.capacities_kbit().map(f64::from).sum();
        let shares = self.capacities_kbit().map(|kbit| f64::from(kbit) / sum);
        (sum > 0.0).then(|| shares.collect())
    }

    /// Moves some share from the most overloaded radio to the one with most room, if it should.
    fn trim(&mut self, radios: &[Radio], span: Nanos) -> Option<()> {
        let shares = self.by_capacity()?;
        let demand = |(radio, earlier): (&Radio, _)| radio.demand(earlier, span);
        let demands = radios.iter().zip(&self.start.1).map(demand);
        let (offered, limits): (Vec<_>, Vec<_>) = demands.collect::<Option<_>>()?;
        let room = |at: usize| limits[at] - offered[at];
        let in_use = || (0..radios.len()).filter(|&at| shares[at] > 0.0);
        let from = in_use().min_by(|&a, &b| room(a).total_cmp(&room(b)))?;
        let to = in_use().max_by(|&a, &b| room(a).total_cmp(&room(b)))?;
        let offered: f64 = offered.iter().sum();
        let step = (room(to).min(-room(from)) / offered.max(1.0))
            .min(self.trims[from] + MOST_TRIM.min(shares[from] / 2.0))
            .min(MOST_TRIM - self.trims[to]);
        (step >= LEAST_TRIM).then(|| {
            self.trims[from] -= step;
            self.trims[to] += step;
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two radios, each with its capacity and its mean load since the start.
    type Figures = [(u32, u32); 2];

    /// The first radio's share in percent after each step, which begins with its time in seconds.
    fn percents(steps: &[(u64, Figures)], is_moving: bool) -> Vec<Option<u32>> {
        let radios = |figures: Figures, second| {
            figures.map(|(capacity_kbit, offered_kbit)| Radio {
                capacity_kbit,
                queue: Some(Queue {
                    rate_kbit: capacity_kbit,
                    overhead_bytes: 0,
                    totals: Totals {
                        sent_bytes: bytes_in(second * SECOND, offered_kbit),
                        ..Totals::default()
                    },
                }),
            })
        };
        let mut shares = Shares::new(&radios(steps[0].1, 0), 2 * SECOND, 0);
        let step = |&(second, figures): &(u64, Figures)| {
            shares.follow(&radios(figures, second), is_moving, second * SECOND);
            Some((shares.get()?[0] * 100.0).round() as u32)
        };
        steps.iter().map(step).collect()
    }

    /// The same for an idle network, with one step a second.
    fn idle(capacities: &[[u32; 2]]) -> Vec<Option<u32>> {
        let figures = capacities.iter().map(|pair| pair.map(|kbit| (kbit, 0)));
        percents(&Vec::from_iter((0..).zip(figures)), false)
    }

    #[test]
    fn a_fall_counts_at_once_and_a_rise_for_what_has_lasted() {
        let first = [900, 100, 900, 100, 900, 300, 900, 900, 900, 900, 890];
        let expected = [90, 50, 50, 50, 50, 50, 75, 75, 75, 90, 90];
        assert_eq!(idle(&first.map(|kbit| [kbit, 100])), expected.map(Some));
    }

    #[test]
    fn the_last_radio_that_works_is_used_at_once() {
        let steps = [[50, 50], [0, 50], [50, 50], [50, 0], [0, 0], [0, 50]];
        let expected = [Some(50), Some(0), Some(0), Some(100), None, Some(0)];
        assert_eq!(idle(&steps), expected);
    }

    #[test]
    fn an_excess_moves_only_to_where_there_is_room() {
        let after = |first, second| {
            let figures = [(500, first), (500, second)];
            percents(&[(0, figures), (1, figures)], false)[1].unwrap()
        };
        assert_eq!(after(560, 440), 44);
        assert_eq!(after(440, 560), 56);
        assert_eq!(after(800, 474), 48);
        for (first, second) in [(0, 0), (490, 10), (505, 400), (700, 600)] {
            assert_eq!(after(first, second), 50);
        }
    }

    #[test]
    fn a_trim_is_bounded_and_ends_with_the_capacities() {
        let (large_flow, faded) = ([(500, 540), (500, 0)], [(500, 0), (125, 0)]);
        let steps = [0, 0, 1, 1, 2, 3].map(|second| (second, large_flow));
        let steps = [&steps[..], &[(4, faded)]].concat();
        assert_eq!(
            percents(&steps, false),
            [50, 50, 43, 43, 40, 40, 80].map(Some)
        );
        assert_eq!(percents(&steps[..6], true), [Some(50); 6]);
    }
}
