// SPDX-License-Identifier: GPL-2.0

//! `history`, with a history that an earlier agent stored.
//!
//! That of version 1 has a polled radio's fade, a failed poll and a step of the clock. The agent is
//! then killed, and another records a group's forced switch.

use std::fs;
use std::process::Command;

use serde_json::Value;
use testing::host::{mwlb, root, run, try_run};
use testing::scenario::Summary;
use testing::{host, Test};

use super::network::ends_with;

pub fn tests() -> Vec<Test> {
    vec![
        host(version_1_tells_what_it_told_when_it_was_stored),
        host(version_1_is_replayed),
        host(times_are_local_also_where_the_clocks_change),
        host(a_refusal_names_its_cause),
    ]
}

const STORED: &str = "tools/testing/released/history";
/// Central Europe's, written out so that the host needs no table of zones.
const ZONE: &str = "CET-1CEST,M3.5.0,M10.5.0/3";
const SINCE: &str = "--since=2025-06-03";

fn history(options: &[&str]) -> Command {
    let mut command = mwlb();
    command.env("TZ", ZONE).args(["history", "--from"]);
    command.arg(root().join(STORED).join("version-1.db"));
    command.args(options);
    command
}

/// Whether `today` has all that `then` had. Keys may have been added.
fn includes(today: &Value, then: &Value) -> bool {
    match (today, then) {
        (_, Value::Object(then)) => then.iter().all(|(key, then)| includes(&today[key], then)),
        (Value::Array(today), Value::Array(then)) => {
            today.len() == then.len() && today.iter().zip(then).all(|(a, b)| includes(a, b))
        }
        _ => today == then,
    }
}

fn version_1_tells_what_it_told_when_it_was_stored() {
    let then = fs::read_to_string(root().join(STORED).join("version-1.jsonl")).unwrap();
    let today = run(&mut history(&[SINCE, "--json"]));
    assert_eq!(today.lines().count(), then.lines().count());
    for (today, then) in today.lines().zip(then.lines()) {
        let [one, other] = [today, then].map(|line| serde_json::from_str(line).unwrap());
        assert!(includes(&one, &other), "{today}\nwas\n{then}");
    }
    let story = run(&mut history(&[SINCE]));
    assert!(!story.contains("cannot be read"), "{story}");
    for words in [
        "eth1: data shed",
        "7 Mbit/s at -74.5 dBm",
        "pw1: switched to protection",
        "set forward",
    ] {
        assert!(story.contains(words), "no {words:?} in {story}");
    }
    let story = run(&mut history(&[SINCE, "pw1"]));
    assert!(story.contains("pw1") && !story.contains("eth1"), "{story}");
}

fn version_1_is_replayed() {
    run(&mut history(&[SINCE, "--out", "storm"]));
    let summary = run(mwlb().args(["simulate", "--json", "storm/eth1.toml"]));
    let summary: Summary = serde_json::from_str(&summary).unwrap();
    let moves = summary.switches.iter();
    let moves = Vec::from_iter(moves.map(|it| format!("{} to {}", it.lsp, it.to)));
    assert_eq!(moves, ["data to protection", "data to working"]);
}

fn times_are_local_also_where_the_clocks_change() {
    let story = run(&mut history(&[
        "--since",
        "3 June 2025 5am",
        "--until",
        "05:12",
    ]));
    assert!(
        story.starts_with("Tuesday 2025-06-03, UTC+02:00\n05:11:5"),
        "{story}"
    );
    assert!(story.contains("to 2025-06-03 05:12:00 +02:00"), "{story}");

    let skipped = try_run(&mut history(&["--since", "2025-03-30 02:30"]));
    ends_with(skipped, 2, "the clocks went forward");
    // The same time on the clock is the first in --since, and the second in --until.
    let twice = "2024-10-27 02:30";
    let twice = try_run(&mut history(&["--since", twice, "--until", twice]));
    ends_with(twice, 0, "the history reaches from 2025-06-03 05:11");
}

fn a_refusal_names_its_cause() {
    let unknown = try_run(&mut history(&[SINCE, "vioce"]));
    ends_with(unknown, 1, "did you mean \"voice\"");
    let of_group = try_run(&mut history(&[SINCE, "pw1", "--trace"]));
    ends_with(of_group, 1, "no radio's rate");

    // SQLite keeps the format's version in this byte of the file's header.
    const VERSION_AT: usize = 63;
    let mut later = fs::read(root().join(STORED).join("version-1.db")).unwrap();
    later[VERSION_AT] = 200;
    for (bytes, cause) in [
        (&later[..], "format 200, which only a later release"),
        (b"time,rate\n0,140\n", "damaged"),
    ] {
        fs::write("copy.db", bytes).unwrap();
        let ran = try_run(mwlb().args(["history", "--from", "copy.db"]));
        ends_with(ran, 1, cause);
    }
}
