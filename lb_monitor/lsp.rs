// SPDX-License-Identifier: GPL-2.0

//! The part of a managed LSP that passing frames touch: its counters and its gate.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use knet::code::EINVAL;
use knet::{Arc, PolledCounters, Result, Skb, SpinLock, Tag, Text};
use proto::balance::key::Key;
use proto::balance::message::{Message, Role, Scope};
use proto::balance::neighbours::{Declared, Neighbours};
use proto::balance::uapi::{is_valid_name, Protocol, MAX_NAME};
use proto::balance::{Check, QueueShare, Sample, Session};
use proto::wire::ach::{self, channel};
use proto::wire::{fault, Writer};

/// An Ethernet header, four tags, four labels and the GAL.
const ROUTE_LEN: usize = 14 + 4 * 4 + 5 * 4;
const ADDRESSES_LEN: usize = 12;

/// How the LSP's last continuity check was addressed, which is how to reach its far end.
#[derive(Clone, Copy)]
struct Route {
    bytes: [u8; ROUTE_LEN],
    len: usize,
    tag: Option<Tag>,
}

pub(crate) struct Lsp {
    pub(crate) name: Text<{ MAX_NAME + 1 }>,
    pub(crate) key: Key,
    pub(crate) gated: AtomicBool,
    /// Its [`QueueShare`], in thousandths.
    queue_share: AtomicU32,
    data_bytes: PolledCounters<1>,
    // The rest changes with OAM alone, which is too rare to need a copy for each CPU.
    pub(crate) neighbours: Neighbours,
    /// The one session whose checks go ahead of data whatever else passes.
    pub(crate) anchor: Session,
    oam_bytes: AtomicU64,
    checks: AtomicU32,
    /// The latest [`Check`], packed.
    check: AtomicU64,
    psc: AtomicU32,
    /// Whether its latest PSC or APS message was that of a command.
    commanded: AtomicBool,
    withheld: AtomicU64,
    /// Whether an LSP's checks have passed under its VLAN tags with no label left to own them.
    popped: AtomicBool,
    route: SpinLock<Route>,
}

impl Lsp {
    pub(crate) fn new(name: &str, key: Key, declared: Declared) -> Result<Arc<Self>> {
        if !is_valid_name(name) {
            return Err(EINVAL.because(c"a name has 1 to 63 bytes, and no control characters"));
        }
        let route = Route {
            bytes: [0; ROUTE_LEN],
            len: 0,
            tag: None,
        };
        knet::arc(Self {
            name: Text::copy(name),
            key,
            gated: AtomicBool::new(false),
            queue_share: AtomicU32::new(QueueShare::WHOLE.thousandths() as u32),
            data_bytes: PolledCounters::new()?,
            neighbours: Neighbours::new(declared),
            anchor: Session::default(),
            oam_bytes: AtomicU64::new(0),
            checks: AtomicU32::new(0),
            check: AtomicU64::new(0),
            psc: AtomicU32::new(0),
            commanded: AtomicBool::new(false),
            withheld: AtomicU64::new(0),
            popped: AtomicBool::new(false),
            route: knet::spin_lock!(route, "lb_monitor_route")?,
        })
    }

    #[inline]
    pub(crate) fn count_data(&self, bytes: u64) {
        self.data_bytes.add(0, bytes);
    }

    /// Its share of the data band, unless that is the whole.
    #[inline]
    pub(crate) fn queue_share(&self) -> Option<QueueShare> {
        let thousandths = u64::from(self.queue_share.load(Relaxed));
        (thousandths < QueueShare::WHOLE.thousandths())
            .then(|| QueueShare::from_thousandths(thousandths))
    }

    pub(crate) fn set_queue_share(&self, share: QueueShare) {
        self.queue_share.store(share.thousandths() as u32, Relaxed);
    }

    #[inline]
    pub(crate) fn declared(&self) -> Declared {
        self.neighbours.declared()
    }

    /// With no label above it, an LSP's check may as well be the link's own.
    #[inline]
    fn has_lost_its_label(&self, message: &Message) -> bool {
        message.scope == Scope::Lsp && self.key.labels().next().is_none()
    }

    /// Counts one of the service's own messages, and says whether it is a check that speaks for it.
    #[inline]
    pub(crate) fn hear(&self, message: &Message, cost: u64, now_s: u32) -> Option<Protocol> {
        self.oam_bytes.fetch_add(cost, Relaxed);
        let is_gated = self.gated.load(Relaxed);
        match message.role {
            Role::Protection { is_commanded } => {
                self.commanded.store(is_commanded, Relaxed);
                self.psc.fetch_add(1, Relaxed);
            }
            _ if message.sustains_session() && self.has_lost_its_label(message) => {
                self.popped.store(true, Relaxed)
            }
            Role::Check(check) if self.neighbours.lead().hear(message, now_s, is_gated) => {
                self.check.store(check.to_bits(), Relaxed);
                self.checks.fetch_add(1, Release);
                return Some(check.protocol);
            }
            _ => {}
        }
        None
    }

    /// Whether the gate withholds one of the service's own messages.
    #[inline]
    pub(crate) fn stops(&self, message: &Message) -> bool {
        let stops = self.gated.load(Relaxed)
            && self.neighbours.withholds(message)
            && !self.has_lost_its_label(message);
        if stops {
            self.withheld.fetch_add(1, Relaxed);
        }
        stops
    }

    /// Remembers how a check was addressed.
    pub(crate) fn learn_route(&self, route: &[u8], tag: Option<Tag>) {
        let mut known = self.route.lock();
        if let Some(room) = known.bytes.get_mut(..route.len()) {
            room.copy_from_slice(route);
            (known.len, known.tag) = (route.len(), tag);
        }
    }

    #[inline]
    pub(crate) fn sample(&self) -> Sample {
        let checks = self.checks.load(Acquire);
        let check = self.check.load(Relaxed);
        Sample {
            data_bytes: self.data_bytes.get(0),
            oam_bytes: self.oam_bytes.load(Relaxed),
            checks,
            check: Check::from_bits(check),
            psc: self.psc.load(Relaxed),
        }
    }

    pub(crate) fn withheld(&self) -> u64 {
        self.withheld.load(Relaxed)
    }

    pub(crate) fn is_commanded(&self) -> bool {
        self.commanded.load(Relaxed)
    }

    pub(crate) fn is_popped(&self) -> bool {
        self.popped.load(Relaxed)
    }

    /// A frame that takes `message` to the LSP's far end, once a check has shown the way.
    pub(crate) fn fault_frame(&self, message: &fault::Message) -> Option<Skb<'static>> {
        let route = *self.route.lock();
        let (addresses, rest) = route
            .bytes
            .get(..route.len)?
            .split_at_checked(ADDRESSES_LEN)?;
        let tag = (route.tag)
            .map(|tag| (u32::from(tag.ethertype) << 16 | u32::from(tag.control)).to_be_bytes());
        let mut body = [0; fault::Message::MAX_LEN];
        let mut body = Writer::new(&mut body);
        message.emit(&mut body).ok()?;
        Skb::from_parts(&[
            addresses,
            tag.as_ref().map_or(&[], |tag| tag),
            rest,
            &ach::emit(channel::FAULT),
            body.written(),
        ])
    }
}
