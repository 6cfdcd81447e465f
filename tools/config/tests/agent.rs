// SPDX-License-Identifier: GPL-2.0

//! The `[agent]` table.

use config::{Agent, File, Occasion};
use text::load::Source;

fn read(keys: &str) -> Result<Agent, String> {
    let file = File::parse(Source::new("node.toml", format!("[agent]\n{keys}\n")));
    file.map(|file| file.node.agent).map_err(|e| e.to_string())
}

#[test]
fn every_key_is_read_and_written_back() {
    let keys = r#"history = false
        history_dir = "/srv/my history"
        history_size = "1,5 GB"
        metrics = "[::1]:9000"
        snmp = "/run/agentx/master"
        [[agent.hook]]
        on = ["radio-down", "Service-Away"]
        run = ["/bin/page", " a\u00a0b ", "$(x) = \"y\"\n[z] = \u202e\n"]
        timeout = "2min"
        [[agent.hook]]
        on = "overload"
        run = "/bin/true""#;
    let agent = read(keys).unwrap();
    assert_eq!(agent.history_bytes, 1_500_000_000);
    assert_eq!(
        agent.hooks[0].on,
        [Occasion::RadioDown, Occasion::ServiceAway]
    );
    assert_eq!(agent.hooks[0].run[1], " a\u{a0}b ");
    assert_eq!(agent.hooks[1].run, ["/bin/true"]);
    let node = config::Node {
        agent,
        ..Default::default()
    };
    let written = node.to_string();
    assert!(!written.contains('\u{202e}'), "{written}");
    let again = File::parse(Source::new("again", written)).unwrap();
    assert_eq!(again.node, node);
}

#[test]
fn metrics_stay_on_loopback_unless_an_address_is_given() {
    for (value, address) in [
        ("true", "127.0.0.1:9671"),
        ("9000", "127.0.0.1:9000"),
        ("'9000'", "127.0.0.1:9000"),
        ("'localhost:9000'", "127.0.0.1:9000"),
        ("'192.0.2.1'", "192.0.2.1:9671"),
        ("'0.0.0.0:80'", "0.0.0.0:80"),
    ] {
        let agent = read(&format!("metrics = {value}")).unwrap();
        assert_eq!(agent.metrics, address.parse().ok(), "{value}");
    }
    assert_eq!(read("metrics = false"), Ok(Agent::default()));
    assert_eq!(read("").unwrap().metrics, None);
}

#[test]
fn snmp_is_off_until_it_is_asked_for() {
    let socket = |keys| read(keys).unwrap().snmp;
    assert_eq!(socket(""), None);
    assert_eq!(socket("snmp = false"), None);
    assert_eq!(socket("snmp = true"), Some("/var/agentx/master".into()));
    assert_eq!(socket("snmp = '/run/x'"), Some("/run/x".into()));
}

#[test]
fn a_slip_is_refused_with_its_line_and_its_cause() {
    let hook = |keys: &str| format!("[[agent.hook]]\n{keys}");
    for (keys, said) in [
        (
            "history_size = 100".into(),
            ":2: agent.history_size: expected a size such as",
        ),
        ("history_size = '10 kB'".into(), "from 1 MiB to"),
        ("history_dir = 'here'".into(), "whole path"),
        ("metrics = 70000".into(), "a port from 1 to 65535"),
        ("metrics = ':9671'".into(), "or an address such as"),
        ("snmp = 'tcp:localhost:705'".into(), "AgentX socket"),
        (format!("snmp = '/{}'", "x".repeat(107)), "107 bytes"),
        ("metric = true".into(), "did you mean \"metrics\""),
        (
            hook("on = 'degraded'\nrun = '/x'"),
            "did you mean \"radio-degraded\"",
        ),
        (hook("on = []\nrun = '/x'"), "expected one of"),
        (
            hook("on = 'overload'\nrun = '/x | mail'"),
            "no shell is run",
        ),
        (hook("on = 'overload'\nrun = []"), "whole path"),
        (
            hook("on = 'overload'\nrun = 'x'"),
            ":4: agent.hook.run: expected the program's",
        ),
        (hook("on = 'overload'\nrun = '/x'\ntimeout = 5"), "no unit"),
    ] {
        let error = read(&keys).unwrap_err();
        assert!(error.contains(said), "{keys}: {error}");
    }
}
