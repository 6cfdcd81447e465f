// SPDX-License-Identifier: GPL-2.0

//! Decisions, and what is told of them.

use lab::guest::*;
use mwlb::balancer::{Client, Event};
use mwlb::config::Lsp;
use mwlb::netlink::Subscription;
use testing::{guest, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_decision_says_why_in_an_event_a_tracepoint_and_the_log),
        guest(an_observer_touches_nothing_and_says_what_it_would_do),
        guest(queue_growth_sheds_only_in_a_fade_and_a_rise_opens_all),
        guest(a_decision_among_1024_lsps_takes_under_1_ms).needs_full_speed(),
        guest(the_recipe_in_the_readme_closes_a_gate).files(&["README.md"]),
    ]
}

fn listen() -> Subscription {
    Client::open().unwrap().subscribe().unwrap()
}

fn heard(events: &mut Subscription) -> Vec<Event> {
    events
        .waiting()
        .unwrap()
        .iter()
        .filter_map(Event::parse)
        .collect()
}

#[track_caller]
fn assert_near(kbit: Option<u32>, expected: u32) {
    assert!(kbit.unwrap().abs_diff(expected) < expected / 20, "{kbit:?}");
}

/// 5 and 3 Mbit/s, and 0.2 each for their checks, on a radio that falls to 7.
fn fade(rig: &Rig, then: impl FnOnce()) {
    under_traffic(PORT, &lsps(&[(1001, 5000), (1002, 3000)]), || {
        rig.report(140_000);
        sleep(secs(1));
        rig.report(7000);
        then();
    });
}

fn a_decision_says_why_in_an_event_a_tracepoint_and_the_log() {
    let rig = Rig::new("lsps=big:1001,small:1002 hold_off_ms=10000");
    let (mut events, trace) = (listen(), Trace::start("lb_monitor"));
    fade(&rig, || assert!(rig.is_gated(1002) && !rig.is_gated(1001)));

    let events = heard(&mut events);
    assert!(events
        .windows(2)
        .all(|pair| pair[1].sequence == pair[0].sequence + 1));
    let at = events
        .iter()
        .position(|event| event.kind == "shed")
        .unwrap();
    let (decision, lsp) = (&events[at], &events[at + 1]);
    assert_eq!(decision.reason.as_deref(), Some("rate-fell"));
    assert_eq!(
        (decision.rate_kbit, decision.capacity_kbit),
        (Some(7000), Some(6860))
    );
    assert_near(decision.offered_kbit, 8400);
    assert_near(lsp.load_kbit, 3200);
    assert_eq!(
        (decision.chosen, lsp.decision),
        (Some(1), Some(decision.sequence))
    );
    assert_eq!((lsp.lsp.as_deref(), lsp.gated), (Some("small"), Some(true)));

    let (trace, log) = (trace.lines().join("\n"), dmesg());
    for line in [
        "lb_rate: dev=port radio=degraded rate_kbit=7000 nominal_kbit=140000",
        "lb_decision: dev=port kind=shed reason=rate-fell lsps=1 ",
        "lb_lsp: dev=port lsp=small state=leaving reason=rate-fell",
        "lb_gate: dev=port lsp=small closed=1 reason=rate-fell",
        "lb_shape: dev=port rate_kbit=6965 own=0",
    ] {
        // On the debug kernel the sender pauses, and so the LSP leaves more than once.
        let count = trace.matches(line).count();
        let may_recur = on_debug_kernel() && line.starts_with("lb_lsp");
        assert!(count == 1 || (count > 1 && may_recur), "{count} of {line}");
    }
    for line in [
        "port: radio degraded: 7000 of 140000 kbit/s",
        "port: small: gate closed (rate-fell)",
    ] {
        assert_eq!(log.matches(line).count(), 1, "{line}");
    }
}

fn an_observer_touches_nothing_and_says_what_it_would_do() {
    let rig = Rig::new("lsps=big:1001,small:1002 observe_only=1 signal=ais");
    let (mut events, own) = (listen(), class());
    fade(&rig, || {
        assert!(!rig.is_gated(1002));
        assert_eq!(class(), own);
        sleep(secs(1));
    });
    let gated: Vec<_> = (heard(&mut events).into_iter())
        .filter(|event| event.gated == Some(true))
        .map(|event| (event.lsp.unwrap(), event.observed))
        .collect();
    assert_eq!(gated, [("small".into(), true)]);
    assert!(dmesg().contains("small: gate would be closed (rate-fell)"));
    assert_eq!(number(file("ais_sent")) + number(file("withheld")), 0);
}

fn queue_growth_sheds_only_in_a_fade_and_a_rise_opens_all() {
    let rig = Rig::new("lsps=1001,1002 policy=queue-growth growth_ticks=100 queue_limit_us=10000");
    let report = |kbit| rig.wire.send(&condition(RADIO, kbit, 3000));
    under_traffic(PORT, &lsps(&[(1001, 6000), (1002, 6000)]), || {
        report(3000);
        sleep(secs(1));
        assert!(!rig.is_gated(1001) && !rig.is_gated(1002));

        // The queue is full throughout, and so counts as growing.
        let (trace, fell) = (Trace::start("lb_monitor/lb_gate"), now());
        report(2000);
        for (gated, ticks) in [("1", 100), ("2", 200)] {
            sleep_until(fell + (ticks - 5) * us(3333));
            assert_ne!(read(file("gated_lsps")), gated);
            await_file("gated_lsps", gated);
        }
        let lines = trace.lines();
        assert!(lines[0].contains("lsp=1002 closed=1") && lines[1].contains("lsp=1001 closed=1"));
        assert!(rig.is_gated(1001) && rig.is_gated(1002));
        report(2001);
        assert!(!rig.is_gated(1001) && !rig.is_gated(1002));
    });
}

fn a_decision_among_1024_lsps_takes_under_1_ms() {
    let rig = Rig::new("hold_off_ms=10000");
    let (mut client, port) = (Client::open().unwrap(), index());
    let labels = 1000..2024;
    for label in labels.clone() {
        let lsp = Lsp {
            priority: (label % 3) as u8,
            ..Lsp::new(label.to_string(), label.to_string().parse().unwrap())
        };
        client.add_lsp(port, &lsp, None).unwrap();
    }
    // Every 100 ms, a check and a frame of a size of its own: about 70 Mbit/s in all.
    let slow = "20c00318 00000011 00000022 000186a0 000186a0 00000000";
    let frames: Vec<_> = (labels.clone())
        .flat_map(|label| {
            [
                oam(label, "0022", slow),
                data(label, 0, 100 + label as usize * 389 % 1300),
            ]
        })
        .collect();
    let start = now();
    for (turn, frame) in (0..).zip(frames.iter().cycle().take(6 * frames.len())) {
        if turn % 16 == 0 {
            sleep_until(start + turn * ms(100) / frames.len() as u64);
        }
        rig.port.send(frame);
    }

    // The report is received, and decided on, before the call that sends it returns. The worker that
    // then tells of the events is no part of that, and must not get in ahead of this thread.
    run_first(1);
    let before = now();
    rig.wire.send(&condition(RADIO, 30_000, 140_000));
    let took = now() - before;
    let gated = number(file("gated_lsps"));
    println!("{gated} LSPs gated in {took} ns");
    assert!((400..900).contains(&gated) && took < ms(1));
    sleep(ms(50));
    assert_eq!(number(file("events_dropped")), 0);
}

fn the_recipe_in_the_readme_closes_a_gate() {
    let readme = read("/src/README.md");
    let (_, section) = readme.split_once("## By hand").unwrap();
    let recipe = section
        .split("```")
        .nth(1)
        .unwrap()
        .strip_prefix("sh\n")
        .unwrap();
    assert!(!recipe.contains("mwlb") && !recipe.contains("modprobe"));
    let shown = sh(recipe);
    for line in [
        "lb_monitor: epi0: lsp2: gate closed (queue-growth)",
        "lb_gate: dev=epi0 lsp=lsp2 closed=1 reason=queue-growth",
    ] {
        assert!(shown.contains(line), "{shown}");
    }
}
