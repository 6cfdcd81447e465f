// SPDX-License-Identifier: GPL-2.0

//! Seeing, and taking, the frames that pass a device.

mod receiver;

use core::cell::Cell;
use core::mem;
use core::ptr::NonNull;

use kernel::ffi::{c_int, c_uint, c_void};
use kernel::types::Opaque;

use self::receiver::rx_handler_result;
use crate::skb::{unshare, ETH_HLEN};
use crate::{
    bindings, boxed, field, Arc, Box, Device, DeviceRef, Error, Flow, Frame, Rcu, Result, Rtnl, Skb,
};

/// State that is shown received frames, in softirq context and on any number of CPUs at once.
pub trait Ingress: Send + Sync + 'static {
    /// Whether a frame can be passed on unseen, going by the first bytes after its Ethernet header.
    /// This is the cheapest way to leave most frames alone. It is not asked of every frame.
    #[inline(always)]
    fn ignores(&self, _payload: &[u8; 8]) -> bool {
        false
    }

    /// A frame has arrived.
    fn ingress(&self, frame: Passing<'_>, rcu: &Rcu);
}

/// State that is shown frames before tc and the qdisc are, on any number of CPUs at once.
pub trait Egress: Send + Sync + 'static {
    /// A frame is leaving.
    fn egress(&self, frame: Passing<'_>, rcu: &Rcu);
}

/// A frame on its way, which goes on unless it is taken.
pub struct Passing<'a> {
    /// Invariant: the hook's caller has given us its reference, until `call.taken` passes it on.
    skb: NonNull<bindings::sk_buff>,
    call: &'a Call,
}

/// What a hook keeps about its frame. With this apart, a [`Passing`] fits in two registers.
struct Call {
    /// How far the Ethernet header lies before the data: 0 on egress.
    pulled: u32,
    taken: Cell<bool>,
}

impl Call {
    #[inline(always)]
    fn new(pulled: u32) -> Self {
        Self {
            pulled,
            taken: Cell::new(false),
        }
    }
}

impl<'a> Passing<'a> {
    /// The frame's bytes and properties.
    #[inline]
    pub fn frame(&self) -> Frame<'_> {
        // SAFETY: The buffer is valid, and nothing changes it while a hook runs.
        unsafe { Frame::new(self.skb.as_ptr(), self.call.pulled) }
    }

    /// Sets the priority that the qdiscs will see.
    #[inline]
    pub fn set_priority(&mut self, priority: u32) {
        // SAFETY: The buffer is valid. As with tc's skbedit, sharing it does a word no harm.
        unsafe { *field!(self.skb.as_ptr(), knet_sk_buff_priority: u32) = priority }
    }

    /// Sets the flow that the qdiscs and the card will see.
    #[inline]
    pub fn set_flow(&mut self, flow: Flow) {
        // SAFETY: The buffer is valid. Any qdisc may store a hash in it, shared or not.
        unsafe { bindings::knet_skb_set_hash(self.skb.as_ptr(), flow.0) }
    }

    /// Has the qdiscs count a leaving frame as this long, as a size table (`tc-stab`) would. It does
    /// nothing to a frame that is arriving, or that is an aggregate.
    #[inline]
    pub fn set_charge(&mut self, len: u32) {
        // Some qdiscs loop until a frame's length is paid for, and rely on these bounds.
        let len = len.clamp(1, 1 << 20);
        if self.call.pulled == 0 && !self.frame().is_aggregate() {
            // SAFETY: The buffer is valid. In the egress hook its control block is the qdiscs', and
            // it is in no queue yet. They only count with this length, and read no bytes by it.
            unsafe { bindings::knet_skb_set_charge(self.skb.as_ptr(), len) }
        }
    }

    /// Frees the frame, which has served its purpose. A sender is told that it went out.
    #[inline]
    pub fn consume(self) {
        self.call.taken.set(true);
        // SAFETY: The reference is ours, and the hook's caller will hear that we took it.
        unsafe { bindings::knet_skb_consume(self.skb.as_ptr()) }
    }

    /// As [`Passing::consume`], into the cache that [`Skb::short`] and the drivers' polls take from.
    #[inline]
    pub fn recycle(self, _: &Rcu) {
        self.call.taken.set(true);
        // SAFETY: The reference is ours, and the hook's caller will hear that we took it. Softirqs
        // are off.
        unsafe { bindings::knet_skb_recycle(self.skb.as_ptr()) }
    }

    /// Frees the frame as a drop, for the kernel's drop monitor. A sender is told that it went out.
    #[inline]
    pub fn discard(self) {
        self.call.taken.set(true);
        // SAFETY: The reference is ours, and the hook's caller will hear that we took it.
        unsafe { bindings::knet_skb_drop(self.skb.as_ptr()) }
    }

    /// Takes the frame. `None` means that memory ran out, and the frame was dropped.
    #[inline(always)]
    pub fn take(self) -> Option<Skb<'a>> {
        self.call.taken.set(true);
        if self.call.pulled == 0 {
            // SAFETY: The reference is ours, and `'a` ends with the hook's RCU section.
            return unsafe { Skb::adopt(self.skb.as_ptr()) };
        }
        // SAFETY: As above. Once the buffer is ours alone, the bytes that were pulled are put back,
        // so that it begins with its Ethernet header.
        unsafe {
            let skb = unshare(self.skb.as_ptr())?;
            let raw = skb.as_ptr();
            (*raw).data = (*raw).data.sub(self.call.pulled as usize);
            (*raw).len = (*raw).len.wrapping_add(self.call.pulled);
            Some(Skb::from_raw(skb))
        }
    }
}

/// Whether `state` need not be shown a received frame.
///
/// # Safety
///
/// The buffer is valid.
#[inline(always)]
unsafe fn is_ignored<T: Ingress>(state: &T, skb: *mut bindings::sk_buff) -> bool {
    // SAFETY: The buffer is valid, and nothing changes it while a hook runs.
    let payload = unsafe { Frame::new(skb, 0) }.head().first_chunk();
    payload.is_some_and(|payload| state.ignores(payload))
}

/// Shows `state` a received frame, and says whether it took it.
///
/// # Safety
///
/// The caller is in the receive path, with softirqs off, and has a reference to `skb` to give away.
#[inline(always)]
unsafe fn show_received<T: Ingress>(state: &T, skb: *mut bindings::sk_buff) -> bool {
    // SAFETY: The buffer is valid.
    let (headroom, mac) = unsafe {
        (
            ((*skb).data as usize).wrapping_sub((*skb).head as usize),
            usize::from(*field!(skb, knet_sk_buff_mac_header: u16)),
        )
    };
    // A frame that tc has rewritten may have no Ethernet header.
    let pulled = (headroom as u32).wrapping_sub(mac as u32);
    if mac == usize::from(u16::MAX) || (pulled as i32) < ETH_HLEN as i32 {
        return false;
    }
    let call = Call::new(pulled);
    // SAFETY: The buffer is valid, so not null, and the caller has softirqs off.
    let (skb, rcu) = unsafe { (NonNull::new_unchecked(skb), Rcu::held()) };
    state.ingress(Passing { skb, call: &call }, &rcu);
    call.taken.get()
}

#[inline]
fn verdict(taken: bool) -> c_uint {
    match taken {
        true => bindings::NF_STOLEN,
        false => bindings::NF_ACCEPT,
    }
}

/// # Safety
///
/// Netfilter calls this as an ingress hook whose private pointer is a live `T`.
unsafe extern "C" fn on_ingress<T: Ingress>(
    state: *mut c_void,
    skb: *mut bindings::sk_buff,
    _: *const bindings::nf_hook_state,
) -> c_uint {
    // SAFETY: Hooks run with softirqs off, and may keep the buffer if their verdict says so.
    verdict(unsafe {
        let state = &*state.cast::<T>();
        !is_ignored(state, skb) && show_received(state, skb)
    })
}

/// # Safety
///
/// The kernel calls this as a receive handler whose data is a live `T`.
unsafe extern "C" fn on_receive<T: Ingress>(skb: *mut *mut bindings::sk_buff) -> rx_handler_result {
    /// With this apart, a frame that is ignored needs no stack frame.
    ///
    /// # Safety
    ///
    /// The caller is a receive handler that has been given `skb`, and returns the result.
    #[inline(never)]
    unsafe fn show<T: Ingress>(state: &T, skb: *mut bindings::sk_buff) -> rx_handler_result {
        // SAFETY: Handlers run with softirqs off, and may keep the buffer if their result says so.
        match unsafe { show_received(state, skb) } {
            true => rx_handler_result::Consumed,
            false => rx_handler_result::Pass,
        }
    }
    // SAFETY: The buffer is valid, and its device is the one whose handler this is.
    unsafe {
        let state = &*receiver::data(*skb).cast::<T>();
        match is_ignored(state, *skb) {
            true => rx_handler_result::Pass,
            false => show(state, *skb),
        }
    }
}

/// # Safety
///
/// Netfilter calls this as an egress hook whose private pointer is a live `T`.
unsafe extern "C" fn on_egress<T: Egress>(
    state: *mut c_void,
    skb: *mut bindings::sk_buff,
    _: *const bindings::nf_hook_state,
) -> c_uint {
    /// A packet socket that sends past the qdisc calls the hook with softirqs on.
    ///
    /// # Safety
    ///
    /// As for [`on_egress`].
    #[cold]
    unsafe fn in_section<T: Egress>(state: *mut c_void, skb: *mut bindings::sk_buff) -> c_uint {
        let _rcu = Rcu::lock();
        // SAFETY: The caller vouches for both, and the third argument is not read.
        unsafe { on_egress::<T>(state, skb, core::ptr::null()) }
    }
    // SAFETY: It may be called in any context.
    if !unsafe { bindings::knet_softirqs_are_off() } {
        // SAFETY: The arguments are our caller's.
        return unsafe { in_section::<T>(state, skb) };
    }
    let call = Call::new(0);
    // SAFETY: Softirqs are off, and a hook may keep the buffer if its verdict says so.
    let (state, skb, rcu) = unsafe {
        (
            &*state.cast::<T>(),
            NonNull::new_unchecked(skb),
            Rcu::held(),
        )
    };
    state.egress(Passing { skb, call: &call }, &rcu);
    verdict(call.taken.get())
}

/// A hook on one device, after the operator's own netfilter chains at the default priority.
///
/// Drop it under RTNL, on [`Event::Unregister`](crate::Event::Unregister) at the latest. That sleeps
/// until no call is running.
pub struct Hook<T> {
    _own: Place,

    _state: Arc<T>,
}

/// Where a hook is registered.
enum Place {
    Netfilter { _ops: Registered },
    Device { _handler: receiver::Registered },
}

/// Operations that netfilter calls for one device.
struct Registered {
    /// Invariant: registered with the device, or in its present namespace.
    ops: Box<Opaque<bindings::nf_hook_ops>>,
    dev: DeviceRef,
}

// SAFETY: Only netfilter touches the operations, and any task may unregister them.
unsafe impl<T: Send + Sync> Send for Hook<T> {}
// SAFETY: There is no method that takes `&self`.
unsafe impl<T: Send + Sync> Sync for Hook<T> {}

impl<T> Hook<T> {
    /// Shows `state` every frame that `dev` receives, before a bridge or a VLAN device sees it.
    pub fn ingress(state: &Arc<T>, dev: &Device, rtnl: &Rtnl) -> Result<Self>
    where
        T: Ingress,
    {
        let hook = bindings::NF_NETDEV_INGRESS;
        Self::new(state, dev, hook, Some(on_ingress::<T>), rtnl)
    }

    /// Shows `state` every frame that `dev` receives and no VLAN device takes, for a fraction of what
    /// [`Hook::ingress`] costs.
    ///
    /// This is the device's receive handler, of which there is only one. So it gives `None` for a
    /// port of a bridge or a bond, or the parent of a macvlan; and keeps the device from becoming one.
    pub fn exclusive(state: &Arc<T>, dev: &Device, rtnl: &Rtnl) -> Result<Option<Self>>
    where
        T: Ingress,
    {
        dev.require_ethernet()?;
        let (data, function) = (core::ptr::from_ref::<T>(state), on_receive::<T>);
        // SAFETY: The state is dropped after the registration, which is declared before it.
        let handler = unsafe { receiver::Registered::new(dev, function, data.cast(), rtnl) }?;
        Ok(handler.map(|_handler| Self {
            _own: Place::Device { _handler },
            _state: state.clone(),
        }))
    }

    /// Shows `state` every frame sent to `dev`, but those that tc has redirected. For those, see
    /// [`Attachable::SEES_REDIRECTED`](crate::Attachable::SEES_REDIRECTED).
    pub fn egress(state: &Arc<T>, dev: &Device, rtnl: &Rtnl) -> Result<Self>
    where
        T: Egress,
    {
        let hook = bindings::NF_NETDEV_EGRESS;
        Self::new(state, dev, hook, Some(on_egress::<T>), rtnl)
    }

    fn new(
        state: &Arc<T>,
        dev: &Device,
        number: c_uint,
        function: bindings::nf_hookfn,
        rtnl: &Rtnl,
    ) -> Result<Self> {
        dev.require_ethernet()?;
        let ops = bindings::nf_hook_ops {
            hook: function,
            dev: dev.raw(),
            priv_: core::ptr::from_ref::<T>(state).cast_mut().cast(),
            pf: bindings::NFPROTO_NETDEV as u8,
            hooknum: number,
            priority: 100,
            // SAFETY: All zeros is how C leaves the other fields.
            ..unsafe { mem::zeroed() }
        };
        Ok(Self {
            // SAFETY: The state is dropped after the registration, which is declared before it.
            // The hook's list is in the device.
            _own: unsafe { Registered::new(ops, dev, rtnl) }
                .map(|_ops| Place::Netfilter { _ops })?,

            _state: state.clone(),
        })
    }
}

/// Shows a device's egress hooks the frames that a bridge forwards to it after tc has taken them
/// through an `ifb`.
pub(crate) struct Revealer {
    _hook: Registered,
}

// SAFETY: Only netfilter touches the operations, and any task may unregister them.
unsafe impl Send for Revealer {}

impl Revealer {
    /// Gives `None` if the kernel's bridge has no hooks.
    ///
    /// # Safety
    ///
    /// Drop the result before the device leaves its namespace, which is where this hook lives.
    pub(crate) unsafe fn new(dev: &Device, rtnl: &Rtnl) -> Result<Option<Self>> {
        // SAFETY: All zeros are valid operations, which the shim overwrites. Its function only compares
        // the pointer to the device.
        unsafe {
            let mut ops = mem::zeroed();
            if !bindings::knet_reveal_init(&mut ops, dev.raw()) {
                return Ok(None);
            }
            Registered::new(ops, dev, rtnl).map(|_hook| Some(Self { _hook }))
        }
    }
}

impl Registered {
    /// # Safety
    ///
    /// The function of `ops` may be called with their private pointer until the result is dropped.
    /// If the hook's list is not in the device, that must be before the device leaves its namespace.
    unsafe fn new(ops: bindings::nf_hook_ops, dev: &Device, rtnl: &Rtnl) -> Result<Self> {
        dev.require_registered(rtnl)?;
        let ops = boxed(Opaque::new(ops))?;
        // SAFETY: Under RTNL the device stays in its namespace. The operations and the device last
        // until `drop` has unregistered them and waited.
        Error::check(unsafe { bindings::nf_register_net_hook(dev.raw_net(), ops.get()) })?;
        Ok(Self {
            ops,
            dev: dev.hold(),
        })
    }
}

impl Drop for Registered {
    fn drop(&mut self) {
        // SAFETY: The hook is registered, and its list is in the device or its namespace. That is taken
        // apart only after its devices have left. Unhooking doesn't wait for running calls, so we do.
        unsafe {
            bindings::nf_unregister_net_hook(self.dev.raw_net(), self.ops.get());
            bindings::synchronize_net();
        }
    }
}

#[repr(C)]
struct PacketType<T> {
    raw: Opaque<bindings::packet_type>,
    dev: DeviceRef,
    state: Arc<T>,
}

/// The handler of one ethertype on one device. It is not shown frames that a bridge takes, and
/// those that it doesn't take are dropped.
///
/// Drop it on [`Event::Unregister`](crate::Event::Unregister) at the latest. That sleeps until no
/// call is running.
pub struct Handler<T>(
    /// Invariant: registered.
    Box<PacketType<T>>,
);

// SAFETY: Only the kernel touches the registration, and any task may remove it.
unsafe impl<T: Ingress> Send for Handler<T> {}
// SAFETY: There is no method that takes `&self`.
unsafe impl<T: Ingress> Sync for Handler<T> {}

impl<T: Ingress> Handler<T> {
    /// Gives `state` the frames of `ethertype` that `dev` receives. Sleeps.
    pub fn new(state: &Arc<T>, dev: &Device, ethertype: u16) -> Result<Self> {
        if ethertype < 0x600 {
            return Err(crate::code::EINVAL.because(c"an ethertype is at least 0x0600"));
        }
        let handler = boxed(PacketType {
            raw: Opaque::new(bindings::packet_type {
                type_: ethertype.to_be(),
                dev: dev.raw(),
                func: Some(on_packet::<T>),
                // SAFETY: All zeros is how C leaves the other fields.
                ..unsafe { mem::zeroed() }
            }),
            dev: dev.hold(),
            state: state.clone(),
        })?;
        // SAFETY: The registration, the device and the state last until `drop` has removed it.
        unsafe { bindings::dev_add_pack(handler.raw.get()) };
        Ok(Self(handler))
    }
}

impl<T> Drop for Handler<T> {
    fn drop(&mut self) {
        // SAFETY: It is registered. This waits for running calls.
        unsafe { bindings::dev_remove_pack(self.0.raw.get()) }
    }
}

/// # Safety
///
/// The kernel calls this as the function of the registration in a `PacketType<T>`.
unsafe extern "C" fn on_packet<T: Ingress>(
    skb: *mut bindings::sk_buff,
    dev: *mut bindings::net_device,
    registration: *mut bindings::packet_type,
    _: *mut bindings::net_device,
) -> c_int {
    // SAFETY: The registration is the first field. Handlers run with softirqs off, and own a
    // reference to the buffer.
    unsafe {
        let handler = &*registration.cast::<PacketType<T>>();
        // A handler is also called for what arrives on the VLAN devices above its own.
        if dev != handler.dev.raw() || !show_received(&*handler.state, skb) {
            bindings::knet_skb_drop(skb);
        }
    }
    0
}
