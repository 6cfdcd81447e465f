// SPDX-License-Identifier: GPL-2.0

//! The incoming labels of one port, found without a lock.

use knet::code::EINVAL;
use knet::{arc, Arc, Rcu, RcuCell, Result, Retired, Vec};
use proto::endpoint::status::Path;
use proto::wire::mpls::MAX_LABEL;

use crate::group::Group;

/// A label's low bits choose its place in a leaf, and the others the leaf.
const LEAF_BITS: u32 = 10;
const LEAF_LEN: usize = 1 << LEAF_BITS;

/// What an incoming label stands for.
pub(crate) struct Binding {
    pub(crate) group: Arc<Group>,
    pub(crate) path: Path,
}

type Leaf = Vec<RcuCell<Binding>>;

/// It is changed under RTNL.
pub(crate) struct Labels {
    leaves: Vec<RcuCell<Leaf>>,
}

impl Labels {
    pub(crate) fn new() -> Result<Self> {
        let leaves = Vec::from_fn((MAX_LABEL >> LEAF_BITS) as usize + 1, |_| RcuCell::empty())?;
        Ok(Self { leaves })
    }

    #[inline]
    fn cell<'a>(&'a self, label: u32, rcu: &'a Rcu) -> Option<&'a RcuCell<Binding>> {
        let leaf = self.leaves.get((label >> LEAF_BITS) as usize)?.get(rcu)?;
        leaf.get(label as usize % LEAF_LEN)
    }

    #[inline]
    pub(crate) fn binding<'a>(&'a self, label: u32, rcu: &'a Rcu) -> Option<&'a Binding> {
        self.cell(label, rcu)?.get(rcu)
    }

    /// Makes room for a label, so that [`Labels::bind`] can't fail. Sleeps.
    pub(crate) fn reserve(&self, label: u32) -> Result {
        let place = self.leaves.get((label >> LEAF_BITS) as usize);
        let place = place.ok_or(EINVAL)?;
        if place.get_arc().is_none() {
            let leaf = arc(Vec::from_fn(LEAF_LEN, |_| RcuCell::empty())?)?;
            drop(place.replace(Some(leaf)));
        }
        Ok(())
    }

    /// Gives a reserved label another meaning, or none.
    pub(crate) fn bind(&self, label: u32, to: Option<Arc<Binding>>) -> Option<Retired<Binding>> {
        Some(self.cell(label, &Rcu::lock())?.replace(to))
    }
}
