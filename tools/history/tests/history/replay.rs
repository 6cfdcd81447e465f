// SPDX-License-Identifier: GPL-2.0

//! The scenario and the page that a storm becomes.

use std::fs;

use chrono::FixedOffset;
use history::replay;
use history::report::{self, Table, Words};
use proto::balance::knobs::Knob;
use proto::time::SECOND;
use scenario::results::Course;
use scenario::Scenario;
use serde_json::json;
use tempfile::tempdir;

use crate::rig::*;

const NAME: &str = "a\" = <script>'é\\";

/// Three services of which one is not gateable, beside traffic that is not managed.
fn storm(more: impl FnOnce(&mut Run)) -> Told {
    let (folder, mut run) = (tempdir().unwrap(), Run::new(DAWN, 0));
    let member = |name, priority, gateable| json!({"name": name, "priority": priority, "pinned": false, "gateable": gateable, "detect_us": 30_000});
    let services = [
        member(NAME, 0, true),
        member("voice", 1, true),
        member("unmanaged1", 0, false),
    ];
    let knobs =
        json!({"wtr_s": "5", "signal": "ais", "middle_tc": "1,5-7", "feed": "none", "later": "1"});
    let settings = json!({"fact": "settings", "dev": "eth1", "knobs": knobs, "services": services});
    let loads = json!({NAME: 20_000, "voice": 20_000, "unmanaged1": 10_000});
    run.add(0, json!({"type": "found", "facts": [settings]}))
        .rate(0, 100)
        .add(
            0,
            json!({"type": "poll", "dev": "eth1", "state": "ok", "level_dbm": -71.5}),
        )
        .rate(10, 50)
        .service(10, 50, [NAME, "shed", "rate-fell"])
        .add(
            10,
            json!({"type": "loads", "dev": "eth1", "unmanaged": 5000, "services": loads}),
        )
        .rate(20, 100)
        .alive(40);
    more(&mut run);
    run.write(folder.path());
    tell_all(folder.path())
}

fn replay(told: &Told) -> Scenario {
    let (folder, link) = (tempdir().unwrap(), &told.storm.links["eth1"]);
    let trace = replay::trace(&link.rates().unwrap(), told.coverage.from);
    assert!(
        trace.starts_with("time,rate_mbit\n2025-06-03T03:00:00.000000Z,100\n"),
        "{trace}"
    );
    fs::write(folder.path().join("rates.csv"), trace).unwrap();
    let (file, text) = (
        folder.path().join("storm.toml"),
        replay::scenario(link, told.coverage.span, "rates.csv"),
    );
    fs::write(&file, text.unwrap()).unwrap();
    scenario::read(&file).unwrap()
}

#[test]
fn the_replay_has_the_balancers_settings_and_moves_what_it_moved() {
    let scenario = replay(&storm(|_| ()));
    let knobs = scenario.balancer();
    assert_eq!(
        (knobs.signal().name(), knobs.get(Knob::MiddleTc)),
        ("ais", 0b1110_0010)
    );
    assert_eq!(scenario.ends.bfd_interval(), SECOND / 100);
    let results = model::run(&scenario).unwrap();
    let [away, back] = &results.summary.switches[..] else {
        panic!("{:?}", results.summary.switches);
    };
    assert_eq!(
        (&*away.lsp, away.to, away.at_s as u32),
        (NAME, Course::Protection, 10)
    );
    assert!(
        back.to == Course::Working && (26.0..29.0).contains(&back.at_s),
        "{back:?}"
    );
    // With its checks and its headers, the traffic takes what was recorded.
    let on_air = results.series.radios[0].air_mbit.last().unwrap();
    assert!((on_air - 55.0).abs() < 0.1, "{on_air}");
}

#[test]
fn loads_that_change_too_often_for_a_scenario_become_their_means() {
    const SECONDS: u64 = 26_000;
    let told = storm(|run| {
        for at in 41..SECONDS {
            let loads = json!({"voice": 10_000 + 20_000 * (at % 2)});
            run.add(
                at,
                json!({"type": "loads", "dev": "eth1", "services": loads}),
            );
        }
    });
    let scenario = replay(&told);
    let load = &scenario.lsps[1].loads[0];
    assert!(load.points().len() <= 25_000);
    let mean = load.bits(100 * SECOND, 25_100 * SECOND) / 25_000.0;
    assert!(
        (mean / (scenario.lsps[0].loads[0].peak() as f64) - 1.0).abs() < 0.001,
        "{mean}"
    );
}

#[test]
fn the_page_has_the_clocks_times_and_keeps_names_as_text() {
    let told = storm(|_| ());
    let words = Words {
        name: NAME.into(),
        figures: vec![(NAME.into(), "")],
        tables: vec![Table {
            title: "Events",
            heads: &["What"],
            words: 1,
            rows: vec![vec![NAME.into()]],
        }],
        ..Words::default()
    };
    let zone = FixedOffset::east_opt(5 * 3600 + 1800).unwrap();
    let page = report::html(&told.storm, told.coverage, &words, &zone);
    for part in [
        ">08:30:15<",
        "Received level",
        ">-75<",
        "<title>a&quot; = &lt;script&gt;",
    ] {
        assert!(page.contains(part), "no {part} in {page}");
    }
    assert!(!page.contains("<script") && !page.contains("NaN"), "{page}");
}
