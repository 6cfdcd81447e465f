// SPDX-License-Identifier: GPL-2.0

//! When shed LSPs return.

use proto::balance::knobs::Knob;
use proto::time::Nanos;

use crate::lsp::{lsp, Lsp};
use crate::rig::{ms, s, Rig};

fn patient(mbit: f64) -> Lsp {
    lsp(mbit).with(|lsp| lsp.wtr = s(10))
}

#[test]
fn a_gate_opens_only_when_the_load_fits_with_hysteresis() {
    let mut rig = Rig::new([lsp(50.0), lsp(30.0)]);
    rig.rate(70).run(s(1));
    // 80.5 Mbit/s would have stayed at 83, but return only at 84.
    assert_eq!(rig.rate(83).run(s(5)).gated(), [1]);
    let took = rig.rate(85).until(s(2), |rig| rig.gated().is_empty());
    assert!((s(1)..ms(1010)).contains(&took), "{took}");
    assert_eq!(rig.run(s(5)).moves(), [0, 2]);
}

#[test]
fn a_gate_opens_when_the_other_traffic_falls() {
    let mut rig = Rig::new([lsp(50.0), lsp(30.0)]);
    assert_eq!(rig.rate(70).run(s(1)).gated(), [1]);
    let took = rig.load(0, 20).until(s(2), |rig| rig.gated().is_empty());
    assert!((s(1)..ms(1100)).contains(&took), "{took}");
}

#[test]
fn room_is_kept_for_an_lsp_on_its_way_back() {
    let mut rig = Rig::new([30.0; 3].map(patient));
    assert_eq!(rig.rate(40).run(s(1)).gated(), [1, 2]);
    assert_eq!(rig.rate(70).run(s(20)).moves(), [0, 2, 1]);
    assert_eq!((rig.sheds().len(), rig.lost()), (1, 0));
}

#[test]
fn the_highest_priority_returns_first() {
    let mut rig = Rig::new([lsp(50.0), lsp(30.0).priority(1), lsp(35.0)]);
    assert_eq!(rig.rate(10).run(s(1)).gated(), [0, 1, 2]);
    assert_eq!(rig.rate(60).run(s(5)).away(), [0, 2]);
}

#[test]
fn an_lsp_that_grew_while_away_is_shed_again_at_its_new_load() {
    let mut rig = Rig::new([lsp(50.0), lsp(30.0)]);
    rig.rate(70).run(s(1)).load(1, 45).rate(90).run(s(40));
    assert_eq!((rig.moves(), rig.lost()), (vec![0, 3], 0));
}

#[test]
fn an_lsp_that_shrank_while_away_is_let_back_in_the_end() {
    let mut rig = Rig::with(&[(Knob::ProbeS, "10")], [lsp(50.0), lsp(30.0)]);
    assert_eq!(rig.rate(70).run(s(1)).load(1, 5).run(s(8)).away(), [1]);
    assert_eq!(rig.run(s(20)).moves(), [0, 2]);
}

#[test]
fn letting_back_an_lsp_that_still_does_not_fit_harms_no_other() {
    let mut rig = Rig::with(&[(Knob::ProbeS, "10")], [lsp(50.0), lsp(30.0)]);
    rig.rate(70).run(s(16));
    assert_eq!((rig.moves(), rig.lost()), (vec![0, 3], 0));
}

#[test]
fn a_fall_during_wait_to_restore_closes_the_gate_before_the_traffic_returns() {
    for policy in ["rate", "queue-threshold"] {
        let mut rig = Rig::with(&[(Knob::Policy, policy)], [patient(50.0), patient(30.0)]);
        assert_eq!(rig.rate(70).run(s(1)).rate(140).run(s(5)).gated(), []);
        assert_eq!(rig.rate(70).gated(), [1]);
        assert_eq!(rig.run(s(15)).moves(), [0, 1]);
    }
}

#[test]
fn flicker_moves_each_lsp_at_most_twice() {
    for (policy, half_ms) in [("rate", 200), ("queue-threshold", 200), ("rate", 900)] {
        let mut rig = Rig::with(&[(Knob::Policy, policy)], [lsp(50.0), lsp(30.0)]);
        for _ in 0..15_000 / half_ms {
            rig.rate(70).run(ms(half_ms)).rate(140).run(ms(half_ms));
        }
        rig.until(s(60), |rig| rig.away().is_empty());
        assert_eq!(rig.moves(), [0, 2], "{policy}, {half_ms} ms");
    }
}

/// Fades, recovers, and says how long the gate then stayed closed, to the second.
fn hold_up(rig: &mut Rig) -> Nanos {
    rig.rate(70).run(ms(500)).rate(140);
    rig.until(s(60), |rig| rig.gated().is_empty()) / s(1)
}

#[test]
fn the_hold_up_time_doubles_with_each_relapse_and_decays() {
    let mut rig = Rig::with(&[(Knob::HoldUpMaxMs, "8000")], [lsp(50.0), lsp(30.0)]);
    let relapses = [(); 5].map(|()| hold_up(rig.run(s(3))));
    assert_eq!(relapses, [1, 2, 4, 8, 8]);
    assert_eq!(hold_up(rig.run(s(35))), 4);
    assert_eq!(hold_up(rig.run(s(65))), 1);
}

#[test]
fn fades_that_are_well_apart_are_no_relapse() {
    let mut rig = Rig::with(&[], [lsp(50.0), lsp(30.0)]);
    assert_eq!([(); 3].map(|()| hold_up(rig.run(s(6)))), [1, 1, 1]);
}

#[test]
fn at_the_nominal_rate_every_gate_opens_whatever_the_load() {
    for policy in ["rate", "queue-threshold", "queue-growth"] {
        let mut rig = Rig::with(&[(Knob::Policy, policy)], [lsp(100.0), lsp(100.0)]);
        assert_eq!(rig.rate(70).run(s(2)).away(), [0, 1], "{policy}");
        assert_eq!(rig.rate(140).run(s(5)).away(), [], "{policy}");
    }
}
