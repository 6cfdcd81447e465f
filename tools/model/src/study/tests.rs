// SPDX-License-Identifier: GPL-2.0

//! The paces against each other. At the full one a balancer gets all that a kernel gives it.

use super::*;
use scenario::results::Summary;
use scenario::Side;

/// Checks that each LSP switches alike at both `paces`, and returns the outcome of the second.
#[track_caller]
fn same_switches(text: &str, rule: Rule, paces: [Pace; 2]) -> Summary {
    let scenario = scenario::parse(text, "test.toml".as_ref()).unwrap();
    let [plain, quick] = paces.map(|pace| Run::new(&scenario, rule, pace, true).finish().0.summary);
    let apart = (plain.delivered_percent - quick.delivered_percent).abs();
    assert!(apart < 0.05, "{rule}: {apart} points apart");
    for lsp in plain.lsps.keys() {
        let (plain, quick) = (plain.switches_of(lsp), quick.switches_of(lsp));
        assert_eq!(plain.len(), quick.len(), "{rule}: {plain:?} {quick:?}");
        for (one, other) in plain.iter().zip(quick) {
            // A gate that opens a moment later may miss one of the session's slow checks.
            let within = if one.to == Side::Working { 0.9 } else { 0.05 };
            let apart = (one.at_s - other.at_s).abs();
            assert!(apart < within, "{rule}: {one:?} {other:?}");
        }
    }
    quick
}

#[test]
fn skipping_ticks_changes_no_decision() {
    let text = "duration_s = 70\n\
        [working]\n\
        rates = [[0, 200], [3, 150], [9, 60], [17, 0], [22, 100], [41, 165], [55, 200]]\n\
        [protection]\nrates = [[0, 120]]\ncuts = [[12, 30]]\n\
        [ends]\nwtr_s = 4\n\
        [[lsp]]\nload = 70\n[[lsp]]\nload = [[0, 45], [48, 55]]\n\
        [[lsp]]\nload = 28\n[[lsp]]\nload = 9\n";
    for rule in RULES.into_iter().chain([Rule::Coordinated(Policy::Rate)]) {
        for pace in [Pace::EveryBeat, Pace::Thrifty] {
            same_switches(text, rule, [Pace::Full, pace]);
        }
    }
}

#[test]
fn skipping_a_lull_changes_no_decision() {
    let text = "duration_s = '3h'\n\
        [working]\nrates = [[0, 200], [1, 125], ['100min', 60], ['160min', 200]]\n\
        [[lsp]]\nload = 70\n[[lsp]]\nload = 45\n[[lsp]]\nload = 28\n";
    for rule in RULES {
        same_switches(text, rule, [Pace::EveryBeat, Pace::Thrifty]);
    }
}

#[test]
fn skipping_ticks_does_not_make_a_creeping_queue_shed_sooner() {
    // The queue gains a frame in about three ticks, and is full after 12 s.
    let text = "duration_s = 30\nworking.rates = [[0, 200], [1, 148]]\n\
        [[lsp]]\nload = 100\n[[lsp]]\nload = 43\n";
    let rule = Rule::Policy(Policy::QueueGrowth);
    let switches = same_switches(text, rule, [Pace::EveryBeat, Pace::Thrifty]).switches;
    assert!(switches[0].at_s > 5.0, "{switches:?}");
}

/// The first hop sheds `through`, and verifies it. For 15 s after each verification the second hop
/// keeps room for it, so how soon that sheds the other LSP depends on when it fades.
#[test]
fn skipping_verifications_at_other_hops_changes_no_decision() {
    let shed_after = |fade_s: u32| {
        let text = format!(
            "duration_s = 200\n\
             [[link]]\nends = ['a', 'b']\nrates = [[0, 100], [1, 20]]\n\
             [[link]]\nends = ['b', 'c']\nrates = [[0, 100], [{fade_s}, 60]]\n\
             [[link]]\nends = ['a', 'd']\n[[link]]\nends = ['b', 'd']\n\
             [[link]]\nends = ['d', 'c']\n\
             [[lsp]]\nname = 'through'\nload = 40\npriority = 1\n\
             working = ['a', 'b', 'c']\nprotection = ['a', 'd', 'c']\n\
             [[lsp]]\nload = 40\nworking = ['b', 'c']\nprotection = ['b', 'd', 'c']\n"
        );
        let paces = [Pace::EveryBeat, Pace::Thrifty];
        let summary = same_switches(&text, Rule::Policy(Policy::Rate), paces);
        summary.switches[1].at_s - f64::from(fade_s)
    };
    let delays = Vec::from_iter((130..160).step_by(5).map(shed_after));
    let at_once = delays.iter().filter(|&&delay| delay < 0.1).count();
    assert!(0 < at_once && at_once < delays.len(), "{delays:?}");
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
            run(Pace::Thrifty).delivered_percent - run(Pace::EveryBeat).delivered_percent
        };
        let points = Vec::from_iter((0..STORMS).map(apart));
        println!("{rule}: {points:.3?}");
        all.extend(points.into_iter().map(f64::abs));
    }
    all.sort_by(f64::total_cmp);
    let mean = all.iter().sum::<f64>() / all.len() as f64;
    let [most, worst] = [all.len() * 3 / 4, all.len() - 1].map(|at| all[at]);
    println!("three quarters {most:.4}, mean {mean:.4}, worst {worst:.4}");
    assert!(most < 0.01 && mean < 0.05 && worst < 1.0, "{all:.3?}");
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
