// SPDX-License-Identifier: GPL-2.0

//! The one function that moves an LSP from phase to phase.

use super::damping::{Damping, Timers};
use super::phase::{Cause, Gate, Phase};
use crate::balance::tuning::{
    FIRST_VERIFY, LONGEST_ROUND_TRIP, SESSION_PATIENCE, SESSION_RECOVERY,
};
use crate::balance::uapi::{Reason, State};
use crate::units::{Duration, Instant};

/// What an LSP's data is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::balance) enum Data {
    /// Some has just passed, and may be a stray frame.
    Starting,
    /// It has been passing for a while.
    Flowing,
    /// There is none, but for no longer than chance explains.
    Paused,
    /// There has been none for longer than that, or there never was any.
    Stopped,
    /// There was some, and there has been none for a long time.
    Idle,
}

/// What a tick has seen of an LSP.
#[derive(Clone, Copy, Debug)]
pub(in crate::balance) struct Signs {
    pub(in crate::balance) data: Data,
    /// Whether it has ever had enough data to be measured.
    pub(in crate::balance) has_load: bool,
    pub(in crate::balance) session_down: bool,
    /// How long its far end takes to notice a gate.
    pub(in crate::balance) detection: Duration,
    /// Whether a gate would harm it, as it would a protection path.
    pub(in crate::balance) must_stay: bool,
    /// Whether its traffic is known to be on its other path: a balancer has seen it there, or its
    /// own node has sent it there.
    pub(in crate::balance) is_elsewhere: bool,
}

/// Something that happens to an LSP.
#[derive(Clone, Copy, Debug)]
pub(in crate::balance) enum Input {
    Seen(Signs),
    /// Its gate is to close. Its far end takes `detection` to notice that.
    Close {
        reason: Reason,
        detection: Duration,
    },
    /// Its gate is to open.
    Open(Reason),
    /// The policy wants to try it again, if it is stuck.
    Retry,
}

/// The circumstances in which it happens.
#[derive(Clone, Copy, Debug)]
pub(in crate::balance) struct Setting {
    pub(in crate::balance) now: Instant,
    pub(in crate::balance) timers: Timers,
    /// Whether closing a gate withholds anything. An observer's does not.
    pub(in crate::balance) gates_work: bool,
    /// Whether the gate stays closed even if the traffic will not go.
    pub(in crate::balance) insists: bool,
    /// Whether the policy is shedding, and so decides when a stuck LSP is tried again.
    pub(in crate::balance) shedding: bool,
    /// Whether the LSP is a VLAN or a port between routers or switches.
    pub(in crate::balance) is_routed: bool,
}

impl Setting {
    /// The same circumstances for a service between routers or switches.
    #[inline(never)]
    pub(in crate::balance) fn for_routers(&self) -> Self {
        Self {
            timers: self.timers.for_routers(),
            is_routed: true,
            ..*self
        }
    }
}

/// What a change of phase means for the other stages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::balance) struct Change {
    pub(in crate::balance) gate_moved: bool,
    /// Whether its checks are withheld now and were not before, or the other way round.
    pub(in crate::balance) withholding_changed: bool,
    /// The reason that its event gives.
    pub(in crate::balance) reason: Reason,
    /// Whether the traffic has gone or is about to, so that its load must be remembered as it is.
    pub(in crate::balance) departs: bool,
    /// Why the loads must now be compared with the rate, if they must.
    pub(in crate::balance) cause: Option<Cause>,
    /// Whether its traffic is back after its gate had been closed for too long.
    pub(in crate::balance) begins_reprieve: bool,
}

/// One LSP's place in the life cycle.
#[derive(Clone, Copy, Debug)]
pub(in crate::balance) struct Life {
    pub(super) phase: Phase,
    /// The published reason for the phase. No decision depends on it.
    reason: Reason,
    since: Instant,
    closings: u64,
    /// Whether its traffic last left because of a gate or a failure, and so should come back.
    was_moved: bool,
    /// Whether its gate was opened because it had been closed for too long, and it is not back yet.
    is_reprieved: bool,
    /// When its gate last closed, and whether its traffic then went to another VLAN of this link.
    closed_at: Instant,
    has_spilled: bool,
    damping: Damping,
}

impl Default for Life {
    fn default() -> Self {
        Self::new(Instant::default())
    }
}

impl Life {
    pub(in crate::balance) fn new(now: Instant) -> Self {
        Self {
            phase: Phase::CARRIED,
            reason: Reason::Configured,
            since: now,
            closings: 0,
            was_moved: false,
            is_reprieved: false,
            closed_at: now,
            has_spilled: false,
            damping: Damping::default(),
        }
    }

    pub(in crate::balance) fn phase(&self) -> &Phase {
        &self.phase
    }

    pub(in crate::balance) fn reason(&self) -> Reason {
        self.reason
    }

    pub(in crate::balance) fn since(&self) -> Instant {
        self.since
    }

    /// How often the gate has closed.
    pub(in crate::balance) fn closings(&self) -> u64 {
        self.closings
    }

    /// When it may be tried again, if it is stuck.
    pub(in crate::balance) fn retry_at(&self, is_overloaded: bool) -> Option<Instant> {
        match self.phase {
            Phase::Stuck { .. } if is_overloaded => Some(self.damping.surely_spared_until),
            Phase::Stuck { retry_at } => Some(retry_at),
            _ => None,
        }
    }

    pub(in crate::balance) fn forget_closings(&mut self) {
        self.closings = 0;
    }

    /// Blames it for a spill if it has been gated since `closed_at`, and says whether it has.
    pub(in crate::balance) fn take_blame_for_spill(&mut self, closed_at: Instant) -> bool {
        let is_to_blame = self.phase.is_gated() && self.closed_at >= closed_at;
        if is_to_blame {
            (self.has_spilled, self.reason) = (true, Reason::Spilled);
        }
        is_to_blame
    }

    /// Whether it has been let back at `away_limit_s`, and must be left to arrive.
    #[inline]
    pub(in crate::balance) fn is_reprieved(&self) -> bool {
        self.is_reprieved
    }

    /// Whether its load counts in that of another service, and so says nothing of its own.
    pub(in crate::balance) fn has_spilled(&self) -> bool {
        self.has_spilled
    }

    /// Says whether there is room for a gated LSP, which starts or stops its hold-up time.
    pub(in crate::balance) fn note_room(&mut self, now: Instant, fits: bool) {
        if let Phase::Leaving(gate)
        | Phase::Refusing(gate)
        | Phase::Shed(gate)
        | Phase::Verifying(gate) = &mut self.phase
        {
            gate.fits_since = fits.then(|| gate.fits_since.unwrap_or(now));
        }
    }

    /// When the hold-up time ends, if it is running.
    pub(in crate::balance) fn held_up_until(&self, timers: &Timers) -> Option<Instant> {
        Some(self.phase.gate()?.fits_since? + self.damping.hold_up(timers))
    }

    /// Takes an input, and says what has changed if it led to a new phase.
    #[inline(always)]
    pub(in crate::balance) fn advance(
        &mut self,
        input: Input,
        setting: &Setting,
    ) -> Option<Change> {
        let old = self.phase;
        let (new, reason) = self.transition(input, setting)?;
        self.phase = new;
        // A verification is an interlude, during which the LSP stays shed for the same reason.
        if (old.state(), new.state()) != (State::Shed, State::Shed) {
            (self.reason, self.since) = (reason, setting.now);
        }
        if old.is_staying() {
            self.was_moved = !matches!(new, Phase::Idle { .. });
        }
        let cause = match (old, new) {
            (_, Phase::Refusing(_) | Phase::Stuck { .. }) => Some(Cause::Refusal),
            (Phase::Returning { .. }, Phase::Carried { .. }) => Some(Cause::LoadChanged),
            _ if old.state() == State::Away && !new.is_gated() => Some(Cause::LoadChanged),
            _ => None,
        };
        let begins_reprieve = self.is_reprieved && new.is_staying();
        self.is_reprieved = reason == Reason::AwayLimit
            || self.is_reprieved && !new.is_staying() && !new.is_gated();
        let closes = new.is_gated() && !old.is_gated();
        let has_gone = matches!(new.state(), State::Shed | State::Away);
        Some(Change {
            gate_moved: new.is_gated() != old.is_gated(),
            withholding_changed: new.withholds() != old.withholds(),
            reason,
            departs: closes || old.is_staying() && has_gone,
            cause,
            begins_reprieve,
        })
    }

    /// The table of transitions. The first line that matches applies.
    #[inline(always)]
    fn transition(&mut self, input: Input, setting: &Setting) -> Option<(Phase, Reason)> {
        use Phase::{
            Absent, Carried, Idle, Leaving, Refusing, Returning, SessionDown, Shed, Stuck,
            Verifying,
        };

        let now = setting.now;
        let room_until = now + setting.timers.to_return;
        let up_by = now + SESSION_PATIENCE;
        let down = (SessionDown { room_until: up_by }, Reason::SessionDown);
        let retried = (
            Carried {
                retried_at: Some(now),
            },
            Reason::Retry,
        );
        let gated = self.phase.is_gated();
        let signs = match input {
            Input::Close { reason, detection } if !gated => {
                return Some(self.close(reason, detection, setting));
            }
            Input::Open(reason) if gated => return Some(self.open(reason, setting)),
            Input::Retry if matches!(self.phase, Stuck { .. }) => {
                self.damping.spared_until = now;
                return Some(retried);
            }
            Input::Close { .. } | Input::Open(_) | Input::Retry => return None,
            Input::Seen(signs) => signs,
        };
        let arriving = matches!(signs.data, Data::Starting | Data::Flowing);
        let stopped = matches!(signs.data, Data::Stopped | Data::Idle);

        Some(match self.phase {
            _ if gated && signs.must_stay => self.open(Reason::NotGateable, setting),

            Leaving(gate) if stopped => self.leave(gate, self.reason),
            // The sender cannot switch before it has heard of the failure, which its checks show.
            Leaving(gate) if !signs.session_down && now < gate.last_chance => {
                let leave_by = (now + setting.timers.to_leave)
                    .min(gate.last_chance)
                    .max(gate.leave_by);
                return self.amend(Leaving(Gate { leave_by, ..gate }));
            }
            Leaving(gate) if arriving && now >= gate.leave_by => {
                self.give_up(gate, Reason::WontLeave, setting)
            }
            Refusing(gate) if stopped => self.leave(gate, Reason::Left),

            // An observer's gate moves nothing, so traffic behind it is no surprise.
            Shed(_) if !setting.gates_work => return None,
            // It was only pausing, or it reverted before its far end noticed the gate.
            Shed(gate) if arriving && now < gate.leave_by => (Leaving(gate), self.reason),
            Shed(gate) if signs.data == Data::Flowing => {
                self.give_up(gate, Reason::CameBack, setting)
            }

            Shed(gate) if signs.is_elsewhere => {
                let verify_at = gate.verify_at.max(now + setting.timers.verify);
                return self.amend(Shed(Gate { verify_at, ..gate }));
            }
            // Routers go back to any path that works, so no brief opening can verify anything.
            Shed(_) if setting.is_routed => {
                let limit = setting.timers.away_limit;
                let is_due = limit > Duration::ZERO && now >= self.closed_at + limit;
                return (is_due && !setting.insists).then(|| self.open(Reason::AwayLimit, setting));
            }
            Shed(gate) if now >= gate.verify_at => return self.verify(gate, signs, setting),
            Verifying(_) if arriving && !setting.insists => {
                let retry_at = self.damping.suffers_an_outage(now, &setting.timers);
                (Stuck { retry_at }, Reason::NoWayOut)
            }
            Verifying(gate) if now >= gate.verify_at || setting.insists => {
                let verify_at = now + setting.timers.verify;
                (Shed(Gate { verify_at, ..gate }), self.reason)
            }
            Verifying(gate) if !signs.session_down => {
                let verify_at = gate.verify_at.min(now + setting.timers.to_resume);
                return self.amend(Verifying(Gate { verify_at, ..gate }));
            }

            Returning { .. } | Idle { .. } | SessionDown { .. } | Absent if arriving => {
                self.arrive(signs, setting)
            }
            Returning { up_by, .. } if signs.session_down && now >= up_by => {
                (Absent, Reason::SessionDown)
            }
            // Wait-to-restore does not start until the session is up, so the room is kept longer.
            Returning { up_by, .. } if signs.session_down => {
                return self.amend(Returning { room_until, up_by })
            }
            Returning { room_until, .. } if now >= room_until => {
                match self.was_moved && signs.has_load {
                    true => (Idle { room_until }, Reason::NotReturned),
                    false => (Idle { room_until }, Reason::Idle),
                }
            }
            Returning { room_until, .. } => return self.amend(Returning { room_until, up_by }),
            Idle { .. } if signs.session_down => down,
            SessionDown { .. } | Absent if !signs.session_down => {
                (Returning { room_until, up_by }, Reason::SessionUp)
            }
            SessionDown { room_until } if now >= room_until => return self.amend(Absent),

            Carried { .. } | Stuck { .. } if stopped && signs.session_down => down,
            Carried { .. } | Stuck { .. } if signs.data == Data::Idle => {
                (Idle { room_until }, Reason::Idle)
            }
            Stuck { retry_at } if now >= retry_at && !setting.shedding => retried,

            _ => return None,
        })
    }

    /// Changes the phase in a way that users do not see, and so is no transition.
    fn amend(&mut self, phase: Phase) -> Option<(Phase, Reason)> {
        self.phase = phase;
        None
    }

    #[inline]
    fn close(&mut self, reason: Reason, detection: Duration, setting: &Setting) -> (Phase, Reason) {
        self.damping.gate_closes(setting.now, &setting.timers);
        self.closings = self.closings.wrapping_add(1);
        (self.closed_at, self.has_spilled) = (setting.now, false);
        let leave_by = setting.now + detection + setting.timers.to_leave;
        let gate = Gate {
            leave_by,
            last_chance: leave_by + LONGEST_ROUND_TRIP,
            is_stand_in: reason == Cause::Refusal.reason(),
            fits_since: None,
            verify_at: leave_by + FIRST_VERIFY,
        };
        match self.phase.is_staying() && setting.gates_work {
            true => (Phase::Leaving(gate), reason),
            false => (Phase::Shed(gate), reason),
        }
    }

    fn open(&mut self, reason: Reason, setting: &Setting) -> (Phase, Reason) {
        let by_policy = matches!(reason, Reason::Fits | Reason::Nominal);
        self.damping.restored_at = by_policy.then_some(setting.now);
        let room_until = setting.now + setting.timers.to_return;
        let up_by = setting.now + setting.timers.to_come_up;
        (Phase::Returning { room_until, up_by }, reason)
    }

    fn leave(&mut self, gate: Gate, reason: Reason) -> (Phase, Reason) {
        self.damping.leaves();
        (Phase::Shed(gate), reason)
    }

    /// A pause in its traffic does not end the time for which an LSP is left alone.
    fn arrive(&mut self, signs: Signs, setting: &Setting) -> (Phase, Reason) {
        let now = setting.now;
        // Routers take so long to return that a relapse must be timed from their arrival.
        if setting.is_routed && self.phase.is_coming() {
            self.damping.restored_at = self.damping.restored_at.and(Some(now));
        }
        let reason = if signs.has_load {
            Reason::Returned
        } else {
            Reason::Started
        };
        match self.damping.spared_until {
            retry_at if now < retry_at => (Phase::Stuck { retry_at }, reason),
            _ => (Phase::CARRIED, reason),
        }
    }

    /// Begins a verification, unless it could show nothing or the gate must stay closed anyway.
    fn verify(&mut self, gate: Gate, signs: Signs, setting: &Setting) -> Option<(Phase, Reason)> {
        let (now, timers) = (setting.now, &setting.timers);
        // A sender whose session is still up has had no cause to stop.
        if setting.insists || !signs.session_down || !timers.can_verify(signs.detection) {
            let verify_at = now + timers.verify.max(FIRST_VERIFY);
            return self.amend(Phase::Shed(Gate { verify_at, ..gate }));
        }
        let verify_at = now + SESSION_RECOVERY + timers.to_resume;
        Some((
            Phase::Verifying(Gate { verify_at, ..gate }),
            Reason::Verifying,
        ))
    }

    /// Deals with a gated LSP whose traffic is here when it should not be.
    fn give_up(&mut self, gate: Gate, reason: Reason, setting: &Setting) -> (Phase, Reason) {
        if setting.insists {
            return (Phase::Refusing(gate), Reason::WontLeave);
        }
        let retry_at = self.damping.refuses(setting.now, &setting.timers);
        (Phase::Stuck { retry_at }, reason)
    }
}
