// SPDX-License-Identifier: GPL-2.0

//! A span of an Ethernet ring, as far as its frames show it. No ring is run.

use lab::guest::*;
use properties::checks::{ccm, ring_aps};
use testing::{guest, Test};

use super::rig::*;
use super::services::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_gate_outlasts_its_own_alarms_and_opens_at_another),
        guest(a_gate_opens_if_another_span_fails_at_the_same_time),
        guest(a_span_is_not_gated_until_a_failure_elsewhere_has_ended),
    ]
}

const SIGNAL_FAIL: u8 = 11;
const FORCED_SWITCH: u8 = 13;
const RING_VLAN: u16 = 99;

/// Calls `test` while a span carries 1.2 Mbit/s, with a function that says whether it is gated.
fn span(test: impl FnOnce(&Rig, &dyn Fn() -> bool)) {
    let rig = managing("converge = '60 s'", &["vlans = [10]\nother_route = true"]);
    let check = on_vlan(10, &format!("8902 {}", ccm(0)));
    let streams = [(check.clone(), ms(10)), (vlan_data(10), ms(10))];
    under_traffic(PORT, &streams, || {
        sleep(ms(500));
        test(&rig, &|| withholds(&rig, &check));
    });
}

fn alarm(rig: &Rig, request: u8, node: u8) {
    assert!(rig.passes(&on_vlan(RING_VLAN, &ring_aps(request, node))));
    sleep(ms(60));
}

fn a_gate_outlasts_its_own_alarms_and_opens_at_another() {
    opens_at_a_second_alarm(8);
}

fn a_gate_opens_if_another_span_fails_at_the_same_time() {
    opens_at_a_second_alarm(1);
}

/// The first alarm is repeated so often, about five times a second.
fn opens_at_a_second_alarm(repeats: u32) {
    span(|rig, is_gated| {
        sh(format!("mwlb rate {PORT} 1Mbit"));
        assert!(is_gated());
        for _ in 0..repeats {
            alarm(rig, SIGNAL_FAIL, 1);
            assert!(is_gated());
        }
        alarm(rig, SIGNAL_FAIL, 2);
        assert!(!is_gated());
        assert_eq!(service("s1").gateable, "ring-failure");
    });
}

fn a_span_is_not_gated_until_a_failure_elsewhere_has_ended() {
    span(|rig, is_gated| {
        alarm(rig, FORCED_SWITCH, 7);
        sh(format!("mwlb rate {PORT} 1Mbit"));
        assert!(try_sh("mwlb shed s1").stderr.contains("failure elsewhere"));
        sleep(secs(16));
        assert!(!is_gated());
        sleep(secs(2));
        assert!(is_gated());
    });
}
