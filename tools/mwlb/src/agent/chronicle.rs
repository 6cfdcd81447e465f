// SPDX-License-Identifier: GPL-2.0

//! Hands each record to all who want it: the totals, the hooks and the disk.

use std::thread::Scope;

use history::{Entry, Record, State, Totals, ALIVE_PERIOD};
use proto::time::Nanos;

use super::complaint::Complaint;
use super::hooks::Runner;
use super::occasions;
use super::scribe::Scribe;
use super::shared::Shared;
use super::wall_clock::WallClock;
use crate::bulletin::{self, Bulletin};
use crate::{clock, Result};

pub(super) struct Chronicle<'a> {
    state: State,
    totals: Totals,
    wall_clock: WallClock,
    hooks: Vec<Runner<'a>>,
    scribe: Option<Scribe>,
    noted_at: Nanos,
    /// The last that was published.
    bulletin: Bulletin,
    publishing: Complaint,
}

impl<'a> Chronicle<'a> {
    pub(super) fn start(scope: &'a Scope<'a, '_>, shared: &'a Shared) -> Result<Self> {
        let agent = &shared.file.node.agent;
        let history_dir = agent
            .history
            .then(|| bulletin::history_dir(agent))
            .transpose()?;
        let scribe = |folder| Scribe::start(scope, folder, agent.history_bytes, shared.say);
        let mut chronicle = Self {
            state: State::default(),
            totals: Totals::default(),
            wall_clock: WallClock::new(),
            hooks: Runner::start_all(scope, shared),
            scribe: history_dir.clone().map(scribe),
            noted_at: 0,
            bulletin: Bulletin {
                history_dir,
                ..Bulletin::default()
            },
            publishing: Complaint::new("publishing the totals", shared.say),
        };
        // Without it, a reboot is told as a restart of the agent.
        let boot_id =
            std::fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
        let start = Record::Start {
            boot_id: boot_id.trim().into(),
            version: env!("CARGO_PKG_VERSION").into(),
        };
        chronicle.note(clock::now(), start);
        Ok(chronicle)
    }

    pub(super) fn state(&self) -> &State {
        &self.state
    }

    /// Takes what happened at the moment `at` of the monotonic clock.
    pub(super) fn note(&mut self, at: Nanos, record: Record) {
        let mut notices = Vec::from_iter(occasions::of_record(&record));
        self.state.apply(&record, &mut |change| {
            self.totals.take(at, change);
            match (change.old, change.new) {
                (Some(gone), None) => self.totals.forget(gone),
                _ => notices.extend(occasions::of_change(change)),
            }
        });
        let entry = Entry {
            time: self.wall_clock.time(at),
            uptime: at,
            record,
        };
        for notice in &notices {
            let variables = || notice.variables(&entry, &self.state);
            self.hooks
                .iter_mut()
                .for_each(|hook| hook.offer(notice.occasion, variables));
        }
        if let Some(scribe) = &mut self.scribe {
            scribe.write(entry, &self.state);
        }
        self.noted_at = at;
    }

    /// Notes a step of the clock, or that the agent is alive, if either is called for.
    pub(super) fn keep_time(&mut self, at: Nanos) {
        if let Some(by_ns) = self.wall_clock.step() {
            self.note(at, Record::ClockStep { by_ns });
        } else if at.saturating_sub(self.noted_at) >= ALIVE_PERIOD {
            self.note(at, Record::Alive);
        }
    }

    /// Writes the bulletin, if it has changed or is due.
    pub(super) fn publish(&mut self, stopped: bool) {
        let now = clock::now();
        let fresh = Bulletin {
            time_ns: self.bulletin.time_ns,
            stopped,
            history_dir: self.bulletin.history_dir.clone(),
            history_failing: self.scribe.as_ref().is_some_and(Scribe::is_failing),
            sums: self.totals.sums(now),
            hooks: self.hooks.iter().map(Runner::counts).collect(),
        };
        if fresh != self.bulletin || fresh.time_ns == 0 || now - fresh.time_ns >= bulletin::PERIOD {
            self.bulletin = Bulletin {
                time_ns: now,
                ..fresh
            };
            self.publishing.check(self.bulletin.write());
        }
    }
}
