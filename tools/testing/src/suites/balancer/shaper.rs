// SPDX-License-Identifier: GPL-2.0

//! The class follows the radio, and is given back.

use lab::guest::*;
use testing::{guest, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(the_rate_holds_within_2_percent_from_10_to_792_mbit).needs_full_speed(),
        guest(overhead_and_usable_share_are_allowed_for),
        guest(a_tree_may_come_late_and_be_replaced),
        guest(what_the_operator_sets_meanwhile_is_given_back),
        guest(the_data_limit_is_a_time),
        guest(a_rate_of_zero_does_not_wedge_the_queue),
        guest(policy_off_leaves_the_class_alone),
    ]
}

/// Floods `device` for 60 ms at `kbit`, and returns the rate on `wire` as a radio would count it.
fn rate_on_wire(device: &str, wire: &str, kbit: u64, bytes: u64) -> f64 {
    let frames = kbit * 60 / 8 / (bytes + 24);
    let mut tap = Ring::open(wire, false, frames as usize + 64).unwrap();
    Pktgen::new(device, bytes as usize, frames).run();
    sleep(ms(100));
    let mut times = Vec::new();
    tap.read(now(), |slot| {
        times.extend((slot.length as u64 == bytes).then_some(slot.at))
    });
    assert_eq!(times.len() as u64, frames);
    // At first the bucket is full, and pktgen has the only CPU.
    let steady = &times[times.len() / 2..];
    let bits = 8 * (bytes + 24) * (steady.len() as u64 - 1);
    bits as f64 * 1e6 / (steady[steady.len() - 1] - steady[0]) as f64
}

fn the_rate_holds_within_2_percent_from_10_to_792_mbit() {
    sh("modprobe epi_drv
        ip link add eth0 mtu 1600 up type veth peer name eth1 mtu 1600; ip link set eth1 up
        ip link add link eth0 name epi0 up type epi; ip link add link eth1 name epi1 up type epi
        mwlb qdisc add epi0 792Mbit
        modprobe lb_monitor dev=epi0; modprobe pt_sim port=epi1 rate_kbit=792000");
    for (kbit, bytes) in [
        (792_000, 1500),
        (337_000, 1500),
        (70_000, 1500),
        (10_000, 1500),
        (10_000, 60),
    ] {
        write("/sys/class/net/epi1/pt_sim/rate_kbit", kbit);
        sleep(ms(5));
        let measured = rate_on_wire("epi0", "epi1", kbit, bytes);
        println!("{kbit} kbit/s, {bytes} bytes: {measured:.0}");
        assert!((0.98..=1.0).contains(&(measured / kbit as f64)));
    }
}

fn overhead_and_usable_share_are_allowed_for() {
    let rig = Rig::new("overhead_bytes=40 usable_percent=80");
    rig.report(100_000);
    assert!(
        class().contains("rate 79600Kbit overhead 40 ceil 79600Kbit"),
        "{}",
        class()
    );
    assert_eq!(number(file("shaped_kbit")), 79_600);
}

const TREE: &str = "tc qdisc add dev port root handle 1: htb default 1
    tc class add dev port parent 1: classid 1:1 htb rate 100mbit quantum 3000
    tc qdisc add dev port parent 1:1 handle 11: prio";

fn a_tree_may_come_late_and_be_replaced() {
    let rig = Rig::bare();
    sh("modprobe lb_monitor dev=port lsps=1001 silence_ms=60000");
    rig.report(70_000);
    for (step, state) in TREE.lines().zip(["no-htb", "no-class", "no-prio"]) {
        await_file("tree", state);
        assert!(rig.passes(&data(1001, 0, 100)));
        sh(step);
    }
    await_file("tree", "ok");
    assert_eq!(class_rate(), "69650Kbit");

    sh(format!("tc qdisc del dev port root; {TREE}"));
    let took = wait_until("the new class", secs(1), || class_rate() == "69650Kbit");
    assert!(took < ms(20) || on_debug_kernel(), "{took} ns");
    sh("tc qdisc replace dev port root handle 2: tbf rate 1gbit burst 9000 limit 90000");
    await_file("tree", "no-htb");
    assert_eq!(number(file("shaped_kbit")), 0);
    assert!(dmesg().contains("port: qdisc tree: no-htb"));
}

fn what_the_operator_sets_meanwhile_is_given_back() {
    let rig = Rig::new("silence_ms=60000");
    rig.report(70_000);
    sh("tc class change dev port parent 1: classid 1:1 htb rate 90mbit ceil 95mbit prio 3 quantum 4000");
    let chosen = class();
    assert!(
        chosen.contains("prio 3 rate 90Mbit ceil 95Mbit"),
        "{chosen}"
    );
    wait_until("the radio's rate", secs(2), || class_rate() == "69650Kbit");
    assert!(class().contains("prio 3"));
    write("/sys/module/lb_monitor/detach", PORT);
    assert_eq!(class(), chosen);
}

fn the_data_limit_is_a_time() {
    let band = || sh("tc qdisc show dev port invisible | grep 'parent 11:3'");
    let rig = Rig::new("queue_limit_us=20000");
    let own = band();
    rig.report(10_000);
    assert!(band().ends_with("limit 24875b"), "{}", band());
    rig.report(100_000);
    assert!(band().ends_with("limit 248750b"), "{}", band());
    write(file("queue_limit_us"), 0);
    sleep(settling());
    assert_eq!(band(), own);

    // The bands that tc makes by default count frames.
    write(file("queue_limit_us"), 20_000);
    sh(format!("tc qdisc del dev port root; {TREE}"));
    wait_until("a limit in frames", secs(2), || {
        band().ends_with("limit 164p")
    });
    sh("rmmod lb_monitor");
    assert!(band().ends_with("limit 1000p"), "{}", band());
}

fn a_rate_of_zero_does_not_wedge_the_queue() {
    let rig = Rig::new("lsps=1001 policy=shape-only");
    rig.report(0);
    assert_eq!(read(file("radio")), "down");
    (0..100).for_each(|_| rig.port.send(&data(1001, 0, 1500)));
    assert!(rig.passes(&check(1001)));
    rig.report(140_000);
    rig.wire.drain();
    let (marked, sent) = (data(1001, 0, 99), now());
    rig.port.send(&marked);
    let heard = rig
        .wire
        .recv_matching(secs(1), |frame| frame.bytes == marked);
    let took = heard.unwrap().at - sent;
    assert!(took < ms(20) || on_debug_kernel(), "{took} ns");
}

fn policy_off_leaves_the_class_alone() {
    let rig = Rig::new("policy=off");
    let own = class();
    rig.report(70_000);
    assert_eq!((number(file("rate_kbit")), class()), (70_000, own.clone()));
    write(file("policy"), "shape-only");
    sleep(settling());
    assert_eq!(class_rate(), "69650Kbit");
    write(file("policy"), "off");
    sleep(settling());
    assert_eq!(class(), own);
}
