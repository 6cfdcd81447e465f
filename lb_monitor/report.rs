// SPDX-License-Identifier: GPL-2.0

//! A balancer, its LSPs and its events as netlink attributes.

use knet::genl::Message;
use knet::{put, Arc, Device, Rcu, Result};
use proto::balance::key::{Key, MAX_LABELS, MAX_VLANS};
use proto::balance::knobs::Knob;
use proto::balance::uapi::{Attr, Counter, Gateable, Switching};
use proto::balance::{Figures, Interlock, Subject};
use proto::time::{Nanos, MICROSECOND};
use proto::wire::Writer;

use crate::journal::Entry;
use crate::lsp::Lsp;
use crate::monitor::Monitor;
use crate::seen::Sighting;

fn micros(span: Nanos) -> u32 {
    u32::try_from(span / MICROSECOND).unwrap_or(u32::MAX)
}

fn header(out: &mut Message<'_>, dev: &Device, at: Nanos) -> Result {
    put!(
        out,
        Attr {
            Ifindex: dev.index(),
            Ifname: &*dev.name(),
            TimeNs: at
        }
    );
    Ok(())
}

fn link(out: &mut Message<'_>, figures: &Figures) -> Result {
    put!(
        out,
        Attr {
            Radio: figures.belief.radio as u8,
            Source: figures.belief.source as u8,
            RateKbit: figures.belief.rate_kbit,
            NominalKbit: figures.belief.nominal_kbit,
            CapacityKbit: figures.belief.rate_kbit.map(|_| figures.capacity_kbit),
            OfferedKbit: figures.offered_kbit,
            UnmanagedKbit: figures.unmanaged_kbit,
            BacklogBytes: figures.queue.map(|queue| queue.bytes),
            Draining: figures.draining,
        }
    );
    Ok(())
}

fn key(out: &mut Message<'_>, key: Key) -> Result {
    let (mut labels, mut vlans) = ([0; 4 * MAX_LABELS], [0; 2 * MAX_VLANS]);
    let (mut labels, mut vlans) = (Writer::new(&mut labels), Writer::new(&mut vlans));
    // A key has no more of either than there is room for.
    let _ = (key.labels()).try_for_each(|label| labels.put(&label.to_ne_bytes()));
    let _ = (key.vlans()).try_for_each(|vlan| vlans.put(&vlan.to_ne_bytes()));
    put!(
        out,
        Attr {
            Labels: labels.written(),
            Vlans: vlans.written(),
            WholePort: (key == Key::PORT).then_some(true),
        }
    );
    Ok(())
}

pub(crate) fn balancer(out: &mut Message<'_>, monitor: &Monitor) -> Result {
    let core = monitor.core.lock();
    let (figures, config) = (core.balancer.figures(), *core.balancer.config());
    let ((since, last), (lsps, gated)) = (core.balancer.times(), core.balancer.census());
    let (tree, sequence) = (core.journal.tree, core.journal.ring.last_number());
    let (measurement, is_advised) = (core.balancer.measurement(), core.balancer.is_advised());
    drop(core);
    let shaped_kbit = monitor.steering.lock().shaped_kbit();

    header(out, &monitor.dev, knet::now())?;
    link(out, &figures)?;
    put!(
        out,
        Attr {
            ShapedKbit: shaped_kbit,
            BacklogFrames: figures.queue.map(|queue| queue.frames),
            QueueDrops: figures.queue.map(|queue| queue.drops),
            Tree: tree as u8,
            SinceNs: since,
            LastNs: last,
            Lsps: lsps,
            GatedLsps: gated,
            Sequence: sequence,
            Measuring: measurement.state as u8,
            ReportedKbit: measurement.reported_kbit,
            ReportsDoubted: measurement.doubts_reports,
            Advised: is_advised,
        }
    );
    out.nest(Attr::Knobs as u16, |out| {
        (Knob::ALL.iter()).try_for_each(|&knob| out.u64(knob as u16, config.get(knob)))
    })?;
    out.nest(Attr::Counters as u16, |out| {
        let mut all = Counter::ALL.iter();
        all.try_for_each(|&each| out.u64(each as u16, monitor.counters.get(each as usize)))
    })
}

/// A managed LSP at one moment.
pub(crate) struct LspView {
    at: Nanos,
    lsp: Arc<Lsp>,
    known: proto::balance::Lsp,
    until: Option<Nanos>,
    slot: u32,
    generation: u32,
    session_is_up: bool,
    is_advised: bool,
}

impl LspView {
    pub(crate) fn of(monitor: &Monitor, slot: usize) -> Option<Self> {
        let core = monitor.core.lock();
        let known = *core.balancer.lsp(slot)?;
        Some(Self {
            at: knet::now(),
            lsp: monitor.table.share(slot, &Rcu::lock())?,
            until: known.until(core.balancer.config()),
            slot: slot as u32,
            generation: monitor.table.generation(),
            session_is_up: core.balancer.session_is_up(&known),
            is_advised: core.balancer.is_advised(),
            known,
        })
    }

    pub(crate) fn write(&self, out: &mut Message<'_>, dev: &Device) -> Result {
        let Self { lsp, known, .. } = self;
        let (settings, (state, reason, since)) = (known.settings(), known.state());
        let gateable = match known.gateable(self.at) {
            Gateable::OtherOam if lsp.is_popped() => Gateable::LabelPopped,
            gateable => gateable,
        };
        let declared = lsp.declared();
        let multihop = declared.multihop.map(|pair| pair.to_bytes());
        header(out, dev, self.at)?;
        key(out, lsp.key)?;
        put!(
            out,
            Attr {
                Name: &*lsp.name,
                Priority: settings.priority,
                Pinned: settings.pinned,
                Order: settings.order,
                State: state as u8,
                Reason: reason as u8,
                SinceNs: since,
                UntilNs: self.until,
                Gated: known.is_gated() || known.interlock().withholds(),
                Manual: known.is_manual(),
                Gateable: gateable as u8,
                LoadKbit: known.load_kbit(),
                BfdState: known.session().map(|(state, _)| state),
                DetectUs: known.session().map(|(_, detection)| micros(detection)),
                Bytes: lsp.sample().data_bytes,
                Withheld: lsp.withheld(),
                Sheds: known.sheds(),
                Protocol: known.protocol().map(|protocol| protocol as u8),
                OtherRoute: settings.other_route.then_some(true),
                CfmLevel: declared.cfm_level,
                Multihop: multihop.as_ref().map(|bytes| &bytes[..]),
            }
        );
        self.write_for_the_agent(out)
    }

    fn write_for_the_agent(&self, out: &mut Message<'_>) -> Result {
        let (known, settings) = (&self.known, self.known.settings());
        let switching = match (known.is_switched(self.at), self.lsp.is_commanded()) {
            (false, _) => Switching::Unseen,
            (true, false) => Switching::Free,
            (true, true) => Switching::Commanded,
        };
        let promised_until = match known.interlock() {
            Interlock::Promised(until) => Some(until.as_nanos()),
            _ => None,
        };
        put!(
            out,
            Attr {
                Protects: settings.protects.then_some(true),
                Recall: settings.recall.then_some(true),
                Bypass: settings.bypass.then_some(true),
                CommittedKbit: Some(settings.committed_kbit).filter(|&kbit| kbit > 0),
                ChecksKbit: known.checks_kbit(),
                SessionUp: self.session_is_up,
                Switching: settings.protects.then_some(switching as u8),
                PromisedUntilNs: promised_until,
                Wish: self.is_advised.then_some(known.advice().wish as u8),
                Slot: self.slot,
                Generation: self.generation,
            }
        );
        Ok(())
    }
}

pub(crate) fn seen(out: &mut Message<'_>, dev: &Device, sighting: &Sighting) -> Result {
    let detection = (sighting.check).map(|check| check.detection(check.interval()));
    header(out, dev, knet::now())?;
    put!(
        out,
        Attr {
            Protocol: sighting.check.map(|check| check.protocol as u8),
            DetectUs: detection.map(|span| micros(span.as_nanos())),
            CfmLevel: sighting.cfm_level,
            Bytes: sighting.bytes,
            Gateable: sighting.gateable as u8,
            SinceNs: sighting.first,
            LastNs: sighting.last,
        }
    );
    key(out, sighting.key)
}

pub(crate) fn event(out: &mut Message<'_>, dev: &Device, entry: &Entry) -> Result {
    let event = &entry.event;
    header(out, dev, event.at)?;
    link(out, &event.figures)?;
    put!(
        out,
        Attr {
            Sequence: entry.sequence,
            Kind: event.kind as u8,
            Reason: event.reason.map(|reason| reason as u8),
            Tree: entry.tree as u8,
            Decision: entry.decision,
            Observed: event.figures.observed,
            Name: entry.lsp.as_ref().map(|lsp| &*lsp.name),
        }
    );
    match event.subject {
        Subject::Link => {}
        Subject::Set { count, load_kbit } => {
            put!(
                out,
                Attr {
                    Chosen: count,
                    LoadKbit: load_kbit
                }
            );
        }
        Subject::Lsp {
            state,
            gated,
            priority,
            load_kbit,
            ..
        } => {
            put!(
                out,
                Attr {
                    State: state as u8,
                    Gated: gated,
                    Priority: priority,
                    LoadKbit: load_kbit
                }
            );
        }
    }
    Ok(())
}
