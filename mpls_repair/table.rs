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
