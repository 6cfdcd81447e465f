// SPDX-License-Identifier: GPL-2.0

//! Keeping a stacked device in step with the one below it, as 802.1Q does.

use core::marker::PhantomData;

use super::private::{dellink, Private};
use super::Link;
use crate::code::{EEXIST, ERANGE};
use crate::{bindings, Device, Error, Event, Result, Rtnl, Watch};

/// The smallest MTU of an Ethernet device.
pub(super) const MIN_MTU: u32 = 68;
/// The largest MTU whose frames, with a VLAN tag, have a length of 16 bits.
pub(super) const MAX_MTU: u32 = 65_535 - 18;

/// What the request for a new device has set itself.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub(super) mtu: bool,
    /// The length of the address.
    pub(super) address: Option<u16>,
}

pub(super) fn largest_mtu<T: Link>(lower: &Device) -> u32 {
    let overhead = T::STACKED.unwrap_or(0).into();
    lower.mtu().saturating_sub(overhead).min(MAX_MTU)
}

fn headroom<T: Link>(lower: &Device) -> u16 {
    lower.headroom().saturating_add(T::HEADROOM)
}

/// The device of that kind that stands on `lower`.
fn upper<'a>(
    lower: &'a Device,
    kind: *const bindings::rtnl_link_ops,
    _: &'a Rtnl,
) -> Option<&'a Device> {
    // SAFETY: Under RTNL the list doesn't change, and the devices on it are registered.
    unsafe {
        let mut position = &raw mut (*lower.raw()).adj_list.upper;
        loop {
            let upper = bindings::netdev_upper_get_next_dev_rcu(lower.raw(), &mut position);
            if upper.is_null() {
                return None;
            }
            if (*upper).rtnl_link_ops == kind {
                return Some(Device::from_raw(upper));
            }
        }
    }
}

/// Checks `lower`, and gives a new device what it inherits from it.
///
/// # Safety
///
/// `dev` is a device of `T`'s kind that is not yet registered.
pub(super) unsafe fn prepare<T: Link>(
    dev: *mut bindings::net_device,
    lower: &Device,
    request: Request,
    rtnl: &Rtnl,
) -> Result {
    lower.require_registered(rtnl)?;
    lower.require_ethernet()?;
    let largest = largest_mtu::<T>(lower);
    // SAFETY: Nothing else knows the device.
    unsafe {
        if upper(lower, (*dev).rtnl_link_ops, rtnl).is_some() {
            return Err(EEXIST.because(c"the lower device has one of this kind already"));
        }
        if !request.mtu {
            (*dev).mtu = largest.max(MIN_MTU);
        }
        if (*dev).mtu > largest {
            return Err(ERANGE.because(c"the lower device's MTU is too small"));
        }
        if request.address.is_none() {
            inherit_address(dev, lower);
        }
        (*dev).needed_headroom = headroom::<T>(lower);
    }
    Ok(())
}

/// # Safety
///
/// `dev` is an Ethernet device of ours, and the caller holds RTNL.
unsafe fn inherit_address(dev: *mut bindings::net_device, lower: &Device) {
    // SAFETY: The caller vouches for the device, and the address is six bytes long.
    unsafe {
        bindings::dev_addr_mod(dev, 0, lower.address().as_ptr().cast(), 6);
        (*dev).addr_assign_type = bindings::NET_ADDR_STOLEN as u8;
    }
}

/// Links a newly registered device to its lower one.
///
/// # Safety
///
/// `extack` is null or valid.
pub(super) unsafe fn link(
    dev: &Device,
    lower: &Device,
    extack: *mut bindings::netlink_ext_ack,
    rtnl: &Rtnl,
) -> Result {
    // SAFETY: Both devices are registered, and we hold RTNL.
    Error::check(unsafe { bindings::netdev_upper_dev_link(lower.raw(), dev.raw(), extack) })?;
    follow_carrier(dev, lower, rtnl);
    // Without an event its state would read "unknown" until the carrier first changes.
    // SAFETY: The device is registered.
    unsafe { bindings::linkwatch_fire_event(dev.raw()) };
    Ok(())
}

fn follow_carrier(dev: &Device, lower: &Device, _: &Rtnl) {
    // SAFETY: Both devices are valid, the upper is ours, and we hold RTNL.
    unsafe {
        match lower.is_up() {
            true => bindings::netif_stacked_transfer_operstate(lower.raw(), dev.raw()),
            // Some drivers leave the carrier on when they stop.
            false => bindings::netif_carrier_off(dev.raw()),
        }
    }
}

/// Gives a device the MTU that it was asked to have, or as much of it as `lower` has room for.
fn follow_mtu<T: Link>(dev: &Device, private: &Private<T>, lower: &Device, rtnl: &Rtnl) {
    let (wanted, largest) = (private.wanted_mtu.get(), largest_mtu::<T>(lower));
    if dev.set_mtu(wanted.min(largest).max(MIN_MTU), rtnl).is_err() || largest < MIN_MTU {
        crate::warn!("{dev}: cannot follow the MTU of {lower}");
    }
    private.wanted_mtu.set(wanted);
}

/// Passes on what happens to lower devices.
pub(super) struct Follower<T> {
    /// Invariant: if a device has this kind, it is `T`'s. It is only compared.
    kind: *const bindings::rtnl_link_ops,
    link: PhantomData<fn(T)>,
}

// SAFETY: The pointer is never followed.
unsafe impl<T> Send for Follower<T> {}
// SAFETY: As above.
unsafe impl<T> Sync for Follower<T> {}

impl<T> Follower<T> {
    /// # Safety
    ///
    /// `kind` meets the invariant for as long as the result is told of events.
    pub(super) unsafe fn new(kind: *const bindings::rtnl_link_ops) -> Self {
        Self {
            kind,
            link: PhantomData,
        }
    }
}

impl<T: Link> Watch for Follower<T> {
    fn event(&self, lower: &Device, event: Event, rtnl: &Rtnl) {
        let Some(dev) = upper(lower, self.kind, rtnl) else {
            return;
        };
        let raw = dev.raw();
        match event {
            Event::Up | Event::Down | Event::Change => follow_carrier(dev, lower, rtnl),
            Event::Mtu => {
                // SAFETY: The device is of `T`'s kind, and under RTNL its destructor doesn't run.
                if let Some(private) = unsafe { Private::<T>::of(raw) } {
                    follow_mtu(dev, private, lower, rtnl);
                }
            }
            // SAFETY: The device is registered and ours, and we hold RTNL.
            Event::Address => unsafe {
                if u32::from((*raw).addr_assign_type) == bindings::NET_ADDR_STOLEN {
                    inherit_address(raw, lower);
                    bindings::call_netdevice_notifiers(bindings::NETDEV_CHANGEADDR as _, raw);
                }
            },
            // SAFETY: As above. The headroom is written as `WRITE_ONCE` does.
            Event::Features => unsafe {
                (&raw mut (*raw).needed_headroom).write_volatile(headroom::<T>(lower));
                // An update would turn these off in the lower device, and for that a newer kernel
                // takes that device's lock, which the sender of this event may hold.
                if (*lower.raw()).features & bindings::KNET_NETIF_F_UPPER_DISABLES == 0 {
                    bindings::netdev_update_features(raw);
                }
            },
            // A lower device that only moves to another namespace keeps its upper one.
            // SAFETY: The device is registered and of `T`'s kind, and we hold RTNL.
            Event::Unregister if !lower.is_registered() => unsafe {
                dellink::<T>(raw, core::ptr::null_mut())
            },
            Event::Name | Event::Unregister => {}
        }
    }

    fn needs_ethernet(&self, lower: &Device, rtnl: &Rtnl) -> bool {
        upper(lower, self.kind, rtnl).is_some()
    }
}
