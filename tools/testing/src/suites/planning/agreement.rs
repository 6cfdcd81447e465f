// SPDX-License-Identifier: GPL-2.0

//! The lab and the model, given one scenario.

use std::fs;

use proto::time::{Nanos, SECOND};
use scenario::{seconds, Side, Steps};
use testing::host::shared;
use testing::scenario::{example, run, Protection, Run, Summary, Working};
use testing::{host, Target, Test};

use super::random::any_scenario;
use super::simulate::simulate;

pub fn tests() -> Vec<Test> {
    vec![
        host(they_agree_when_both_paths_fade).not_on_debug(),
        host(they_agree_on_the_ring).not_on_debug(),
        host(they_agree_on_a_mesh_with_every_kind_of_trouble).not_on_debug(),
        host(they_agree_on_a_long_path).not_on_debug(),
        host(they_agree_on_a_fade_too_deep_for_one_frame).not_on_debug(),
        host(they_agree_on_jumbo_frames_and_say_why).not_on_debug(),
        host(they_agree_on_a_silent_radio).not_on_debug(),
        host(they_agree_when_agents_plan).target(Target::Long),
        host(they_agree_on_random_weather_or_say_why).not_on_debug(),
        host(they_agree_on_much_random_weather_or_say_why).target(Target::Long),
        host(they_agree_on_an_excerpt_of_the_storm).target(Target::Shared),
    ]
}

/// An LSP's switches. When both of its sessions fall at once, jitter decides whether it takes the
/// dead protection path for part of a detection time; the model has no jitter, so that is left out.
fn moves(summary: &Summary, lsp: &str) -> Vec<(Side, f64)> {
    let mut moves: Vec<(Side, f64)> = Vec::new();
    for switch in summary.switches_of(lsp) {
        match moves.last() {
            Some(&(Side::Protection, at)) if switch.at_s - at < 0.05 => drop(moves.pop()),
            _ => moves.push((switch.to.side(), switch.at_s)),
        }
    }
    moves
}

/// The points by which a note of the model says that the lab may differ.
fn doubt(model: &Summary) -> Option<f64> {
    let notes = model.notes.concat();
    let (points, _) = notes.split_once("may differ by ")?.1.split_once(' ')?;
    // The note rounds its figure.
    Some(points.parse::<f64>().unwrap() + 0.05)
}

/// Each LSP moves alike in both, and delivery is within half a point, or what a note allows.
fn assert_agreement(text: &str) -> Run {
    fs::write("scenario.toml", text).unwrap();
    let (model, lab) = (simulate("scenario.toml"), run(text));
    assert!(!lab.switches.is_empty());
    for lsp in lab.lsps.keys() {
        let (real, modelled) = (moves(&lab, lsp), moves(&model, lsp));
        // A session that is down sends once a second, so a return's time is that uncertain.
        let alike = |(a, b): (&(Side, f64), &(Side, f64))| a.0 == b.0 && (a.1 - b.1).abs() < 1.1;
        assert!(
            real.len() == modelled.len() && real.iter().zip(&modelled).all(alike),
            "{lsp}: {real:?} in the lab, {modelled:?} in the model"
        );
    }
    let apart = (lab.delivered_percent - model.delivered_percent).abs();
    let allowed = doubt(&model).unwrap_or(0.5);
    println!("delivery is {apart:.2} points apart, of {allowed:.2} that are allowed");
    assert!(apart <= allowed);
    lab
}

fn they_agree_when_both_paths_fade() {
    let lab = assert_agreement(
        "duration_s = 9\n\
         [working]\nrates = [[0, 20], [1, 12], [2, 7], [5, 20]]\n\
         [protection]\nrates = [[0, 20], [3, 5], [5, 20]]\n\
         [ends]\nwtr_s = 1\nbfd_interval_ms = 10\n\
         [[lsp]]\nload = 8\n[[lsp]]\nload = 5\n[[lsp]]\nload = 2.5\n",
    );
    assert!(lab.delivered_percent < 97.0);
}

/// Both paths fade in turn. The ends wait five minutes to restore, never revert, or take commands.
fn they_agree_when_agents_plan() {
    for ends in ["wtr_s = 300", "revertive = false", "commanded = true"] {
        let lab = assert_agreement(&format!(
            "duration_s = 24
             balancer.coordinate = true
             ends = {{ bfd_interval_ms = 20, {ends} }}
             working.rates = [[0, 10], [3, 6], [5, 3], [9, 10]]
             protection.rates = [[0, 4], [18, 1]]
             lsp = [{{ load = 4, priority = 1 }}, {{ load = 2 }}, {{ load = 1.2 }}]"
        ));
        assert!(lab.lsps.values().all(|lsp| lsp.final_path == Working));
    }
}

fn they_agree_on_a_long_path() {
    let lab = assert_agreement("duration_s = 2.5\nworking = { rates = [[0, 20], [1, 11]], delay_ms = 60 }\nprotection.delay_ms = 60\n\
         lsp = [{ load = 3, priority = 2 }, { load = 3, priority = 1 }, { load = 3, priority = 1 }, { load = 3 }]");
    assert_eq!(lab.moves(), [("lsp4", Protection)]);
}

fn they_agree_on_a_fade_too_deep_for_one_frame() {
    assert_agreement(
        "duration_s = 4\nworking.rates = [[0, 20], [1, 0.1]]\nends.bfd_interval_ms = 100\n\
         balancer.policy = 'queue-threshold'\nlsp = [{ load = 3 }, { load = 2 }]",
    );
}

fn they_agree_on_jumbo_frames_and_say_why() {
    let lab = assert_agreement("duration_s = 2\nworking.rates = [[0, 140], [0.5, 7]]\n\
         lsp = [{ load = 3, frame_bytes = 9018 }, { load = 0.5, frame_bytes = 200, pinned = true }]");
    for summary in [&lab.summary, &simulate("scenario.toml")] {
        assert!(
            summary
                .notes
                .concat()
                .contains("use a BFD interval of 6 ms or more"),
            "{:?}",
            summary.notes
        );
    }
}

fn they_agree_on_a_silent_radio() {
    /// Markers are up to 5 ms apart here, and checks 3.3 ms.
    const APART_MS: f64 = 20.0;
    let lab = assert_agreement(&example("silent"));
    let away = [("broadband", Protection), ("business", Protection)];
    assert_eq!((&lab.moves()[..2], lab.switches.len()), (&away[..], 4));
    let model = simulate("scenario.toml");
    for (real, modelled) in lab.switches.iter().zip(&model.switches).take(away.len()) {
        assert!((real.took_ms - modelled.took_ms).abs() < APART_MS);
    }
}

fn they_agree_on_random_weather_or_say_why() {
    assert_delivery_agrees(0..2);
}

fn they_agree_on_much_random_weather_or_say_why() {
    assert_delivery_agrees(2..26);
}

/// Delivery is within half a point unless a note of the model allows more. At most half need that.
fn assert_delivery_agrees(seeds: std::ops::Range<u64>) {
    let (mut excused, mut apart) = (0, Vec::new());
    for seed in seeds.clone() {
        let text = any_scenario(seed);
        fs::write("scenario.toml", &text).unwrap();
        let (model, lab) = (simulate("scenario.toml"), run(&text));
        let points = (lab.delivered_percent - model.delivered_percent).abs();
        println!(
            "seed {seed}: {points:.2} points apart; notes: {:?}",
            model.notes
        );
        match (points > 0.5, doubt(&model).is_none_or(|most| points > most)) {
            (true, true) => apart.push((seed, points)),
            (true, false) => excused += 1,
            (false, _) => {}
        }
    }
    assert_eq!(apart, []);
    assert!(2 * excused <= seeds.count(), "{excused} were excused");
}

fn they_agree_on_the_ring() {
    let lab = assert_agreement(&example("ring"));
    let away = [("business", Protection), ("broadband", Protection)];
    assert_eq!((&lab.moves()[..2], lab.switches.len()), (&away[..], 4));
    assert!(lab.lsps.values().all(|lsp| lsp.final_path == Working));
    assert!(lab.lab().session_drops.iter().all(|drop| drop.gated));
    assert_eq!(
        (lab.air_drops, lab.lab().radios["north-ridge"].air_drops),
        (0, 0)
    );
}

/// The hop a-b fades, and only `back`, which crosses it backwards, no longer fits. Its way round
/// is a line that is too slow for it. Then a node dies, which sends `through` over the faded hop,
/// where its protection path crowds out `forth`. That takes the slow line the other way.
fn they_agree_on_a_mesh_with_every_kind_of_trouble() {
    let lab = assert_agreement(
        r#"duration_s = 4
        ends.bfd_interval_ms = 10
        node = [{ name = "St. Anne's <d>", outages = [[2, 9]] }]
        action = [{ at_s = 0.5, node = "a", run = "mwlb status" }]
        link = [
            { ends = ["a", "b"], rates = [[0, 14], [1, 5]], delay_ms = 1 },
            { ends = ["a", "c"], line_rate = 4 },
            { ends = ["c", "b"], rates = 14, feed = "eth-bn" },
            { ends = ["a", "St. Anne's <d>"] },
            { ends = ["St. Anne's <d>", "b"] },
        ]
        [[lsp]]
        name = "forth"
        load = 3
        working = ["a", "b"]
        protection = ["a", "c", "b"]
        [[lsp]]
        name = "back"
        load = 6
        working = ["b", "a"]
        protection = ["b", "c", "a"]
        [[lsp]]
        name = "through"
        load = 3
        reverse_load = 1
        working = ["a", "St. Anne's <d>", "b"]
        protection = ["a", "b"]"#,
    );
    assert_eq!(
        lab.moves(),
        ["back", "through", "forth"].map(|lsp| (lsp, Protection))
    );
    assert!(lab.flow("back").lost > 400 && lab.flow("through").lost < 20);
    let said = fs::read_to_string(lab.out.join("actions.txt")).unwrap();
    assert!(said.contains("forth") && said.contains("pw3"), "{said}");
}

/// The storm's onset in real time, with a tenth of its rates and checks as much slower. Some
/// clear weather comes first, in which the balancer learns the loads as it would have.
fn they_agree_on_an_excerpt_of_the_storm() {
    const CLEAR: Nanos = 5 * SECOND;
    const FROM: Nanos = 3165 * SECOND;
    const UNTIL: Nanos = 3320 * SECOND;
    const SCALE: u64 = 10;
    let storm = scenario::read(&shared("scenarios/storm.toml")).unwrap();
    let excerpt = |steps: &Steps| {
        let mbit = |time| steps.at(time) as f64 / 1e6 / SCALE as f64;
        let changes = steps.points().iter().map(|point| point.0);
        let times = changes.filter(|time| (FROM + 1..UNTIL).contains(time));
        let points = ([FROM].into_iter().chain(times))
            .map(|time| [seconds(time - FROM + CLEAR), mbit(time)]);
        let points: Vec<_> = [[0.0, mbit(0)]].into_iter().chain(points).collect();
        format!("{points:?}")
    };
    let mut text = format!("duration_s = {}\n", seconds(UNTIL - FROM + CLEAR));
    for side in Side::BOTH {
        let hop = storm.network.hops(storm.lsps[0].route(side)).next();
        let rates = excerpt(&hop.unwrap().rates[0]);
        text += &format!("[{side}]\nrates = {rates}\n");
    }
    let (wtr, interval) = (storm.ends.wtr(), storm.ends.bfd_interval() * SCALE);
    text += &format!("[ends]\nwtr_s = '{wtr}ns'\nbfd_interval_ms = '{interval}ns'\n");
    for lsp in &storm.lsps {
        text += &format!("[[lsp]]\nload = {}\n", excerpt(&lsp.loads[0]));
    }
    assert!(assert_agreement(&text).delivered_percent < 97.0);
}
