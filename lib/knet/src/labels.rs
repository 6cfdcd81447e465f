// SPDX-License-Identifier: GPL-2.0

//! Finding what a label stands for, without a lock.

use proto::wire::mpls::MAX_LABEL;

use crate::code::EINVAL;
use crate::{arc, Arc, Rcu, RcuCell, Result, Retired, Vec};

/// A label's low bits choose its place in a leaf, and the others the leaf.
const LEAF_BITS: u32 = 10;
const LEAF_LEN: usize = 1 << LEAF_BITS;

type Leaf<T> = Vec<RcuCell<T>>;

/// A value for some of the MPLS labels. Only one task at a time may change it.
pub struct LabelMap<T> {
    leaves: Vec<RcuCell<Leaf<T>>>,
}

impl<T> LabelMap<T> {
    /// An empty map. Sleeps.
    pub fn new() -> Result<Self> {
        let leaves = Vec::from_fn((MAX_LABEL >> LEAF_BITS) as usize + 1, |_| RcuCell::empty())?;
        Ok(Self { leaves })
    }

    #[inline]
    fn cell<'a>(&'a self, label: u32, rcu: &'a Rcu) -> Option<&'a RcuCell<T>> {
        let leaf = self.leaves.get((label >> LEAF_BITS) as usize)?.get(rcu)?;
        leaf.get(label as usize % LEAF_LEN)
    }

    /// What a label stands for.
    #[inline]
    pub fn binding<'a>(&'a self, label: u32, rcu: &'a Rcu) -> Option<&'a T> {
        self.cell(label, rcu)?.get(rcu)
    }

    /// Makes room for a label, so that [`LabelMap::bind`] can't fail. Sleeps.
    pub fn reserve(&self, label: u32) -> Result {
        let place = self.leaves.get((label >> LEAF_BITS) as usize);
        let place = place.ok_or(EINVAL)?;
        if place.get_arc().is_none() {
            let leaf = arc(Vec::from_fn(LEAF_LEN, |_| RcuCell::empty())?)?;
            drop(place.replace(Some(leaf)));
        }
        Ok(())
    }

    /// Gives a reserved label another meaning, or none.
    pub fn bind(&self, label: u32, to: Option<Arc<T>>) -> Option<Retired<T>> {
        Some(self.cell(label, &Rcu::lock())?.replace(to))
    }
}
