// SPDX-License-Identifier: GPL-2.0

//! Telling of changes: netlink events, tracepoints and the log.

use knet::genl::{Events, Message};
use knet::{info, put, trace, Rcu, Result};
use proto::repair::uapi::{Attr, Cmd, Event};
use proto::repair::Section;

use crate::common::Common;
use crate::link::Attached;
use crate::lsp::{Lsp, State};
use crate::report;

pub(crate) static EVENTS: Events = Events::new();

const EVENT_LEN: u16 = 256;

fn send(common: &Common, event: Event, rcu: &Rcu, fill: impl FnOnce(&mut Message<'_>) -> Result) {
    let Some(dev) = common.any_device(rcu) else {
        return;
    };
    let mut number = common.events.lock();
    *number += 1;
    EVENTS.send(dev, Cmd::Event.number(), EVENT_LEN, |out| {
        put!(
            out,
            Attr {
                Sequence: *number,
                Event: event.number(),
            }
        );
        fill(out)
    });
}

/// Tells of a port's new health or session, under its lock.
#[cold]
pub(crate) fn port(common: &Common, link: &Attached, section: &Section, rcu: &Rcu) {
    send(common, Event::Port, rcu, |out| {
        report::port_status(out, link, section)
    });
    let bfd = section.session().map_or("off", |it| it.state().name());
    trace!(repair_port(&*link.dev, section.health().0.name(), bfd));
}

/// Tells of an LSP's new state, under its lock. The log has only its ports, since a thousand LSPs
/// may change at once.
#[cold]
pub(crate) fn lsp(lsp: &Lsp, state: &State, rcu: &Rcu) {
    send(&lsp.common, Event::Lsp, rcu, |out| {
        report::lsp_status(out, lsp, state, rcu)
    });
    let (standing, cause) = state.machine.state();
    let cause = cause.map_or("", |cause| cause.name());
    trace!(repair_lsp(
        &*lsp.name,
        lsp.config.label_in,
        standing.name(),
        cause
    ));
}

/// Writes a port's new health to the log.
#[cold]
pub(crate) fn log(link: &Attached, health: proto::repair::uapi::Health) {
    info!("{}: the link is {health}", link.dev);
}
