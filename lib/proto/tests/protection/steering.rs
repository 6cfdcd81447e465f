// SPDX-License-Identifier: GPL-2.0

//! Steering by a manual switch to either path.

use proto::endpoint::config::{Mode, Protocol};
use proto::endpoint::group::Refused;
use proto::endpoint::status::{Cause, Command, Path, State, State::*};
use proto::oam::psc::Steering;
use proto::time::SECOND;

use crate::end::{config, usual, MS, SPEAKING};
use crate::pair::{Pair, A, Z};

const STEERED: [State; 2] = [ManualLocal, ManualRemote];

fn pairs() -> impl Iterator<Item = Pair> {
    let configs = |protocol| [true, false].map(|it| config(protocol, Mode::OneToOne, it));
    SPEAKING
        .into_iter()
        .flat_map(configs)
        .map(|it| Pair::with([it; 2]))
}

fn away(pair: &mut Pair) -> Result<(), Refused> {
    pair.steer(A, Steering::Away(pair.now() + SECOND))
}

#[test]
fn the_traffic_is_away_for_as_long_as_the_lease_is_renewed() {
    for mut pair in pairs() {
        away(&mut pair).unwrap();
        pair.run(900 * MS);
        let sent = pair.ends[A].sent.len();
        away(&mut pair).unwrap();
        pair.run(969 * MS);
        assert_eq!((pair.states(), pair.ends[A].sent.len()), (STEERED, sent));
        assert_eq!(pair.ends[A].protection.command(), None);
        pair.run(3 * MS);
        assert_eq!(pair.selected(), [Path::Working; 2]);
        pair.run(20 * MS);
        assert_eq!(pair.states(), [Normal; 2]);
        assert_eq!(pair.ends[A].protection.state().1, Cause::LeaseExpired);
        assert_eq!(pair.ends[A].protection.steering(), None);
    }
}

#[test]
fn steering_home_ends_a_wait_of_either_end_although_a_burst_is_lost() {
    for (end, lost) in [(A, 0), (Z, 0), (A, 3), (Z, 3)] {
        for mut pair in pairs() {
            pair.give(end, "SF-W");
            pair.steer(A, Steering::Home).unwrap();
            pair.give(end, "SFDc");
            assert_eq!(pair.selected(), [Path::Protection; 2]);
            pair.lose[A] = lost;
            pair.steer(A, Steering::Home).unwrap();
            pair.run(if lost == 0 { 0 } else { 5 * SECOND });
            assert_eq!(pair.states(), [Normal; 2]);
        }
    }
}

#[test]
fn a_command_replaces_steering_and_outlasts_its_lease() {
    for (input, command) in [("MS-P", Command::Manual), ("MS-W", Command::ManualWorking)] {
        for mut pair in pairs() {
            away(&mut pair).unwrap();
            pair.give(A, input);
            pair.run(2 * SECOND);
            assert_eq!(pair.ends[A].protection.command(), Some(command));
            assert_eq!(pair.selected()[A], pair.selected()[Z]);
        }
    }
}

#[test]
fn the_end_of_a_lease_leaves_the_peers_manual_switch_alone() {
    for mut pair in pairs() {
        pair.ends[Z].give("MS-P").unwrap();
        away(&mut pair).unwrap();
        pair.run(2 * SECOND);
        assert_eq!(pair.states(), [ManualRemote, ManualLocal]);
    }
}

#[test]
fn a_defect_ends_steering_for_good() {
    for mut pair in pairs() {
        away(&mut pair).unwrap();
        pair.give(Z, "SD-P");
        pair.give(Z, "SFDc");
        assert_eq!(pair.states(), [Normal; 2]);
        assert_eq!(pair.ends[A].protection.steering(), None);
    }
}

#[test]
fn steering_is_refused_with_the_reason() {
    for (end, input, reason) in [
        (Z, "MS-W", Refused::Commanded),
        (A, "EXER", Refused::Commanded),
        (Z, "SD-P", Refused::Unsound),
        (A, "freeze", Refused::Frozen),
    ] {
        for mut pair in pairs() {
            pair.give(end, input);
            assert_eq!(away(&mut pair), Err(reason));
        }
    }
    for configs in [
        [usual(Protocol::Y1720); 2],
        [usual(Protocol::Aps), usual(Protocol::Psc)],
        [usual(Protocol::PscAps), usual(Protocol::Psc)],
        [config(Protocol::Aps, Mode::OnePlusOne, true); 2],
    ] {
        assert_eq!(away(&mut Pair::with(configs)), Err(Refused::Unsteerable));
    }
}
