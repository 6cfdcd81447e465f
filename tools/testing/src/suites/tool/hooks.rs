// SPDX-License-Identifier: GPL-2.0

//! The operator's commands, as the agent runs them.

use lab::guest::*;
use testing::{guest, Test};

use super::network::*;
use super::recording::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_hook_gets_its_values_as_data).not_on_debug(),
        guest(a_hook_that_hangs_or_floods_holds_up_nothing).not_on_debug(),
    ]
}

const NAME: &str = r#"$(touch /tmp/a); `touch /tmp/b` "é" *"#;

fn hook(on: &str, script: &str, more: &str) -> String {
    format!("[[agent.hook]]\non = {on}\nrun = ['/bin/sh', '-c', '{script}']\n{more}\n")
}

fn a_hook_gets_its_values_as_data() {
    let network = Network::bump();
    let script = r#"printf "%s|" "$MWLB_OCCASION" "$MWLB_DEV" "$MWLB_SERVICE" "$MWLB_REASON" "$MWLB_RATE_KBIT" >>/tmp/told"#;
    let file = example("bump").replace("\"data\"", &format!("'{NAME}'"))
        + &hook(
            "['radio-degraded', 'service-away', 'radio-recovered']",
            script,
            "",
        )
        + "[[agent.hook]]\non = 'service-away'\nrun = ['/bin/touch', '/tmp/$MWLB_DEV; x']";
    apply(&network.node, &file);
    let _flows = network.start_traffic();
    let _agent = start_agent(&network.node);
    network.set_rate(FADE_KBIT);
    network.wait_for_protection(&[2]);
    sleep(ms(100));
    network.set_rate(140_000);
    sleep(ms(500));
    let expected = [
        "radio-degraded|eth1||degraded|7000|",
        &format!("service-away|eth1|{NAME}|rate-fell|7000|"),
        "radio-recovered|eth1||nominal|140000|",
    ];
    assert_eq!(read("/tmp/told"), expected.concat());
    sh("test -e '/tmp/$MWLB_DEV; x' -a ! -e /tmp/a -a ! -e /tmp/b");
}

fn a_hook_that_hangs_or_floods_holds_up_nothing() {
    const CHANGES: u32 = 1100;
    let hooks = [
        hook("'radio-rate'", "exec sleep 4001", "timeout = '1h'"),
        hook(
            "'radio-down'",
            "sleep 4002 & sleep 4002",
            "timeout = '200ms'",
        ),
        hook("'radio-down'", "yes", "timeout = '1h'"),
        hook("'radio-down'", "true", ""),
    ];
    let node = node_with(&hooks.concat());
    let agent = start_agent(&node);
    flicker(&node, (1..CHANGES).rev().chain([0]));
    let runs = |hook: u32, outcome: &str| {
        let name = format!("mwlb_hook_runs_total{{hook=\"{hook}\",outcome=\"{outcome}\"}}");
        sample(&node.sh("mwlb metrics"), &name).unwrap() as u32
    };
    wait_until("the second hook to be killed", secs(10), || {
        sleep(ms(500));
        runs(2, "failed") == 1
    });
    // One runs, and as many wait as a balancer has services.
    assert_eq!(runs(1, "dropped"), CHANGES - 1 - 1024);
    assert_eq!((runs(3, "failed"), runs(4, "done")), (1, 1));
    let sleepers = || sh("ps -o args | grep '^sleep 400' || true");
    assert_eq!(sleepers(), "sleep 4001");

    let asked = now();
    let log = agent.stop().stderr;
    assert!(now() - asked < secs(2) && sleepers().is_empty());
    assert!(
        log.contains("hook 2: /bin/sh did not end within 200ms") && log.lines().count() < 8,
        "{log}"
    );
    assert_eq!(
        story(&node, "").pop().unwrap()["radios"][0]["lowest_kbit"],
        0
    );
}
