// SPDX-License-Identifier: GPL-2.0

//! An `epi` device: its life, and the way out.

use core::ffi::CStr;
use core::sync::atomic::{AtomicU16, AtomicU64, Ordering::Relaxed};

use knet::code::{EINVAL, ENODEV};
use knet::link::{Link, Own, Stats};
use knet::{Arc, Device, DeviceRef, Handler, Mutex, Rcu, Result, Rtnl, Skb};
use proto::mac::Mac;
use proto::radio::epi;
use proto::wire::eth;

use crate::drops::{Reason, Tally};
use crate::port::{Port, PREFIX_LEN};

/// What the module's parameters give each new device.
pub(crate) struct Defaults {
    pub(crate) ethertype: u16,
}

pub(crate) struct Epi {
    lower: DeviceRef,
    pub(crate) peer: AtomicU64,
    pub(crate) ethertype: AtomicU16,
    pub(crate) tally: Arc<Tally>,
    /// The way in, for as long as the device is registered.
    listener: Mutex<Option<(Arc<Port>, Handler<Port>)>>,
}

impl Epi {
    /// Moves the device to another ethertype, or leaves it as it was.
    pub(crate) fn set_ethertype(&self, ethertype: u16) -> Result {
        let mut listener = self.listener.lock();
        let (port, handler) = Option::as_mut(&mut listener).ok_or(ENODEV)?;
        // Two handlers for one type would each be given every frame.
        if ethertype != self.ethertype.load(Relaxed) {
            let old = core::mem::replace(handler, Handler::new(port, &self.lower, ethertype)?);
            self.ethertype.store(ethertype, Relaxed);
            drop(old);
        }
        Ok(())
    }

    #[inline]
    fn outer_header(&self) -> [u8; eth::Header::LEN] {
        // The peer's word is written whole, and the source over its two spare bytes.
        let mut header = [0; eth::Header::LEN];
        header[..8].copy_from_slice(&self.peer.load(Relaxed).to_le_bytes());
        header[6..12].copy_from_slice(&self.lower.address());
        header[12..].copy_from_slice(&self.ethertype.load(Relaxed).to_be_bytes());
        header
    }

    /// Wraps a frame that will have `len` bytes once any tag is among them.
    #[inline(always)]
    fn wrap(&self, skb: &mut Skb<'_>, len: usize) -> Result<(), Reason> {
        let header = epi::Header {
            kind: epi::Kind::Data,
            len: len.try_into().map_err(|_| Reason::Unsent)?,
        };
        let mut prefix = [0; PREFIX_LEN];
        prefix[..eth::Header::LEN].copy_from_slice(&self.outer_header());
        prefix[eth::Header::LEN..].copy_from_slice(&header.emit());
        skb.push(&prefix).map_err(|_| Reason::Unsent)
    }

    /// Sends what `prepare` makes of a frame, and counts it.
    #[inline(always)]
    fn send(
        &self,
        mut skb: Skb<'_>,
        dev: &Device,
        prepare: impl FnOnce(&mut Skb<'_>, usize) -> Result<(), Reason>,
    ) {
        let len = skb.frame().len();
        if let Err(reason) = prepare(&mut skb, len as usize) {
            self.tally.dropped(dev, reason, len);
        } else if skb.transmit(&self.lower) {
            self.tally.sent(len);
        } else {
            self.tally.dropped(dev, Reason::Unsent, len);
        }
    }

    /// A frame with a tag beside its bytes, or one that has EPI's own ethertype.
    #[inline(never)]
    fn send_unusual(&self, skb: Skb<'_>, dev: &Device) {
        self.send(skb, dev, |skb, len| match skb.frame().tag() {
            Some(_) => self.wrap(skb, len + eth::Tag::LEN),
            None => self.readdress_condition(skb, dev),
        });
    }

    /// A condition frame is EPI already. Only one that is from this node may go out: a forwarded
    /// one would let a customer set the switch's rate.
    fn readdress_condition(&self, skb: &mut Skb<'_>, dev: &Device) -> Result<(), Reason> {
        let report = skb
            .frame()
            .array::<{ epi::HEADER_LEN + epi::Condition::LEN }>(eth::Header::LEN);
        let is_report = report.is_some_and(|bytes| epi::Condition::parse(&bytes).is_ok());
        if !is_report || skb.frame().array(6) != Some(dev.address()) {
            return Err(Reason::NestedOut);
        }
        *skb.head_mut().map_err(|_| Reason::Unsent)? = self.outer_header();
        Ok(())
    }
}

impl Link for Epi {
    const KIND: &'static CStr = c"epi";
    /// The lower MTU must cover EPI's header, the inner Ethernet header and one VLAN tag.
    const STACKED: Option<u16> = Some((PREFIX_LEN + eth::Tag::LEN) as u16);
    const HEADROOM: u16 = PREFIX_LEN as u16;

    type Shared = Defaults;
    type Active = ();

    fn create(defaults: &Arc<Defaults>, lower: Option<&Device>) -> Result<Self> {
        Ok(Self {
            lower: lower.ok_or(EINVAL)?.hold(),
            peer: AtomicU64::new(Mac::BROADCAST.to_bits()),
            ethertype: AtomicU16::new(defaults.ethertype),
            tally: knet::arc(Tally::new()?)?,
            listener: knet::mutex!(None, "epi_listener")?,
        })
    }

    fn activate(this: &Arc<Self>, _: &Arc<Defaults>, dev: &Own, _: &Rtnl) -> Result {
        let port = knet::arc(Port {
            dev: dev.hold(),
            tally: this.tally.clone(),
        })?;
        let mut listener = this.listener.lock();
        let handler = Handler::new(&port, &this.lower, this.ethertype.load(Relaxed))?;
        *listener = Some((port, handler));
        Ok(())
    }

    fn deactivate(&self, (): (), _: &Rtnl) {
        *self.listener.lock() = None;
    }

    #[inline]
    fn transmit(&self, skb: Skb<'_>, dev: &Device, _: &Rcu) {
        if skb.frame().tag().is_some() || skb.ethertype() == epi::ETHERTYPE {
            return self.send_unusual(skb, dev);
        }
        self.send(skb, dev, |skb, len| self.wrap(skb, len));
    }

    fn stats(&self) -> Stats {
        self.tally.stats()
    }
}
