// SPDX-License-Identifier: GPL-2.0

//! What the ports and the LSPs of one network namespace share.

use core::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use knet::{Array, Device, Rcu, RcuCell, Result, SpinLock, Vec};
use proto::repair::uapi::{BUFFER_FRAMES, MAX_PORTS};
use proto::wire::mpls::{GAL, MAX_LABEL};

use crate::link::{Attached, Link};

const LABEL_WORDS: usize = (MAX_LABEL / u64::BITS) as usize + 1;

pub(crate) struct Common {
    /// A bit for each label whose frames the module must see.
    watched: Array<AtomicU64, LABEL_WORDS>,
    /// By slot. It is changed under RTNL.
    pub(crate) links: Vec<RcuCell<Link>>,
    /// The frames that all LSPs hold, and the most that they may.
    pub(crate) held: AtomicU32,
    pub(crate) buffer_frames: AtomicU32,
    /// The number of the last event. It is locked while one is sent, to keep them in order.
    pub(crate) events: SpinLock<u64>,
}

impl Common {
    pub(crate) fn new() -> Result<Self> {
        let common = Self {
            watched: Array::from_fn(|_| AtomicU64::new(0))?,
            links: Vec::from_fn(MAX_PORTS, |_| RcuCell::empty())?,
            held: AtomicU32::new(0),
            buffer_frames: AtomicU32::new(BUFFER_FRAMES),
            events: knet::spin_lock!(0, "mpls_repair_events")?,
        };
        common.watch(GAL, true);
        Ok(common)
    }

    #[inline(always)]
    pub(crate) fn is_watched(&self, label: u32) -> bool {
        let word = self.watched.get((label / u64::BITS) as usize);
        word.is_some_and(|word| word.load(Relaxed) >> (label % u64::BITS) & 1 == 1)
    }

    /// It writes only what changes, since every frame reads these words.
    pub(crate) fn watch(&self, label: u32, is_wanted: bool) {
        let word = self.watched.get((label / u64::BITS) as usize);
        let bit = 1 << (label % u64::BITS);
        match word.filter(|_| self.is_watched(label) != is_wanted) {
            Some(word) if is_wanted => _ = word.fetch_or(bit, Relaxed),
            Some(word) => _ = word.fetch_and(!bit, Relaxed),
            None => {}
        }
    }

    /// The room of an LSP that holds so many frames. Two processors may both take the last place.
    pub(crate) fn room_for(&self, held: u32) -> u32 {
        let others = self.held.load(Relaxed).saturating_sub(held);
        self.buffer_frames.load(Relaxed).saturating_sub(others)
    }

    pub(crate) fn link<'a>(&'a self, slot: usize, rcu: &'a Rcu) -> Option<&'a Attached> {
        self.links.get(slot)?.get(rcu)?.get(rcu)
    }

    /// A device that stands for the namespace.
    pub(crate) fn any_device<'a>(&'a self, rcu: &'a Rcu) -> Option<&'a Device> {
        (0..MAX_PORTS).find_map(|slot| Some(&*self.link(slot, rcu)?.dev))
    }
}
