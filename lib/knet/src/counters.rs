// SPDX-License-Identifier: GPL-2.0

//! Counters that cost no shared cache line.

use core::ptr::NonNull;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::code::ENOMEM;
use crate::{bindings, Result};

/// `N` wrapping counters, of which each CPU has its own copy. `N` is at most 4,096.
pub struct Counters<const N: usize> {
    /// Invariant: a per-CPU allocation of `N` words that this owns. It is not an address.
    words: NonNull<u64>,
}

// SAFETY: Every access is a per-CPU operation, which any CPU may make at any time.
unsafe impl<const N: usize> Send for Counters<N> {}
// SAFETY: As above.
unsafe impl<const N: usize> Sync for Counters<N> {}

impl<const N: usize> Counters<N> {
    /// Counters at zero. Sleeps.
    pub fn new() -> Result<Self> {
        const { assert!(N > 0 && N <= 4096) };
        // SAFETY: The size is within what the per-CPU allocator serves. It zeroes the memory.
        let words = unsafe { bindings::knet_percpu_alloc(N * size_of::<u64>()) };
        Ok(Self {
            words: NonNull::new(words.cast()).ok_or(ENOMEM)?,
        })
    }

    #[inline]
    fn word(&self, index: usize) -> *mut u64 {
        self.words.as_ptr().wrapping_add(index)
    }

    /// Adds to a counter, if there is one at `index`.
    #[inline]
    pub fn add(&self, index: usize, amount: u64) {
        if index < N {
            // SAFETY: The word is within the allocation.
            unsafe { bindings::knet_percpu_add(self.word(index), amount) }
        }
    }

    /// Counts a frame at `index`, and its bytes at the next, if there are counters there.
    #[inline]
    pub fn add_frame(&self, index: usize, bytes: u32) {
        if index < N - 1 {
            // SAFETY: Both words are within the allocation.
            unsafe { bindings::knet_percpu_count(self.word(index), bytes.into()) }
        }
    }

    /// A counter's total over all CPUs; 0 if there is none at `index`.
    #[inline]
    pub fn get(&self, index: usize) -> u64 {
        if index >= N {
            return 0;
        }
        // SAFETY: The word is within the allocation.
        unsafe { bindings::knet_percpu_sum(self.word(index)) }
    }
}

impl<const N: usize> Drop for Counters<N> {
    fn drop(&mut self) {
        // SAFETY: We own the allocation, and freeing it is allowed in any context.
        unsafe { bindings::knet_percpu_free(self.words.as_ptr()) }
    }
}

/// [`Counters`] whose totals are read many times a second. That reads only the CPUs that have
/// counted, since a machine may have hundreds that never will.
pub struct PolledCounters<const N: usize> {
    counters: Counters<N>,
    /// Each CPU that has counted has set the bit of its number, modulo the bits in a word.
    touched: AtomicUsize,
}

impl<const N: usize> PolledCounters<N> {
    /// Counters at zero. Sleeps.
    pub fn new() -> Result<Self> {
        Ok(Self {
            counters: Counters::new()?,
            touched: AtomicUsize::new(0),
        })
    }

    /// Adds to a counter, if there is one at `index`.
    #[inline]
    pub fn add(&self, index: usize, amount: u64) {
        if index < N {
            let word = self.counters.word(index);
            // SAFETY: The word is within the allocation, and the shim sets its bit atomically.
            unsafe { bindings::knet_percpu_touch(word, amount, self.touched.as_ptr()) }
        }
    }

    /// A counter's total over all CPUs; 0 if there is none at `index`.
    #[inline]
    pub fn get(&self, index: usize) -> u64 {
        if index >= N {
            return 0;
        }
        let (word, touched) = (self.counters.word(index), self.touched.load(Relaxed));
        // SAFETY: The word is within the allocation.
        unsafe { bindings::knet_percpu_sum_touched(word, touched) }
    }
}
