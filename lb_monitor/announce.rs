// SPDX-License-Identifier: GPL-2.0

//! Telling of the journal's events in the log and by netlink, from a work item.

use knet::genl::Events;
use knet::Device;
use proto::balance::uapi::{Command, EventKind, Reason, State, Tree};
use proto::balance::Subject;

use crate::journal::{Entry, ROOM};
use crate::monitor::Monitor;
use crate::report;

pub(crate) static EVENTS: Events = Events::new();

/// Room for the attributes of the longest event.
const EVENT_LEN: u16 = 400;

/// Tells what the journal holds, up to one journal's worth.
pub(crate) fn tell(monitor: &Monitor) {
    let (dev, next) = (&*monitor.dev, || monitor.core.lock().journal.ring.pop());
    for entry in core::iter::from_fn(next).take(ROOM) {
        log(&entry, dev);
        EVENTS.send(dev, Command::Event as u8, EVENT_LEN, |out| {
            report::event(out, dev, &entry)
        });
    }
}

fn log(entry: &Entry, dev: &Device) {
    let (figures, reason, name) = (&entry.event.figures, entry.reason(), entry.name());
    let (radio, rate) = (figures.belief.radio, figures.belief.rate_kbit.unwrap_or(0));
    let offered = figures.offered_kbit;
    let pretence = if figures.observed { "would be " } else { "" };
    match (entry.event.kind, entry.event.subject) {
        (_, Subject::Lsp { state: State::Stuck, .. }) => {
            knet::warn!("{dev}: {name}: gate opened ({reason}): it has no working protection path");
        }
        (_, Subject::Lsp { gate_moved: true, gated, .. }) => {
            let moved = if gated { "closed" } else { "opened" };
            knet::info!(
                "{dev}: {name}: gate {pretence}{moved} ({reason}): {offered} kbit/s offered, rate {rate}"
            );
        }
        (EventKind::Protection, _) => {}
        (EventKind::Plan, _) if entry.event.reason == Some(Reason::PlanLapsed) => {
            knet::info!("{dev}: the network's plan has lapsed, so the balancer decides alone");
        }
        (EventKind::Plan, _) => knet::info!("{dev}: following the network's plan"),
        (_, Subject::Lsp { state, .. }) => knet::info!("{dev}: {name}: {state} ({reason})"),
        (EventKind::Rate, _) => {
            let nominal = figures.belief.nominal_kbit.unwrap_or(0);
            knet::info!("{dev}: radio {radio}: {rate} of {nominal} kbit/s ({reason})");
        }
        (EventKind::Overload, _) => knet::warn!(
            "{dev}: overloaded ({reason}): {offered} kbit/s offered, rate {rate}, and no more can be shed"
        ),
        (EventKind::Measure, _) => match entry.event.reason {
            Some(Reason::FarEndLost | Reason::ReportsDoubted) => {
                knet::warn!("{dev}: measurement: {reason}");
            }
            _ => knet::info!("{dev}: measurement: {reason}"),
        },
        (EventKind::Tree, _) if entry.tree == Tree::Ok => {
            knet::info!("{dev}: the qdisc tree is in place");
        }
        (EventKind::Tree, _) => knet::warn!(
            "{dev}: qdisc tree: {}; it needs htb 1:, class 1:1 and prio 11: with three bands",
            entry.tree
        ),
        (kind @ (EventKind::Attached | EventKind::Detached), _) => knet::info!("{dev}: {kind}"),
        _ => {}
    }
}
