// SPDX-License-Identifier: GPL-2.0

//! Telling of changes: netlink events, tracepoints and the log.

use core::fmt;

use knet::genl::Events;
use knet::{info, put, trace, warn, Device};
use proto::endpoint::group::{Changes, Group as Machine};
use proto::endpoint::monitor::Health;
use proto::endpoint::ping::Reply;
use proto::endpoint::status::{Alarm, Cause, Defect, Event, Path, State};
use proto::oam::bfd::Session;
use proto::time::Nanos;
use proto::uapi::endpoint::{Attr, Cmd, MAX_PING_TLVS};
use proto::wire::bfd::Diag;

use crate::group::EventCount;
use crate::plan::Plan;
use crate::report;

pub(crate) static EVENTS: Events = Events::new();

const EVENT_LEN: u16 = 704;
const PING_REPLY_LEN: u16 = 84 + MAX_PING_TLVS;

/// A step's changes, with the state that they led to.
pub(crate) struct News {
    changes: Changes,
    paths: [Option<(Health, Option<Diag>)>; 2],
    state: State,
    cause: Cause,
    selected: Path,
    alarms: u32,
}

impl News {
    pub(crate) fn new(changes: Changes, machine: &Machine) -> Self {
        let (state, cause, _) = machine.state();
        Self {
            changes,
            paths: [Path::Working, Path::Protection].map(|path| {
                let monitor = machine.monitor(path).filter(|_| *path.of(&changes.paths))?;
                Some((monitor.health(), monitor.session().map(Session::diag)))
            }),
            state,
            cause,
            selected: machine.selected().0,
            alarms: machine.alarms(),
        }
    }

    /// Sends the events, under the lock of `machine`.
    pub(crate) fn send(&self, count: &EventCount, plan: &Plan, machine: &Machine, now: Nanos) {
        let Changes {
            paths,
            state,
            switched,
            alarms,
            ..
        } = self.changes;
        let events = [
            (paths[0], Event::Path, Some(Path::Working)),
            (paths[1], Event::Path, Some(Path::Protection)),
            (state && !switched, Event::State, None),
            (switched, Event::Switch, Some(self.selected)),
            (alarms != 0, Event::Alarm, None),
        ];
        for (_, event, path) in events.into_iter().filter(|(happened, ..)| *happened) {
            let mut number = count.lock();
            *number += 1;
            EVENTS.send(&plan.dev, Cmd::Event.number(), EVENT_LEN, |out| {
                put!(
                    out,
                    Attr {
                        Sequence: *number,
                        Event: event.number(),
                        Path: path.map(Path::number),
                    }
                );
                report::identity(out, &plan.dev, now)?;
                report::status(out, plan, machine, None, now)
            });
        }
    }

    /// Fires the tracepoints and writes the log's lines.
    pub(crate) fn log(&self, dev: &Device) {
        for (path, news) in Path::ALL.iter().zip(self.paths) {
            let Some((health, diag)) = news else { continue };
            let Health {
                state,
                defects,
                failed,
            } = health;
            trace!(tp_path(
                dev,
                path.name(),
                state.name(),
                diag.unwrap_or(Diag::NONE).0,
                defects,
                failed
            ));
            let checks = diag.map_or("checks", |_| "BFD");
            info!("{dev}: {path} path: {checks} {}", Condition(health));
        }

        let (state, cause, selected) = (self.state, self.cause, self.selected);
        let switched = self.changes.switched;
        if switched || self.changes.state {
            trace!(tp_state(
                dev,
                state.name(),
                cause.name(),
                selected.name(),
                switched
            ));
            match switched {
                true => info!("{dev}: switched to {selected}: {state} ({cause})"),
                false => info!("{dev}: stays on {selected}: {state} ({cause})"),
            }
        }

        let has = |set: u32, alarm: &Alarm| set & alarm.bit() != 0;
        for alarm in Alarm::ALL.iter().filter(|it| has(self.changes.alarms, it)) {
            let raised = has(self.alarms, alarm);
            trace!(tp_alarm(dev, alarm.name(), raised));
            match raised {
                true => warn!("{dev}: alarm raised: {alarm}"),
                false => info!("{dev}: alarm cleared: {alarm}"),
            }
        }
    }
}

/// A path's health, in words.
struct Condition(Health);

impl fmt::Display for Condition {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.0.state.name())?;
        if self.0.failed {
            out.write_str(", signal fail")?;
        }
        let mut defects = Defect::ALL.iter().filter(|&&defect| self.0.has(defect));
        defects.try_for_each(|defect| write!(out, ", {defect}"))
    }
}

pub(crate) fn ping_reply(dev: &Device, path: Path, reply: &Reply, tlvs: &[u8]) {
    let tlvs = tlvs.get(..MAX_PING_TLVS.into()).unwrap_or(tlvs);
    EVENTS.send(dev, Cmd::PingReply.number(), PING_REPLY_LEN, |out| {
        put!(
            out,
            Attr {
                Ifindex: dev.index(),
                Path: path.number(),
                PingHandle: reply.handle,
                PingSequence: reply.sequence,
                PingCode: reply.code,
                PingSubcode: reply.subcode,
                PingRttNs: reply.rtt,
                PingTlvs: tlvs,
            }
        );
        Ok(())
    });
}
