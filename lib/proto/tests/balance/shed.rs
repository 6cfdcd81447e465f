// SPDX-License-Identifier: GPL-2.0

//! When LSPs are shed, and which.

use proto::balance::knobs::Knob;
use proto::balance::uapi::{EventKind, Reason, State};
use proto::balance::Subject;

use crate::lsp::{lsp, Dice, Lsp};
use crate::rig::{ms, s, Rig};

/// Those that are gated at once when the rate falls, which must be all that ever move.
#[track_caller]
fn shed_at(mbit: u32, mut rig: Rig) -> Vec<usize> {
    let gated = rig.rate(mbit).gated();
    rig.run(s(3));
    assert_eq!(rig.away(), gated);
    assert_eq!(rig.moves().iter().sum::<usize>(), gated.len());
    assert_eq!(rig.lost(), 0);
    gated
}

#[test]
fn the_most_traffic_stays_and_none_goes_that_need_not() {
    let pair = || Rig::new([lsp(50.0), lsp(30.0)]);
    assert_eq!(shed_at(100, pair()), []);
    assert_eq!(shed_at(70, pair()), [1]);
    assert_eq!(shed_at(40, pair()), [0]);
    assert_eq!(shed_at(20, pair()), [0, 1]);
    assert_eq!(shed_at(70, Rig::new([50.0, 30.0, 35.0].map(lsp))), [0]);
}

#[test]
fn lower_priority_goes_first_but_keeps_the_room_that_is_left() {
    let pair = || Rig::new([lsp(50.0), lsp(30.0).priority(1)]);
    assert_eq!(shed_at(70, pair()), [0]);
    assert_eq!(
        shed_at(40, Rig::new([lsp(50.0).priority(1), lsp(30.0)])),
        [0]
    );
    let three = [lsp(40.0), lsp(40.0).priority(2), lsp(10.0)];
    assert_eq!(shed_at(70, Rig::new(three)), [0]);
}

#[test]
fn many_lsps_slow_the_tick_only_in_clear_weather() {
    for (count, slow_us) in [(2, 50_000), (500, 50_000), (1024, 102_400)] {
        let mut rig = Rig::new(vec![lsp(0.1); count]);
        let period_us = |rig: &mut Rig| {
            rig.balancer.tick(rig.now, &mut rig.link);
            (rig.balancer.next_tick() - rig.now) / 1000
        };
        assert_eq!(period_us(&mut rig), slow_us);
        let tick_us = rig.balancer.config().get(Knob::TickUs);
        assert_eq!(period_us(rig.rate(139)), tick_us);
    }
}

#[test]
fn among_equals_the_last_goes() {
    assert_eq!(shed_at(70, Rig::new([30.0; 4].map(lsp))), [2, 3]);
}

#[test]
fn a_pinned_lsp_stays_even_when_it_does_not_fit() {
    let pinned = lsp(30.0).with(|lsp| lsp.settings.pinned = true);
    assert_eq!(shed_at(70, Rig::new([lsp(50.0), pinned.clone()])), [0]);
    let mut rig = Rig::new([lsp(50.0), pinned]);
    assert_eq!(rig.rate(20).run(s(3)).moves(), [1, 0]);
    let overloads = rig.link.events.iter();
    let overloads = overloads.filter(|event| event.kind == EventKind::Overload);
    assert_eq!(overloads.count(), 1);
}

#[test]
fn the_headroom_stays_free() {
    let with = |percent| Rig::with(&[(Knob::HeadroomPercent, percent)], [lsp(60.0), lsp(30.0)]);
    assert_eq!(shed_at(100, with("2")), []);
    assert_eq!(shed_at(100, with("10")), [1]);
    assert_eq!(shed_at(92, with("2")), [1]);
}

#[test]
fn unmanaged_traffic_and_the_usable_share_count() {
    let mut rig = Rig::new([lsp(50.0), lsp(30.0)]);
    rig.link.unmanaged.kbit = 25_000;
    rig.run(s(1));
    assert_eq!(shed_at(70, rig), [0]);
    let rig = Rig::with(&[(Knob::UsablePercent, "60")], [lsp(50.0), lsp(30.0)]);
    assert_eq!(shed_at(70, rig), [0]);
}

/// The most kbit/s of `loads` that fit in `room`.
fn best(loads: &[u64], room: u64) -> u64 {
    let mut reached = vec![false; room as usize + 1];
    reached[0] = true;
    for &load in loads {
        for sum in (load as usize..reached.len()).rev() {
            reached[sum] |= reached[sum - load as usize];
        }
    }
    reached.iter().rposition(|&reached| reached).unwrap() as u64
}

#[test]
fn of_many_unequal_lsps_what_stays_is_within_2_percent_of_the_best() {
    for (count, most_kbit, mbit) in [(64, 3600, 70), (64, 3600, 20), (1024, 200, 70)] {
        let mut dice = Dice(mbit.into());
        let loads: Vec<u64> = (0..count)
            .map(|_| dice.between(most_kbit / 4, most_kbit * 9 / 10))
            .collect();
        let slow = |&kbit: &u64| lsp(kbit as f64 / 1e3).with(|lsp| lsp.interval = ms(100));
        let mut rig = Rig::new(loads.iter().map(slow));
        rig.run(s(2)).rate(mbit);
        assert_eq!(rig.sheds(), [Reason::RateFell]);
        rig.run(s(3));
        // A session's checks are another 8 kbit/s.
        let loads: Vec<u64> = loads.iter().map(|kbit| kbit + 8).collect();
        let staying = (0..count).filter(|&slot| !rig.link.lsps[slot].gated);
        let kept: u64 = staying.map(|slot| loads[slot]).sum();
        let best = best(&loads, u64::from(mbit) * 980);
        assert!(kept * 100 >= best * 98, "{count}: {kept} of {best}");
        assert!(kept <= u64::from(mbit) * 995, "{count}: {kept}");
        assert!(rig.moves().iter().all(|&moves| moves <= 1));
    }
}

#[test]
fn load_that_rises_past_a_degraded_rate_is_shed_within_50_ms() {
    for (mbit, phase) in [22, 30, 45]
        .into_iter()
        .flat_map(|mbit| (0..10).map(move |at| (mbit, at)))
    {
        let mut rig = Rig::new([lsp(50.0), lsp(10.0)]);
        rig.rate(70).run(s(1) + ms(phase)).load(1, mbit);
        rig.until(ms(50), |rig| rig.away() == [1]);
        assert_eq!(rig.run(s(2)).moves(), [0, 1]);
        assert_eq!((rig.sheds(), rig.lost()), (vec![Reason::LoadRose], 0));
    }
}

#[test]
fn load_that_creeps_past_the_rate_is_shed_before_anything_is_lost() {
    let mut rig = Rig::new([lsp(50.0), lsp(15.0)]);
    rig.rate(70);
    for _ in 0..100 {
        rig.link.lsps[1].source.kbit += 100;
        rig.run(ms(100));
    }
    assert_eq!((rig.moves(), rig.lost()), (vec![0, 1], 0));
}

#[test]
fn overload_at_the_nominal_rate_is_not_the_balancer_s_business() {
    for policy in ["rate", "queue-threshold", "queue-growth"] {
        let mut rig = Rig::with(&[(Knob::Policy, policy)], [lsp(100.0), lsp(100.0)]);
        assert_eq!(rig.run(s(2)).sheds(), []);
        assert!(rig.lost() > 0);
    }
}

#[test]
fn a_burst_that_the_queue_absorbs_moves_nothing() {
    for phase in 0..10 {
        let mut rig = Rig::new([lsp(30.0), lsp(30.0)]);
        rig.rate(70).run(s(1) + ms(phase));
        rig.load(1, 120).run(ms(15)).load(1, 30).run(s(1));
        assert_eq!((rig.sheds(), rig.lost()), (vec![], 0));
    }
}

fn bursty(mbit: f64, cycle_ms: u64) -> Lsp {
    lsp(mbit).with(|lsp| lsp.source.cycle = ms(cycle_ms))
}

#[test]
fn bursty_traffic_whose_mean_fits_moves_nothing() {
    for cycle_ms in [10, 30, 60] {
        let mut rig = Rig::new([25.0, 20.0, 10.0].map(|mbit| bursty(mbit, cycle_ms)));
        rig.run(s(2)).rate(70).run(s(20));
        assert_eq!((rig.sheds(), rig.lost()), (vec![], 0), "{cycle_ms} ms");
    }
}

#[test]
fn bursty_traffic_is_shed_by_its_mean_and_settles() {
    for cycle_ms in [10, 30, 60] {
        let mut rig = Rig::new([bursty(50.0, cycle_ms), bursty(35.0, cycle_ms)]);
        rig.run(s(2)).rate(70).run(s(20));
        assert_eq!(rig.moves(), [0, 1], "{cycle_ms} ms");
    }
}

#[test]
fn the_backlog_that_a_shed_lsp_leaves_does_not_shed_the_next() {
    for policy in ["rate", "queue-threshold"] {
        let slow = |mbit| lsp(mbit).with(|lsp| lsp.interval = ms(100));
        let mut rig = Rig::with(
            &[(Knob::Policy, policy)],
            [slow(40.0), slow(27.0), slow(50.0)],
        );
        rig.rate(70).run(s(6));
        assert!(rig.lost() > 0, "the queue never filled");
        assert_eq!(rig.moves(), [0, 0, 1], "{policy}");
    }
}

#[test]
fn the_queue_is_the_backstop_for_load_that_is_not_counted() {
    let mut rig = Rig::new([lsp(40.0), lsp(20.0)]);
    rig.rate(70).run(s(1)).link.hidden.kbit = 20_000;
    rig.run(s(10));
    assert_eq!(rig.sheds(), [Reason::Backstop]);
    assert_eq!((rig.moves(), rig.lost()), (vec![0, 1], 0));
}

#[test]
fn a_decision_says_why_with_the_rate_the_loads_and_the_set() {
    let mut rig = Rig::new([lsp(50.0), lsp(30.0), lsp(25.0)]);
    rig.link.events.clear();
    rig.rate(60);
    let [rate, shed, chosen] = rig.link.events[..] else {
        panic!("expected three events");
    };
    let near = |kbit: u32, expected: u32| kbit.abs_diff(expected) < 500;
    assert_eq!((rate.kind, shed.kind), (EventKind::Rate, EventKind::Shed));
    assert_eq!(shed.reason, Some(Reason::RateFell));
    assert_eq!(shed.figures.belief.rate_kbit, Some(60_000));
    assert_eq!(shed.figures.capacity_kbit, 58_800);
    assert!(near(shed.figures.offered_kbit, 105_700));
    assert!(
        matches!(shed.subject, Subject::Set { count: 1, load_kbit } if near(load_kbit, 50_230))
    );
    assert!(matches!(
        chosen.subject,
        Subject::Lsp {
            slot: 0,
            state: State::Leaving,
            chosen: true,
            ..
        }
    ));
}

#[test]
fn queue_threshold_sheds_when_the_backlog_takes_too_long_to_drain() {
    // 10.8 Mbit/s too much fill 10 ms of a 70 Mbit/s link in 64 ms.
    for (threshold_us, expected_ms) in [("10000", 64), ("40000", 257)] {
        let knobs = [
            (Knob::Policy, "queue-threshold"),
            (Knob::ThresholdUs, threshold_us),
        ];
        let mut rig = Rig::with(&knobs, [lsp(50.0), lsp(30.0)]);
        let took = rig.rate(70).until(s(1), |rig| rig.gated() == [1]);
        assert!(took.abs_diff(ms(expected_ms)) < ms(8), "{took}");
        assert_eq!(rig.run(s(3)).sheds(), [Reason::QueueThreshold]);
    }
}

#[test]
fn queue_growth_sheds_in_order_after_six_ticks_and_any_rise_opens_all() {
    let mut rig = Rig::with(&[(Knob::Policy, "queue-growth")], [lsp(50.0), lsp(30.0)]);
    let took = rig.rate(40).until(ms(25), |rig| rig.gated() == [1]);
    assert!(took >= ms(19), "{took}");
    rig.until(ms(25), |rig| rig.gated() == [0, 1]);
    assert_eq!(rig.run(s(3)).rate(41).gated(), []);
}

#[test]
fn ais_goes_with_the_gate_each_second_and_is_cleared_three_times() {
    let mut rig = Rig::with(&[(Knob::Signal, "ais")], [lsp(50.0), lsp(30.0)]);
    assert_eq!(rig.rate(70).link.ais, [(1, false)]);
    assert_eq!(rig.run(ms(2500)).link.ais, [(1, false); 3]);
    rig.rate(140).until(s(2), |rig| rig.gated().is_empty());
    rig.run(s(5));
    assert!(rig
        .link
        .ais
        .ends_with(&[(1, false), (1, true), (1, true), (1, true)]));
    assert_eq!(rig.moves(), [0, 2]);
}

#[test]
fn an_observer_says_what_it_would_do_and_does_nothing() {
    for policy in ["rate", "queue-threshold", "queue-growth"] {
        let knobs = [
            (Knob::ObserveOnly, "1"),
            (Knob::Signal, "ais"),
            (Knob::Policy, policy),
        ];
        let mut rig = Rig::with(&knobs, [lsp(50.0), lsp(30.0)]);
        rig.rate(70).run(s(5));
        assert_eq!((rig.sheds().len(), rig.state(1).0), (1, State::Shed));
        assert_eq!((rig.gated(), rig.balancer.shaping()), (vec![], None));
        rig.rate(140).run(s(2));
        assert_eq!((rig.state(1).0, rig.moves()), (State::Carried, vec![0, 0]));
        assert_eq!(rig.link.ais, []);
        assert!(rig.link.events.iter().all(|event| event.figures.observed));
    }
}

#[test]
fn an_observer_goes_on_measuring_a_sparse_load() {
    let mut rig = Rig::with(&[(Knob::ObserveOnly, "1")], [lsp(1.2)]);
    let is_gated = |rig: &Rig| rig.balancer.lsp(0).unwrap().is_gated();
    assert!(is_gated(rig.rate(1).run(s(5))));
    let load_kbit = rig.balancer.lsp(0).unwrap().load_kbit().unwrap();
    assert!((1300..1550).contains(&load_kbit), "{load_kbit}");
    assert!(!is_gated(rig.rate(2).run(s(3))));
}

#[test]
fn an_observer_that_knows_no_rate_counts_no_drops() {
    let mut rig = Rig::with(&[(Knob::ObserveOnly, "1")], [lsp(10.0)]);
    let (lsps, workspace) = (vec![Default::default()], vec![Default::default()]);
    rig.balancer = proto::balance::Balancer::new(rig.now, *rig.balancer.config(), lsps, workspace);
    rig.balancer.add(rig.now, Default::default(), &mut rig.link);
    rig.report = None;
    let figures = rig.run(s(2)).balancer.figures();
    assert!(figures.offered_kbit > 10_000);
    assert_eq!(figures.queue.unwrap().drops, 0);
}
