// SPDX-License-Identifier: GPL-2.0

//! How long each radio was degraded, and each service away.

use std::collections::BTreeMap;

use proto::balance::uapi;
use proto::time::Nanos;
use scenario::seconds;
use serde::{Deserialize, Serialize};

use crate::fact::Fact;
use crate::state::Change;

/// The totals at one moment.
#[allow(missing_docs)]
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Sums {
    pub radios: Vec<RadioTotal>,
    pub services: Vec<ServiceTotal>,
    pub groups: Vec<GroupTotal>,
}

/// What a radio went through.
#[allow(missing_docs)]
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct RadioTotal {
    pub dev: String,
    /// The time below its nominal rate, which includes `down_s`.
    pub degraded_s: f64,
    /// How often it fell below that rate.
    pub fades: u64,
    pub down_s: f64,
    pub silent_s: f64,
    pub nominal_kbit: Option<u32>,
    pub lowest_kbit: Option<u32>,
    pub lowest_level_dbm: Option<f64>,
}

/// How long and how often a service was off a balancer's link.
#[allow(missing_docs)]
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct ServiceTotal {
    pub dev: String,
    pub name: String,
    pub away_s: f64,
    pub moves: u64,
    /// Whether it only would have been, because the balancer only observed.
    pub observed: bool,
}

/// How long and how often a group was on its protection path.
#[allow(missing_docs)]
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct GroupTotal {
    pub name: String,
    pub away_s: f64,
    pub moves: u64,
}

#[derive(Default)]
struct Stopwatch {
    total: Nanos,
    running_since: Option<Nanos>,
    starts: u64,
}

impl Stopwatch {
    fn set(&mut self, at: Nanos, runs: bool) {
        match (self.running_since, runs) {
            (None, true) => (self.running_since, self.starts) = (Some(at), self.starts + 1),
            (Some(_), false) => (self.total, self.running_since) = (self.read(at), None),
            _ => {}
        }
    }

    fn read(&self, at: Nanos) -> Nanos {
        self.total
            + self
                .running_since
                .map_or(0, |since| at.saturating_sub(since))
    }
}

#[derive(Default)]
struct RadioWatch {
    degraded: Stopwatch,
    down: Stopwatch,
    silent: Stopwatch,
    extremes: RadioTotal,
}

/// Adds up the changes that it is told.
#[derive(Default)]
pub struct Totals {
    radios: BTreeMap<String, RadioWatch>,
    /// By the device, the name, and whether it was only observed.
    services: BTreeMap<(String, String, bool), Stopwatch>,
    groups: BTreeMap<String, Stopwatch>,
}

impl Totals {
    /// Takes a change at the time `at`, on any clock that runs forward.
    pub fn take(&mut self, at: Nanos, Change { old, new }: Change) {
        let is_away = new.is_some_and(Fact::is_away);
        let is_observed =
            |fact: Option<&Fact>| matches!(fact, Some(Fact::Service(it)) if it.observed);
        if is_observed(old) != is_observed(new) && old.is_some() && new.is_some() {
            self.take(at, Change { old, new: None });
        }
        match new.or(old) {
            Some(Fact::Radio(radio)) => {
                let (watch, holds) = (
                    self.radios.entry(radio.dev.clone()).or_default(),
                    new.is_some(),
                );
                watch.degraded.set(at, holds && radio.is_degraded());
                watch.down.set(at, holds && radio.is(uapi::Radio::Down));
                watch.silent.set(at, holds && radio.is(uapi::Radio::Silent));
                let it = &mut watch.extremes;
                it.nominal_kbit = radio.nominal_kbit.or(it.nominal_kbit);
                it.lowest_kbit = it.lowest_kbit.into_iter().chain(radio.rate_kbit).min();
            }
            Some(Fact::Poll(poll)) => {
                let it = &mut self.radios.entry(poll.dev.clone()).or_default().extremes;
                let levels = it.lowest_level_dbm.into_iter().chain(poll.level_dbm);
                it.lowest_level_dbm = levels.reduce(f64::min);
            }
            Some(Fact::Service(it)) => {
                let key = (it.dev.clone(), it.name.clone(), it.observed);
                self.services.entry(key).or_default().set(at, is_away);
            }
            Some(Fact::Group { name, .. }) => {
                self.groups
                    .entry(name.clone())
                    .or_default()
                    .set(at, is_away);
            }
            _ => {}
        }
    }

    /// Drops the totals of what `fact` is about.
    pub fn forget(&mut self, fact: &Fact) {
        match fact {
            Fact::Radio(radio) => drop(self.radios.remove(&radio.dev)),
            Fact::Service(it) => {
                for observed in [false, true] {
                    self.services
                        .remove(&(it.dev.clone(), it.name.clone(), observed));
                }
            }
            Fact::Group { name, .. } => drop(self.groups.remove(name)),
            _ => {}
        }
    }

    /// The totals at the time `at`.
    pub fn sums(&self, at: Nanos) -> Sums {
        let read = |watch: &Stopwatch| seconds(watch.read(at));
        let radios = self.radios.iter().map(|(dev, watch)| RadioTotal {
            dev: dev.clone(),
            degraded_s: read(&watch.degraded),
            fades: watch.degraded.starts,
            down_s: read(&watch.down),
            silent_s: read(&watch.silent),
            ..watch.extremes
        });
        let services = self
            .services
            .iter()
            .map(|((dev, name, observed), watch)| ServiceTotal {
                dev: dev.clone(),
                name: name.clone(),
                away_s: read(watch),
                moves: watch.starts,
                observed: *observed,
            });
        let groups = self.groups.iter().map(|(name, watch)| GroupTotal {
            name: name.clone(),
            away_s: read(watch),
            moves: watch.starts,
        });
        Sums {
            radios: radios.collect(),
            services: services.collect(),
            groups: groups.collect(),
        }
    }
}
