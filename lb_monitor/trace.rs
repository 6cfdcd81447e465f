// SPDX-License-Identifier: GPL-2.0

//! The tracepoints of an event, which fire as soon as it happens.

use knet::{trace, Device};
use proto::balance::uapi::EventKind;
use proto::balance::Subject;

use crate::journal::Entry;

#[inline(always)]
pub(crate) fn event(entry: &Entry, dev: &Device) {
    // A decision has an event for each of its LSPs, so even looking up their words adds up.
    if trace::is_wanted() {
        fire(entry, dev);
    }
}

#[inline(never)]
fn fire(entry: &Entry, dev: &Device) {
    let (figures, reason) = (&entry.event.figures, entry.reason());
    let rate_kbit = figures.belief.rate_kbit.unwrap_or(0);
    let backlog_bytes = figures.queue.map_or(0, |queue| queue.bytes);
    let decision = |lsps: u32, load_kbit: u32| {
        let (kind, offered_kbit) = (entry.event.kind.name(), figures.offered_kbit);
        trace!(lb_decision(
            dev,
            kind,
            reason,
            lsps,
            load_kbit,
            rate_kbit,
            offered_kbit,
            backlog_bytes
        ));
    };
    match (entry.event.kind, entry.event.subject) {
        (
            _,
            Subject::Lsp {
                state,
                gated,
                gate_moved,
                load_kbit,
                ..
            },
        ) => {
            let load_kbit = load_kbit.unwrap_or(0);
            trace!(lb_lsp(dev, entry.name(), state.name(), reason, load_kbit));
            if gate_moved && !figures.observed {
                trace!(lb_gate(dev, entry.name(), gated, reason));
            }
        }
        (_, Subject::Set { count, load_kbit }) => decision(count, load_kbit),
        (EventKind::Overload, _) => decision(0, 0),
        (EventKind::Rate, _) => {
            let nominal_kbit = figures.belief.nominal_kbit.unwrap_or(0);
            trace!(lb_rate(
                dev,
                figures.belief.radio.name(),
                rate_kbit,
                nominal_kbit
            ));
        }
        _ => {}
    }
}
