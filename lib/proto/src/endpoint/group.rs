// SPDX-License-Identifier: GPL-2.0

//! The control plane of a protection group: its paths' monitors, and the protection between them.

use super::config::Config;
use super::monitor::Monitor;
use super::ping::Reply;
use super::status::{Alarm, Cause, Command, Counter, Defect, Path, PathCounter, State};
use crate::agenda::Window;
use crate::oam::protection::Protection;
use crate::oam::psc::Steering;
use crate::time::{Nanos, MILLISECOND, NEVER, SECOND};
use crate::wire::ach::{self, channel};

pub use crate::oam::psc::Selector;
pub use crate::uapi::endpoint::Refused;

/// How long the working path's session may trail the protection path's when both are new. Without
/// this, the order of two handshakes would decide whether a group starts with a wait-to-restore.
const HEAD_START: Nanos = SECOND;
/// How long an alarm about the numbering outlasts the last frame that showed the mismatch.
const SEQUENCE_ALARM: Nanos = 3500 * MILLISECOND;

/// The group's surroundings.
pub trait Io {
    /// Whether the path's port has a carrier.
    fn port_up(&self, path: Path) -> bool;

    /// Sends an OAM message, given in parts, and says whether it could.
    fn send(&mut self, path: Path, channel: u16, parts: &[&[u8]]) -> bool;

    /// Adds one to a counter of the group.
    fn count(&mut self, counter: Counter);

    /// Nanoseconds since 1970.
    fn wall_clock(&self) -> Nanos;

    /// A ping has been answered.
    fn ping_reply(&mut self, path: Path, reply: Reply);
}

/// What has changed since [`Group::take_changes`] was last called.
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

/// One end of a protection group.
#[derive(Clone, Debug)]
pub struct Group {
    config: Config,
    monitors: [Option<Monitor>; 2],
    protection: Option<Protection>,
    head_start_until: Option<Nanos>,
    misnumbered_until: Option<Nanos>,
    /// The first of those two times and the protection's.
    due: Nanos,

    state: State,
    steered: Option<Path>,
    selected: Path,
    selected_since: Nanos,
    duplicates: bool,
    takes_both: bool,
    configured_at: Nanos,
    alarms: u32,
    changes: Option<Changes>,
}

impl Group {
    /// A group with no paths yet. [`Group::configure`] gives it them.
    pub fn new(now: Nanos) -> Self {
        Self {
            config: Config::default(),
            monitors: [None, None],
            protection: None,
            head_start_until: None,
            misnumbered_until: None,
            due: NEVER,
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

    /// Takes on a valid configuration. A path that needs a new session gives it its element of
    /// `discriminators`, which must be unique in the node and not 0.
    pub fn configure(
        &mut self,
        config: &Config,
        discriminators: [u32; 2],
        now: Nanos,
        io: &mut impl Io,
    ) {
        for &path in Path::ALL {
            let discriminator = *path.of(&discriminators);
            match (path.of_mut(&mut self.monitors), config.path(path)) {
                (Some(monitor), Some(config)) => monitor.configure(config, discriminator, now),
                (slot, config) => {
                    *slot = config.map(|config| Monitor::new(config, discriminator, now));
                }
            }
        }
        match (&mut self.protection, config.protection) {
            (Some(protection), Some(_)) => protection.configure(config, now),
            (None, None) => {}
            (slot, path) => {
                *slot = path.map(|_| Protection::new(config, now));
                self.configured_at = now;
            }
        }
        self.note().numbering |= config.merges() != self.config.merges();
        if config.is_numbered() != self.config.is_numbered() {
            self.misnumbered_until = None;
        }
        self.config = *config;
        self.update(now, io);
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// A path's monitor, if the group has that path.
    pub fn monitor(&self, path: Path) -> Option<&Monitor> {
        path.of(&self.monitors).as_ref()
    }

    /// The protection, if the group has a protection path.
    pub fn protection(&self) -> Option<&Protection> {
        self.protection.as_ref()
    }

    /// The protection state, its cause, and when it began.
    pub fn state(&self) -> (State, Cause, Nanos) {
        match &self.protection {
            Some(protection) => protection.state(),
            None => (State::Normal, Cause::Configured, self.configured_at),
        }
    }

    /// The selected path, and since when.
    pub fn selected(&self) -> (Path, Nanos) {
        (self.selected, self.selected_since)
    }

    /// Bit N for the [`Alarm`] numbered N.
    pub fn alarms(&self) -> u32 {
        self.alarms
    }

    /// What the data path is to do. It changes only when there are [`Changes`].
    pub fn selector(&self) -> Selector {
        let health = self
            .monitors
            .each_ref()
            .map(|monitor| monitor.as_ref().map(Monitor::health));
        Selector {
            selected: self.selected,
            duplicates: self.duplicates,
            takes_both: self.takes_both,
            failed: health.map(|health| health.is_none_or(|health| health.failed)),
            blocked: health.map(|health| health.is_some_and(|it| it.has(Defect::Misconnected))),
            locked: [false; 2],
            looped: [false; 2],
            carrier: health.iter().flatten().any(|it| !it.has(Defect::PortDown)),
        }
    }

    /// What has changed since the last call, if anything has.
    #[inline]
    pub fn take_changes(&mut self) -> Option<Changes> {
        self.changes.take()
    }

    /// Adds one to a counter of a path.
    pub fn count(&mut self, path: Path, counter: PathCounter) {
        if let Some(monitor) = path.of_mut(&mut self.monitors) {
            monitor.count(counter);
        }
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
        let Some(monitor) = path.of_mut(&mut self.monitors) else {
            return false;
        };
        let known = monitor.session().peer().my_discriminator;
        let news = match ach::parse(bytes) {
            Ok((channel @ (channel::CC | channel::BFD), message)) => {
                monitor.receive_cc(channel, message, now)
            }
            Ok((channel, message)) => self.receive_other(path, channel, message, ttl, now, io),
            Err(error) => Err(error.into()),
        };
        match news {
            Ok(true) => self.digest(path, known, now, io),
            Ok(false) => {}
            Err(counter) => self.count(path, counter),
        }
        news == Ok(true)
    }

    #[inline(never)]
    fn receive_other(
        &mut self,
        path: Path,
        channel: u16,
        message: &[u8],
        ttl: u8,
        now: Nanos,
        io: &mut impl Io,
    ) -> Result<bool, PathCounter> {
        let Some(monitor) = path.of_mut(&mut self.monitors) else {
            return Ok(false);
        };
        match (channel, &mut self.protection) {
            (channel::CV, _) => monitor.receive_cv(message, now)?,
            (channel::FAULT, _) => monitor.receive_fault(message, now)?,
            (channel::ECHO | channel::DRAFT_ECHO, _) => {
                let clocks = (now, io.wall_clock());
                let mut send = |parts: &[&[u8]]| io.send(path, channel, parts);
                if let Some(reply) = monitor.receive_echo(message, ttl, clocks, &mut send) {
                    io.ping_reply(path, reply);
                }
            }
            (_, Some(protection)) if Protection::is_addressed_by(channel, message) => {
                // It may be another group's.
                if monitor.health().has(Defect::Misconnected) {
                    return Err(PathCounter::RxMisconnectedDrops);
                }
                match protection.hear(path, channel, message, now) {
                    Ok(true) => io.count(Counter::RxPsc),
                    Ok(false) => monitor.count(PathCounter::RxChannelDrops),
                    Err(error) => monitor.count(error.into()),
                }
            }
            _ => return Err(PathCounter::RxChannelDrops),
        }
        Ok(true)
    }

    /// Follows up a message, before which the peer's discriminator on that path was `known`.
    #[inline(never)]
    fn digest(&mut self, path: Path, known: u32, now: Nanos, io: &mut impl Io) {
        let peer = self.monitor(path).map(|it| it.session().peer());
        if peer.is_some_and(|peer| peer.my_discriminator != known) {
            self.note().numbering = true;
            if let (Path::Protection, Some(protection)) = (path, &mut self.protection) {
                self.head_start_until = Some(now.saturating_add(HEAD_START));
                if known != 0 {
                    protection.forget_peer(now);
                }
            }
        }
        self.update(now, io);
    }

    /// Takes an operator's command.
    pub fn obey(&mut self, command: Command, now: Nanos, io: &mut impl Io) -> Result<(), Refused> {
        let protection = self.protection.as_mut().ok_or(Refused::Unprotected)?;
        let obeyed = protection.obey(command, now);
        self.update(now, io);
        obeyed
    }

    /// Takes a program's wish for a path, which ranks below every command and every failure. A wish
    /// for the working path that cannot be met is no error: the traffic has a reason to be away.
    pub fn steer(&mut self, wish: Steering, now: Nanos, io: &mut impl Io) -> Result<(), Refused> {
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
    ) -> Result<(), Refused> {
        self.monitor_mut(path)?.set_admin_down(down, now);
        self.update(now, io);
        Ok(())
    }

    /// Sends an echo request.
    pub fn ping(
        &mut self,
        path: Path,
        handle: u32,
        sequence: u32,
        io: &mut impl Io,
    ) -> Result<(), Refused> {
        let monitor = self.monitor_mut(path)?;
        if !io.port_up(path) {
            return Err(Refused::PortDown);
        }
        let wall_clock = io.wall_clock();
        let mut send = |parts: &[&[u8]]| io.send(path, channel::ECHO, parts);
        let sent = monitor.ping(handle, sequence, wall_clock, &mut send);
        sent.then_some(()).ok_or(Refused::Unsent)
    }

    /// A data frame came with a number although sequencing is off, or without one although it is on.
    pub fn saw_misnumbered(&mut self, now: Nanos, io: &mut impl Io) {
        let until = now.saturating_add(SEQUENCE_ALARM);
        if self.misnumbered_until.replace(until).is_none() {
            self.update(now, io);
        }
    }

    /// Runs the timers and looks at the ports. Call it within [`Group::window`], and when a port's
    /// carrier changes.
    #[inline]
    pub fn advance(&mut self, now: Nanos, io: &mut impl Io) {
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

    /// When [`Group::advance`] is to be called next.
    #[inline]
    pub fn window(&self) -> Window {
        let monitors = self.monitors.iter().flatten();
        monitors.fold(Window::at(self.due), |first, it| first.or(it.window()))
    }

    fn monitor_mut(&mut self, path: Path) -> Result<&mut Monitor, Refused> {
        let monitor = path.of_mut(&mut self.monitors).as_mut();
        monitor.ok_or(Refused::Unprotected)
    }

    fn note(&mut self) -> &mut Changes {
        self.changes.get_or_insert_default()
    }

    #[inline]
    fn transmit(&mut self, now: Nanos, io: &mut impl Io) {
        for (&path, monitor) in Path::ALL.iter().zip(&mut self.monitors) {
            if let Some(monitor) = monitor {
                monitor.transmit(now, |channel, parts| io.send(path, channel, parts));
            }
        }
    }

    /// Draws every consequence of what has happened.
    #[inline(never)]
    fn update(&mut self, now: Nanos, io: &mut impl Io) {
        let before = self.selector();
        let hold_off = Nanos::from(self.config.hold_off_ms) * MILLISECOND;
        for &path in Path::ALL {
            let Some(monitor) = path.of_mut(&mut self.monitors) else {
                continue;
            };
            monitor.set_port(io.port_up(path));
            monitor.expire(now);
            if monitor.assess(hold_off, now) {
                *path.of_mut(&mut self.note().paths) = true;
            }
        }
        let failed = self.selector().failed;
        if failed == [true; 2] && before.failed != failed {
            self.note().numbering = true;
        }
        self.protect(failed, now, io);
        self.misnumbered_until.take_if(|until| now >= *until);
        let times = [
            self.protection.as_ref().map(Protection::due),
            self.head_start_until,
            self.misnumbered_until,
        ];
        self.due = times.into_iter().flatten().min().unwrap_or(NEVER);
        self.compare(now, io);
        self.transmit(now, io);
    }

    fn protect(&mut self, [working, protection]: [bool; 2], now: Nanos, io: &mut impl Io) {
        let handshaking = self.monitor(Path::Working).is_some_and(|monitor| {
            let hard = [Defect::PortDown, Defect::LinkDown, Defect::Locked];
            working && !hard.into_iter().any(|defect| monitor.health().has(defect))
        });
        self.head_start_until.take_if(|until| now >= *until);
        let Some(end) = &mut self.protection else {
            return;
        };
        let waits =
            handshaking && self.head_start_until.is_some() && end.has_failed(Path::Protection);
        end.set_failed([working, protection || waits], now);
        end.advance(now, |channel, message| {
            let path = Path::Protection;
            if io.port_up(path) && io.send(path, channel, &[message]) {
                io.count(Counter::TxPsc);
            }
        });
    }

    /// Notes how the protection differs from what was last reported.
    fn compare(&mut self, now: Nanos, io: &mut impl Io) {
        let protection = self.protection.as_ref();
        let selected = protection.map_or(Path::Working, Protection::selected);
        let misnumbered = match self.config.is_numbered() {
            true => Alarm::MissingSequence,
            false => Alarm::UnexpectedSequence,
        };
        let alarms = protection.map_or(0, Protection::alarms)
            | (u32::from(self.misnumbered_until.is_some()) << misnumbered.number());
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
