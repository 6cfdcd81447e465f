// SPDX-License-Identifier: GPL-2.0

//! What a device of ours keeps in its private area, and how the device and that state go.

use super::Link;
use crate::sysfs::Group;
use crate::{bindings, Arc, Box, DeviceRef, Rtnl};

/// What a device owns, from just before it is registered until it is freed.
pub(super) struct Private<T: Link> {
    pub(super) state: Arc<T>,
    pub(super) lower: Option<DeviceRef>,
    /// Used only under RTNL.
    pub(super) active: core::cell::Cell<Option<T::Active>>,
    /// The MTU that was last asked for, to which the device returns when its lower one has room
    /// again. Used only under RTNL.
    pub(super) wanted_mtu: core::cell::Cell<u32>,
    pub(super) _files: Group<T>,
}

/// The device's private area. The kernel zeroes it, which makes it `None`.
pub(super) type Slot<T> = Option<core::ptr::NonNull<Private<T>>>;

/// Where a device of `T`'s kind has its slot, as `netdev_priv` finds it.
#[inline]
pub(super) fn slot<T: Link>(dev: *const bindings::net_device) -> *mut Slot<T> {
    dev.cast_mut()
        .wrapping_byte_add(bindings::KNET_DEV_PRIV)
        .cast()
}

impl<T: Link> Private<T> {
    /// # Safety
    ///
    /// `dev` is a device of `T`'s kind whose destructor doesn't run during `'a`.
    #[inline]
    pub(super) unsafe fn of<'a>(dev: *const bindings::net_device) -> Option<&'a Self> {
        // SAFETY: The slot is filled before anyone else knows the device, and emptied only by the
        // destructor.
        unsafe { (*slot::<T>(dev)).map(|private| private.as_ref()) }
    }
}

/// # Safety
///
/// The caller holds RTNL, `dev` is a registered device of `T`'s kind, and `batch` is null or a list
/// of devices that are about to be unregistered.
pub(super) unsafe extern "C" fn dellink<T: Link>(
    dev: *mut bindings::net_device,
    batch: *mut bindings::list_head,
) {
    // SAFETY: The caller vouches for both.
    let (private, rtnl) = unsafe { (Private::<T>::of(dev), Rtnl::held()) };
    if let Some((private, mut active)) = private.and_then(|it| Some((it, it.active.take()?))) {
        private.state.withdraw(&mut active, &rtnl);
        private.active.set(Some(active));
    }
    // SAFETY: The caller vouches for all.
    unsafe {
        if let Some(lower) = private.and_then(|private| private.lower.as_ref()) {
            if bindings::netdev_has_upper_dev(lower.raw(), dev) {
                bindings::netdev_upper_dev_unlink(lower.raw(), dev);
            }
        }
        bindings::unregister_netdevice_queue(dev, batch);
    }
}

/// # Safety
///
/// `dev` is a device of `T`'s kind that nothing else can reach any more, or yet.
pub(super) unsafe extern "C" fn destroy<T: Link>(dev: *mut bindings::net_device) {
    // SAFETY: Nothing borrows from the slot, and a pointer in it came from `Box::into_raw`.
    unsafe {
        if let Some(private) = (*slot::<T>(dev)).take() {
            drop(Box::from_raw(private.as_ptr()));
        }
    }
}
