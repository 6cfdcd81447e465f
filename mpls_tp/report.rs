// SPDX-License-Identifier: GPL-2.0

//! A group as netlink attributes.

use knet::genl::Message;
use knet::{put, Device, Rcu, Result};
use proto::endpoint::config::{Config, PathConfig};
use proto::endpoint::group::Group as Machine;
use proto::endpoint::monitor::Monitor;
use proto::endpoint::status::{Command, Counter, Defect, Path, PathCounter};
use proto::oam::protection::Protection;
use proto::schema::Settings;
use proto::time::{Nanos, MICROSECOND, MILLISECOND};
use proto::uapi::endpoint::{Attr, PathAttr};
use proto::wire::bfd::State;
use proto::wire::psc::Signal;
use proto::wire::{y1711::Ttsi, y1731::Meg};

use crate::group::{Group, PathStat};
use crate::plan::Plan;

/// All that is known of a group.
pub(crate) fn group(out: &mut Message<'_>, dev: &Device, group: &Group) -> Result {
    let rcu = Rcu::lock();
    let control = group.control.lock(&rcu);
    let now = knet::now();
    identity(out, dev, now)?;
    let Some(plan) = group.plan.get(&rcu) else {
        return Ok(());
    };
    // The customer's port may have gone since it was configured.
    let config = Config {
        customer_ifindex: plan.customer(&rcu).map_or(0, Device::index),
        ..*control.machine.config()
    };
    settings(out, &config)?;
    status(out, plan, &control.machine, Some(group), now)?;
    drop(control);
    out.nest(Attr::Counters.number(), |out| {
        let put = |&it: &Counter| out.u64(it as u16, group.counters.get(it as usize));
        Counter::ALL.iter().try_for_each(put)
    })
}

pub(crate) fn identity(out: &mut Message<'_>, dev: &Device, now: Nanos) -> Result {
    put!(
        out,
        Attr {
            Ifindex: dev.index(),
            Ifname: &*dev.name(),
            NowNs: now
        }
    );
    Ok(())
}

/// The state of a group. With `whole`, each path also has its settings and its counters.
pub(crate) fn status(
    out: &mut Message<'_>,
    plan: &Plan,
    machine: &Machine,
    whole: Option<&Group>,
    now: Nanos,
) -> Result {
    let (state, cause, state_since) = machine.state();
    let (selected, selected_since) = machine.selected();
    let (status_sent, status_received) = machine.status_codes();
    put!(
        out,
        Attr {
            State: state.number(),
            Cause: cause.number(),
            StateSinceNs: state_since,
            Active: selected.number(),
            ActiveSinceNs: selected_since,
            Alarms: machine.alarms(),
            StatusSent: status_sent,
            StatusReceived: status_received,
        }
    );
    if let Some(end) = machine.protection() {
        protection(out, end, now)?;
    }
    let rcu = Rcu::lock();
    for (&which, attr) in Path::ALL.iter().zip([Attr::Working, Attr::Protection]) {
        if let Some(monitor) = machine.monitor(which) {
            let port = plan.route(which, &rcu).map(|(_, port)| port);
            out.nest(attr.number(), |out| {
                path_status(out, monitor, port)?;
                whole.map_or(Ok(()), |group| {
                    path_settings(out, monitor, port)?;
                    path_totals(out, monitor, now, |stat| group.total_on(which, stat))
                })
            })?;
        }
    }
    Ok(())
}

/// Every row of a table of settings, each of which is an attribute of 32 bits.
fn settings<T: Settings>(out: &mut Message<'_>, source: &T) -> Result {
    (T::TABLE.iter()).try_for_each(|row| out.u32(row.number, row.get(source) as u32))
}

fn protection(out: &mut Message<'_>, end: &Protection, now: Nanos) -> Result {
    let ms = |left: Nanos| left.div_ceil(MILLISECOND) as u32;
    let steering = end.steering();
    put!(
        out,
        Attr {
            Command: end.command().map(Command::number),
            WtrLeftMs: end.wtr_left(now).map(ms),
            Steered: steering.map(|it| it.path().number()),
            LeaseMs: steering.map(|it| ms(it.until().saturating_sub(now))),
            PscSent: end.signal().map(Signal::number),
            PscReceived: end.peer_signal().map(Signal::number),
        }
    );
    Ok(())
}

fn path_status(out: &mut Message<'_>, monitor: &Monitor, port: Option<&Device>) -> Result {
    let (session, health) = (monitor.session(), monitor.health());
    let (interval, detection) = monitor.timing();
    let far_end_is_sound = health.state == State::Up && !health.has(Defect::RemoteDown);
    let far_end = if far_end_is_sound {
        State::Up
    } else {
        State::Down
    };
    put!(
        out,
        PathAttr {
            Ifname: port.map(Device::name).as_deref(),
            BfdState: health.state.number(),
            BfdDiag: session.map(|it| it.diag().0),
            BfdSinceNs: monitor.state_since(),
            RemoteState: session.map_or(far_end, |it| it.peer().state).number(),
            RemoteDiag: session.map(|it| it.peer().diag.0),
            Discriminator: session.map(|it| it.discriminator()),
            RemoteDiscriminator: session.map(|it| it.peer().my_discriminator),
            ActualTxUs: (interval / MICROSECOND) as u32,
            DetectionUs: detection / MICROSECOND,
            Defects: health.defects,
            SignalFail: health.failed,
        }
    );
    Ok(())
}

fn path_settings(out: &mut Message<'_>, monitor: &Monitor, port: Option<&Device>) -> Result {
    // The port may have gone since it was configured.
    let config = PathConfig {
        ifindex: port.map_or(0, Device::index),
        ..*monitor.config()
    };
    settings(out, &config)?;
    let [local, remote] = [config.local_mep, config.remote_mep].map(|mep| Some(mep?.emit()));
    let [own, expected] = [config.local_ttsi, config.remote_ttsi].map(|it| it.map(Ttsi::to_bytes));
    let meg = config.meg.map(Meg::to_bytes);
    put!(
        out,
        PathAttr {
            Peer: &config.peer.0[..],
            LocalMep: local.as_ref().map(|bytes| &bytes[..]),
            RemoteMep: remote.as_ref().map(|bytes| &bytes[..]),
            Meg: meg.as_ref().map(|bytes| &bytes[..]),
            LocalTtsi: own.as_ref().map(|bytes| &bytes[..]),
            RemoteTtsi: expected.as_ref().map(|bytes| &bytes[..]),
        }
    );
    Ok(())
}

/// `of_data` gives the counts that the data path keeps.
fn path_totals(
    out: &mut Message<'_>,
    monitor: &Monitor,
    now: Nanos,
    of_data: impl Fn(PathStat) -> u64,
) -> Result {
    let [near, far] = monitor.availability(now);
    put!(
        out,
        PathAttr {
            DelayNs: monitor.delay(),
            AvailableMs: near.available / MILLISECOND,
            UnavailableMs: near.unavailable / MILLISECOND,
            ShortBreaks: near.short_breaks,
            FarUnavailableMs: far.unavailable / MILLISECOND,
        }
    );
    out.nest(PathAttr::Counters.number(), |out| {
        PathCounter::ALL.iter().try_for_each(|&it| {
            let count = PathStat::of(it).map_or_else(|| monitor.counter(it), &of_data);
            out.u64(it as u16, count)
        })
    })
}
