// SPDX-License-Identifier: GPL-2.0

//! What the plan says of a network at one moment.

use coordinate::{Direction, End, Path, Plan, Port, Side, Step, Traffic, Why};
use fastrand::Rng;
use proto::balance::uapi::Wish;

use crate::rig::*;

/// Services of 50 and 30 Mbit/s at home, between radios of these rates.
fn two(working: u32, protection: u32) -> [Port; 2] {
    [
        port("w", working, [here("a", 50), here("b", 30)]),
        port("p", protection, [spare("a"), spare("b")]),
    ]
}

#[test]
fn a_lone_hop_is_ready_to_shed_the_least_for_each_rate() {
    let ports = two(NOMINAL, NOMINAL);
    let plan = plan(&ports);
    let shed = [100, 70, 40, 20].map(|mbit| names(&shed_at(&plan, &ports[0], mbit)));
    assert_eq!(shed, [&[][..], &["b"], &["a"], &["a", "b"]]);
    assert_eq!(plan.services["a"].room_kbit, Some(140_000));
}

#[test]
fn nothing_is_sent_where_it_would_lose_as_much() {
    let mut ports = two(70, 100);
    ports[1].other_kbit = 95_000;
    let plan = plan(&ports);
    for verdict in plan.services.values() {
        assert_eq!((verdict.wish, verdict.why), (Wish::Stay, Why::NoRoom));
    }
}

#[test]
fn a_path_with_too_little_room_is_used_if_that_delivers_more() {
    assert_eq!(sent(&plan(&two(40, 25))), ["b"]);
}

#[test]
fn a_path_that_is_down_gets_nothing() {
    let breaks: [fn(&mut Port); 2] = [
        |port| port.rate_kbit = Some(0),
        |port| port.paths[1].session_up = Some(false),
    ];
    for cut in breaks {
        let mut ports = two(70, NOMINAL);
        cut(&mut ports[1]);
        let verdict = &plan(&ports).services["b"];
        assert_eq!((verdict.wish, verdict.why), (Wish::Hurry, Why::PathDown));
    }
}

#[test]
fn the_highest_priority_gets_the_room_even_if_less_is_delivered() {
    let mut ports = two(10, 50);
    assert_eq!(sent(&plan(&ports)), ["a"]);
    ports[0].paths[1].priority = 1;
    assert!(sent(&plan(&ports)).contains(&"b"));
}

/// A change, and the reason that the plan then gives.
type Case<T> = (fn(&mut T), Why);

#[test]
fn what_cannot_go_is_named_and_another_goes() {
    let holds: [Case<Path>; 4] = [
        (|path| path.pinned = true, Why::Pinned),
        (|path| path.stuck = true, Why::Stuck),
        (|path| path.promised = true, Why::Promised),
        (|path| path.gateable = false, Why::NoGate),
    ];
    for (hold, why) in holds {
        let mut ports = two(20, NOMINAL);
        hold(&mut ports[0].paths[1]);
        let plan = plan(&ports);
        assert_eq!((sent(&plan), plan.services["b"].why), (vec!["a"], why));
    }
}

#[test]
fn a_contract_counts_in_place_of_the_load() {
    let mut ports = two(90, NOMINAL);
    assert!(sent(&plan(&ports)).is_empty());
    ports[0].paths[1].committed_kbit = 45_000;
    assert_eq!(sent(&plan(&ports)), ["b"]);
}

#[test]
fn the_two_ends_of_a_hop_shed_the_same() {
    let back = |name, mbit| Path {
        direction: Some(Direction::Reverse),
        ..here(name, mbit)
    };
    let ports = [
        port("near", NOMINAL, [here("a", 40), here("b", 30)]),
        port("far", NOMINAL, [back("a", 30), back("b", 40)]),
    ];
    let plan = plan(&ports);
    for mbit in 0..70 {
        let [near, far] = [0, 1].map(|end| names(&shed_at(&plan, &ports[end], mbit)));
        assert!(near.iter().all(|it| far.contains(it)) || far.iter().all(|it| near.contains(it)));
        assert_eq!(
            near.len().max(far.len()),
            if mbit < 40 { 2 } else { 1 },
            "at {mbit}"
        );
    }
}

/// Hops that each carry a few services, all of which share the protection ports.
fn random_network(random: &mut Rng, rates: impl Fn(&mut Rng) -> u32) -> Vec<Port> {
    let ids = ["w0", "w1", "w2", "p0", "p1"];
    let mut ports = ids.map(|id| port(id, rates(random), []));
    for number in 0..random.usize(2..16) {
        let name = format!("s{number}");
        let mut path = here(&name, random.u32(1..40));
        path.priority = random.u8(0..3);
        let first = random.usize(0..3);
        for port in &mut ports[first..random.usize(first + 1..=3)] {
            port.paths.push(path.clone());
        }
        for port in &mut ports[3..random.usize(4..=5)] {
            port.paths.push(spare(&name));
        }
    }
    ports.into()
}

#[test]
fn whichever_hops_fade_at_once_all_that_they_shed_fits() {
    let mut shed_in_all = 0;
    for seed in 0..300 {
        let mut ports = random_network(&mut Rng::with_seed(seed), |_| 1000);
        ports[3] = port("p0", 20 + seed as u32 / 2, ports[3].paths.clone());
        let plan = plan(&ports);
        let working = ports[..3].iter().filter(|port| !port.paths.is_empty());
        let mut shed: Vec<_> = working.flat_map(|port| shed_at(&plan, port, 0)).collect();
        shed.sort_by_key(|path| &path.name);
        shed.dedup_by_key(|path| &path.name);
        let load: u32 = shed.iter().map(|path| path.load_kbit).sum();
        assert!(load <= ports[3].capacity_kbit, "seed {seed}");
        shed_in_all += shed.len();
    }
    assert!(shed_in_all > 900, "only {shed_in_all} stood by");
}

#[test]
fn of_hops_in_a_row_the_deeper_fade_sheds_all_that_the_other_does() {
    let services = || [("a", 40), ("b", 30), ("c", 25), ("d", 9)].map(|it| here(it.0, it.1));
    let ports = ["one", "two"].map(|id| port(id, NOMINAL, services()));
    let plan = plan(&ports);
    for (deep, mild) in (0..104).flat_map(|deep| (deep..104).map(move |mild| (deep, mild))) {
        let (more, fewer) = (
            shed_at(&plan, &ports[0], deep),
            shed_at(&plan, &ports[1], mild),
        );
        assert!(!fewer.is_empty() && fewer.iter().all(|it| more.contains(it)));
    }
}

#[test]
fn every_agent_finds_the_same_plan_whatever_it_heard_first() {
    let mut moves = 0;
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let mut ports = random_network(random, |random| random.u32(10..200));
        let first = plan(&ports);
        random.shuffle(&mut ports);
        let own = Plan::new(ports.iter().collect(), Vec::new(), |port| port.id == "w1");
        assert_eq!(own.services, first.services, "seed {seed}");
        assert_eq!(own.counsel.get("w1"), first.counsel.get("w1"));
        moves += sent(&first).len();
    }
    assert!(moves > 300, "only {moves} moved");
}

#[test]
fn a_service_returns_when_it_fits_or_hurries_when_that_delivers_more() {
    let wish = |working, protection| {
        let (gated, away) = shed("b", 30);
        let ports = [
            port("w", working, [here("a", 50), gated]),
            port("p", protection, [spare("a"), away]),
        ];
        plan(&ports).services["b"].wish
    };
    assert_eq!(wish(70, NOMINAL), Wish::Gone);
    assert_eq!(wish(81, NOMINAL), Wish::Gone);
    assert_eq!(wish(83, NOMINAL), Wish::Return);
    assert_eq!(wish(70, 25), Wish::Gone);
    assert_eq!(wish(70, 10), Wish::Hurry);
}

#[test]
fn in_an_exchange_the_return_comes_first() {
    let (gated, away) = shed("a", 50);
    let ports = [
        port("w", 55, [gated, here("b", 30)]),
        port("p", 32, [away, spare("b")]),
    ];
    let plan = plan(&ports);
    let [a, b] = ["a", "b"].map(|name| &plan.services[name]);
    assert_eq!(
        (a.wish, b.side, b.wish),
        (Wish::Hurry, Side::Protection, Wish::Stay)
    );
}

#[test]
fn a_recall_needs_its_whole_list_and_psc_and_no_command() {
    let verdict = |change: fn(&mut [Port; 2])| {
        let (open, away) = waiting("a", 50);
        let mut ports = [port("w", NOMINAL, [open]), port("p", NOMINAL, [away])];
        change(&mut ports);
        let verdict = plan(&ports).services["a"].clone();
        (verdict.step, verdict.why)
    };
    assert_eq!(
        verdict(|_| ()),
        (Some(Step::Recall("p".into())), Why::Returning)
    );
    let faults: [Case<[Port; 2]>; 7] = [
        (|it| it[1].paths[0].recall = false, Why::NoRecall),
        (|it| it[1].paths[0].switched = false, Why::NoSwitching),
        (|it| it[1].paths[0].commanded = true, Why::Commanded),
        (|it| it[0].id = "x".into(), Why::ListTooShort),
        (
            |it| it[1].paths[0].recall_after.push("x".into()),
            Why::ListUnanswered,
        ),
        (|it| it[0].paths[0].recall = false, Why::ListUnanswered),
        (
            |it| it[0].paths[0].session_up = Some(false),
            Why::WorkingDown,
        ),
    ];
    for (fault, why) in faults {
        assert_eq!(verdict(fault), (None, why));
    }
}

#[test]
fn ends_that_take_commands_are_steered_and_never_gated() {
    let ports = two(70, NOMINAL);
    let end = |service: &str, free| End {
        id: format!("a:{service}"),
        service: service.into(),
        free,
        commanded: !free,
        ..End::default()
    };
    for (free, steered) in [(true, "b"), (false, "a")] {
        let ends = [end("a", true), end("b", free)];
        let plan = Plan::new(ports.iter().collect(), ends.iter().collect(), |_| true);
        let step = Step::Steer(format!("a:{steered}"), Side::Protection);
        assert_eq!(plan.services[steered].step, Some(step));
        assert!(plan.services.values().all(|it| it.wish == Wish::Stay));
    }
}

#[test]
fn a_balancer_that_knows_of_no_other_is_left_alone() {
    let [working, _] = two(70, NOMINAL);
    assert!(plan(&[working]).counsel.is_empty());
}

#[test]
fn what_is_not_known_or_cannot_be_steered_is_gated_as_by_a_lone_balancer() {
    let mut ports = two(70, NOMINAL);
    ports[1].paths[1].session_up = None;
    let deaf = End {
        service: "b".into(),
        ..End::default()
    };
    assert_eq!(
        sent(&Plan::new(ports.iter().collect(), vec![&deaf], |_| true)),
        ["b"]
    );
}

#[test]
fn routers_that_use_both_paths_move_into_what_their_other_traffic_leaves() {
    let sent_with = |routed, mbit| {
        let mut ports = [
            port("w", 20, [here("a", 50)]),
            port("p", mbit, [shed("a", 80).1]),
        ];
        ports[0].paths[0].routed = routed;
        sent(&plan(&ports)).len()
    };
    assert_eq!(
        [
            sent_with(true, 130),
            sent_with(true, 90),
            sent_with(false, 130)
        ],
        [1, 0, 0]
    );
}

#[test]
fn a_service_that_hurries_home_is_not_left_ready_to_be_shed_on_its_way() {
    let (mut open, away) = waiting("a", 20);
    open.priority = 1;
    let ports = [
        port("w", 50, [open, here("b", 60)]),
        port("p", 5, [away, spare("b")]),
    ];
    let verdict = &plan(&ports).services["a"];
    assert_eq!((verdict.wish, verdict.step.is_some()), (Wish::Stay, true));
}

#[test]
fn a_service_without_traffic_is_not_recalled() {
    let (open, mut away) = waiting("a", 20);
    away.traffic = Traffic::None;
    let plan = plan(&[port("w", NOMINAL, [open]), port("p", NOMINAL, [away])]);
    assert_eq!(
        (&plan.services["a"].step, plan.services["a"].why),
        (&None, Why::Fits)
    );
}

#[test]
fn a_load_that_has_fallen_while_away_returns_also_without_directions() {
    let (mut gated, mut away) = shed("a", 90);
    (gated.direction, away.direction, away.load_kbit) = (None, None, 10_000);
    let plan = plan(&[port("w", 70, [gated]), port("p", NOMINAL, [away])]);
    assert_eq!(plan.services["a"].wish, Wish::Return);
}

#[test]
fn a_slight_gain_is_worth_no_switch_at_any_priority() {
    for priority in [0, 7] {
        let mut ports = two(80, NOMINAL);
        ports[0]
            .paths
            .iter_mut()
            .for_each(|it| it.priority = priority);
        ports[0].paths.push(here("idle", 0));
        ports[0].other_kbit = 100;
        assert!(sent(&plan(&ports)).is_empty());
        ports[0].other_kbit = 1000;
        assert_eq!(sent(&plan(&ports)), ["b"]);
    }
}
