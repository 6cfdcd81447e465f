// SPDX-License-Identifier: GPL-2.0

//! A flood of reports or of OAM fills neither the log, nor memory, nor a work queue, and a healthy
//! session lives through it.

use lab::guest::*;
use mwlb::{balancer, endpoint};
use properties::corpus::{self, CONDITION, MESSAGES};
use testing::{guest, Test};

use super::network::{Network, LSPS};

pub fn tests() -> Vec<Test> {
    vec![guest(of_condition_frames), guest(of_oam_on_another_lsp)]
}

fn kernel_kilobytes() -> u64 {
    sh("awk '/^SUnreclaim/ { print $2 }' /proc/meminfo")
        .parse()
        .unwrap()
}

fn workers() -> u64 {
    sh("cat /proc/[0-9]*/comm 2>/dev/null | grep -c kworker")
        .parse()
        .unwrap()
}

/// Sends `frames` in turn from a node's device, as fast as the CPU can. The first LSP must not
/// notice.
fn flood(net: &Network, (node, dev): (&Ns, &str), frames: &[Vec<u8>]) {
    // Listeners that never read must not hold on to much either.
    let _deaf = (
        net.sp
            .enter(|| balancer::Client::open()?.subscribe())
            .unwrap(),
        net.b
            .enter(|| endpoint::Client::open()?.subscribe())
            .unwrap(),
    );
    let socket = node.enter(|| Socket::sender(dev));
    let burst = |count| {
        frames
            .iter()
            .cycle()
            .take(count)
            .for_each(|frame| socket.send(frame))
    };
    let count = if on_debug_kernel() { 1500 } else { 20_000 };
    sh("dmesg -c");
    let (start, threads) = (now(), workers());
    burst(count);
    let memory = kernel_kilobytes();
    burst(count);

    // KASAN keeps what is freed for a while; there the search for leaks has the word.
    let grown = kernel_kilobytes().saturating_sub(memory);
    assert!(
        grown < 8192 || on_debug_kernel(),
        "memory grew by {grown} kB"
    );
    assert!(workers() <= threads + 4);
    let log = dmesg();
    assert!(
        log.lines().count() as u64 <= 100 * (1 + (now() - start) / secs(5)),
        "{log}"
    );
    for group in net.groups().iter().filter(|group| group.name == LSPS[0].0) {
        let steady =
            |path: &endpoint::Path| path.bfd_state == "up" && path.bfd_since_ns < Some(start);
        assert!(group.paths().all(|(_, path)| steady(path)), "{group:#?}");
        assert!(group.active == "working" && group.active_since_ns < Some(start));
    }
}

fn network() -> Network {
    Network::new(if on_debug_kernel() { 100_000 } else { 3333 })
}

fn of_condition_frames() {
    let net = network();
    let at_rate = |kbit: u32| {
        let mut frame = hex(CONDITION);
        frame[22..26].copy_from_slice(&kbit.to_be_bytes());
        frame
    };
    let frames = Vec::from_iter((0..97).map(|step| at_rate(140_000 - 1000 * step)));
    let before = net.figure("reports");
    flood(&net, (&net.pt, "eth0"), &frames);
    assert!(net.figure("reports") - before >= 3000);
    // No backlog of old rates is left to work off.
    sleep(ms(150));
    assert_eq!(net.figure("shaped_kbit"), 139_300);
}

fn of_oam_on_another_lsp() {
    let net = network();
    let mut messages = MESSAGES.to_vec();
    // An AIS that is withdrawn, so that the other LSP's state never rests.
    messages.push("10000058 10010301 10 0108 c0000209 00000003 0204 0000fbf0");
    let frames = Vec::from_iter(messages.iter().map(|it| corpus::oam(LSPS[1].1, it)));
    flood(&net, (&net.pt, "eth1"), &frames);
    let flooded = net.groups().pop().unwrap().working.unwrap().counters;
    // The debug kernel's flood is shorter, and too slow to reach the limit of replies.
    let faults = if on_debug_kernel() { 500 } else { 900 };
    assert!(flooded["rx_fault"] >= faults, "{flooded:?}");
    assert!(
        flooded["rx_echo_limit_drops"] > 0 || on_debug_kernel(),
        "{flooded:?}"
    );
}
