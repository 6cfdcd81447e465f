// SPDX-License-Identifier: GPL-2.0

//! Judging each poll in the light of those before it.

use std::time::{Duration, Instant};

use text::units::{format_rate, KBIT};

use crate::sample::Sample;
use crate::state::{Failure, State};

/// A restart stays in view for this long, so that a monitor that looks once a minute sees it.
const REBOOTED_FOR: Duration = Duration::from_secs(90);
/// A radio has hung if neither its clock nor its readings have moved for this long. It may answer
/// from a cache for a few seconds.
const HUNG_AFTER: Duration = Duration::from_secs(30);
/// No modulation changes a rate by this factor, whereas a wrong unit changes it by 1,000.
const IMPOSSIBLE_FACTOR: u64 = 300;
/// The unit of sysUpTime.
const TICK: Duration = Duration::from_millis(10);

/// What a poll comes to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Verdict {
    /// How polling stands.
    pub state: State,
    /// Why, in words for the operator; empty if all is well.
    pub detail: String,
    /// The rate that the balancer may be given. In any doubt there is none.
    pub trusted_kbit: Option<u32>,
    /// Whether this poll is the first since the radio restarted.
    pub has_restarted: bool,
}

/// What is remembered of a radio's answers.
#[derive(Clone, Debug)]
pub struct Health {
    nominal_kbit: Option<u32>,
    /// The latest answer, and when the radio first gave it.
    latest: Option<(Sample, Instant)>,
    restarted_at: Option<Instant>,
    /// Whether it has given a rate above zero since it started. Until then a zero may come from a
    /// wrong object, or from software that is still starting.
    is_proven: bool,
}

impl Health {
    /// That of a radio which has not been asked yet.
    pub fn new(nominal_kbit: Option<u32>) -> Self {
        Self {
            nominal_kbit,
            latest: None,
            restarted_at: None,
            is_proven: false,
        }
    }

    /// Judges the poll that has just ended.
    pub fn judge(&mut self, now: Instant, outcome: &Result<Sample, Failure>) -> Verdict {
        let has_restarted = outcome.as_ref().is_ok_and(|it| self.has_restarted(now, it));
        if has_restarted {
            (self.restarted_at, self.is_proven) = (Some(now), false);
        }
        let checked = outcome.as_ref().map_err(Failure::clone);
        let checked = checked.and_then(|sample| self.check(now, sample));
        let is_fresh_from_restart = self.restarted_at.is_some_and(|at| now - at < REBOOTED_FOR);
        let (state, detail, trusted_kbit) = match checked {
            Err(Failure { state, detail }) => (state, detail, None),
            Ok(0) if self.is_proven => (
                State::Zero,
                "the radio's rate has fallen to 0".into(),
                Some(0),
            ),
            Ok(0) => {
                let detail = "the radio has given no rate but 0, so that is not acted on";
                (State::Zero, detail.into(), None)
            }
            Ok(kbit) if is_fresh_from_restart => (
                State::Rebooted,
                "the radio has restarted".into(),
                Some(kbit),
            ),
            Ok(kbit) => (State::Ok, String::new(), Some(kbit)),
        };
        self.is_proven |= trusted_kbit.is_some();
        Verdict {
            state,
            detail,
            trusted_kbit,
            has_restarted,
        }
    }

    /// Whether the radio's clock has gone back, other than by wrapping after 497 days.
    fn has_restarted(&self, now: Instant, sample: &Sample) -> bool {
        let Some((
            Sample {
                uptime_ticks: Some(before),
                ..
            },
            at,
        )) = self.latest
        else {
            return false;
        };
        let was_due_to_wrap = TICK * (u32::MAX - before) < now - at + HUNG_AFTER;
        sample.uptime_ticks.is_some_and(|ticks| ticks < before) && !was_due_to_wrap
    }

    fn check(&mut self, now: Instant, sample: &Sample) -> Result<u32, Failure> {
        match &self.latest {
            Some((same, since)) if same == sample => {
                if sample.uptime_ticks.is_some() && now - *since >= HUNG_AFTER {
                    return Err(
                        State::Hung.because("the radio answers, but its clock stands still")
                    );
                }
            }
            _ => self.latest = Some((sample.clone(), now)),
        }
        let (rate, nominal) = (
            u64::from(sample.rate_kbit),
            self.nominal_kbit.map(u64::from),
        );
        let is_far = |other: &u64| rate.max(*other) > IMPOSSIBLE_FACTOR * rate.min(*other);
        match nominal.filter(|nominal| rate > 0 && is_far(nominal)) {
            Some(nominal) => Err(State::Nonsense.because(format!(
                "{} is too far from the nominal rate, {}; check the unit",
                format_rate(rate * KBIT),
                format_rate(nominal * KBIT)
            ))),
            None => Ok(sample.rate_kbit),
        }
    }
}
