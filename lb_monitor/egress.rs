// SPDX-License-Identifier: GPL-2.0

//! The data path: each frame that leaves the port is counted, given its band, and perhaps withheld.

use core::mem::MaybeUninit;
use core::sync::atomic::Ordering::Relaxed;

use knet::{Egress, Passing, Rcu};
use proto::balance::frame::{Outline, HEAD_LEN};
use proto::balance::uapi::Counter;
use proto::balance::QueueShare;
use proto::wire::eth::ethertype;

use crate::monitor::{Monitor, UNMANAGED_BYTES};
use crate::steer;

impl Egress for Monitor {
    #[inline]
    fn egress(&self, passing: Passing<'_>, rcu: &Rcu) {
        // Each arm is compiled for its own case, so an untagged frame pays nothing for tags.
        match passing.frame().tag() {
            None => usual_frame(self, passing, None, rcu),
            Some(tag) => usual_frame(self, passing, Some(tag.control), rcu),
        }
    }
}

/// The short way for a pseudowire's data that nothing holds back. The rest goes to [`any_frame`].
#[inline(always)]
fn usual_frame(monitor: &Monitor, passing: Passing<'_>, tag: Option<u16>, rcu: &Rcu) {
    let (frame, rules) = (passing.frame(), &monitor.rules);
    let Some(outline) = Outline::of_pseudowire(frame.head(), tag, rules.map_for_labelled()) else {
        return any_frame(monitor, passing, rcu);
    };
    match monitor.table.find(&outline, rcu) {
        Some((lsp, _)) if lsp.queue_share().is_none() && !monitor.policer.is_on() => {
            let cost = rules.cost(frame);
            rules.mark(passing, &outline);
            // The only call comes last, so that no register has to be saved across it.
            lsp.count_data(cost);
        }
        _ => any_frame(monitor, passing, rcu),
    }
}

fn is_plain_ip(head: &[u8]) -> bool {
    let kind = head.get(12..).and_then(<[u8]>::first_chunk);
    kind.is_some_and(|kind| matches!(u16::from_be_bytes(*kind), ethertype::IPV4 | ethertype::IPV6))
}

#[inline(never)]
fn any_frame(monitor: &Monitor, passing: Passing<'_>, rcu: &Rcu) {
    let frame = passing.frame();
    let mut scratch = MaybeUninit::<[u8; HEAD_LEN]>::uninit();
    let (head, tag) = (frame.start(&mut scratch), frame.tag());
    let outline = Outline::of(head, tag.map(|tag| tag.control), monitor.rules.map());
    if is_plain_ip(head) && frame.is_aggregate() && monitor.rules.banded.load(Relaxed) {
        return split(monitor, passing);
    }
    let cost = monitor.rules.cost(frame);
    match monitor.table.find(&outline, rcu) {
        Some((lsp, labels)) if !outline.is_oam_of(labels) => {
            lsp.count_data(cost);
            let is_over = |share| {
                monitor.rules.queues_as_data(frame, &outline) && is_fuller(monitor, share, rcu)
            };
            if lsp.queue_share().is_some_and(is_over) {
                monitor.count(Counter::Yielded);
                return passing.discard();
            }
        }
        Some((lsp, _)) => {
            if lsp.stops(&outline, head, tag, cost) {
                monitor.count(Counter::Withheld);
                return passing.discard();
            }
        }
        None => unmanaged(monitor, &outline, head, cost),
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

#[inline]
fn unmanaged(monitor: &Monitor, outline: &Outline, head: &[u8], cost: u64) {
    monitor.counters.add(UNMANAGED_BYTES, cost);
    match outline.key {
        Some(key) if outline.is_oam_of(outline.labels) => {
            monitor.seen.note(key, Some(outline.message(head)));
        }
        // Only OAM shows where in a stack an LSP ends, so data counts for the top label.
        Some(key) if outline.labels > 0 => monitor.seen.note(key.shortened(1), None),
        _ => {}
    }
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
