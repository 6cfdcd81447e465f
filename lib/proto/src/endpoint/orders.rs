// SPDX-License-Identifier: GPL-2.0

//! What an operator or a program can ask of a group.

use super::group::Group;
use super::io::Io;
use super::monitor::Monitor;
use super::ping::Request;
use super::status::{Command, Path};
use crate::oam::psc::Steering;
use crate::time::Nanos;
use crate::uapi::endpoint::Refused;

type Answer = Result<(), Refused>;

impl Group {
    /// Takes an operator's command.
    pub fn obey(&mut self, command: Command, now: Nanos, io: &mut impl Io) -> Answer {
        let protection = self.protection.as_mut().ok_or(Refused::Unprotected)?;
        let obeyed = protection.obey(command, now);
        self.update(now, io);
        obeyed
    }

    /// Takes a program's wish for a path, which ranks below every command and every failure. A wish
    /// for the working path that cannot be met is no error: the traffic has a reason to be away.
    pub fn steer(&mut self, wish: Steering, now: Nanos, io: &mut impl Io) -> Answer {
        let health = self.monitor(wish.path()).map(Monitor::health);
        let is_sound = health.is_some_and(|health| health.defects == 0);
        let end = self.protection.as_mut().ok_or(Refused::Unprotected)?;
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
        let monitor = path.of_mut(&mut self.monitors).as_mut();
        monitor.ok_or(Refused::Unprotected)
    }

    /// The monitor of a path that can be sent on.
    fn sender(&mut self, path: Path, io: &impl Io) -> Result<&mut Monitor, Refused> {
        let monitor = self.monitor_mut(path)?;
        let is_up = monitor.port_up && io.port_up(path);
        is_up.then_some(monitor).ok_or(Refused::PortDown)
    }
}
