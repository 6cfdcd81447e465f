// SPDX-License-Identifier: GPL-2.0

//! Steering, judged by where the customers' frames travel and by the messages on the wire.

use lab::guest::*;
use mwlb::events::{Event, Stream};
use nix::errno::Errno;
use proto::endpoint::config::Config;
use proto::endpoint::status::Path::{self, Protection, Working};
use proto::uapi::endpoint::MAX_LEASE_MS;
use proto::wire::{ach, bfd, psc};
use testing::{guest, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(steering_lasts_for_its_lease_and_no_session_falls).not_on_debug(),
        guest(steering_yields_to_a_cut_of_either_path),
        guest(steering_yields_to_an_operator_and_is_not_taken_for_one),
        guest(steering_ends_wait_to_restore_and_do_not_revert),
    ]
}

fn steer(end: &End, path: Path, lease_ms: u32) -> mwlb::Result<()> {
    let group = end.index("pw0");
    end.client.borrow_mut().steer(group, path, lease_ms)
}

#[track_caller]
fn assert_refused(end: &End, lease_ms: u32, errno: Errno, why: &str) {
    let error = steer(end, Protection, lease_ms).unwrap_err();
    assert_eq!(error.errno(), Some(errno), "{error}");
    assert!(error.to_string().contains(why), "{error}");
}

/// The PSC messages that a tap has heard, each with its time.
fn signals(tap: &Socket) -> (Vec<u64>, Vec<String>) {
    let signal = |frame: &Frame| match oam(frame)? {
        (ach::channel::PSC, bytes) => {
            let signal = psc::Message::parse(bytes).unwrap().signal;
            Some((frame.at, signal.to_string()))
        }
        _ => None,
    };
    tap.drain().iter().filter_map(signal).unzip()
}

/// No slow message comes between those that a test expects.
fn quiet() -> Config {
    Config {
        psc_slow_ms: 60_000,
        wtr_ms: 300_000,
        ..config()
    }
}

fn steering_lasts_for_its_lease_and_no_session_falls() {
    let rig = Rig::new(&quiet());
    for lease_ms in [0, MAX_LEASE_MS + 1] {
        assert_refused(&rig.a, lease_ms, Errno::ERANGE, "ten minutes");
    }
    let psc_tap = rig.z.ns.socket("protection");
    let taps = [&rig.a, &rig.z].map(|end| ["working", "protection"].map(|it| end.ns.socket(it)));
    let mut renewed = 0;
    for _ in 0..3 {
        renewed = now();
        steer(&rig.a, Protection, 400).unwrap();
        rig.assert_on("protection");
        sleep_until(renewed + ms(150));
    }
    sleep_until(renewed + ms(450));
    rig.assert_on("working");
    assert_eq!(rig.a.status().cause, "lease-expired");

    let (times, signals) = signals(&psc_tap);
    assert_eq!(signals, [["MS(1,1)"; 3], ["NR(0,0)"; 3]].concat());
    let lasted = times[3] - renewed;
    assert!((ms(400)..ms(420)).contains(&lasted), "{lasted}");
    for checks in taps.iter().flatten().map(checks) {
        assert!(checks.len() > 100, "{}", checks.len());
        assert!(checks.iter().all(|(_, it)| it.state == bfd::State::Up));
    }
}

fn steering_yields_to_a_cut_of_either_path() {
    let rig = Rig::new(&quiet());
    for (cut, left) in [("protection", "working"), ("working", "protection")] {
        rig.settle();
        steer(&rig.a, Protection, MAX_LEASE_MS).unwrap();
        rig.assert_on("protection");
        rig.z.cut(cut);
        for end in [&rig.a, &rig.z] {
            end.wait_for(&format!("{cut}-failed-local"));
        }
        assert_eq!(rig.a.status().steered, None);
        assert_refused(&rig.a, 1000, Errno::ENETDOWN, "a path has failed");
        steer(&rig.a, Working, 0).unwrap();
        rig.assert_on(left);
        rig.z.mend(cut);
    }
}

fn steering_yields_to_an_operator_and_is_not_taken_for_one() {
    let rig = Rig::new(&quiet());
    let (a, z) = (&rig.a, &rig.z);
    for (end, command, path) in [(a, "lockout", "working"), (z, "manual", "protection")] {
        end.ns.sh(format!("mwlb {command} pw0"));
        assert!(!a.status().is_free_to_steer());
        assert_refused(a, 1000, Errno::EBUSY, "an operator's command");
        steer(a, Working, 0).unwrap();
        rig.assert_on(path);
        end.ns.sh("mwlb clear pw0");
    }

    let (before, mut events) = (a.ns.sh("mwlb showconf"), a.ns.enter(Stream::open).unwrap());
    steer(a, Protection, MAX_LEASE_MS).unwrap();
    let group = a.status();
    assert!(group.is_free_to_steer() && group.command.is_none());
    assert!(group.lease_left_ms.unwrap() > MAX_LEASE_MS / 2);
    assert!(a
        .ns
        .sh("mwlb status --check; mwlb status")
        .contains("steered by the agent"));
    let metrics = a.ns.sh("mwlb metrics");
    assert!(metrics.contains("mwlb_group_steered{group=\"pw0\"} 1"));
    assert!(metrics.contains("mwlb_group_commanded{group=\"pw0\"} 0"));
    assert_eq!(a.ns.sh("mwlb showconf"), before);
    a.ns.sh("mwlb clear pw0");
    rig.assert_on("working");

    steer(a, Protection, MAX_LEASE_MS).unwrap();
    a.ns.sh("mwlb manual pw0");
    assert_refused(a, 1, Errno::EBUSY, "an operator's command");
    steer(a, Working, 0).unwrap();
    sleep(ms(50));
    rig.assert_on("protection");
    let told = |event| match event {
        Event::Group(event) => (event.group.cause, event.group.steered.is_some()),
        other => panic!("{other:?}"),
    };
    let expected = [
        ("steered", true),
        ("clear", false),
        ("steered", true),
        ("manual", false),
    ];
    assert_eq!(
        Vec::from_iter(events.waiting().unwrap().into_iter().map(told)),
        expected.map(|(cause, is_steered)| (cause.into(), is_steered))
    );
}

fn steering_ends_wait_to_restore_and_do_not_revert() {
    let rig = Rig::new(&quiet());
    for (revertive, state) in [(true, "wait-to-restore"), (false, "do-not-revert")] {
        let ends = [&rig.a, &rig.z];
        ends.iter().for_each(|end| {
            end.set(&Config {
                revertive,
                ..quiet()
            })
        });
        rig.a.cut("working");
        rig.z.wait_for("working-failed-local");
        rig.a.mend("working");
        ends.iter().for_each(|end| end.wait_for(state));
        sleep(ms(100));
        rig.assert_on("protection");

        let tap = rig.z.ns.socket("protection");
        steer(&rig.a, Working, 0).unwrap();
        ends.iter().for_each(|end| end.wait_for("normal"));
        rig.assert_on("working");
        let (_, mut signals) = signals(&tap);
        signals.dedup();
        assert_eq!(signals, ["MS(1,1)", "NR(0,0)"]);
    }
}
