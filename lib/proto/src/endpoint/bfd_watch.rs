// SPDX-License-Identifier: GPL-2.0

//! Watching an LSP by BFD (RFC 6428): the session, and the verification of its connectivity.

use super::config::PathConfig;
use super::io::{Envelope, Io, Outlet};
use super::status::{Defect, PathCounter};
use crate::agenda::Window;
use crate::oam::bfd::{Refusal, Session};
use crate::oam::pace::{Lapse, Lease};
use crate::time::{Nanos, MILLISECOND, NEVER, SECOND};
use crate::wire::ach::{self, channel};
use crate::wire::bfd::{Diag, Packet, State};
use crate::wire::join;
use crate::wire::mep::MepId;

/// How long a misconnection outlasts its last sign (RFC 6428 section 3.7.4.2).
const MISCONNECTION: Nanos = 3500 * MILLISECOND;
/// How long a session may take to come up after it was administratively down.
const RESUMPTION: Nanos = 3500 * MILLISECOND;
/// How much before its second is over a CV packet may go, to share a CC packet's interrupt.
const CV_SLACK: Nanos = 4 * MILLISECOND;

/// What follows the GAL in a continuity check.
pub type Check = [u8; ach::LEN + Packet::LEN];

#[derive(Clone, Debug)]
pub(super) struct BfdWatch {
    pub(super) session: Session,
    /// The channel of the continuity checks, which is the one that the peer last used.
    cc_channel: u16,
    local_mep: Option<MepId>,
    remote_mep: Option<MepId>,
    misconnected: Lease,
    /// Until then a session that is not up is no failure.
    excused_until: Option<Nanos>,
    cv: Window,
    /// Our check, as of the last [`BfdWatch::rest`].
    pub(super) check: Check,
}

impl BfdWatch {
    pub(super) fn new(config: &PathConfig, discriminator: u32, now: Nanos) -> Self {
        Self {
            session: Session::new(config, discriminator, now),
            cc_channel: channel::CC,
            local_mep: config.local_mep,
            remote_mep: config.remote_mep,
            misconnected: Lease::default(),
            excused_until: None,
            cv: config.local_mep.map_or(Window::NEVER, |_| Window::at(now)),
            check: [0; size_of::<Check>()],
        }
    }

    pub(super) fn configure(&mut self, config: &PathConfig, now: Nanos) {
        if config.local_mep != self.local_mep {
            self.cv = config.local_mep.map_or(Window::NEVER, |_| Window::at(now));
        }
        (self.local_mep, self.remote_mep) = (config.local_mep, config.remote_mep);
        self.session.configure(config, now);
    }

    /// Takes a CC message that came on `channel` if it is only one more of the same, and says whether.
    #[inline(always)]
    pub(super) fn repeat(&mut self, channel: u16, message: &[u8], now: Nanos) -> bool {
        channel == self.cc_channel && self.session.repeat(message, now)
    }

    /// Takes any CC message that came on `channel`.
    pub(super) fn receive_cc(
        &mut self,
        channel: u16,
        message: &[u8],
        now: Nanos,
    ) -> Result<(), PathCounter> {
        let (packet, _) = Packet::parse(message)?;
        self.session.check(&packet)?;
        self.session.receive(&packet, now);
        self.cc_channel = channel;
        Ok(())
    }

    /// Takes a CV message, and gives what it counts as.
    pub(super) fn receive_cv(
        &mut self,
        message: &[u8],
        now: Nanos,
    ) -> Result<PathCounter, PathCounter> {
        let (packet, rest) = Packet::parse(message)?;
        let source = MepId::parse_tlv(rest)?;
        let checked = self.session.check(&packet);
        let wrong_source = self.remote_mep.is_some() && source != self.remote_mep;
        // Until the session is up, the peer may still be using the discriminator of our last life.
        let wrong_session =
            checked == Err(Refusal::Discriminator) && self.session.state() == State::Up;
        if wrong_source || wrong_session {
            self.misconnected.extend(MISCONNECTION, now);
            return Ok(PathCounter::RxMisconnectedDrops);
        }
        checked?;
        self.session.receive_cv(&packet, now);
        Ok(PathCounter::RxCv)
    }

    #[inline]
    pub(super) fn expire(&mut self, now: Nanos) -> Lapse {
        let heard = self.session.hears_peer();
        match self.session.expire(now) {
            true => Lapse::Stall,
            false if heard != self.session.hears_peer() => Lapse::Silence,
            false => Lapse::None,
        }
    }

    /// Derives the defects, as bits, and says when they may next change by themselves.
    pub(super) fn assess(&mut self, server_failed: bool, now: Nanos) -> (u32, Nanos) {
        let misconnected = self.misconnected.stands(now);
        let held = match misconnected {
            true => Some(Diag::MISCONNECTED),
            false => server_failed.then_some(Diag::PATH_DOWN),
        };
        self.session.hold(held, now);

        let (state, heard) = (self.session.state(), self.session.hears_peer());
        // A peer's word lapses with its silence, or a later cut would never be noticed.
        let admin_down =
            state == State::AdminDown || heard && self.session.peer().state == State::AdminDown;
        self.excused_until = match self.excused_until {
            _ if admin_down => Some(NEVER),
            Some(NEVER) if state != State::Up => Some(now.saturating_add(RESUMPTION)),
            other => other.filter(|&until| state != State::Up && now < until),
        };
        let down = state != State::Up && self.excused_until.is_none();
        let defects = Defect::LossOfContinuity.bit_if(down && !heard)
            | Defect::RemoteDown.bit_if(down && heard && held.is_none())
            | Defect::Misconnected.bit_if(misconnected)
            | Defect::AdminDown.bit_if(admin_down);
        let excused_until = self.excused_until.unwrap_or(NEVER);
        (defects, self.misconnected.due().min(excused_until))
    }

    #[inline]
    pub(super) fn transmit(&mut self, now: Nanos, out: &mut Outlet<'_, impl Io>) {
        if let Some(dice) = out.io.dice() {
            self.session.share_jitter(dice);
        }
        while let Some(packet) = self.session.transmit(now) {
            let envelope = Envelope::Lsp(self.cc_channel);
            out.send_as(PathCounter::TxCc, envelope, &[&packet.emit()]);
        }
        if now >= self.cv.opens {
            self.transmit_cv(now, out);
        }
    }

    /// If the session is at rest, prepares its check and says when more than that is next to be sent.
    pub(super) fn rest(&mut self) -> Option<Window> {
        self.session.is_at_rest().then(|| {
            self.check = join(&[&ach::emit(self.cc_channel), &self.session.packet(0).emit()]);
            self.cv
        })
    }

    #[cold]
    fn transmit_cv(&mut self, now: Nanos, out: &mut Outlet<'_, impl Io>) {
        self.cv = Window {
            opens: now.saturating_add(SECOND - CV_SLACK),
            due: now.saturating_add(SECOND),
        };
        // A peer that checks on the plain BFD channel has no CV (RFC 6428 section 3.1).
        let wanted = self.session.interval().is_some() && self.cc_channel == channel::CC;
        if let (Some(source), true) = (self.local_mep, wanted) {
            let parts = [&self.session.packet(0).emit()[..], &source.emit_tlv()];
            out.send_as(PathCounter::TxCv, Envelope::Lsp(channel::CV), &parts);
        }
    }

    #[inline]
    pub(super) fn window(&self) -> Window {
        self.session.window().or(self.cv)
    }
}
