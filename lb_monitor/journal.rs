// SPDX-License-Identifier: GPL-2.0

//! The events that have yet to be told.
//!
//! One decision can move a thousand LSPs, and a console can be slow. Neither may hold up a gate.

use knet::{Arc, EventRing, Result};
use proto::balance::uapi::{Tree, MAX_LSPS};
use proto::balance::{Event, Subject};

use crate::lsp::Lsp;

/// Room for every LSP to be gated and to leave before anything is told.
pub(crate) const ROOM: usize = 2 * MAX_LSPS + 64;

/// An event, with what it needs once its LSP may have gone.
pub(crate) struct Entry {
    pub(crate) event: Event,
    pub(crate) sequence: u64,
    /// The sequence number of the decision that it belongs to.
    pub(crate) decision: Option<u64>,
    pub(crate) lsp: Option<Arc<Lsp>>,
    pub(crate) tree: Tree,
}

impl Entry {
    pub(crate) fn reason(&self) -> &'static str {
        self.event.reason.map_or("none", |reason| reason.name())
    }

    pub(crate) fn name(&self) -> &str {
        self.lsp.as_ref().map_or("", |lsp| &lsp.name)
    }
}

pub(crate) struct Journal {
    pub(crate) ring: EventRing<Entry>,
    /// The sequence number of the latest decision.
    decision: u64,
    /// The state of the qdisc tree.
    pub(crate) tree: Tree,
}

impl Journal {
    pub(crate) fn new() -> Result<Self> {
        Ok(Self {
            ring: EventRing::new(ROOM)?,
            decision: 0,
            tree: Tree::Ok,
        })
    }

    /// Numbers an event, shows it to `at_once`, and says whether there was room to keep it.
    #[inline(always)]
    pub(crate) fn record(
        &mut self,
        event: &Event,
        lsp: Option<Arc<Lsp>>,
        at_once: impl FnOnce(&Entry),
    ) -> bool {
        let make = |sequence| {
            let chosen = match event.subject {
                Subject::Link => false,
                Subject::Set { .. } => {
                    self.decision = sequence;
                    true
                }
                Subject::Lsp { chosen, .. } => chosen,
            };
            Entry {
                event: *event,
                sequence,
                decision: chosen.then_some(self.decision),
                lsp,
                tree: self.tree,
            }
        };
        self.ring.push_and_show(make, at_once)
    }
}
