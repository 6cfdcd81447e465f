// SPDX-License-Identifier: GPL-2.0

//! Watching a port's link, and telling its LSPs when that changes.

use core::sync::atomic::{fence, Ordering::SeqCst};

use knet::{Rcu, Scheduled, SkbQueue};
use proto::agenda::Window;
use proto::repair::uapi::{Health, PortCounter, Way};
use proto::repair::Section;
use proto::time::{Nanos, MICROSECOND};
use proto::wire::ach::channel;

use crate::port::{Port, State, Task};
use crate::{announce, frames, step};

/// So many LSPs are told at a time, with a pause in which frames are received. An LSP that has
/// traffic does not wait for its turn, since its next frame tells it.
const TOLD_AT_A_TIME: usize = 8;
const PAUSE: Nanos = 50 * MICROSECOND;
/// What a call costs by itself, counted in frames.
const CALL_COST: u32 = 1;
/// A neighbour that misses the farewell takes the link for failed, so it is said this often.
const FAREWELLS: usize = 3;

/// Gives a port's section one input, and carries out what follows.
pub(crate) fn step<R>(
    port: &Port,
    rcu: &Rcu,
    input: impl FnOnce(&mut Section, Nanos) -> R,
) -> Option<R> {
    let (mut state, now) = (port.state.lock(), knet::now());
    let Some(link) = port.link.get(rcu) else {
        port.seat.book(Task::Watch as u16, Window::NEVER);
        return None;
    };
    let standing = |it: &Section| (it.health().0, it.session().map(|session| session.state()));
    let before = standing(&state.section);
    let answer = input(&mut state.section, now);
    state.section.advance(link.dev.has_carrier(), now);
    let after @ (health, _) = standing(&state.section);
    if health != before.0 {
        set_health(port, &mut state, health, rcu);
    }
    if after != before {
        announce::port(&port.common, link, &state.section, rcu);
    }
    let mut packets = SkbQueue::new();
    while let Some(packet) = state.section.transmit(now) {
        if let Some(frame) = frames::to_neighbour(link, channel::CC, &packet.emit()) {
            packets.push(frame);
        }
    }
    port.seat.book(Task::Watch as u16, state.section.window());
    drop(state);
    while let Some(frame) = packets.pop() {
        frame.transmit(&link.dev);
    }
    if health != before.0 {
        announce::log(link, health);
    }
    Some(answer)
}

/// Watching their labels is all that puts the LSPs on their bypasses, and it takes no lock of theirs.
#[cold]
fn set_health(port: &Port, state: &mut State, health: Health, rcu: &Rcu) {
    port.link.set_health(health);
    if health == Health::Failed {
        port.count(PortCounter::Failures);
        // Pairs with the fence in `step::watch`.
        fence(SeqCst);
        let lsps = port.table.from(0, rcu).map(|(_, lsp)| lsp);
        let leaving = lsps.filter(|lsp| lsp.has(Way::To, &port.link) && lsp.is_switched());
        leaving.for_each(|lsp| lsp.watch(true));
    }
    state.untold = Some(0);
    port.seat.book(Task::Tell as u16, Window::at(knet::now()));
}

/// Tells the next few LSPs, and returns the number of frames that they sent.
fn tell(port: &Port, rcu: &Rcu) -> u32 {
    let untold = port.state.lock().untold.take();
    let lsps = untold
        .into_iter()
        .flat_map(|first| port.table.from(first, rcu));
    let mut lsps = lsps.filter(|(_, lsp)| lsp.uses(&port.link) && lsp.is_switched());
    let told = lsps.by_ref().take(TOLD_AT_A_TIME);
    let sent = told
        .map(|(_, lsp)| step::advance(lsp, rcu))
        .fold(0, u32::saturating_add);
    let next = lsps.next().map(|(slot, _)| slot);
    // Another change meanwhile has begun again from the first.
    let mut state = port.state.lock();
    state.untold = state.untold.or(next);
    let window = state
        .untold
        .map_or(Window::NEVER, |_| Window::at(knet::now() + PAUSE));
    port.seat.book(Task::Tell as u16, window);
    sent
}

/// Tells the neighbour that this end stops on purpose.
pub(crate) fn take_leave(port: &Port, rcu: &Rcu) {
    let packet = port.state.lock().section.farewell(knet::now());
    if let Some((link, packet)) = port.link.get(rcu).zip(packet) {
        let copies =
            (0..FAREWELLS).map(|_| frames::to_neighbour(link, channel::CC, &packet.emit()));
        for frame in copies.flatten() {
            frame.transmit(&link.dev);
        }
    }
}

impl Scheduled for Port {
    const TASKS: u16 = Task::Tell as u16 + 1;

    fn serve(&self, task: u16, _: &mut Nanos, rcu: &Rcu) -> u32 {
        if task == Task::Tell as u16 {
            return tell(self, rcu).saturating_add(CALL_COST);
        }
        step(self, rcu, |_, _| ());
        CALL_COST
    }
}
