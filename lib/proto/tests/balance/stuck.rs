// SPDX-License-Identifier: GPL-2.0

//! LSPs that do not do as their gates say.

use proto::balance::knobs::Knob;
use proto::balance::uapi::{Gateable, Reason, State};
use proto::balance::Refusal;

use crate::lsp::{lsp, Lsp};
use crate::rig::{ms, s, Rig};

fn unprotected(mbit: f64) -> Lsp {
    lsp(mbit).with(|lsp| lsp.protected = false)
}

#[test]
fn an_lsp_that_will_not_leave_is_ungated_and_another_goes() {
    for policy in ["rate", "queue-threshold"] {
        let mut rig = Rig::with(&[(Knob::Policy, policy)], [lsp(50.0), unprotected(30.0)]);
        rig.rate(70).until(ms(300), |rig| rig.away() == [0]);
        assert_eq!(rig.state(1), (State::Stuck, Reason::WontLeave));
        assert_eq!((rig.gated(), rig.lost()), (vec![0], 0));
        assert_eq!(rig.run(s(40)).moves(), [1, 0], "{policy}");
    }
}

#[test]
fn it_is_ungated_on_a_machine_that_is_always_late() {
    let mut rig = Rig::new([lsp(50.0), unprotected(30.0)]);
    assert_eq!(rig.rate(70).gated(), [1]);
    for _ in 0..60 {
        rig.balancer.stalled(rig.now);
        rig.run(ms(20));
    }
    assert_eq!(rig.state(1), (State::Stuck, Reason::WontLeave));
}

#[test]
fn it_is_tried_again_and_then_the_other_returns() {
    let mut rig = Rig::new([lsp(50.0), unprotected(30.0)]);
    rig.rate(70).run(s(30)).link.lsps[1].protected = true;
    assert_eq!(rig.run(s(80)).away(), [1]);
    assert_eq!(rig.moves(), [2, 1]);
}

#[test]
fn an_lsp_that_comes_back_though_gated_is_ungated_and_another_goes() {
    let mut rig = Rig::new([lsp(50.0), lsp(30.0)]);
    rig.rate(70).run(s(5)).link.lsps[1].protected = false;
    rig.until(ms(50), |rig| rig.away() == [0]);
    assert_eq!(rig.state(1), (State::Stuck, Reason::CameBack));
    assert_eq!((rig.gated(), rig.lost()), (vec![0], 0));
}

#[test]
fn when_the_protection_path_is_mended_the_best_set_goes_within_seconds() {
    let mut rig = Rig::new([50.0, 30.0, 15.0].map(unprotected));
    rig.rate(70).run(s(10));
    rig.link
        .lsps
        .iter_mut()
        .for_each(|lsp| lsp.protected = true);
    assert_eq!(rig.run(s(25)).away(), [1]);
}

#[test]
fn an_lsp_that_never_leaves_is_tried_ever_more_rarely() {
    let mut rig = Rig::new([unprotected(80.0)]);
    assert_eq!(rig.rate(70).run(s(120)).sheds().len(), 4);
}

#[test]
fn one_that_has_moved_before_is_tried_sooner_only_while_the_link_is_overloaded() {
    let attempts = |lsps: Vec<Lsp>| {
        let mut rig = Rig::new(lsps);
        rig.rate(70).run(s(2)).link.lsps[0].protected = false;
        rig.run(s(120)).balancer.lsp(0).unwrap().sheds()
    };
    assert_eq!(attempts(vec![lsp(80.0)]), 8);
    assert_eq!(attempts(vec![lsp(30.0), lsp(50.0)]), 4);
}

fn patient(mbit: f64) -> Lsp {
    lsp(mbit).with(|lsp| (lsp.wtr, lsp.stops) = (s(300), true))
}

/// How long each of an LSP's absences has lasted.
fn absences(rig: &Rig, slot: usize) -> Vec<u64> {
    let moves = rig.link.lsps[slot].moves.chunks(2);
    moves
        .map(|pair| pair.get(1).unwrap_or(&rig.now) - pair[0])
        .collect()
}

#[test]
fn an_lsp_that_its_gate_stops_is_let_back_within_seconds_and_another_goes() {
    for signal in ["gate", "ais"] {
        let mut rig = Rig::with(
            &[(Knob::Signal, signal)],
            [
                patient(50.0),
                patient(30.0).with(|lsp| lsp.protected = false),
            ],
        );
        assert_eq!(rig.rate(70).run(s(60)).away(), [0], "{signal}");
        assert_eq!(rig.state(1), (State::Stuck, Reason::NoWayOut));
        assert!(
            matches!(absences(&rig, 1)[..], [outage] if outage < ms(2200)),
            "{signal}"
        );
    }
}

#[test]
fn so_is_one_whose_protection_path_fails_while_it_is_shed() {
    let mut rig = Rig::new([patient(50.0), patient(30.0)]);
    assert_eq!(rig.rate(70).run(s(40)).moves(), [0, 1]);
    assert_eq!(rig.state(1), (State::Shed, Reason::RateFell));
    rig.link.lsps[1].protected = false;
    rig.until(s(32), |rig| rig.away() == [0]);
}

#[test]
fn a_gate_stays_closed_where_verifying_is_off_or_could_bring_traffic_back_or_a_drain_holds() {
    for (knob, value, drains) in [
        (Knob::VerifyS, "0", false),
        (Knob::WtrS, "5", false),
        (Knob::VerifyS, "30", true),
    ] {
        let mut rig = Rig::with(&[(knob, value)], [patient(80.0)]);
        rig.balancer.drain(rig.now, drains, &mut rig.link);
        let events = &rig.rate(70).run(s(5)).link.events;
        assert!(events
            .iter()
            .all(|event| event.reason != Some(Reason::Verifying)));
    }
}

#[test]
fn an_lsp_that_never_comes_back_is_not_called_idle() {
    let mut rig = Rig::with(&[(Knob::WtrS, "1")], [patient(80.0)]);
    rig.rate(70).run(s(1)).rate(140).run(s(6));
    assert_eq!(rig.state(0), (State::Away, Reason::NotReturned));
}

#[test]
fn first_traffic_has_not_returned() {
    let mut rig = Rig::new([lsp(0.0).with(|lsp| lsp.broken = true)]);
    rig.link.lsps[0].broken = false;
    assert_eq!(
        rig.run(s(3)).load(0, 5).run(s(1)).state(0),
        (State::Carried, Reason::Started)
    );
}

#[test]
fn psc_once_a_minute_keeps_an_lsp_from_being_gated() {
    let mut rig = Rig::new([lsp(1.0)]);
    rig.link.lsps[0].sample.psc += 1;
    let now = rig.run(ms(100)).now;
    assert_eq!(
        rig.balancer.lsp(0).unwrap().gateable(now + s(180)),
        Gateable::Protection
    );
}

#[test]
fn slow_ends_move_no_more_than_fast_ones() {
    for policy in ["rate", "queue-threshold"] {
        for (interval_ms, hold_off_ms) in [(100, 0), (1000, 0), (10, 2000)] {
            let slow = |mbit| {
                lsp(mbit)
                    .with(|lsp| (lsp.interval, lsp.hold_off) = (ms(interval_ms), ms(hold_off_ms)))
            };
            let hold_off = hold_off_ms.to_string();
            let knobs = [(Knob::Policy, policy), (Knob::HoldOffMs, &hold_off)];
            let mut rig = Rig::with(&knobs, [slow(50.0), slow(30.0)]);
            rig.rate(70).run(s(10));
            assert_eq!(rig.moves(), [0, 1], "{policy}, {interval_ms} ms");
            assert_eq!(rig.sheds().len(), 1, "{policy}, {interval_ms} ms");
        }
    }
}

#[test]
fn a_long_path_is_not_taken_for_a_refusal() {
    for round_trip_ms in [120, 450] {
        let distant = |mbit| lsp(mbit).with(|lsp| lsp.round_trip = ms(round_trip_ms));
        let mut rig = Rig::new([distant(50.0), distant(30.0)]);
        assert_eq!(rig.rate(70).run(s(3)).moves(), [0, 1]);
        assert_eq!(rig.sheds(), [Reason::RateFell]);
    }
}

#[test]
fn an_lsp_that_is_away_for_another_reason_keeps_its_room() {
    let mut rig = Rig::new([lsp(50.0), lsp(30.0)]);
    rig.rate(70).run(s(1)).link.lsps[0].broken = true;
    rig.run(s(10));
    assert_eq!(rig.state(0), (State::Away, Reason::SessionDown));
    rig.link.lsps[0].broken = false;
    assert_eq!((rig.run(s(5)).moves(), rig.lost()), (vec![2, 1], 0));
}

#[test]
fn an_lsp_without_checks_is_not_gated_and_counts_against_the_rate() {
    let mut rig = Rig::new([lsp(50.0), lsp(30.0).with(|lsp| lsp.interval = 0)]);
    let gateable = rig.balancer.lsp(1).unwrap().gateable(rig.now);
    assert_eq!((gateable, rig.rate(70).gated()), (Gateable::NoCc, vec![0]));
}

#[test]
fn a_protection_lsp_is_never_gated() {
    for policy in ["rate", "queue-threshold", "queue-growth"] {
        let mut rig = Rig::with(&[(Knob::Policy, policy)], [lsp(50.0), lsp(30.0)]);
        rig.link.lsps[1].sample.psc += 1;
        assert_eq!(rig.run(ms(100)).rate(20).run(s(2)).moves(), [1, 0]);
        let by_hand = rig.balancer.shed(rig.now, 1, &mut rig.link);
        assert_eq!(by_hand, Err(Refusal::Protection));
    }
}
