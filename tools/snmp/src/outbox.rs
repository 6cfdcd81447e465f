// SPDX-License-Identifier: GPL-2.0

//! The notifications that wait for the master agent.

use std::collections::VecDeque;

use proto::time::{Nanos, SECOND};
use proto::uapi::endpoint::MAX_GROUPS;

use crate::value::{Binding, Oid, Value};
use crate::view::{instance, Column};

/// Room for every group to lose a path and switch, and then to recover.
const ROOM: usize = 4 * MAX_GROUPS;
/// It outlasts a restart of the master agent. Later, a manager would take old news for new.
const SHELF_LIFE: Nanos = 60 * SECOND;

/// A notification.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notification {
    /// Which it is.
    pub name: Oid,
    /// Its objects.
    pub objects: Vec<Binding>,
}

impl Notification {
    /// The one with this number in a MIB module, as yet without objects.
    pub(crate) fn new(module: &[u32], number: u32) -> Self {
        const NOTIFICATIONS: u32 = 0;
        Self {
            name: [module, &[NOTIFICATIONS, number]].concat(),
            objects: Vec::new(),
        }
    }

    /// Adds the `wanted` cells of a table's row. A manager goes by their order, so none is left out.
    pub(crate) fn with<R>(
        mut self,
        (table, columns): ((&[u32], u32), &[Column<R>]),
        (index, row): (&[u32], &R),
        wanted: &[u32],
    ) -> Self {
        self.objects.extend(wanted.iter().map(|&number| {
            let column = columns.iter().find(|column| column.0 == number);
            let value = column.and_then(|(_, read)| read(row));
            let name = instance(table, number, index);
            (name, value.unwrap_or(Value::NoSuchInstance))
        }));
        self
    }
}

/// What has become of the notifications.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// The master agent took them.
    pub sent: u64,
    /// It refused them, they grew too old, or there was no room.
    pub dropped: u64,
}

/// A bounded queue, which outlives the sessions.
#[derive(Default)]
pub struct Outbox {
    waiting: VecDeque<(Nanos, Notification)>,
    /// It stays until it is answered, so that the next session can repeat it.
    offered: Option<(Nanos, Notification)>,
    tally: Tally,
}

impl Outbox {
    /// Adds one. If there is no room the oldest goes, since the newest tells how things stand.
    pub fn push(&mut self, now: Nanos, notification: Notification) {
        if self.waiting.len() == ROOM {
            self.waiting.pop_front();
            self.tally.dropped += 1;
        }
        self.waiting.push_back((now, notification));
    }

    /// The counts so far.
    pub fn tally(&self) -> Tally {
        self.tally
    }

    /// The oldest that is still worth sending.
    pub(crate) fn offer(&mut self, now: Nanos) -> Option<&Notification> {
        loop {
            let oldest = self.offered.take().or_else(|| self.waiting.pop_front())?;
            if now.saturating_sub(oldest.0) < SHELF_LIFE {
                return Some(&self.offered.insert(oldest).1);
            }
            self.tally.dropped += 1;
        }
    }

    /// Takes the answer to the one that was offered.
    pub(crate) fn settle(&mut self, is_taken: bool) {
        self.offered = None;
        match is_taken {
            true => self.tally.sent += 1,
            false => self.tally.dropped += 1,
        }
    }
}
