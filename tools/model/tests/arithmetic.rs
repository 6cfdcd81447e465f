// SPDX-License-Identifier: GPL-2.0

//! The model against figures that can be worked out by hand.
//!
//! A frame of 1400 bytes costs 1450 on the air, an LSP's checks 0.23 Mbit/s, and the shaper keeps
//! 0.5% under the radio's rate.

use scenario::results::Summary;
use scenario::Scenario;
use scenario::Side::{self, Protection, Working};

const PAIR: &str = "[[lsp]]\nload = 50\n[[lsp]]\nload = 30\n";

fn parse(text: &str) -> Scenario {
    scenario::parse(text, "test.toml".as_ref()).unwrap()
}

/// Runs `text`, which begins within `[working]`.
fn run(duration_s: u32, text: &str) -> Summary {
    let scenario = parse(&format!("duration_s = {duration_s}\n[working]\n{text}"));
    model::compare(&scenario).unwrap().summary
}

fn moves(summary: &Summary) -> Vec<(&str, Side)> {
    let switches = summary.switches.iter();
    switches
        .map(|switch| (&*switch.lsp, switch.to.side()))
        .collect()
}

fn delivered(summary: &Summary, policy: &str) -> f64 {
    let row = summary.policies.iter().find(|row| row.policy == policy);
    row.unwrap().delivered_percent
}

#[track_caller]
fn assert_near(found: f64, expected: f64, within: f64) {
    assert!(
        (found - expected).abs() <= within,
        "{found}, not {expected}"
    );
}

#[test]
fn in_clear_weather_every_frame_arrives() {
    let summary = run(100, &format!("rates = 140\ndelay_ms = 2\n{PAIR}"));
    let flow = &summary.lsps["lsp1"].forward;
    assert_eq!((flow.sent, flow.lost, flow.max_delay_ms), (446_429, 0, 2.0));
    assert!(summary.model && summary.switches.is_empty() && summary.notes.is_empty());
    assert_eq!(summary.best_delivered_percent, Some(100.0));
    assert!(summary
        .policies
        .iter()
        .all(|row| row.delivered_percent == 100.0));
}

#[test]
fn an_overloaded_link_delivers_its_rate() {
    let with = |policy| {
        format!("rates = [[0, 140], [0.001, 40]]\n[balancer]\npolicy = '{policy}'\n{PAIR}")
    };
    let share = |mbit: f64| 100.0 * (mbit - 0.46) * 1400.0 / 1450.0 / 80.0;
    let shaped = run(1000, &with("shape-only"));
    assert_near(shaped.delivered_percent, share(39.8), 0.02);
    assert_near(shaped.lsps["lsp1"].forward.max_delay_ms, 100.0, 2.0);
    assert_eq!(shaped.air_drops, 0);

    let off = run(1000, &with("off"));
    assert_near(off.delivered_percent, share(40.0), 0.02);
    assert_near(off.lsps["lsp1"].forward.max_delay_ms, 20.0, 0.1);
    let lost: u64 = off.flows().map(|flow| flow.lost).sum();
    assert!(off.air_drops.abs_diff(lost) <= 1);
}

#[test]
fn a_gate_takes_a_detection_time_and_ais_only_the_way_round() {
    for (signal, took_ms) in [("gate", 11.5), ("ais", 3.0)] {
        let text = format!(
            "rates = [[0, 140], [2, 40], [4, 140]]\ndelay_ms = 1\n[protection]\ndelay_ms = 2\n\
             [balancer]\nsignal = '{signal}'\n[ends]\nwtr_s = 3\n{PAIR}"
        );
        let summary = run(10, &text);
        assert_eq!(moves(&summary), [("lsp1", Protection), ("lsp1", Working)]);
        assert_near(summary.switches[0].took_ms, took_ms, 0.1);
        // The hold-up time, up to a second for the session, and wait-to-restore.
        assert_near(summary.switches[1].at_s, 8.5, 0.5);
        assert_eq!(summary.lsps["lsp2"].forward.lost, 0);
    }
}

#[test]
fn a_cut_loses_what_is_sent_until_it_is_noticed() {
    let with = |ends| {
        run(
            5,
            &format!("rates = 140\ncuts = [[1, 2]]\n[ends]\nwtr_s = 1\n{ends}\n{PAIR}"),
        )
    };
    // lsp1 sends 4.46 frames in a millisecond, and the ends notice in 8.5 ms.
    for (ends, lost, switches) in [
        ("", 38, 4),
        ("mode = '1+1'", 38, 4),
        ("mode = 'packet-1+1'", 0, 4),
        ("hold_off_ms = 100", 485, 4),
        ("revertive = false", 38, 2),
    ] {
        let summary = with(ends);
        let found = (summary.lsps["lsp1"].forward.lost, summary.switches.len());
        assert_eq!(found, (lost, switches), "{ends}");
    }
}

#[test]
fn a_hitless_switch_loses_nothing() {
    let with =
        |hitless| format!("rates = [[0, 140], [1, 70]]\n[ends]\nhitless = {hitless}\n{PAIR}");
    assert_eq!(run(2, &with(true)).delivered_percent, 100.0);
    assert!(run(2, &with(false)).lsps["lsp2"].forward.lost > 0);
}

#[test]
fn a_failed_protection_path_sends_the_traffic_back() {
    let text = format!("rates = [[0, 140], [1, 70]]\n[protection]\ncuts = [[5, 100]]\n{PAIR}");
    let summary = run(30, &text);
    assert_eq!(moves(&summary), [("lsp2", Protection), ("lsp2", Working)]);
    assert_near(summary.switches[1].at_s, 5.01, 0.01);
}

#[test]
fn a_late_report_moves_the_same_lsp_later() {
    for feed in ["epi", "eth-bn"] {
        let text = format!(
            "rates = [[0, 140], [20, 40]]\nreport_delay_ms = 1000\nfeed = '{feed}'\n{PAIR}"
        );
        let summary = run(40, &text);
        assert_eq!(moves(&summary), [("lsp1", Protection)]);
        assert_near(summary.switches[0].took_ms, 1008.5, 0.1);
        assert!(summary.air_drops > 3000);
    }
}

#[test]
fn a_poll_or_a_minute_of_delay_moves_it_later_still_and_silence_never() {
    for (keys, took_ms) in [
        ("feed = 'snmp'", Some(508.5)),
        ("feed = 'snmp'\nreport_period_ms = 3000", Some(2508.5)),
        ("feed = 'snmp'\nreport_delay_ms = 700", Some(1508.5)),
        ("feed = 'eth-bn'\nreport_delay_ms = 60000", Some(60_008.5)),
        ("feed = 'silent'", None),
    ] {
        let summary = run(
            300,
            &format!("rates = [[0, 140], [20, 40]]\n{keys}\n{PAIR}"),
        );
        let took = summary.switches.iter().map(|switch| switch.took_ms);
        let took: Vec<_> = took.map(|ms| (ms * 10.0).round() / 10.0).collect();
        assert_eq!(took, Vec::from_iter(took_ms), "{keys}");
    }
}

#[test]
fn a_polled_rise_counts_at_the_third_poll() {
    let with = |clears_s| {
        let rates = format!("rates = [[0, 140], [2, 40], [{clears_s}, 140], [9, 40], [20, 140]]");
        let rest = "feed = 'snmp'\n[balancer]\nhold_up_ms = 0\n[ends]\nwtr_s = 0";
        run(30, &format!("{rates}\n{rest}\n{PAIR}")).switches
    };
    let (two_polls, four_polls) = (with(7), with(5));
    assert_eq!((two_polls.len(), four_polls.len()), (2, 4));
    // The session then needs up to a second.
    assert_near(two_polls[1].took_ms, 3000.0, 500.0);
}

#[test]
fn unmanaged_and_unprotected_lsps_stay() {
    for key in ["managed", "protected"] {
        let summary = run(
            30,
            &format!("rates = [[0, 140], [1, 70]]\n{PAIR}{key} = false"),
        );
        assert_eq!(moves(&summary), [("lsp1", Protection)], "{key}");
    }
}

#[test]
fn a_second_hop_and_the_far_end_have_balancers_of_their_own() {
    let second = format!("rates = 140\n[[working.hop]]\nrates = [[0, 140], [1, 70]]\n{PAIR}");
    assert_eq!(moves(&run(30, &second)), [("lsp2", Protection)]);
    let lsps = PAIR.replace("load", "load = 1\nreverse_load");
    let summary = run(30, &format!("rates = [[0, 140], [1, 40]]\n{lsps}"));
    assert_eq!(moves(&summary), [("lsp1", Protection)]);
    assert_eq!(summary.lsps["lsp2"].reverse.as_ref().unwrap().sent, 80_357);
}

#[test]
fn the_best_placement_moves_whole_lsps() {
    let best =
        |paths: &str, lsps: &str| run(10, &format!("{paths}\n{lsps}")).best_delivered_percent;
    let paths = "rates = 45\n[protection]\nrates = 45";
    let expected = 100.0 * (30.0 + (45.0 - 0.23) * 1400.0 / 1450.0) / 80.0;
    assert_near(best(paths, PAIR).unwrap(), expected, 0.01);
    assert_eq!(
        best("rates = 32\n[protection]\nrates = 53", PAIR),
        Some(100.0)
    );

    let many = run(
        10,
        &format!("{paths}\n{}", "[[lsp]]\nload = 5\n".repeat(20)),
    );
    assert_near(
        many.best_delivered_percent.unwrap(),
        90.0 * 1400.0 / 1450.0,
        0.01,
    );
    assert!(many.notes[0].contains("upper bound"));
}

#[test]
fn with_a_long_wait_to_restore_moving_can_be_worse_than_staying() {
    let text = include_str!("../../../scenarios/long-wait.toml");
    let with = |wtr_s| {
        let scenario = parse(&text.replace("wtr_s = 300", &format!("wtr_s = {wtr_s}")));
        model::compare(&scenario).unwrap().summary
    };
    let (short, long) = (with(10), with(300));
    assert!(delivered(&short, "rate") > delivered(&short, "shape-only"));
    assert!(delivered(&long, "rate") < delivered(&long, "shape-only") - 15.0);
}

#[test]
fn tcp_is_refused_and_what_is_left_out_is_noted() {
    let tcp = parse("duration_s = 1\n[working]\nrates = 9\n[[lsp]]\ntraffic = 'tcp'");
    assert_eq!(
        model::compare(&tcp).err(),
        Some(model::GreedyLsp("lsp1".into()))
    );
    for (text, word) in [
        (format!("rates = 140\n{PAIR}traffic = 'bursty'"), "Bursty"),
        (
            format!("rates = 140\noam_priority = false\n{PAIR}"),
            "oam_priority",
        ),
        (
            format!("rates = [[0, 70], [1, 140]]\n{PAIR}"),
            "nominal_rate",
        ),
        (
            format!("rates = 140\n{PAIR}[[action]]\nat_s = 1\nnode = 'a'\nrun = ''"),
            "actions",
        ),
    ] {
        assert!(run(2, &text).notes[0].contains(word), "{word}");
    }
}

#[test]
fn a_long_frame_is_in_the_doubt_of_a_short_run() {
    let lsps = "[[lsp]]\nload = 3\nframe_bytes = 9018\n[[lsp]]\nload = 0.5\nframe_bytes = 200";
    let notes = run(2, &format!("rates = [[0, 140], [0.5, 7]]\n{lsps}")).notes;
    // Four short frames and a long one, of 708 in all, can wait for the 10.4 ms that one takes.
    assert!(notes.concat().contains("differ by 0.7 points"), "{notes:?}");
}

#[test]
fn the_doubt_of_departures_in_a_row_adds_up() {
    let with = |policy| {
        let text = format!(
            "rates = [[0, 20], [1, 0.1]]\n[ends]\nbfd_interval_ms = 100\n\
             [balancer]\npolicy = '{policy}'\n[[lsp]]\nload = 3\n[[lsp]]\nload = 2"
        );
        run(4, &text).notes.concat()
    };
    // A check is up to 100 ms old, and waits up to 116 ms for a frame. That is 5.4% of the run.
    assert!(with("rate").contains("differ by 5.4 points"));
    // Here three fifths of the traffic leave after the rest, and so have that leeway twice.
    assert!(with("queue-threshold").contains("differ by 8.6 points"));
}
