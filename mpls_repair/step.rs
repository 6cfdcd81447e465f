// SPDX-License-Identifier: GPL-2.0

//! Running an LSP's machine: every input is one call under the LSP's lock.

use core::sync::atomic::fence;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};

use knet::{Rcu, Scheduled, Skb};
use proto::agenda::Window;
use proto::repair::uapi::{Health, Input, LspCounter, Way};
use proto::repair::{Arrival, Item, Loopback, Surroundings};
use proto::time::Nanos;
use proto::wire::repair::Ask;

use crate::announce;
use crate::frames::Sender;
use crate::lsp::{Lsp, Machine, State};
use crate::queue::Outbox;

/// How often one call sends what other processors have left meanwhile. The timer does the rest.
const ROUNDS: u32 = 4;
/// Frames that arrive while so many wait to be sent are dropped, as by any full queue.
const MOST_WAITING: u32 = 4096;

fn surroundings(lsp: &Lsp, state: &State, rcu: &Rcu) -> Surroundings {
    let config = |way| Some(&lsp.link(way)?.get(rcu)?.config);
    // One that is out of service must raise no alarm, since it has no timer to clear it.
    let watched = |way| {
        lsp.link(way)
            .filter(|_| state.is_in_service || way != Way::From)
    };
    Surroundings {
        now: knet::now(),
        health: Way::ALL.map(|way| watched(way).map_or(Health::Sound, |link| link.health())),
        rate_kbit: Way::ALL.map(|way| config(way).map_or(u32::MAX, |config| config.rate_kbit)),
        is_egress: config(Way::To).is_some_and(|config| config.edge),
        room: match state.is_in_service {
            true => lsp.common.room_for(state.machine.held()),
            false => 0,
        },
    }
}

/// Gives the machine one input, and tells of what follows.
#[inline(always)]
fn call(
    lsp: &Lsp,
    state: &mut State,
    rcu: &Rcu,
    input: impl FnOnce(&mut Machine, &Surroundings, &mut Sender<'_>),
) {
    let at = surroundings(lsp, state, rcu);
    let State {
        machine, outbox, ..
    } = state;
    let (standing, held) = (machine.state(), machine.held());
    let mut sender = Sender {
        lsp,
        outbox,
        rcu,
        lost: 0,
    };
    input(machine, &at, &mut sender);
    machine.count(LspCounter::TxDrops, sender.lost);
    if machine.held() != held {
        (lsp.common.held).fetch_add(machine.held().wrapping_sub(held), Relaxed);
    }
    if machine.state() != standing && state.is_in_service {
        state.since = at.now;
        (lsp.has_loopback).store(state.machine.loopback().is_some(), Relaxed);
        announce::lsp(lsp, state, rcu);
    }
}

/// A port that fails has the labels watched without the LSP's lock, and that must not be undone.
fn watch(lsp: &Lsp, is_busy: bool) {
    let link = lsp.link(Way::To);
    let has_failed =
        || link.is_some_and(|it| it.health() == Health::Failed) && lsp.config.way_round().is_some();
    if !is_busy && !has_failed() {
        lsp.watch(false);
        // Pairs with the fence in `section::set_health`.
        fence(SeqCst);
        if !has_failed() {
            return;
        }
    }
    lsp.watch(true);
}

/// Watches the labels for as long as the kernel's own forwarding would be wrong, or would overtake
/// a frame of ours, and sets the timer.
fn follow_up(lsp: &Lsp, state: &mut State, is_timer: bool) {
    let has_frames = state.outbox.len() > 0;
    if state.is_in_service {
        watch(
            lsp,
            state.machine.is_busy() || state.is_sending || has_frames,
        );
    }
    let due = match state.is_in_service {
        true if has_frames && !state.is_sending => knet::now(),
        true => state.machine.due(),
        false => proto::time::NEVER,
    };
    if core::mem::replace(&mut state.booked, due) != due || is_timer {
        lsp.seat.book(0, Window::at(due));
    }
}

/// Sends a batch, and gives the number of frames that could not be sent.
fn transmit(lsp: &Lsp, mut batch: Outbox, rcu: &Rcu) -> u64 {
    let mut lost = 0;
    while let Some((slot, frame)) = batch.pop() {
        let link = lsp.common.link(slot.into(), rcu);
        lost += u64::from(!link.is_some_and(|link| frame.transmit(&link.dev)));
    }
    lost
}

/// Runs `work` under the lock, and then sends the frames that are ready, unless another processor is
/// doing so. Returns how many it sent.
#[inline(always)]
fn step(lsp: &Lsp, rcu: &Rcu, is_timer: bool, work: impl FnOnce(&mut State)) -> u32 {
    let mut state = lsp.state.lock();
    work(&mut state);
    let (mut sent, mut rounds) = (0u32, 0);
    // One that is out of service has no timer.
    while !state.is_sending && state.outbox.len() > 0 && (rounds < ROUNDS || !state.is_in_service) {
        let batch = core::mem::take(&mut state.outbox);
        state.is_sending = true;
        follow_up(lsp, &mut state, false);
        drop(state);
        (sent, rounds) = (sent.saturating_add(batch.len()), rounds.saturating_add(1));
        let lost = transmit(lsp, batch, rcu);
        state = lsp.state.lock();
        state.is_sending = false;
        state.machine.count(LspCounter::TxDrops, lost);
    }
    follow_up(lsp, &mut state, is_timer);
    sent
}

#[inline(never)]
fn advance_for(lsp: &Lsp, rcu: &Rcu, is_timer: bool) -> u32 {
    step(lsp, rcu, is_timer, |state| {
        if state.is_in_service {
            call(lsp, state, rcu, |machine, at, node| {
                machine.advance(at, node)
            });
        }
    })
}

/// Lets an LSP follow its ports. Returns how many frames that sent.
pub(crate) fn advance(lsp: &Lsp, rcu: &Rcu) -> u32 {
    advance_for(lsp, rcu, false)
}

/// Takes one of an LSP's frames.
#[inline(never)]
pub(crate) fn receive(lsp: &Lsp, arrival: Arrival<Skb<'static>>, rcu: &Rcu) {
    step(lsp, rcu, false, |state| {
        match state.outbox.len() < MOST_WAITING {
            true => call(lsp, state, rcu, |machine, at, node| {
                machine.receive(arrival, at, node)
            }),
            false => state.machine.count(LspCounter::TxDrops, 1),
        }
    });
}

/// Takes a signal about the frames that an LSP sends on one of its ports.
#[inline(never)]
pub(crate) fn obey(lsp: &Lsp, way: Way, ask: Ask, rcu: &Rcu) {
    step(lsp, rcu, false, |state| {
        if state.is_in_service && state.outbox.len() < MOST_WAITING {
            call(lsp, state, rcu, |machine, at, node| {
                machine.obey(way, ask, at, node)
            });
        }
    });
}

/// Gives an LSP its part in a loopback, or none.
#[inline(never)]
pub(crate) fn loop_back(lsp: &Lsp, loopback: Option<Loopback>, rcu: &Rcu) {
    step(lsp, rcu, false, |state| {
        call(lsp, state, rcu, |machine, at, node| {
            machine.loop_back(loopback, at, node)
        });
    });
}

/// Sends a frame along an LSP as if it were the end points' OAM, which follows any repair and is
/// never held. Its top label is replaced.
pub(crate) fn insert(lsp: &Lsp, frame: Skb<'static>, rcu: &Rcu) {
    let arrival = Arrival {
        input: Input::Main,
        source: None,
        is_oam: true,
        item: Item {
            bytes: frame.frame().len(),
            frame,
            marker: None,
        },
    };
    receive(lsp, arrival, rcu);
}

/// Takes an LSP out of service, and leaves its labels to the kernel. They must lead to it no more,
/// or other processors could keep this one sending.
#[inline(never)]
pub(crate) fn retire(lsp: &Lsp, rcu: &Rcu) {
    step(lsp, rcu, false, |state| {
        state.is_in_service = false;
        call(lsp, state, rcu, |machine, at, node| machine.flush(at, node));
    });
    (lsp.config.inputs()).for_each(|(_, label)| lsp.common.watch(label, false));
}

impl Scheduled for Lsp {
    const TASKS: u16 = 1;

    fn serve(&self, _: u16, _: &mut Nanos, rcu: &Rcu) -> u32 {
        advance_for(self, rcu, true).saturating_add(1)
    }
}
