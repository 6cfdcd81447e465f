// SPDX-License-Identifier: GPL-2.0

//! The group is its owner's: what the agent leaves alone, and what it leaves behind.

use lab::guest::*;
use nix::sys::signal::Signal;
use testing::{guest, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(only_the_weights_change_and_the_owner_may_do_anything),
        guest(a_radio_that_is_down_or_drained_has_no_bucket),
        guest(an_agent_that_ends_leaves_the_weights_of_clear_weather),
    ]
}

const MAKE: &str = "ip nexthop add id 10 group 1/2 type resilient buckets 512 idle_timer 0";
/// The members for 6 and 4 Mbit/s, and for 2 and 4.
const CALM: &str = "group 1,255/2,170 ";
const FADED: &str = "group 1,128/2,255 ";

/// Waits until what the script prints has this text.
#[track_caller]
fn wait_for(rig: &Rig, script: &str, text: &str) -> String {
    let deadline = now() + secs(20);
    loop {
        let shown = rig.router.try_sh(script).stdout;
        if shown.contains(text) {
            return shown;
        }
        assert!(now() < deadline, "no \"{text}\" in: {shown}");
        sleep(ms(250));
    }
}

#[track_caller]
fn wait_for_group(rig: &Rig, text: &str) -> String {
    wait_for(rig, "ip nexthop show id 10", text)
}

#[track_caller]
fn wait_for_log(agent: &Background, text: &str) {
    wait_until(text, secs(20), || agent.stdout().contains(text));
}

fn only_the_weights_change_and_the_owner_may_do_anything() {
    let rig = Rig::new();
    let (router, agent) = (&rig.router, rig.start_agent());
    let doctor = || router.try_sh(format!("mwlb doctor {FILE}")).stdout;
    wait_for_log(&agent, "next-hop group 10: there is no such group");
    assert!(doctor().contains("no such group"));

    let rest = "type resilient buckets 64 idle_timer 90 unbalanced_timer 30";
    router.sh(format!("ip nexthop add id 10 group 1/2 {rest} proto bgp"));
    let shown = wait_for_group(&rig, CALM);
    assert!(
        shown.contains(rest) && shown.contains("proto bgp"),
        "{shown}"
    );
    wait_for_log(&agent, "on a faded radio for 30 s");
    assert!(doctor().contains("group 1/2 type resilient idle_timer 0"));

    router.sh("ip nexthop replace id 10 group 1,9/2 type resilient");
    wait_for_group(&rig, CALM);
    router.sh("ip link add link eth1 name vlan up type vlan id 5
         ip nexthop add id 3 via fe80::2 dev vlan
         ip nexthop replace id 10 group 2/3/1 type resilient");
    wait_for_group(&rig, "group 2,255/3,191/1,191 ");

    router.sh("ip nexthop add id 4 via fe80::2 dev eth0
         ip nexthop replace id 10 group 1,7/4,9 type resilient");
    wait_for_log(&agent, "its next hop 4 is on eth0, which has no balancer");
    assert!(router
        .sh("ip nexthop show id 10")
        .contains("group 1,7/4,9 "));

    router.sh("ip nexthop del id 10; ip nexthop add id 10 group 1/2");
    assert!(!wait_for_group(&rig, CALM).contains("resilient"));
    router.sh("ip nexthop del id 10");
    assert!(agent.stop().ok());
    assert_eq!(router.sh("ip nexthop show groups"), "");
}

fn a_radio_that_is_down_or_drained_has_no_bucket() {
    let rig = Rig::new();
    rig.router.sh(MAKE);
    let _agent = rig.start_agent();
    let wait_for_buckets = |first: u32| {
        let count = "echo \"<$(ip nexthop bucket show id 10 nhid 1 | wc -l)>\"";
        wait_for(&rig, count, &format!("<{first}>"));
    };
    wait_for_buckets(307);
    rig.weather([0, 4]);
    wait_for_buckets(0);
    rig.weather(NOMINAL_MBIT);
    wait_for_buckets(307);
    rig.router.sh("mwlb drain eth2");
    wait_for_buckets(512);
}

fn an_agent_that_ends_leaves_the_weights_of_clear_weather() {
    let rig = Rig::new();
    rig.router.sh(MAKE);
    let agent = rig.start_agent();
    rig.weather([2, 4]);
    wait_for_group(&rig, FADED);
    agent.signal(Signal::SIGKILL);
    agent.wait();
    assert!(rig.router.sh("ip nexthop show id 10").contains(FADED));

    let agent = rig.start_agent();
    wait_for_log(&agent, "weighted for");
    rig.router.sh("rmmod lb_monitor");
    wait_for_group(&rig, CALM);
    rig.router.sh(format!("mwlb apply {FILE}"));
    wait_for_group(&rig, FADED);
    assert!(agent.stop().ok());
    assert!(rig.router.sh("ip nexthop show id 10").contains(CALM));
}
