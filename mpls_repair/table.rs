// SPDX-License-Identifier: GPL-2.0

//! The LSPs of one network namespace, which frames and timers find without a lock.

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use knet::{LabelMap, Rcu, RcuCell, Result, Vec};
use proto::repair::uapi::MAX_LSPS;

use crate::lsp::Lsp;

/// It is changed under RTNL.
pub(crate) struct Table {
    /// By each of their incoming labels.
    pub(crate) by_label: LabelMap<Lsp>,
    pub(crate) slots: Vec<RcuCell<Lsp>>,
    /// No slot from this one on has been used.
    pub(crate) end: AtomicUsize,
}

impl Table {
    pub(crate) fn new() -> Result<Self> {
        Ok(Self {
            by_label: LabelMap::new()?,
            slots: Vec::from_fn(MAX_LSPS, |_| RcuCell::empty())?,
            end: AtomicUsize::new(0),
        })
    }

    /// The LSP with this `label_in`.
    pub(crate) fn get<'a>(&'a self, label_in: u32, rcu: &'a Rcu) -> Option<&'a Lsp> {
        (self.by_label.binding(label_in, rcu)).filter(|lsp| lsp.config.label_in == label_in)
    }

    /// The other direction of an LSP.
    pub(crate) fn reverse<'a>(&'a self, lsp: &Lsp, rcu: &'a Rcu) -> Option<&'a Lsp> {
        let other = self.by_label.binding(lsp.config.reverse_label_in, rcu);
        other.filter(|other| other.config.is_reverse_of(&lsp.config))
    }

    /// Each LSP from the slot `first` on, with its slot.
    pub(crate) fn from<'a>(
        &'a self,
        first: usize,
        rcu: &'a Rcu,
    ) -> impl Iterator<Item = (usize, &'a Lsp)> {
        let slots = self
            .slots
            .get(first..self.end.load(Relaxed))
            .unwrap_or_default();
        (first..)
            .zip(slots)
            .filter_map(|(slot, cell)| Some((slot, cell.get(rcu)?)))
    }
}
