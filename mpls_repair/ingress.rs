// SPDX-License-Identifier: GPL-2.0

//! The hook on a port. It takes the messages of repair, the requests of a trace and the frames with
//! watched labels, and leaves all others to the kernel.

use core::sync::atomic::Ordering::Relaxed;

use knet::{Frame, Ingress, Passing, Rcu, Recipient, Skb};
use proto::repair::uapi::{Input, LspCounter, PortCounter, Way};
use proto::repair::{Arrival, Item, Source};
use proto::wire::ach::{self, channel};
use proto::wire::bfd;
use proto::wire::eth::{self, ethertype};
use proto::wire::mpls::{Entry, GAL, MAX_LABEL, OAM_ALERT};
use proto::wire::probe;
use proto::wire::repair::{self, Marker, Signal, EXTENSION};

use crate::link::Attached;
use crate::lsp::Lsp;
use crate::port::Port;
use crate::{echo, section, step};

const TOP: usize = eth::Header::LEN;
const SECOND: usize = TOP + Entry::LEN;
/// As much of a message to this node as is read. BFD's length covers that of a signal.
const MESSAGE_LEN: usize = ach::LEN + bfd::Packet::LEN;

impl Ingress for Port {
    /// Any frame is read here as if it had labels. One that only looks like ours is sorted out later.
    #[inline(always)]
    fn ignores(&self, payload: &[u8; 8]) -> bool {
        // The second label is compared as it lies, which saves swapping its bytes.
        const LABEL_BITS: u32 = Entry::new(MAX_LABEL, 0, false, 0).0.to_be();
        const MARKED: u32 = Entry::new(EXTENSION, 0, false, 0).0.to_be();
        let (Some(top), Some(second)) = (payload.first_chunk(), payload.last_chunk()) else {
            return false;
        };
        let top = Entry(u32::from_be_bytes(*top));
        top.ttl() > 1
            && !self.common.is_watched(top.label())
            && u32::from_ne_bytes(*second) & LABEL_BITS != MARKED
    }

    #[inline(always)]
    fn ingress(&self, passing: Passing<'_>, rcu: &Rcu) {
        examine(self, passing, rcu);
    }
}

fn entry(frame: Frame<'_>, at: usize) -> Option<Entry> {
    frame.array(at).map(u32::from_be_bytes).map(Entry)
}

#[inline(never)]
fn examine(port: &Port, passing: Passing<'_>, rcu: &Rcu) {
    let frame = passing.frame();
    // A frame of a VLAN belongs to that VLAN's device, which may be a port itself.
    let is_labelled = frame.array(TOP - 2) == Some(ethertype::MPLS.to_be_bytes())
        && frame.tag().is_none()
        && frame.recipient() == Recipient::Host;
    let (Some(top), Some(link)) = (
        entry(frame, TOP).filter(|_| is_labelled),
        port.link.get(rcu),
    ) else {
        return;
    };
    let second = entry(frame, SECOND)
        .filter(|_| !top.is_bottom())
        .map(Entry::label);
    let marker = frame
        .array::<{ Marker::LEN }>(SECOND)
        .filter(|_| second == Some(EXTENSION));
    // Other special labels may follow the extension label.
    let marker = marker.map(|bytes| Marker::parse(&bytes));
    let marker = marker.filter(|&parsed| parsed != Err(proto::wire::Error::Type));
    let lsp = port
        .table
        .by_label
        .binding(top.label(), rcu)
        .filter(|lsp| lsp.is_switched());
    let input = lsp.and_then(|lsp| lsp.config.inputs().find(|it| it.1 == top.label()));
    let is_of_repair =
        top.is_gal() || marker.is_some() || input.is_some_and(|it| it.0 != Input::Main);
    if link.config.edge && is_of_repair {
        return refuse(port, passing, PortCounter::RxEdgeDrops);
    }
    if top.is_gal() {
        return from_neighbour(port, passing, rcu);
    }
    let Ok(marker) = marker.transpose() else {
        return refuse(port, passing, PortCounter::RxBadDrops);
    };
    // The kernel drops and counts any other frame whose time to live has run out.
    if top.ttl() <= 1 && second == Some(GAL) {
        return echo::receive(port, link, top, passing, rcu);
    }
    let is_ours = top.ttl() > 1 && (marker.is_some() || port.common.is_watched(top.label()));
    if let (Some(lsp), Some((input, label)), true) = (lsp, input, is_ours) {
        if lsp.has_loopback.load(Relaxed) && marker.is_none() && input != Input::Back {
            return loop_back(port, lsp, link, passing, rcu);
        }
        let is_oam = may_pass_data(frame, second);
        let source = (!link.config.edge).then(|| Source::new(port.link.slot, &link.config, label));
        take(lsp, link, passing, (input, source, marker, is_oam), rcu);
    }
}

/// Whether a frame whose `second` label is that is OAM, which is never held. A query of loss or delay
/// is not: it must share the fate of the data that it measures.
fn may_pass_data(frame: Frame<'_>, second: Option<u32>) -> bool {
    let is_probe = |header: [u8; ach::LEN]| {
        ach::parse(&header).is_ok_and(|(channel, _)| probe::Kind::of_channel(channel).is_some())
    };
    match second {
        Some(GAL) => !frame.array(SECOND + Entry::LEN).is_some_and(is_probe),
        other => other == Some(OAM_ALERT),
    }
}

#[cold]
fn refuse(port: &Port, passing: Passing<'_>, counter: PortCounter) {
    port.count(counter);
    passing.discard();
}

fn take(
    lsp: &Lsp,
    link: &Attached,
    passing: Passing<'_>,
    (input, source, marker, is_oam): (Input, Option<Source>, Option<Marker>, bool),
    rcu: &Rcu,
) {
    let receive = |skb: Skb<'_>| {
        let item = Item {
            bytes: skb.frame().len(),
            frame: skb.keep(),
            marker,
        };
        step::receive(
            lsp,
            Arrival {
                input,
                source,
                is_oam,
                item,
            },
            rcu,
        );
    };
    if passing
        .take()
        .is_none_or(|skb| skb.segment(&link.dev, receive).is_err())
    {
        lsp.state.lock().machine.count(LspCounter::TxDrops, 1);
    }
}

/// Returns a frame on the reverse direction, or drops it if that is the direction which is looped.
#[inline(never)]
fn loop_back(port: &Port, lsp: &Lsp, link: &Attached, passing: Passing<'_>, rcu: &Rcu) {
    let count = |counter| lsp.state.lock().machine.count(counter, 1);
    let loopback = lsp.state.lock().machine.loopback();
    let reverse = port.table.reverse(lsp, rcu);
    let Some(reverse) = reverse.filter(|_| loopback.is_some_and(|it| it.is_returned)) else {
        count(LspCounter::BlockedDrops);
        return passing.discard();
    };
    let turn = |skb: Skb<'_>| {
        count(LspCounter::Looped);
        step::insert(reverse, skb.keep(), rcu);
    };
    if (passing.take()).is_none_or(|skb| skb.segment(&link.dev, turn).is_err()) {
        count(LspCounter::TxDrops);
    }
}

/// Takes a frame with the GAL on top.
fn from_neighbour(port: &Port, passing: Passing<'_>, rcu: &Rcu) {
    let (frame, mut bytes) = (passing.frame(), [0; MESSAGE_LEN]);
    let bytes = &mut bytes[..MESSAGE_LEN.min((frame.len() as usize).saturating_sub(SECOND))];
    let is_taken = match frame.read(SECOND, bytes).then(|| ach::parse(bytes)) {
        Some(Ok((channel::CC, message))) => {
            section::step(port, rcu, |section, now| section.receive(message, now)) == Some(true)
        }
        Some(Ok((repair::CHANNEL, message))) => {
            Signal::parse(message).is_ok_and(|signal| obey(port, signal, rcu).is_some())
        }
        // Another maker's node may verify its section too, which says nothing of continuity.
        Some(Ok((channel::CV, _))) => true,
        _ => false,
    };
    match is_taken {
        true => passing.consume(),
        false => refuse(port, passing, PortCounter::RxBadDrops),
    }
}

fn obey(port: &Port, Signal { label, ask }: Signal, rcu: &Rcu) -> Option<()> {
    let lsp = port.senders.binding(label, rcu)?;
    let mut ways = Way::ALL.into_iter();
    let way =
        ways.find(|&way| lsp.has(way, &port.link) && lsp.config.label_on(way) == Some(label))?;
    step::obey(lsp, way, ask, rcu);
    Some(())
}
