// SPDX-License-Identifier: GPL-2.0

//! The policies in made-up storms, so that none is tuned to one trace.

use std::collections::BTreeMap;

use fastrand::Rng;
use scenario::results::Summary;
use scenario::Scenario;

const RATES: [u32; 7] = [0, 70, 150, 200, 250, 300, 350];

/// A radio that wanders among its modulations for `seconds`, about once in each `step`.
fn weather(random: &mut Rng, seconds: u32, step: u32) -> String {
    let (mut time, mut level) = (0, RATES.len() - 1);
    let mut points = Vec::new();
    while time < seconds {
        points.push(format!("[{time}, {}]", RATES[level]));
        time += random.u32(step.div_ceil(2)..=step * 3 / 2);
        level = (level.saturating_add_signed(random.isize(-2..=2))).min(RATES.len() - 1);
    }
    format!("rates = [{}]\n", points.join(", "))
}

/// Half an hour in which both paths fade, with 4 to 10 LSPs that fill most of one.
fn storm(seed: u64) -> String {
    let mut random = Rng::with_seed(seed);
    let [working, protection] = [(); 2].map(|()| weather(&mut random, 1800, 60));
    let mut text = format!("duration_s = 1800\n[working]\n{working}[protection]\n{protection}");
    let shares: Vec<u32> = (0..random.u32(4..=10))
        .map(|_| random.u32(5..100))
        .collect();
    let scale = f64::from(random.u32(200..320)) / f64::from(shares.iter().sum::<u32>());
    for share in shares {
        text += &format!("[[lsp]]\nload = {:.1}\n", f64::from(share) * scale);
    }
    text
}

fn parse(text: &str) -> Scenario {
    scenario::parse(text, "storm.toml".as_ref()).unwrap()
}

/// The ends wait five minutes, or never revert. `MWLB_STORMS` gives the number of storms.
#[test]
fn coordination_is_never_worse_than_staying() {
    let seeds = 0..std::env::var("MWLB_STORMS").map_or(24, |count| count.parse().unwrap());
    let gain = |seed: u64| {
        let ends = ["wtr_s = 300", "revertive = false"][seed as usize % 2];
        let [together, staying] = ["coordinate = true", "policy = 'shape-only'"].map(|key| {
            let text = format!("{}[ends]\n{ends}\n[balancer]\n{key}", storm(seed));
            model::run(&parse(&text)).unwrap().summary.delivered_percent
        });
        (together - staying, seed)
    };
    let mut gains: Vec<_> = seeds.map(gain).collect();
    gains.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (least, median) = (&gains[..3], gains[gains.len() / 2].0);
    println!("the least gains, with their seeds: {least:.3?}; the median: {median:.2}");
    assert!(least[0].0 >= -0.1 && median > 2.0);
}

#[test]
fn rate_comes_close_to_the_best_placement_and_nothing_beats_that() {
    let compare = |seed| {
        let scenario = parse(&(storm(seed) + "[ends]\nwtr_s = 5"));
        model::compare(&scenario).unwrap().summary
    };
    let storms: Vec<Summary> = (0..12).map(compare).collect();
    let mut shares = vec![0.0; storms[0].policies.len()];
    for storm in &storms {
        let best = storm.best_delivered_percent.unwrap();
        for (share, row) in shares.iter_mut().zip(&storm.policies) {
            // A queue carries 100 ms of traffic over each fade, which a placement does not.
            assert!(row.delivered_percent <= best + 0.02, "{row:?} beats {best}");
            *share += row.delivered_percent / best / storms.len() as f64;
        }
    }
    let names = storms[0].policies.iter().map(|row| &*row.policy);
    let shares: BTreeMap<&str, f64> = names.zip(shares).collect();
    println!("mean shares of the best: {shares:#.4?}");
    assert!(shares["rate"] > 0.98);
    for other in ["queue-growth", "all-or-nothing", "shape-only", "off"] {
        assert!(shares["rate"] > shares[other] + 0.02, "{other}");
    }
}

/// Ten minutes on a ring of five radios, with services of three priorities that send both ways.
fn storm_on_a_ring(seed: u64) -> String {
    const SITES: usize = 5;
    let mut random = Rng::with_seed(seed);
    let mut text = "duration_s = 600\n".to_owned();
    for site in 0..SITES {
        let ends = [site, (site + 1) % SITES].map(|site| site.to_string());
        text += &format!(
            "[[link]]\nends = {ends:?}\n{}",
            weather(&mut random, 500, 100)
        );
    }
    for _ in 0..random.u32(4..=14) {
        let (from, hops) = (random.usize(..SITES), random.usize(1..=2));
        let route = |step: usize, hops: usize| -> Vec<String> {
            (0..=hops)
                .map(|hop| ((from + hop * step) % SITES).to_string())
                .collect()
        };
        text += &format!(
            "[[lsp]]\nworking = {:?}\nprotection = {:?}\nload = {}\nreverse_load = {}\npriority = {}\n",
            route(1, hops),
            route(SITES - 1, SITES - hops),
            random.u32(5..90),
            random.u32(1..60),
            random.u32(..3),
        );
    }
    text
}

/// The last change of the weather is before 500 s. A gate that is damped opens within a minute.
#[test]
fn a_coordinated_ring_comes_to_rest_and_gains() {
    let mut gained = 0.0;
    for seed in 0..6 {
        let [together, staying] = ["coordinate = true", "policy = 'shape-only'"].map(|key| {
            let text = format!("{}[balancer]\n{key}", storm_on_a_ring(seed));
            model::run(&parse(&text)).unwrap().summary
        });
        let gain = together.delivered_percent - staying.delivered_percent;
        let late = together
            .switches
            .iter()
            .filter(|it| it.at_s > 560.0)
            .count();
        println!(
            "{seed}: {gain:.2} points, {} switches, {late} late",
            together.switches.len()
        );
        assert_eq!(late, 0, "seed {seed}");
        gained += gain;
    }
    assert!(gained > 1.0);
}
