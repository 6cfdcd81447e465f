// SPDX-License-Identifier: GPL-2.0

//! Ports and LSPs as netlink attributes.

use core::sync::atomic::Ordering::Relaxed;

use knet::genl::Message;
use knet::{put, Rcu, Result};
use proto::repair::uapi::{Attr, LspCounter, PortCounter, Way};
use proto::repair::Section;
use proto::schema::Settings;
use proto::time::{MICROSECOND, MILLISECOND};
use proto::wire::bfd;

use crate::link::Attached;
use crate::lsp::{Lsp, State};
use crate::port::Port;

fn settings<T: Settings>(out: &mut Message<'_>, source: &T) -> Result {
    out.nest(Attr::Settings.number(), |out| {
        (T::TABLE.iter()).try_for_each(|row| out.u32(row.number, row.get(source) as u32))
    })
}

/// All that is known of a port.
pub(crate) fn port(out: &mut Message<'_>, port: &Port) -> Result {
    let rcu = Rcu::lock();
    let Some(link) = port.link.get(&rcu) else {
        return Ok(());
    };
    port_status(out, link, &port.state.lock().section)?;
    put!(
        out,
        Attr {
            Peer: &link.config.peer.0[..],
            BufferFrames: port.common.buffer_frames.load(Relaxed),
            HeldFrames: port.common.held.load(Relaxed),
        }
    );
    settings(out, &link.config)?;
    out.nest(Attr::PortCounters.number(), |out| {
        let put = |&it: &PortCounter| out.u64(it.number(), port.counters.get(it as usize));
        PortCounter::ALL.iter().try_for_each(put)
    })
}

/// The part of that which an event has.
pub(crate) fn port_status(out: &mut Message<'_>, link: &Attached, section: &Section) -> Result {
    let ((health, since), session) = (section.health(), section.session());
    let is_up = session.filter(|session| session.state() == bfd::State::Up);
    put!(
        out,
        Attr {
            Ifindex: link.dev.index(),
            Ifname: &*link.dev.name(),
            NowNs: knet::now(),
            Health: health.number(),
            SinceNs: since,
            BfdState: session.map(|session| session.state().number()),
            DetectionUs: is_up.map(|session| session.detection() / MICROSECOND),
        }
    );
    Ok(())
}

/// All that is known of an LSP.
pub(crate) fn lsp(out: &mut Message<'_>, lsp: &Lsp, rcu: &Rcu) -> Result {
    let mut config = lsp.config;
    for way in Way::ALL {
        if lsp.link(way).is_some_and(|link| link.get(rcu).is_none()) {
            way.setting().setting().put(&mut config, 0);
        }
    }
    settings(out, &config)?;
    let state = lsp.state.lock();
    lsp_status(out, lsp, &state, rcu)?;
    out.nest(Attr::LspCounters.number(), |out| {
        let put = |&it: &LspCounter| out.u64(it.number(), state.machine.counter(it));
        LspCounter::ALL.iter().try_for_each(put)
    })
}

/// The part of that which an event has.
pub(crate) fn lsp_status(out: &mut Message<'_>, lsp: &Lsp, state: &State, rcu: &Rcu) -> Result {
    let (standing, cause) = state.machine.state();
    let to = lsp.link(Way::To).and_then(|link| link.get(rcu));
    let dev = to.map(|link| link.dev.name());
    let left = (state.machine.loopback()).map(|it| it.until.saturating_sub(knet::now()));
    put!(
        out,
        Attr {
            Name: &*lsp.name,
            Label: lsp.config.label_in,
            Ifname: dev.as_deref(),
            NowNs: knet::now(),
            State: standing.number(),
            Cause: cause.map(|cause| cause.number()),
            SinceNs: state.since,
            HeldFrames: state.machine.held(),
            LoopbackMs: left.map(|left| left.div_ceil(MILLISECOND) as u32),
        }
    );
    Ok(())
}
