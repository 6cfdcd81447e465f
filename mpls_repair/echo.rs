// SPDX-License-Identifier: GPL-2.0

//! Answering a trace: an LSP ping whose time to live ends here.

use core::mem::MaybeUninit;

use knet::{Passing, Rcu};
use proto::mac::Mac;
use proto::repair::responder::{Hop, Interface, Onward, Request};
use proto::repair::uapi::{Health, Input, PortCounter, Way};
use proto::wire::ach::{self, channel};
use proto::wire::echo::trace::PortName;
use proto::wire::eth;
use proto::wire::mpls::Entry;

use crate::link::Attached;
use crate::lsp::Lsp;
use crate::port::Port;
use crate::{frames, step};

/// Where the channel's header is, after the label and the GAL.
const CHANNEL_AT: usize = eth::Header::LEN + 2 * Entry::LEN;
/// How much of a request is read if it lies in pieces.
const COPY_LEN: usize = 256;

/// Takes a frame with the GAL under `top`, if it is a request. The kernel drops any other.
#[inline(never)]
pub(crate) fn receive(port: &Port, link: &Attached, top: Entry, passing: Passing<'_>, rcu: &Rcu) {
    let mut copy = MaybeUninit::<[u8; COPY_LEN]>::uninit();
    let bytes = passing.frame().start(&mut copy).get(CHANNEL_AT..);
    let request = match ach::parse(bytes.unwrap_or_default()) {
        Ok((channel::ECHO, message)) => Request::parse(message),
        _ => None,
    };
    let Some(request) = request else {
        return;
    };
    let outcome = match directions(port, top, &request, rcu) {
        // It goes on, since an end point on the same port may know the label.
        None => return port.count(PortCounter::EchoNoReverseDrops),
        Some(_) if !port.state.lock().replies.allows(knet::now()) => PortCounter::EchoLimitDrops,
        Some([lsp, reverse]) => {
            let reply = request.answer(&hop(lsp, link, top, rcu), knet::wall_clock());
            if let Some(frame) = frames::on_channel(channel::ECHO, reply.parts()) {
                step::insert(reverse, frame, rcu);
            }
            PortCounter::EchoReplies
        }
    };
    port.count(outcome);
    match outcome {
        PortCounter::EchoReplies => passing.consume(),
        _ => passing.discard(),
    }
}

/// The LSP that is traced, and its reverse direction. The request's way back is believed before its
/// label, which may be the very fault that is looked for.
fn directions<'a>(
    port: &'a Port,
    top: Entry,
    request: &Request<'_>,
    rcu: &'a Rcu,
) -> Option<[&'a Lsp; 2]> {
    let by_way_back = request.way_back().and_then(|label| {
        let reverse = port.senders.binding(label, rcu)?;
        let is_its_own = reverse.has(Way::To, &port.link) && reverse.config.label_out == label;
        Some([port.table.reverse(reverse, rcu)?, reverse]).filter(|_| is_its_own)
    });
    by_way_back.or_else(|| {
        let lsp = port.table.by_label.binding(top.label(), rcu)?;
        Some([lsp, port.table.reverse(lsp, rcu)?])
    })
}

fn interface(link: &Attached) -> Interface {
    Interface {
        number: link.dev.index(),
        name: PortName::new(&link.dev.name()),
    }
}

fn hop(lsp: &Lsp, link: &Attached, top: Entry, rcu: &Rcu) -> Hop {
    let label = top.label();
    let input = lsp.config.inputs().find(|it| it.1 == label);
    Hop {
        node: link.config.node_id,
        port: interface(link),
        address: Mac(link.dev.address()),
        top,
        // The module itself forwards the frames of a label that is watched.
        has_route: lsp.common.is_watched(label) || link.dev.has_label_route(label, rcu),
        onward: (input.map(|(input, _)| onward(lsp, input, rcu))).ok_or(lsp.config.label_in),
    }
}

fn onward(lsp: &Lsp, input: Input, rcu: &Rcu) -> Onward {
    let (way, (state, _)) = {
        let machine = &lsp.state.lock().machine;
        (machine.way_of(input), machine.state())
    };
    let link = lsp.link(way);
    let attached = link.and_then(|link| link.get(rcu));
    Onward {
        port: attached.map(interface).unwrap_or_default(),
        mtu: attached.map_or(0, |link| link.dev.mtu()),
        labels: lsp.config.stack_on(way),
        has_failed: link.is_none_or(|link| link.health() == Health::Failed),
        state,
        way_back: (way == Way::To).then_some(lsp.config.reverse_label_in),
    }
}
