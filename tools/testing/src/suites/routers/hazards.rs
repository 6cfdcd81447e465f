// SPDX-License-Identifier: GPL-2.0

//! Backups that are not what the node file says, and a radio that reports late.

use testing::scenario::{Protection, Working};
use testing::{host, Target, Test};

use super::rig::*;

const KIND: &str = "bird-ospf";

pub fn tests() -> Vec<Test> {
    let tests = [
        host(both_radios_fade_at_once),
        host(a_backup_that_is_down_costs_a_bounded_outage),
        host(traffic_that_spills_onto_the_same_radio_settles),
        host(measurement_spares_frr_behind_a_late_radio),
    ];
    tests
        .map(|test| test.target(Target::Long).not_on_debug())
        .into()
}

fn both_radios_fade_at_once() {
    let mut trial = Trial {
        fade_s: Some((1.0, 15.0)),
        ..Trial::new(KIND, 28.0)
    };
    trial.protection = trial.rates();
    let run = trial.run();
    assert_eq!(run.moves(), [(BULK, Protection), (BULK, Working)]);
    assert_only_bulk_fell(&run, 1);
    let gap_ms = run.flow(BULK).max_gap_ms;
    println!("figure: with both radios faded, the longest gap is {gap_ms:.0} ms");
    assert!(gap_ms < 1e3);
}

fn a_backup_that_is_down_costs_a_bounded_outage() {
    const AWAY_LIMIT_S: f64 = 15.0;
    /// BIRD needs a hello, and up to 5 s for its next link state.
    const ADJACENCY_S: f64 = 8.0;
    const DURATION_S: f64 = 40.0;
    let run = Trial {
        fade_s: Some((2.0, DURATION_S)),
        protection: format!("cuts = [[0, {DURATION_S}]]"),
        balancer: format!("away_limit_s = {AWAY_LIMIT_S}"),
        ..Trial::new(KIND, DURATION_S)
    }
    .run();
    let losses = &run.flow(BULK).losses;
    let spells_s = losses.iter().map(|loss| loss.to_s - loss.from_s);
    let outage_s = spells_s.fold(0.0, f64::max);
    println!("figure: with the backup down, the longest outage is {outage_s:.1} s");
    assert!((1.0..AWAY_LIMIT_S + ADJACENCY_S).contains(&outage_s));
    let drops = &run.lab().session_drops;
    let mut working = drops.iter().filter(|drop| drop.path == Working);
    assert!(working.all(|drop| drop.gated), "{drops:?}");
}

/// The backup is down, and a route of last resort leads over the working VLAN of `voice`.
fn traffic_that_spills_onto_the_same_radio_settles() {
    const SETTLED_S: f64 = 20.0;
    const CLEAR_S: f64 = 40.0;
    const DURATION_S: f64 = 55.0;
    let last_resort = "ip route add 10.102.2.0/24 via 10.1.0.2 metric 1000";
    let run = Trial {
        fade_s: Some((2.0, CLEAR_S)),
        protection: format!("cuts = [[0, {DURATION_S}]]"),
        actions: vec![(0.0, "a", last_resort.into())],
        pinned: true,
        ..Trial::new(KIND, DURATION_S)
    }
    .run();
    let drops = run.lab().session_drops.iter();
    let drops = Vec::from_iter(drops.filter(|drop| drop.path == Working));
    println!("figure: with a spill, these sessions fell: {drops:?}");
    assert!(matches!(drops[..], [drop] if drop.lsp == BULK && drop.gated));
    let bulk = &run.series.lsps[2];
    let spilled = run.mean(&bulk.working_mbit, SETTLED_S..CLEAR_S);
    assert!(spilled > LOAD / 2.0, "{spilled}");
    let events = std::fs::read_to_string(run.out.join("events-sp.jsonl")).unwrap();
    assert!(
        events.contains("spilled") && !events.contains("stuck"),
        "{events}"
    );
    // Its working session is up again.
    assert_eq!(run.lsps[BULK].far_final_path, Working);
}

/// The radio holds its first message for 10 s, and does not know the routers' BFD from data.
fn measurement_spares_frr_behind_a_late_radio() {
    let trial = |measure| Trial {
        scale: 8.0,
        fade_s: Some((1.0, 6.0)),
        working: "feed = 'eth-bn'\nreport_delay_ms = 10000".into(),
        balancer: format!("measure = {measure}"),
        ..Trial::new("frr-ospf", 4.0)
    };
    let [unaided, measured] = [false, true].map(|measure| trial(measure).run());
    for (case, run) in [("without", &unaided), ("with", &measured)] {
        let voice = run.flow("voice");
        println!(
            "figure: {case} measurement, voice loses {} of {} frames, and the moves are {:?}",
            voice.lost, voice.sent, run.switches
        );
    }
    assert!(unaided.air_drops > 100);
    assert_eq!(measured.moves(), [(BULK, Protection)]);
    assert_only_bulk_fell(&measured, 1);
    assert_eq!(measured.flow("voice").lost, 0);
}
