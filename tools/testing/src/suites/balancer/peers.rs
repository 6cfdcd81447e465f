// SPDX-License-Identifier: GPL-2.0

//! A balancer before an end point that stops sending when its session is down.

use lab::guest::*;
use testing::{guest, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_service_that_the_gate_stops_is_out_for_seconds_and_only_once).not_on_debug(),
        guest(a_service_that_has_moved_stays_away_while_it_is_verified).not_on_debug(),
        guest(an_lsp_without_checks_cannot_be_shed_by_hand),
    ]
}

const INTERVAL: u64 = 10_000_000;

/// Plays both ends of an LSP of 1.2 Mbit/s, whose data resumes `wait` after its session is up again.
/// Fades to less than that after a second, and returns the times at which data reached the wire.
fn fade(seconds: u64, wait: u64) -> Vec<u64> {
    let rig = Rig::new("lsps=one:1001");
    let (mut heard_at, mut up_since, mut check_at) = (now(), Some(0), 0);
    let (start, mut arrivals) = (now(), Vec::new());
    for step in 0..seconds * secs(1) / INTERVAL {
        sleep_until(start + step * INTERVAL);
        if step % 10 == 0 {
            rig.report(if now() < start + secs(1) {
                140_000
            } else {
                1000
            });
        }
        for frame in rig.wire.drain() {
            match frame.bytes.len() {
                60 => heard_at = frame.at,
                _ => arrivals.push(frame.at - start),
            }
        }
        let was_up = up_since.is_some();
        up_since = (now() - heard_at <= 3 * INTERVAL).then(|| up_since.unwrap_or(now()));
        if up_since.is_some() || was_up || now() >= check_at {
            let (state, interval_us) = if up_since.is_some() {
                ("c0", 10_000)
            } else {
                ("40", 1_000_000)
            };
            let packet =
                format!("20{state}0318 00000011 00000022 {interval_us:08x} 00002710 00000000");
            rig.port.send(&oam(1001, "0022", &packet));
            check_at = now() + secs(1);
        }
        if up_since.is_some_and(|since| since == 0 || now() - since >= wait) {
            rig.port.send(&data(1001, 0, 1476));
        }
    }
    arrivals
}

fn a_service_that_the_gate_stops_is_out_for_seconds_and_only_once() {
    let arrivals = fade(40, 0);
    let gaps = arrivals.windows(2).map(|pair| pair[1] - pair[0]);
    let outages = Vec::from_iter(gaps.filter(|&gap| gap > ms(100)));
    assert!(
        matches!(outages[..], [outage] if outage < ms(2500)),
        "{outages:?}"
    );
    assert!(arrivals.last() > Some(&secs(39)));
    let lsp = balancer().lsps.remove(0);
    assert_eq!(
        (&*lsp.state, &*lsp.reason, lsp.sheds),
        ("stuck", "no-way-out", 1)
    );
    assert!(lsp.until_ns > Some(now() + secs(1200)));
}

fn a_service_that_has_moved_stays_away_while_it_is_verified() {
    let arrivals = fade(6, secs(1));
    assert!(arrivals.last() < Some(&ms(1200)));
    let lsp = balancer().lsps.remove(0);
    assert_eq!(
        (&*lsp.state, &*lsp.reason, lsp.sheds),
        ("shed", "rate-fell", 1)
    );
    assert!(dmesg().contains("one: shed (verifying)"));
}

fn an_lsp_without_checks_cannot_be_shed_by_hand() {
    let rig = Rig::new("lsps=one:1001");
    rig.port.send(&data(1001, 0, 100));
    sleep(ms(100));
    // Its first check may be a second away.
    let early = try_sh("mwlb shed one && mwlb restore one");
    assert!(
        early.ok() && early.stderr.contains("may move nothing"),
        "{early:?}"
    );
    sleep(secs(1));
    let ran = try_sh("mwlb shed one");
    assert!(
        ran.status == 1 && ran.stderr.contains("continuity checks pass here"),
        "{ran:?}"
    );
    assert!(!rig.is_gated(1001));
}
