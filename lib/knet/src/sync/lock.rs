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

/// The backend that takes a `spinlock_t` as `spin_lock_bh` does, with softirqs off on this CPU.
pub struct BottomHalves;

// SAFETY: The kernel's spin lock has one holder at a time, and `relock` is left to call `lock`.
unsafe impl Backend for BottomHalves {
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
        unsafe { bindings::knet_spin_lock(lock.cast()) }
    }

    #[inline]
    unsafe fn unlock(lock: *mut Self::State, (): &()) {
        // SAFETY: The caller holds the lock, and took it here, since a guard is not `Send`.
        unsafe { bindings::knet_spin_unlock(lock.cast()) }
    }

    #[cfg(backend_has_try_lock)]
    unsafe fn try_lock(lock: *mut Self::State) -> Option<()> {
        // SAFETY: The caller promises an initialised lock.
        unsafe { bindings::knet_spin_try_lock(lock.cast()) }.then_some(())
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

/// Makes a [`Mutex`] that lockdep knows by that name: `mutex!(state, "registry")?`. Sleeps.
#[macro_export]
macro_rules! mutex {
    ($value:expr, $name:literal) => {
        $crate::pin_lock(kernel::new_mutex!($value, $name))
    };
}
