// SPDX-License-Identifier: GPL-2.0

//! The locks of `kernel::sync`, and the backend for bottom halves that it lacks.
//!
//! Such a lock must not move. Each is pinned in a box of its own, so the state around it is an
//! ordinary value, and the modules need none of the pinning macros, which differ between kernels.

use core::pin::Pin;

use kernel::alloc::flags::GFP_KERNEL;
use kernel::prelude::{InPlaceInit, PinInit};
use kernel::sync::lock::spinlock::SpinLockBackend;
use kernel::sync::lock::{Backend, Guard, Lock};

use super::rcu::Rcu;
use crate::code::ENOMEM;
use crate::{bindings, Box, Result};

/// A sleeping lock. Make one with [`mutex!`](crate::mutex).
pub type Mutex<T> = Pin<Box<kernel::sync::Mutex<T>>>;

/// A spin lock that process context and softirqs can share. Make one with
/// [`spin_lock!`](crate::spin_lock).
///
/// Send no frame while holding one, since sending can come back into the module's own hooks.
pub type SpinLock<T> = Pin<Box<Lock<T, BottomHalves>>>;

/// A held [`SpinLock`].
pub type SpinLockGuard<'a, T> = Guard<'a, T, BottomHalves>;

/// A [`SpinLock`] for those who have an [`Rcu`], and so have softirqs off already. That makes it
/// much cheaper to take. Make one with [`section_lock!`](crate::section_lock).
pub struct SectionLock<T>(Pin<Box<Lock<T, Spin<false>>>>);

/// A held [`SectionLock`].
pub type SectionGuard<'a, T> = Guard<'a, T, Spin<false>>;

impl<T> SectionLock<T> {
    #[doc(hidden)]
    pub fn new(lock: impl PinInit<Lock<T, Spin<false>>>) -> Result<Self> {
        pin_lock(lock).map(Self)
    }

    /// Takes the lock, for no longer than the section lasts.
    #[inline(always)]
    pub fn lock<'a>(&'a self, _: &'a Rcu) -> SectionGuard<'a, T> {
        self.0.lock()
    }
}

/// The backend that takes a `spinlock_t` as `spin_lock_bh` does, with softirqs off on this CPU.
pub type BottomHalves = Spin<true>;

/// The backend of a `spinlock_t`, which also turns softirqs off if `MASKS`. Otherwise it does what
/// the kernel crate's does, with one call less.
pub struct Spin<const MASKS: bool>;

// SAFETY: The kernel's spin lock has one holder at a time, and `relock` is left to call `lock`.
unsafe impl<const MASKS: bool> Backend for Spin<MASKS> {
    type State = <SpinLockBackend as Backend>::State;
    type GuardState = ();

    unsafe fn init(
        lock: *mut Self::State,
        name: *const kernel::ffi::c_char,
        key: *mut kernel::bindings::lock_class_key,
    ) {
        // SAFETY: The state is that backend's, and our caller has made the same promises.
        unsafe { SpinLockBackend::init(lock, name, key) }
    }

    #[inline]
    unsafe fn lock(lock: *mut Self::State) {
        // SAFETY: The caller promises an initialised lock. Both bindings describe one C type.
        unsafe {
            match MASKS {
                true => bindings::knet_spin_lock(lock.cast()),
                false => bindings::knet_spin_lock_plain(lock.cast()),
            }
        }
    }

    #[inline]
    unsafe fn unlock(lock: *mut Self::State, (): &()) {
        // SAFETY: The caller holds the lock, and took it here, since a guard is not `Send`.
        unsafe {
            match MASKS {
                true => bindings::knet_spin_unlock(lock.cast()),
                false => bindings::knet_spin_unlock_plain(lock.cast()),
            }
        }
    }

    #[cfg(backend_has_try_lock)]
    unsafe fn try_lock(lock: *mut Self::State) -> Option<()> {
        // SAFETY: The caller promises an initialised lock.
        unsafe {
            match MASKS {
                true => bindings::knet_spin_try_lock(lock.cast()),
                false => bindings::knet_spin_try_lock_plain(lock.cast()),
            }
        }
        .then_some(())
    }

    /// Every guard that is made calls this, and without lockdep the kernel's would check nothing.
    #[cfg(backend_has_assert_is_held)]
    #[inline]
    unsafe fn assert_is_held(lock: *mut Self::State) {
        if cfg!(CONFIG_LOCKDEP) {
            // SAFETY: The state is that backend's, and the caller promises that it is initialised.
            unsafe { SpinLockBackend::assert_is_held(lock) }
        }
    }
}

#[doc(hidden)]
pub fn pin_lock<L>(lock: impl PinInit<L>) -> Result<Pin<Box<L>>> {
    Box::pin_init(lock, GFP_KERNEL).map_err(|_| ENOMEM)
}

/// Makes a [`SpinLock`] that lockdep knows by that name: `spin_lock!(state, "radio")?`. Sleeps.
#[macro_export]
macro_rules! spin_lock {
    ($value:expr, $name:literal) => {
        $crate::pin_lock(kernel::sync::lock::Lock::<_, $crate::BottomHalves>::new(
            $value,
            kernel::c_str!($name),
            kernel::static_lock_class!(),
        ))
    };
}

/// Makes a [`SectionLock`] that lockdep knows by that name. Sleeps.
#[macro_export]
macro_rules! section_lock {
    ($value:expr, $name:literal) => {
        $crate::SectionLock::new(kernel::sync::lock::Lock::new(
            $value,
            kernel::c_str!($name),
            kernel::static_lock_class!(),
        ))
    };
}

/// Makes a [`Mutex`] that lockdep knows by that name: `mutex!(state, "registry")?`. Sleeps.
#[macro_export]
macro_rules! mutex {
    ($value:expr, $name:literal) => {
        $crate::pin_lock(kernel::new_mutex!($value, $name))
    };
}
