// SPDX-License-Identifier: GPL-2.0

//! Watching one LSP: its defects, and the signal fail and the alarm that they lead to.

use super::config::{Config, Oam, PathConfig};
use super::continuity::{heeds_the_far_end, Continuity};
use super::health::{BROKEN, DISCORD, EXPLAINED, OUT_OF_SERVICE, SERVER_FAILED};
use super::io::{Counters, Envelope, Io, Outlet};
use super::meter::Meter;
use super::notices::Notices;
use super::ping::{Pinger, Request};
use super::status::{Defect, Path, PathCounter};
use crate::agenda::Window;
use crate::oam::availability::{Availability, Reading};
use crate::oam::bfd::Session;
use crate::oam::lock::{Lock, REFRESH_S};
use crate::oam::pace::{Lapse, Lease};
use crate::time::{Nanos, MILLISECOND, NEVER};
use crate::uapi::endpoint::Refused;
use crate::wire::ach::channel;
use crate::wire::bfd::State;
use crate::wire::lock::Instruct;
use crate::wire::y1731::{self, opcode};

pub use super::health::Health;

/// How long a defect must last to be an alarm. A lower layer has that long to report its failure.
pub const ALARM_DELAY: Nanos = 2500 * MILLISECOND;

/// A monitor's [`Outlet`]. Unlike a method, this leaves its other fields free to be borrowed.
macro_rules! outlet {
    ($monitor:ident, $io:ident) => {
        Outlet {
            io: &mut *$io,
            path: $monitor.path,
            port_up: $monitor.port_up,
            counters: &mut $monitor.counters,
        }
    };
}
pub(super) use outlet;

/// The maintenance end point of one LSP.
#[derive(Clone, Debug)]
pub struct Monitor {
    pub(super) path: Path,
    pub(super) config: PathConfig,
    pub(super) level: u8,
    hold_off: Nanos,
    /// The defects that lead to signal fail.
    fatal: u32,

    pub(super) continuity: Continuity,
    pub(super) notices: Notices,
    pub(super) lock: Lock,
    pub(super) meter: Meter,
    pub(super) pinger: Pinger,
    /// Stands while checks of another kind arrive.
    pub(super) foreign: Lease,
    pub(super) port_up: bool,

    health: Health,
    state_since: Nanos,
    hold_off_until: Option<Nanos>,
    /// When a defect that nothing explains becomes an alarm, or became one.
    alarm_at: Nanos,
    is_lost: bool,
    /// Of the direction towards this end, and of the other.
    availability: [Availability; 2],
    /// When the first of the timers runs out that `continuity` does not have in its window.
    changes_at: Nanos,
    pub(super) counters: Counters,
}

impl Monitor {
    /// A path that has signal fail until its checks first arrive. It is yet to be configured.
    pub(super) fn new(
        path: Path,
        (group, config): (&Config, &PathConfig),
        discriminator: u32,
        now: Nanos,
    ) -> Self {
        Self {
            path,
            config: *config,
            level: 0,
            hold_off: 0,
            fatal: 0,
            continuity: Continuity::new(group, config, discriminator, now),
            notices: Notices::default(),
            lock: Lock::default(),
            meter: Meter::new(discriminator),
            pinger: Pinger::default(),
            foreign: Lease::default(),
            port_up: true,
            health: Health {
                state: State::Down,
                defects: Defect::LossOfContinuity.bit(),
                failed: true,
            },
            state_since: now,
            hold_off_until: None,
            alarm_at: NEVER,
            is_lost: false,
            availability: Default::default(),
            changes_at: NEVER,
            counters: Counters::ZERO,
        }
    }

    /// Takes on other settings. With another port, label or kind of check, all that was known of
    /// the far end is void. An operator's lock stays.
    #[inline(never)]
    pub(super) fn configure(
        &mut self,
        (group, config): (&Config, &PathConfig),
        discriminator: u32,
        now: Nanos,
    ) {
        let lsp = |config: &PathConfig| (config.ifindex, config.label_in, config.label_out);
        if (lsp(config), group.oam) == (lsp(&self.config), self.continuity.oam()) {
            self.continuity.configure(group, config, now);
        } else {
            self.continuity = Continuity::new(group, config, discriminator, now);
            self.meter = Meter::new(discriminator);
            (self.notices, self.foreign) = Default::default();
            self.lock.forget_peer();
        }
        self.meter.configure(config, group.traffic_class as u8, now);
        (self.config, self.level) = (*config, group.oam_level as u8);
        self.hold_off = Nanos::from(group.hold_off_ms) * MILLISECOND;
        self.fatal = BROKEN | SERVER_FAILED | Defect::RemoteDown.bit_if(heeds_the_far_end(group));
    }

    /// The path's settings.
    pub fn config(&self) -> &PathConfig {
        &self.config
    }

    /// The BFD session, if the path is watched by one.
    #[inline]
    pub fn session(&self) -> Option<&Session> {
        match &self.continuity {
            Continuity::Bfd(watch) => Some(&watch.session),
            _ => None,
        }
    }

    /// The time between our checks, and how long the far end's may stay away. Either may be 0 while
    /// it is not known.
    pub fn timing(&self) -> (Nanos, Nanos) {
        self.continuity.timing()
    }

    /// The state as of the last [`Monitor::assess`].
    #[inline]
    pub fn health(&self) -> Health {
        self.health
    }

    /// When [`Health::state`] last changed.
    pub fn state_since(&self) -> Nanos {
        self.session().map_or(self.state_since, Session::since)
    }

    /// Whether the LSP's failure is an alarm.
    pub fn is_lost(&self) -> bool {
        self.is_lost
    }

    /// The account of the direction towards this end, and of the other.
    pub fn availability(&self, now: Nanos) -> [Reading; 2] {
        self.availability.map(|it| it.read(now))
    }

    /// The two-way delay that was last measured.
    pub fn delay(&self) -> Option<Nanos> {
        self.meter.delay
    }

    /// A counter's value. Those of data frames are kept by whoever moves the frames.
    pub fn counter(&self, counter: PathCounter) -> u64 {
        self.counters.get(counter)
    }

    /// Adds one to a counter.
    #[inline]
    pub fn count(&mut self, counter: PathCounter) {
        self.counters.add(counter, 1);
    }

    /// Takes note of the port's carrier, and says whether it has changed.
    #[inline]
    pub fn set_port(&mut self, up: bool) -> bool {
        core::mem::replace(&mut self.port_up, up) != up
    }

    /// Takes the BFD session administratively down, or lets it come up again.
    pub fn set_admin_down(&mut self, down: bool, now: Nanos) -> Result<(), Refused> {
        let Continuity::Bfd(watch) = &mut self.continuity else {
            return Err(Refused::NotBfd);
        };
        watch.session.set_admin_down(down, now);
        Ok(())
    }

    /// Sends an echo request or a loopback message, and says whether it went.
    pub(super) fn ping(&mut self, request: &Request<'_>, io: &mut impl Io) -> bool {
        let out = &mut outlet!(self, io);
        match self.continuity {
            Continuity::G8113(_, channel) if request.is_plain() => {
                (self.pinger).send_loopback(&self.config, (channel, self.level), request, out)
            }
            _ => self.pinger.send_echo(&self.config, request, out),
        }
    }

    /// Sends a query of loss and one of delay, and says whether both went.
    pub(super) fn measure(&mut self, io: &mut impl Io) -> bool {
        self.meter.ask(&mut outlet!(self, io))
    }

    /// Runs the timers, and says whether [`Monitor::assess`] would now find something new.
    #[inline]
    pub fn expire(&mut self, now: Nanos) -> bool {
        let lapse = self.continuity.expire(now);
        if lapse == Lapse::Stall {
            self.count(PathCounter::StallGraces);
        }
        lapse == Lapse::Silence || now >= self.changes_at
    }

    /// Derives the defects and all that follows from them, sends the slow messages that are due, and
    /// says whether the [`Health`] has changed.
    #[inline(never)]
    pub fn assess(&mut self, now: Nanos, io: &mut impl Io) -> bool {
        let (noticed, notices_due) = self.notices.assess(now);
        let outer = noticed | Defect::PortDown.bit_if(!self.port_up);
        let (checked, checks_due) = self.continuity.assess(outer & SERVER_FAILED != 0, now);
        let defects = outer
            | checked
            | self.lock.assess(now)
            | Defect::ForeignOam.bit_if(self.foreign.stands(now))
            | Defect::Degraded.bit_if(self.meter.is_degraded());
        let is_broken = defects & (BROKEN | SERVER_FAILED) != 0;
        let itu_state = if is_broken { State::Down } else { State::Up };
        let health = Health {
            state: self.session().map_or(itu_state, Session::state),
            defects,
            failed: self.fails(defects, now),
        };

        let [near, far] = &mut self.availability;
        near.set(is_broken, now);
        far.set(
            health.has(Defect::RemoteDown) || (is_broken && !far.is_open()),
            now,
        );
        let is_own_failure = health.has_any(BROKEN) && !health.has_any(EXPLAINED | DISCORD);
        self.alarm_at = match is_own_failure && self.continuity.oam() != Oam::Bfd {
            true => self.alarm_at.min(now.saturating_add(ALARM_DELAY)),
            false => NEVER,
        };
        self.is_lost = now >= self.alarm_at;
        if self.health.state != health.state {
            self.state_since = now;
            let fell = self.health.state == State::Up;
            self.counters.add(PathCounter::Downs, fell.into());
        }

        self.transmit_slowly(now, io);
        let times = [
            notices_due,
            checks_due,
            self.lock.due(),
            self.meter.due(),
            self.foreign.due(),
            self.hold_off_until.unwrap_or(NEVER),
            if self.is_lost { NEVER } else { self.alarm_at },
        ];
        self.changes_at = times.into_iter().fold(NEVER, Nanos::min);
        core::mem::replace(&mut self.health, health) != health
    }

    /// A defect starts the hold-off timer, and counts if there is one when that ends (RFC 6372
    /// section 4.9). A lock counts at once, since it stops the data at once.
    fn fails(&mut self, defects: u32, now: Nanos) -> bool {
        let (is_fatal, is_locked) = (defects & self.fatal != 0, defects & OUT_OF_SERVICE != 0);
        if self.health.failed || is_locked {
            self.hold_off_until = None;
            return is_fatal || is_locked;
        }
        if is_fatal {
            (self.hold_off_until).get_or_insert(now.saturating_add(self.hold_off));
        }
        self.hold_off_until.take_if(|until| now >= *until).is_some() && is_fatal
    }

    fn transmit_slowly(&mut self, now: Nanos, io: &mut impl Io) {
        let out = &mut outlet!(self, io);
        if self.lock.transmit(now) {
            let (refresh_s, source) = (REFRESH_S, self.config.local_mep);
            let instruct = Instruct { refresh_s, source }.emit();
            out.send_as(
                PathCounter::TxLock,
                Envelope::Lsp(channel::LOCK),
                &[&instruct],
            );
            // An end that knows only G.8113.1 is at least told that the path is of no use.
            if let Continuity::G8113(_, channel) = self.continuity {
                let lck = y1731::notice(opcode::LCK, self.level);
                out.send_as(PathCounter::TxLock, Envelope::Lsp(channel), &[&lck]);
            }
        }
        out.port_up &= !self.lock.is_looped();
        self.meter.transmit(now, out);
    }

    /// Sends the checks that are due. A looped path sends none, and no queries: with a second
    /// loopback on it, each would go to and fro for its whole time to live.
    #[inline]
    pub fn transmit(&mut self, now: Nanos, io: &mut impl Io) {
        let out = &mut outlet!(self, io);
        out.port_up &= !self.lock.is_looped();
        self.continuity.transmit(now, out);
    }

    /// If the path needs nothing but the same BFD packet over and over, says when that next changes.
    pub(super) fn rest(&mut self) -> Option<Window> {
        match &mut self.continuity {
            Continuity::Bfd(watch) if self.port_up && !self.lock.is_looped() => {
                Some(watch.rest()?.or(Window::at(self.changes_at)))
            }
            _ => None,
        }
    }

    /// When [`Monitor::expire`] and [`Monitor::transmit`] are to be called next.
    #[inline]
    pub fn window(&self) -> Window {
        self.continuity.window().or(Window::at(self.changes_at))
    }
}
