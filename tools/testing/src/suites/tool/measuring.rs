// SPDX-License-Identifier: GPL-2.0

//! What `status`, `doctor` and `check` say of measurement, and of a radio that tells nothing.

use lab::guest::*;
use testing::{guest, Test};

use super::doctor::faults;
use super::network::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_file_that_cannot_measure_is_refused_or_advised),
        guest(the_doctor_leads_from_a_mute_radio_to_a_measured_one),
        guest(doubted_reports_are_shown_with_both_rates).not_on_debug(),
        guest(ciscos_message_is_named),
    ]
}

const NEAR: &str = "02:00:00:00:00:01";
const FAR: &str = "02:00:00:00:00:02";

fn balancer(keys: &str) -> String {
    format!("[[balancer]]\ndev = 'eth1'\nnominal_rate = '20Mbit'\n{keys}\n")
}

fn measuring(peer: &str) -> String {
    balancer(&format!("measure = true\nmeasure_peer = '{peer}'"))
}

/// The near and the far node of a hop, and between them a radio with these knobs.
fn hop(knobs: &str) -> [Ns; 3] {
    let [near, radio, far] = ["near", "radio", "far"].map(Ns::new);
    veth(&near, "eth1", &radio, "eth0");
    veth(&radio, "eth1", &far, "eth1");
    near.sh(format!("ip link set eth1 address {NEAR}"));
    far.sh(format!("ip link set eth1 address {FAR}"));
    radio.sh(format!(
        "modprobe pt_sim; echo eth0 eth1 rate_kbit=20000 {knobs} >/sys/module/pt_sim/attach"
    ));
    [near, radio, far]
}

/// The doctor's one complaint under a check, with its remedy.
#[track_caller]
fn complaint(node: &Ns, check: &str) -> String {
    let [fault] = &faults(node, check)[..] else {
        panic!("{}", node.try_sh("mwlb doctor").stdout);
    };
    format!(
        "{}: {}",
        fault.found,
        fault.mend.as_deref().unwrap_or_default()
    )
}

#[track_caller]
fn says(text: String, words: &str) {
    assert!(text.contains(words), "no {words:?} in {text}");
}

fn a_file_that_cannot_measure_is_refused_or_advised() {
    let node = lone_node();
    let peer = format!("measure_peer = '{FAR}'");
    let unrated = measuring(FAR).replace("nominal_rate = '20Mbit'", "build_qdisc = false");
    for (file, status, words) in [
        (balancer("measure = true"), 2, "needs measure_peer"),
        (balancer(&peer), 0, "nothing without measure = true"),
        (measuring(FAR) + "observe_only = true", 0, "cannot measure"),
        (unrated, 0, "should have nominal_rate"),
    ] {
        write("/tmp/node.toml", file);
        ends_with(node.try_sh("mwlb check /tmp/node.toml"), status, words);
    }
    write("/tmp/node.toml", measuring(FAR));
    assert_eq!(node.try_sh("mwlb check /tmp/node.toml").stderr, "");

    // The kernel takes what a file cannot say.
    apply(&node, &balancer(""));
    node.write("/sys/class/net/eth1/lb_monitor/measure", 1);
    sleep(ms(200));
    ends_with(
        node.try_sh("mwlb status --check"),
        3,
        "measure_peer names no address",
    );
    says(complaint(&node, "measure"), "set measure_peer");
    ends_with(
        node.try_sh("mwlb showconf >/tmp/shown.toml"),
        3,
        "measure is left out",
    );
    node.sh("mwlb check /tmp/shown.toml");
}

fn the_doctor_leads_from_a_mute_radio_to_a_measured_one() {
    let [near, _radio, far] = hop("feed=silent");
    let check = || near.try_sh(as_nobody("mwlb status --check"));
    apply(&near, &balancer(""));
    ends_with(check(), 3, "a fade will move nothing");
    says(complaint(&near, "radio"), "measure the hop");

    apply(&near, &measuring(FAR));
    sleep(secs(2));
    ends_with(check(), 3, &format!("{FAR}, does not answer"));
    says(
        complaint(&near, "measure"),
        &format!("measure_peer = \"{NEAR}\""),
    );

    apply(&far, &measuring("02:00:00:00:00:77"));
    sleep(secs(2));
    says(complaint(&far, "measure"), "could not be taken");

    apply(&far, &measuring(NEAR));
    sleep(secs(2));
    ends_with(check(), 0, "");
    assert_eq!([faults(&near, "measure"), faults(&near, "radio")], [[], []]);
    says(near.sh("mwlb status"), &format!("measuring with {FAR}"));
    assert_eq!(
        status(&near).balancers[0].measuring.as_deref(),
        Some("working")
    );

    far.sh("mwlb down");
    sleep(secs(2));
    ends_with(check(), 3, "does not answer");
    says(
        complaint(&near, "radio"),
        "that was measured on eth1 has lapsed",
    );
}

fn doubted_reports_are_shown_with_both_rates() {
    let [near, radio, far] = hop("feed=eth-bn bn_at_nominal=1 report_delay_us=60000000");
    apply(&near, &measuring(FAR));
    apply(&far, &measuring(NEAR));
    sleep(secs(2));
    assert!(!status(&near).balancers[0].reports_doubted);

    // 12 Mbit/s, for half a second.
    radio.write("/sys/class/net/eth0/pt_sim/rate_kbit", 8000);
    let (source, start) = (near.enter(|| Socket::sender("eth1")), now());
    let mut frame = hex("020000000099 020000000098 88b5");
    frame.resize(1500, 0);
    for sent in 1..500 {
        source.send(&frame);
        sleep_until(start + ms(sent));
    }

    let shown = status(&near).balancers.remove(0);
    assert_eq!(
        (shown.reports_doubted, shown.reported_kbit),
        (true, Some(20_000))
    );
    assert!(shown.rate_kbit.unwrap().abs_diff(8000) < 400, "{shown:?}");
    for text in [
        near.sh("mwlb status"),
        near.try_sh("mwlb status --check").stdout,
        complaint(&near, "measure"),
    ] {
        let (_, rest) = text.split_once("it says 20 Mbit/s, and ").expect(&text);
        let measured: f64 = rest.split_once(" was measured").unwrap().0.parse().unwrap();
        assert!((measured - 8.0).abs() < 0.4, "{text}");
    }
}

fn ciscos_message_is_named() {
    let (node, radio) = (lone_node(), Ns::existing("far"));
    apply(&node, &balancer("feed = 'eth-bn'"));
    node.sh("mwlb status --check");
    // Y.1731's vendor-specific message, with Cisco's identifier.
    let mut frame = hex("0180c2000030 020000000009 8902 00 33 00 04 00000c 01 00");
    frame.resize(60, 0);
    radio.socket("eth1").send(&frame);
    sleep(ms(100));
    let named = "1 vendor-specific OAM message came, probably Cisco's bandwidth message";
    ends_with(node.try_sh("mwlb status --check"), 3, named);
    says(node.sh("mwlb status"), named);
    says(complaint(&node, "radio"), named);
    says(node.sh("mwlb discover eth1 --for 1s"), named);
}
