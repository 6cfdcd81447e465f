// SPDX-License-Identifier: GPL-2.0

//! One LSP's two end points, reduced to when their checks and their protocol would act. They switch together.

use proto::balance::Check;
use proto::endpoint::config::Oam;
use proto::oam::y1711::INDICATION_LIFETIME;
use proto::time::{Nanos, MICROSECOND, NEVER, SECOND};
use scenario::{Ends, Side};

use crate::wire::check_gap;

/// The interval of a session that is not up (RFC 5880 section 6.8.3).
const SLOW_INTERVAL: Nanos = SECOND;
pub const DOWN: u8 = 1;

/// The checks of one path.
#[derive(Clone, Copy)]
pub struct Session {
    up: bool,
    since: Nanos,
    /// When it will fall or rise, as things stand.
    turns_at: Nanos,
}

impl Session {
    pub fn is_up(&self) -> bool {
        self.up
    }

    /// What its checks say.
    pub fn check(&self, ends: &Ends) -> Check {
        let (state, interval) = match self.up {
            true => (Check::UP, ends.bfd_interval()),
            false if ends.oam == Oam::G8113 => (DOWN, ends.bfd_interval()),
            false if ends.oam == Oam::Y1711 => (Check::UP, ends.bfd_interval()),
            false => (DOWN, SLOW_INTERVAL),
        };
        Check {
            state,
            multiplier: ends.working.multiplier as u8,
            interval_us: (interval / MICROSECOND) as u32,
            ..Check::default()
        }
    }

    /// `obstacle` is how long the source would take to learn of what stops the checks, if anything does.
    fn update(&mut self, now: Nanos, obstacle: Option<Nanos>, ends: &Ends) -> bool {
        self.turns_at = match (self.up, obstacle) {
            (true, Some(notice)) => self.turns_at.min(now + notice),
            (false, None) => {
                // The time between the messages that can end the failure, and how long it then lasts.
                let (gap, lag) = match ends.oam {
                    Oam::Bfd => (check_gap(SLOW_INTERVAL), 0),
                    Oam::G8113 => (ends.bfd_interval(), 0),
                    Oam::Y1711 => (SECOND, INDICATION_LIFETIME - SECOND),
                };
                let next = self.since + (now - self.since).div_ceil(gap).max(1) * gap;
                self.turns_at.min(next + lag)
            }
            _ => NEVER,
        };
        let turns = now >= self.turns_at;
        if turns {
            (self.up, self.since, self.turns_at) = (!self.up, now, NEVER);
        }
        turns
    }

    /// When its failure counts, or came to count.
    fn fails_at(&self, ends: &Ends) -> Nanos {
        match self.up {
            true => NEVER,
            false => self.since + ends.hold_off(),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Group {
    /// By path.
    pub sessions: [Session; 2],
    pub path: Side,
    protected: bool,
    reverts_at: Nanos,
    /// The path that its agent has steered it to, until it is home or a path fails.
    steered: Option<Side>,
}

impl Group {
    pub fn new(protected: bool) -> Self {
        let session = Session {
            up: true,
            since: 0,
            turns_at: NEVER,
        };
        Self {
            sessions: [session; 2],
            path: Side::Working,
            protected,
            reverts_at: NEVER,
            steered: None,
        }
    }

    /// Takes an agent's command for the next update, and says whether that is news.
    pub fn steer(&mut self, to: Side) -> bool {
        self.steered.replace(to) != Some(to)
    }

    /// Whether its agent holds it on the protection path.
    pub fn is_steered(&self) -> bool {
        self.steered == Some(Side::Protection)
    }

    /// Acts on each path's obstacle, and says whether anything changed.
    pub fn update(&mut self, now: Nanos, obstacles: [Option<Nanos>; 2], ends: &Ends) -> bool {
        let turned = [0, 1].map(|side| self.sessions[side].update(now, obstacles[side], ends));
        let failed = self.sessions.map(|session| now >= session.fails_at(ends));
        let before = self.path;
        (self.path, self.reverts_at) = match (failed, self.path) {
            // A failed protection path outranks a failed working path (RFC 6378 section 4.3.2).
            _ if failed[1] || !self.protected => (Side::Working, NEVER),
            ([true, _], _) => (Side::Protection, NEVER),
            _ if self.steered.is_some() => (self.steered.unwrap_or_default(), NEVER),
            (_, Side::Protection) if ends.revertive => {
                match self.reverts_at.min(now + ends.wtr()) {
                    at if at <= now => (Side::Working, NEVER),
                    at => (Side::Protection, at),
                }
            }
            (_, path) => (path, NEVER),
        };
        (self.steered).take_if(|to| *to == Side::Working || failed != [false; 2]);
        turned != [false; 2] || self.path != before
    }

    /// Puts off all its timers, and its checks, by `span`.
    pub fn stand_still(&mut self, span: Nanos) {
        for session in &mut self.sessions {
            session.since += span;
            session.turns_at = session.turns_at.saturating_add(span);
        }
        self.reverts_at = self.reverts_at.saturating_add(span);
    }

    /// When it will next change by itself.
    pub fn deadline(&self, now: Nanos, ends: &Ends) -> Nanos {
        let sessions = self.sessions.iter();
        let times = sessions.flat_map(|session| [session.turns_at, session.fails_at(ends)]);
        times
            .filter(|&at| at > now)
            .fold(self.reverts_at, Nanos::min)
    }
}
