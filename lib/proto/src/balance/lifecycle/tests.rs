// SPDX-License-Identifier: GPL-2.0

//! Every transition, and every case in which there must be none.

use super::damping::Timers;
use super::life::{Data, Input, Life, Setting, Signs};
use super::phase::{Cause, Gate, Phase};
use crate::balance::knobs::Config;
use crate::balance::uapi::Reason;
use crate::units::{Duration, Instant};

const fn at(secs: u64) -> Instant {
    Instant::from_nanos(Duration::from_secs(secs).as_nanos())
}

/// Each phase below has its deadline at `DUE`.
const EARLY: Instant = at(99);
const DUE: Instant = at(100);
/// The deadline for a session to come up.
const LATE: Instant = at(101);
const GATE: Gate = Gate {
    leave_by: DUE,
    last_chance: DUE,
    is_stand_in: false,
    fits_since: None,
    verify_at: Instant::NEVER,
};
const RETURNING: Phase = Phase::Returning {
    room_until: DUE,
    up_by: LATE,
};
const DOWN: Phase = Phase::SessionDown { room_until: LATE };
const PHASES: [Phase; 9] = [
    Phase::CARRIED,
    Phase::Leaving(GATE),
    Phase::Refusing(GATE),
    Phase::Shed(GATE),
    RETURNING,
    Phase::Idle { room_until: DUE },
    DOWN,
    Phase::Absent,
    Phase::Stuck { retry_at: DUE },
];
const DATA: [Data; 5] = [
    Data::Starting,
    Data::Flowing,
    Data::Paused,
    Data::Stopped,
    Data::Idle,
];
const DETECTION: Duration = Duration::from_millis(10);

fn setting(now: Instant) -> Setting {
    Setting {
        now,
        timers: Timers::new(&Config::DEFAULT),
        gates_work: true,
        insists: false,
        shedding: true,
        is_routed: false,
    }
}

fn life(phase: Phase) -> Life {
    let mut life = Life::new(at(0));
    life.phase = phase;
    life
}

fn seen(data: Data, session_down: bool) -> Input {
    Input::Seen(Signs {
        data,
        has_load: true,
        session_down,
        detection: DETECTION,
        must_stay: false,
        is_elsewhere: false,
    })
}

fn close(reason: Reason) -> Input {
    Input::Close {
        reason,
        detection: DETECTION,
    }
}

/// The new phase's name and the reason, or `-` for no change. A reason that is kept is left out.
fn outcome(phase: Phase, input: Input, setting: &Setting) -> String {
    let mut life = life(phase);
    if life.advance(input, setting).is_none() {
        return "-".into();
    }
    assert_eq!(life.since(), setting.now);
    let name = format!("{:?}", life.phase());
    let name = name.split(['(', ' ']).next().unwrap();
    match life.reason() {
        Reason::Configured => name.into(),
        reason => format!("{name}/{reason}"),
    }
}

/// Checks a table with a row for each of `PHASES` and a column for each of `DATA`.
#[track_caller]
fn check_table(setting: Setting, session_down: bool, table: &str) {
    let cells =
        PHASES.map(|phase| DATA.map(|data| outcome(phase, seen(data, session_down), &setting)));
    let rows = table.trim().lines();
    let expected: Vec<Vec<&str>> = rows
        .map(|row| row.split_whitespace().skip(1).collect())
        .collect();
    assert_eq!(expected, cells);
}

#[test]
fn before_the_deadline_with_the_session_up() {
    let table = "
    Carried:     -                -                -                    -                    Idle/idle
    Leaving:     -                -                -                    Shed                 Shed
    Refusing:    -                -                -                    Shed/left            Shed/left
    Shed:        Leaving          Leaving          -                    -                    -
    Returning:   Carried/returned Carried/returned -                    -                    -
    Idle:        Carried/returned Carried/returned -                    -                    -
    SessionDown: Carried/returned Carried/returned Returning/session-up Returning/session-up Returning/session-up
    Absent:      Carried/returned Carried/returned Returning/session-up Returning/session-up Returning/session-up
    Stuck:       -                -                -                    -                    Idle/idle";
    check_table(setting(EARLY), false, table);
}

#[test]
fn at_the_deadline_with_the_session_up() {
    let table = "
    Carried:     -                -                -                    -                    Idle/idle
    Leaving:     Stuck/wont-leave Stuck/wont-leave -                    Shed                 Shed
    Refusing:    -                -                -                    Shed/left            Shed/left
    Shed:        -                Stuck/came-back  -                    -                    -
    Returning:   Carried/returned Carried/returned Idle/idle            Idle/idle            Idle/idle
    Idle:        Carried/returned Carried/returned -                    -                    -
    SessionDown: Carried/returned Carried/returned Returning/session-up Returning/session-up Returning/session-up
    Absent:      Carried/returned Carried/returned Returning/session-up Returning/session-up Returning/session-up
    Stuck:       -                -                -                    -                    Idle/idle";
    check_table(setting(DUE), false, table);
}

#[test]
fn at_the_deadline_with_the_session_down() {
    let table = "
    Carried:     -                -                -    DOWN      DOWN
    Leaving:     Stuck/wont-leave Stuck/wont-leave -    Shed      Shed
    Refusing:    -                -                -    Shed/left Shed/left
    Shed:        -                Stuck/came-back  -    -         -
    Returning:   Carried/returned Carried/returned -    -         -
    Idle:        Carried/returned Carried/returned DOWN DOWN      DOWN
    SessionDown: Carried/returned Carried/returned -    -         -
    Absent:      Carried/returned Carried/returned -    -         -
    Stuck:       -                -                -    DOWN      DOWN";
    let table = table.replace("DOWN", "SessionDown/session-down");
    check_table(setting(DUE), true, &table);
}

#[test]
fn the_time_to_leave_starts_when_the_session_falls_or_half_a_second_late() {
    for (falls_after_ms, stuck_after_ms) in [(5, 110), (201, 300), (5000, 610)] {
        let mut life = life(Phase::CARRIED);
        life.advance(close(Reason::RateFell), &setting(DUE));
        let gave_up = (0..1000).find(|&ms| {
            let input = seen(Data::Flowing, ms >= falls_after_ms);
            life.advance(input, &setting(DUE + Duration::from_millis(ms)))
                .is_some()
        });
        assert_eq!(gave_up, Some(stuck_after_ms));
    }
}

#[test]
fn a_session_that_stays_down_loses_its_room() {
    for (phase, event) in [(RETURNING, "Absent/session-down"), (DOWN, "-")] {
        let (mut life, input) = (life(phase), seen(Data::Idle, true));
        life.advance(input, &setting(DUE));
        assert!(life.phase().is_coming());
        life.advance(input, &setting(LATE));
        assert_eq!(*life.phase(), Phase::Absent);
        assert_eq!(outcome(phase, input, &setting(LATE)), event);
    }
}

#[test]
fn each_command_moves_only_the_phases_that_it_is_for() {
    let outcomes = |input| {
        PHASES
            .map(|phase| outcome(phase, input, &setting(EARLY)))
            .join(" ")
    };
    assert_eq!(
        outcomes(close(Reason::Configured)),
        "Leaving - - - Shed Shed Shed Shed Leaving"
    );
    assert_eq!(
        outcomes(Input::Open(Reason::Configured)),
        "- Returning Returning Returning - - - - -"
    );
    assert_eq!(outcomes(Input::Retry), "- - - - - - - - Carried/retry");
}

#[test]
fn a_gate_on_a_protection_lsp_opens() {
    let input = Input::Seen(Signs {
        has_load: true,
        detection: DETECTION,
        data: Data::Paused,
        session_down: false,
        must_stay: true,
        is_elsewhere: false,
    });
    for phase in PHASES.into_iter().filter(Phase::is_gated) {
        assert_eq!(
            outcome(phase, input, &setting(EARLY)),
            "Returning/not-gateable"
        );
    }
}

#[test]
fn a_gate_that_is_insisted_on_stays_closed() {
    let insisting = Setting {
        insists: true,
        ..setting(DUE)
    };
    for phase in [Phase::Leaving(GATE), Phase::Shed(GATE)] {
        let outcome = outcome(phase, seen(Data::Flowing, false), &insisting);
        assert_eq!(outcome, "Refusing/wont-leave");
    }
}

#[test]
fn an_observer_s_lsp_is_shed_at_once_and_stays_so() {
    let observing = Setting {
        gates_work: false,
        ..setting(DUE)
    };
    assert_eq!(
        outcome(Phase::CARRIED, close(Reason::Manual), &observing),
        "Shed/manual"
    );
    assert_eq!(
        outcome(Phase::Shed(GATE), seen(Data::Flowing, false), &observing),
        "-"
    );
}

#[test]
fn a_stuck_lsp_recovers_by_itself_once_nothing_is_being_shed() {
    for (now, expected) in [(EARLY, "-"), (DUE, "Carried/retry")] {
        let clear = Setting {
            shedding: false,
            ..setting(now)
        };
        let stuck = Phase::Stuck { retry_at: DUE };
        assert_eq!(outcome(stuck, seen(Data::Flowing, false), &clear), expected);
    }
}

#[test]
fn each_phase_is_given_its_deadline() {
    let deadline = |phase, input| {
        let mut life = life(phase);
        life.advance(input, &setting(DUE));
        match *life.phase() {
            Phase::Returning { room_until, .. } => Some(room_until - DUE),
            phase => phase.deadline(EARLY).map(|at| at - DUE),
        }
    };
    let (to_leave, to_return) = (Duration::from_millis(110), Duration::from_secs(302));
    assert_eq!(
        deadline(Phase::CARRIED, close(Reason::Manual)),
        Some(to_leave)
    );
    for (phase, input) in [
        (Phase::Shed(GATE), Input::Open(Reason::Fits)),
        (Phase::CARRIED, seen(Data::Idle, false)),
        (DOWN, seen(Data::Idle, false)),
        (RETURNING, seen(Data::Idle, true)),
    ] {
        assert_eq!(deadline(phase, input), Some(to_return), "{phase:?}");
    }
}

#[test]
fn a_shed_lsp_is_verified_and_then_stays_shed_unless_its_traffic_resumes() {
    let due = Gate {
        verify_at: DUE,
        ..GATE
    };
    let after = |phase, data, session_down, setting: Setting| {
        let mut life = life(phase);
        life.advance(seen(data, session_down), &setting);
        life.phase
    };
    let verifying = |verify_at| Phase::Verifying(Gate { verify_at, ..GATE });
    let shed = |verify_at| Phase::Shed(Gate { verify_at, ..GATE });
    let insisting = Setting {
        insists: true,
        ..setting(DUE)
    };
    let (quiet, later) = (Data::Stopped, DUE + Duration::from_secs(30));
    let patience = DUE + Duration::from_millis(2100);
    assert_eq!(
        after(Phase::Shed(due), quiet, true, setting(EARLY)),
        shed(DUE)
    );
    assert_eq!(
        after(Phase::Shed(due), quiet, true, setting(DUE)),
        verifying(patience)
    );
    assert_eq!(
        after(Phase::Shed(due), quiet, false, setting(DUE)),
        shed(later)
    );
    assert_eq!(after(Phase::Shed(due), quiet, true, insisting), shed(later));
    assert_eq!(
        after(verifying(patience), quiet, true, setting(DUE)),
        verifying(patience)
    );
    assert_eq!(
        after(verifying(patience), quiet, false, setting(DUE)),
        verifying(DUE + Duration::from_millis(100))
    );
    assert_eq!(
        after(verifying(DUE), quiet, false, setting(DUE)),
        shed(later)
    );
    assert_eq!(
        after(verifying(patience), Data::Starting, false, insisting),
        shed(later)
    );
    let retry_at = DUE + Duration::from_secs(1280);
    assert_eq!(
        after(verifying(patience), Data::Starting, false, setting(DUE)),
        Phase::Stuck { retry_at }
    );
}

#[test]
fn the_wait_for_a_retry_grows_fourfold_and_starts_again_once_the_lsp_has_left() {
    let mut life = life(Phase::CARRIED);
    let mut wait_after = |data| {
        life.phase = Phase::Leaving(GATE);
        life.advance(seen(data, false), &setting(DUE));
        let Phase::Stuck { retry_at } = life.phase else {
            return 0;
        };
        (retry_at - DUE).count_of(Duration::from_secs(1))
    };
    let (stays, goes) = (Data::Flowing, Data::Stopped);
    let waits = [stays, stays, stays, stays, stays, goes, stays].map(&mut wait_after);
    assert_eq!(waits, [5, 20, 80, 320, 320, 0, 5]);
}

#[test]
fn only_an_opening_by_the_policy_can_lead_to_a_relapse() {
    for (opened_for, hold_up) in [(Reason::Fits, 2), (Reason::Nominal, 2), (Reason::Manual, 1)] {
        let (mut life, setting) = (life(Phase::Shed(GATE)), setting(DUE));
        life.advance(Input::Open(opened_for), &setting);
        life.advance(close(Reason::RateFell), &setting);
        assert_eq!(life.held_up_until(&setting.timers), None);
        life.note_room(DUE, true);
        life.note_room(at(101), true);
        assert_eq!(life.held_up_until(&setting.timers), Some(at(100 + hold_up)));
        life.note_room(at(101), false);
        assert_eq!(life.held_up_until(&setting.timers), None);
    }
}

#[test]
fn a_change_tells_the_other_stages_what_follows_from_it() {
    let effects = |phase, input| {
        let change = life(phase).advance(input, &setting(DUE)).unwrap();
        (change.gate_moved, change.departs, change.cause)
    };
    let (flowing, stopped) = (seen(Data::Flowing, false), seen(Data::Stopped, true));
    let (refusal, load) = (Some(Cause::Refusal), Some(Cause::LoadChanged));
    assert_eq!(
        effects(Phase::CARRIED, close(Reason::Manual)),
        (true, true, None)
    );
    assert_eq!(effects(Phase::CARRIED, stopped), (false, true, None));
    assert_eq!(effects(Phase::Refusing(GATE), stopped), (false, true, None));
    assert_eq!(
        effects(Phase::Leaving(GATE), flowing),
        (true, false, refusal)
    );
    assert_eq!(effects(DOWN, flowing), (false, false, load));
    assert_eq!(effects(RETURNING, flowing), (false, false, load));
    assert_eq!(
        effects(Phase::Idle { room_until: DUE }, stopped),
        (false, false, load)
    );
}
