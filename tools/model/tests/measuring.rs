// SPDX-License-Identifier: GPL-2.0

//! Measured hops, and links with random loss and jitter.

use scenario::results::Summary;
use scenario::Side::{self, Protection, Working};

/// Runs two LSPs that need 52.0 and 31.3 Mbit/s over a measured hop with these further `keys`.
fn run(duration_s: u32, keys: &str) -> Summary {
    let text = format!(
        "duration_s = {duration_s}\nbalancer.measure = true\nends.wtr_s = 1\n\
         lsp = [{{ load = 50, priority = 1 }}, {{ load = 30 }}]\n[working]\n{keys}"
    );
    let scenario = scenario::parse(&text, "test.toml".as_ref()).unwrap();
    model::run(&scenario).unwrap().summary
}

fn moves(summary: &Summary) -> Vec<(&str, Side)> {
    let switches = summary.switches.iter();
    switches
        .map(|switch| (&*switch.lsp, switch.to.side()))
        .collect()
}

const THERE_AND_BACK: [(&str, Side); 2] = [("lsp2", Protection), ("lsp2", Working)];

#[test]
fn a_fall_and_a_rise_are_found_whatever_the_radio_says() {
    for radio in [
        "feed = 'silent'",
        "feed = 'snmp'",
        "feed = 'eth-bn'\nreport_delay_ms = 10000",
        "report_delay_ms = 60000",
        "report_scale_percent = 150",
    ] {
        let summary = run(
            200,
            &format!("rates = [[0, 140], [2, 60], [6, 140]]\n{radio}"),
        );
        assert_eq!(moves(&summary), THERE_AND_BACK, "{radio}");
        let [away, back] = [0, 1].map(|at| summary.switches[at].took_ms);
        assert!((12.0..40.0).contains(&away), "{radio}: {away}");
        // Probing, the hold-up time, the session and wait-to-restore.
        assert!(back < 5000.0, "{radio}: {back}");
    }
}

#[test]
fn a_longer_hop_takes_a_round_trip_longer_to_measure() {
    let took = |delay| {
        let keys = format!("rates = [[0, 140], [2, 60]]\nfeed = 'silent'\ndelay_ms = {delay}");
        run(3, &keys).switches[0].took_ms
    };
    // The last check then takes the delay once more.
    assert!((took(5) - took(0) - 15.0).abs() < 0.1);
}

#[test]
fn a_fall_is_found_only_once_it_overloads_the_radio() {
    let summary = run(60, "rates = [[0, 140], [2, 84.5]]\nfeed = 'silent'");
    assert_eq!(
        (moves(&summary), summary.delivered_percent),
        (vec![], 100.0)
    );

    // The frames of measurement are what no longer fits.
    let summary = run(60, "rates = [[0, 140], [2, 83.4]]\nfeed = 'silent'");
    assert_eq!(moves(&summary), [("lsp2", Protection)]);
    assert_eq!(summary.air_drops, 0);
}

#[test]
fn probes_find_a_further_fall_that_overloads_nothing() {
    let rates = "rates = [[0, 140], [2, 80], [4, 53]]";
    let summary = run(10, &format!("{rates}\nfeed = 'silent'"));
    // The first LSP still fits the radio, but no longer leaves the headroom.
    assert_eq!(moves(&summary)[1], ("lsp1", Protection));
    assert!((500.0..1500.0).contains(&summary.switches[1].took_ms));
}

#[test]
fn a_cut_is_no_fade() {
    for keys in [
        "rates = 140\ncuts = [[2, 5]]",
        "rates = [[0, 140], [2, 0], [5, 140]]",
    ] {
        let summary = run(20, &format!("{keys}\nfeed = 'silent'"));
        assert_eq!(summary.switches.len(), 4, "{keys}");
        // No hold-up time delays the return.
        assert!(summary.switches[3].took_ms < 2000.0, "{keys}");
    }
}

#[test]
fn without_the_far_end_nothing_is_measured() {
    let fade = "rates = [[0, 140], [2, 60]]\nfeed = 'silent'";
    let summary = run(10, &format!("{fade}\nfar_radio = false"));
    assert_eq!(moves(&summary), []);
    assert!(summary.air_drops > 10_000);

    // A far end that is lost takes the measured rate with it, so the fall is found afresh.
    let [short, long] = [4.5, 6.0].map(|end| run(12, &format!("{fade}\ncuts = [[4, {end}]]")));
    let sheds = |summary: &Summary| summary.switches_of("lsp2").len();
    assert_eq!((sheds(&short), sheds(&long)), (1, 3));
}

#[test]
fn random_loss_takes_its_share_and_moves_nothing() {
    let summary = run(
        100,
        "rates = 140\nloss_percent = 0.1\ndelay_ms = 2\njitter_ms = 1",
    );
    assert!((summary.delivered_percent - 99.9).abs() < 0.001);
    assert_eq!(summary.lsps["lsp1"].forward.max_delay_ms, 3.0);
    assert_eq!((moves(&summary), summary.air_drops), (vec![], 0));
    assert!(summary.notes[0].contains("Random loss"));
}
