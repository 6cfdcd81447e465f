// SPDX-License-Identifier: GPL-2.0

//! The managed LSPs, found by their keys without a lock.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicU16, AtomicU32};

use knet::{Arc, Rcu, RcuCell, Result, Retired, Rtnl, Vec};
use proto::balance::frame::Outline;
use proto::balance::key::Key;
use proto::balance::uapi::MAX_LSPS;

use crate::lsp::Lsp;

const BUCKET_BITS: u32 = 12;
/// Ends a chain. No slot has this number.
const END: u16 = u16::MAX;

/// Bit N is set if some key has had N labels.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Depths(pub(crate) u32);

struct Slot {
    lsp: RcuCell<Lsp>,
    /// The next slot in the same bucket. It outlasts the LSP, for readers that are on their way.
    next: AtomicU16,
}

/// A hash table whose chains are made of slot numbers, which are those of the policy's table.
pub(crate) struct Table {
    buckets: Vec<AtomicU16>,
    slots: Vec<Slot>,
    /// Its [`Depths`].
    depths: AtomicU32,
    /// Whether some service has taken frames that do not have exactly its tags.
    has_catch_all: AtomicBool,
    /// Changes with the table, so that a dump can tell.
    generation: AtomicU32,
}

impl Table {
    pub(crate) fn new() -> Result<Self> {
        Ok(Self {
            buckets: Vec::from_fn(1 << BUCKET_BITS, |_| AtomicU16::new(END))?,
            slots: Vec::from_fn(MAX_LSPS, |_| Slot {
                lsp: RcuCell::empty(),
                next: AtomicU16::new(END),
            })?,
            depths: AtomicU32::new(0),
            has_catch_all: AtomicBool::new(false),
            generation: AtomicU32::new(0),
        })
    }

    #[inline]
    pub(crate) fn get<'a>(&'a self, slot: usize, rcu: &'a Rcu) -> Option<&'a Lsp> {
        self.slots.get(slot)?.lsp.get(rcu)
    }

    #[inline]
    pub(crate) fn share(&self, slot: usize, rcu: &Rcu) -> Option<Arc<Lsp>> {
        self.slots.get(slot)?.lsp.share(rcu)
    }

    /// The LSP with exactly this key.
    #[inline(always)]
    pub(crate) fn exact<'a>(&'a self, key: Key, rcu: &'a Rcu) -> Option<&'a Lsp> {
        let (mut link, slots) = (self.buckets.get(key.place(BUCKET_BITS))?, &*self.slots);
        loop {
            let slot = slots.get(usize::from(link.load(Acquire)))?;
            match slot.lsp.get(rcu) {
                Some(lsp) if lsp.key == key => return Some(lsp),
                _ => link = &slot.next,
            }
        }
    }

    #[inline(always)]
    pub(crate) fn depths(&self) -> Depths {
        Depths(self.depths.load(Relaxed))
    }

    /// The LSP that has the most of a frame's labels, and how many that is.
    #[inline(always)]
    pub(crate) fn find<'a>(
        &'a self,
        outline: &Outline,
        Depths(depths): Depths,
        rcu: &'a Rcu,
    ) -> Option<(&'a Lsp, usize)> {
        let key = outline.key?;
        for labels in (0..outline.labels + 1).rev() {
            if depths >> labels & 1 == 1 {
                if let Some(lsp) = self.exact(key.shortened(labels), rcu) {
                    return Some((lsp, labels));
                }
            }
        }
        None
    }

    /// The VLAN of a frame without labels, or for one without a VLAN the whole port.
    #[inline(always)]
    pub(crate) fn find_unlabelled<'a>(
        &'a self,
        outline: &Outline,
        Depths(depths): Depths,
        rcu: &'a Rcu,
    ) -> Option<&'a Lsp> {
        let key = outline.key.filter(|_| depths & 1 == 1)?;
        self.exact(
            if key == Key::default() {
                Key::PORT
            } else {
                key
            },
            rcu,
        )
    }

    /// The service that a frame belongs to, and whether a control message in the frame could be
    /// that service's own. A frame that no LSP has belongs to its outer VLAN, if that declares
    /// another route, or else to the whole port.
    #[inline(always)]
    pub(crate) fn service_of<'a>(
        &'a self,
        outline: &Outline,
        rcu: &'a Rcu,
    ) -> Option<(&'a Lsp, bool)> {
        if let Some((lsp, labels)) = self.find(outline, self.depths(), rcu) {
            return Some((lsp, outline.is_oam_of(labels)));
        }
        if !self.has_catch_all.load(Relaxed) {
            return None;
        }
        let outer = (outline.key).and_then(|key| self.exact(key.outer_vlan(), rcu));
        match outer.filter(|lsp| lsp.declared().other_route) {
            Some(lsp) => Some((lsp, false)),
            None => Some((
                self.exact(Key::PORT, rcu)?,
                outline.key == Some(Key::default()),
            )),
        }
    }

    /// The slot of the LSP called `name`.
    pub(crate) fn named(&self, name: &str, _: &Rtnl) -> Option<usize> {
        let rcu = Rcu::lock();
        let has_name = |slot: &Slot| slot.lsp.get(&rcu).is_some_and(|lsp| *lsp.name == *name);
        self.slots.iter().position(has_name)
    }

    pub(crate) fn generation(&self) -> u32 {
        self.generation.load(Relaxed)
    }

    /// Fills a slot that is empty, and whose last LSP's [`Retired`] has been dropped.
    pub(crate) fn insert(&self, slot: usize, lsp: Arc<Lsp>, _: &Rtnl) {
        let key = lsp.key;
        let catches_all = key == Key::PORT || lsp.declared().other_route;
        let bucket = self.buckets.get(key.place(BUCKET_BITS));
        let (Some(bucket), Some(place)) = (bucket, self.slots.get(slot)) else {
            return;
        };
        place.next.store(bucket.load(Relaxed), Relaxed);
        // It held nothing, so this doesn't sleep.
        drop(place.lsp.replace(Some(lsp)));
        bucket.store(slot as u16, Release);
        self.has_catch_all.fetch_or(catches_all, Relaxed);
        self.depths.fetch_or(1 << key.labels().count(), Relaxed);
        self.generation.fetch_add(1, Relaxed);
    }

    /// Empties a slot. Drop the result before RTNL, so that no reader is left in the slot when it
    /// joins another chain.
    pub(crate) fn remove(&self, slot: usize, _: &Rtnl) -> Option<Retired<Lsp>> {
        let place = self.slots.get(slot)?;
        let key = place.lsp.get(&Rcu::lock())?.key;
        let mut link = self.buckets.get(key.place(BUCKET_BITS))?;
        while usize::from(link.load(Relaxed)) != slot {
            link = &self.slots.get(usize::from(link.load(Relaxed)))?.next;
        }
        link.store(place.next.load(Relaxed), Release);
        self.generation.fetch_add(1, Relaxed);
        Some(place.lsp.replace(None))
    }
}
