// SPDX-License-Identifier: GPL-2.0

//! One end of a protection domain, whichever protocol it runs.

use super::due::Due;
use super::end::End;
use super::format::{Format, Message, Stranger};
use super::rules;
use super::settings::Settings;
use super::watch::Alarms;
use crate::oam::psc::{self, Steering};
use crate::time::Nanos;
use crate::uapi::endpoint::config::{Config, Protocol};
use crate::uapi::endpoint::status::{Alarm, Cause, Command, Path, State};
use crate::uapi::endpoint::Refused;
use crate::wire::ach::channel;
use crate::wire::psc::Signal;
use crate::wire::Error;

#[derive(Clone, Debug)]
enum Engine {
    Psc(psc::Protection),
    Other(End),
}

/// One end of a protection domain. Call [`Protection::advance`] after every input.
#[derive(Clone, Debug)]
pub struct Protection {
    protocol: Protocol,
    format: Format,
    engine: Engine,
    stranger: Option<Stranger>,
    /// How long a stranger is remembered.
    memory: Nanos,
    due: Nanos,
}

impl Protection {
    /// An end in the normal state.
    pub fn new(config: &Config, now: Nanos) -> Self {
        let other = |rules| Engine::Other(End::new(rules, config, now));
        Self {
            protocol: config.protocol,
            format: Format::of(config),
            engine: match config.protocol {
                Protocol::Psc => Engine::Psc(psc::Protection::new(config, now)),
                Protocol::PscAps => other(&rules::PSC_APS),
                Protocol::Aps => other(&rules::APS),
                Protocol::Y1720 => other(&rules::Y1720),
            },
            stranger: None,
            memory: Settings::of(config).memory(),
            due: now,
        }
    }

    /// Takes on other settings. Another protocol starts afresh, without the operator's command.
    pub fn configure(&mut self, config: &Config, now: Nanos) {
        if config.protocol != self.protocol {
            let failed = [Path::Working, Path::Protection].map(|path| self.has_failed(path));
            *self = Self::new(config, now);
            return self.set_failed(failed, now);
        }
        self.memory = Settings::of(config).memory();
        let is_moved = core::mem::replace(&mut self.format, Format::of(config)) != self.format;
        match &mut self.engine {
            Engine::Psc(end) => end.configure(config, now),
            Engine::Other(end) => end.configure(config, now),
        }
        if let (Engine::Other(end), true) = (&mut self.engine, is_moved) {
            end.repeat();
        }
    }

    /// The state, its cause, and when it began.
    pub fn state(&self) -> (State, Cause, Nanos) {
        match &self.engine {
            Engine::Psc(end) => {
                let machine = end.machine();
                (machine.state(), machine.cause(), machine.since())
            }
            Engine::Other(end) => {
                let (cause, since) = end.machine().origin();
                (end.machine().ruling().state(), cause, since)
            }
        }
    }

    /// The operator's command that is in force. A freeze hides any other.
    pub fn command(&self) -> Option<Command> {
        match &self.engine {
            Engine::Psc(end) => end.machine().command(),
            Engine::Other(end) => end.command(),
        }
    }

    /// The steering that is in force.
    pub fn steering(&self) -> Option<Steering> {
        match &self.engine {
            Engine::Psc(end) => end.machine().steering(),
            Engine::Other(end) => end.steering(),
        }
    }

    /// Whether a path has signal fail.
    pub fn has_failed(&self, path: Path) -> bool {
        match &self.engine {
            Engine::Psc(end) => end.machine().has_failed(path),
            Engine::Other(end) => *path.of(&end.machine().defects().failed),
        }
    }

    /// The path to receive from.
    pub fn selected(&self) -> Path {
        match &self.engine {
            Engine::Psc(end) => end.selected(),
            Engine::Other(end) => end.machine().path(),
        }
    }

    /// Whether traffic is sent on both paths, and not only on the selected one.
    pub fn duplicates(&self) -> bool {
        match &self.engine {
            Engine::Psc(end) => end.duplicates(),
            Engine::Other(end) => end.duplicates(),
        }
    }

    /// Whether data is taken from either path.
    pub fn takes_both(&self) -> bool {
        match (self.stranger, &self.engine) {
            (Some(stranger), _) => !stranger.duplicates,
            (None, Engine::Psc(end)) => end.takes_both(),
            (None, Engine::Other(end)) => end.takes_both(),
        }
    }

    /// What we tell the peer, in the terms of PSC.
    pub fn signal(&self) -> Option<Signal> {
        match &self.engine {
            Engine::Psc(end) => Some(end.signal()),
            Engine::Other(end) => end.report().map(|report| report.signal()),
        }
    }

    /// What the peer last told us, in the same terms.
    pub fn peer_signal(&self) -> Option<Signal> {
        match &self.engine {
            Engine::Psc(end) => end.peer_signal(),
            Engine::Other(end) => end.peer().map(|report| report.signal()),
        }
    }

    /// What is left of our wait-to-restore.
    pub fn wtr_left(&self, now: Nanos) -> Option<Nanos> {
        match &self.engine {
            Engine::Psc(end) => end.wtr_left(now),
            Engine::Other(end) => end.wtr_end().map(|end| end.saturating_sub(now)),
        }
    }

    /// Bit N for the alarm numbered N.
    pub fn alarms(&self) -> u32 {
        let alarms = match &self.engine {
            Engine::Psc(end) => Alarms(end.alarms()),
            Engine::Other(end) => end.alarms(),
        };
        // A stranger is the reason for the silence.
        let stranger =
            (self.stranger).map(|it| alarms.without(Alarm::PscSilent).with(it.alarm, true));
        stranger.unwrap_or(alarms).0
    }

    /// Gives signal fail of the working and of the protection path.
    pub fn set_failed(&mut self, failed: [bool; 2], now: Nanos) {
        match &mut self.engine {
            Engine::Psc(end) => end.set_failed(failed, now),
            Engine::Other(end) => end.set_failed(failed, now),
        }
    }

    /// Gives signal degrade of the two paths, to which PSC and Y.1720 give no behaviour.
    pub fn set_degraded(&mut self, degraded: [bool; 2], now: Nanos) {
        if let Engine::Other(end) = &mut self.engine {
            end.set_degraded(degraded, now);
        }
    }

    /// Takes an operator's command.
    pub fn obey(&mut self, command: Command, now: Nanos) -> Result<(), Refused> {
        use Command::*;
        let is_basic = !matches!(command, Exercise | ManualWorking | Freeze | Thaw);
        if !is_basic && matches!(self.protocol, Protocol::Psc | Protocol::Y1720) {
            return Err(Refused::Unsupported);
        }
        match &mut self.engine {
            Engine::Psc(end) => (end.obey(command, now).then_some(())).ok_or(Refused::Outranked),
            Engine::Other(end) => end.obey(command, now),
        }
    }

    /// Takes a program's wish for a path, which `is_sound` if it has no defect at all.
    pub fn steer(&mut self, wish: Steering, is_sound: bool, now: Nanos) -> Result<(), Refused> {
        let ((state, ..), is_steered) = (self.state(), self.steering().is_some());
        let is_frozen = self.command() == Some(Command::Freeze);
        let lingers = matches!(state, State::WaitToRestore | State::DoNotRevert);
        let is_free = state == State::Normal || lingers || is_steered;
        let is_followed = match &self.engine {
            Engine::Psc(end) => end.can_be_steered(),
            Engine::Other(end) => end.can_be_steered(),
        };
        match wish {
            Steering::Home if is_steered => {}
            Steering::Home if lingers && is_sound && is_followed && !is_frozen => {}
            Steering::Home => return Ok(()),
            _ if is_frozen => return Err(Refused::Frozen),
            _ if state.follows_a_command() && !is_steered => return Err(Refused::Commanded),
            _ if !is_sound || !is_free => return Err(Refused::Unsound),
            _ if !is_followed => return Err(Refused::Unsteerable),
            Steering::Away(_) => {}
        }
        match &mut self.engine {
            Engine::Psc(end) => end.steer(wish, now),
            Engine::Other(end) => end.steer(wish, now),
        }
        Ok(())
    }

    /// Whether a message on the associated channel is one of a protection protocol.
    pub fn is_addressed_by(channel: u16, message: &[u8]) -> bool {
        Message::is_one(channel, message)
    }

    /// Takes such a message, and says whether it was for this end: on its path, in its protocol.
    pub fn hear(
        &mut self,
        path: Path,
        channel: u16,
        message: &[u8],
        now: Nanos,
    ) -> Result<bool, Error> {
        let message = Message::parse(self.protocol, channel, message);
        let message = message.inspect_err(|_| match &mut self.engine {
            Engine::Psc(end) => end.heard_malformed(now),
            Engine::Other(end) => end.watch.malformed_at = Some(now),
        })?;
        self.set_stranger(self.format.stranger(&message, now), now);
        if self.stranger.is_some() {
            return Ok(false);
        }
        match (&mut self.engine, path, message) {
            (Engine::Psc(end), Path::Working, _) => end.heard_on_working(now),
            (Engine::Psc(end), _, Message::Psc(message)) => end.receive(&message, now),
            (Engine::Psc(_), ..) => {}
            (Engine::Other(end), Path::Working, _) => end.watch.on_working_at = Some(now),
            (Engine::Other(end), ..) => end.receive(message.report(), now),
        }
        Ok(path == Path::Protection)
    }

    /// The peer has restarted, so its last request and its mode are void.
    pub fn forget_peer(&mut self, now: Nanos) {
        match &mut self.engine {
            Engine::Psc(end) => end.forget_peer(now),
            Engine::Other(end) => end.forget_peer(now),
        }
    }

    /// Runs the timers, and gives `send` the channel and the bytes of a message that is due.
    pub fn advance(&mut self, now: Nanos, send: impl FnOnce(u16, &[u8])) {
        let mut due = Due::new(now);
        if !due.is_recent(self.stranger.map(|it| it.heard_at), self.memory) {
            self.set_stranger(None, now);
        }
        match &mut self.engine {
            Engine::Psc(end) => {
                if let Some(message) = end.advance(now) {
                    send(channel::PSC, &message.emit());
                }
                due.at(end.due());
            }
            Engine::Other(end) => {
                if let Some(report) = end.advance(&mut due) {
                    self.format.send(report, send);
                }
            }
        }
        self.due = due.next();
    }

    /// When [`Protection::advance`] is to be called next.
    #[inline]
    pub fn due(&self) -> Nanos {
        self.due
    }

    fn set_stranger(&mut self, stranger: Option<Stranger>, now: Nanos) {
        self.stranger = stranger;
        match &mut self.engine {
            Engine::Psc(end) if stranger.is_some() => end.forget_peer(now),
            Engine::Psc(_) => {}
            Engine::Other(end) => end.set_estranged(stranger.is_some()),
        }
    }
}
