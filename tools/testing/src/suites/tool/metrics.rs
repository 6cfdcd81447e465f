// SPDX-License-Identifier: GPL-2.0

//! `metrics`, and the alert rules, as Prometheus's own tool sees them.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use lab::guest::*;
use testing::host::{root, run};
use testing::{guest, host, Test};

use super::network::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(every_kind_of_object_has_metrics_and_names_stay_text).then(promtool_accepts_them),
        host(the_alert_rules_pass_their_own_tests),
    ]
}

const NAME: &str = r#"a"} 1 \n <b>é"#;

fn promtool() -> Command {
    Command::new(root().join("scripts/promtool"))
}

fn every_kind_of_object_has_metrics_and_names_stay_text() {
    let node = lone_node();
    let file = example("sp").replace("\"voice\"", &format!("'{NAME}'"))
        + "[balancer.poll]\ncommand = ['printf', '9Mbit\\n-47.5']\n"
        + &example("end-a");
    apply(&node, &file.replace("dev = \"eth1\"", "dev = 'epi0'"));
    node.sh("mwlb rate epi0 8Mbit");
    let _agent = node.spawn("exec mwlb agent /tmp/node.toml");
    wait_until("a poll", secs(5), || !status(&node).polls.is_empty());
    assert_eq!(status(&node).balancers[0].lsps[0].name, NAME);
    node.sh(as_nobody("mwlb metrics --output /tmp/mwlb.prom"));
    assert_eq!(sh("stat -c %a /tmp/mwlb.prom*"), "644");
    let metrics = read("/tmp/mwlb.prom");
    for sample in [
        r#"mwlb_radio_rate_bytes_per_second{dev="epi0"} 1000000"#,
        r#"mwlb_radio_state{dev="epi0",state="degraded"} 1"#,
        r#"mwlb_lsp_priority{dev="epi0",lsp="a\"} 1 \\n <b>é"} 1"#,
        r#"mwlb_poll_state{dev="epi0",state="ok"} 1"#,
        r#"mwlb_poll_rate_bytes_per_second{dev="epi0"} 1125000"#,
        r#"mwlb_radio_received_level_dbm{dev="epi0"} -47.5"#,
        r#"mwlb_group_up{group="pw1"} 0"#,
        r#"mwlb_epi_up{dev="epi0"} 1"#,
    ] {
        assert!(metrics.lines().any(|line| line == sample), "{metrics}");
    }
    sh("cp /tmp/mwlb.prom /out");
}

fn promtool_accepts_them(out: &Path) {
    let path = out.join("mwlb.prom");
    let metrics = File::open(&path).unwrap();
    run(promtool().args(["check", "metrics"]).stdin(metrics));

    let metrics = fs::read_to_string(path).unwrap();
    let rules = fs::read_to_string(root().join("contrib/prometheus/alerts.yml")).unwrap();
    let words = rules.split(|c: char| !c.is_ascii_lowercase() && c != '_');
    // A node that lacks nothing has no sample of those that name what is missing.
    let is_expected = |word: &&str| word.starts_with("mwlb_") && !word.ends_with("_missing");
    for name in words.filter(is_expected) {
        let exists = metrics.contains(&format!("# TYPE {name} "));
        assert!(exists, "an alert needs {name}, which is no metric");
    }
}

fn the_alert_rules_pass_their_own_tests() {
    let tests = root().join("contrib/prometheus/alerts.test.yml");
    run(promtool().args(["test", "rules"]).arg(tests));
}
