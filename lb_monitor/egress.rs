// SPDX-License-Identifier: GPL-2.0

//! The data path: each frame that leaves the port is counted, given its band, and perhaps withheld.

use core::mem::MaybeUninit;
use core::sync::atomic::Ordering::Relaxed;

use knet::{Egress, Passing, Rcu};
use proto::balance::frame::{Band, Outline, HEAD_LEN};
use proto::balance::message::{Message, Role, Scope};
use proto::balance::uapi::{Counter, Protocol};
use proto::balance::QueueShare;
use proto::wire::eth::ethertype;

use crate::lsp::Lsp;
use crate::monitor::{Monitor, UNMANAGED_BYTES};
use crate::{measure, steer};

/// Control frames beyond their allowance get only the room that data leaves: they are dropped
/// once the data band is a tenth full.
const LEFTOVER_THOUSANDTHS: u64 = 100;

// Data that nothing holds back takes a short way, and the rest goes to `any_frame`. Each short way
// is compiled for its own case, so that a frame pays for no header that it lacks.
impl Egress for Monitor {
    #[inline]
    fn egress(&self, passing: Passing<'_>, rcu: &Rcu) {
        let frame = passing.frame();
        match (ethertype_of(frame.head()), frame.tag()) {
            (Some(ethertype::MPLS), None) => labelled_frame(self, passing, None, rcu),
            (Some(ethertype::MPLS), Some(tag)) => {
                tagged_labelled_frame(self, passing, tag.control, rcu)
            }
            (_, tag) => unlabelled_frame(self, passing, tag.map(|tag| tag.control), rcu),
        }
    }
}

#[inline(always)]
fn ethertype_of(head: &[u8]) -> Option<u16> {
    Some(u16::from_be_bytes(*head.get(12..)?.first_chunk()?))
}

#[inline(never)]
fn tagged_labelled_frame(monitor: &Monitor, passing: Passing<'_>, tag: u16, rcu: &Rcu) {
    labelled_frame(monitor, passing, Some(tag), rcu);
}

#[inline(always)]
fn labelled_frame(monitor: &Monitor, passing: Passing<'_>, tag: Option<u16>, rcu: &Rcu) {
    let (head, map) = (passing.frame().head(), monitor.rules.map_for_labelled());
    let Some(outline) = Outline::of_pseudowire(head, tag, map) else {
        return any_frame(monitor, passing, rcu);
    };
    match monitor.table.find(&outline, monitor.shortcut.depths(), rcu) {
        Some((lsp, _)) => pass_data(monitor, passing, lsp, &outline, rcu),
        None => any_frame(monitor, passing, rcu),
    }
}

#[inline(always)]
fn unlabelled_frame(monitor: &Monitor, passing: Passing<'_>, tag: Option<u16>, rcu: &Rcu) {
    let frame = passing.frame();
    let Some(outline) = Outline::of_ip(frame.head(), tag, monitor.rules.map()) else {
        return any_frame(monitor, passing, rcu);
    };
    match (monitor.table).find_unlabelled(&outline, monitor.shortcut.depths(), rcu) {
        Some(lsp) if !frame.is_aggregate() => pass_data(monitor, passing, lsp, &outline, rcu),
        _ => any_frame(monitor, passing, rcu),
    }
}

#[inline(always)]
fn pass_data(monitor: &Monitor, passing: Passing<'_>, lsp: &Lsp, outline: &Outline, rcu: &Rcu) {
    if lsp.queue_share().is_some() {
        return any_frame(monitor, passing, rcu);
    }
    let cost = monitor.rules.cost(passing.frame());
    monitor.rules.mark(passing, outline);
    // The only call comes last, so that no register has to be saved across it.
    lsp.count_data(cost);
}

fn is_plain_ip(head: &[u8]) -> bool {
    matches!(ethertype_of(head), Some(ethertype::IPV4 | ethertype::IPV6))
}

#[inline(never)]
fn any_frame(monitor: &Monitor, passing: Passing<'_>, rcu: &Rcu) {
    if monitor.shortcut.is_resting() {
        monitor.timer.start_by(knet::now());
    }
    let passing = match monitor.measures() {
        true => measure::leave(monitor, passing),
        false => Some(passing),
    };
    let Some(passing) = passing else {
        return;
    };
    let frame = passing.frame();
    let mut scratch = MaybeUninit::<[u8; HEAD_LEN]>::uninit();
    let (head, tag) = (frame.start(&mut scratch), frame.tag());
    let mut outline = Outline::of(head, tag.map(|tag| tag.control), monitor.rules.map());
    if is_plain_ip(head) && frame.is_aggregate() && monitor.rules.banded.load(Relaxed) {
        return split(monitor, passing);
    }
    let cost = monitor.rules.cost(frame);
    let service = monitor.table.service_of(&outline, rcu);
    let message = outline.message(head, frame.len() as usize);
    let owner = service.zip(message).and_then(|((lsp, may_own), message)| {
        (may_own && lsp.neighbours.own(&message, monitor.seen.now_s())).then_some(lsp)
    });
    // What could have crossed routers is somebody else's data, unless it is known to be ours.
    let message = message.filter(|it| owner.is_some() || !matches!(it.scope, Scope::Routed(_)));
    let mut is_excess = false;
    if let Some(message) = message.as_ref().filter(|_| outline.is_rationed()) {
        is_excess = !take_allowance(
            monitor,
            owner,
            message,
            outline.identity(head, message),
            cost,
        );
        outline.band = if is_excess { Band::Last } else { Band::First };
    }
    let dropped = match (message, owner, service) {
        (Some(message), ..) if is_excess && owner.is_some_and(|lsp| lsp.stops(&message)) => {
            Some(Counter::Withheld)
        }
        // A customer's control frames that are in excess are that service's data, like any other.
        _ if is_excess && (owner.is_some() || service.is_none()) => {
            if is_fuller(
                monitor,
                QueueShare::from_thousandths(LEFTOVER_THOUSANDTHS),
                rcu,
            ) {
                return passing.discard();
            }
            None
        }
        (Some(message), Some(lsp), _) => {
            let protocol = lsp.hear(&message, cost, monitor.seen.now_s());
            if protocol == Some(Protocol::Bfd) {
                lsp.learn_route(outline.route(head).unwrap_or_default(), tag);
            }
            lsp.stops(&message).then_some(Counter::Withheld)
        }
        (_, _, Some((lsp, _))) => {
            lsp.count_data(cost);
            let is_over = |share| {
                monitor.rules.queues_as_data(frame, &outline) && is_fuller(monitor, share, rcu)
            };
            (lsp.queue_share().is_some_and(is_over)).then_some(Counter::Yielded)
        }
        (message, _, None) => {
            monitor.counters.add(UNMANAGED_BYTES, cost);
            monitor.seen.note(&outline, message.as_ref(), cost);
            None
        }
    };
    if let Some(counter) = dropped {
        monitor.count(counter);
        return passing.discard();
    }
    if monitor.policer.is_on() && !monitor.policer.admits(cost, outline.is_oam()) {
        monitor.count(Counter::Policed);
        return passing.discard();
    }
    monitor.rules.mark(passing, &outline);
}

/// Whether the data band holds more than `share` of its limit.
fn is_fuller(monitor: &Monitor, share: QueueShare, rcu: &Rcu) -> bool {
    let Some(band) = steer::data_band(&monitor.dev, rcu) else {
        return false;
    };
    band.queue().is_some_and(|queue| {
        // The other qdiscs count their limits in frames.
        let backlog = if band.is(c"bfifo") {
            queue.bytes
        } else {
            queue.frames
        };
        !share.admits(backlog, queue.limit)
    })
}

/// Whether a control frame of IP or Ethernet is within its allowance, which it is then charged to.
#[inline(never)]
fn take_allowance(
    monitor: &Monitor,
    owner: Option<&Lsp>,
    message: &Message,
    identity: u64,
    cost: u64,
) -> bool {
    // A flood must not hide a broken ring.
    if let Role::RingAlarm(alarm) = message.role {
        monitor.ring_alarms.note(alarm);
    }
    if !monitor.rules.banded.load(Relaxed) {
        return true;
    }
    let (now, shared) = (knet::now(), &monitor.allowance);
    let is_within = match message.role {
        Role::Check(_) if owner.is_some_and(|lsp| lsp.anchor.anchors(now, identity, cost)) => true,
        Role::Protection { .. } | Role::RingAlarm(_) => shared.admits_switching(now, cost),
        _ => shared.admits(now, identity, cost),
    };
    if !is_within {
        monitor.count(Counter::OamExcess);
    }
    is_within
}

/// Sends an aggregate on as the frames that it stands for, each of which comes by again. In
/// one piece it would pay the radio's overhead once, and hold up OAM for as long as it takes:
/// 52 ms for 64 KB at 10 Mbit/s.
#[cold]
fn split(monitor: &Monitor, passing: Passing<'_>) {
    let send = |segment: knet::Skb<'_>| {
        // The qdisc counts those that it refuses.
        segment.transmit(&monitor.dev);
    };
    let sent = passing.take().map(|skb| skb.segment(&monitor.dev, send));
    if sent != Some(Ok(())) {
        monitor.count(Counter::SplitFailed);
    }
}
