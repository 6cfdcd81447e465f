// SPDX-License-Identifier: GPL-2.0

//! Reading without a lock.

use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ptr;
use core::sync::atomic::{AtomicPtr, Ordering};

use crate::{bindings, Arc};

/// Proof of an RCU read-side critical section, in which nothing may sleep.
///
/// Invariant: softirqs are off on this CPU while it exists. That is how a [`Retired`] can tell,
/// on every kind of kernel, that its own task may still be reading.
pub struct Rcu(PhantomData<*mut ()>);

impl Rcu {
    /// Begins a section.
    #[inline]
    pub fn lock() -> Self {
        // SAFETY: Interrupts are on, as for every function of this crate.
        unsafe { bindings::knet_rcu_lock() };
        Self(PhantomData)
    }

    /// The proof, for a callback that the kernel makes within a section.
    ///
    /// # Safety
    ///
    /// The caller has softirqs off, which is a section too, for as long as the result lives.
    #[inline]
    pub(crate) unsafe fn held() -> ManuallyDrop<Self> {
        ManuallyDrop::new(Self(PhantomData))
    }
}

impl Drop for Rcu {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: Only `lock` makes a value that is dropped, and it cannot leave its context.
        unsafe { bindings::knet_rcu_unlock() }
    }
}

/// An optional [`Arc`] that readers follow without a lock or a reference count.
pub struct RcuCell<T>(
    /// Invariant: null, or from `Arc::into_raw` with a reference that the cell owns.
    AtomicPtr<T>,
    PhantomData<Arc<T>>,
);

impl<T> RcuCell<T> {
    /// A cell with nothing in it.
    pub const fn empty() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()), PhantomData)
    }

    /// A cell with `value` in it.
    pub fn new(value: Arc<T>) -> Self {
        Self(AtomicPtr::new(Arc::into_raw(value).cast_mut()), PhantomData)
    }

    /// The present value.
    #[inline]
    pub fn get<'a>(&'a self, _: &'a Rcu) -> Option<&'a T> {
        // SAFETY: The cell's reference outlives this borrow of the cell or, if the value is
        // replaced, passes to a `Retired`, which never lets go of it while this section lasts.
        unsafe { self.0.load(Ordering::Acquire).as_ref() }
    }

    /// A reference of the caller's own to the present value.
    pub fn get_arc(&self) -> Option<Arc<T>> {
        self.share(&Rcu::lock())
    }

    /// The same, within a section.
    #[inline]
    pub fn share(&self, _: &Rcu) -> Option<Arc<T>> {
        let value = self.0.load(Ordering::Acquire);
        // SAFETY: The pointer is from `into_raw`, and as in `get` the cell's reference lasts out the
        // section. That reference is only borrowed here.
        (!value.is_null()).then(|| Arc::clone(&ManuallyDrop::new(unsafe { Arc::from_raw(value) })))
    }

    /// Puts another value in. This doesn't sleep, but dropping the result does.
    #[must_use = "dropping this sleeps; do so outside spin locks and RCU sections"]
    pub fn replace(&self, value: Option<Arc<T>>) -> Retired<T> {
        let new = value.map_or(ptr::null(), Arc::into_raw);
        let old = self.0.swap(new.cast_mut(), Ordering::AcqRel);
        Retired {
            // SAFETY: The swap passed the cell's reference to us.
            value: (!old.is_null()).then(|| unsafe { Arc::from_raw(old) }),
            // SAFETY: It may be called in any context.
            cookie: unsafe { bindings::knet_rcu_cookie() },
        }
    }
}

impl<T> Default for RcuCell<T> {
    fn default() -> Self {
        Self::empty()
    }
}

impl<T> Drop for RcuCell<T> {
    fn drop(&mut self) {
        let value = *self.0.get_mut();
        if !value.is_null() {
            // SAFETY: The cell owns this reference, and readers borrow the cell, so none is left.
            drop(unsafe { Arc::from_raw(value) });
        }
    }
}

/// What was in an [`RcuCell`]. Dropping it sleeps until the last reader has finished with it; those
/// retired before one wait began don't wait again, and an empty one never does.
///
/// A task cannot wait for a section that it is in itself. So dropping this while an [`Rcu`] exists,
/// or under a spin lock, frees nothing: the value is leaked, and the kernel logs a warning.
pub struct Retired<T> {
    value: Option<Arc<T>>,
    cookie: usize,
}

impl<T> Retired<T> {
    /// The value that was replaced.
    pub fn get(&self) -> Option<&Arc<T>> {
        self.value.as_ref()
    }
}

impl<T> Drop for Retired<T> {
    fn drop(&mut self) {
        // SAFETY: The cookie is from `knet_rcu_cookie`.
        if self.value.is_some() && !unsafe { bindings::knet_rcu_wait(self.cookie) } {
            core::mem::forget(self.value.take());
        }
    }
}
