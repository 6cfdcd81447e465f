// SPDX-License-Identifier: GPL-2.0

//! The last reading of the node, from which queries are answered.

use std::rc::Rc;

use proto::time::{Nanos, SECOND};
use snmp::{mibs, Tally, View};

use super::reading;
use crate::agent::complaint::Complaint;
use crate::agent::shared::Shared;
use crate::clock;

/// A reading serves for at least this long.
const LEAST_LIFE: Nanos = SECOND;
/// And for so many times the work that it took. Readings then take a fixed share of a walk however
/// large the node is, where a fixed life would make a walk's time grow with the square of its size.
const LIFE_PER_WORK: Nanos = 20;

pub(super) struct Shelf<'a> {
    shared: &'a Shared,
    view: Option<Rc<View>>,
    stale_at: Nanos,
    complaint: Complaint,
}

impl<'a> Shelf<'a> {
    pub(super) fn new(shared: &'a Shared) -> Self {
        Self {
            shared,
            view: None,
            stale_at: 0,
            complaint: Complaint::new("reading the node for SNMP", shared.say),
        }
    }

    /// A view that is fresh enough, unless the node cannot be read.
    pub(super) fn view(&mut self, notifications: Tally) -> Option<Rc<View>> {
        if self.view.is_none() || clock::now() >= self.stale_at {
            let worked = clock::worked();
            let node = reading::whole(&self.shared.readings.latest());
            let node = self.complaint.check(node);
            self.view = node.map(|node| mibs::view(&node, notifications).into());
            let life = (clock::worked() - worked) * LIFE_PER_WORK;
            self.stale_at = clock::now() + life.max(LEAST_LIFE);
        }
        self.view.clone()
    }
}
