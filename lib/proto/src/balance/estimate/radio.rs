// SPDX-License-Identifier: GPL-2.0

//! What the radio's reports, its silence and measurement say of its rate.

use super::proof::Proof;
use crate::balance::knobs::{Config, Knob, OnSilence};
use crate::balance::report::{Belief, Measurement, Report};
use crate::balance::tuning::{
    ETH_BN_ROUNDING, REPORT_GAP, SHORTEST_REPORT_PERIOD, SILENT_AFTER_PERIODS,
};
use crate::balance::uapi::{Measuring, Radio, Reason, Source};
use crate::units::{Duration, Instant, Rate, Share};

/// A rate, who gave it, and when it stops being believed.
#[derive(Clone, Copy, Debug)]
struct Lease {
    source: Source,
    rate: Rate,
    lapses: Instant,
}

impl Lease {
    /// By how much its rate may have been rounded down.
    fn rounding(&self) -> Rate {
        match self.source {
            Source::EthBn => ETH_BN_ROUNDING,
            _ => Rate::ZERO,
        }
    }
}

/// How the belief has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::balance) enum RateChange {
    Fell,
    /// It rose, and is still below the nominal rate.
    Rose,
    Nominal,
    Silent,
    /// The knobs now shut out the radio that had been heard.
    Unheard,
}

impl RateChange {
    pub(in crate::balance) fn reason(self) -> Reason {
        match self {
            Self::Fell => Reason::RateFell,
            Self::Rose => Reason::RateRose,
            Self::Nominal => Reason::Nominal,
            Self::Silent => Reason::RadioSilent,
            Self::Unheard => Reason::Configured,
        }
    }
}

/// Keeps the reports as they came, so that a changed knob applies to them at once.
#[derive(Clone, Copy, Debug)]
pub(in crate::balance) struct RadioWatch {
    latest: Option<(Report, Instant)>,
    by_hand: Option<Lease>,
    polled: Option<(Lease, Instant)>,
    proof: Proof,
    /// Stands in for a nominal rate that nobody has given.
    highest: Rate,
    /// The rate that the port has of its own, which no report has a part in.
    own: Rate,
    belief: Belief,
    changed_at: Option<Instant>,
    /// When a report that came too soon after the last change is to be acted on.
    news_due: Instant,
}

const UNHEARD: Belief = Belief {
    radio: Radio::Unheard,
    source: Source::None,
    rate_kbit: None,
    nominal_kbit: None,
};

fn from_wire(kbit: u32) -> Rate {
    Rate::from_kbit(kbit.into())
}

fn clamp(config: &Config, rate: Rate) -> Rate {
    let limit = |knob| Rate::from_kbit(config.get(knob));
    rate.max(limit(Knob::MinRateKbit))
        .min(limit(Knob::MaxRateKbit))
}

impl RadioWatch {
    pub(in crate::balance) fn new(now: Instant, config: &Config) -> Self {
        let mut watch = Self {
            latest: None,
            by_hand: None,
            polled: None,
            proof: Proof::NONE,
            highest: Rate::ZERO,
            own: Rate::ZERO,
            belief: UNHEARD,
            changed_at: None,
            news_due: Instant::NEVER,
        };
        watch.belief = watch.judge(now, config);
        watch
    }

    /// What was believed at the latest [`update`](Self::update).
    pub(in crate::balance) fn belief(&self) -> Belief {
        self.belief
    }

    pub(in crate::balance) fn changed_at(&self) -> Option<Instant> {
        self.changed_at
    }

    pub(in crate::balance) fn reported_at(&self) -> Option<Instant> {
        (self.latest.map(|(_, at)| at)).max(self.polled.map(|(_, at)| at))
    }

    /// When a report that is news must be acted on.
    pub(in crate::balance) fn news_due(&self) -> Instant {
        self.news_due
    }

    /// Takes a report, and says whether it is news to be acted on at once.
    pub(in crate::balance) fn take(
        &mut self,
        now: Instant,
        config: &Config,
        report: Report,
    ) -> bool {
        self.latest = Some((report, now));
        self.suggest_nominal(from_wire(report.rate_kbit));
        self.hear(now, config);
        if self.judge(now, config) == self.belief {
            return false;
        }
        self.news_due = self.changed_at.map_or(now, |at| at + REPORT_GAP);
        now >= self.news_due
    }

    /// Whether the knobs' limits change a report's rate.
    pub(in crate::balance) fn clamps(config: &Config, report: &Report) -> bool {
        let rate = from_wire(report.rate_kbit);
        clamp(config, rate) != rate
    }

    /// Takes a rate in place of the reports until a time, or with `None` goes back to them.
    pub(in crate::balance) fn set_by_hand(&mut self, rate: Option<(Rate, Instant)>) {
        self.by_hand = rate.map(|(rate, lapses)| Lease {
            source: Source::Manual,
            rate,
            lapses,
        });
        self.suggest_nominal(rate.map_or(Rate::ZERO, |(rate, _)| rate));
    }

    /// Takes a polled rate, which counts as a report until a time, or with `None` withdraws it.
    pub(in crate::balance) fn set_polled(&mut self, now: Instant, rate: Option<(Rate, Instant)>) {
        let source = Source::Polled;
        self.polled = rate.map(|(rate, lapses)| {
            (
                Lease {
                    source,
                    rate,
                    lapses,
                },
                now,
            )
        });
        self.suggest_nominal(rate.map_or(Rate::ZERO, |(rate, _)| rate));
    }

    pub(in crate::balance) fn set_measuring(&mut self, state: Measuring) {
        self.proof.set_state(state);
    }

    /// Takes the rate that the radio was seen to carry, or with `None` forgets it.
    pub(in crate::balance) fn set_measured(&mut self, config: &Config, carried: Option<Rate>) {
        // Every other rate is one that the radio would report, of which only a part is usable.
        let as_reported = Share::percent(config.get(Knob::UsablePercent)).inverse();
        self.proof.set_rate(carried.map(|rate| rate * as_reported));
    }

    pub(in crate::balance) fn measurement(&self, now: Instant) -> Measurement {
        Measurement {
            state: self.proof.state(),
            reported_kbit: self.proof.reported().map(Rate::as_kbit32),
            doubts_reports: self.proof.doubts_reports(now),
        }
    }

    /// One change in the state of measurement that no event has told yet.
    pub(in crate::balance) fn measurement_news(&mut self, now: Instant) -> Option<Reason> {
        self.proof.news(now)
    }

    pub(in crate::balance) fn set_own(&mut self, rate: Rate) {
        self.own = rate;
        self.suggest_nominal(rate);
    }

    fn suggest_nominal(&mut self, rate: Rate) {
        self.highest = self.highest.max(rate);
    }

    /// Forgets what was heard, which may have come from a radio that is no longer ours.
    pub(in crate::balance) fn forget_reports(&mut self) {
        self.latest = None;
        let others = [self.by_hand, self.polled.map(|(lease, _)| lease)];
        let rates = others.into_iter().flatten().map(|lease| lease.rate);
        self.highest = rates.fold(self.own, Rate::max);
    }

    /// Brings the belief up to date, and says how it has changed.
    pub(in crate::balance) fn update(
        &mut self,
        now: Instant,
        config: &Config,
    ) -> Option<RateChange> {
        self.hear(now, config);
        let (old, new) = (self.belief, self.judge(now, config));
        if let (Source::Measured, Some(kbit)) = (new.source, new.rate_kbit) {
            let report = self.fresh_report(now, config);
            let unaided = report.map_or(self.nominal(config), |lease| clamp(config, lease.rate));
            let rounding = report.map_or(Rate::ZERO, |lease| lease.rounding());
            self.proof.compare(now, from_wire(kbit), unaided, rounding);
        }
        self.news_due = Instant::NEVER;
        if new == old {
            return None;
        }
        (self.belief, self.changed_at) = (new, Some(now));
        Some(match new.radio {
            Radio::Silent => RateChange::Silent,
            Radio::Unheard => RateChange::Unheard,
            Radio::Nominal => RateChange::Nominal,
            _ if old.is_degraded() && new.rate_kbit > old.rate_kbit => RateChange::Rose,
            Radio::Degraded | Radio::Down => RateChange::Fell,
        })
    }

    /// When the rate in force lapses, or lapsed.
    pub(in crate::balance) fn lapses(&self, now: Instant, config: &Config) -> Option<Instant> {
        self.in_force(now, config).map(|lease| lease.lapses)
    }

    fn hear(&mut self, now: Instant, config: &Config) {
        let report = self.fresh_report(now, config);
        self.proof.hear(now, report.map(|lease| lease.rate));
        // No rise is looked for under a rate that was set by hand, so a finding would go stale.
        if self.by_hand.is_some_and(|lease| now < lease.lapses) {
            self.proof.set_rate(None);
        }
    }

    /// The radio's own latest report, and the latest poll.
    fn reports(&self, config: &Config) -> impl Iterator<Item = Lease> {
        let reported = self.latest.map(|(report, at)| {
            let period = Duration::from_nanos(report.period).max(SHORTEST_REPORT_PERIOD);
            let timeout = match Duration::from_nanos(config.span(Knob::SilenceMs)) {
                Duration::ZERO => period * SILENT_AFTER_PERIODS,
                timeout => timeout,
            };
            Lease {
                source: report.source,
                rate: from_wire(report.rate_kbit),
                lapses: at + timeout,
            }
        });
        (reported.into_iter()).chain(self.polled.map(|(lease, _)| lease))
    }

    /// Of a report and a poll that both still hold, the lower. A fall is then heard from whichever
    /// is quicker.
    fn fresh_report(&self, now: Instant, config: &Config) -> Option<Lease> {
        let fresh = (self.reports(config)).filter(|lease| !self.has_lapsed(lease, now, config));
        fresh.min_by_key(|lease| lease.rate + lease.rounding())
    }

    /// The rate in force. One set by hand goes ahead of the reports while it lasts.
    fn in_force(&self, now: Instant, config: &Config) -> Option<Lease> {
        let last = || self.reports(config).max_by_key(|lease| lease.lapses);
        let reported = self.fresh_report(now, config).or_else(last);
        match (self.by_hand, reported) {
            (Some(hand), Some(report)) if now >= hand.lapses && report.lapses > hand.lapses => {
                reported
            }
            (by_hand, reported) => by_hand.or(reported),
        }
    }

    /// The nominal rate that the operator or the radio has given.
    fn given_nominal(&self, config: &Config) -> Option<Rate> {
        let configured = Rate::from_kbit(config.get(Knob::NominalKbit));
        let reported = from_wire(self.latest.map_or(0, |(report, _)| report.nominal_kbit));
        let given = [configured, reported];
        given.into_iter().find(|&rate| rate != Rate::ZERO)
    }

    /// The nominal rate, or for want of one the highest that is known.
    pub(in crate::balance) fn nominal(&self, config: &Config) -> Rate {
        clamp(config, self.given_nominal(config).unwrap_or(self.highest))
    }

    /// The state of a radio that has this rate.
    fn state(&self, lease: &Lease, config: &Config) -> Radio {
        match clamp(config, lease.rate) {
            Rate::ZERO => Radio::Down,
            rate if (rate + lease.rounding()).as_kbit32() < self.nominal(config).as_kbit32() => {
                Radio::Degraded
            }
            _ => Radio::Nominal,
        }
    }

    fn has_lapsed(&self, lease: &Lease, now: Instant, config: &Config) -> bool {
        // An ETH-BN radio need not speak while all is well.
        let may_rest = || {
            lease.source == Source::EthBn
                && config.get(Knob::ExpectReports) == 0
                && self.state(lease, config) == Radio::Nominal
        };
        now >= lease.lapses && !may_rest()
    }

    /// The rate that counts: one set by hand, then one that was measured, then a report.
    fn ruling(&self, now: Instant, config: &Config) -> Option<Lease> {
        let told = self.in_force(now, config);
        let nominal = self.nominal(config);
        if !self.proof.works() && !self.proof.is_lost() || nominal == Rate::ZERO {
            return told;
        }
        let fresh = told.filter(|lease| !self.has_lapsed(lease, now, config));
        let is_outranked = self.proof.works() && self.proof.rate().is_some();
        let measured = Lease {
            source: Source::Measured,
            rate: self.proof.rate().map_or(nominal, |rate| rate.min(nominal)),
            lapses: if self.proof.works() {
                Instant::NEVER
            } else {
                now
            },
        };
        (fresh.filter(|lease| lease.source == Source::Manual || !is_outranked)).or(Some(measured))
    }

    fn judge(&self, now: Instant, config: &Config) -> Belief {
        let Some(lease) = self.ruling(now, config) else {
            let given = self.given_nominal(config);
            let nominal_kbit = given.map(|rate| clamp(config, rate).as_kbit32());
            return Belief {
                rate_kbit: nominal_kbit,
                nominal_kbit,
                ..UNHEARD
            };
        };
        let (nominal, rate) = (self.nominal(config), clamp(config, lease.rate));
        let holds = config.get(Knob::OnSilence) == OnSilence::Hold as u64;
        let (radio, rate) = match self.has_lapsed(&lease, now, config) {
            true => (Radio::Silent, if holds { rate } else { nominal }),
            false => (self.state(&lease, config), rate),
        };
        let is_known = rate != Rate::ZERO || radio == Radio::Down || holds;
        Belief {
            radio,
            source: lease.source,
            rate_kbit: is_known.then_some(rate.as_kbit32()),
            nominal_kbit: (nominal != Rate::ZERO).then_some(nominal.as_kbit32()),
        }
    }
}
