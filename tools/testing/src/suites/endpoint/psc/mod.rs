// SPDX-License-Identifier: GPL-2.0

//! Protection switching, judged by where the customers' frames travel.

mod mismatch;
mod protocols;
mod wire;

use lab::guest::*;
use proto::endpoint::config::{Config, Mode};
use testing::{guest, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    let plain = vec![
        guest(the_operators_commands_rank_as_the_rfc_says),
        guest(a_failure_in_one_direction_moves_both_ends),
        guest(a_non_revertive_group_stays_on_protection),
        guest(hold_off_delays_the_switch).not_on_debug(),
        guest(an_end_that_restarts_during_a_switch_agrees_again),
        guest(a_mismatch_raises_alarms_and_traffic_flows),
    ];
    let parts = [plain, protocols::tests(), mismatch::tests(), wire::tests()];
    parts.into_iter().flatten().collect()
}

fn the_operators_commands_rank_as_the_rfc_says() {
    let rig = Rig::new(&config());
    let (a, z) = (&rig.a, &rig.z);
    let steps = [
        (a, "manual", true, "protection"),
        (a, "clear", true, "working"),
        (a, "force", true, "protection"),
        (z, "manual", false, "protection"),
        (z, "lockout", true, "working"),
        (a, "force", false, "working"),
        (z, "clear", true, "working"),
    ];
    for (end, command, obeyed, path) in steps {
        let ran = end.ns.try_sh(format!("mwlb {command} pw0"));
        assert_eq!(ran.ok(), obeyed, "{command}: {ran:?}");
        assert_eq!(ran.stderr.contains("higher priority"), !obeyed, "{ran:?}");
        rig.assert_on(path);
    }
    a.ns.sh("mwlb lockout pw0");
    a.cut("working");
    wait_until("signal fail", secs(1), || z.working().signal_fail);
    assert_eq!(z.status().psc_sent.unwrap(), "SF(1,0)");
    a.ns.sh("mwlb clear pw0");
    rig.assert_on("protection");
}

fn a_failure_in_one_direction_moves_both_ends() {
    let rig = Rig::new(&Config {
        wtr_ms: 300_000,
        ..config()
    });
    rig.a.cut("working");
    rig.z.wait_for("working-failed-local");
    rig.assert_on("protection");

    rig.z.cut("protection");
    rig.z.wait_for("protection-failed-local");
    assert_eq!(rig.a.status().active, "working");
    rig.z.mend("protection");
    rig.a.wait_for("working-failed-local");
    rig.a.mend("working");
    rig.z.wait_for("wait-to-restore");
    rig.assert_on("protection");
    for end in [&rig.a, &rig.z] {
        end.ns.sh("mwlb expire-wtr pw0");
    }
    rig.assert_on("working");
}

fn a_non_revertive_group_stays_on_protection() {
    let rig = Rig::new(&Config {
        revertive: false,
        ..config()
    });
    rig.a.cut("working");
    rig.z.wait_for("working-failed-local");
    rig.a.mend("working");
    rig.z.wait_for("do-not-revert");
    sleep(secs(1));
    rig.assert_on("protection");
    rig.a.ns.sh("mwlb lockout pw0; mwlb clear pw0");
    rig.assert_on("working");
}

fn hold_off_delays_the_switch() {
    let rig = Rig::new(&Config {
        hold_off_ms: 200,
        ..config()
    });
    let (working, protection) = (rig.z.ns.socket("working"), rig.a.ns.socket("protection"));
    sleep(ms(10));
    rig.a.cut("working");
    let signal_fail = |frame: &Frame| oam(frame).is_some_and(|(_, bytes)| bytes[0] == 0x6a);
    let told = protection.recv_matching(secs(1), signal_fail).unwrap();
    let took = told.at - checks(&working).last().unwrap().0;
    assert!((us(209_900)..us(210_200)).contains(&took), "{took}");
}

fn an_end_that_restarts_during_a_switch_agrees_again() {
    let rig = Rig::new(&config());
    let restart = |end: &End| {
        end.ns.sh("ip link del pw0");
        end.create(&config());
    };
    // The far end's expected sequence number moves on, which a restart must reset.
    let source = rig.a.customer();
    (0..50).for_each(|number| source.send(&customer_frame(number, 60)));

    rig.a.cut("working");
    rig.z.wait_for("working-failed-local");
    for end in [&rig.a, &rig.z] {
        restart(end);
        rig.a.wait_for("working-failed-local");
        rig.z.wait_for("working-failed-local");
        rig.assert_on("protection");
    }
    rig.a.mend("working");
    rig.z.wait_for("wait-to-restore");
    restart(&rig.z);
    rig.settle();
    rig.assert_on("working");

    rig.a.ns.sh("mwlb force pw0");
    restart(&rig.z);
    rig.z.wait_for("forced-remote");
    rig.assert_on("protection");
    restart(&rig.a);
    rig.settle();
    rig.assert_on("working");
}

fn a_mismatch_raises_alarms_and_traffic_flows() {
    let other = Config {
        mode: Mode::OnePlusOne,
        revertive: false,
        ..config()
    };
    let rig = Rig::with(&config(), &other);
    assert_eq!(
        rig.z.status().alarms,
        ["type-mismatch", "revertive-mismatch"]
    );
    assert!(dmesg().contains("pw0: alarm raised: type-mismatch"));
    rig.assert_on("working");
    rig.z.set(&config());
    sleep(ms(20));
    assert!(rig.a.status().alarms.is_empty() && rig.z.status().alarms.is_empty());
}
