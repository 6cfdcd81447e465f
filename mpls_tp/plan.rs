// SPDX-License-Identifier: GPL-2.0

//! A group's configuration in the form that frames need. It never changes; it is replaced.

use knet::link::Own;
use knet::{Arc, Device, Flow, Rcu, Skb, Unfit};
use proto::endpoint::circle::Sender;
use proto::endpoint::config::{Config, PathConfig};
use proto::endpoint::group::Check;
use proto::endpoint::status::Path;
use proto::mac::Mac;
use proto::wire::envelope::{self, Envelope, Labels};
use proto::wire::eth::{self, ethertype};
use proto::wire::mpls::Entry;
use proto::wire::pw::ControlWord;
use proto::wire::{ach, Writer};

use crate::port::Port;

/// Where the label stack of a data frame ends.
pub(crate) const STACK_END: usize = eth::Header::LEN + 2 * Entry::LEN;
/// All that goes before a customer's frame, with the control word.
pub(crate) const LONGEST_HEADER: usize = STACK_END + ControlWord::LEN;
/// The smallest MTU of an Ethernet device.
pub(crate) const MIN_MTU: u32 = 68;
/// `TC_PRIO_CONTROL`, which the usual priority map sends to the first band.
const OAM_PRIORITY: u32 = 7;
/// 2^32 over the golden ratio. Multiplying by it spreads successive numbers evenly over a word.
const SPREAD: u32 = 0x9e37_79b9;

pub(crate) struct Plan {
    pub(crate) dev: Own,
    pub(crate) lsps: [Option<Lsp>; 2],
    /// The customer's port, whose carrier is told to the far end.
    pub(crate) customer: Option<Port>,
    pub(crate) pw_label_in: u32,
    pub(crate) control_word: bool,
    pub(crate) numbered: bool,
    pub(crate) merges: bool,
    mtu_overhead: u32,
    /// The flow and the priority of all numbered frames.
    flow: Flow,
    priority: u32,
}

pub(crate) struct Lsp {
    pub(crate) port: Arc<Port>,
    pub(crate) label_in: u32,
    labels: Labels,
    oam_flow: Flow,
    peer: Mac,
    data_labels: [[u8; Entry::LEN]; 2],
    oam_labels: [[u8; Entry::LEN]; 2],
}

impl Plan {
    /// `ports` has one for each path of `config`.
    pub(crate) fn new(
        dev: Own,
        config: &Config,
        ports: [Option<Arc<Port>>; 2],
        customer: Option<Port>,
    ) -> Self {
        let seed = dev.index().wrapping_mul(SPREAD);
        let lsp = |path, port: Option<_>| Some(Lsp::new(config, config.path(path)?, port?, seed));
        let [working, protection] = ports;
        Self {
            dev,
            lsps: [
                lsp(Path::Working, working),
                lsp(Path::Protection, protection),
            ],
            customer,
            pw_label_in: config.pw_label_in,
            control_word: config.control_word,
            numbered: config.is_numbered(),
            merges: config.merges(),
            mtu_overhead: config.mtu_overhead(),
            flow: Flow::data(seed),
            priority: config.traffic_class,
        }
    }

    /// A path's LSP and its port, if it has both.
    #[inline]
    pub(crate) fn route<'a>(&'a self, path: Path, rcu: &'a Rcu) -> Option<(&'a Lsp, &'a Device)> {
        let lsp = path.of(&self.lsps).as_ref()?;
        Some((lsp, lsp.port.device(rcu)?))
    }

    /// Tells the port's queues what a customer's frame belongs to. Numbered frames must all wait in
    /// one line, so nothing that the customer chose may set them apart.
    #[inline]
    pub(crate) fn classify(&self, skb: &mut Skb<'_>) {
        if self.numbered {
            skb.pin_to(self.flow);
            skb.set_priority(self.priority);
        } else {
            skb.set_flow(Flow::data(skb.hash()));
        }
    }

    /// A frame with an OAM message for `path`, which is given in parts.
    #[inline(never)]
    pub(crate) fn oam_frame(
        &self,
        path: Path,
        envelope: Envelope,
        parts: &[&[u8]],
        rcu: &Rcu,
    ) -> Option<Skb<'static>> {
        let (lsp, port) = self.route(path, rcu)?;
        let mut prefix = [0; envelope::MAX_LEN];
        let mut prefix = Writer::new(&mut prefix);
        envelope.emit(&lsp.labels, &mut prefix).ok()?;
        let mut skb = lsp.frame(port, prefix.written(), parts)?;
        if let Envelope::InLine(_) = envelope {
            skb.pin_to(self.flow);
            skb.set_priority(self.priority);
        }
        Some(skb)
    }

    pub(crate) fn customer<'a>(&'a self, rcu: &'a Rcu) -> Option<&'a Device> {
        self.customer.as_ref()?.device(rcu)
    }

    /// The port on which this group sends as `sender`, if it does.
    pub(crate) fn port_of<'a>(&'a self, sender: Sender, rcu: &'a Rcu) -> Option<&'a Device> {
        let mut routes = Path::ALL.iter().filter_map(|&path| self.route(path, rcu));
        let (_, port) =
            routes.find(|(lsp, port)| (Mac(port.address()), lsp.labels.lsp) == sender)?;
        Some(port)
    }

    pub(crate) fn uses(&self, port: &Port) -> bool {
        let mut lsps = self.lsps.iter().flatten();
        lsps.any(|lsp| core::ptr::eq(&*lsp.port, port))
    }

    /// The largest MTU whose frames fit every port.
    pub(crate) fn largest_mtu(&self) -> u32 {
        let rcu = Rcu::lock();
        let routes = Path::ALL.iter().filter_map(|&path| self.route(path, &rcu));
        let narrowest = routes.map(|(_, port)| port.mtu()).min().unwrap_or(u32::MAX);
        narrowest.saturating_sub(self.mtu_overhead).max(MIN_MTU)
    }
}

impl Lsp {
    fn new(config: &Config, path: &PathConfig, port: Arc<Port>, seed: u32) -> Self {
        let (class, oam_class) = (config.traffic_class as u8, config.oam_traffic_class as u8);
        Self {
            port,
            label_in: path.label_in,
            labels: Labels {
                lsp: path.label_out,
                pseudowire: config.pw_label_out,
                data_class: class,
                oam_class,
                control_word: config.control_word,
            },
            oam_flow: Flow::oam(seed),
            peer: path.peer,
            data_labels: [
                Entry::new(path.label_out, class, false, u8::MAX).emit(),
                Entry::new(config.pw_label_out, class, true, u8::MAX).emit(),
            ],
            oam_labels: [
                Entry::new(path.label_out, oam_class, false, u8::MAX).emit(),
                Entry::gal(oam_class).emit(),
            ],
        }
    }

    #[inline]
    fn ethernet_header(&self, port: &Device) -> [u8; eth::Header::LEN] {
        eth::Header {
            destination: self.peer,
            source: Mac(port.address()),
            ethertype: ethertype::MPLS,
        }
        .emit()
    }

    /// Makes a customer's frame one of this LSP.
    #[inline]
    pub(crate) fn encapsulate(
        &self,
        skb: &mut Skb<'_>,
        port: &Device,
        word: Option<ControlWord>,
    ) -> Result<(), Unfit> {
        let mut header = [0; LONGEST_HEADER];
        header[..eth::Header::LEN].copy_from_slice(&self.ethernet_header(port));
        header[eth::Header::LEN..STACK_END].copy_from_slice(self.data_labels.as_flattened());
        match word {
            Some(word) => {
                header[STACK_END..].copy_from_slice(&word.emit());
                skb.push(&header)
            }
            None => skb.push(&header[..STACK_END]),
        }
    }

    /// Makes a frame that came with the label `top` one of this LSP.
    pub(crate) fn turn_round(
        &self,
        skb: &mut Skb<'_>,
        port: &Device,
        top: Entry,
    ) -> Result<(), Unfit> {
        let ttl = top.ttl().saturating_sub(1);
        let label = Entry::new(self.labels.lsp, top.traffic_class(), top.is_bottom(), ttl);
        let header = skb.head_mut::<{ eth::Header::LEN + Entry::LEN }>()?;
        header[..eth::Header::LEN].copy_from_slice(&self.ethernet_header(port));
        header[eth::Header::LEN..].copy_from_slice(&label.emit());
        Ok(())
    }

    /// As [`Plan::oam_frame`] for a BFD packet of a group at rest, which nearly all OAM is.
    #[inline(always)]
    pub(crate) fn check_frame(
        &self,
        port: &Device,
        check: &Check,
        rcu: &Rcu,
    ) -> Option<Skb<'static>> {
        let (source, kind) = (port.address(), ethertype::MPLS.to_be_bytes());
        let labels = self.oam_labels.as_flattened();
        let skb = Skb::short([&self.peer.0, &source, &kind, labels, check], rcu);
        Some(self.as_oam(skb?))
    }

    /// As [`Plan::oam_frame`] for [`Envelope::Lsp`], in which most other OAM travels.
    #[inline(always)]
    pub(crate) fn channel_frame(
        &self,
        port: &Device,
        channel: u16,
        message: &[u8],
    ) -> Option<Skb<'static>> {
        let prefix = ach::lsp_prefix(self.labels.lsp, self.labels.oam_class, channel);
        self.frame(port, &prefix, &[message])
    }

    #[inline(always)]
    fn frame(&self, port: &Device, prefix: &[u8], parts: &[&[u8]]) -> Option<Skb<'static>> {
        let header = self.ethernet_header(port);
        let len = header.len() + prefix.len() + parts.iter().map(|part| part.len()).sum::<usize>();
        let skb = Skb::new(len.try_into().ok()?, |bytes| {
            let mut writer = Writer::new(bytes);
            // There is room for exactly this.
            let _ = writer
                .put(&header)
                .and_then(|()| writer.put(prefix))
                .and_then(|()| parts.iter().try_for_each(|part| writer.put(part)));
        })?;
        Some(self.as_oam(skb))
    }

    /// A fair queue ignores the priority, but serves a sparse flow first.
    #[inline(always)]
    fn as_oam(&self, mut skb: Skb<'static>) -> Skb<'static> {
        skb.set_priority(OAM_PRIORITY);
        skb.set_flow(self.oam_flow);
        skb
    }
}
