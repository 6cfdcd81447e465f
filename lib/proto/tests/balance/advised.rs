// SPDX-License-Identifier: GPL-2.0

//! Following a network's plan, keeping a promise, and recalling a service.

use proto::balance::knobs::Knob;
use proto::balance::uapi::{Reason, State, Wish};
use proto::balance::{Advice, Ladder, Refusal, PROMISE};
use proto::time::Nanos;

use crate::lsp::{lsp, Lsp};
use crate::rig::{ms, s, Rig};

fn advise(rig: &mut Rig, lease: Nanos, floors: &[u32], advice: &[Advice]) {
    let ladder = Ladder::new(floors.iter().map(|mbit| mbit * 1000)).unwrap();
    let entries = advice.iter().copied().enumerate();
    (rig.balancer).advise(rig.now, (ladder, rig.now + lease), entries, &mut rig.link);
}

fn wish(rig: &mut Rig, wishes: &[Wish]) {
    let advice: Vec<_> = wishes.iter().map(|&wish| Advice::to(wish)).collect();
    advise(rig, s(600), &[], &advice);
}

fn ready(rank: u16, rungs: u32) -> Advice {
    let wish = Wish::Ready;
    Advice { wish, rank, rungs }
}

/// One that makes promises, or with `protects` can be recalled.
fn recallable(mbit: f64, protects: bool) -> Lsp {
    lsp(mbit).with(|it| (it.settings.recall, it.settings.protects) = (true, protects))
}

#[test]
fn a_fall_sheds_at_once_by_the_rung_and_then_by_rank_under_any_policy() {
    for policy in ["rate", "queue-growth", "queue-threshold"] {
        for (mbit, gated) in [
            (100, &[2][..]),
            (80, &[0, 1]),
            (60, &[0, 1]),
            (30, &[0, 1, 2]),
        ] {
            let mut rig = Rig::with(&[(Knob::Policy, policy)], [30.0, 50.0, 35.0].map(lsp));
            advise(
                &mut rig,
                s(5),
                &[90, 70],
                &[ready(1, 2), ready(0, 0), ready(2, 1)],
            );
            assert_eq!(rig.rate(mbit).gated(), gated, "{policy} at {mbit}");
        }
    }
}

#[test]
fn what_is_to_stay_is_only_shaped_until_the_plan_lapses() {
    let mut rig = Rig::new([lsp(50.0), lsp(30.0)]);
    advise(&mut rig, s(5), &[], &[Advice::to(Wish::Stay); 2]);
    assert_eq!(rig.rate(70).run(ms(4990)).gated(), []);
    assert_eq!(rig.run(ms(20)).gated(), [1]);
    assert!(!rig.balancer.is_advised());
}

#[test]
fn room_that_comes_later_is_used_at_once() {
    let mut rig = Rig::new([lsp(50.0), lsp(30.0)]);
    wish(&mut rig, &[Wish::Stay; 2]);
    rig.rate(70).run(ms(100));
    wish(&mut rig, &[Wish::Ready, Wish::Stay]);
    assert_eq!(rig.gated(), [0]);
}

#[test]
fn the_plan_closes_a_gate_only_in_a_fade_and_never_a_pinned_one() {
    let mut rig = Rig::new([lsp(50.0), lsp(30.0).with(|it| it.settings.pinned = true)]);
    wish(&mut rig, &[Wish::Go; 2]);
    assert_eq!(rig.run(s(1)).gated(), []);
    assert_eq!(rig.rate(120).run(s(10)).gated(), [0]);
    assert_eq!(rig.sheds(), [Reason::Planned]);
    assert_eq!(rig.rate(140).run(ms(1200)).gated(), []);
}

#[test]
fn a_gate_opens_after_its_hold_up_time_or_in_a_hurry_whether_or_not_it_fits() {
    for (given, within) in [(Wish::Return, ms(1000)..ms(1110)), (Wish::Hurry, 0..1)] {
        let mut rig = Rig::new([lsp(50.0), lsp(30.0)]);
        rig.rate(70).run(s(1));
        wish(&mut rig, &[Wish::Stay, given]);
        assert!(within.contains(&rig.until(s(2), |rig| rig.gated().is_empty())));
    }
}

#[test]
fn a_service_that_stuck_because_its_other_path_was_down_is_forgiven() {
    let mut rig = Rig::new([lsp(80.0).with(|it| it.protected = false)]);
    wish(&mut rig, &[Wish::Go]);
    assert_eq!(rig.rate(70).run(s(1)).state(0).0, State::Stuck);
    assert_eq!(rig.run(s(1)).sheds().len(), 1);
    wish(&mut rig, &[Wish::Hurry]);
    wish(&mut rig, &[Wish::Go]);
    assert_eq!(rig.gated(), [0]);
}

#[test]
fn a_service_that_is_seen_on_its_other_path_is_not_verified() {
    for (given, opens) in [(Wish::Go, true), (Wish::Gone, false)] {
        let mut rig = Rig::new([lsp(80.0).with(|it| it.wtr = s(60))]);
        wish(&mut rig, &[given]);
        let events = &rig.rate(70).run(s(5)).link.events;
        let is_verified = events.iter().any(|it| it.reason == Some(Reason::Verifying));
        assert_eq!(is_verified, opens);
    }
}

#[test]
fn a_contract_is_planned_with_and_the_load_is_still_shown() {
    let contract = lsp(10.0).with(|it| it.settings.committed_kbit = 40_000);
    let mut rig = Rig::new([lsp(50.0), contract]);
    assert_eq!(rig.balancer.figures().offered_kbit / 1000, 60);
    assert_eq!(rig.rate(80).run(s(10)).gated(), [1]);
    assert_eq!(rig.rate(100).run(s(3)).gated(), []);
}

#[test]
fn a_protection_path_is_never_shed_and_keeps_no_room_once_its_traffic_has_gone() {
    let mut rig = Rig::new([lsp(30.0), recallable(50.0, true)]);
    assert_eq!(rig.rate(40).run(s(1)).gated(), [0]);
    assert_eq!(rig.load(1, 0).run(s(3)).gated(), []);
    assert_eq!(rig.balancer.census(), (1, 0));
}

#[test]
fn a_promise_holds_against_a_fade_a_drain_and_an_operator() {
    let closers: [fn(&mut Rig); 4] = [
        |rig| _ = rig.rate(40),
        |rig| wish(rig.rate(120), &[Wish::Go]),
        |rig| rig.balancer.drain(rig.now, true, &mut rig.link),
        |rig| rig.balancer.shed(rig.now, 0, &mut rig.link).unwrap(),
    ];
    for close in closers {
        let mut rig = Rig::new([recallable(80.0, false)]);
        rig.run(s(5));
        rig.balancer.promise(rig.now, 0).unwrap();
        close(&mut rig);
        assert_eq!(
            rig.until(s(5), |rig| rig.gated() == [0]),
            PROMISE.as_nanos()
        );
        assert_eq!(rig.balancer.promise(rig.now, 0), Err(Refusal::Gated));
    }
}

#[test]
fn a_new_balancer_keeps_the_promise_that_the_old_one_may_have_made() {
    let mut rig = Rig::new([recallable(80.0, false)]);
    rig.rate(40).until(s(5), |rig| rig.gated() == [0]);
    assert_eq!(rig.now, PROMISE.as_nanos());
}

#[test]
fn a_promise_passes_to_the_lsp_that_replaces_its_own() {
    let mut rig = Rig::new([recallable(80.0, false)]);
    rig.run(s(5));
    rig.balancer.promise(rig.now, 0).unwrap();
    rig.balancer.remove(rig.now, 0, &mut rig.link);
    rig.balancer.add(rig.now, Default::default(), &mut rig.link);
    rig.balancer.drain(rig.now, true, &mut rig.link);
    assert_eq!(
        rig.until(s(5), |rig| rig.gated() == [0]),
        PROMISE.as_nanos()
    );
}

#[test]
fn a_recall_needs_psc_and_time_and_ends_by_itself() {
    let mut rig = Rig::new([recallable(30.0, true), recallable(1.0, false), lsp(1.0)]);
    let recall = |rig: &mut Rig, slot, ago| {
        (rig.balancer).recall(rig.now, (slot, rig.now - ago), &mut rig.link)
    };
    assert_eq!(recall(rig.run(s(2)), 0, 0), Err(Refusal::NoSwitching));
    rig.link.lsps[0].sample.psc += 1;
    rig.run(ms(100));
    assert_eq!(recall(&mut rig, 1, 0), Err(Refusal::NotRecallable));
    assert_eq!(
        rig.balancer.promise(rig.now, 0),
        Err(Refusal::NotRecallable)
    );
    assert_eq!(
        rig.balancer.promise(rig.now, 2),
        Err(Refusal::NotRecallable)
    );
    assert_eq!(recall(&mut rig, 0, ms(1900)), Err(Refusal::Late));
    assert_eq!(recall(&mut rig, 0, ms(1800)), Ok(()));
    assert_eq!(rig.until(s(1), |rig| rig.gated().is_empty()), ms(110));
}
