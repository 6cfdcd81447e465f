// SPDX-License-Identifier: GPL-2.0

//! Allocation that can fail. Whatever allocates here sleeps. Dropping a [`Vec`] may sleep too,
//! unless softirqs are off.

use core::mem;
use core::ops::{Deref, DerefMut};

use kernel::alloc::flags::{__GFP_NOWARN, GFP_KERNEL};
use kernel::alloc::KVVec;

pub use kernel::alloc::KBox as Box;
pub use kernel::sync::Arc;

use crate::Result;

/// Moves `value` into a new [`Arc`].
pub fn arc<T>(value: T) -> Result<Arc<T>> {
    Ok(Arc::new(value, GFP_KERNEL)?)
}

/// Moves `value` into a new [`Box`].
pub fn boxed<T>(value: T) -> Result<Box<T>> {
    Ok(Box::new(value, GFP_KERNEL)?)
}

/// A growable array, which may be large. It has the same methods on every kernel.
pub struct Vec<T>(KVVec<T>);

impl<T> Vec<T> {
    /// An empty array that has allocated nothing.
    pub const fn new() -> Self {
        Self(KVVec::new())
    }

    /// An empty array with room for `capacity` items.
    pub fn with_capacity(capacity: usize) -> Result<Self> {
        Ok(Self(KVVec::with_capacity(
            capacity,
            GFP_KERNEL | __GFP_NOWARN,
        )?))
    }

    /// An array of `len` items, each made from its index.
    pub fn from_fn(len: usize, mut item: impl FnMut(usize) -> T) -> Result<Self> {
        let mut vec = Self::with_capacity(len)?;
        for index in 0..len {
            vec.push(item(index))?;
        }
        Ok(vec)
    }

    /// Appends an item. Within the capacity this neither sleeps nor fails.
    pub fn push(&mut self, item: T) -> Result {
        Ok(self.0.push(item, GFP_KERNEL | __GFP_NOWARN)?)
    }

    /// Removes the last item.
    pub fn pop(&mut self) -> Option<T> {
        let last = self.len().checked_sub(1)?;
        let (items, _, capacity) = mem::take(self).0.into_raw_parts();
        // SAFETY: The parts are those of a vector with `last + 1` items. The last is moved out
        // here, and the vector that is rebuilt owns only the others.
        unsafe {
            self.0 = KVVec::from_raw_parts(items, last, capacity);
            Some(items.add(last).read())
        }
    }

    /// Removes the item at `index`, and keeps the order of the others.
    pub fn remove(&mut self, index: usize) -> Option<T> {
        let tail = self.get_mut(index..).filter(|tail| !tail.is_empty())?;
        for at in 1..tail.len() {
            tail.swap(at - 1, at);
        }
        self.pop()
    }

    /// Drops the items beyond the first `len`, and keeps the capacity.
    pub fn truncate(&mut self, len: usize) {
        while self.len() > len {
            self.pop();
        }
    }
}

// The items are on the heap, and nothing here pins them.
impl<T> Unpin for Vec<T> {}

impl<T> Default for Vec<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Deref for Vec<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> DerefMut for Vec<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

/// `N` items on the heap, which may be many. An index that cannot reach `N` costs no check.
pub struct Array<T, const N: usize>(Vec<T>);

impl<T, const N: usize> Array<T, N> {
    /// An array whose items are each made from their index.
    pub fn from_fn(item: impl FnMut(usize) -> T) -> Result<Self> {
        Vec::from_fn(N, item).map(Self)
    }
}

impl<T, const N: usize> Deref for Array<T, N> {
    type Target = [T; N];

    #[inline]
    fn deref(&self) -> &[T; N] {
        // SAFETY: The vector was made with `N` items, and nothing can change its length.
        unsafe { &*self.0.as_ptr().cast() }
    }
}
