// SPDX-License-Identifier: GPL-2.0

use proptest::prelude::*;
use proto::endpoint::config::{Config, Mode};
use proto::endpoint::group::{Group, Refused};
use proto::endpoint::status::Path::{self, Protection, Working};
use proto::endpoint::status::{Alarm, Command, State};
use proto::oam::psc::Steering;
use proto::time::{Nanos, MICROSECOND, SECOND};
use proto::wire::ach::channel;
use proto::wire::psc::ProtectionType;

use crate::pair::{config, Pair, A, MS, Z};

fn mode(mode: Mode, revertive: bool) -> Config {
    Config {
        mode,
        revertive,
        ..config()
    }
}

fn fail_and_mend(pair: &mut Pair) {
    pair.cut(Working, true);
    pair.time(11 * MS, |pair| pair.selected() == [Protection; 2]);
    pair.run(SECOND);
    pair.cut(Working, false);
    let sound = |pair: &Pair| pair.ends.iter().all(|end| !end.health(Working).failed);
    pair.time(2 * SECOND, sound);
}

#[test]
fn a_group_starts_on_the_working_path_although_that_is_the_longer() {
    let mut pair = Pair::start([config(); 2]);
    pair.restart(A);
    pair.cut(Working, true);
    pair.run(20 * MS);
    pair.cut(Working, false);
    pair.ends.iter_mut().for_each(|end| end.delay[0] = 100 * MS);
    pair.restart(Z);
    pair.run(3 * SECOND);
    assert_eq!(pair.states(), [State::Normal; 2]);
    assert_eq!(pair.ends[A].io.switches, 0);
}

#[test]
fn a_working_path_that_never_comes_up_is_left_after_a_second() {
    let mut pair = Pair::start([config(); 2]);
    pair.cut(Working, true);
    pair.time(1001 * MS, |pair| pair.selected() == [Protection; 2]);
}

#[test]
fn traffic_returns_when_wtr_has_run_in_full() {
    let mut pair = Pair::new();
    fail_and_mend(&mut pair);
    pair.run(5 * SECOND);
    fail_and_mend(&mut pair);
    let took = pair.time(11 * SECOND, |pair| pair.selected().contains(&Working));
    assert!((10 * SECOND..10 * SECOND + MS).contains(&took), "{took}");
    pair.run(MS);
    assert_eq!(pair.states(), [State::Normal; 2]);
    assert_eq!(pair.ends[A].io.switches, 2);
}

#[test]
fn a_non_revertive_group_stays_until_lockout_and_clear() {
    let mut pair = Pair::with([mode(Mode::OneToOne, false); 2]);
    fail_and_mend(&mut pair);
    pair.run(30 * SECOND);
    assert_eq!(pair.states(), [State::DoNotRevert; 2]);
    for command in [Command::Lockout, Command::Clear] {
        pair.obey(A, command).unwrap();
        pair.run(MS);
    }
    assert_eq!(pair.states(), [State::Normal; 2]);
}

#[test]
fn three_fast_messages_follow_a_change_and_then_slow_ones() {
    let mut pair = Pair::new();
    let since = pair.now;
    pair.obey(A, Command::Force).unwrap();
    pair.run(11 * SECOND);
    let times: Vec<_> = pair.ends[A]
        .psc(since)
        .iter()
        .map(|sent| sent.0 - since)
        .collect();
    let fast = 3300 * MICROSECOND;
    assert_eq!(
        times,
        [
            0,
            fast,
            2 * fast,
            2 * fast + 5 * SECOND,
            2 * fast + 10 * SECOND
        ]
    );
    assert_eq!(pair.ends[A].messages(Working, channel::PSC, 0), []);
}

#[test]
fn with_both_paths_failed_the_first_to_recover_is_used() {
    let mut pair = Pair::new();
    pair.cut(Working, true);
    pair.cut(Protection, true);
    pair.run(SECOND);
    assert_eq!(pair.states(), [State::ProtectionFailedLocal; 2]);
    assert_eq!(pair.obey(A, Command::Manual), Err(Refused::Outranked));
    pair.cut(Protection, false);
    pair.time(SECOND + MS, |pair| pair.selected() == [Protection; 2]);
}

#[test]
fn ends_of_different_modes_raise_an_alarm_and_take_the_one_that_prevails() {
    let mut pair = Pair::with([mode(Mode::OnePlusOne, false), mode(Mode::OneToOne, true)]);
    pair.run(6 * SECOND);
    assert_eq!(
        pair.ends[A].alarms(),
        [Alarm::TypeMismatch, Alarm::RevertiveMismatch]
    );
    let (_, last) = *pair.ends[A].psc(0).last().unwrap();
    assert_eq!(last.protection_type, Some(ProtectionType::SelectorBridge));
    assert!(last.revertive && !pair.ends[A].group.selector().duplicates);

    pair.configure(Z, &mode(Mode::OnePlusOne, false));
    pair.run(6 * SECOND);
    for end in &pair.ends {
        assert_eq!(end.alarms(), []);
        assert!(end.group.selector().duplicates);
    }
}

/// Z has taken A's mode and repeats it. A is then given Z's own, while that message is under way.
#[test]
fn a_mode_that_neither_end_has_any_more_dies_out() {
    let own = mode(Mode::OneToOne, false);
    for old in [
        mode(Mode::Unidirectional, false),
        mode(Mode::OneToOne, true),
    ] {
        for (restarts, cut) in [(false, false), (true, false), (false, true), (true, true)] {
            let mut pair = Pair::with([old, own]);
            pair.run(6 * SECOND);
            pair.ends[Z].delay = [2 * MS; 2];
            let since = pair.now;
            pair.time(6 * SECOND, |pair| !pair.ends[Z].psc(since).is_empty());
            pair.ends[A].cut = [false, cut];
            if restarts {
                pair.ends[A].group = Group::new(pair.now);
            }
            pair.configure(A, &own);
            pair.run(3 * SECOND);
            pair.cut(Protection, false);
            pair.run(12 * SECOND);

            let case = (old.mode, restarts, cut);
            for end in &pair.ends {
                assert_eq!(end.alarms(), [], "{case:?}");
                assert!(end.psc(since).len() < 30, "{case:?}");
            }
        }
    }
}

#[test]
fn a_peer_of_an_unknown_type_keeps_traffic_off_protection() {
    let mut pair = Pair::new();
    pair.inject(A, Protection, channel::PSC, &[0x68, 0x80, 1, 1, 0, 0, 0, 0]);
    assert_eq!(pair.ends[A].alarms(), [Alarm::TypeMismatch]);
    assert_eq!(pair.selected()[A], Working);
}

#[test]
fn strange_messages_raise_their_alarms_and_move_nothing() {
    let aps = [0x42, 0x80, 0, 0, 0, 8, 0, 0, 0, 1, 0, 4, 0xf8, 0, 0, 0];
    let cases: [(_, &[u8], _); 3] = [
        (
            Working,
            &[0x72, 0x80, 1, 1, 0, 0, 0, 0],
            Alarm::PscOnWorking,
        ),
        (
            Protection,
            &[0x72, 0x80, 1, 1, 0, 4, 0, 0],
            Alarm::PscMalformed,
        ),
        (Protection, &aps, Alarm::CapabilitiesMismatch),
    ];
    for (path, message, alarm) in cases {
        let mut pair = Pair::new();
        pair.inject(A, path, channel::PSC, message);
        assert_eq!(
            (pair.ends[A].alarms(), pair.ends[A].state()),
            (vec![alarm], State::Normal)
        );
        pair.time(17_500 * MS, |pair| pair.ends[A].alarms().is_empty());
    }
}

#[test]
fn a_peer_that_does_not_answer_raises_alarms() {
    let mut pair = Pair::new();
    pair.ends[Z].mute_psc = true;
    pair.obey(A, Command::Force).unwrap();
    let took = pair.time(SECOND, |pair| {
        pair.ends[A].alarms() == [Alarm::PathMismatch]
    });
    assert_eq!(took, 50 * MS);
    pair.time(17_500 * MS, |pair| {
        pair.ends[A].alarms().contains(&Alarm::PscSilent)
    });
    assert_eq!(pair.ends[A].state(), State::ForcedLocal);
}

#[test]
fn in_unidirectional_switching_each_end_selects_by_itself() {
    let mut pair = Pair::with([mode(Mode::Unidirectional, true); 2]);
    pair.obey(A, Command::Force).unwrap();
    pair.run(SECOND);
    assert_eq!(pair.selected(), [Protection, Working]);
    assert_eq!(pair.ends[Z].alarms(), []);
    pair.obey(A, Command::Clear).unwrap();
    fail_and_mend(&mut pair);
    pair.time(10_001 * MS, |pair| pair.selected() == [Working; 2]);
}

#[derive(Clone, Debug)]
enum Step {
    Command(Command),
    Cut(Path, bool),
    Port(Path, bool),
    LosePsc(bool),
    Delay(Nanos),
    Restart,
    /// To the protection path with this lease, or home.
    Steer(Option<Nanos>),
}

fn step() -> impl Strategy<Value = Step> {
    let path = || prop::sample::select(Path::ALL);
    prop_oneof![
        4 => prop::sample::select(Command::ALL).prop_map(Step::Command),
        4 => (path(), any::<bool>()).prop_map(|(path, cut)| Step::Cut(path, cut)),
        2 => (path(), any::<bool>()).prop_map(|(path, down)| Step::Port(path, down)),
        3 => any::<bool>().prop_map(Step::LosePsc),
        1 => (0..200 * MS).prop_map(Step::Delay),
        1 => Just(Step::Restart),
        3 => prop::option::weighted(0.5, 1..4 * SECOND).prop_map(Step::Steer),
    ]
}

proptest! {
    #![proptest_config(crate::seeded(3000))]

    #[test]
    fn two_ends_always_end_on_the_same_path(
        revertive in any::<[bool; 2]>(),
        wtr_ms in prop::sample::select(&[0, 1500, 300_000][..]),
        steps in prop::collection::vec(
            (0..2usize, step(), prop_oneof![0..5 * MS, 0..3 * SECOND]),
            1..25,
        ),
        mend in any::<bool>(),
    ) {
        let mut pair = Pair::with(revertive.map(|revertive| {
            let mut config = Config { revertive, wtr_ms, ..config() };
            for path in [&mut config.working].into_iter().chain(&mut config.protection) {
                (path.tx_interval_us, path.rx_interval_us) = (200_000, 200_000);
            }
            config
        }));
        for (end, step, pause) in steps {
            let this = &mut pair.ends[end];
            match step {
                Step::Command(command) => drop(pair.obey(end, command)),
                Step::Cut(path, cut) => *path.of_mut(&mut this.cut) = cut,
                Step::Port(path, down) => *path.of_mut(&mut this.io.port_down) = down,
                Step::LosePsc(lose) => this.mute_psc = lose,
                Step::Delay(delay) => this.delay[1] = delay,
                Step::Restart => pair.restart(end),
                Step::Steer(lease) => {
                    let wish = lease.map_or(Steering::Home, |it| Steering::Away(pair.now + it));
                    _ = pair.steer(end, wish);
                }
            }
            pair.advance(end);
            pair.run(pause);
        }
        // The ends must be able to talk again. The working path and the commands may stay as they are.
        for end in [A, Z] {
            let this = &mut pair.ends[end];
            (this.mute_psc, this.cut[1], this.io.port_down[1]) = (false, false, false);
            if mend {
                (this.cut[0], this.io.port_down[0]) = (false, false);
                pair.obey(end, Command::Clear).unwrap();
            }
            pair.advance(end);
        }
        pair.run(20 * SECOND);
        let [a, z] = pair.selected();
        prop_assert_eq!(a, z, "{:?}", pair.states());
        let switches = pair.ends[A].io.switches;
        pair.run(6 * SECOND);
        prop_assert_eq!(pair.ends[A].io.switches, switches);
        if mend && wtr_ms < 300_000 && revertive.contains(&true) {
            prop_assert_eq!(pair.states(), [State::Normal; 2]);
        }
    }
}
