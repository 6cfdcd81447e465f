// SPDX-License-Identifier: GPL-2.0

//! The command, its files and its errors.

use std::fs;
use std::path::Path;
use std::process::Command;

use testing::host::{mwlb, root, run, shared, try_run};
use testing::scenario::Summary;
use testing::{host, Target, Test};

use super::simulate::simulate;

pub fn tests() -> Vec<Test> {
    vec![
        host(the_results_are_marked_as_a_model_and_compare_the_policies),
        host(a_wrong_file_is_named_and_leaves_no_results),
        host(in_the_storm_rate_delivers_99_percent_of_the_best).target(Target::Shared),
        host(in_the_storm_coordination_needs_no_quick_ends).target(Target::Shared),
        host(coordination_is_never_worse_than_staying_in_1000_storms).target(Target::Long),
    ]
}

fn the_results_are_marked_as_a_model_and_compare_the_policies() {
    let file = root().join("scenarios/shower.toml");
    let summary = simulate(&file);
    assert!(summary.model && summary.lab.is_none());
    let page = fs::read_to_string("model/report.html").unwrap();
    assert!(page.contains("This is a model, not a measurement"));
    assert_eq!(summary.policies.len(), 6);
    assert_eq!(
        summary.policies[0].delivered_percent,
        summary.delivered_percent
    );
    for row in &summary.policies {
        assert!(page.contains(&row.policy));
        assert!(Some(row.delivered_percent) <= summary.best_delivered_percent);
    }

    let again = run(mwlb().args(["simulate", "--json"]).arg(file));
    assert_eq!(serde_json::from_str::<Summary>(&again).unwrap(), summary);
}

fn a_wrong_file_is_named_and_leaves_no_results() {
    simulate(root().join("scenarios/cut.toml"));
    let refusal = |lsp: &str, out: &str| {
        let text = format!("duration_s = 1\n[working]\nrates = 9\n[[lsp]]\n{lsp}\n");
        fs::write("s.toml", text).unwrap();
        let ran = try_run(mwlb().args(["simulate", "s.toml", "--out", out]));
        (ran.status, ran.stderr)
    };
    let expected = "mwlb: s.toml:5: lsp.laod: unknown key; did you mean \"load\"?\n";
    assert_eq!(refusal("laod = 1", "model"), (2, expected.into()));
    assert!(!Path::new("model/summary.json").exists());
    let (status, said) = refusal("traffic = 'tcp'", "model");
    assert!(status == 2 && said.contains("in the lab"), "{said}");
    let (status, said) = refusal("load = 1", "s.toml");
    assert!(
        status == 1 && said.contains("cannot write s.toml"),
        "{said}"
    );
}

fn in_the_storm_rate_delivers_99_percent_of_the_best() {
    let summary = simulate(shared("scenarios/storm.toml"));
    let best = summary.best_delivered_percent.unwrap();
    assert!(summary.delivered_percent >= 0.99 * best);
    assert!(summary.delivered_percent <= best);
}

fn in_the_storm_coordination_needs_no_quick_ends() {
    let storm = fs::read_to_string(shared("scenarios/storm.toml")).unwrap();
    let storm = storm.replace("../data", &shared("data").display().to_string());
    for ends in ["wtr_s = 300", "revertive = false"] {
        let text = storm.replace("wtr_s = 10", ends) + "[balancer]\ncoordinate = true\n";
        fs::write("storm.toml", text).unwrap();
        let summary = simulate("storm.toml");
        assert!(summary.delivered_percent >= 0.996 * summary.best_delivered_percent.unwrap());
        assert!(summary.switches.len() <= 60);
    }
}

fn coordination_is_never_worse_than_staying_in_1000_storms() {
    let mut cargo = Command::new("cargo");
    cargo.args([
        "test",
        "--workspace",
        "--test",
        "storms",
        "--",
        "--nocapture",
        "never_worse",
    ]);
    let said = run(cargo.env("MWLB_STORMS", "1000").current_dir(root()));
    print!("{said}");
    assert!(said.contains("1 passed"));
}
