// SPDX-License-Identifier: GPL-2.0

//! The policies in made-up storms, so that none is tuned to one trace.

use std::collections::BTreeMap;

use fastrand::Rng;
use scenario::results::Summary;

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
fn storm(seed: u64) -> Summary {
    let mut random = Rng::with_seed(seed);
    let [working, protection] = [(); 2].map(|()| weather(&mut random, 1800, 60));
    let mut text = format!("duration_s = 1800\n[working]\n{working}[protection]\n{protection}");
    text += "[ends]\nwtr_s = 5\n";
    let shares: Vec<u32> = (0..random.u32(4..=10))
        .map(|_| random.u32(5..100))
        .collect();
    let scale = f64::from(random.u32(200..320)) / f64::from(shares.iter().sum::<u32>());
    for share in shares {
        text += &format!("[[lsp]]\nload = {:.1}\n", f64::from(share) * scale);
    }
    let scenario = scenario::parse(&text, "storm.toml".as_ref()).unwrap();
    model::compare(&scenario).unwrap().summary
}

#[test]
fn rate_comes_close_to_the_best_placement_and_nothing_beats_that() {
    let storms: Vec<Summary> = (0..12).map(storm).collect();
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
