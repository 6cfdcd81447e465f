// SPDX-License-Identifier: GPL-2.0

//! Radios whose reports are late, stale or flattering.

use std::fs;

use testing::scenario::{Protection, Run, Working};
use testing::{host, Target, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        host(a_late_and_then_stale_report_does_no_harm),
        host(a_radio_that_flatters_its_rate_does_no_harm).target(Target::Long),
        host(a_prompt_radio_is_as_quick_as_ever_and_trusted).target(Target::Long),
    ]
}

/// A fall from 40 to 20 Mbit/s, after which the operator asks what is wrong at these times.
fn trial(duration_s: f64, feed: &'static str, asks_s: &[f64]) -> Trial {
    let mut trial = Trial::fall(duration_s, [40.0, 20.0], 25.0);
    trial.feed = feed;
    for at_s in asks_s {
        let ask = "mwlb status --check || true";
        trial.rest += &format!("[[action]]\nat_s = {at_s}\nnode = 'sp'\nrun = '{ask}'\n");
    }
    trial
}

/// The reported and the measured rate in each answer that doubts the reports.
fn doubts(run: &Run) -> Vec<[f64; 2]> {
    let said = fs::read_to_string(run.out.join("actions.txt")).unwrap();
    print!("{said}");
    let rates = said.lines().filter_map(|line| {
        let (reported, rest) = line.split_once("it says ")?.1.split_once(" Mbit/s, and ")?;
        Some([reported, rest.split_once(' ')?.0].map(|rate| rate.parse::<f64>().unwrap().round()))
    });
    rates.collect()
}

/// The reports of the fade come when it is over, and the LSP is back.
fn a_late_and_then_stale_report_does_no_harm() {
    const CLEARS_S: f64 = 1.0;
    const DELAY_S: f64 = 4.5;
    let asks_s = [CLEARS_S - 0.2, DELAY_S + CLEARS_S - 0.2];
    let mut trial = trial(DELAY_S + CLEARS_S + 0.2, "epi", &asks_s)
        .with(format!("report_delay_ms = '{DELAY_S}s'"));
    trial.rates.push((CLEARS_S, 40.0));
    trial.balancer = "hold_up_ms = 100".into();
    trial.rest += "[ends]\nwtr_s = 0.1\n";
    let run = trial.run();
    assert_eq!(run.moves(), [(BULK, Protection), (BULK, Working)]);
    println!(
        "figure: with late reports, the LSP moves after {:.1} ms",
        run.switches[0].took_ms
    );
    assert!(run.switches[0].took_ms <= 60.0 && run.switches[1].at_s < DELAY_S + FALL_S);
    assert_eq!(
        (run.flow(VOICE).lost, lost_after(&run, BULK, DELAY_S)),
        (0, 0)
    );
    assert_eq!(doubts(&run), [[40.0, 20.0], [20.0, 40.0]]);
}

fn a_radio_that_flatters_its_rate_does_no_harm() {
    let run = trial(3.0, "eth-bn", &[2.5])
        .with("report_scale_percent = 150")
        .run();
    assert_eq!(run.moves(), [(BULK, Protection)]);
    println!(
        "figure: with flattering reports, the LSP moves after {:.1} ms",
        run.switches[0].took_ms
    );
    assert!(run.switches[0].took_ms <= 60.0);
    assert_eq!((run.flow(VOICE).lost, run.air_drops), (0, 0));
    assert_eq!(doubts(&run), [[30.0, 20.0]]);
}

fn a_prompt_radio_is_as_quick_as_ever_and_trusted() {
    let run = trial(3.0, "epi", &[2.5]).run();
    assert_eq!(run.moves(), [(BULK, Protection)]);
    println!(
        "figure: with prompt reports, the LSP moves after {:.1} ms",
        run.switches[0].took_ms
    );
    assert!(run.switches[0].took_ms <= 12.0);
    assert_eq!((run.air_drops, doubts(&run)), (0, vec![]));
}
