// SPDX-License-Identifier: GPL-2.0

//! The rate of a radio that holds a backlog. While it does, what arrives is its rate.
//!
//! Two things must be shown. The radio was busy: markers were late, and the frames between them
//! left no gap. And it was overloaded: the markers grew later, or many frames were lost. A longer
//! path shows only the first, random loss only the second, and a cut or a quiet link neither.

use super::baseline::{Baseline, Loss};
use super::outlook::Outlook;
use super::tuning::{
    BURSTS_WITHIN, BUSY_IN_JITTERS, BUSY_IN_JITTERS_TO_REFINE, GAP_SLACK_IN_DEPTH, LEAST_BUSY,
    LEAST_FRAMES, LONGEST_BUSY, MOST_GAP_SLACK, OVERDUE_STRETCHES, WORTH_A_CHANGE,
};
use crate::units::{Duration, Instant, Rate};
use crate::wire::measure::{Arrivals, Purpose, Receipt, Transit};

/// What a radio carried while it was busy.
#[derive(Clone, Copy, Debug, Default)]
struct Busy {
    cost: u64,
    time: Duration,
    frames: u32,
    /// How far the time may be off because of the far end and the way there, and in all.
    jitter: Duration,
    error: Duration,
    /// The rate of its quickest part, less the error. A rest can only make a part seem slower.
    at_least: Rate,
}

impl Busy {
    /// The stretch between two receipts, if the radio cannot have rested in it.
    fn between(
        earlier: &Receipt,
        later: &Receipt,
        baseline: &Baseline,
        outlook: &Outlook,
    ) -> Option<Self> {
        let (from, to) = (&earlier.arrivals, &later.arrivals);
        let is_overdue = later.purpose == Purpose::Overdue;
        let cost = outlook.cost_between(from, to);
        let time = Duration::from_nanos(to.at.saturating_sub(from.at));
        let rate = Rate::carrying(cost, time);
        let frame_time = rate.time_for(outlook.cost(to.longest_frame.into()));
        let jitter = baseline.jitter(outlook) + rate.time_for(baseline.uncounted_bytes());
        let waited = baseline.lag(earlier).min(baseline.lag(later));
        let depth = waited - baseline.tolerance(outlook).max(frame_time);
        let slack = jitter.max((depth * GAP_SLACK_IN_DEPTH).min(frame_time * MOST_GAP_SLACK));
        let is_busy =
            depth > Duration::ZERO && Duration::from_nanos(to.longest_gap) <= frame_time + slack;
        let counted = cost.saturating_sub(baseline.uncounted_bytes());
        // Two markers are equally long, while any two frames may not be.
        let (error, at_least) = match is_overdue {
            true => (jitter + frame_time, Rate::ZERO),
            false => (jitter, Rate::carrying(counted, time + jitter)),
        };
        is_busy.then(|| Self {
            cost,
            time,
            frames: to.frames.wrapping_sub(from.frames),
            jitter,
            error,
            at_least,
        })
    }

    fn add(&mut self, more: Self) {
        self.cost = self.cost.saturating_add(more.cost);
        self.time = self.time + more.time;
        self.frames = self.frames.saturating_add(more.frames);
        self.jitter = self.jitter.max(more.jitter);
        self.error = self.error.max(more.error);
        self.at_least = self.at_least.max(more.at_least);
    }

    fn rate(&self) -> Rate {
        Rate::carrying(self.cost, self.time)
    }

    /// Whether `rate` is wrong by more than the error, and by enough to matter.
    fn refutes(&self, rate: Rate) -> bool {
        let slack = rate * WORTH_A_CHANGE;
        Rate::carrying(self.cost, self.time - self.error) + slack < rate
            || Rate::carrying(self.cost, self.time + self.error) > rate + slack
    }
}

/// The signs that the shaper, at its present rate, overloads the radio.
#[derive(Clone, Copy, Debug, Default)]
struct Overload {
    /// The least transit of a late marker.
    least: Option<Transit>,
    growth: Duration,
    loss: Loss,
    overdue_stretches: u8,
}

/// One spell of backlog, which may come in bursts.
#[derive(Clone, Copy, Debug, Default)]
struct Spell {
    busy: Busy,
    overload: Overload,
    peak: Duration,
    /// When it ends, unless the radio is busy again.
    until: Instant,
    /// Whether it has shown a fall. Its backlog then refines the rate as it drains.
    has_fallen: bool,
}

/// Pairs each receipt with the last of its kind, as long as none between them is missing.
#[derive(Clone, Copy, Debug, Default)]
struct Chain {
    /// The last about a marker, but with the longest gap and frame of the receipts since.
    marker: Option<Receipt>,
    overdue: Option<Receipt>,
    next_number: u16,
}

impl Chain {
    /// The earlier receipt, and this one with the longest gap and frame since that.
    fn pair(&mut self, mut receipt: Receipt) -> Option<(Receipt, Receipt)> {
        let next_number = receipt.number.wrapping_add(1);
        if core::mem::replace(&mut self.next_number, next_number) != receipt.number {
            (self.marker, self.overdue) = (None, None);
        }
        let widen = |into: &mut Arrivals, by: &Arrivals| {
            into.longest_gap = into.longest_gap.max(by.longest_gap);
            into.longest_frame = into.longest_frame.max(by.longest_frame);
        };
        if receipt.purpose == Purpose::Overdue {
            if let Some(marker) = &mut self.marker {
                widen(&mut marker.arrivals, &receipt.arrivals);
            }
            return Some((self.overdue.replace(receipt)?, receipt));
        }
        let mut anchor = receipt;
        (anchor.arrivals.longest_gap, anchor.arrivals.longest_frame) = (0, 0);
        self.overdue = None;
        let earlier = self.marker.replace(anchor)?;
        widen(&mut receipt.arrivals, &earlier.arrivals);
        Some((earlier, receipt))
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Backlog {
    chain: Chain,
    spell: Option<Spell>,
}

impl Backlog {
    /// Whether the radio has been busy of late.
    pub(super) fn is_suspected(&self, now: Instant) -> bool {
        self.spell.is_some_and(|spell| now < spell.until)
    }

    /// Whether the backlog of a fall is draining.
    pub(super) fn is_draining(&self) -> bool {
        self.spell.is_some_and(|spell| spell.has_fallen)
    }

    /// Forgets what was carried, since the rate has changed.
    pub(super) fn start_afresh(&mut self) {
        if let Some(spell) = &mut self.spell {
            (spell.busy, spell.overload) = Default::default();
        }
    }

    /// Takes a receipt, and gives the radio's rate if it is not the believed one. Markers that were
    /// sent before `shaped_since` went through the shaper at another rate.
    pub(super) fn take(
        &mut self,
        (now, shaped_since): (Instant, Instant),
        receipt: &Receipt,
        baseline: &Baseline,
        outlook: &Outlook,
    ) -> Option<Rate> {
        let (lag, is_overdue) = (baseline.lag(receipt), receipt.purpose == Purpose::Overdue);
        // A lag that has halved may be no backlog at all, but the delay of a slower modulation.
        let has_drained = |spell: &Spell| spell.has_fallen && !is_overdue && lag <= spell.peak / 2;
        self.spell = (self.spell).filter(|spell| now < spell.until && !has_drained(spell));
        let stretch = self.chain.pair(*receipt).and_then(|(earlier, later)| {
            Some((earlier, Busy::between(&earlier, &later, baseline, outlook)?))
        });
        let Some((last, busy)) = stretch else {
            if let Some(spell) = &mut self.spell {
                spell.overload.overdue_stretches = 0;
            }
            return None;
        };
        let spell = self.spell.get_or_insert_default();
        spell.until = now + BURSTS_WITHIN;
        if spell.busy.time >= LONGEST_BUSY {
            (spell.busy, spell.overload.loss) = Default::default();
        }
        spell.busy.add(busy);
        if Instant::from_nanos(last.sent) >= shaped_since {
            spell.overload.add(&last, receipt);
        }
        if is_overdue && !spell.has_fallen && spell.overload.overdue_stretches < OVERDUE_STRETCHES {
            return None;
        }
        spell.peak = spell.peak.max(lag);
        let rate = spell.verdict(baseline, outlook)?;
        spell.has_fallen = true;
        self.start_afresh();
        Some(rate)
    }
}

impl Overload {
    fn add(&mut self, earlier: &Receipt, later: &Receipt) {
        self.loss.add(earlier, later);
        // An overdue marker grows later also if it was lost.
        if later.purpose == Purpose::Overdue {
            self.overdue_stretches = self.overdue_stretches.saturating_add(1);
        } else {
            let least = self
                .least
                .map_or(earlier.transit(), |least| least.min(earlier.transit()));
            self.least = Some(least);
            self.growth = (self.growth).max(Duration::from_nanos(later.transit().over(least)));
        }
    }
}

impl Spell {
    fn verdict(&self, baseline: &Baseline, outlook: &Outlook) -> Option<Rate> {
        let (busy, overload) = (&self.busy, &self.overload);
        let (rate, tolerance) = (busy.rate(), baseline.tolerance(outlook));
        let jitters = match self.has_fallen {
            true => BUSY_IN_JITTERS_TO_REFINE,
            false => BUSY_IN_JITTERS,
        };
        let is_enough = busy.frames >= LEAST_FRAMES
            && busy.time >= (busy.jitter * jitters).clamp(LEAST_BUSY, LONGEST_BUSY);
        let is_overloaded = self.peak >= baseline.least_backlog(outlook)
            && (overload.growth > tolerance || overload.loss.is_heavy())
            && rate < outlook.rate + outlook.rate * WORTH_A_CHANGE;
        match is_enough {
            // However close the two are, an overloaded radio is slower than the shaper.
            true if is_overloaded && self.has_fallen => Some(rate.min(outlook.shaped)),
            // A first rate that is too low sheds a service for nothing, so it errs the other way.
            true if is_overloaded => Some(rate.max(busy.at_least).min(outlook.shaped)),
            true if self.has_fallen && busy.refutes(outlook.rate) => Some(rate),
            _ => None,
        }
    }
}
