// SPDX-License-Identifier: GPL-2.0

//! Parameters, files and the table of LSPs.

use lab::guest::*;
use mwlb::balancer::Client;
use mwlb::config::Lsp;
use proto::balance::knobs::Knob;
use testing::{guest, host, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_bad_value_is_refused_and_leaves_the_old_one),
        guest(a_new_tick_takes_effect_at_once).not_on_debug(),
        guest(a_bad_parameter_leaves_nothing_behind),
        guest(lsps_are_found_after_their_neighbours_have_gone),
        guest(each_namespace_has_its_own_balancers),
        host(the_manual_has_every_tracepoint),
    ]
}

fn a_bad_value_is_refused_and_leaves_the_old_one() {
    let _rig = Rig::new("growth_ticks=9 max_rate_kbit=500000");
    assert_eq!(
        (number(file("tick_us")), number(file("growth_ticks"))),
        (3333, 9)
    );
    for name in Knob::NAMES {
        let old = read(file(name));
        for bad in ["", "-1", "1.5", "soon", "99999999999999999999"] {
            assert!(try_write(file(name), bad).is_err(), "{name} took '{bad}'");
        }
        assert_eq!(read(file(name)), old);
        write(file(name), old);
    }
    sleep(secs(5));
    assert!(try_write(file("min_rate_kbit"), 500_001).is_err());
    assert!(dmesg().contains("min_rate_kbit must not be above max_rate_kbit"));

    let batch = [(Knob::GrowthTicks, 4), (Knob::TickUs, 1)];
    let refusal = Client::open().unwrap().set(index(), &batch).unwrap_err();
    assert!(
        refusal.to_string().contains("tick_us takes 500 to 1000000"),
        "{refusal}"
    );
    assert_eq!(number(file("growth_ticks")), 9);
}

fn a_new_tick_takes_effect_at_once() {
    let rig = Rig::new("lsps=1001");
    let ticks_in_500_ms = || {
        let trace = Trace::start("lb_monitor/lb_tick");
        sleep(ms(500));
        trace.lines().len()
    };
    rig.report(140_000);
    let ticks = under_traffic(PORT, &[(check(1001), ms(20))], ticks_in_500_ms);
    assert!((9..=11).contains(&ticks), "{ticks}");
    rig.report(70_000);
    assert!((148..=152).contains(&ticks_in_500_ms()));
    write(file("tick_us"), 10_000);
    assert!((49..=51).contains(&ticks_in_500_ms()));
}

fn a_bad_parameter_leaves_nothing_behind() {
    let _rig = Rig::bare();
    sh("mwlb qdisc add port 140Mbit");
    let own = class();
    for (parameters, reason) in [
        ("tick_us=1", "tick_us takes 500 to 1000000"),
        ("dev=nothing", "there is no such device"),
        ("dev=lo", "not an Ethernet device"),
        ("lsps=1001", "it needs the parameter dev"),
        (
            "dev=port nominal_kbit=9000 lsps=1001,13",
            "a label is from 16",
        ),
        ("dev=port lsps=a:1001,b:1001", "same tags and labels"),
        ("dev=port lsps=a:1001,a:1002", "another LSP has that name"),
    ] {
        assert!(!try_sh(format!("modprobe lb_monitor {parameters}")).ok());
        assert!(dmesg().contains(reason), "{parameters}");
        assert!(!sh("lsmod; ls /sys/class/net/port").contains("lb_monitor"));
        assert_eq!(class(), own);
    }
}

fn lsps_are_found_after_their_neighbours_have_gone() {
    let rig = Rig::new("");
    let (mut client, port) = (Client::open().unwrap(), index());
    // Scattered, so that some share a bucket.
    let labels: Vec<u32> = (0..300).map(|at| 16 + at * at * 11).collect();
    for label in &labels {
        let lsp = Lsp::new(label.to_string(), label.to_string().parse().unwrap());
        client.add_lsp(port, &lsp, None).unwrap();
    }
    client.drain(port, true).unwrap();
    let removed: Vec<u32> = labels.iter().copied().step_by(2).collect();
    for label in &removed {
        client.remove_lsp(port, &label.to_string()).unwrap();
    }
    labels
        .iter()
        .for_each(|&label| rig.port.send(&check(label)));
    sleep(ms(50));
    let passed: Vec<_> = rig
        .wire
        .drain()
        .into_iter()
        .map(|frame| frame.bytes)
        .collect();
    assert_eq!(passed, removed.into_iter().map(check).collect::<Vec<_>>());
}

fn each_namespace_has_its_own_balancers() {
    let _rig = Rig::new("lsps=here:1001");
    let other = Ns::new("other");
    other.sh(
        "ip link add port up type dummy; echo port lsps=there:1001 >/sys/module/lb_monitor/attach",
    );
    assert_eq!(balancer().lsps[0].name, "here");
    let there = other.enter(|| Client::open().unwrap().list().unwrap());
    assert_eq!((there.len(), &*there[0].lsps[0].name), (1, "there"));
}

fn the_manual_has_every_tracepoint() {
    let text = |path| std::fs::read_to_string(testing::host::root().join(path)).unwrap();
    let manual = text("Documentation/balancer.md");
    let trace = text("lb_monitor/trace.h");
    let events = trace
        .lines()
        .filter_map(|line| line.strip_prefix("TRACE_EVENT(")?.strip_suffix(','));
    for name in events {
        assert!(manual.contains(&format!("`{name}`")), "{name}");
    }
}
