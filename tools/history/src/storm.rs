// SPDX-License-Identifier: GPL-2.0

//! The course of each radio link through a window, for drawing it and for replaying it.

use std::collections::{BTreeMap, BTreeSet};

use proto::balance::uapi::Reason;
use proto::time::{Nanos, MICROSECOND, NEVER, SECOND};
use scenario::{Span, Steps};
use text::units::KBIT;

use crate::fact::{Fact, Member, Settings};
use crate::state::Change;
use crate::timeline::Step;

/// A load is a mean over about this time before it was read, so it counts from that much earlier.
/// The load that a balancer decided by is then in place when the rate falls.
const LOAD_MEMORY: Nanos = SECOND;

/// Values in order of time, each of which holds until the next.
type Points<T> = Vec<(Nanos, T)>;

/// What happened on a node. Times count from the start of the window's recorded part.
#[derive(Debug, Default)]
pub struct Storm {
    /// By the balancer's device.
    pub links: BTreeMap<String, Link>,
    pub(crate) unrecorded: Vec<Span>,
}

/// What happened at one balancer.
#[derive(Debug, Default)]
pub struct Link {
    rates: Points<u64>,
    pub(crate) nominal: Option<u64>,
    pub(crate) levels: Points<Option<f64>>,
    /// The latest, with every service that it has had.
    pub(crate) settings: Settings,
    pub(crate) has_changed: bool,
    loads: BTreeMap<Option<String>, Points<u64>>,
    pub(crate) away: BTreeMap<String, Vec<Span>>,
    pub(crate) moved_by_hand: BTreeSet<String>,
}

/// Adds a point. Files have times to the microsecond, and the last value of a moment stands.
fn push<T>(points: &mut Points<T>, at: Nanos, value: T) {
    let at = at - at % MICROSECOND;
    match points.last_mut() {
        Some(last) if last.0 >= at => last.1 = value,
        _ => points.push((at, value)),
    }
}

/// Begins or ends a span. One that has not ended lasts for ever.
fn mark(spans: &mut Vec<Span>, at: Nanos, holds: bool) {
    match (spans.last_mut().filter(|span| span.1 == NEVER), holds) {
        (Some(open), false) => open.1 = at,
        (None, true) => spans.push((at, NEVER)),
        _ => {}
    }
}

impl Storm {
    /// Takes a step that a reader tells.
    pub fn take(&mut self, at: Nanos, step: Step) {
        match step {
            Step::Change(change) => self.change(at, change),
            Step::Unrecorded { span, .. } => self.unrecorded.push((at, at + span)),
            Step::Entry(..) => {}
        }
    }

    fn change(&mut self, at: Nanos, Change { old, new }: Change) {
        let is_away = new.is_some_and(Fact::is_away);
        let Some(dev) = new.or(old).and_then(|fact| fact.names().0) else {
            return;
        };
        let link = self.links.entry(dev.into()).or_default();
        match (new.or(old), new.is_some()) {
            (Some(Fact::Radio(radio)), true) => {
                let bits = |kbit| u64::from(kbit) * KBIT;
                link.nominal = radio.nominal_kbit.map(bits).or(link.nominal);
                if let Some(kbit) = radio.rate_kbit.or(radio.nominal_kbit) {
                    push(&mut link.rates, at, bits(kbit));
                }
            }
            (Some(Fact::Poll(poll)), holds) => {
                push(&mut link.levels, at, poll.level_dbm.filter(|_| holds));
            }
            (Some(Fact::Load { name, kbit, .. }), holds) => {
                let points = link.loads.entry(name.clone()).or_default();
                let after = points.last().map_or(0, |last| last.0 + MICROSECOND);
                match holds {
                    true => push(
                        points,
                        at.saturating_sub(LOAD_MEMORY).max(after),
                        u64::from(*kbit) * KBIT,
                    ),
                    false => push(points, at, 0),
                }
            }
            (Some(Fact::Service(service)), _) => {
                mark(
                    link.away.entry(service.name.clone()).or_default(),
                    at,
                    is_away,
                );
                let reason = Reason::from_name(&service.reason);
                if is_away && matches!(reason, Some(Reason::Manual | Reason::Drain)) {
                    link.moved_by_hand.insert(service.name.clone());
                }
            }
            (Some(Fact::Settings(settings)), true) => link.settle(settings.clone()),
            _ => {}
        }
    }
}

impl Link {
    /// Takes new settings. A service that a gate could move at any time counts as gateable.
    fn settle(&mut self, new: Settings) {
        let old = std::mem::replace(&mut self.settings, new);
        self.has_changed |= !old.dev.is_empty() && old.knobs != self.settings.knobs;
        let services = &mut self.settings.services;
        let places: BTreeMap<_, _> = (services.iter().map(|it| it.name.clone()))
            .zip(0..)
            .collect();
        for old in old.services {
            match places.get(&old.name) {
                Some(&place) => {
                    let new: &mut Member = &mut services[place];
                    self.has_changed |= (old.priority, old.pinned) != (new.priority, new.pinned);
                    new.gateable |= old.gateable;
                    new.detect_us = new.detect_us.or(old.detect_us);
                }
                None => services.push(old),
            }
        }
    }

    /// The radio's rate, if any is known. The first holds from the start.
    pub fn rates(&self) -> Option<Steps> {
        let ((_, first), later) = self.rates.split_first()?;
        Some(Steps::new(
            [(0, *first)].into_iter().chain(later.iter().copied()),
        ))
    }

    /// A service's load as the radio counts it; without a name, that of no managed service.
    pub(crate) fn load(&self, name: Option<&str>) -> Steps {
        let points = self.loads.get(&name.map(String::from));
        Steps::new(points.into_iter().flatten().copied())
    }
}
