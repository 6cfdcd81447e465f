// SPDX-License-Identifier: GPL-2.0

//! A port of this node.

use knet::{Arc, Counters, LabelMap, Seat, SpinLock};
use proto::oam::pace::Ration;
use proto::repair::uapi::PortCounter;
use proto::repair::Section;

use crate::common::Common;
use crate::link::Link;
use crate::lsp::Lsp;
use crate::table::Table;

/// What the scheduler calls a port for.
#[derive(Clone, Copy)]
pub(crate) enum Task {
    /// Its section is due.
    Watch,
    /// Some of its LSPs have yet to hear of a change in its health.
    Tell,
}

pub(crate) struct State {
    pub(crate) section: Section,
    pub(crate) replies: Ration,
    /// The slot of the next LSP to be told, while there is one.
    pub(crate) untold: Option<usize>,
}

pub(crate) struct Port {
    pub(crate) common: Arc<Common>,
    pub(crate) table: Arc<Table>,
    pub(crate) link: Arc<Link>,
    /// The LSPs that leave here, by the label that the neighbour knows them by. Where two share a
    /// label, this has the later.
    pub(crate) senders: LabelMap<Lsp>,
    pub(crate) state: SpinLock<State>,
    pub(crate) counters: Counters<{ PortCounter::ALL.len() + 1 }>,
    pub(crate) seat: Seat<Self>,
}

impl Port {
    pub(crate) fn count(&self, counter: PortCounter) {
        self.counters.add(counter as usize, 1);
    }
}
