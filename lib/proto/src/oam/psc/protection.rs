// SPDX-License-Identifier: GPL-2.0

//! One end of a protection domain: the machine, with its timers, messages and alarms.

use super::machine::Machine;
use super::steering::Steering;
use crate::oam::protection::due::Due;
use crate::oam::protection::sender::Sender;
use crate::oam::protection::settings::Settings;
use crate::oam::protection::watch::{Alarms, Watch};
use crate::time::{Nanos, NEVER, SECOND};
use crate::uapi::endpoint::config::Config;
use crate::uapi::endpoint::status::{Alarm, Cause, Command, Path, State};
use crate::wire::psc::{Message, ProtectionType, Request, Signal};

/// How long the peer may go on repeating a mode that we have left: more than any round trip.
const ECHO: Nanos = SECOND;
const NORMAL: Signal = Signal::new(Request::NoRequest, 0, 0);

/// One end of a protection domain. Call [`Protection::advance`] after every input.
#[derive(Clone, Debug)]
pub struct Protection {
    settings: Settings,
    machine: Machine,
    /// Is given only local inputs. It selects the path in unidirectional switching.
    local: Machine,
    peer: Option<Message>,
    /// The protection type and the revertive mode in force, which may be the peer's.
    agreed: (ProtectionType, bool),
    /// Until then the peer's mode may be only the echo of our last, and cannot prevail.
    echoes_until: Nanos,

    /// A mode taken from the peer starts no burst, and waits for the next message.
    sender: Sender<Signal>,
    watch: Watch,
    alarms: Alarms,
    due: Nanos,
}

impl Protection {
    /// An end in the normal state.
    pub fn new(config: &Config, now: Nanos) -> Self {
        let settings = Settings::of(config);
        let machine = Machine::new(settings.revertive, now);
        Self {
            settings,
            local: machine.clone(),
            machine,
            peer: None,
            agreed: (settings.kind, settings.revertive),
            echoes_until: 0,
            sender: Sender::new(now),
            watch: Watch::new(now),
            alarms: Alarms::default(),
            due: now,
        }
    }

    /// Takes on other settings.
    pub fn configure(&mut self, config: &Config, now: Nanos) {
        let new = Settings::of(config);
        let old = core::mem::replace(&mut self.settings, new);
        self.sender.configure(&new, now);
        if (new.kind, new.revertive) != (old.kind, old.revertive) {
            self.agree((new.kind, new.revertive), now);
            self.sender.repeat();
        }
    }

    /// The machine that selects the path.
    pub fn machine(&self) -> &Machine {
        match self.agreed.0 {
            ProtectionType::Unidirectional => &self.local,
            _ => &self.machine,
        }
    }

    /// The path to receive from. A peer of an unknown type rules out the protection path (RFC 7324
    /// section 4.3). One in APS mode does not follow our requests (RFC 7271 section 9.1.1), so we
    /// stay on the path that it names.
    pub fn selected(&self) -> Path {
        match self.peer {
            Some(peer) if peer.protection_type.is_none() => Path::Working,
            Some(peer) if peer.capabilities != 0 => match peer.signal.on_protection {
                true => Path::Protection,
                false => Path::Working,
            },
            _ => self.machine().path(),
        }
    }

    /// Whether traffic is sent on both paths, and not only on the selected one.
    pub fn duplicates(&self) -> bool {
        self.agreed.0 != ProtectionType::SelectorBridge
    }

    /// Whether data is taken from either path. A peer without PSC cannot say which one it sends on.
    pub fn takes_both(&self) -> bool {
        self.is_alone() && !self.duplicates()
    }

    /// Whether the peer has never sent PSC, or has stopped.
    fn is_alone(&self) -> bool {
        self.peer.is_none() || self.alarms.has(Alarm::PscSilent)
    }

    /// Whether a manual switch would take the traffic of both directions off the working path.
    pub fn can_be_steered(&self) -> bool {
        let follows = |peer: Message| peer.protection_type.is_some() && peer.capabilities == 0;
        !self.duplicates() && !self.is_alone() && self.peer.is_some_and(follows)
    }

    /// What we tell the peer.
    pub fn signal(&self) -> Signal {
        Signal {
            on_protection: self.selected() == Path::Protection,
            ..self.machine.signal()
        }
    }

    /// What the peer last told us.
    pub fn peer_signal(&self) -> Option<Signal> {
        self.peer.map(|peer| peer.signal)
    }

    /// What is left of our wait-to-restore.
    pub fn wtr_left(&self, now: Nanos) -> Option<Nanos> {
        let since = self.machine().waiting_since()?;
        Some(since.saturating_add(self.settings.wtr).saturating_sub(now))
    }

    /// Bit N for the [`Alarm`] numbered N.
    pub fn alarms(&self) -> u32 {
        self.alarms.0
    }

    /// Gives signal fail of the working and of the protection path.
    pub fn set_failed(&mut self, [working, protection]: [bool; 2], now: Nanos) {
        let was_failed = self.machine.has_failed(Path::Protection);
        if was_failed {
            self.watch.heard_at = now;
            // What we sent meanwhile may not have arrived.
            if !protection {
                self.sender.repeat();
            }
        }
        // In this order, two changes at once never take the traffic to protection and back.
        for machine in [&mut self.machine, &mut self.local] {
            if protection {
                machine.set_failed(Path::Protection, true, now);
            }
            machine.set_failed(Path::Working, working, now);
            machine.set_failed(Path::Protection, protection, now);
        }
        if protection != was_failed && now < self.echoes_until {
            self.expect_echoes(now);
        }
    }

    /// Takes an operator's command, and says whether it could: a higher request may be in force.
    pub fn obey(&mut self, command: Command, now: Nanos) -> bool {
        let obeyed = self.machine.obey(command, now);
        match self.agreed.0 {
            ProtectionType::Unidirectional => self.local.obey(command, now),
            _ => obeyed,
        }
    }

    /// Begins or renews steering, unless a command or a failure rules.
    pub fn steer(&mut self, steering: Steering, now: Nanos) {
        self.machine.steer(steering, now);
    }

    /// Takes a message from the protection path.
    pub fn receive(&mut self, message: &Message, now: Nanos) {
        self.peer = Some(*message);
        self.watch.heard_at = now;
        // RFC 7324 section 4: the lower type prevails, and so does revertive operation.
        let may_echo = now < self.echoes_until;
        let kind = match message.protection_type {
            Some(kind) if may_echo && kind.number() < self.agreed.0.number() => self.agreed.0,
            Some(kind) if kind.number() < self.settings.kind.number() => kind,
            _ => self.settings.kind,
        };
        let revertive = message.revertive && (self.agreed.1 || !may_echo);
        self.agree((kind, self.settings.revertive || revertive), now);
        self.machine.receive(message.signal, now);

        // If all our SF messages were lost, the table leaves the peer in the normal state and us in
        // WTR or DNR, each ignoring the other. Both paths are sound, so we give way.
        if self.watch.is_deserted(now) && message.signal == NORMAL {
            self.machine.abandon_recovery(now);
        }
    }

    /// The peer has restarted, so its last request and its mode are void.
    pub fn forget_peer(&mut self, now: Nanos) {
        if self.peer.take().is_some() {
            self.agree((self.settings.kind, self.settings.revertive), now);
            self.machine.receive(NORMAL, now);
            self.sender.repeat();
        }
    }

    /// A message came on the working path.
    pub fn heard_on_working(&mut self, now: Nanos) {
        self.watch.on_working_at = Some(now);
    }

    /// A malformed message came.
    pub fn heard_malformed(&mut self, now: Nanos) {
        self.watch.malformed_at = Some(now);
    }

    /// Runs the timers, and gives the message to send now, if there is one.
    pub fn advance(&mut self, now: Nanos) -> Option<Message> {
        let mut due = Due::new(now);
        self.run_wtr(&mut due);
        self.assess(&mut due);
        self.revert_alone(now);
        self.run_lease(&mut due);

        let message = Message {
            signal: self.signal(),
            protection_type: Some(self.agreed.0),
            revertive: self.agreed.1,
            capabilities: 0,
        };
        let sends = self.sender.sends(message.signal, &self.settings, &mut due);
        self.due = due.next();
        sends.then_some(message)
    }

    /// When [`Protection::advance`] is to be called next.
    #[inline]
    pub fn due(&self) -> Nanos {
        self.due
    }

    fn agree(&mut self, mode: (ProtectionType, bool), now: Nanos) {
        // A command stays in force across a change between the two ways of switching.
        if mode.0 != self.agreed.0 {
            self.machine.end_steering(Cause::Configured, now);
            self.local.obey(Command::Clear, now);
            if let Some(command) = self.machine.command() {
                self.local.obey(command, now);
            }
        }
        // Each end sends the mode in force, so two could hand a mode that neither has to and fro.
        if mode.0.number() > self.agreed.0.number() || (self.agreed.1 && !mode.1) {
            self.expect_echoes(now);
        }
        self.agreed = mode;
        self.machine.set_revertive(mode.1, now);
        self.local.set_revertive(mode.1, now);
    }

    /// The time runs only on a sound path, where the peer can hear that we have left the mode.
    fn expect_echoes(&mut self, now: Nanos) {
        self.echoes_until = match self.machine.has_failed(Path::Protection) {
            true => NEVER,
            false => now.saturating_add(ECHO),
        };
    }

    fn run_wtr(&mut self, due: &mut Due) {
        let (wtr, now) = (self.settings.wtr, due.now());
        let [shared, local] = [self.machine.waiting_since(), self.local.waiting_since()]
            .map(|since| since.is_some_and(|since| due.has_passed(since, wtr)));
        if shared {
            self.machine.obey(Command::ExpireWtr, now);
        }
        if local {
            self.local.obey(Command::ExpireWtr, now);
        }
        // This one has no peer to wait for.
        self.local.receive(NORMAL, now);
    }

    /// Ends steering whose lease is over. A peer that waits on the protection path would ignore
    /// that end, and be left there alone, unless it had heard of the manual switch. So the switch
    /// lasts for a whole burst, and for as long as the peer says that it waits.
    fn run_lease(&mut self, due: &mut Due) {
        let Some(steering) = self.machine.steering() else {
            return;
        };
        let (since, burst) = (self.machine.since(), self.settings.burst());
        let span = steering.until().saturating_sub(since).max(burst);
        let request = self.peer_signal().map(|signal| signal.request);
        let peer_waits = matches!(request, Some(Request::WaitToRestore | Request::DoNotRevert));
        if due.has_passed(since, span) && !(peer_waits && self.can_be_steered()) {
            self.machine.end_steering(steering.ending(), due.now());
        }
    }

    /// After wait-to-restore the table waits for the peer's word, which one without PSC never gives.
    fn revert_alone(&mut self, now: Nanos) {
        let has_waited =
            self.machine.state() == State::WaitToRestore && self.machine.waiting_since().is_none();
        if has_waited && self.is_alone() {
            self.machine.receive(NORMAL, now);
        }
    }

    fn assess(&mut self, due: &mut Due) {
        let sound = !self.machine.has_failed(Path::Protection);
        let (peer, settings) = (self.peer, self.settings);
        let disagrees = peer
            .is_some_and(|peer| peer.signal.on_protection != (self.selected() == Path::Protection));
        let coordinated = sound && self.agreed.0 != ProtectionType::Unidirectional;
        let path = self.watch.compare(disagrees && coordinated, due);
        let kind = peer.is_some_and(|peer| peer.protection_type != Some(settings.kind));
        let revertive = peer.is_some_and(|peer| peer.revertive != settings.revertive);
        let capabilities = peer.is_some_and(|peer| peer.capabilities != 0);
        self.alarms = (self.watch.listen(sound, &settings, due))
            .with(Alarm::TypeMismatch, kind)
            .with(Alarm::RevertiveMismatch, revertive)
            .with(Alarm::CapabilitiesMismatch, capabilities)
            .with(Alarm::PathMismatch, path);
    }
}
