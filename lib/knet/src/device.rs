// SPDX-License-Identifier: GPL-2.0

//! Network devices and namespaces.

use core::fmt;
use core::ops::Deref;
use core::ptr::{self, NonNull};

use kernel::types::Opaque;

use crate::code::{EINVAL, ENODEV};
use crate::{bindings, Error, Rcu, Result, Rtnl, Text};

/// A network device that is, or was, registered.
///
/// Its properties can change at any time unless the caller holds RTNL.
#[repr(transparent)]
pub struct Device(Opaque<bindings::net_device>);

// SAFETY: Each method reads a field as the kernel's own lockless readers do, calls a function that
// locks for itself, or asks for RTNL.
unsafe impl Sync for Device {}

/// Reads a field of a device as `READ_ONCE` does.
macro_rules! read_once {
    ($dev:expr, $field:ident) => {
        // SAFETY: The device is valid, and the field is one that the kernel reads without a lock.
        unsafe { (&raw const (*$dev.raw()).$field).read_volatile() }
    };
}

impl Device {
    /// Whether the kernel has a route for a frame that arrives at this device with `label`.
    #[inline]
    pub fn has_label_route(&self, label: u32, _: &crate::Rcu) -> bool {
        // SAFETY: The device is valid, and its namespace and the table last out the section.
        unsafe { bindings::knet_has_label_route(self.raw(), label) }
    }

    /// # Safety
    ///
    /// `raw` is a device whose registration has succeeded, and which is not freed during `'a`.
    #[inline]
    pub(crate) unsafe fn from_raw<'a>(raw: *const bindings::net_device) -> &'a Self {
        // SAFETY: `Self` is transparent, and the caller vouches for the pointer.
        unsafe { &*raw.cast() }
    }

    #[inline]
    pub(crate) fn raw(&self) -> *mut bindings::net_device {
        self.0.get()
    }

    /// A reference that keeps the device in memory.
    pub fn hold(&self) -> DeviceRef {
        // SAFETY: The device is valid. A borrow stems from a reference, from RCU or from RTNL, and
        // each of those comes before the kernel's wait for the last reference.
        unsafe { bindings::knet_dev_hold(self.raw()) };
        DeviceRef(NonNull::from(self))
    }

    /// Whether both are the same device.
    #[inline]
    pub fn is(&self, other: &Self) -> bool {
        ptr::eq(self, other)
    }

    /// The present name, with `?` for what is not UTF-8.
    pub fn name(&self) -> Text<16> {
        let bytes = read_once!(self, name);
        let mut name = Text::new();
        let end = bytes.iter().position(|&byte| byte == 0).unwrap_or(0);
        for chunk in bytes[..end].utf8_chunks() {
            name.append(chunk.valid());
            if !chunk.invalid().is_empty() {
                name.append("?");
            }
        }
        name
    }

    /// The index within its namespace.
    #[inline]
    pub fn index(&self) -> u32 {
        read_once!(self, ifindex) as u32
    }

    /// The MTU.
    #[inline]
    pub fn mtu(&self) -> u32 {
        read_once!(self, mtu)
    }

    /// The headroom that it would like before the Ethernet header.
    #[inline]
    pub fn headroom(&self) -> u16 {
        read_once!(self, needed_headroom)
    }

    /// Its Ethernet address. A change at the same moment can mix the old and the new.
    #[inline]
    pub fn address(&self) -> [u8; 6] {
        // SAFETY: `dev_addr` points to `MAX_ADDR_LEN` bytes until the device is freed.
        unsafe { (*self.raw()).dev_addr.cast::<[u8; 6]>().read_unaligned() }
    }

    /// Refuses any device that doesn't carry Ethernet frames.
    pub fn require_ethernet(&self) -> Result {
        match self.is_ethernet() {
            true => Ok(()),
            false => Err(EINVAL.because(c"the device is not an Ethernet device")),
        }
    }

    #[inline]
    pub(crate) fn is_ethernet(&self) -> bool {
        u32::from(read_once!(self, type_)) == bindings::ARPHRD_ETHER
    }

    /// Whether it is administratively up.
    pub fn is_up(&self) -> bool {
        // SAFETY: The device is valid, and this tests an atomic bit.
        unsafe { bindings::knet_dev_running(self.raw()) }
    }

    /// Whether it is up and has a carrier.
    #[inline]
    pub fn has_carrier(&self) -> bool {
        let (running, no_carrier) = (bindings::KNET_DEV_RUNNING, bindings::KNET_DEV_NO_CARRIER);
        read_once!(self, state) & (running | no_carrier) == running
    }

    /// Whether its removal has yet to begin. A move to another namespace is no removal.
    pub fn is_registered(&self) -> bool {
        // SAFETY: The device is valid.
        unsafe { bindings::knet_dev_registered(self.raw()) }
    }

    /// Whether it is in that namespace.
    pub fn is_in(&self, net: &Net) -> bool {
        self.raw_net() == net.raw()
    }

    /// Whether both are in the same namespace.
    pub fn is_beside(&self, other: &Self) -> bool {
        self.raw_net() == other.raw_net()
    }

    pub(crate) fn raw_net(&self) -> *mut bindings::net {
        // SAFETY: The device is valid.
        unsafe { bindings::knet_dev_net(self.raw()) }
    }

    /// Its namespace, unless the device or the namespace is being removed.
    pub fn net(&self) -> Option<Net> {
        let _rcu = Rcu::lock();
        if !self.is_registered() {
            return None;
        }
        // SAFETY: A namespace is freed at least a grace period after its last device was
        // unregistered or moved out, so that of a registered device lasts out this section.
        unsafe { Net::try_get(self.raw_net()) }
    }

    /// Refuses a device whose removal has begun. The answer holds for as long as RTNL does.
    pub(crate) fn require_registered(&self, _: &Rtnl) -> Result {
        match self.is_registered() {
            true => Ok(()),
            false => Err(ENODEV.because(c"the device is being removed")),
        }
    }

    /// Changes the MTU, as `ip link set mtu` does. Notifiers are called from within.
    pub fn set_mtu(&self, mtu: u32, rtnl: &Rtnl) -> Result {
        self.require_registered(rtnl)?;
        let mtu = i32::try_from(mtu).map_err(|_| EINVAL)?;
        // SAFETY: The device is registered and we hold RTNL.
        Error::check(unsafe { bindings::dev_set_mtu(self.raw(), mtu) })
    }

    /// Adds one to the device's promiscuity, or takes one away.
    pub fn set_promiscuous(&self, on: bool, _: &Rtnl) -> Result {
        // SAFETY: The device is valid and we hold RTNL.
        Error::check(unsafe { bindings::dev_set_promiscuity(self.raw(), if on { 1 } else { -1 }) })
    }

    /// Makes the device receive frames sent to a group address. Sleeps.
    pub fn join(&self, group: [u8; 6]) -> Result<Membership> {
        self.require_ethernet()?;
        // SAFETY: The device is valid, and its addresses are six bytes long.
        Error::check(unsafe { bindings::dev_mc_add(self.raw(), group.as_ptr()) })?;
        let mut padded = [0; 32];
        padded[..6].copy_from_slice(&group);
        Ok(Membership(self.hold(), padded))
    }
}

impl fmt::Display for DeviceRef {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        Device::fmt(self, out)
    }
}

impl fmt::Display for Device {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.name())
    }
}

/// A counted reference to a [`Device`].
///
/// Removing the device waits for every one, so let go of it on [`Event::Unregister`].
///
/// [`Event::Unregister`]: crate::Event::Unregister
pub struct DeviceRef(NonNull<Device>);

// SAFETY: Any CPU may drop the reference, and `Device` is `Sync`.
unsafe impl Send for DeviceRef {}
// SAFETY: `Device` is `Sync`.
unsafe impl Sync for DeviceRef {}

impl Deref for DeviceRef {
    type Target = Device;

    #[inline]
    fn deref(&self) -> &Device {
        // SAFETY: Our reference keeps the device in memory.
        unsafe { self.0.as_ref() }
    }
}

impl Clone for DeviceRef {
    fn clone(&self) -> Self {
        self.hold()
    }
}

impl Drop for DeviceRef {
    fn drop(&mut self) {
        // SAFETY: We own one reference.
        unsafe { bindings::knet_dev_put(self.raw()) }
    }
}

/// A device's membership of a group. It holds the device, as a [`DeviceRef`] does.
pub struct Membership(DeviceRef, [u8; 32]);

impl Drop for Membership {
    fn drop(&mut self) {
        // SAFETY: The device is valid, and the buffer is as long as any address that it can have.
        unsafe { bindings::dev_mc_del(self.0.raw(), self.1.as_ptr()) };
    }
}

/// A counted reference to a network namespace. Hold it briefly: it keeps the namespace alive.
pub struct Net(NonNull<bindings::net>);

impl Net {
    /// The namespace of the task that loads the module or writes to sysfs.
    pub fn current() -> Result<Self> {
        // SAFETY: The shim returns a new reference, or null where the task has no namespace.
        NonNull::new(unsafe { bindings::knet_net_current() })
            .map(Self)
            .ok_or(ENODEV)
    }

    /// # Safety
    ///
    /// `raw` is a namespace that has not been freed.
    pub(crate) unsafe fn try_get(raw: *mut bindings::net) -> Option<Self> {
        // SAFETY: The caller vouches for the pointer.
        NonNull::new(unsafe { bindings::knet_net_try_get(raw) }).map(Self)
    }

    pub(crate) fn raw(&self) -> *mut bindings::net {
        self.0.as_ptr()
    }

    /// The device of that name.
    pub fn device_named(&self, name: &str) -> Result<DeviceRef> {
        let whole = Text::<128>::copy(name);
        if whole.len() != name.len() || name.contains('\0') {
            return Err(EINVAL.because(c"that is not a device's name"));
        }
        // SAFETY: `find` holds RCU, and the name ends in NUL.
        self.find(|net| unsafe { bindings::dev_get_by_name_rcu(net, whole.as_ptr()) })
    }

    /// The device with that index.
    pub fn device(&self, index: u32) -> Result<DeviceRef> {
        // SAFETY: `find` holds RCU.
        self.find(|net| unsafe { bindings::dev_get_by_index_rcu(net, index as i32) })
    }

    /// The devices with `index` or a higher one, in order. A dump resumes with this.
    pub fn devices_from(&self, index: u32) -> impl Iterator<Item = DeviceRef> + '_ {
        let mut next = index as usize;
        core::iter::from_fn(move || {
            // SAFETY: `find` holds RCU.
            let dev = self.find(|net| unsafe { bindings::knet_dev_from(net, next) });
            let dev = dev.ok()?;
            // A device that is moving has its new index before it leaves this table.
            next = next.max(dev.index() as usize) + 1;
            Some(dev)
        })
    }

    fn find(
        &self,
        look_up: impl FnOnce(*mut bindings::net) -> *mut bindings::net_device,
    ) -> Result<DeviceRef> {
        let _rcu = Rcu::lock();
        match look_up(self.raw()) {
            raw if raw.is_null() => Err(ENODEV.because(c"there is no such device")),
            // SAFETY: It was in the namespace's tables during this section.
            raw => Ok(unsafe { Device::from_raw(raw) }.hold()),
        }
    }
}

impl Drop for Net {
    fn drop(&mut self) {
        // SAFETY: We own one reference.
        unsafe { bindings::knet_net_put(self.raw()) }
    }
}
