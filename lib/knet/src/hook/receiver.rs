// SPDX-License-Identifier: GPL-2.0

//! A device's receive handler.

use kernel::ffi::{c_int, c_void};

use crate::{bindings, field, Device, DeviceRef, Result, Rtnl};

/// Control flow integrity (kCFI) checks a callback's type by name, so this has the kernel's name.
#[allow(non_camel_case_types)]
#[repr(C)]
pub(super) enum rx_handler_result {
    Consumed = 0,
    Pass = 3,
}

type Function = unsafe extern "C" fn(*mut *mut bindings::sk_buff) -> rx_handler_result;

#[allow(improper_ctypes)]
extern "C" {
    fn netdev_rx_handler_register(
        dev: *mut bindings::net_device,
        function: Function,
        data: *const c_void,
    ) -> c_int;
    fn netdev_rx_handler_unregister(dev: *mut bindings::net_device);
}

/// Invariant: the device's handler is ours.
pub(super) struct Registered(DeviceRef);

impl Registered {
    /// Gives `None` if the device has a handler already, or takes none.
    ///
    /// # Safety
    ///
    /// `function` may be called, and find `data`, until the result is dropped.
    pub(super) unsafe fn new(
        dev: &Device,
        function: Function,
        data: *const c_void,
        rtnl: &Rtnl,
    ) -> Result<Option<Self>> {
        dev.require_registered(rtnl)?;
        // SAFETY: The device is valid, RTNL is held, and the caller vouches for the rest.
        let status = unsafe { netdev_rx_handler_register(dev.raw(), function, data) };
        Ok((status == 0).then(|| Self(dev.hold())))
    }
}

impl Drop for Registered {
    fn drop(&mut self) {
        // SAFETY: The handler is ours, and nobody else changes it. This waits for running calls.
        unsafe { netdev_rx_handler_unregister(self.0.raw()) }
    }
}

/// What the handler of a frame's device was registered with.
///
/// # Safety
///
/// The caller is that handler, and has been given `skb`.
#[inline(always)]
pub(super) unsafe fn data(skb: *mut bindings::sk_buff) -> *const c_void {
    // SAFETY: The buffer and its device are valid. The kernel sets the data before the handler, and
    // clears it only a grace period after the handler.
    unsafe { (**field!(skb, knet_sk_buff_dev: *mut bindings::net_device)).rx_handler_data }
}
