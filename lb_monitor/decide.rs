// SPDX-License-Identifier: GPL-2.0

//! Running the policy: every input is one call under the monitor's lock.

use core::sync::atomic::Ordering::Relaxed;

use knet::{Rcu, SkbQueue};
use proto::balance::knobs::Knob;
use proto::balance::uapi::{Counter, EventKind};
use proto::balance::{Event, Port as _, Subject};
use proto::time::{Nanos, MILLISECOND, SECOND};

use crate::monitor::{Balancer, Core, Monitor, MEASURING};
use crate::port::Port;
use crate::{police, steer};

/// A tick that is this late follows a stall, and what piled up meanwhile is no overload.
const STALL: Nanos = 10 * MILLISECOND;
/// How often the tree is read for changes that its [`steer::outline`] doesn't show.
const AUDIT: Nanos = SECOND;

/// Calls the policy under the lock, and then carries out what follows from its answer.
pub(crate) fn decide<R>(
    monitor: &Monitor,
    call: impl FnOnce(&mut Balancer, Nanos, &mut Port<'_>) -> R,
) -> R {
    run(monitor, Caller::Other, call)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Caller {
    Timer,
    Other,
}

fn run<R>(
    monitor: &Monitor,
    caller: Caller,
    call: impl FnOnce(&mut Balancer, Nanos, &mut Port<'_>) -> R,
) -> R {
    let mut outbox = SkbQueue::new();
    let answer = {
        let rcu = Rcu::lock();
        let core = &mut *monitor.core.lock();
        let now = knet::now();
        if now > core.due.saturating_add(STALL) {
            monitor.count(Counter::LateTicks);
            core.balancer.stalled(now);
            core.due = now;
        }
        let mut port = Port {
            monitor,
            journal: &mut core.journal,
            rcu: &rcu,
            node_id: core.balancer.config().get(Knob::AisNodeId) as u32,
            outbox: &mut outbox,
        };
        let answer = call(&mut core.balancer, now, &mut port);
        if core.balancer.config().measures() || monitor.measures() {
            confer(monitor, &mut core.balancer, now, &mut port);
        }
        follow_up(monitor, core, now, &rcu);
        set_timer(monitor, core, now, caller);
        answer
    };
    while let Some(frame) = outbox.pop() {
        if frame.transmit(&monitor.dev) {
            monitor.count(Counter::AisSent);
        }
    }
    answer
}

/// Lets the balancer and its gauge tell each other their news.
#[inline(never)]
fn confer(monitor: &Monitor, balancer: &mut Balancer, now: Nanos, port: &mut Port<'_>) {
    if balancer.config().measures() != monitor.measures() {
        monitor.scrutiny.fetch_xor(MEASURING, Relaxed);
    }
    let meter = &monitor.meter;
    let has_tree =
        monitor.rules.banded.load(Relaxed) && steer::takes_charges(&monitor.dev, port.rcu);
    meter.follow(balancer.outlook(has_tree));
    balancer.hear_gauge(now, meter.news(), port);
    meter.follow(balancer.outlook(has_tree));
}

fn follow_up(monitor: &Monitor, core: &mut Core, now: Nanos, rcu: &Rcu) {
    let wanted = (core.balancer.shaping(), steer::outline(&monitor.dev, rcu));
    if wanted.0 != core.asked.0 {
        core.behind_since = core.behind_since.min(now);
    }
    let is_late = now.saturating_sub(core.behind_since) > police::PATIENCE;
    monitor.policer.set(
        wanted
            .0
            .filter(|_| is_late)
            .map(|shaping| shaping.rate_kbit),
    );
    if core::mem::replace(&mut core.asked, wanted) != wanted || now >= core.audit_at {
        core.audit_at = now.saturating_add(AUDIT);
        monitor.audit_soon();
    }
    if !core.journal.ring.is_empty() {
        monitor.teller.kick();
    }
}

/// Plans the next tick, and with it what frames must do meanwhile.
fn set_timer(monitor: &Monitor, core: &mut Core, now: Nanos, caller: Caller) {
    // A tick that a frame has called for may have come before that frame was counted.
    let may_rest = caller == Caller::Timer && now >= core.due;
    let rest = may_rest.then(|| core.balancer.rests_until()).flatten();
    // A frame that has just passed did not know of the rest, so one more tick looks for it.
    let wanted = match rest.filter(|_| monitor.shortcut.is_resting()) {
        Some(until) => until.min(core.audit_at),
        None => core.balancer.next_tick(),
    };
    let due = wanted.max(core.due.min(now));
    let has_moved = core::mem::replace(&mut core.due, due) != due;
    match caller {
        // A frame may have called for a tick while this one ran.
        Caller::Timer => monitor.timer.start_by(due),
        Caller::Other if has_moved => monitor.timer.start(due),
        Caller::Other => {}
    }
    let is_plain = rest.is_none() && !monitor.policer.is_on();
    (monitor.shortcut).set(is_plain.then(|| monitor.table.depths()), rest.is_some());
}

/// The timer's call.
pub(crate) fn tick(monitor: &Monitor) {
    let figures = run(monitor, Caller::Timer, |balancer, now, port| {
        monitor.seen.set_clock(now);
        balancer.glance(now, port);
        balancer.figures()
    });
    let queue = figures.queue.unwrap_or_default();
    knet::trace!(lb_tick(
        &*monitor.dev,
        queue.frames,
        queue.bytes,
        figures.offered_kbit
    ));
}

/// Tells of something that the policy doesn't know about.
pub(crate) fn announce(monitor: &Monitor, kind: EventKind) {
    decide(monitor, |balancer, at, port| {
        port.event(&Event {
            at,
            kind,
            reason: None,
            subject: Subject::Link,
            figures: balancer.figures(),
        });
    });
}
