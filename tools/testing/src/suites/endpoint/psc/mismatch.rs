// SPDX-License-Identifier: GPL-2.0

//! Ends that differ in their protection raise an alarm, and deliver through a failure.

use lab::guest::*;
use proto::endpoint::config::{Config, Mode, Protocol, Protocol::*};
use testing::{guest, Test};

use crate::suites::endpoint::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(ends_with_two_protocols_deliver),
        guest(ends_with_two_settings_of_aps_deliver),
    ]
}

fn with(protocol: Protocol) -> Config {
    Config {
        protocol,
        wtr_ms: 50,
        psc_slow_ms: 200,
        ..config()
    }
}

/// Sets the ends, which both raise `alarm` and no other, and cuts each path in turn.
#[track_caller]
fn check(rig: &Rig, [a, z]: [Config; 2], alarm: &str) {
    let ends = [&rig.a, &rig.z];
    rig.a.set(&a);
    rig.z.set(&z);
    wait_until(alarm, secs(2), || {
        ends.iter().all(|end| end.status().alarms == [alarm])
    });
    rig.paths_in_use();
    for path in ["working", "protection"] {
        ends.iter().for_each(|end| end.cut(path));
        (ends.iter()).for_each(|end| end.wait_for(&format!("{path}-failed-local")));
        rig.paths_in_use();
        ends.iter().for_each(|end| end.mend(path));
        // If one end does not revert, it is the end that recovers last that decides.
        let must_return = a.revertive && z.revertive;
        wait_until("the ends to agree", secs(8), || {
            let both = ends.map(|end| end.status());
            let is_sound = (both.iter()).all(|it| it.paths().all(|(_, path)| !path.signal_fail));
            let [near, far] = both.map(|it| it.active);
            is_sound && near == far && (near == "working" || !must_return)
        });
        rig.paths_in_use();
    }
}

fn ends_with_two_protocols_deliver() {
    let rig = Rig::new(&with(Psc));
    check(&rig, [Psc, PscAps].map(with), "capabilities-mismatch");
    check(&rig, [Psc, Aps].map(with), "protocol-mismatch");
    check(&rig, [PscAps, Aps].map(with), "protocol-mismatch");
}

fn ends_with_two_settings_of_aps_deliver() {
    let rig = Rig::new(&with(Aps));
    type Change = fn(&mut Config);
    let changes: [(Change, &str); 4] = [
        (|it| it.oam_channel = 0x7ffa, "channel-mismatch"),
        (|it| it.oam_level = 3, "level-mismatch"),
        (|it| it.mode = Mode::OnePlusOne, "type-mismatch"),
        (|it| it.revertive = false, "revertive-mismatch"),
    ];
    for (change, alarm) in changes {
        let mut other = with(Aps);
        change(&mut other);
        check(&rig, [with(Aps), other], alarm);
    }
}
