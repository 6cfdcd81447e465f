// SPDX-License-Identifier: GPL-2.0

//! The thrifty pace against the plain one, in which a balancer gets all that a kernel gives it.

use super::*;
use scenario::Side;

#[test]
fn skipping_ticks_changes_no_decision() {
    let text = "duration_s = 70\n\
        [working]\n\
        rates = [[0, 200], [3, 150], [9, 60], [17, 0], [22, 100], [41, 165], [55, 200]]\n\
        [protection]\nrates = [[0, 120]]\ncuts = [[12, 30]]\n\
        [ends]\nwtr_s = 4\n\
        [[lsp]]\nload = 70\n[[lsp]]\nload = [[0, 45], [48, 55]]\n\
        [[lsp]]\nload = 28\n[[lsp]]\nload = 9\n";
    let scenario = scenario::parse(text, "test.toml".as_ref()).unwrap();
    for rule in RULES.into_iter().chain([Rule::Coordinated(Policy::Rate)]) {
        let run = |pace| Run::new(&scenario, rule, pace, true).finish().0.summary;
        let (full, thrifty) = (run(Pace::Full), run(Pace::Thrifty));
        let apart = (full.delivered_percent - thrifty.delivered_percent).abs();
        assert!(apart < 0.05, "{rule}: {apart} points apart");
        for lsp in full.lsps.keys() {
            let (full, thrifty) = (full.switches_of(lsp), thrifty.switches_of(lsp));
            assert_eq!(full.len(), thrifty.len(), "{rule}: {full:?} {thrifty:?}");
            for (one, other) in full.iter().zip(thrifty) {
                // A gate that opens a moment later may miss one of the session's slow checks.
                let within = if one.to == Side::Working { 0.9 } else { 0.05 };
                assert!(
                    (one.at_s - other.at_s).abs() < within,
                    "{rule}: {one:?} {other:?}"
                );
            }
        }
    }
}

/// Two minutes of a quick storm on a ring of four radios, with services of three priorities that
/// send both ways. The wait-to-restore time is long enough for verifications.
fn storm_on_a_ring(seed: u64) -> Scenario {
    const SITES: usize = 4;
    const RATES: [u32; 6] = [0, 40, 70, 100, 130, 160];
    let (mut random, mut text) = (fastrand::Rng::with_seed(seed), String::new());
    text += "duration_s = 120\n[ends]\nwtr_s = 6\n";
    let site = |at: usize| format!("s{}", at % SITES);
    for at in 0..SITES {
        let (mut time, mut level, mut rates) = (0, RATES.len() - 1, Vec::new());
        while time < 120 {
            rates.push([time, RATES[level]]);
            time += random.u32(4..45);
            level = (level.saturating_add_signed(random.isize(-3..=2))).min(RATES.len() - 1);
        }
        let ends = [site(at), site(at + 1)];
        text += &format!("[[link]]\nends = {ends:?}\nrates = {rates:?}\n");
    }
    for _ in 0..8 {
        let from = random.usize(..SITES);
        let to = from + random.usize(1..=SITES / 2);
        let working = Vec::from_iter((from..=to).map(site));
        let protection = Vec::from_iter((to..=from + SITES).rev().map(site));
        let [load, later, reverse] = [(); 3].map(|()| random.u32(3..45));
        let (change, priority) = (random.u32(1..120), random.u8(..3));
        text += &format!(
            "[[lsp]]\nworking = {working:?}\nprotection = {protection:?}\npriority = {priority}\n\
             load = [[0, {load}], [{change}, {later}]]\nreverse_load = {reverse}\n"
        );
    }
    scenario::parse(&text, "ring.toml".as_ref()).unwrap()
}

/// Documentation/planning.md states these tolerances.
#[test]
fn skipping_ticks_keeps_the_delivery_of_a_ring_in_a_storm() {
    const STORMS: u64 = 6;
    let mut all = Vec::new();
    for rule in RULES {
        let apart = |seed| {
            let scenario = storm_on_a_ring(seed);
            let run = |pace| Run::new(&scenario, rule, pace, false).finish().1;
            let (full, thrifty) = (run(Pace::Full), run(Pace::Thrifty));
            thrifty.delivered_percent - full.delivered_percent
        };
        let points = Vec::from_iter((0..STORMS).map(apart));
        println!("{rule}: {points:.3?}");
        all.extend(points.into_iter().map(f64::abs));
    }
    all.sort_by(f64::total_cmp);
    let mean = all.iter().sum::<f64>() / all.len() as f64;
    let [most, worst] = [all.len() * 3 / 4, all.len() - 1].map(|at| all[at]);
    assert!(most < 0.01 && mean < 0.1 && worst < 2.5, "{all:.3?}");
}

/// The moments at which anything is worked out, in a run of so many days with a radio at `rate`.
fn moments(rule: Rule, days: u32, rate: u32) -> usize {
    let text = format!(
        "duration_s = '{}h'\n[working]\nrates = [[0, 200], [1, {rate}]]\n\
         [[lsp]]\nload = 70\n[[lsp]]\nload = 45\n[[lsp]]\nload = 28\n",
        24 * days
    );
    let scenario = scenario::parse(&text, "steady.toml".as_ref()).unwrap();
    Run::new(&scenario, rule, Pace::Thrifty, false).play()
}

#[test]
fn a_day_of_steady_fade_costs_about_as_little_as_a_clear_one() {
    for rule in RULES {
        let a_day = |rate| (moments(rule, 11, rate) - moments(rule, 1, rate)) / 10;
        let (clear, faded) = (a_day(200), a_day(125));
        assert!(clear < 10 && faded < 20, "{rule}: {clear} and {faded}");
    }
}
