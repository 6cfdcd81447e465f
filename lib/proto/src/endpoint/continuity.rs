// SPDX-License-Identifier: GPL-2.0

//! A path's continuity checks, of whichever kind its group is configured for.

use super::bfd_watch::BfdWatch;
use super::config::{Config, Mode, Oam, PathConfig};
use super::io::{Envelope, Io, Outlet};
use super::status::PathCounter;
use crate::agenda::Window;
use crate::oam::g8113::Mep;
use crate::oam::pace::Lapse;
use crate::oam::y1711::Trail;
use crate::time::Nanos;
use crate::wire::y1711::Function;

#[derive(Clone, Debug)]
pub(super) enum Continuity {
    Bfd(BfdWatch),
    /// With the associated channel that it uses.
    G8113(Mep, u16),
    Y1711(Trail),
}

/// Whether the far end's word that it has a defect is signal fail here. In BFD the session's state
/// is the defect's, and Y.1720 has only BDI to move the sender. RDI is left to PSC or APS.
pub(super) fn heeds_the_far_end(group: &Config) -> bool {
    match group.oam {
        Oam::Bfd => true,
        Oam::G8113 => false,
        Oam::Y1711 => group.mode != Mode::Unidirectional,
    }
}

impl Continuity {
    pub(super) fn new(group: &Config, path: &PathConfig, discriminator: u32, now: Nanos) -> Self {
        let (level, channel) = (group.oam_level as u8, group.oam_channel as u16);
        match group.oam {
            Oam::Bfd => Self::Bfd(BfdWatch::new(path, discriminator, now)),
            Oam::G8113 => Self::G8113(Mep::new(path, level, now), channel),
            Oam::Y1711 => Self::Y1711(Trail::new(path, now)),
        }
    }

    pub(super) fn oam(&self) -> Oam {
        match self {
            Self::Bfd(_) => Oam::Bfd,
            Self::G8113(..) => Oam::G8113,
            Self::Y1711(_) => Oam::Y1711,
        }
    }

    /// Takes on other settings for checks of the same kind.
    pub(super) fn configure(&mut self, group: &Config, path: &PathConfig, now: Nanos) {
        match self {
            Self::Bfd(watch) => watch.configure(path, now),
            Self::G8113(mep, channel) => {
                mep.configure(path, group.oam_level as u8, now);
                *channel = group.oam_channel as u16;
            }
            Self::Y1711(trail) => trail.configure(path, now),
        }
    }

    /// The time between our checks, or 0 if none are wanted; and the detection time.
    pub(super) fn timing(&self) -> (Nanos, Nanos) {
        match self {
            Self::Bfd(BfdWatch { session, .. }) => {
                (session.interval().unwrap_or(0), session.detection())
            }
            Self::G8113(mep, _) => (mep.interval(), mep.detection()),
            Self::Y1711(trail) => (trail.interval(), trail.detection()),
        }
    }

    #[inline]
    pub(super) fn expire(&mut self, now: Nanos) -> Lapse {
        match self {
            Self::Bfd(watch) => watch.expire(now),
            Self::G8113(mep, _) => mep.expire(now),
            Self::Y1711(trail) => trail.expire(now),
        }
    }

    /// Derives the defects, as bits, and says when they may next change by themselves.
    pub(super) fn assess(&mut self, server_failed: bool, now: Nanos) -> (u32, Nanos) {
        match self {
            Self::Bfd(watch) => watch.assess(server_failed, now),
            Self::G8113(mep, _) => mep.assess(server_failed, now),
            Self::Y1711(trail) => trail.assess(server_failed, now),
        }
    }

    #[inline]
    pub(super) fn transmit(&mut self, now: Nanos, out: &mut Outlet<'_, impl Io>) {
        match self {
            Self::Bfd(watch) => watch.transmit(now, out),
            Self::G8113(mep, channel) => transmit_ccm(mep, *channel, now, out),
            Self::Y1711(trail) => transmit_alerts(trail, now, out),
        }
    }

    #[inline]
    pub(super) fn window(&self) -> Window {
        match self {
            Self::Bfd(watch) => watch.window(),
            Self::G8113(mep, _) => mep.window(),
            Self::Y1711(trail) => trail.window(),
        }
    }
}

#[inline(never)]
fn transmit_ccm(mep: &mut Mep, channel: u16, now: Nanos, out: &mut Outlet<'_, impl Io>) {
    if let Some(ccm) = mep.transmit(now) {
        out.send_as(PathCounter::TxCc, Envelope::Lsp(channel), &[&ccm.emit()]);
    }
}

#[inline(never)]
fn transmit_alerts(trail: &mut Trail, now: Nanos, out: &mut Outlet<'_, impl Io>) {
    while let Some(packet) = trail.transmit(now) {
        let kind = match packet.function {
            Function::Check(_) => PathCounter::TxCc,
            _ => PathCounter::TxBdi,
        };
        out.send_as(kind, Envelope::Alert, &[&packet.emit()]);
    }
}
