// SPDX-License-Identifier: GPL-2.0

//! Turning a balancer's readings into what is told of it, which changes only when there is news.
//!
//! Every agent plans with the told figures, also for its own node. So noise in a measurement
//! neither travels nor makes two agents disagree.

use std::collections::HashMap;

use proto::balance::knobs::Knob;
use proto::balance::uapi::{Gateable, Policy, Radio, Reason, State, Switching};
use proto::balance::Budget;
use proto::time::{time_to_send, Nanos, MILLISECOND};
use proto::units::{Rate, Share};

use crate::reading::{PathReading, PortReading};
use crate::report::{Path, Port, Side, Traffic};
use crate::tuning::{FALL, LEAST_CHANGE_KBIT, QUEUE_STEP_MS, REVIVAL, RISE, SETTLING};

/// A load as it was last told.
#[derive(Clone, Copy, Default)]
struct Told(u32);

impl Told {
    fn follow(&mut self, kbit: u32) -> u32 {
        let (told, change) = (f64::from(self.0), f64::from(kbit) - f64::from(self.0));
        let tolerated = told * if change > 0.0 { RISE } else { FALL };
        if change.abs() > tolerated.max(LEAST_CHANGE_KBIT) {
            self.0 = kbit;
        }
        self.0
    }
}

#[derive(Clone, Copy, Default)]
struct Memory {
    load: Told,
    checks: Told,
    here_since: Option<Nanos>,
}

/// What is remembered of one balancer.
#[derive(Default)]
pub(crate) struct Witness {
    other: Told,
    paths: HashMap<String, Memory>,
}

impl Witness {
    pub(crate) fn tell(&mut self, now: Nanos, reading: PortReading) -> Port {
        let config = &reading.config;
        let nominal = Some(config.get(Knob::NominalKbit) as u32).filter(|&kbit| kbit > 0);
        let rate_kbit = reading.rate_kbit.or(nominal);
        let budget = Budget::new(config, rate_kbit.unwrap_or(0));
        let comfort: Rate =
            budget.capacity * Share::percent(config.get(Knob::HysteresisPercent)).rest();
        let limit_kbit = budget.for_traffic.as_kbit32();
        let wait = time_to_send(reading.backlog_bytes.into(), limit_kbit.max(1));
        let acts = !config.observes_only();

        let before = std::mem::take(&mut self.paths);
        let tell = |path: PathReading| {
            let mut memory = before.get(&path.name).copied().unwrap_or_default();
            let told = memory.tell(now, path, (acts, reading.draining));
            self.paths.insert(told.name.clone(), memory);
            told
        };
        Port {
            id: reading.id,
            rate_kbit,
            limit_kbit,
            capacity_kbit: budget.capacity.as_kbit32(),
            comfort_kbit: comfort.as_kbit32(),
            queue_ms: (wait / MILLISECOND) as u32 / QUEUE_STEP_MS * QUEUE_STEP_MS,
            degraded: matches!(reading.radio, Radio::Degraded | Radio::Down),
            sheds: acts && !matches!(config.policy(), Policy::ShapeOnly | Policy::Off),
            paths: reading.paths.into_iter().map(tell).collect(),
            other_kbit: self.other.follow(reading.unmanaged_kbit),
        }
    }
}

impl Memory {
    /// The gates of a balancer that only observes, and so never `acts`, move nothing.
    fn tell(&mut self, now: Nanos, path: PathReading, (acts, draining): (bool, bool)) -> Path {
        let ((state, reason, since), settings) = (path.state, path.settings);
        let is_here = matches!(state, State::Carried | State::Leaving | State::Stuck)
            || !acts && state == State::Shed;
        let is_here = is_here && path.load_kbit.is_some();
        self.here_since = is_here.then(|| self.here_since.unwrap_or(now));
        let is_returning = state == State::Returning;
        let was_opened = is_returning && reason != Reason::SessionUp;
        // Checks cross a bypass only with the traffic.
        let is_a_bypass = settings.bypass && settings.protects;
        Path {
            name: path.name,
            side: match settings.protects {
                true => Side::Protection,
                false => Side::Working,
            },
            direction: path.direction,
            priority: settings.priority,
            traffic: match self.here_since {
                None => Traffic::None,
                Some(since) if now - since < SETTLING => Traffic::Arrived,
                Some(_) => Traffic::Settled,
            },
            load_kbit: self.load.follow(path.load_kbit.unwrap_or(0)),
            checks_kbit: self.checks.follow(path.checks_kbit.unwrap_or(0)),
            committed_kbit: settings.committed_kbit,
            session_up: (path.protocol.filter(|_| !is_a_bypass)).map(|_| path.session_up),
            gated: path.gated && acts,
            reviving: was_opened && now.saturating_sub(since) < REVIVAL,
            awaited: is_returning || state == State::Away && reason == Reason::NotReturned,
            gateable: path.gateable == Gateable::Yes,
            pinned: settings.pinned,
            stuck: state == State::Stuck,
            forced_out: acts && (path.manual || draining) && !settings.pinned && !settings.protects,
            promised: path.promised,
            routed: path.protocol.is_some_and(|protocol| !protocol.is_mpls()),
            bypassed: settings.bypass,
            switched: path.switching != Switching::Unseen,
            commanded: path.switching == Switching::Commanded,
            recall: settings.recall && (acts || !settings.protects),
            recall_after: path.recall_after,
        }
    }
}
