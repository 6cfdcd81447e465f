// SPDX-License-Identifier: GPL-2.0

//! Registering a kind of device, and making and deleting its devices.

use core::mem::MaybeUninit;

use kernel::ffi::c_int;
use kernel::types::Opaque;

use super::private::{dellink, destroy, slot, Private, Slot};
use super::stacked::{self, Follower, Request, MAX_MTU};
use super::{ops, Link, Own};
use crate::code::{EADDRNOTAVAIL, EINVAL, ENODEV};
use crate::sysfs::Group;
use crate::{arc, bindings, boxed, Arc, Box, Device, Error, Result, Rtnl, Watcher};

/// What the kernel borrows while a kind is registered, and so while any of its devices is.
#[repr(C)]
struct Registration<T: Link> {
    link_ops: Opaque<bindings::knet_link_ops>,
    device_ops: bindings::net_device_ops,
    ethtool_ops: bindings::ethtool_ops,
    shared: Arc<T::Shared>,
}

/// A registered kind of device. Make and drop it outside RTNL; dropping it deletes the devices.
pub struct Kind<T: Link> {
    registration: Box<Registration<T>>,
    _follower: Option<Watcher<Follower<T>>>,
}

// SAFETY: Only the kernel changes the registration, under its own locks, and the rest is shared
// state that is `Send` and `Sync`.
unsafe impl<T: Link> Send for Kind<T> {}
// SAFETY: As above.
unsafe impl<T: Link> Sync for Kind<T> {}

impl<T: Link> Kind<T> {
    /// Registers the kind. Sleeps.
    pub fn register(shared: &Arc<T::Shared>) -> Result<Self> {
        let mut room = boxed(MaybeUninit::<Registration<T>>::uninit())?;
        let raw = room.as_mut_ptr();
        // SAFETY: The tables are large, so they are filled in place: zeros, as C leaves what it
        // doesn't set, and then every field for which zeros won't do.
        let registration = unsafe {
            raw.write_bytes(0, 1);
            (&raw mut (*raw).shared).write(shared.clone());
            ops::fill::<T>(&mut (*raw).device_ops, &mut (*raw).ethtool_ops);
            let link = &mut *(*raw).link_ops.get();
            link.newlink = Some(newlink::<T>);
            link.ops.kind = T::KIND.as_ptr().cast();
            link.ops.priv_size = size_of::<Slot<T>>();
            link.ops.setup = Some(setup::<T>);
            link.ops.newlink = Some(bindings::knet_newlink);
            link.ops.dellink = Some(dellink::<T>);
            if T::STACKED.is_some() {
                link.ops.get_link_net = Some(link_net::<T>);
            }
            room.assume_init()
        };
        let link_ops = registration.link_ops.get().cast();
        let follower = match T::STACKED {
            // SAFETY: The kind will be `T`'s, and the watcher goes before the registration is freed.
            Some(_) => Some(Watcher::new(&arc(unsafe { Follower::new(link_ops) })?)?),
            None => None,
        };
        // SAFETY: The registration stays where it is until `drop` has unregistered it.
        Error::check(unsafe { bindings::rtnl_link_register(link_ops) })?;
        Ok(Self {
            registration,
            _follower: follower,
        })
    }

    /// The state of `dev`, if it is of this kind. Without RTNL it may be removed at any moment.
    pub fn get(&self, dev: &Device) -> Option<Arc<T>> {
        // SAFETY: The device is valid, and its kind never changes. Its destructor runs only after
        // the last reference, RCU section and holder of RTNL that could have lent us `dev`.
        unsafe {
            let ours = (*dev.raw()).rtnl_link_ops == self.registration.link_ops.get().cast();
            Some(ours.then(|| Private::<T>::of(dev.raw()))??.state.clone())
        }
    }
}

impl<T: Link> Drop for Kind<T> {
    fn drop(&mut self) {
        // SAFETY: The kind is registered. This deletes its devices in every namespace, and waits for
        // those that others are deleting; the barrier waits for callbacks that they left.
        unsafe {
            bindings::rtnl_link_unregister(self.registration.link_ops.get().cast());
            bindings::rcu_barrier();
        }
        self._follower = None;
    }
}

/// # Safety
///
/// The kernel calls this with a new device of `T`'s kind.
unsafe extern "C" fn setup<T: Link>(dev: *mut bindings::net_device) {
    // SAFETY: Nothing else knows the device yet.
    unsafe {
        bindings::ether_setup(dev);
        bindings::knet_dev_virtual(dev);
        (*dev).needs_free_netdev = true;
        (*dev).priv_destructor = Some(destroy::<T>);
        (*dev).max_mtu = MAX_MTU;
        (*dev).needed_headroom = T::HEADROOM;
        (*dev).features = ops::OFFLOADS;
        (*dev).hw_features = ops::OFFLOADS;
        (*dev).vlan_features = ops::OFFLOADS;
    }
}

/// # Safety
///
/// The kernel calls this under RTNL, with a new device of `T`'s kind, the namespace of its `link`,
/// and the request's table of `IFLA_*` attributes, which it has checked.
unsafe extern "C" fn newlink<T: Link>(
    net: *mut bindings::net,
    dev: *mut bindings::net_device,
    table: *mut *mut bindings::nlattr,
    extack: *mut bindings::netlink_ext_ack,
) -> c_int {
    // SAFETY: The table has a slot for each attribute, and `IFLA_LINK` holds at least 32 bits after
    // its header. Under RTNL the device that it names stays.
    unsafe {
        let given = |id: u32| {
            (*table.add(id as usize))
                .as_ref()
                .map(|_| *table.add(id as usize))
        };
        let request = Request {
            mtu: given(bindings::IFLA_MTU).is_some(),
            address: given(bindings::IFLA_ADDRESS).map(|attr| (*attr).nla_len - 4),
        };
        let lower = given(bindings::IFLA_LINK).map(|attr| {
            let index = attr.add(1).cast::<i32>().read_unaligned();
            bindings::__dev_get_by_index(net, index)
        });
        let lower = match (T::STACKED, lower) {
            (None, None) => Ok(None),
            (None, Some(_)) => Err(EINVAL.because(c"this kind of device takes no link")),
            (Some(_), None) => Err(EINVAL.because(c"name the lower device with 'link'")),
            (Some(_), Some(raw)) if raw.is_null() => {
                Err(ENODEV.because(c"the lower device does not exist"))
            }
            (Some(_), Some(raw)) => Ok(Some(Device::from_raw(raw))),
        };
        let made = lower.and_then(|lower| make::<T>(dev, lower, request, extack, &Rtnl::held()));
        Error::answer(made, extack)
    }
}

/// # Safety
///
/// `raw` is a new device of `T`'s kind, which the caller frees after an error as rtnetlink does.
/// `extack` is null or valid.
unsafe fn make<T: Link>(
    raw: *mut bindings::net_device,
    lower: Option<&Device>,
    request: Request,
    extack: *mut bindings::netlink_ext_ack,
    rtnl: &Rtnl,
) -> Result {
    // SAFETY: The operations of the device's kind are the first field of a registration that
    // outlives it.
    let registration = unsafe { &*(*raw).rtnl_link_ops.cast::<Registration<T>>() };
    // SAFETY: Nothing else knows the device before it is registered. The files last until its
    // destructor, which the kernel runs after it has removed them.
    unsafe {
        (*raw).netdev_ops = &registration.device_ops;
        (*raw).ethtool_ops = &registration.ethtool_ops;
        match request.address {
            Some(len) if len != 6 || bindings::eth_validate_addr(raw) != 0 => {
                return Err(EADDRNOTAVAIL.because(c"the address is not a unicast Ethernet address"));
            }
            None if lower.is_none() => bindings::knet_dev_random_address(raw),
            _ => {}
        }
        if let Some(lower) = lower {
            stacked::prepare::<T>(raw, lower, request, rtnl)?;
        }
        let state = arc(T::create(&registration.shared, lower)?)?;
        let files = Group::new(&state)?;
        (*raw).sysfs_groups[0] = files.raw();
        let private = boxed(Private {
            state,
            lower: lower.map(Device::hold),
            active: core::cell::Cell::new(None),
            wanted_mtu: core::cell::Cell::new(if request.mtu { (*raw).mtu } else { MAX_MTU }),
            _files: files,
        })?;
        *slot::<T>(raw) = core::ptr::NonNull::new(Box::into_raw(private));
        let registered = Error::check(bindings::register_netdevice(raw));
        // Some failures run the destructor, some leave it for later, and some never do.
        if registered.is_err() && !bindings::knet_dev_leaving(raw) {
            destroy::<T>(raw);
        }
        registered?;
    }
    // SAFETY: The device is registered, and under RTNL its destructor doesn't run.
    let (dev, private) = unsafe { (Device::from_raw(raw), Private::<T>::of(raw).ok_or(ENODEV)?) };
    let started = lower
        // SAFETY: The caller vouches for `extack`.
        .map_or(Ok(()), |lower| unsafe {
            stacked::link(dev, lower, extack, rtnl)
        })
        .and_then(|()| T::activate(&private.state, &registration.shared, &Own(dev.hold()), rtnl));
    match started {
        Ok(active) => private.active.set(Some(active)),
        Err(error) => {
            // SAFETY: The device is registered and of `T`'s kind, and we hold RTNL.
            unsafe { dellink::<T>(raw, core::ptr::null_mut()) };
            return Err(error);
        }
    }
    Ok(())
}

/// # Safety
///
/// The kernel calls this with a device of `T`'s kind, under RCU or RTNL.
unsafe extern "C" fn link_net<T: Link>(dev: *const bindings::net_device) -> *mut bindings::net {
    // SAFETY: The device is valid, and not yet destroyed.
    unsafe {
        match Private::<T>::of(dev).and_then(|private| private.lower.as_ref()) {
            Some(lower) => lower.raw_net(),
            None => bindings::knet_dev_net(dev),
        }
    }
}
