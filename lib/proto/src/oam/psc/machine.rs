// SPDX-License-Identifier: GPL-2.0

//! The PSC control logic: inputs in; a state, a path and a message out.

use super::steering::Steering;
use super::table::{cell, Cell};
use crate::time::Nanos;
use crate::uapi::endpoint::status::{Cause, Command, Path, State};
use crate::wire::psc::{Request, Signal};

/// The input that a message is. Signal degrade and exercise have no behaviour.
fn input_of(signal: Signal) -> Option<Cause> {
    Some(match signal.request {
        Request::Lockout => Cause::RemoteLockout,
        Request::ForcedSwitch => Cause::RemoteForce,
        Request::SignalFail if signal.about_working => Cause::RemoteWorkingFailed,
        Request::SignalFail => Cause::RemoteProtectionFailed,
        Request::ManualSwitch => Cause::RemoteManual,
        Request::WaitToRestore => Cause::RemoteWtr,
        Request::DoNotRevert => Cause::RemoteDnr,
        Request::NoRequest => Cause::RemoteNoRequest,
        Request::SignalDegrade | Request::Exercise | Request::ReverseRequest => return None,
    })
}

/// The state machine of one end. A command lasts only while it rules, so the state stands for it.
#[derive(Clone, Debug)]
pub struct Machine {
    state: State,
    cause: Cause,
    since: Nanos,
    revertive: bool,
    failed: [bool; 2],
    remote: Option<Signal>,
    /// When this end began to recover, if the wait-to-restore or do-not-revert is its own.
    recovering_since: Option<Nanos>,
    /// Is there while the state is a manual switch of this end that no operator has asked for.
    steering: Option<Steering>,
}

impl Machine {
    /// A machine in the normal state.
    pub fn new(revertive: bool, now: Nanos) -> Self {
        Self {
            state: State::Normal,
            cause: Cause::Configured,
            since: now,
            revertive,
            failed: [false; 2],
            remote: None,
            recovering_since: None,
            steering: None,
        }
    }

    /// The state.
    pub fn state(&self) -> State {
        self.state
    }

    /// The input that led to it.
    pub fn cause(&self) -> Cause {
        self.cause
    }

    /// When it began.
    pub fn since(&self) -> Nanos {
        self.since
    }

    /// Whether it has been told that `path` has failed.
    pub fn has_failed(&self, path: Path) -> bool {
        *path.of(&self.failed)
    }

    /// When our wait-to-restore timer started, if it runs.
    pub fn waiting_since(&self) -> Option<Nanos> {
        self.recovering_since
            .filter(|_| self.state == State::WaitToRestore)
    }

    /// The operator's command in force.
    pub fn command(&self) -> Option<Command> {
        match self.state {
            State::LockoutLocal => Some(Command::Lockout),
            State::ForcedLocal => Some(Command::Force),
            State::ManualLocal if self.steering.is_none() => Some(Command::Manual),
            _ => None,
        }
    }

    /// The steering in force.
    pub fn steering(&self) -> Option<Steering> {
        self.steering
    }

    /// Whether an operator's command rules, from either end. The peer's steering looks the same.
    pub fn is_commanded(&self) -> bool {
        self.state.follows_a_command() && self.steering.is_none()
    }

    /// Whether neither a command nor a failure rules.
    pub fn is_free(&self) -> bool {
        self.state == State::Normal || self.lingers() || self.steering.is_some()
    }

    /// Whether the traffic is on the protection path although nothing asks for that any more.
    pub fn lingers(&self) -> bool {
        matches!(self.state, State::WaitToRestore | State::DoNotRevert)
    }

    /// The path that the state puts the traffic on.
    pub fn path(&self) -> Path {
        match self.state {
            State::Normal
            | State::LockoutLocal
            | State::LockoutRemote
            | State::ProtectionFailedLocal
            | State::ProtectionFailedRemote => Path::Working,
            _ => Path::Protection,
        }
    }

    /// What to tell the peer.
    pub fn signal(&self) -> Signal {
        let own = self.recovering_since.is_some();
        let (request, about_working) = match (self.state, self.failed) {
            (State::LockoutLocal, _) => (Request::Lockout, false),
            (State::ForcedLocal, _) => (Request::ForcedSwitch, true),
            (State::ManualLocal, _) => (Request::ManualSwitch, true),
            (_, [_, true]) => (Request::SignalFail, false),
            (_, [true, _]) => (Request::SignalFail, true),
            (State::WaitToRestore, _) if own => (Request::WaitToRestore, false),
            (State::DoNotRevert, _) if own => (Request::DoNotRevert, false),
            _ => (Request::NoRequest, false),
        };
        Signal {
            request,
            about_working,
            on_protection: self.path() == Path::Protection,
        }
    }

    /// Becomes revertive or not. A recovery that is under way changes its kind.
    pub fn set_revertive(&mut self, revertive: bool, now: Nanos) {
        let changed = core::mem::replace(&mut self.revertive, revertive) != revertive;
        if changed && (self.state == State::DoNotRevert || self.waiting_since().is_some()) {
            self.recover(Cause::Configured, now);
        }
    }

    /// Raises or clears signal fail on a path.
    pub fn set_failed(&mut self, path: Path, failed: bool, now: Nanos) {
        if core::mem::replace(path.of_mut(&mut self.failed), failed) == failed {
            return;
        }
        let input = match (failed, path) {
            (true, Path::Working) => Cause::WorkingFailed,
            (true, Path::Protection) => Cause::ProtectionFailed,
            (false, _) => Cause::Recovered,
        };
        self.apply(input, now);
    }

    /// Takes an operator's command, and says whether it could: a higher request may be in force.
    pub fn obey(&mut self, command: Command, now: Nanos) -> bool {
        let input = match command {
            Command::Clear => Cause::Clear,
            Command::Lockout => Cause::Lockout,
            Command::Force => Cause::Force,
            Command::Manual => Cause::Manual,
            Command::ExpireWtr => Cause::WtrExpired,
            Command::Exercise | Command::ManualWorking | Command::Freeze | Command::Thaw => {
                return false;
            }
        };
        match (command, self.steering) {
            // The table sees no change here, but the switch is the operator's from now on.
            (Command::Manual, Some(_)) => self.enter(State::ManualLocal, input, now),
            _ => self.apply(input, now),
        }
        matches!(command, Command::Clear | Command::ExpireWtr) || self.command() == Some(command)
    }

    /// Begins or renews steering, unless a command or a failure rules.
    pub fn steer(&mut self, steering: Steering, now: Nanos) {
        if !self.is_free() {
            return;
        }
        if self.steering.is_none() {
            self.enter(State::ManualLocal, Cause::Steered, now);
        }
        self.steering = Some(steering);
    }

    /// Withdraws the manual switch, if it is steering's.
    pub fn end_steering(&mut self, cause: Cause, now: Nanos) {
        if self.steering.is_some() {
            self.reevaluate(cause, now);
        }
    }

    /// Takes the peer's message.
    pub fn receive(&mut self, signal: Signal, now: Nanos) {
        if let Some(input) = input_of(signal) {
            self.remote = Some(signal);
            self.apply(input, now);
        }
    }

    /// Gives up a wait-to-restore or a do-not-revert that the peer has no part in.
    pub fn abandon_recovery(&mut self, now: Nanos) {
        if self.lingers() {
            self.enter(State::Normal, Cause::RemoteNoRequest, now);
        }
    }

    fn apply(&mut self, input: Cause, now: Nanos) {
        let peer_on_protection = self.remote.is_some_and(|signal| signal.on_protection);
        match cell(self.state, input) {
            Cell::Ignore => {}
            Cell::Go(state) => self.enter(state, input, now),
            Cell::Recover if self.remote.and_then(input_of) != Some(Cause::RemoteWorkingFailed) => {
                self.recover(input, now);
            }
            Cell::Release if peer_on_protection => self.recover(input, now),
            Cell::Stay if self.failed == [false; 2] => self.enter(State::DoNotRevert, input, now),
            Cell::Reevaluate | Cell::Recover | Cell::Release | Cell::Stay => {
                self.reevaluate(input, now);
            }
            Cell::Expire => self.recovering_since = None,
            Cell::Revert if self.recovering_since.is_some() => {}
            Cell::Revert => self.enter(State::Normal, input, now),
        }
    }

    /// Goes where the highest standing request leads from the normal state (section 4.3.2).
    fn reevaluate(&mut self, input: Cause, now: Nanos) {
        const RANKED: [Cause; 7] = [
            Cause::RemoteLockout,
            Cause::RemoteForce,
            Cause::ProtectionFailed,
            Cause::RemoteProtectionFailed,
            Cause::WorkingFailed,
            Cause::RemoteWorkingFailed,
            Cause::RemoteManual,
        ];
        let stands = |request: &Cause| match request {
            Cause::WorkingFailed => self.has_failed(Path::Working),
            Cause::ProtectionFailed => self.has_failed(Path::Protection),
            _ => self.remote.and_then(input_of) == Some(*request),
        };
        let highest = RANKED.into_iter().find(stands);
        match highest.map(|request| (request, cell(State::Normal, request))) {
            Some((_, Cell::Go(state))) if state == self.state => {}
            Some((request, Cell::Go(state))) => self.enter(state, request, now),
            _ => self.enter(State::Normal, input, now),
        }
    }

    fn recover(&mut self, cause: Cause, now: Nanos) {
        let state = match self.revertive {
            true => State::WaitToRestore,
            false => State::DoNotRevert,
        };
        self.enter(state, cause, now);
        self.recovering_since = Some(now);
    }

    fn enter(&mut self, state: State, cause: Cause, now: Nanos) {
        (self.state, self.cause, self.since) = (state, cause, now);
        (self.recovering_since, self.steering) = (None, None);
    }
}
