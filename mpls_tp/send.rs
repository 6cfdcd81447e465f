// SPDX-License-Identifier: GPL-2.0

//! The way into the pseudowire: numbering and wrapping customers' frames (RFC 4448).

use core::mem::MaybeUninit;

use knet::{warn, Device, Rcu, SectionGuard, Skb};
use proto::agenda::Window;
use proto::endpoint::circle;
use proto::endpoint::status::{Counter, Path};
use proto::wire::eth::ethertype;
use proto::wire::pw::ControlWord;

use crate::group::{Group, PathStat, Stat, Task};
use crate::plan::Plan;
use crate::steering::Course;
use crate::turn::Turn;

/// How many frames of others a CPU sends before it gets on with its own work: one poll's worth.
const PORTION: u32 = 64;

#[inline]
pub(crate) fn send_data(group: &Group, skb: Skb<'_>, rcu: &Rcu) {
    let Some(plan) = group.plan.get(rcu) else {
        return group.tally(Stat::TxDropped);
    };
    if !matches!(skb.ethertype(), ethertype::IPV4 | ethertype::IPV6)
        && !may_enter(group, plan, &skb, rcu)
    {
        return group.tally(Stat::TxDropped);
    }
    if !plan.numbered {
        return send_now(group, plan, skb, rcu);
    }
    let mut turn = group.turn.lock(rcu);
    if turn.busy || turn.has_waiting() {
        return wait_for_turn(group, plan, turn, skb, rcu);
    }
    turn = send_in_turn(group, plan, turn, skb, rcu);
    if turn.has_waiting() {
        send_portion(group, plan, turn, rcu);
    }
}

/// Sends the frames that are still waiting, for the scheduler, and returns how many there were.
pub(crate) fn send_waiting(group: &Group, rcu: &Rcu) -> u32 {
    let turn = group.turn.lock(rcu);
    group.seat.rebook(Task::Send as u16, Window::NEVER);
    let plan = group.plan.get(rcu);
    plan.map_or(0, |plan| send_portion(group, plan, turn, rcu))
}

#[inline(never)]
fn wait_for_turn<'a>(
    group: &'a Group,
    plan: &Plan,
    mut turn: SectionGuard<'a, Turn>,
    skb: Skb<'_>,
    rcu: &'a Rcu,
) {
    let selected = group.steering.get().selected();
    let route = plan.route(selected, rcu);
    let route = route.or_else(|| plan.route(selected.other(), rcu));
    // The CPU that is sending may be this one, and the frame its own.
    let leave =
        |(_, port)| unless_looping(group, plan, port, rcu, || turn.leave(skb.keep_for(port)));
    if route.is_some_and(leave) {
        send_portion(group, plan, turn, rcu);
    } else {
        // Frames that were sent from within a loop would be taken for part of it.
        group.tally(Stat::TxDropped);
        send_later(group);
    }
}

/// Leaves the waiting frames to the next sender, or to the timer after the work that is due already.
fn send_later(group: &Group) {
    group.seat.book(Task::Send as u16, Window::at(knet::now()));
}

/// Sends waiting frames unless another CPU is doing so, and returns how many.
#[inline(never)]
fn send_portion<'a>(
    group: &'a Group,
    plan: &Plan,
    mut turn: SectionGuard<'a, Turn>,
    rcu: &'a Rcu,
) -> u32 {
    if turn.busy {
        return 0;
    }
    for sent in 0..PORTION {
        let Some(skb) = turn.take() else {
            return sent;
        };
        turn = send_in_turn(group, plan, turn, skb, rcu);
    }
    send_later(group);
    PORTION
}

#[inline(always)]
fn send_in_turn<'a>(
    group: &'a Group,
    plan: &Plan,
    mut turn: SectionGuard<'a, Turn>,
    skb: Skb<'_>,
    rcu: &'a Rcu,
) -> SectionGuard<'a, Turn> {
    turn.busy = true;
    drop(turn);
    send_now(group, plan, skb, rcu);
    turn = group.turn.lock(rcu);
    turn.busy = false;
    turn
}

fn send_now(group: &Group, plan: &Plan, mut skb: Skb<'_>, rcu: &Rcu) {
    let len = skb.frame().len();
    // The far end may hand the frame to a real port, or refuse a runt.
    if skb.pad().is_err() {
        return group.tally(Stat::TxDropped);
    }
    plan.classify(&mut skb);
    let word = plan.control_word.then(|| ControlWord {
        sequence: match plan.numbered {
            true => group.numbering.next(),
            false => 0,
        },
    });
    let course = group.steering.get();
    let copied = course.duplicates() && send_copy(group, plan, course, &mut skb, word, rcu);
    if send_on(group, plan, (course, course.selected()), skb, word, rcu) || copied {
        group.counters.add_frame(Stat::TxPackets as usize, len);
    } else {
        group.tally(Stat::TxDropped);
    }
}

/// Refuses PAUSE frames, and frames that this group has sent before.
#[inline(never)]
fn may_enter(group: &Group, plan: &Plan, skb: &Skb<'_>, rcu: &Rcu) -> bool {
    let kind = skb.ethertype();
    if kind == ethertype::MAC_CONTROL {
        group.count(Counter::TxPauseDrops);
        return false;
    }
    if kind != ethertype::MPLS && !ethertype::is_vlan(kind) {
        return true;
    }
    let mut scratch = MaybeUninit::<[u8; circle::HEAD_LEN]>::uninit();
    let mut senders = circle::wrappings(skb.frame().start(&mut scratch));
    let own_port = senders.find_map(|sender| plan.port_of(sender, rcu));
    own_port
        .inspect(|port| count_loop(group, &plan.dev, port))
        .is_none()
}

#[inline(always)]
fn send_on(
    group: &Group,
    plan: &Plan,
    (course, path): (Course, Path),
    mut skb: Skb<'_>,
    word: Option<ControlWord>,
    rcu: &Rcu,
) -> bool {
    let Some((lsp, port)) = plan.route(path, rcu) else {
        return false;
    };
    if course.locks(path) {
        group.count_on(path, PathStat::LockDrops);
        return false;
    }
    // A frame that the port's own queue drops counts as sent, and so as lost on the path.
    let send = || {
        lsp.encapsulate(&mut skb, port, word).is_ok() && {
            group.count_data(path, PathStat::TxFrames, skb.frame());
            skb.transmit(port)
        }
    };
    unless_looping(group, plan, port, rcu, send)
}

/// Calls `send` and gives its answer, unless the frame may have come from `port`.
#[inline(always)]
fn unless_looping(
    group: &Group,
    plan: &Plan,
    port: &Device,
    rcu: &Rcu,
    send: impl FnOnce() -> bool,
) -> bool {
    let sent = match knet::is_queue_running_between(port, &plan.dev, rcu) {
        true => None,
        false => knet::unless_looping(&plan.dev, port, rcu, send),
    };
    if sent.is_none() {
        count_loop(group, &plan.dev, port);
    }
    sent == Some(true)
}

#[inline(never)]
fn send_copy(
    group: &Group,
    plan: &Plan,
    course: Course,
    skb: &mut Skb<'_>,
    word: Option<ControlWord>,
    rcu: &Rcu,
) -> bool {
    skb.try_clone().is_some_and(|copy| {
        send_on(
            group,
            plan,
            (course, course.selected().other()),
            copy,
            word,
            rcu,
        )
    })
}

#[cold]
fn count_loop(group: &Group, dev: &Device, port: &Device) {
    group.count(Counter::TxLoopDrops);
    warn!("{dev}: dropped a frame for {port}: it has looped back from a group's port");
}
