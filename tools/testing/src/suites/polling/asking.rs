// SPDX-License-Identifier: GPL-2.0

//! `mwlb poll`.

use lab::guest::*;
use mock::{Manner, Radio, COMMUNITY, RATE_OID};
use poll::snmp::{User, Version};
use serde_json::{json, Value};
use testing::{guest, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_user_with_no_module_gets_the_rate_and_an_explanation).programs(&["setpriv"]),
        guest(each_failure_has_its_state_and_no_secret),
        guest(a_command_that_hangs_is_killed_with_its_children),
    ]
}

fn a_user_with_no_module_gets_the_rate_and_an_explanation() {
    let node = Ns::new("node");
    let server = serve(&node, Radio::simple(70_500));
    let ask = |options: &str| {
        let nobody = "setpriv --reuid 65534 --regid 65534 --clear-groups";
        node.try_sh(format!(
            "{nobody} mwlb poll {} --community {COMMUNITY} {options}",
            server.address()
        ))
    };
    let page = ask("").stdout;
    println!("{page}");
    for words in ["cambium-ptp670", "70.5 Mbit/s", "-47.5 dBm", RATE_OID] {
        assert!(page.contains(words), "{page}");
    }
    let found = |options| {
        let ran = ask(options);
        let answer: Value = serde_json::from_str(&ran.stdout).unwrap();
        json!([ran.status, answer["profile"], answer["rate_kbit"]])
    };
    server.radio().versions = vec![Version::V1];
    assert_eq!(found("--json"), json!([0, "cambium-ptp670", 70_500]));
    let by_oid = format!("--json --oid {RATE_OID} --unit 100bit");
    assert_eq!(found(&by_oid), json!([0, "custom", 7050]));
    server.radio().set(RATE_OID, 0);
    assert_eq!(found("--json"), json!([3, "cambium-ptp670", 0]));
}

fn each_failure_has_its_state_and_no_secret() {
    let node = Ns::new("node");
    let server = serve(&node, Radio::simple(70_500));
    write_secrets();
    let fails = |host: &str, access: &str, words: &str| {
        let ran = node.try_sh(format!("mwlb poll {host} {access} --timeout 300ms --json"));
        let state = words.split(':').next().unwrap();
        assert!(
            ran.stdout.starts_with(&format!("{{\"state\":\"{state}\"")),
            "{ran:?}"
        );
        assert!(
            ran.status == 1 && ran.stderr.contains(&words[state.len() + 2..]),
            "{ran:?}"
        );
        assert!(!format!("{ran:?}").contains(WRONG));
    };
    let (host, wrong) = (server.address().to_string(), format!("--community {WRONG}"));
    fails(
        &host,
        &wrong,
        "timeout: a wrong community can look the same",
    );
    server.radio().admit(&User::new("someone", "", None, None));
    fails(
        &host,
        &format!("--credentials wrong --secrets {SECRETS}"),
        "refused: check the community",
    );
    fails("127.0.0.1:9", &wrong, "unreachable: nothing listens");
    server.radio().manner = Manner::Garbled;
    fails(&host, &wrong, "nonsense: cannot be read as SNMP");
    server.radio().manner = Manner::Mute;
    fails(&host, &wrong, "timeout: did not answer within 300ms");
}

fn a_command_that_hangs_is_killed_with_its_children() {
    let script = "sleep 99 & echo $! >/tmp/child; exec >&-; wait";
    write(
        FILE,
        balancer("p0", "", &format!("command = ['sh', '-c', '{script}']")),
    );
    let start = now();
    let ran = try_sh(format!("mwlb poll --dev p0 --file {FILE}"));
    assert!(
        ran.stderr.contains("hung: sh did not end within 300ms"),
        "{ran:?}"
    );
    assert!(now() - start < ms(600));
    let child = format!("/proc/{}/cmdline", read("/tmp/child"));
    wait_until("the child to end", secs(1), || {
        std::fs::read(&child).unwrap_or_default().is_empty()
    });
}
