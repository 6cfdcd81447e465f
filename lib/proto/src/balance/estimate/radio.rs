// SPDX-License-Identifier: GPL-2.0

//! What the radio's reports, and its silence, say of its rate.

use crate::balance::knobs::{Config, Knob, OnSilence};
use crate::balance::report::{Belief, Report};
use crate::balance::tuning::{
    ETH_BN_ROUNDING, REPORT_GAP, SHORTEST_REPORT_PERIOD, SILENT_AFTER_PERIODS,
};
use crate::balance::uapi::{Radio, Reason, Source};
use crate::units::{Duration, Instant, Rate};

/// A rate, who gave it, and when it stops being believed.
#[derive(Clone, Copy, Debug)]
struct Lease {
    source: Source,
    rate: Rate,
    lapses: Instant,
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
    /// Stands in for a nominal rate that nobody has given.
    highest: Rate,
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
            highest: Rate::ZERO,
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
        self.latest.map(|(_, at)| at)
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

    pub(in crate::balance) fn suggest_nominal(&mut self, rate: Rate) {
        self.highest = self.highest.max(rate);
    }

    /// Forgets what was heard, which may have come from a radio that is no longer ours.
    pub(in crate::balance) fn forget_reports(&mut self) {
        self.latest = None;
        self.highest = self.by_hand.map_or(Rate::ZERO, |lease| lease.rate);
    }

    /// Brings the belief up to date, and says how it has changed.
    pub(in crate::balance) fn update(
        &mut self,
        now: Instant,
        config: &Config,
    ) -> Option<RateChange> {
        let (old, new) = (self.belief, self.judge(now, config));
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

    /// The rate in force. One set by hand goes ahead of the reports while it lasts.
    fn in_force(&self, now: Instant, config: &Config) -> Option<Lease> {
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
        match (self.by_hand, reported) {
            (Some(hand), Some(report)) if now >= hand.lapses && report.lapses > hand.lapses => {
                reported
            }
            (by_hand, reported) => by_hand.or(reported),
        }
    }

    fn judge(&self, now: Instant, config: &Config) -> Belief {
        let configured = Rate::from_kbit(config.get(Knob::NominalKbit));
        let reported = from_wire(self.latest.map_or(0, |(report, _)| report.nominal_kbit));
        let given = [configured, reported];
        let given = given.into_iter().find(|&rate| rate != Rate::ZERO);
        let Some(lease) = self.in_force(now, config) else {
            let nominal_kbit = given.map(|rate| clamp(config, rate).as_kbit32());
            return Belief {
                rate_kbit: nominal_kbit,
                nominal_kbit,
                ..UNHEARD
            };
        };
        let nominal = clamp(config, given.unwrap_or(self.highest));
        let rate = clamp(config, lease.rate);
        let by_eth_bn = lease.source == Source::EthBn;
        let rounding = if by_eth_bn {
            ETH_BN_ROUNDING
        } else {
            Rate::ZERO
        };
        let faded = (rate + rounding).as_kbit32() < nominal.as_kbit32();
        // An ETH-BN radio need not speak while all is well.
        let must_speak =
            !by_eth_bn || config.get(Knob::ExpectReports) != 0 || faded || rate == Rate::ZERO;
        let holds = config.get(Knob::OnSilence) == OnSilence::Hold as u64;
        let (radio, rate) = match rate {
            _ if must_speak && now >= lease.lapses => {
                (Radio::Silent, if holds { rate } else { nominal })
            }
            Rate::ZERO => (Radio::Down, rate),
            _ if faded => (Radio::Degraded, rate),
            _ => (Radio::Nominal, rate),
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
