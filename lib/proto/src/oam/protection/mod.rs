// SPDX-License-Identifier: GPL-2.0

//! Linear protection by whichever protocol a group is configured for.

use super::psc::{self, Steering};
use crate::time::Nanos;
use crate::uapi::endpoint::config::Config;
use crate::uapi::endpoint::status::{Cause, Command, Path, State};
use crate::uapi::endpoint::Refused;
use crate::wire::ach::channel;
use crate::wire::psc::{Message, Signal};
use crate::wire::Error;

/// One end of a protection domain. Call [`Protection::advance`] after every input.
#[derive(Clone, Debug)]
pub struct Protection(psc::Protection);

impl Protection {
    /// An end in the normal state.
    pub fn new(config: &Config, now: Nanos) -> Self {
        Self(psc::Protection::new(config, now))
    }

    /// Takes on other settings.
    pub fn configure(&mut self, config: &Config, now: Nanos) {
        self.0.configure(config, now);
    }

    /// The state, its cause, and when it began.
    pub fn state(&self) -> (State, Cause, Nanos) {
        let machine = self.0.machine();
        (machine.state(), machine.cause(), machine.since())
    }

    /// The operator's command that is in force.
    pub fn command(&self) -> Option<Command> {
        self.0.machine().command()
    }

    /// The steering that is in force.
    pub fn steering(&self) -> Option<Steering> {
        self.0.machine().steering()
    }

    /// Whether a path has signal fail.
    pub fn has_failed(&self, path: Path) -> bool {
        self.0.machine().has_failed(path)
    }

    /// The path to receive from.
    pub fn selected(&self) -> Path {
        self.0.selected()
    }

    /// Whether traffic is sent on both paths, and not only on the selected one.
    pub fn duplicates(&self) -> bool {
        self.0.duplicates()
    }

    /// Whether data is taken from either path.
    pub fn takes_both(&self) -> bool {
        self.0.takes_both()
    }

    /// What we tell the peer, in the terms of PSC.
    pub fn signal(&self) -> Option<Signal> {
        Some(self.0.signal())
    }

    /// What the peer last told us, in the same terms.
    pub fn peer_signal(&self) -> Option<Signal> {
        self.0.peer_signal()
    }

    /// What is left of our wait-to-restore.
    pub fn wtr_left(&self, now: Nanos) -> Option<Nanos> {
        self.0.wtr_left(now)
    }

    /// Bit N for the alarm numbered N.
    pub fn alarms(&self) -> u32 {
        self.0.alarms()
    }

    /// Gives signal fail of the working and of the protection path.
    pub fn set_failed(&mut self, failed: [bool; 2], now: Nanos) {
        self.0.set_failed(failed, now);
    }

    /// Gives signal degrade of the two paths, to which PSC gives no behaviour.
    pub fn set_degraded(&mut self, _degraded: [bool; 2], _now: Nanos) {}

    /// Takes an operator's command.
    pub fn obey(&mut self, command: Command, now: Nanos) -> Result<(), Refused> {
        match command {
            Command::Exercise | Command::ManualWorking | Command::Freeze | Command::Thaw => {
                Err(Refused::Unsupported)
            }
            _ if self.0.obey(command, now) => Ok(()),
            _ => Err(Refused::Outranked),
        }
    }

    /// Takes a program's wish for a path, which `is_sound` if it has no defect at all.
    pub fn steer(&mut self, wish: Steering, is_sound: bool, now: Nanos) -> Result<(), Refused> {
        let (end, machine) = (&self.0, self.0.machine());
        match wish {
            Steering::Home if machine.steering().is_some() => {}
            Steering::Home if machine.lingers() && is_sound && end.can_be_steered() => {}
            Steering::Home => return Ok(()),
            _ if machine.is_commanded() => return Err(Refused::Commanded),
            _ if !is_sound || !machine.is_free() => return Err(Refused::Unsound),
            _ if !end.can_be_steered() => return Err(Refused::Unsteerable),
            Steering::Away(_) => {}
        }
        self.0.steer(wish, now);
        Ok(())
    }

    /// Whether a message on the associated channel is one of a protection protocol.
    pub fn is_addressed_by(channel: u16, _message: &[u8]) -> bool {
        channel == channel::PSC
    }

    /// Takes such a message, and says whether it was for this end: on its path, in its protocol.
    pub fn hear(
        &mut self,
        path: Path,
        _channel: u16,
        message: &[u8],
        now: Nanos,
    ) -> Result<bool, Error> {
        let message = Message::parse(message).inspect_err(|_| self.0.heard_malformed(now))?;
        match path {
            Path::Protection => self.0.receive(&message, now),
            Path::Working => self.0.heard_on_working(now),
        }
        Ok(path == Path::Protection)
    }

    /// The peer has restarted, so its last request and its mode are void.
    pub fn forget_peer(&mut self, now: Nanos) {
        self.0.forget_peer(now);
    }

    /// Runs the timers, and gives `send` the channel and the bytes of a message that is due.
    pub fn advance(&mut self, now: Nanos, send: impl FnOnce(u16, &[u8])) {
        if let Some(message) = self.0.advance(now) {
            send(channel::PSC, &message.emit());
        }
    }

    /// When [`Protection::advance`] is to be called next.
    #[inline]
    pub fn due(&self) -> Nanos {
        self.0.due()
    }
}
