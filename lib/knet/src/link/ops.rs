// SPDX-License-Identifier: GPL-2.0

//! The operations of a device of ours.

use kernel::ffi::c_int;

use super::private::Private;
use super::{stacked, Link};
use crate::code::{ENETDOWN, ENODEV, ERANGE};
use crate::{bindings, Device, Error, Rcu, Rtnl, Skb};

pub(super) const OFFLOADS: u64 = bindings::KNET_NETIF_F_SG
    | bindings::KNET_NETIF_F_FRAGLIST
    | bindings::KNET_NETIF_F_HIGHDMA
    | bindings::KNET_NETIF_F_HW_CSUM;

pub(super) fn fill<T: Link>(
    ops: &mut bindings::net_device_ops,
    ethtool: &mut bindings::ethtool_ops,
) {
    ops.ndo_init = Some(init);
    ops.ndo_uninit = Some(uninit::<T>);
    ops.ndo_start_xmit = Some(transmit::<T>);
    ops.ndo_get_stats64 = Some(stats::<T>);
    ops.ndo_change_mtu = Some(change_mtu::<T>);
    ops.ndo_set_mac_address = Some(bindings::eth_mac_addr);
    ops.ndo_validate_addr = Some(bindings::eth_validate_addr);
    // Every frame is passed up whatever its address, so there is no filter to set.
    ops.ndo_set_rx_mode = Some(no_filter);
    if T::STACKED.is_some() {
        ops.ndo_open = Some(open::<T>);
        ops.ndo_get_iflink = Some(iflink::<T>);
        ops.ndo_fix_features = Some(fix_features::<T>);
    }
    ethtool.get_link = Some(bindings::ethtool_op_get_link);
}

extern "C" fn no_filter(_: *mut bindings::net_device) {}

/// # Safety
///
/// The kernel calls this with a device that it is registering.
unsafe extern "C" fn init(dev: *mut bindings::net_device) -> c_int {
    // SAFETY: The device is valid, and none of its locks has been taken yet.
    unsafe { bindings::knet_dev_lock_classes(dev) };
    0
}

/// # Safety
///
/// The kernel calls this, like each function below, with a device of `T`'s kind that is not yet
/// destroyed. This one comes under RTNL.
unsafe extern "C" fn uninit<T: Link>(dev: *mut bindings::net_device) {
    // SAFETY: The caller vouches for both.
    let (private, rtnl) = unsafe { (Private::<T>::of(dev), Rtnl::held()) };
    if let Some((private, active)) = private.and_then(|it| Some((it, it.active.take()?))) {
        private.state.deactivate(active, &rtnl);
    }
}

/// # Safety
///
/// See [`uninit`]. This one comes with softirqs off, and with a buffer that becomes ours.
unsafe extern "C" fn transmit<T: Link>(
    skb: *mut bindings::sk_buff,
    dev: *mut bindings::net_device,
) -> bindings::netdev_tx_t {
    // SAFETY: The caller vouches for all. A device that sends is registered.
    let (skb, private, dev, rcu) = unsafe {
        (
            Skb::adopt(skb),
            Private::<T>::of(dev),
            Device::from_raw(dev),
            Rcu::held(),
        )
    };
    match (skb, private) {
        (Some(skb), Some(private)) => private.state.transmit(skb, dev, &rcu),
        // SAFETY: The device is valid.
        _ => unsafe { bindings::knet_dev_count_tx_drop(dev.raw()) },
    }
    bindings::netdev_tx::NETDEV_TX_OK
}

/// # Safety
///
/// See [`uninit`]. `out` is valid for writes. It may lie in a netlink message, aligned to only 4.
unsafe extern "C" fn stats<T: Link>(
    dev: *mut bindings::net_device,
    out: *mut bindings::rtnl_link_stats64,
) {
    // SAFETY: The caller vouches for the device.
    let Some(private) = (unsafe { Private::<T>::of(dev) }) else {
        return;
    };
    let stats = private.state.stats();
    // SAFETY: The caller vouches for `out`, and all zeros are a valid set of counters.
    unsafe {
        out.write_unaligned(bindings::rtnl_link_stats64 {
            rx_packets: stats.rx_packets,
            rx_bytes: stats.rx_bytes,
            rx_errors: stats.rx_errors,
            rx_dropped: stats.rx_dropped,
            tx_packets: stats.tx_packets,
            tx_bytes: stats.tx_bytes,
            tx_errors: stats.tx_errors,
            tx_dropped: stats.tx_dropped,
            ..core::mem::zeroed()
        });
    }
}

/// # Safety
///
/// See [`uninit`]. This one comes under RTNL, with an MTU within the device's range.
unsafe extern "C" fn change_mtu<T: Link>(dev: *mut bindings::net_device, mtu: c_int) -> c_int {
    let mtu = mtu as u32;
    // SAFETY: The caller vouches for both.
    let (private, rtnl) = unsafe { (Private::<T>::of(dev), Rtnl::held()) };
    let checked = private
        .ok_or(ENODEV)
        .and_then(|private| match &private.lower {
            Some(lower) if mtu > stacked::largest_mtu::<T>(lower).max(stacked::MIN_MTU) => {
                Err(ERANGE)
            }
            Some(_) => Ok(()),
            None => private.state.check_mtu(mtu, &rtnl),
        });
    if let (Some(private), Ok(())) = (private, checked) {
        private.wanted_mtu.set(mtu);
    }
    // SAFETY: Under RTNL the MTU is ours to write, as `WRITE_ONCE` does.
    unsafe {
        if checked.is_ok() {
            (&raw mut (*dev).mtu).write_volatile(mtu);
        }
        Error::answer(checked, core::ptr::null_mut())
    }
}

/// # Safety
///
/// `dev` is a device of `T`'s kind that is not destroyed during `'a`.
unsafe fn lower<'a, T: Link>(dev: *const bindings::net_device) -> Option<&'a Device> {
    // SAFETY: The caller vouches for the device.
    unsafe { Private::<T>::of(dev) }?.lower.as_deref()
}

/// # Safety
///
/// See [`uninit`].
unsafe extern "C" fn open<T: Link>(dev: *mut bindings::net_device) -> c_int {
    // SAFETY: The caller vouches for the device.
    match unsafe { lower::<T>(dev) } {
        Some(lower) if lower.is_up() => 0,
        _ => ENETDOWN.errno(),
    }
}

/// # Safety
///
/// See [`uninit`].
unsafe extern "C" fn iflink<T: Link>(dev: *const bindings::net_device) -> c_int {
    // SAFETY: The caller vouches for the device.
    unsafe { lower::<T>(dev) }.map_or(0, |lower| lower.index() as c_int)
}

/// Offers only the offloads that the lower device has.
///
/// # Safety
///
/// See [`uninit`]. This one comes under RTNL.
unsafe extern "C" fn fix_features<T: Link>(dev: *mut bindings::net_device, wanted: u64) -> u64 {
    // SAFETY: The caller vouches for the device, and under RTNL the lower's features don't change.
    let mut below = unsafe { lower::<T>(dev).map_or(0, |lower| (*lower.raw()).features) };
    if below & bindings::KNET_NETIF_F_CSUM_MASK != 0 {
        below |= bindings::KNET_NETIF_F_HW_CSUM;
    }
    wanted & (below | !OFFLOADS)
}
