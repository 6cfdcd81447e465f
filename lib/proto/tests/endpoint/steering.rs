// SPDX-License-Identifier: GPL-2.0

//! Steering: a manual switch with a lease, which ranks below all else.

use proto::endpoint::config::{Config, Mode};
use proto::endpoint::group::Refused;
use proto::endpoint::status::Path::{self, Protection, Working};
use proto::endpoint::status::{Cause, Command, State};
use proto::oam::psc::Steering;
use proto::time::{Nanos, SECOND};

use crate::pair::{config, Pair, A, MS, Z};

const STEERED: [State; 2] = [State::ManualLocal, State::ManualRemote];

fn away(pair: &mut Pair, end: usize, lease: Nanos) -> Result<(), Refused> {
    pair.steer(end, Steering::Away(pair.now + lease))
}

fn home(pair: &mut Pair, end: usize) {
    pair.steer(end, Steering::Home).unwrap();
}

/// A's steering and its operator's command.
fn ruling(pair: &Pair) -> (Option<Path>, Option<Command>) {
    let machine = pair.ends[A].group.protection().unwrap();
    (machine.steering().map(Steering::path), machine.command())
}

fn signals(pair: &Pair, since: Nanos) -> Vec<String> {
    let sent = pair.ends[A].psc(since).into_iter();
    sent.map(|(_, it)| it.signal.to_string()).collect()
}

fn steered(lease: Nanos) -> Pair {
    let mut pair = Pair::new();
    away(&mut pair, A, lease).unwrap();
    pair.run(20 * MS);
    assert_eq!(pair.states(), STEERED);
    assert_eq!(ruling(&pair), (Some(Protection), None));
    pair
}

/// Two ends that stay on protection after a failure which only `seer` has acted on.
fn lingering(revertive: bool, seer: usize) -> Pair {
    let mut pair = Pair::with([A, Z].map(|end| Config {
        revertive,
        wtr_ms: 300_000,
        hold_off_ms: if end == seer { 0 } else { 10_000 },
        ..config()
    }));
    pair.cut(Working, true);
    pair.run(SECOND);
    pair.cut(Working, false);
    pair.run(12 * SECOND);
    let state = [State::DoNotRevert, State::WaitToRestore][usize::from(revertive)];
    assert_eq!(pair.states(), [state; 2]);
    pair
}

#[test]
fn the_traffic_returns_when_the_lease_runs_out() {
    for revertive in [true, false] {
        let mut pair = Pair::with(
            [Config {
                revertive,
                ..config()
            }; 2],
        );
        away(&mut pair, A, SECOND).unwrap();
        let took = pair.time(2 * SECOND, |pair| pair.selected()[A] == Working);
        assert_eq!(took, SECOND);
        pair.run(MS);
        assert_eq!(pair.states(), [State::Normal; 2]);
        assert_eq!(pair.ends[A].group.state().1, Cause::LeaseExpired);
        assert_eq!(pair.ends[Z].io.switches, 2);
    }
}

#[test]
fn a_renewal_sends_nothing_and_tells_of_nothing() {
    let mut pair = steered(SECOND);
    let since = pair.now;
    pair.ends[A].group.take_changes();
    for _ in 0..8 {
        away(&mut pair, A, SECOND).unwrap();
        pair.run(500 * MS);
    }
    assert_eq!(pair.states(), STEERED);
    assert_eq!(signals(&pair, since), [""; 0]);
    assert_eq!(pair.ends[A].group.take_changes(), None);
    home(&mut pair, A);
    assert_eq!(pair.selected()[A], Working);
}

#[test]
fn any_signal_fail_ends_it_and_rules_it_out() {
    for (end, path) in [(A, Working), (A, Protection), (Z, Working), (Z, Protection)] {
        let mut pair = steered(60 * SECOND);
        *path.of_mut(&mut pair.ends[end].cut) = true;
        pair.run(SECOND);
        assert_eq!(away(&mut pair, A, SECOND), Err(Refused::Unsound));
        home(&mut pair, A);
        pair.run(SECOND);
        assert_eq!(pair.selected(), [path.other(); 2]);
        assert_eq!(ruling(&pair), (None, None));
        pair.cut(path, false);
        pair.run(15 * SECOND);
        assert_eq!(pair.states(), [State::Normal; 2]);
    }
}

#[test]
fn an_operators_command_is_never_replaced_or_cleared() {
    for command in [Command::Lockout, Command::Force, Command::Manual] {
        for (end, steered_first) in [(A, false), (A, true), (Z, false), (Z, true)] {
            let mut pair = if steered_first {
                steered(SECOND)
            } else {
                Pair::new()
            };
            pair.obey(end, command).unwrap();
            pair.run(2 * SECOND);
            let before = pair.states();
            assert_eq!(away(&mut pair, A, SECOND), Err(Refused::Commanded));
            home(&mut pair, A);
            pair.run(2 * SECOND);
            assert_eq!(pair.states(), before);
            assert_eq!(ruling(&pair), (None, (end == A).then_some(command)));
            let machine = pair.ends[end].group.protection().unwrap();
            assert_eq!(machine.command(), Some(command));
            pair.obey(end, Command::Clear).unwrap();
            pair.run(MS);
            assert_eq!(pair.states(), [State::Normal; 2]);
        }
    }
}

#[test]
fn an_operator_can_take_it_over_or_clear_it() {
    let mut pair = steered(SECOND);
    pair.obey(A, Command::ExpireWtr).unwrap();
    assert_eq!(ruling(&pair), (Some(Protection), None));
    pair.ends[A].group.take_changes();
    pair.obey(A, Command::Manual).unwrap();
    assert!(pair.ends[A].group.take_changes().unwrap().state);

    let mut pair = steered(SECOND);
    pair.obey(A, Command::Clear).unwrap();
    pair.run(MS);
    assert_eq!(pair.states(), [State::Normal; 2]);
}

#[test]
fn two_ends_that_steer_at_once_both_keep_their_leases() {
    let mut pair = Pair::new();
    for _ in 0..4 {
        for end in [A, Z] {
            away(&mut pair, end, SECOND).unwrap();
        }
        pair.run(500 * MS);
    }
    for end in [A, Z] {
        home(&mut pair, end);
    }
    pair.run(MS);
    assert_eq!(pair.states(), [State::Normal; 2]);
    assert_eq!(pair.ends[A].io.switches, 2);
}

#[test]
fn a_burst_of_manual_switch_ends_the_wait_of_either_end() {
    for (revertive, seer) in [(true, A), (true, Z), (false, A), (false, Z)] {
        let mut pair = lingering(revertive, seer);
        let since = pair.now;
        home(&mut pair, A);
        pair.time(11 * MS, |pair| pair.states() == [State::Normal; 2]);
        pair.run(SECOND);
        let expected = [["MS(1,1)"; 3], ["NR(0,0)"; 3]].concat();
        assert_eq!(signals(&pair, since), expected);
        assert_eq!(pair.ends[Z].io.switches, 2);
    }
}

#[test]
fn a_peer_that_has_not_heard_is_not_left_behind() {
    for revertive in [true, false] {
        let mut pair = lingering(revertive, Z);
        pair.ends[A].mute_psc = true;
        home(&mut pair, A);
        pair.run(SECOND);
        assert_eq!(pair.selected(), [Protection; 2]);
        assert_eq!(ruling(&pair), (Some(Working), None));
        pair.ends[A].mute_psc = false;
        pair.time(5 * SECOND, |pair| pair.states() == [State::Normal; 2]);
    }
}

#[test]
fn nothing_is_steered_onto_a_defect_that_is_held_off() {
    let mut pair = lingering(true, Z);
    pair.ends[Z].mute_psc = true;
    pair.cut(Working, true);
    pair.run(SECOND);
    home(&mut pair, A);
    assert_eq!(pair.states()[A], State::WaitToRestore);
    pair.cut(Protection, true);
    pair.run(SECOND);
    assert_eq!(away(&mut pair, A, SECOND), Err(Refused::Unsound));
}

#[test]
fn steering_home_does_nothing_at_home() {
    let mut pair = Pair::new();
    let since = pair.now;
    home(&mut pair, A);
    pair.run(SECOND);
    assert_eq!(signals(&pair, since), [""; 0]);
}

#[test]
fn only_one_to_one_with_a_peer_that_speaks_psc_is_steered() {
    let bridged = Config {
        mode: Mode::OnePlusOne,
        ..config()
    };
    let mut pair = Pair::with([bridged; 2]);
    assert_eq!(away(&mut pair, A, SECOND), Err(Refused::Unsteerable));

    let mut pair = Pair::new();
    pair.ends[Z].mute_psc = true;
    pair.run(20 * SECOND);
    assert_eq!(away(&mut pair, A, SECOND), Err(Refused::Unsteerable));

    let mut pair = steered(60 * SECOND);
    for end in [A, Z] {
        pair.configure(end, &bridged);
    }
    pair.run(SECOND);
    assert_eq!(pair.states(), [State::Normal; 2]);
}
