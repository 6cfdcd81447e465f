// SPDX-License-Identifier: GPL-2.0

//! The round of one polled radio: ask, judge, tell the balancer, and tell the rest of the agent.

use std::os::fd::AsFd;
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::time::Instant;

use poll::{Failure, Health, Radio, Sample, Settings, State, Steady, Verdict};
use proto::time::Nanos;

use super::radios_kernel::Kernel;
use super::shared::Shared;
use crate::polls::Reading;
use crate::view::words::mbit;
use crate::{clock, Error};

/// An unchanged rate is given this often within its lease. Each time takes the kernel's lock on
/// all network configuration, so it is not done at every poll.
const RENEWALS: u32 = 4;

pub(super) struct Poller<'a> {
    dev: &'a str,
    settings: &'a Settings,
    health: Health,
    steady: Steady,
    /// The rate that the balancer has, and when it got it.
    given: Option<(u32, Instant)>,
    /// Why the balancer could not be given the last one.
    refusal: Option<Error>,
    /// The state, and when it began.
    state: Option<(State, Nanos)>,
}

impl<'a> Poller<'a> {
    pub(super) fn new(dev: &'a str, settings: &'a Settings, nominal_kbit: Option<u32>) -> Self {
        Self {
            dev,
            settings,
            health: Health::new(nominal_kbit),
            steady: Steady::new(nominal_kbit, settings.tolerance_percent()),
            given: None,
            refusal: None,
            state: None,
        }
    }

    /// Polls from the time `due` until the agent stops.
    pub(super) fn run(
        mut self,
        mut radio: Result<Radio, Failure>,
        mut due: Nanos,
        kernel: &Kernel,
        shared: &Shared,
    ) {
        let stop = shared.stop.as_fd();
        while clock::wait(&[stop], due).is_ok() && !shared.stop.is_asked() {
            let outcome = radio
                .as_mut()
                .map_err(|failure| failure.clone())
                .and_then(|radio| {
                    // The decoder is another project's, and reads whatever the network brings.
                    catch_unwind(AssertUnwindSafe(|| radio.poll(Some(stop)))).unwrap_or_else(|_| {
                        let (state, detail) = (State::Nonsense, "its answer cannot be read".into());
                        Err(Failure { state, detail })
                    })
                });
            if shared.stop.is_asked() {
                break;
            }
            let verdict = self.health.judge(Instant::now(), &outcome);
            if let (Ok(radio), true) = (&mut radio, verdict.has_restarted) {
                radio.forget();
            }
            if let Some(kbit) = verdict.trusted_kbit {
                self.give(kbit, kernel, shared);
            }
            self.post(verdict, outcome.ok(), shared);
            // Polls that were missed are not made up for.
            let interval = self.settings.interval().as_nanos() as Nanos;
            due += interval * (1 + clock::now().saturating_sub(due) / interval);
        }
    }

    fn give(&mut self, kbit: u32, kernel: &Kernel, shared: &Shared) {
        let (kbit, lease) = (self.steady.take(kbit), self.settings.lease());
        // The lease must also last until the next answer, however late that is.
        let renewal = (lease / RENEWALS).min(lease.saturating_sub(self.settings.round()));
        if (self.given).is_some_and(|(given, at)| given == kbit && at.elapsed() < renewal) {
            return;
        }
        let (dev, refusal) = (self.dev, kernel.give(self.dev, Some((kbit, lease))).err());
        self.given = refusal.is_none().then(|| (kbit, Instant::now()));
        if refusal != self.refusal {
            (shared.say)(&match &refusal {
                Some(why) => format!("{dev}: its balancer cannot be given the rate: {why}"),
                None => format!("{dev}: its balancer takes the rate now"),
            });
        }
        self.refusal = refusal;
    }

    fn post(&mut self, verdict: Verdict, sample: Option<Sample>, shared: &Shared) {
        let (Verdict { state, detail, .. }, dev, now) = (verdict, self.dev, clock::now());
        let since_ns = match self.state {
            Some((same, since)) if same == state => since,
            _ => {
                (shared.say)(&match sample.as_ref().filter(|_| detail.is_empty()) {
                    Some(it) => format!(
                        "{dev}: poll {state}: {} Mbit/s, {}",
                        mbit(it.rate_kbit),
                        it.profile
                    ),
                    None => format!("{dev}: poll {state}: {detail}"),
                });
                self.state.insert((state, now)).1
            }
        };
        let believed = sample
            .as_ref()
            .filter(|_| !matches!(state, State::Nonsense | State::Hung));
        shared.readings.post(Reading {
            dev: dev.into(),
            state,
            detail,
            rate_kbit: believed.map(|it| it.rate_kbit),
            level_dbm: believed.and_then(|it| it.level_dbm),
            profile: sample.map(|it| it.profile),
            at_ns: now,
            since_ns,
        });
    }
}
