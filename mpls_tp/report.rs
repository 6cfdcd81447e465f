// SPDX-License-Identifier: GPL-2.0

//! A group as netlink attributes.

use knet::genl::Message;
use knet::{put, Device, Rcu, Result};
use proto::endpoint::config::PathConfig;
use proto::endpoint::group::Group as Machine;
use proto::endpoint::monitor::Monitor;
use proto::endpoint::status::{Command, Counter, Path, PathCounter};
use proto::oam::protection::Protection;
use proto::schema::Settings;
use proto::time::{Nanos, MICROSECOND, MILLISECOND};
use proto::uapi::endpoint::{Attr, PathAttr};
use proto::wire::psc::Signal;

use crate::group::Group;
use crate::plan::Plan;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Detail {
    /// Without the settings and the counters.
    Event,
    Full,
}

/// All that is known of a group.
pub(crate) fn group(out: &mut Message<'_>, dev: &Device, group: &Group) -> Result {
    let rcu = Rcu::lock();
    let control = group.control.lock();
    let now = knet::now();
    identity(out, dev, now)?;
    let Some(plan) = group.plan.get(&rcu) else {
        return Ok(());
    };
    settings(out, control.machine.config())?;
    status(out, plan, &control.machine, Detail::Full, now)?;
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

pub(crate) fn status(
    out: &mut Message<'_>,
    plan: &Plan,
    machine: &Machine,
    detail: Detail,
    now: Nanos,
) -> Result {
    let (state, cause, state_since) = machine.state();
    let (selected, selected_since) = machine.selected();
    put!(
        out,
        Attr {
            State: state.number(),
            Cause: cause.number(),
            StateSinceNs: state_since,
            Active: selected.number(),
            ActiveSinceNs: selected_since,
            Alarms: machine.alarms(),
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
                match detail {
                    Detail::Full => path_details(out, monitor, port),
                    Detail::Event => Ok(()),
                }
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
    put!(
        out,
        PathAttr {
            Ifname: port.map(Device::name).as_deref(),
            BfdState: session.state().number(),
            BfdDiag: session.diag().0,
            BfdSinceNs: session.since(),
            RemoteState: session.peer().state.number(),
            RemoteDiag: session.peer().diag.0,
            Discriminator: session.discriminator(),
            RemoteDiscriminator: session.peer().my_discriminator,
            ActualTxUs: (session.interval().unwrap_or(0) / MICROSECOND) as u32,
            DetectionUs: session.detection() / MICROSECOND,
            Defects: health.defects,
            SignalFail: health.failed,
        }
    );
    Ok(())
}

fn path_details(out: &mut Message<'_>, monitor: &Monitor, port: Option<&Device>) -> Result {
    // The port may have gone since it was configured.
    let config = PathConfig {
        ifindex: port.map_or(0, Device::index),
        ..*monitor.config()
    };
    settings(out, &config)?;
    let [local, remote] = [config.local_mep, config.remote_mep].map(|mep| Some(mep?.emit()));
    put!(
        out,
        PathAttr {
            Peer: &config.peer.0[..],
            LocalMep: local.as_ref().map(|bytes| &bytes[..]),
            RemoteMep: remote.as_ref().map(|bytes| &bytes[..]),
        }
    );
    out.nest(PathAttr::Counters.number(), |out| {
        let put = |&it: &PathCounter| out.u64(it as u16, monitor.counter(it));
        PathCounter::ALL.iter().try_for_each(put)
    })
}
