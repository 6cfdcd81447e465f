// SPDX-License-Identifier: GPL-2.0

//! `metrics`, and the alert rules, as Prometheus's own tool sees them.

use std::fs::{self, File};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::Command;

use lab::guest::*;
use serde_json::{json, Value};
use testing::host::{root, run};
use testing::{guest, host, Test};

use super::network::*;
use super::recording::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(every_kind_of_object_has_metrics_and_names_stay_text).then(promtool_accepts_them),
        guest(the_agent_serves_them_on_loopback_with_its_totals)
            .then(the_alerts_and_the_dashboard_name_only_these),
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
    let metrics = File::open(out.join("mwlb.prom")).unwrap();
    run(promtool().args(["check", "metrics"]).stdin(metrics));
}

fn the_agent_serves_them_on_loopback_with_its_totals() {
    const URL: &str = "http://127.0.0.1:9671";
    let node = lone_node();
    let agent =
        "[agent]\nmetrics = true\ncoordinate = {}\n[[agent.hook]]\non = 'radio-degraded'\nrun = '/bin/true'\n";
    let poll = r#"wtr = "5min"
        poll.command = ['/bin/printf', '70Mbit\n-61.5\n']"#;
    let balancer = example("bump")
        .replace("wtr = \"5min\"", poll)
        .replace("eth-bn", "none");
    let repair = "[[repair.port]]\ndev = 'eth1'\npeer = '02:00:00:00:00:09'\nbfd = false\n";
    apply(
        &node,
        &(balancer + &example("end-a").replace("eth1", "eth0") + repair + agent),
    );
    let taken = node.enter(|| TcpListener::bind("127.0.0.1:9671")).unwrap();
    let (agent, started) = (start_agent(&node), now());
    sleep(secs(1));
    drop(taken);
    let fetch = |path: &str| node.try_sh(format!("wget -O - {URL}{path}"));
    wait_until("the agent to listen", secs(10), || {
        sleep(ms(500));
        fetch("/metrics").ok()
    });
    let listeners = node.sh("netstat -ltn | awk '/LISTEN/ { print $4 }'");
    assert_eq!(listeners, "127.0.0.1:9671");
    ends_with(fetch("/../etc/passwd"), 1, "404");

    // A client that says nothing holds up no other.
    let _silent = node.enter(|| TcpStream::connect("127.0.0.1:9671")).unwrap();
    let (asked, metrics) = (now(), fetch("/metrics").stdout);
    assert!(now() - asked < secs(4));
    let degraded = "mwlb_radio_degraded_seconds_total{dev=\"eth1\"}";
    let late = (asked - started) as f64 / 1e9 - sample(&metrics, degraded).expect(&metrics);
    assert!(late.abs() < 2.0, "{late}");
    for (name, value) in [
        (r#"mwlb_radio_received_level_dbm{dev="eth1"}"#, -61.5),
        (
            r#"mwlb_radio_reported_bytes_per_second{dev="eth1"}"#,
            8_750_000.0,
        ),
        (r#"mwlb_measure_state{dev="eth1",state="off"}"#, 1.0),
        (r#"mwlb_hook_runs_total{hook="1",outcome="done"}"#, 1.0),
    ] {
        assert_eq!(sample(&metrics, name), Some(value), "{name} in {metrics}");
    }
    assert!(sample(&node.sh(as_nobody("mwlb metrics")), degraded).is_some());
    write("/out/mwlb.prom", metrics.trim_end());
    assert!(agent
        .stop()
        .stderr
        .contains("127.0.0.1:9671: Address already in use"));
    assert_eq!(
        story(&node, "").pop().unwrap()["radios"][0]["lowest_level_dbm"],
        -61.5
    );

    assert_eq!(sample(&node.sh("mwlb metrics"), "mwlb_agent_up"), None);
    drop(start_agent(&node));
    sleep(secs(31));
    assert_eq!(sample(&node.sh("mwlb metrics"), "mwlb_agent_up"), Some(0.0));
}

fn the_alerts_and_the_dashboard_name_only_these(out: &Path) {
    promtool_accepts_them(out);
    let metrics = fs::read_to_string(out.join("mwlb.prom")).unwrap();
    let read = |file: &str| fs::read_to_string(root().join("contrib").join(file)).unwrap();
    for file in ["prometheus/alerts.yml", "grafana/mwlb.json"] {
        let text = read(file);
        let words = text.split(|c: char| !c.is_ascii_lowercase() && c != '_');
        // A node that lacks nothing has no sample of those that name what is missing.
        let is_expected = |word: &&str| word.starts_with("mwlb_") && !word.ends_with("_missing");
        let names: Vec<_> = words.filter(is_expected).collect();
        assert!(!names.is_empty());
        for name in names {
            let exists = metrics.contains(&format!("# TYPE {name} "));
            assert!(exists, "{file} needs {name}, which is no metric");
        }
    }

    // Prometheus's own parser reads each of the dashboard's queries, as a rule.
    let dashboard = read("grafana/mwlb.json")
        .replace("$__range", "1h")
        .replace("$__rate_interval", "1m");
    let dashboard: Value = serde_json::from_str(&dashboard).unwrap();
    let panels = dashboard["panels"].as_array().unwrap().iter();
    let targets = panels.flat_map(|panel| panel["targets"].as_array().unwrap());
    let rules = (0..)
        .zip(targets)
        .map(|(at, it)| json!({"record": format!("query{at}"), "expr": it["expr"]}));
    let file = out.join("dashboard.yml");
    fs::write(
        &file,
        json!({"groups": [{"name": "dashboard", "rules": Vec::from_iter(rules)}]}).to_string(),
    )
    .unwrap();
    run(promtool().args(["check", "rules"]).arg(file));
}

fn the_alert_rules_pass_their_own_tests() {
    let tests = root().join("contrib/prometheus/alerts.test.yml");
    run(promtool().args(["test", "rules"]).arg(tests));
}
