// SPDX-License-Identifier: GPL-2.0

//! The protocols beside plain PSC, judged by where the customers' frames travel.

use lab::guest::*;
use proto::endpoint::config::{Config, Mode, Protocol};
use proto::endpoint::status::{Command, Command::*, Path};
use testing::{guest, Test};

use crate::suites::endpoint::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(psc_aps_follows_commands_failures_and_steering),
        guest(aps_follows_commands_failures_and_steering),
    ]
}

pub fn obey(end: &End, command: Command) -> mwlb::Result<()> {
    let group = end.index("pw0");
    end.client.borrow_mut().command(group, command)
}

fn psc_aps_follows_commands_failures_and_steering() {
    follows_everything(Protocol::PscAps);
}

fn aps_follows_commands_failures_and_steering() {
    follows_everything(Protocol::Aps);
}

fn follows_everything(protocol: Protocol) {
    let revertive = Config {
        protocol,
        ..config()
    };
    let staying = Config {
        revertive: false,
        ..revertive
    };
    let rig = Rig::new(&staying);
    let set = |config: &Config| [&rig.a, &rig.z].map(|end| end.set(config));
    commands(&rig);
    steering(&rig);
    set(&revertive);
    failures(&rig);
    set(&Config {
        mode: Mode::OnePlusOne,
        ..revertive
    });
    rig.a.cut("working");
    rig.a.wait_for("working-failed-local");
    rig.a.mend("working");
    rig.settle();
    assert_eq!(rig.paths_in_use(), [["working", "protection"]; 2]);
}

fn commands(rig: &Rig) {
    let (a, z) = (&rig.a, &rig.z);
    for (end, command, obeyed, far_state, path) in [
        (a, Exercise, true, "exercise-remote", "working"),
        (a, Manual, true, "manual-remote", "protection"),
        (z, ManualWorking, false, "manual-local", "protection"),
        (a, Clear, true, "do-not-revert", "protection"),
        (z, ManualWorking, true, "manual-working-remote", "working"),
        (a, Force, true, "forced-remote", "protection"),
        (z, Lockout, true, "lockout-remote", "working"),
        (z, Clear, true, "normal", "working"),
    ] {
        assert_eq!(obey(end, command).is_ok(), obeyed, "{command}");
        (if std::ptr::eq(end, a) { z } else { a }).wait_for(far_state);
        rig.assert_on(path);
    }

    obey(a, Freeze).unwrap();
    assert!(obey(a, Force).unwrap_err().to_string().contains("frozen"));
    obey(z, Force).unwrap();
    sleep(ms(100));
    assert_eq!(a.status().alarms, ["path-mismatch"]);
    assert_eq!(rig.paths_in_use(), [["working"], ["protection"]]);
    obey(a, Thaw).unwrap();
    rig.assert_on("protection");
    obey(z, Clear).unwrap();
}

/// It begins in do-not-revert.
fn steering(rig: &Rig) {
    let group = rig.a.index("pw0");
    let steer = |path, lease_ms| rig.a.client.borrow_mut().steer(group, path, lease_ms);
    steer(Path::Working, 0).unwrap();
    rig.settle();
    rig.assert_on("working");
    steer(Path::Protection, 1500).unwrap();
    rig.assert_on("protection");
    rig.settle();
    assert_eq!(rig.a.status().cause, "lease-expired");
    rig.assert_on("working");
}

fn failures(rig: &Rig) {
    rig.a.cut("working");
    rig.z.wait_for("working-failed-local");
    rig.assert_on("protection");
    rig.a.mend("working");
    rig.z.wait_for("wait-to-restore");
    rig.settle();
    rig.assert_on("working");

    // Unlike in plain PSC, this failure outranks a forced switch.
    obey(&rig.a, Force).unwrap();
    rig.assert_on("protection");
    rig.a.cut("protection");
    rig.a.wait_for("protection-failed-local");
    rig.assert_on("working");
    rig.a.mend("protection");
    rig.settle();
}
