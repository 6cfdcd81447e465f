// SPDX-License-Identifier: GPL-2.0

//! The command, its files and its errors.

use std::fs;
use std::path::Path;

use testing::host::{mwlb, root, run, shared, try_run};
use testing::scenario::Summary;
use testing::{host, Target, Test};

use super::simulate::simulate;

pub fn tests() -> Vec<Test> {
    vec![
        host(the_results_are_marked_as_a_model_and_compare_the_policies),
        host(a_wrong_file_is_named_and_leaves_no_results),
        host(in_the_storm_rate_delivers_99_percent_of_the_best).target(Target::Shared),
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
