// SPDX-License-Identifier: GPL-2.0

//! What arrives from the radio: its reports, the frames of measurement, and the BFD of gated routers.

use core::mem::MaybeUninit;
use core::sync::atomic::Ordering::Relaxed;

use knet::{Frame, Ingress, Passing, Rcu};
use proto::balance::frame::{Outline, HEAD_LEN};
use proto::balance::message::Role;
use proto::balance::uapi::{Counter, Protocol};

use crate::monitor::{Monitor, MEASURING};
use crate::{feed, measure};

impl Ingress for Monitor {
    #[inline]
    fn ingress(&self, passing: Passing<'_>, rcu: &Rcu) {
        if self.scrutiny.load(Relaxed) != 0 {
            scrutinise(self, passing, rcu);
        } else if feed::may_be_report(passing.frame()) {
            feed::hear(self, passing);
        }
    }
}

#[inline(never)]
fn scrutinise(monitor: &Monitor, passing: Passing<'_>, rcu: &Rcu) {
    let scrutiny = monitor.scrutiny.load(Relaxed);
    let passing = match scrutiny & MEASURING {
        0 => Some(passing),
        _ => measure::receive(monitor, passing, rcu),
    };
    let Some(passing) = passing else {
        return;
    };
    if scrutiny & !MEASURING != 0 && is_withheld(monitor, passing.frame(), rcu) {
        monitor.count(Counter::Withheld);
        passing.discard();
    } else if feed::may_be_report(passing.frame()) {
        feed::hear(monitor, passing);
    }
}

/// BFD between routers is withheld in both directions. FRR does not act on its neighbour's word
/// that the session is down, so it would otherwise leave a whole detection time later.
#[inline(never)]
fn is_withheld(monitor: &Monitor, frame: Frame<'_>, rcu: &Rcu) -> bool {
    let mut scratch = MaybeUninit::<[u8; HEAD_LEN]>::uninit();
    let (head, tag) = (frame.start(&mut scratch), frame.tag());
    let outline = Outline::of(head, tag.map(|tag| tag.control), monitor.rules.map());
    let bfd = (outline.message(head, frame.len() as usize)).filter(
        |message| matches!(message.role, Role::Check(check) if check.protocol == Protocol::IpBfd),
    );
    bfd.is_some_and(|message| match monitor.table.service_of(&outline, rcu) {
        Some((lsp, true)) => {
            lsp.neighbours.own(&message, monitor.seen.now_s()) && lsp.stops(&message)
        }
        _ => false,
    })
}
