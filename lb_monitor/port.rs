// SPDX-License-Identifier: GPL-2.0

//! The policy's view of a real port.

use core::sync::atomic::Ordering::Relaxed;

use knet::qdisc::Qdisc;
use knet::{Rcu, Skb, SkbQueue};
use proto::balance::frame::Band;
use proto::balance::uapi::{Counter, EventKind, State};
use proto::balance::{Event, Queue, QueueShare, RingAlarm, Sample, Subject};
use proto::wire::eth::ethertype;
use proto::wire::fault::{InterfaceId, Kind, Message};
use proto::wire::repair::{self, Ask, Signal};

use crate::journal::Journal;
use crate::monitor::{Monitor, UNMANAGED_BYTES};
use crate::steer;
use crate::trace;

/// A port for the length of one call of the policy, which holds the monitor's lock.
pub(crate) struct Port<'a> {
    pub(crate) monitor: &'a Monitor,
    pub(crate) journal: &'a mut Journal,
    pub(crate) rcu: &'a Rcu,
    pub(crate) node_id: u32,
    /// Frames to send once the lock is free.
    pub(crate) outbox: &'a mut SkbQueue,
}

impl proto::balance::Port for Port<'_> {
    #[inline]
    fn sample(&mut self, slot: usize) -> Sample {
        let lsp = self.monitor.table.get(slot, self.rcu);
        lsp.map_or_else(Sample::default, |lsp| lsp.sample())
    }

    fn spares_readings(&self) -> bool {
        true
    }

    fn unmanaged_bytes(&mut self) -> u64 {
        self.monitor.counters.get(UNMANAGED_BYTES)
    }

    fn queue(&mut self) -> Option<Queue> {
        let queue = steer::data_band(&self.monitor.dev, self.rcu)?.queue()?;
        let kept_out = [Counter::Yielded, Counter::Policed]
            .map(|counter| self.monitor.counters.get(counter as usize) as u32);
        Some(Queue {
            frames: queue.frames,
            bytes: queue.bytes,
            drops: kept_out.into_iter().fold(queue.drops, u32::wrapping_add),
        })
    }

    fn all_bands(&mut self) -> Option<Queue> {
        let queue = Qdisc::root(&self.monitor.dev, self.rcu)?.queue()?;
        Some(Queue {
            frames: queue.frames,
            bytes: queue.bytes,
            drops: queue.drops,
        })
    }

    fn ring_alarm(&mut self) -> Option<RingAlarm> {
        self.monitor.ring_alarms.take()
    }

    #[inline]
    fn set_gate(&mut self, slot: usize, closed: bool) {
        if let Some(lsp) = self.monitor.table.get(slot, self.rcu) {
            if lsp.gated.swap(closed, Relaxed) != closed && lsp.declared().other_route {
                match closed {
                    true => self.monitor.scrutiny.fetch_add(1, Relaxed),
                    false => self.monitor.scrutiny.fetch_sub(1, Relaxed),
                };
            }
        }
    }

    fn set_queue_share(&mut self, slot: usize, share: QueueShare) {
        if let Some(lsp) = self.monitor.table.get(slot, self.rcu) {
            lsp.set_queue_share(share);
        }
    }

    fn send_ais(&mut self, slot: usize, clear: bool) {
        let message = Message {
            kind: Kind::Ais,
            link_down: true,
            removed: clear,
            refresh_s: 1,
            interface: Some(InterfaceId {
                node: self.node_id,
                number: self.monitor.dev.index(),
            }),
            global_id: Some(0),
        };
        let lsp = self.monitor.table.get(slot, self.rcu);
        // One that can't be made is made good by the next, or by the gate.
        if let Some(mut frame) = lsp.and_then(|lsp| lsp.fault_frame(&message)) {
            // The last is sent when the hook that would do this has gone.
            if self.monitor.rules.banded.load(Relaxed) {
                frame.set_priority(self.monitor.rules.priority_for(Band::First));
            }
            self.outbox.push(frame);
        }
    }

    /// The request reaches `mpls_repair` as a frame that this port has received, so neither module
    /// needs the other. One that is lost is made good by the next.
    fn ask_bypass(&mut self, slot: usize, returns: bool) {
        let (dev, lsp) = (&self.monitor.dev, self.monitor.table.get(slot, self.rcu));
        let Some(label) = lsp.and_then(|lsp| lsp.key.labels().next()) else {
            return;
        };
        let ask = if returns { Ask::Return } else { Ask::Leave };
        let frame = Skb::from_parts(&[
            &dev.address(),
            &dev.address(),
            &ethertype::MPLS.to_be_bytes(),
            &repair::section_prefix(repair::CHANNEL),
            &Signal { label, ask }.emit(),
        ]);
        if let Some(frame) = frame {
            frame.deliver(dev);
        }
    }

    #[inline(always)]
    fn event(&mut self, event: &Event) {
        let monitor = self.monitor;
        let lsp = match event.subject {
            Subject::Lsp { slot, .. } => monitor.table.share(slot, self.rcu),
            _ => None,
        };
        count(monitor, event);
        if !self
            .journal
            .record(event, lsp, |entry| trace::event(entry, &monitor.dev))
        {
            monitor.count(Counter::EventsDropped);
        }
    }
}

#[inline(always)]
fn count(monitor: &Monitor, event: &Event) {
    let Subject::Lsp {
        state,
        gated,
        gate_moved,
        ..
    } = event.subject
    else {
        return;
    };
    if event.kind == EventKind::Protection {
        if gate_moved && gated {
            monitor.count(Counter::Recalls);
        }
    } else if gate_moved && !event.figures.observed {
        monitor.count(if gated {
            Counter::Sheds
        } else {
            Counter::Restores
        });
    }
    if state == State::Stuck {
        monitor.count(Counter::Stuck);
    }
}
