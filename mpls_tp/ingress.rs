// SPDX-License-Identifier: GPL-2.0

//! The hook on a port, which takes the frames of our LSPs and leaves all others.

use core::mem::MaybeUninit;

use knet::{Frame, Ingress, Passing, Rcu, Recipient};
use proto::endpoint::status::{Path, PathCounter};
use proto::wire::eth::{self, ethertype};
use proto::wire::mpls::Entry;

use crate::group::Group;
use crate::labels::{Binding, Labels};
use crate::plan::STACK_END;
use crate::receive::OAM_COPY_LEN;
use crate::{loopback, receive, step};

impl Ingress for Labels {
    #[inline]
    fn ingress(&self, passing: Passing<'_>, rcu: &Rcu) {
        let frame = passing.frame();
        // A frame of a VLAN belongs to that VLAN's device, which may be a port itself.
        if frame.array(eth::Header::LEN - 2) != Some(ethertype::MPLS.to_be_bytes())
            || frame.tag().is_some_and(|tag| tag.control & 0xfff != 0)
            || frame.recipient() == Recipient::Other
        {
            return;
        }
        let mut copy = MaybeUninit::<[u8; STACK_END]>::uninit();
        let bytes = frame.start(&mut copy);
        let entry = |at| Some(Entry(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?)));
        let Some(top) = entry(eth::Header::LEN) else {
            return;
        };
        let Some(&Binding { ref group, path }) = self.0.binding(top.label(), rcu) else {
            return;
        };
        // What can go no further is for this node, even through a loopback (RFC 6435 section 4.1).
        if group.steering.get().loops(path) && top.ttl() > 1 {
            return loopback::send_back(group, path, top, passing, rcu);
        }
        match entry(eth::Header::LEN + Entry::LEN) {
            _ if top.is_bottom() => {
                receive::reject(group, path, passing, PathCounter::RxLabelDrops, rcu)
            }
            None => receive::reject(group, path, passing, PathCounter::RxTruncatedDrops, rcu),
            Some(inner) if inner.is_gal() => receive_oam(group, path, top, passing, rcu),
            Some(inner) => receive::receive_data(group, path, inner, passing, rcu),
        }
    }
}

#[inline(always)]
fn receive_oam(group: &Group, path: Path, top: Entry, passing: Passing<'_>, rcu: &Rcu) {
    let message = passing.frame().head().get(STACK_END..).unwrap_or_default();
    if !(group.control.lock(rcu).machine).repeat(path, message, knet::now()) {
        receive_news(group, path, top, passing.frame(), rcu);
    }
    passing.recycle(rcu);
}

#[inline(never)]
fn receive_news(group: &Group, path: Path, top: Entry, frame: Frame<'_>, rcu: &Rcu) {
    let mut copy = MaybeUninit::<[u8; OAM_COPY_LEN]>::uninit();
    let message = frame.start(&mut copy).get(STACK_END..).unwrap_or_default();
    step::take_frame(group, rcu, |machine, now, io| {
        machine.receive(path, message, top.ttl(), now, io)
    });
}
