// SPDX-License-Identifier: GPL-2.0

//! One end under `psc-aps`, `aps` or `y1720`: the machine, with its timers, messages and alarms.

use super::due::Due;
use super::lease::Lease;
use super::machine::Machine;
use super::report::{Layout, Report};
use super::request::{Request, Ruling, Stance};
use super::rules::{Rules, Speech};
use super::sender::Sender;
use super::settings::Settings;
use super::watch::{Alarms, Watch, DESERTION};
use crate::oam::psc::Steering;
use crate::time::Nanos;
use crate::uapi::endpoint::config::Config;
use crate::uapi::endpoint::status::{Alarm, Cause, Command, Path};
use crate::uapi::endpoint::Refused;

/// Call [`End::advance`] after every input.
#[derive(Clone, Debug)]
pub(super) struct End {
    rules: &'static Rules,
    settings: Settings,
    machine: Machine,
    lease: Lease,
    sender: Sender<Report>,
    pub(super) watch: Watch,
    alarms: Alarms,

    peer: Option<Report>,
    /// When the peer's last message came, if the protection path had signal fail then.
    heard_despite_failure: Option<Nanos>,
    /// The peer's messages are not in our protocol, on our channel or at our level.
    estranged: bool,
    degraded: [bool; 2],
    bridges_degrade: bool,
}

impl End {
    /// An end in the normal state.
    pub(super) fn new(rules: &'static Rules, config: &Config, now: Nanos) -> Self {
        let settings = Settings::of(config);
        let mut end = Self {
            rules,
            settings,
            machine: Machine::new(rules, settings.revertive, now),
            lease: Lease::default(),
            sender: Sender::new(now),
            watch: Watch::new(now),
            alarms: Alarms::default(),
            peer: None,
            heard_despite_failure: None,
            estranged: false,
            degraded: [false; 2],
            bridges_degrade: false,
        };
        end.choose_way(now);
        end
    }

    /// Takes on other settings.
    pub(super) fn configure(&mut self, config: &Config, now: Nanos) {
        let old = core::mem::replace(&mut self.settings, Settings::of(config));
        self.sender.configure(&self.settings, now);
        self.machine.set_revertive(self.settings.revertive, now);
        if old.kind != self.settings.kind {
            if self.steering().is_some() {
                self.steer(Steering::Home, now);
            }
            self.heed(now);
        }
    }

    pub(super) fn machine(&self) -> &Machine {
        &self.machine
    }

    pub(super) fn steering(&self) -> Option<Steering> {
        self.lease.steering(&self.machine)
    }

    pub(super) fn alarms(&self) -> Alarms {
        self.alarms
    }

    /// What we tell the peer, if the protocol has messages.
    pub(super) fn report(&self) -> Option<Report> {
        (self.rules.speech != Speech::Never).then(|| Report {
            stance: self.machine.stance(),
            layout: Some(self.layout()),
            revertive: self.settings.revertive,
            capable: true,
        })
    }

    pub(super) fn peer(&self) -> Option<Report> {
        self.peer
    }

    /// The operator's command in force.
    pub(super) fn command(&self) -> Option<Command> {
        Some(match self.machine.ruling() {
            _ if self.machine.is_frozen() => Command::Freeze,
            _ if self.steering().is_some() => return None,
            Ruling::Local(Request::Lockout) => Command::Lockout,
            Ruling::Local(Request::Force) => Command::Force,
            Ruling::Local(Request::Manual(Path::Protection)) => Command::Manual,
            Ruling::Local(Request::Manual(Path::Working)) => Command::ManualWorking,
            Ruling::EXERCISING => Command::Exercise,
            _ => return None,
        })
    }

    /// When our wait-to-restore is over, if its timer runs.
    pub(super) fn wtr_end(&self) -> Option<Nanos> {
        let (_, since) = self.machine.origin();
        // A wait that ended before the peer had heard of it would lead back to staying.
        let peer_stays = self.machine.remote().request == Ruling::STAYING.request();
        let least = if peer_stays { DESERTION } else { 0 };
        let wait = self.settings.wtr.max(least);
        (self.machine.ruling() == Ruling::TIMING).then(|| since.saturating_add(wait))
    }

    pub(super) fn duplicates(&self) -> bool {
        self.layout().duplicates || self.bridges_degrade
    }

    /// Whether the peer sends on one path, and may not choose the one that we do.
    pub(super) fn takes_both(&self) -> bool {
        let layout = self.peer.and_then(|peer| peer.layout);
        let comes_twice = layout.unwrap_or(self.layout()).duplicates || self.bridges_degrade;
        !comes_twice && (!self.is_followed() || self.alarms.has(Alarm::PathMismatch))
    }

    /// Whether a manual switch would take the traffic of both directions off the working path.
    pub(super) fn can_be_steered(&self) -> bool {
        self.is_followed() && !self.layout().duplicates
    }

    /// Begins or renews steering. No command and no defect may rule.
    pub(super) fn steer(&mut self, wish: Steering, now: Nanos) {
        self.lease.take(wish, &mut self.machine, now);
    }

    pub(super) fn set_failed(&mut self, failed: [bool; 2], now: Nanos) {
        let was_sound = self.is_sound();
        self.machine.set_failed(failed, now);
        if was_sound {
            return;
        }
        self.watch.heard_at = now;
        if self.is_sound() {
            // What we sent meanwhile may not have arrived.
            self.sender.repeat();
            // The machine has discarded the peer's request. But if the peer saw the path recover
            // before we did, that request is fresh, and will not be repeated soon.
            let heard = self.heard_despite_failure.take();
            if heard.is_some_and(|at| now.saturating_sub(at) < self.settings.slow) {
                self.heed(now);
            }
        }
    }

    pub(super) fn set_degraded(&mut self, degraded: [bool; 2], now: Nanos) {
        self.degraded = degraded;
        // RFC 8234 section 4.1: a degrade counts only once the peer has been heard.
        let counts = self.rules.speech != Speech::Never
            && !self.protocol_has_failed()
            && (self.peer.is_some() || !self.expects_messages());
        let degraded = degraded.map(|it| it && counts);
        self.machine.set_degraded(degraded, now);
    }

    /// Starts a burst, although the message has not changed.
    pub(super) fn repeat(&mut self) {
        self.sender.repeat();
    }

    pub(super) fn set_estranged(&mut self, estranged: bool) {
        self.estranged = estranged;
        self.peer.take_if(|_| estranged);
    }

    /// Takes an operator's command.
    pub(super) fn obey(&mut self, command: Command, now: Nanos) -> Result<(), Refused> {
        use Command::*;
        let request = match command {
            Freeze | Thaw => {
                self.machine.set_frozen(command == Freeze, now);
                return Ok(());
            }
            _ if self.machine.is_frozen() => Err(Refused::Frozen),
            Clear => {
                self.machine.clear(Cause::Clear, now);
                return Ok(());
            }
            ExpireWtr => {
                self.machine.expire(Cause::WtrExpired, now);
                return Ok(());
            }
            Exercise if self.is_one_way() => Err(Refused::Unsupported),
            _ if self.protocol_has_failed() => Err(Refused::Mismatched),
            Lockout => Ok(Request::Lockout),
            Force => Ok(Request::Force),
            Manual => Ok(Request::Manual(Path::Protection)),
            ManualWorking => Ok(Request::Manual(Path::Working)),
            Exercise => Ok(Request::Exercise),
        }?;
        match (request, self.steering()) {
            (Request::Manual(path), Some(_)) => {
                let cause = Ruling::Local(request).cause();
                self.machine.switch_to(path, cause, now);
            }
            _ if self.machine.request(request, now) => {}
            _ => return Err(Refused::Outranked),
        }
        self.lease = Lease::default();
        Ok(())
    }

    /// Takes a message from the protection path.
    pub(super) fn receive(&mut self, report: Report, now: Nanos) {
        // A peer that is new, or whose settings are, has not heeded what we said before.
        let settings = |it: Report| (it.layout, it.capable);
        if self.peer.replace(report).map(settings) != Some(settings(report)) {
            self.sender.repeat();
        }
        self.watch.heard_at = now;
        self.heard_despite_failure = (!self.is_sound()).then_some(now);
        self.alarms = self.alarms.without(Alarm::PscSilent);
        self.heed(now);
        if self.is_followed() && self.is_deadlocked(report.stance, now) {
            self.machine.give_way(now);
        }
        if self.is_followed() && self.only_echoes_staying(report, now) {
            self.machine.recover(now);
        }
    }

    /// The peer has restarted, so its last request is void.
    pub(super) fn forget_peer(&mut self, now: Nanos) {
        self.peer = None;
        self.machine.forget_remote(now);
        self.sender.repeat();
    }

    /// Runs the timers, and gives the message to send now, if there is one.
    pub(super) fn advance(&mut self, due: &mut Due) -> Option<Report> {
        let now = due.now();
        self.listen(due);
        self.choose_way(now);
        self.set_degraded(self.degraded, now);
        if self.wtr_end().is_some_and(|end| due.has_passed(0, end)) {
            self.machine.expire(Cause::WtrExpired, now);
        }
        let (burst, follows) = (self.settings.burst(), self.is_followed());
        self.lease.run(&mut self.machine, burst, follows, due);
        if !follows {
            self.go_alone(now);
        }
        self.bridge();
        self.compare(due);
        let report = self.report()?;
        (self.sender.sends(report, &self.settings, due)).then_some(report)
    }

    fn layout(&self) -> Layout {
        Layout::of(self.settings.kind)
    }

    /// Whether the path of the messages is free of signal fail.
    fn is_sound(&self) -> bool {
        !Path::Protection.of(&self.machine.defects().failed)
    }

    fn expects_messages(&self) -> bool {
        match self.rules.speech {
            Speech::Always => true,
            Speech::Bidirectional => !self.layout().one_way,
            Speech::Never => false,
        }
    }

    /// Whether the peer has our capabilities and our kind of bridge.
    fn suits(&self, peer: Report) -> bool {
        peer.capable && peer.layout.map(|it| it.duplicates) == Some(self.layout().duplicates)
    }

    /// RFC 7271 section 12. The peer cannot be counted on to follow a switch.
    fn protocol_has_failed(&self) -> bool {
        let is_unheard = self.estranged
            || self.alarms.has(Alarm::PscOnWorking)
            || self.alarms.has(Alarm::PscSilent);
        (is_unheard && self.expects_messages()) || self.peer.is_some_and(|peer| !self.suits(peer))
    }

    /// A bidirectional end falls back to the unidirectional switching of its peer.
    fn is_one_way(&self) -> bool {
        let peer = self.peer.filter(|&peer| self.suits(peer));
        self.rules.speech == Speech::Never
            || self.layout().one_way
            || peer.and_then(|it| it.layout).is_some_and(|it| it.one_way)
    }

    fn is_followed(&self) -> bool {
        self.peer.is_some() && !self.is_one_way() && !self.protocol_has_failed()
    }

    fn choose_way(&mut self, now: Nanos) {
        self.machine.set_one_way(self.is_one_way(), now);
    }

    /// Gives the machine the peer's last message, if it can be trusted.
    fn heed(&mut self, now: Nanos) {
        self.choose_way(now);
        if let Some(peer) = self.peer.filter(|_| self.is_followed()) {
            self.machine.receive(peer.stance, now);
        }
    }

    fn is_deadlocked(&self, peer: Stance, now: Nanos) -> bool {
        let both_answer = [self.machine.stance().request, peer.request] == [Request::Reverse; 2];
        let (_, since) = self.machine.origin();
        self.watch.is_deserted(now) || (both_answer && Watch::is_overdue(since, now))
    }

    /// Whether both ends revert, and each stays on protection only because the other does. Messages
    /// that cross just after a peer has become revertive lead there.
    fn only_echoes_staying(&self, peer: Report, now: Nanos) -> bool {
        let requests = [self.machine.stance().request, peer.stance.request];
        let (_, since) = self.machine.origin();
        requests == [Ruling::STAYING.request(); 2]
            && (self.settings.revertive && peer.revertive)
            && Watch::is_overdue(since, now)
    }

    /// Does without the word of a peer that is not heard. Its last request keeps the traffic on
    /// protection, where that peer may have stayed, but neither keeps it on a working path that
    /// fails nor prolongs a wait that is over.
    fn go_alone(&mut self, now: Nanos) {
        let holds = self.machine.remote().request.path() != Some(Path::Protection);
        let is_idle = self.machine.remote() == Stance::NORMAL;
        if (holds && !is_idle) || self.machine.ruling() == Ruling::WAITING {
            self.machine.forget_remote(now);
        }
    }

    /// RFC 7271 section 7.3: while a path is degraded, and in the wait after that, both are used.
    fn bridge(&mut self) {
        let degraded = self.machine.defects().any_degraded()
            || matches!(self.machine.remote().request, Request::Degraded(_));
        let waits = self.machine.ruling().request() == Request::WaitToRestore;
        self.bridges_degrade = self.rules.bridges_degrade
            && self.is_followed()
            && (degraded || (waits && self.bridges_degrade));
    }

    fn listen(&mut self, due: &mut Due) {
        let expected = self.expects_messages() && self.is_sound();
        let alarms = self.watch.listen(expected, &self.settings, due);
        self.peer.take_if(|_| alarms.has(Alarm::PscSilent));
        let differs = |differs: &dyn Fn(Report) -> bool| self.peer.is_some_and(differs);
        let layout = differs(&|peer| peer.layout != Some(self.layout()));
        let revertive = differs(&|peer| peer.revertive != self.settings.revertive);
        self.alarms = alarms
            .with(Alarm::TypeMismatch, layout)
            .with(Alarm::RevertiveMismatch, revertive)
            .with(Alarm::CapabilitiesMismatch, differs(&|peer| !peer.capable));
    }

    fn compare(&mut self, due: &mut Due) {
        let peer = self.peer.filter(|_| self.is_sound() && !self.is_one_way());
        let disagrees = peer.is_some_and(|peer| peer.stance.path != self.machine.path());
        let alarm = self.watch.compare(disagrees, due);
        self.alarms = self.alarms.with(Alarm::PathMismatch, alarm);
    }
}
