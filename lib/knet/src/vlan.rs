// SPDX-License-Identifier: GPL-2.0

//! Letting tagged frames through a card's VLAN filter, which drops all that nobody has asked for.

use crate::{bindings, Device, DeviceRef, Error, Result, Rtnl};

/// The VLANs whose frames are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vlans {
    /// The one with this identifier, in either kind of tag.
    One(u16),
    /// Every one. Only promiscuous mode asks for that.
    All,
}

/// A request to a device's filter. It holds the device, as a [`DeviceRef`] does.
#[must_use = "the request stands until it is withdrawn"]
pub struct VlanPass {
    dev: DeviceRef,
    vlans: Vlans,
}

impl VlanPass {
    /// The highest identifier that a tag can hold.
    const MAX_ID: u16 = 0xfff;

    /// Whether `dev` has a filter that is turned on.
    pub fn is_needed(dev: &Device, _: &Rtnl) -> bool {
        // SAFETY: The device is valid, and under RTNL its features don't change.
        unsafe { bindings::knet_dev_filters_vlans(dev.raw()) }
    }

    /// Asks for `vlans`. The context is that of [`set_fifo_limit`](crate::qdisc::set_fifo_limit).
    pub fn new(dev: &Device, vlans: Vlans, rtnl: &Rtnl) -> Result<Self> {
        dev.require_registered(rtnl)?;
        match vlans {
            Vlans::One(id) if id > Self::MAX_ID => return Err(crate::code::EINVAL),
            // SAFETY: The device is registered, the identifier is in range, and we hold RTNL.
            Vlans::One(id) => Error::check(unsafe { bindings::knet_vlan_add(dev.raw(), id) })?,
            Vlans::All => dev.set_promiscuous(true, rtnl)?,
        }
        Ok(Self {
            dev: dev.hold(),
            vlans,
        })
    }

    /// What was asked for.
    pub fn vlans(&self) -> Vlans {
        self.vlans
    }

    /// Withdraws the request.
    pub fn withdraw(self, rtnl: &Rtnl) {
        match self.vlans {
            // SAFETY: The device is valid, `new` has added the identifier, and we hold RTNL.
            Vlans::One(id) => unsafe { bindings::knet_vlan_del(self.dev.raw(), id) },
            // Only a rise can overflow the count.
            Vlans::All => drop(self.dev.set_promiscuous(false, rtnl)),
        }
    }
}
