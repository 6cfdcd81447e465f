// SPDX-License-Identifier: GPL-2.0

//! The frames that an LSP's machine asks for: relabelled, or newly made.

use knet::{trace, Rcu, Skb, Unfit};
use proto::repair::uapi::{LspConfig, Way};
use proto::repair::{Item, Node};
use proto::wire::ach;
use proto::wire::fault::{self, InterfaceId};
use proto::wire::mpls::{Entry, MIN_LABEL};
use proto::wire::repair::{self, Ask, Grant, Marker, Signal};
use proto::wire::{alarm, eth, Writer};

use crate::link::Attached;
use crate::lsp::Lsp;
use crate::queue::Outbox;

/// `TC_PRIO_CONTROL`, which the usual qdiscs send first.
const OAM_PRIORITY: u32 = 7;
const OAM_CLASS: u8 = 7;
const ONE_LABEL: usize = eth::Header::LEN + Entry::LEN;
const TWO_LABELS: usize = ONE_LABEL + Entry::LEN;

/// A message to a port's neighbour.
pub(crate) fn to_neighbour(link: &Attached, channel: u16, message: &[u8]) -> Option<Skb<'static>> {
    let mut frame = Skb::from_parts(&[&link.header(), &repair::section_prefix(channel), message])?;
    frame.set_priority(OAM_PRIORITY);
    Some(frame)
}

/// A message on an LSP's associated channel, as if it had just arrived.
pub(crate) fn on_channel(channel: u16, [first, second, third]: [&[u8]; 3]) -> Option<Skb<'static>> {
    let prefix = ach::lsp_prefix(MIN_LABEL, OAM_CLASS, channel);
    let mut frame = Skb::from_parts(&[&[0; eth::Header::LEN], &prefix, first, second, third])?;
    frame.set_priority(OAM_PRIORITY);
    Some(frame)
}

/// Swaps the top label as the kernel would, and puts any `tunnel` label above it.
fn relabel(frame: &mut Skb<'_>, link: &Attached, label: u32, tunnel: u32) -> Result<(), Unfit> {
    let old = frame.frame().array(eth::Header::LEN).ok_or(Unfit)?;
    let old = Entry(u32::from_be_bytes(old));
    let ttl = old.ttl().saturating_sub(1);
    let entry = Entry::new(label, 0, old.is_bottom(), ttl).emit();
    let head: &mut [u8] = match tunnel {
        0 => frame.head_mut::<ONE_LABEL>()?,
        _ => {
            frame.push(&[0; Entry::LEN])?;
            frame.head_mut::<TWO_LABELS>()?
        }
    };
    let above = Entry::new(tunnel, 0, false, ttl).emit();
    let above = if tunnel == 0 { &[][..] } else { &above };
    let mut out = Writer::new(head);
    let mut parts = [&link.header()[..], above, &entry]
        .map(|part| out.put(part))
        .into_iter();
    parts.try_for_each(|written| written.map_err(|_| Unfit))
}

/// An LSP's node, for the length of one call of its machine.
pub(crate) struct Sender<'a> {
    pub(crate) lsp: &'a Lsp,
    pub(crate) outbox: &'a mut Outbox,
    pub(crate) rcu: &'a Rcu,
    /// How many frames could not be made ready.
    pub(crate) lost: u64,
}

impl Sender<'_> {
    fn ready(&mut self, way: Way, mut frame: Skb<'static>) -> Option<()> {
        let (link, config): (_, &LspConfig) = (self.lsp.link(way)?, &self.lsp.config);
        let tunnel = if way == Way::Bypass {
            config.tunnel_label
        } else {
            0
        };
        relabel(
            &mut frame,
            link.get(self.rcu)?,
            config.label_on(way)?,
            tunnel,
        )
        .ok()?;
        self.outbox.push(link.slot, frame);
        Some(())
    }

    /// A frame of the LSP with this under its label, as if it had just arrived.
    fn own_frame(rest: &[u8]) -> Option<Skb<'static>> {
        let label = Entry::new(MIN_LABEL, 0, false, u8::MAX).emit();
        Skb::from_parts(&[&[0; eth::Header::LEN], &label, rest])
    }
}

impl Node<Skb<'static>> for Sender<'_> {
    fn send(&mut self, way: Way, frame: Skb<'static>) {
        self.lost += u64::from(self.ready(way, frame).is_none());
    }

    fn consume(&mut self, frame: Skb<'static>) {
        frame.consume();
    }

    fn marker(&mut self, marker: Marker) -> Option<Item<Skb<'static>>> {
        let frame = Self::own_frame(&marker.emit())?;
        Some(Item {
            bytes: frame.frame().len(),
            frame,
            marker: Some(marker),
        })
    }

    fn signal(&mut self, slot: u16, signal: Signal) {
        let link = self.lsp.common.link(slot.into(), self.rcu);
        if let Some(frame) = link.and_then(|it| to_neighbour(it, repair::CHANNEL, &signal.emit())) {
            self.outbox.push(slot, frame);
        }
        let (is_ready, grant) = match signal.ask {
            Ask::NotReady(grant) => (false, grant),
            _ => (true, Grant::default()),
        };
        trace!(repair_signal(
            &*self.lsp.name,
            signal.label,
            is_ready,
            grant.bytes,
            grant.frames
        ));
    }

    fn ais(&mut self, link_down: bool, clears: bool) {
        let config = &self.lsp.config;
        // An end point takes a clearing only from the place that raised the alarm.
        let message = fault::Message {
            kind: fault::Kind::Ais,
            link_down,
            removed: clears,
            refresh_s: 1,
            interface: Some(InterfaceId {
                node: config.position,
                number: config.from,
            }),
            global_id: Some(0),
        };
        let mut body = [0; alarm::MAX_LEN];
        let mut body = Writer::new(&mut body);
        let is_written = config.dialect().emit(&message, OAM_CLASS, &mut body) == Ok(true);
        if let Some(mut frame) = is_written
            .then(|| Self::own_frame(body.written()))
            .flatten()
        {
            frame.set_priority(OAM_PRIORITY);
            self.send(Way::To, frame);
        }
    }
}
