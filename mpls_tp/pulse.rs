// SPDX-License-Identifier: GPL-2.0

//! The timer's short way for a group at rest, which has only BFD packets to send.

use knet::{Device, Rcu, Skb};
use proto::endpoint::group::Check;
use proto::endpoint::status::{Path, PathCounter};
use proto::time::Nanos;

use crate::group::{Group, Task};
use crate::plan::{Lsp, Plan};

type Route<'a> = Option<(&'a Lsp, &'a Device)>;

/// Does what is due and returns the time, unless that needs a whole step.
#[inline(always)]
pub(crate) fn pulse(group: &Group, rcu: &Rcu) -> Option<Nanos> {
    let mut control = group.control.lock(rcu);
    let (now, plan) = (knet::now(), group.plan.get(rcu)?);
    let routes = [
        route(plan, Path::Working, rcu)?,
        route(plan, Path::Protection, rcu)?,
    ];
    let dice = group.seat.dice(Task::Control as u16);
    let pulse = (control.machine).pulse(Some(dice), now)?;
    let (checks, window) = (pulse.checks, pulse.window);
    group.seat.rebook(Task::Control as u16, window);
    let working = make(routes[0], checks[0], rcu);
    let protection = make(routes[1], checks[1], rcu);
    control.booked = window.due;
    drop(control);
    send(group, plan, Path::Protection, protection, rcu);
    send(group, plan, Path::Working, working, rcu);
    Some(now)
}

/// Gives `None` if the group has that path, but cannot send on it.
#[inline(always)]
fn route<'a>(plan: &'a Plan, path: Path, rcu: &'a Rcu) -> Option<Route<'a>> {
    let Some(lsp) = path.of(&plan.lsps) else {
        return Some(None);
    };
    let port = lsp.port.device(rcu)?;
    port.has_carrier().then_some(Some((lsp, port)))
}

/// A check that is due: its port, and its frame unless memory has run out.
type Due<'a> = Option<(&'a Device, Option<Skb<'static>>)>;

#[inline(always)]
fn make<'a>(route: Route<'a>, check: Option<&Check>, rcu: &Rcu) -> Due<'a> {
    let ((lsp, port), check) = route.zip(check)?;
    Some((port, lsp.check_frame(port, check, rcu)))
}

#[inline(always)]
fn send(group: &Group, plan: &Plan, path: Path, due: Due<'_>, rcu: &Rcu) {
    let sent = match due {
        Some((port, Some(skb))) => {
            knet::unless_looping(&plan.dev, port, rcu, || skb.transmit(port))
        }
        Some((_, None)) => None,
        None => return,
    };
    if sent != Some(true) {
        count_drop(group, path, rcu);
    }
}

#[cold]
fn count_drop(group: &Group, path: Path, rcu: &Rcu) {
    let machine = &mut group.control.lock(rcu).machine;
    machine.count(path, PathCounter::TxOamDrops);
}
