// SPDX-License-Identifier: GPL-2.0

//! The control plane of a protection group, as its owner sees it: what it takes, and what it tells.

use super::config::Config;
use super::engine::Engine;
use super::inbound;
use super::monitor::Monitor;
use super::ping::Request;
use super::pulse;
use super::status::{Cause, Command, Path, PathCounter, State};
use crate::agenda::Window;
use crate::oam::protection::Protection;
use crate::oam::psc::Steering;
use crate::time::Nanos;

pub use super::engine::Changes;
pub use super::io::Io;
pub use super::pulse::{Check, Pulse};
pub use crate::oam::psc::Selector;
pub use crate::uapi::endpoint::Refused;

type Answer = Result<(), Refused>;

/// One end of a protection group.
#[derive(Clone, Debug)]
pub struct Group(Engine);

impl Group {
    /// A group with no paths yet. [`Group::configure`] gives it them.
    pub fn new(now: Nanos) -> Self {
        Self(Engine::new(now))
    }

    /// Takes on a valid configuration. A path that needs a new session gives it its element of
    /// `discriminators`, which must be unique in the node and not 0.
    pub fn configure(
        &mut self,
        config: &Config,
        discriminators: [u32; 2],
        now: Nanos,
        io: &mut impl Io,
    ) {
        self.0.configure(config, discriminators, now, io);
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.0.config
    }

    /// A path's monitor, if the group has that path.
    pub fn monitor(&self, path: Path) -> Option<&Monitor> {
        self.0.monitor(path)
    }

    /// The protection, if the group has a protection path.
    pub fn protection(&self) -> Option<&Protection> {
        self.0.protection.as_ref()
    }

    /// The protection state, its cause, and when it began.
    pub fn state(&self) -> (State, Cause, Nanos) {
        self.0.state()
    }

    /// The selected path, and since when.
    pub fn selected(&self) -> (Path, Nanos) {
        (self.0.selected, self.0.selected_since)
    }

    /// Bit N for the alarm numbered N.
    pub fn alarms(&self) -> u32 {
        self.0.alarms
    }

    /// The pseudowire's status code as this end tells it, and as the far end does.
    pub fn status_codes(&self) -> (u32, u32) {
        (
            self.0.service.status.local(),
            self.0.service.status.remote(),
        )
    }

    /// What the data path is to do. It changes only when there are [`Changes`].
    pub fn selector(&self) -> Selector {
        self.0.selector()
    }

    /// What has changed since the last call, if anything has.
    #[inline]
    pub fn take_changes(&mut self) -> Option<Changes> {
        self.0.changes.take()
    }

    /// Adds one to a counter of a path.
    pub fn count(&mut self, path: Path, counter: PathCounter) {
        self.0.count(path, counter);
    }

    /// Takes what follows the GAL if it only repeats the last BFD packet, as nearly every frame does,
    /// and says whether it did. Nothing comes of that, so it spares the owner the rest of a step.
    #[inline(always)]
    pub fn repeat(&mut self, path: Path, bytes: &[u8], now: Nanos) -> bool {
        inbound::repeat(&mut self.0, path, bytes, now)
    }

    /// Takes what follows the GAL in a frame whose LSP label came with `ttl`, and says whether
    /// anything may have come of it: a frame to send, a change, or an earlier window.
    #[inline]
    pub fn receive(
        &mut self,
        path: Path,
        bytes: &[u8],
        ttl: u8,
        now: Nanos,
        io: &mut impl Io,
    ) -> bool {
        !self.repeat(path, bytes, now) && inbound::receive(&mut self.0, path, bytes, ttl, now, io)
    }

    /// The same for what follows label 14.
    pub fn receive_alert(
        &mut self,
        path: Path,
        bytes: &[u8],
        now: Nanos,
        io: &mut impl Io,
    ) -> bool {
        inbound::receive_alert(&mut self.0, path, bytes, now, io)
    }

    /// The same for OAM of the pseudowire, from its channel's header on.
    pub fn receive_status(
        &mut self,
        path: Path,
        bytes: &[u8],
        now: Nanos,
        io: &mut impl Io,
    ) -> bool {
        inbound::receive_status(&mut self.0, path, bytes, now, io)
    }

    /// A data frame came with a number although sequencing is off, or without one although it is on.
    pub fn saw_misnumbered(&mut self, now: Nanos, io: &mut impl Io) {
        self.0.saw_misnumbered(now, io);
    }

    /// Runs the timers and looks at the ports. Call it within [`Group::window`], and when a port's
    /// carrier changes.
    #[inline]
    pub fn advance(&mut self, now: Nanos, io: &mut impl Io) {
        self.0.advance(now, io);
    }

    /// Stands in for [`Group::advance`] and [`Group::window`] if only BFD packets like the last are
    /// due, and otherwise changes nothing. Call it only while every port has a carrier.
    /// `dice` is that of [`Io::dice`].
    #[inline(always)]
    pub fn pulse(&mut self, dice: Option<u32>, now: Nanos) -> Option<Pulse<'_>> {
        pulse::pulse(&mut self.0, dice, now)
    }

    /// When [`Group::advance`] is to be called next.
    #[inline]
    pub fn window(&self) -> Window {
        self.0.window()
    }

    /// Draws every consequence of what has happened. Call it when the customer's port changes.
    pub fn update(&mut self, now: Nanos, io: &mut impl Io) {
        self.0.update(now, io);
    }

    /// Takes an operator's command.
    pub fn obey(&mut self, command: Command, now: Nanos, io: &mut impl Io) -> Answer {
        let protection = self.0.protection.as_mut().ok_or(Refused::Unprotected)?;
        let obeyed = protection.obey(command, now);
        self.update(now, io);
        obeyed
    }

    /// Takes a program's wish for a path, which ranks below every command and every failure. A wish
    /// for the working path that cannot be met is no error: the traffic has a reason to be away.
    pub fn steer(&mut self, wish: Steering, now: Nanos, io: &mut impl Io) -> Answer {
        let health = self.monitor(wish.path()).map(Monitor::health);
        let is_sound = health.is_some_and(|health| health.defects == 0);
        let end = self.0.protection.as_mut().ok_or(Refused::Unprotected)?;
        end.steer(wish, is_sound, now)?;
        self.update(now, io);
        Ok(())
    }

    /// Takes a path's session administratively down, or lets it come up again.
    pub fn set_admin_down(
        &mut self,
        path: Path,
        down: bool,
        now: Nanos,
        io: &mut impl Io,
    ) -> Answer {
        self.monitor_mut(path)?.set_admin_down(down, now)?;
        self.update(now, io);
        Ok(())
    }

    /// Takes a path out of service, or puts it back.
    pub fn lock(&mut self, path: Path, locked: bool, now: Nanos, io: &mut impl Io) -> Answer {
        self.monitor_mut(path)?.lock.set(locked, now);
        self.update(now, io);
        Ok(())
    }

    /// Begins or ends a loopback of a path that is locked at this end.
    pub fn loop_back(&mut self, path: Path, looped: bool, now: Nanos, io: &mut impl Io) -> Answer {
        self.monitor_mut(path)?.lock.set_loopback(looped)?;
        self.update(now, io);
        Ok(())
    }

    /// Pings a path's far end.
    pub fn ping(&mut self, path: Path, handle: u32, sequence: u32, io: &mut impl Io) -> Answer {
        self.send_request(path, &Request::plain(handle, sequence), io)
    }

    /// Sends a ping, which may be for a node on the way.
    pub fn send_request(&mut self, path: Path, request: &Request<'_>, io: &mut impl Io) -> Answer {
        let sent = self.sender(path, io)?.ping(request, io);
        sent.then_some(()).ok_or(Refused::Unsent)
    }

    /// Sends one query of loss and one of delay.
    pub fn measure(&mut self, path: Path, io: &mut impl Io) -> Answer {
        let sent = self.sender(path, io)?.measure(io);
        sent.then_some(()).ok_or(Refused::Unsent)
    }

    fn monitor_mut(&mut self, path: Path) -> Result<&mut Monitor, Refused> {
        let monitor = path.of_mut(&mut self.0.monitors).as_mut();
        monitor.ok_or(Refused::Unprotected)
    }

    /// The monitor of a path that can be sent on.
    fn sender(&mut self, path: Path, io: &impl Io) -> Result<&mut Monitor, Refused> {
        let monitor = self.monitor_mut(path)?;
        let is_up = monitor.port_up && io.port_up(path);
        is_up.then_some(monitor).ok_or(Refused::PortDown)
    }
}
