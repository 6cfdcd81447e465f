// SPDX-License-Identifier: GPL-2.0

//! Registering a family, and serving it.

use core::marker::PhantomData;
use core::{mem, ptr};

use kernel::ffi::c_int;
use kernel::types::Opaque;
use proto::schema::{Form, Type};

use super::{Attrs, Dump, Message};
use crate::code::{EMSGSIZE, ENODEV, ENOMEM, EOPNOTSUPP};
use crate::{arc, bindings, field, Arc, Device, Error, Net, Rcu, RcuCell, Result, Vec};

/// The most that the attributes of a reply may take.
const REPLY_LEN: usize = 3600;

/// The state behind a family. Its handlers may sleep, may take RTNL, and run at once.
pub trait Protocol: Send + Sync + 'static {
    /// The family's name, of at most 15 bytes.
    const NAME: &'static str;
    /// The family's version.
    const VERSION: u8;
    /// The name of the multicast group for its events, of at most 15 bytes.
    const GROUP: &'static str;
    /// The highest type of a top-level attribute.
    const MAX_ATTR: u16;

    /// The number and the form of each command.
    fn commands() -> impl Iterator<Item = (u8, Form)>;

    /// What a request's attribute of type `id` must hold. With `None`, the kernel refuses it.
    fn accepted(id: u16) -> Option<Type>;

    /// Carries out a command.
    fn handle(&self, request: &Request<'_>) -> Result;

    /// Writes one round of a dump. Returning `Ok` ends the dump.
    fn dump(&self, request: &Request<'_>, dump: &mut Dump<'_>) -> Result;

    /// The module is being unloaded. Events can still be sent, and requests may still come.
    fn unloading(&self) {}
}

/// A command from user space.
pub struct Request<'a> {
    /// Its number.
    pub command: u8,
    /// Its attributes.
    pub attrs: Attrs<'a>,
    /// The sender's namespace.
    pub net: Net,
    /// Null in a dump.
    info: *mut bindings::genl_info,
}

impl Request<'_> {
    /// # Safety
    ///
    /// `info` describes a request that the kernel has checked and is serving, from `net`.
    unsafe fn new(info: *const bindings::genl_info, net: *mut bindings::net) -> Result<Self> {
        const HEADERS: usize = size_of::<bindings::nlmsghdr>() + size_of::<bindings::genlmsghdr>();
        // SAFETY: The message is as long as its header says, which covers both headers, and it
        // lasts until the request, or the dump's last round, has been served.
        unsafe {
            let header = (*info).nlhdr;
            let len = ((*header).nlmsg_len as usize).saturating_sub(HEADERS);
            let bytes = core::slice::from_raw_parts(header.cast::<u8>().add(HEADERS), len);
            Ok(Self {
                command: (*(*info).genlhdr).cmd,
                attrs: Attrs::new(bytes)?,
                net: Net::try_get(net).ok_or(ENODEV)?,
                info: ptr::null_mut(),
            })
        }
    }

    /// Answers with one message of at most 3,600 bytes. `fill` may take spin locks. Sleeps.
    pub fn reply(&self, command: u8, fill: impl FnOnce(&mut Message<'_>) -> Result) -> Result {
        if self.info.is_null() {
            return Err(EOPNOTSUPP);
        }
        // SAFETY: `info` lasts while the request is served, and so does its family. The new buffer
        // is ours until one of the two calls consumes it.
        unsafe {
            let skb = bindings::knet_genl_alloc(REPLY_LEN, true);
            if skb.is_null() {
                return Err(ENOMEM);
            }
            let header = ((*self.info).snd_portid, (*self.info).snd_seq, 0);
            Message::write(skb, (*self.info).family, header, command, fill)
                .inspect_err(|_| bindings::knet_skb_consume(skb))?;
            Error::check(bindings::knet_genl_reply(skb, self.info))
        }
    }
}

/// What the kernel borrows while a family is registered.
#[repr(C)]
struct Registration {
    family: Opaque<bindings::genl_family>,
    /// The `T` of the `Family<T>` that made this, which outlives the registration.
    state: *const (),
    group: bindings::genl_multicast_group,
    ops: Vec<bindings::genl_small_ops>,
    policy: Vec<bindings::nla_policy>,
}

// SAFETY: Only the kernel changes any of it once it is registered, under its own locks, and the
// state is `Send` and `Sync`.
unsafe impl Send for Registration {}
// SAFETY: As above.
unsafe impl Sync for Registration {}

/// Where a family's events are sent. Keep it in a `static`; it is silent while there is no family.
#[derive(Default)]
pub struct Events(RcuCell<Registration>);

impl Events {
    /// Not yet of any family.
    pub const fn new() -> Self {
        Self(RcuCell::empty())
    }

    /// Sends a message of at most `len` bytes to those who listen in `dev`'s namespace.
    ///
    /// With no listener this is cheap, and `fill` is not called. A message can be lost, so number
    /// them. A spin lock may be held, but none that a transmit function or an egress hook takes: a
    /// netlink tap can send the message on as a frame. It reaches an ingress hook only through a queue.
    pub fn send(
        &self,
        dev: &Device,
        command: u8,
        len: u16,
        fill: impl FnOnce(&mut Message<'_>) -> Result,
    ) {
        let rcu = Rcu::lock();
        let (Some(registration), Some(net)) = (self.0.get(&rcu), dev.net()) else {
            return;
        };
        let family = registration.family.get();
        // SAFETY: The family is unregistered only after it has left the cell and this section has
        // ended. The new buffer is ours until one of the two calls consumes it.
        unsafe {
            if !bindings::knet_genl_listeners(family, net.raw()) {
                return;
            }
            let skb = bindings::knet_genl_alloc(len.into(), false);
            if skb.is_null() {
                return;
            }
            match Message::write(skb, family, (0, 0, 0), command, fill) {
                Ok(_) => bindings::knet_genl_multicast(family, net.raw(), skb),
                Err(_) => bindings::knet_skb_consume(skb),
            }
        }
    }
}

/// Declares the type for `module!` of a module that serves a family.
///
/// `serve!(Name: State = load, EVENTS)` calls `load()` for the [`Protocol`] `State`, as
/// [`start`](crate::start) does, and then registers the family. The state is dropped outside RTNL,
/// when no handler runs any more.
///
/// There is no other way to a family, since it must last exactly as long as the module: a dump that
/// is half read points to it, and holds off only the module's unloading.
#[macro_export]
macro_rules! serve {
    ($module:ident: $state:ty = $load:path, $events:path) => {
        struct $module {
            _family: $crate::genl::Family<$state>,
        }

        impl kernel::Module for $module {
            fn init(_: &'static kernel::ThisModule) -> kernel::error::Result<Self> {
                $crate::start(|| {
                    let (state, events) = ($crate::arc($load()?)?, &$events);
                    // SAFETY: Nothing fails after this, and the result is the module's own value.
                    let _family = unsafe { $crate::genl::Family::register(state, events) }?;
                    Ok(Self { _family })
                })
            }
        }
    };
}

/// A registered family, which [`serve!`](crate::serve) makes and keeps.
pub struct Family<T: Protocol> {
    registration: Arc<Registration>,
    events: &'static Events,
    state: Arc<T>,
}

fn c_name(name: &str) -> [kernel::ffi::c_char; 16] {
    let mut bytes = [0; 16];
    for (to, from) in bytes.iter_mut().zip(name.bytes()) {
        *to = from;
    }
    bytes
}

fn policy(payload: Option<Type>) -> bindings::nla_policy {
    let (kind, len) = match payload {
        None | Some(Type::Pad) => (bindings::NLA_REJECT, 0),
        Some(Type::U8) => (bindings::NLA_U8, 0),
        Some(Type::U32) => (bindings::NLA_U32, 0),
        Some(Type::U64) => (bindings::NLA_U64, 0),
        Some(Type::String(len)) => (bindings::NLA_STRING, len),
        Some(Type::Bytes(len)) => (bindings::NLA_BINARY, len),
        Some(Type::U16Array(items)) => (bindings::NLA_BINARY, 2 * items),
        Some(Type::U32Array(items)) => (bindings::NLA_BINARY, 4 * items),
        Some(Type::Nest) => (bindings::NLA_NESTED, 0),
    };
    bindings::nla_policy {
        type_: kind as u8,
        len,
        // SAFETY: All zeros is how C leaves the other fields.
        ..unsafe { mem::zeroed() }
    }
}

impl<T: Protocol> Family<T> {
    /// Registers the family, in every namespace. Sleeps.
    ///
    /// # Safety
    ///
    /// If this succeeds, so does the module's loading, and only its unloading drops the result.
    #[doc(hidden)]
    pub unsafe fn register(state: Arc<T>, events: &'static Events) -> Result<Self> {
        const { assert!(T::NAME.len() < 16 && T::GROUP.len() < 16) };
        let mut ops = Vec::new();
        for (cmd, form) in T::commands().filter(|(_, form)| form.is_request()) {
            ops.push(bindings::genl_small_ops {
                cmd,
                flags: u8::from(form.needs_admin()) * bindings::GENL_ADMIN_PERM as u8,
                doit: form.single().then_some(handle::<T>),
                dumpit: form.dump().then_some(dump::<T>),
                internal_flags: 0,
                validate: 0,
            })?;
        }
        let count = u8::try_from(ops.len()).map_err(|_| EMSGSIZE)?;
        let registration = arc(Registration {
            // SAFETY: All zeros is how C leaves the fields that it doesn't set.
            family: Opaque::new(unsafe { mem::zeroed() }),
            state: ptr::from_ref::<T>(&state).cast(),
            group: bindings::genl_multicast_group {
                name: c_name(T::GROUP),
                flags: 0,
            },
            ops,
            policy: Vec::from_fn(usize::from(T::MAX_ATTR) + 1, |id| {
                policy(T::accepted(id as u16))
            })?,
        })?;
        let family = registration.family.get();
        // SAFETY: Nothing else knows the family yet. What it points to is in the same `Arc`, which
        // is kept until `drop` has unregistered it, and each count is that of its array.
        Error::check(unsafe {
            (*family).name = c_name(T::NAME);
            (*family).version = T::VERSION.into();
            (*family).module = bindings::knet_this_module();
            (*family).maxattr = T::MAX_ATTR.into();
            (*family).policy = registration.policy.as_ptr();
            (*family).small_ops = registration.ops.as_ptr();
            (*family).n_small_ops = count;
            (*family).mcgrps = &registration.group;
            (*family).n_mcgrps = 1;
            bindings::knet_genl_scope(family);
            bindings::genl_register_family(family)
        })?;
        drop(events.0.replace(Some(registration.clone())));
        Ok(Self {
            registration,
            events,
            state,
        })
    }
}

impl<T: Protocol> Drop for Family<T> {
    fn drop(&mut self) {
        self.state.unloading();
        drop(self.events.0.replace(None));
        // SAFETY: The family is registered, and no event is being sent on it any more. The module
        // is being unloaded, so no dump is open or can begin, and this waits for other requests.
        unsafe { bindings::genl_unregister_family(self.registration.family.get()) };
    }
}

/// # Safety
///
/// `info` is that of a request to a `Family<T>`, which is being served during `'a`.
unsafe fn state<'a, T>(info: *const bindings::genl_info) -> &'a T {
    // SAFETY: The family is the first field of its registration, which names the state.
    unsafe { &*(*(*info).family.cast::<Registration>()).state.cast() }
}

/// # Safety
///
/// The kernel calls this as the `doit` of a `Family<T>`.
unsafe extern "C" fn handle<T: Protocol>(
    skb: *mut bindings::sk_buff,
    info: *mut bindings::genl_info,
) -> c_int {
    // SAFETY: The request is being served, and its buffer names the socket that it came to.
    unsafe {
        let served = Request::new(info, bindings::knet_net_of_socket(skb))
            .and_then(|request| state::<T>(info).handle(&Request { info, ..request }));
        Error::answer(served, (*info).extack)
    }
}

/// # Safety
///
/// The kernel calls this as the `dumpit` of a `Family<T>`.
unsafe extern "C" fn dump<T: Protocol>(
    skb: *mut bindings::sk_buff,
    callback: *mut bindings::netlink_callback,
) -> c_int {
    // SAFETY: The buffer and the callback, with its scratch words, are ours during the round.
    unsafe {
        let info = bindings::knet_genl_dump_info(callback);
        let cursor = field!(callback, knet_netlink_callback_args: [u64; 6]).cast::<[u64; 4]>();
        let mut dump = Dump {
            cursor: *cursor,
            skb,
            callback,
            family: (*info).family,
            recipient: ((*info).snd_portid, (*info).snd_seq),
            lifetime: PhantomData,
        };
        let served = Request::new(info, bindings::knet_net_of_socket(skb))
            .and_then(|request| state::<T>(info).dump(&request, &mut dump));
        *cursor = dump.cursor;
        match served {
            Err(error) if error.is(EMSGSIZE) && (*skb).len > 0 => (*skb).len as c_int,
            served => Error::answer(served, (*callback).extack),
        }
    }
}
