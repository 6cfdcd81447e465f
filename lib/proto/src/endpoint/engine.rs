// SPDX-License-Identifier: GPL-2.0

//! The state of a protection group, and how each change in it leads to the others.

use super::config::{Config, Oam};
use super::health::{Health, DISCORD, MISCONNECTED, OUT_OF_SERVICE, SERVER_FAILED};
use super::io::{Envelope, Io};
use super::monitor::Monitor;
use super::service::Service;
use super::status::{Alarm, Cause, Counter, Defect, Path, PathCounter, State};
use crate::agenda::Window;
use crate::oam::protection::Protection;
use crate::oam::psc::Selector;
use crate::time::{Nanos, MILLISECOND, NEVER, SECOND};

/// How long the working path's session may trail the protection path's when both are new. Without
/// this, the order of two handshakes would decide whether a group starts with a wait-to-restore.
const HEAD_START: Nanos = SECOND;
/// The same for the ITU-T's checks, which need no handshake. They do not show whether the far end is
/// new, so this is given whenever both paths have failed, and is only what their delays may differ by.
const SHORT_HEAD_START: Nanos = 100 * MILLISECOND;
/// How long an alarm about the numbering outlasts the last frame that showed the mismatch.
const SEQUENCE_ALARM: Nanos = 3500 * MILLISECOND;
/// The end of a rest that has not begun.
const RESTLESS: Window = Window::at(0);

/// What has changed since the changes were last taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Changes {
    /// Each path's health.
    pub paths: [bool; 2],
    /// The protection state, or the path that the group is steered to.
    pub state: bool,
    /// The selected path.
    pub switched: bool,
    /// The alarms that were raised or cleared.
    pub alarms: u32,
    /// The peer has restarted or was out of reach, so its frames' numbers may start anywhere.
    pub numbering: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Engine {
    pub(super) config: Config,
    pub(super) monitors: [Option<Monitor>; 2],
    pub(super) protection: Option<Protection>,
    pub(super) service: Service,
    head_start_until: Option<Nanos>,
    misnumbered_until: Option<Nanos>,
    /// The first of those two times, the protection's and the service's.
    due: Nanos,
    /// Until this opens, the group is at rest: see [`pulse`](super::pulse).
    pub(super) rest: Window,

    state: State,
    steered: Option<Path>,
    pub(super) selected: Path,
    pub(super) selected_since: Nanos,
    duplicates: bool,
    takes_both: bool,
    configured_at: Nanos,
    pub(super) alarms: u32,
    pub(super) changes: Option<Changes>,
}

impl Engine {
    pub(super) fn new(now: Nanos) -> Self {
        Self {
            config: Config::default(),
            monitors: [None, None],
            protection: None,
            service: Service::default(),
            head_start_until: None,
            misnumbered_until: None,
            due: NEVER,
            rest: RESTLESS,
            state: State::Normal,
            steered: None,
            selected: Path::Working,
            selected_since: now,
            duplicates: false,
            takes_both: false,
            configured_at: now,
            alarms: 0,
            changes: None,
        }
    }

    pub(super) fn configure(
        &mut self,
        config: &Config,
        discriminators: [u32; 2],
        now: Nanos,
        io: &mut impl Io,
    ) {
        for &path in Path::ALL {
            self.configure_path(path, config, *path.of(&discriminators), now);
        }
        if config.pw_label_in != self.config.pw_label_in {
            self.service.status.forget_peer();
        }
        self.service.configure(config.customer_ifindex != 0, now);
        self.configure_protection(config, now);
        self.note().numbering |= config.merges() != self.config.merges();
        if config.is_numbered() != self.config.is_numbered() {
            self.misnumbered_until = None;
        }
        self.config = *config;
        self.update(now, io);
    }

    /// This and the next are not inlined, so that their large values do not share a stack frame.
    #[inline(never)]
    fn configure_path(&mut self, path: Path, group: &Config, discriminator: u32, now: Nanos) {
        let slot = path.of_mut(&mut self.monitors);
        let Some(config) = group.path(path) else {
            *slot = None;
            return;
        };
        let new = || Monitor::new(path, (group, config), discriminator, now);
        (slot.get_or_insert_with(new)).configure((group, config), discriminator, now);
    }

    #[inline(never)]
    fn configure_protection(&mut self, config: &Config, now: Nanos) {
        match (&mut self.protection, config.protection) {
            (Some(protection), Some(_)) => protection.configure(config, now),
            (None, None) => {}
            (slot, path) => {
                *slot = path.map(|_| Protection::new(config, now));
                self.configured_at = now;
            }
        }
    }

    pub(super) fn monitor(&self, path: Path) -> Option<&Monitor> {
        path.of(&self.monitors).as_ref()
    }

    pub(super) fn state(&self) -> (State, Cause, Nanos) {
        match &self.protection {
            Some(protection) => protection.state(),
            None => (State::Normal, Cause::Configured, self.configured_at),
        }
    }

    /// Whether each path has any of these defects.
    fn have(&self, defects: u32) -> [bool; 2] {
        (self.health()).map(|health| health.is_some_and(|it| it.has_any(defects)))
    }

    fn health(&self) -> [Option<Health>; 2] {
        let monitors = self.monitors.each_ref();
        monitors.map(|monitor| monitor.as_ref().map(Monitor::health))
    }

    fn failed(&self) -> [bool; 2] {
        (self.health()).map(|health| health.is_none_or(|it| it.failed))
    }

    pub(super) fn selector(&self) -> Selector {
        let has_port = (self.health().iter().flatten()).any(|it| !it.has(Defect::PortDown));
        // Ends that only differ in their checks can still exchange data.
        let is_cut = self.failed() == [true; 2] && self.have(DISCORD) == [false; 2];
        let has_fault = is_cut || self.service.is_down_at_far_end();
        Selector {
            selected: self.selected,
            duplicates: self.duplicates,
            takes_both: self.takes_both,
            failed: self.failed(),
            blocked: self.have(MISCONNECTED),
            locked: self.have(OUT_OF_SERVICE),
            looped: self.have(Defect::Loopback.bit()),
            carrier: has_port && !(self.config.pass_faults && has_fault),
        }
    }

    pub(super) fn count(&mut self, path: Path, counter: PathCounter) {
        if let Some(monitor) = path.of_mut(&mut self.monitors) {
            monitor.count(counter);
        }
    }

    /// A path's far end has a BFD session that we have not heard before, perhaps after a restart.
    pub(super) fn meet_peer(&mut self, path: Path, has_restarted: bool, now: Nanos) {
        self.note().numbering = true;
        if has_restarted && path == self.selected {
            self.service.status.forget_peer();
        }
        if let (Path::Protection, Some(protection)) = (path, &mut self.protection) {
            self.head_start_until = Some(now.saturating_add(HEAD_START));
            if has_restarted {
                protection.forget_peer(now);
            }
        }
    }

    pub(super) fn saw_misnumbered(&mut self, now: Nanos, io: &mut impl Io) {
        let until = now.saturating_add(SEQUENCE_ALARM);
        if self.misnumbered_until.replace(until).is_none() {
            self.update(now, io);
        }
    }

    #[inline]
    pub(super) fn advance(&mut self, now: Nanos, io: &mut impl Io) {
        let mut news = now >= self.due;
        for (&path, monitor) in Path::ALL.iter().zip(&mut self.monitors) {
            if let Some(monitor) = monitor {
                news |= monitor.set_port(io.port_up(path)) | monitor.expire(now);
            }
        }
        match news {
            true => self.update(now, io),
            false => self.transmit(now, io),
        }
    }

    #[inline]
    pub(super) fn window(&self) -> Window {
        let monitors = self.monitors.iter().flatten();
        monitors.fold(Window::at(self.due), |first, it| first.or(it.window()))
    }

    fn note(&mut self) -> &mut Changes {
        self.changes.get_or_insert_default()
    }

    /// Every change ends with this.
    #[inline]
    fn transmit(&mut self, now: Nanos, io: &mut impl Io) {
        self.rest = Window::at(self.due);
        for monitor in self.monitors.iter_mut().flatten() {
            monitor.transmit(now, io);
            self.rest = monitor.rest().map_or(RESTLESS, |rest| rest.or(self.rest));
        }
    }

    /// Draws every consequence of what has happened.
    #[inline(never)]
    pub(super) fn update(&mut self, now: Nanos, io: &mut impl Io) {
        let (had_failed, was_selected) = (self.failed(), self.selected);
        for &path in Path::ALL {
            let Some(monitor) = path.of_mut(&mut self.monitors) else {
                continue;
            };
            monitor.set_port(io.port_up(path));
            monitor.expire(now);
            if monitor.assess(now, io) {
                *path.of_mut(&mut self.note().paths) = true;
            }
        }
        let failed = self.failed();
        if failed == [true; 2] && had_failed != failed {
            self.note().numbering = true;
        }
        if (had_failed, failed) == ([true; 2], [true, false]) && self.config.oam != Oam::Bfd {
            self.head_start_until = Some(now.saturating_add(SHORT_HEAD_START));
        }
        self.protect(failed, now, io);
        let selected = (self.protection.as_ref()).map_or(Path::Working, Protection::selected);
        if selected != was_selected || (*selected.of(&had_failed) && !*selected.of(&failed)) {
            self.service.repeat(now);
        }
        match self.protection.as_ref().is_some_and(Protection::duplicates) {
            true => self.service.advance(Path::ALL, now, io),
            false => self.service.advance(&[selected], now, io),
        }
        self.misnumbered_until.take_if(|until| now >= *until);
        let times = [
            self.protection.as_ref().map(Protection::due),
            self.head_start_until,
            self.misnumbered_until,
        ];
        self.due = (times.into_iter().flatten()).fold(self.service.status.due(), Nanos::min);
        self.compare(selected, now, io);
        self.transmit(now, io);
    }

    #[inline(never)]
    fn protect(&mut self, [working, protection]: [bool; 2], now: Nanos, io: &mut impl Io) {
        let [will_stay_down, _] = self.have(SERVER_FAILED | OUT_OF_SERVICE);
        let degraded = self.have(Defect::Degraded.bit());
        self.head_start_until.take_if(|until| now >= *until);
        let Some(end) = &mut self.protection else {
            return;
        };
        let waits = working
            && !will_stay_down
            && self.head_start_until.is_some()
            && end.has_failed(Path::Protection);
        end.set_failed([working, protection || waits], now);
        end.set_degraded(degraded, now);
        end.advance(now, |channel, message| {
            let path = Path::Protection;
            if io.port_up(path) && io.send(path, Envelope::Lsp(channel), &[message]) {
                io.count(Counter::TxPsc);
            }
        });
    }

    /// Bit N for each [`Alarm`] numbered N that is raised now.
    fn find_alarms(&self) -> u32 {
        let misnumbered = match self.config.is_numbered() {
            true => Alarm::MissingSequence,
            false => Alarm::UnexpectedSequence,
        };
        let is_lost = |path| self.monitor(path).is_some_and(Monitor::is_lost);
        // On a locked path, a loopback may be returning our own checks.
        let (discord, locked) = (self.have(DISCORD), self.have(OUT_OF_SERVICE));
        let differs = |path: &Path| *path.of(&discord) && !*path.of(&locked);
        self.protection.as_ref().map_or(0, Protection::alarms)
            | self.service.alarms()
            | misnumbered.bit_if(self.misnumbered_until.is_some())
            | Alarm::OamMismatch.bit_if(Path::ALL.iter().any(differs))
            | Alarm::WorkingLost.bit_if(is_lost(Path::Working))
            | Alarm::ProtectionLost.bit_if(is_lost(Path::Protection))
    }

    /// Notes how the protection differs from what was last reported.
    fn compare(&mut self, selected: Path, now: Nanos, io: &mut impl Io) {
        let (protection, alarms) = (self.protection.as_ref(), self.find_alarms());
        let duplicates = protection.is_some_and(Protection::duplicates);
        let takes_both = protection.is_some_and(Protection::takes_both);
        let (state, ..) = self.state();
        let steered = protection.and_then(|end| Some(end.steering()?.path()));
        if (self.duplicates, self.takes_both) != (duplicates, takes_both) {
            (self.duplicates, self.takes_both) = (duplicates, takes_both);
            self.note();
        }
        if (self.state, self.steered) != (state, steered) {
            (self.state, self.steered) = (state, steered);
            self.note().state = true;
        }
        if core::mem::replace(&mut self.selected, selected) != selected {
            self.selected_since = now;
            self.note().switched = true;
            io.count(Counter::Switches);
        }
        let toggled = core::mem::replace(&mut self.alarms, alarms) ^ alarms;
        if toggled != 0 {
            self.note().alarms ^= toggled;
        }
    }
}
