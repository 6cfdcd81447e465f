// SPDX-License-Identifier: GPL-2.0

//! Which slots of a node's table are free.

use knet::{Result, Vec};
use proto::repair::uapi::MAX_LSPS;

const BITS: usize = u64::BITS as usize;
const _: () = assert!(MAX_LSPS % BITS == 0);

/// A bit for each slot, so that a search reads 128 words at most.
pub(crate) struct Vacancies(Vec<u64>);

impl Vacancies {
    pub(crate) fn new() -> Result<Self> {
        Vec::from_fn(MAX_LSPS / BITS, |_| u64::MAX).map(Self)
    }

    /// The lowest, which keeps the table short.
    pub(crate) fn first(&self) -> Option<usize> {
        let (at, word) = self.0.iter().enumerate().find(|(_, &word)| word != 0)?;
        Some(at * BITS + word.trailing_zeros() as usize)
    }

    pub(crate) fn set(&mut self, slot: usize, is_free: bool) {
        let (word, bit) = (&mut self.0[slot / BITS], 1 << (slot % BITS));
        *word = if is_free { *word | bit } else { *word & !bit };
    }
}
