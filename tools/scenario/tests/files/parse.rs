// SPDX-License-Identifier: GPL-2.0

//! What each key means, and what is said of a file that is wrong.

use std::fs;
use std::path::Path;

use proto::balance::knobs::Knob;
use proto::balance::uapi::{Policy, Signal};
use proto::endpoint::config::Mode;
use proto::time::{MICROSECOND, MILLISECOND, SECOND};
use scenario::{Feed, Side, Traffic};
use text::units::MBIT;

use crate::refusal::{parse, refuses_in};

const LEAST: &str = "duration_s = 10\n[working]\nrates = [[0, 140], [2, 70]]\n[[lsp]]\nload = 50\n";

#[test]
fn three_things_are_required_and_the_rest_has_defaults() {
    let scenario = parse(LEAST).unwrap();
    let (network, lsp, ends) = (&scenario.network, &scenario.lsps[0], &scenario.ends);
    let hop = network.hops(lsp.route(Side::Working)).next().unwrap();
    assert_eq!((scenario.duration, hop.nominal), (10 * SECOND, 140 * MBIT));
    assert_eq!(hop.rates[0].at(2 * SECOND), 70 * MBIT);
    assert_eq!((hop.feed, hop.buffer), (Feed::Epi, 20 * MILLISECOND));
    assert!(hop.oam_priority && !hop.far_radio);
    assert_eq!(network.hops(lsp.route(Side::Protection)).count(), 0);
    assert_eq!((&*lsp.name, lsp.frame_bytes), ("lsp1", 1400));
    assert_eq!((lsp.traffic, lsp.priority), (Traffic::Paced, 0));
    assert_eq!((ends.wtr(), ends.mode), (300 * SECOND, Mode::OneToOne));
    let balancer = scenario.balancer();
    assert_eq!(balancer.policy(), Policy::Rate);
    assert_eq!(balancer.signal(), Signal::Gate);
    assert_eq!(scenario.events(), [0, 2 * SECOND]);
}

#[test]
fn values_take_units_and_the_balancer_follows_the_ends() {
    let scenario = parse(
        r#"duration_s = "2min"
        [working]
        rates = [[0, "1.5 Gbit/s"], ["1min", "700Mbit"], [120, 1]]
        cuts = [[3, 5], [1, 2], [4, 6]]
        reverse_cuts = [[2, 2.5]]
        [[working.hop]]
        rates = 300
        feed = "ETH-BN"
        [balancer]
        policy = "queue-threshold"
        threshold_us = "2.5ms"
        middle_tc = "5-7"
        [ends]
        wtr_s = 1.5
        hold_off_ms = 50
        bfd_interval_ms = 3.3
        [[lsp]]
        load = [[1, 0.5]]
        reverse_load = "64kbit""#,
    )
    .unwrap();
    let (network, lsp) = (&scenario.network, &scenario.lsps[0]);
    let hops: Vec<_> = network.hops(lsp.route(Side::Working)).collect();
    let cuts = |direction| network.cuts(&Vec::from_iter(lsp.legs(Side::Working, direction)));
    let rates = [(0, 1500 * MBIT), (60 * SECOND, 700 * MBIT)];
    assert_eq!(hops[0].rates[0].points(), rates);
    assert_eq!(hops[1].feed, Feed::EthBn);
    let later = (3 * SECOND, 6 * SECOND);
    assert_eq!(cuts(0), [(SECOND, 2 * SECOND), later]);
    assert_eq!(cuts(1), [(SECOND, 2500 * MILLISECOND), later]);
    assert_eq!(lsp.loads[0].points(), [(0, 0), (SECOND, MBIT / 2)]);
    assert_eq!((lsp.loads[1].peak(), hops[0].far_radio), (64_000, true));
    assert_eq!(scenario.ends.bfd_interval(), 3300 * MICROSECOND);
    let knobs = [
        Knob::ThresholdUs,
        Knob::MiddleTc,
        Knob::WtrS,
        Knob::HoldOffMs,
    ];
    let values = knobs.map(|knob| scenario.balancer().get(knob));
    assert_eq!(values, [2500, 0b1110_0000, 2, 50]);
}

#[track_caller]
fn refuses(cases: &[(&str, &str, &str)]) {
    refuses_in(LEAST, cases);
}

#[test]
fn an_unknown_key_is_named_with_its_line_and_its_near_miss() {
    #[rustfmt::skip]
    refuses(&[
        ("duration_s", "duration", "s.toml:1: duration: unknown key; did you mean \"duration_s\"?"),
        ("[working]", "[Working]", "s.toml:2: Working: unknown key; did you mean \"working\"?"),
        ("rates", "rate", "s.toml:3: working.rate: unknown key; did you mean \"rates\"?"),
        ("load", "laod", "s.toml:5: lsp.laod: unknown key; did you mean \"load\"?"),
        ("50", "50\ncolour = 1", "s.toml:6: lsp.colour: unknown key; expected one of name, load,"),
        ("50", "50\n[ends]\nwtr = 1", "s.toml:7: ends.wtr: unknown key; did you mean \"wtr_s\"?"),
        ("50", "50\n[balancer]\npolcy = 1", "s.toml:7: balancer.polcy: unknown key; did you mean \"policy\"?"),
        ("50", "50\n[protection]\ndelay = 1", "s.toml:7: protection.delay: unknown key; did you mean \"delay_ms\"?"),
        ("50", "50\n[[working.hop]]\ncuts = []", "s.toml:7: working.hop.cuts: unknown key"),
        ("50", "50\n[[action]]\nats = 1", "s.toml:7: action.ats: unknown key; did you mean \"at_s\"?"),
    ]);
}

#[test]
fn a_wrong_value_is_named_with_what_was_expected() {
    #[rustfmt::skip]
    refuses(&[
        ("duration_s = 10", "", "s.toml: duration_s: this key is required"),
        ("10", "0", "s.toml:1: duration_s: expected a time from 1ms to"),
        ("10", "nan", "s.toml:1: duration_s: expected a time"),
        ("10", "10s", "s.toml:1: duration_s: a value with a unit needs quotes"),
        ("rates = [[0, 140], [2, 70]]", "", "s.toml:2: working: a radio needs rates or trace"),
        ("rates", "trace = \"t.csv\"\nrates", "s.toml:3: working.trace: give rates or trace, not both"),
        ("rates = [[0, 140], [2, 70]]", "trace = \"t.csv\"", "s.toml:3: working.trace: there is no file t.csv"),
        ("[0, 140]", "[1, 140]", "s.toml:3: working.rates: the first rate must be at time 0"),
        ("[0, 140]", "[0, 0]", "s.toml:3: working.rates: the first rate is the nominal one"),
        ("[2, 70]", "\n[0, 70]", "s.toml:4: working.rates: expected a time after 0"),
        ("[2, 70]", "[2, 70, 5]", "s.toml:3: working.rates: expected a pair of values, found 3"),
        ("[2, 70]", "[2, -70]", "s.toml:3: working.rates: expected a rate of 0 or more"),
        ("rates", "cuts = [[2, 1]]\nrates", "s.toml:3: working.cuts: expected an end after 2s"),
        ("[[lsp]]\nload = 50", "", "s.toml: a scenario needs at least one [[lsp]]"),
        ("[[lsp]]", "[lsp]", "s.toml:4: lsp: expected [[lsp]], with double brackets"),
        ("load = 50", "name = \"a\"", "s.toml:4: lsp.load: this key is required"),
        ("50", "50,5", "s.toml:5: load: expected a number with a decimal point"),
        ("50", "\"50MB/s\"", "s.toml:5: lsp.load: expected a rate"),
        ("50", "50\nname = \"a\\nb\"", "s.toml:6: lsp.name: expected 1 to 63 bytes"),
        ("50", "50\n[[lsp]]\nname = \"lsp1\"\nload = 1", "s.toml:6: lsp: two LSPs are called \"lsp1\""),
        ("50", "50\npinned = \"yes\"", "s.toml:6: lsp.pinned: expected true or false"),
        ("50", "50\n[balancer]\npolicy = \"rat\"", "s.toml:7: balancer.policy: expected one of \"rate\","),
        ("50", "50\n[balancer]\ntick_us = 1", "s.toml:7: balancer.tick_us: expected a time from 500us to 1s"),
        ("50", "50\n[balancer]\nmin_rate_kbit = 2\nmax_rate_kbit = 1", "s.toml:6: balancer: min_rate_kbit must not"),
    ]);
}

#[test]
fn what_is_past_a_limit_is_refused() {
    let lsps = |count| "[[lsp]]\nload = 1\n".repeat(count) + "[[lsp]]";
    assert!(parse(&LEAST.replace("[[lsp]]", &lsps(1023))).is_ok());
    let hops = "[[working.hop]]\nrates = 1\n".repeat(4) + "[[lsp]]";
    let points = "[2, 70],".repeat(100_000);
    #[rustfmt::skip]
    refuses(&[
        ("[[lsp]]", &lsps(1024), "s.toml:4: lsp: 1025 entries; the limit is 1024"),
        ("[[lsp]]", &hops, "s.toml:4: working.hop: 4 entries; the limit is 3"),
        ("[2, 70]", &points, "s.toml:3: working.rates: 100001 entries; the limit is 100000"),
        ("10", "\"367d\"", "s.toml:1: duration_s: expected a time from 1ms to 8784h"),
        ("10", "1e300", "s.toml:1: duration_s: expected a time"),
        ("140", "140000000", "s.toml:3: working.rates: expected 0 or a rate from 1kbit to 400Gbit"),
        ("50", "50\nframe_bytes = 59", "s.toml:6: lsp.frame_bytes: expected a whole number from 60 to 9018"),
        ("[[lsp]]", "loss_percent = 10.5\n[[lsp]]", "s.toml:4: working.loss_percent: expected a number from 0 to 10"),
        ("[[lsp]]", "loss_percent = nan\n[[lsp]]", "s.toml:4: working.loss_percent: expected a number from 0 to 10"),
        ("[[lsp]]", "jitter_ms = 101\n[[lsp]]", "s.toml:4: working.jitter_ms: expected a time from 0"),
        ("[[lsp]]", "report_delay_ms = 60001\n[[lsp]]", "s.toml:4: working.report_delay_ms: expected a time from 0"),
        ("50", "50\npriority = 256", "s.toml:6: lsp.priority: expected a whole number from 0 to 255"),
    ]);

    let folder = tempfile::tempdir().unwrap();
    let (toml, csv) = (folder.path().join("s.toml"), folder.path().join("t.csv"));
    let error = || scenario::read(&toml).unwrap_err().to_string();
    let grow = |path, bytes| fs::File::create(path).unwrap().set_len(bytes).unwrap();
    grow(&toml, (4 << 20) + 1);
    assert!(error().ends_with("s.toml: larger than the limit of 4 MiB"));
    grow(&csv, 1 << 30);
    fs::write(
        &toml,
        LEAST.replace("rates = [[0, 140], [2, 70]]", "trace = 't.csv'"),
    )
    .unwrap();
    assert!(error().ends_with("t.csv: larger than the limit of 64 MiB"));
}

#[test]
fn every_example_reads_and_the_manual_has_every_key() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let files = fs::read_dir(root.join("scenarios")).unwrap();
    let mut files: Vec<_> = files.map(|entry| entry.unwrap().path()).collect();
    files.retain(|path| path.extension().is_some_and(|ending| ending == "toml"));
    assert!(!files.is_empty());
    for path in files {
        scenario::read(&path).unwrap();
    }

    let manual = fs::read_to_string(root.join("Documentation/scenarios.md")).unwrap();
    for table in [
        "",
        "[[link]]",
        "[[node]]",
        "[ends]",
        "[[lsp]]",
        "[[action]]",
    ] {
        let text = match table {
            "" => format!("zzzzzz = 1\n{LEAST}"),
            _ => format!("{LEAST}{table}\nzzzzzz = 1"),
        };
        let error = parse(&text).unwrap_err();
        for key in error.split_once("one of ").unwrap().1.split(", ") {
            let forms = [format!("`{key}`"), format!("{key}]")];
            assert!(forms.iter().any(|form| manual.contains(form)), "{key}");
        }
    }
}

#[test]
fn a_scenario_that_cannot_show_anything_gets_a_warning() {
    let warnings = |text: &str| scenario::warnings(&parse(text).unwrap()).concat();
    assert_eq!(warnings(LEAST), "");
    let late = warnings(&LEAST.replace("[2, 70]", "[20, 70]"));
    assert!(
        late.contains("first changes at 20s, when the run has ended"),
        "{late}"
    );
    let one_way = "duration_s = 1\nlink = [{ ends = ['x', 'y'] }]\n\
                   lsp = [{ load = 1, working = ['x', 'y'], protection = ['x', 'y'] }]";
    assert!(warnings(one_way).contains("The two routes of \"lsp1\" are the same"));
}

#[test]
fn measuring_puts_a_balancer_at_both_ends_of_every_hop() {
    let two_paths = "working = { rates = 9, hop = [{ rates = 9 }] }\nprotection.rates = 9\n\
                     lsp = [{ load = 1 }]";
    let graph = "link = [{ ends = ['x', 'y'], rates = 9 }, { ends = ['y', 'z'], rates = 9 }]\n\
                 lsp = [{ load = 1, working = ['x', 'y'] }]";
    for (network, radios) in [(two_paths, 6), (graph, 4)] {
        let text = format!("duration_s = 1\nbalancer.measure = true\n{network}");
        let scenario = parse(&text).unwrap();
        let crossings = scenario.crossings();
        let measuring = scenario.network.radios().filter(|radio| {
            let lanes = &crossings[radio.leg.index()];
            scenario.balancer_of(radio.hop, lanes).measures()
        });
        assert_eq!(measuring.count(), radios);
        assert_eq!(scenario::warnings(&scenario), [""; 0]);
    }
}

#[test]
fn a_rate_that_cannot_be_learned_gets_a_warning() {
    for (keys, warning) in [
        ("feed = 'silent'", "knows of no fade"),
        (
            "far_radio = false\n[balancer]\nmeasure = true",
            "cannot be measured",
        ),
    ] {
        let text = LEAST.replace("[[lsp]]", &format!("{keys}\n[[lsp]]"));
        let warnings = scenario::warnings(&parse(&text).unwrap()).concat();
        assert!(warnings.contains(warning), "{warnings}");
    }
}
