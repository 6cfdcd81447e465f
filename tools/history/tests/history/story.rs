// SPDX-License-Identifier: GPL-2.0

//! The totals, within a window and across what interrupts a recording.

use history::{Break, Window};
use proto::time::SECOND;
use serde_json::json;
use tempfile::tempdir;

use crate::rig::*;

fn window(since: u64, until: u64) -> Window {
    Window {
        since: DAWN + since * SECOND,
        until: DAWN + until * SECOND,
    }
}

#[test]
fn only_the_time_within_the_window_counts() {
    let (folder, mut run) = (tempdir().unwrap(), Run::new(DAWN, 0));
    run.rate(0, 100)
        .service(0, 100, ["idle", "away", "idle"])
        .rate(10, 40)
        .service(11, 40, ["data", "shed", "rate-fell"])
        .rate(30, 0)
        .rate(35, 100)
        .service(36, 100, ["data", "returning", "nominal"])
        .service(60, 100, ["data", "carried", "returned"])
        .rate(70, 90)
        .stop(80);
    run.write(folder.path());
    for ((since, until), degraded, fades, down, lowest, away) in [
        ((0, 999), 35.0, 2, 5.0, 0, 49.0),
        ((20, 32), 12.0, 1, 2.0, 0, 12.0),
        ((15, 16), 1.0, 1, 0.0, 40_000, 1.0),
        ((61, 69), 0.0, 0, 0.0, 100_000, 0.0),
    ] {
        let sums = tell(folder.path(), window(since, until), 0).unwrap().sums;
        let radio = &sums.radios[0];
        let found = (
            radio.degraded_s,
            radio.fades,
            radio.down_s,
            radio.lowest_kbit,
        );
        assert_eq!(found, (degraded, fades, down, Some(lowest)), "from {since}");
        let found = Vec::from_iter(sums.services.iter().map(|it| (&*it.name, it.away_s)));
        assert_eq!(found, [("data", away), ("idle", 0.0)], "from {since}");
    }
    assert_eq!(
        tell(folder.path(), window(81, 99), 0)
            .unwrap()
            .coverage
            .span,
        0
    );
}

#[test]
fn each_kind_of_break_is_named_and_counts_for_nothing() {
    let folder = tempdir().unwrap();
    let boot = |at: u64| DAWN + at * SECOND;
    Run::new(DAWN, 0).rate(0, 40).stop(10).write(folder.path());
    Run::new(DAWN, 11)
        .rate(11, 40)
        .alive(21)
        .write(folder.path());
    Run::new(DAWN, 23)
        .rate(23, 40)
        .stop(33)
        .write(folder.path());
    Run::new(boot(35), 1)
        .rate(1, 40)
        .alive(11)
        .write(folder.path());
    Run::new(boot(49), 1)
        .rate(1, 40)
        .alive(11)
        .write(folder.path());
    let told = tell_all(folder.path());
    use Break::*;
    assert_eq!(
        told.breaks,
        [(Restart, 1), (Crash, 2), (Reboot, 3), (PowerCut, 4)]
    );
    assert_eq!(told.sums.radios[0].degraded_s, 50.0);
    assert_eq!(
        (told.coverage.span, told.coverage.unrecorded),
        (60 * SECOND, 10 * SECOND)
    );
}

#[test]
fn a_step_of_the_clock_changes_no_length() {
    for by_ns in [3600, -3600].map(|seconds| seconds * SECOND as i64) {
        let (folder, mut run) = (tempdir().unwrap(), Run::new(DAWN, 0));
        run.rate(10, 40).booted = DAWN.saturating_add_signed(by_ns);
        run.add(15, json!({"type": "clock-step", "by_ns": by_ns}))
            .rate(30, 100);
        run.write(folder.path());
        let told = tell_all(folder.path());
        assert_eq!(told.sums.radios[0].degraded_s, 20.0);
        let rates = told.storm.links["eth1"].rates().unwrap();
        assert_eq!(rates.next_change(0), 30 * SECOND);
    }
}

#[test]
fn a_boot_with_a_clock_that_was_never_set_stays_out_of_the_window() {
    let folder = tempdir().unwrap();
    Run::new(DAWN, 0).rate(0, 40).stop(10).write(folder.path());
    let mut run = Run::new(0, 5);
    run.rate(5, 40).booted = DAWN + 20 * SECOND;
    run.add(9, json!({"type": "clock-step", "by_ns": run.booted}))
        .rate(12, 100);
    run.write(folder.path());
    let told = tell(folder.path(), window(0, 99), 0).unwrap();
    assert_eq!(told.sums.radios[0].degraded_s, 10.0 + 3.0);
}

#[test]
fn a_fade_lasts_until_now_only_while_the_agent_is_at_work() {
    let folder = tempdir().unwrap();
    let writer = Run::new(DAWN, 0)
        .rate(10, 40)
        .alive(12)
        .write(folder.path());
    let degraded = |since| {
        let sums = tell(folder.path(), window(since, 999), DAWN + 40 * SECOND)
            .unwrap()
            .sums;
        sums.radios[0].degraded_s
    };
    assert_eq!((degraded(0), degraded(35)), (30.0, 5.0));
    drop(writer);
    assert_eq!(degraded(0), 2.0);
}

#[test]
fn a_balancer_that_leaves_ends_its_fade() {
    let (folder, mut run) = (tempdir().unwrap(), Run::new(DAWN, 0));
    run.service(1, 40, ["data", "shed", "rate-fell"])
        .add(
            2,
            json!({"type": "group", "group": {"name": "pw1", "active": "protection"}}),
        )
        .add(
            4,
            json!({"type": "balancer", "dev": "eth1", "kind": "detached"}),
        )
        .stop(9);
    run.write(folder.path());
    let sums = tell_all(folder.path()).sums;
    assert_eq!(
        (sums.radios[0].degraded_s, sums.services[0].away_s),
        (3.0, 3.0)
    );
    assert_eq!(sums.groups[0].away_s, 7.0);
}
