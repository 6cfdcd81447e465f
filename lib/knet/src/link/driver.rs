// SPDX-License-Identifier: GPL-2.0

//! What a module provides for a kind of device, and what it is given.

use core::ffi::CStr;

use crate::sysfs::Files;
use crate::{Arc, Device, Rcu, Result, Rtnl, Skb};

/// The state of one device of a kind.
///
/// The device has no queue, and takes scattered frames and those whose checksum is still to be
/// filled in, which the device that finally sends them deals with. It is given no aggregate.
pub trait Link: Files + Sized {
    /// The kind, as `ip link` names it.
    const KIND: &'static CStr;

    /// `Some` if each device stands on a lower one, named with `link`, and adds at most that many
    /// bytes to a frame. Its MTU, carrier, address, offloads and removal then follow the lower's, as
    /// a VLAN device's do. A lower device takes one of each kind.
    const STACKED: Option<u16>;

    /// The headroom that `transmit` would like, beyond what a lower device asks for.
    const HEADROOM: u16;

    /// What all devices of the kind share.
    type Shared: Send + Sync;

    /// What must go when the device does: guards, and every reference to the device itself.
    type Active: Send;

    /// Makes the state of a device that is about to be registered.
    fn create(shared: &Arc<Self::Shared>, lower: Option<&Device>) -> Result<Self>;

    /// The device has been registered, and is down. After an error it is removed again.
    fn activate(
        this: &Arc<Self>,
        shared: &Arc<Self::Shared>,
        dev: &Own,
        rtnl: &Rtnl,
    ) -> Result<Self::Active>;

    /// The device's removal has been asked for, and [`Link::deactivate`] follows before RTNL is free.
    ///
    /// In between, the kernel waits for a grace period, once for all the devices that it removes
    /// together. So what is retired here can be dropped there without another wait.
    fn withdraw(&self, _active: &mut Self::Active, _rtnl: &Rtnl) {}

    /// The device is being removed. It is down, and sends nothing more; its files are still there.
    fn deactivate(&self, active: Self::Active, rtnl: &Rtnl);

    /// Sends a frame. It runs with softirqs off, on any number of CPUs at once.
    fn transmit(&self, skb: Skb<'_>, dev: &Device, rcu: &Rcu);

    /// The device's statistics. It must not sleep.
    fn stats(&self) -> Stats;

    /// Accepts or refuses a new MTU for a device that is not stacked.
    fn check_mtu(&self, _mtu: u32, _rtnl: &Rtnl) -> Result {
        Ok(())
    }
}

/// What `ip -s link` shows.
#[derive(Clone, Copy, Default)]
#[allow(missing_docs)]
pub struct Stats {
    pub rx_packets: u64,
    pub rx_bytes: u64,
    pub rx_errors: u64,
    pub rx_dropped: u64,
    pub tx_packets: u64,
    pub tx_bytes: u64,
    pub tx_errors: u64,
    pub tx_dropped: u64,
}

/// A reference to a device of our own, whose carrier is ours to set. Let go of it in
/// [`Link::deactivate`].
#[derive(Clone)]
pub struct Own(pub(super) crate::DeviceRef);

impl Own {
    /// Sets the carrier. A new device that is not stacked has one.
    pub fn set_carrier(&self, on: bool) {
        if !self.is_registered() {
            return;
        }
        // SAFETY: The device is valid, and both calls are allowed in any context. An event that is
        // queued for a device on its way out holds it, and is run before the device is freed.
        unsafe {
            match on {
                true => crate::bindings::netif_carrier_on(self.raw()),
                false => crate::bindings::netif_carrier_off(self.raw()),
            }
        }
    }
}

impl core::ops::Deref for Own {
    type Target = Device;

    #[inline]
    fn deref(&self) -> &Device {
        &self.0
    }
}
