// SPDX-License-Identifier: GPL-2.0

//! One decision that gates most of a full table of LSPs.

use lab::guest::{hex, ms, now, run_first, sh, sleep, sleep_until, veth, Socket};
use mwlb::balancer::Client;
use mwlb::config::Lsp;
use proto::balance::key::Key;
use proto::time::Nanos;
use proto::wire::mpls::Entry;

use crate::figure::Figure;
use crate::meter::node;
use crate::options::Options;
use crate::profile::{self, Profile};

const LABELS: std::ops::Range<u32> = 1000..2024;
const PRIORITIES: u32 = 3;
/// Each LSP sends a check and a data frame in every round: about 70 Mbit/s in all.
const ROUND: Nanos = ms(100);
/// Enough for every load to be known.
const ROUNDS: usize = 6;
/// So many frames are sent at a time.
const BATCH: u64 = 16;
/// A decision is short, so a profile needs the samples of several.
const PROFILED: usize = 12;

/// A report of 30 of 140 Mbit/s.
const FADE: &str = "ffffffffffff 020000000009 88b5 01020010 00000001 00007530 000222e0 0010 0064";
/// Up, 100 ms times 3.
const CHECK: &str = "0000d101 10000022 20c00318 00000011 00000022 000186a0 000186a0 00000000";

/// A check, and a data frame whose size differs from LSP to LSP.
fn frames_of(label: u32) -> [Vec<u8>; 2] {
    let header = hex("02000000000b 02000000000a 8847");
    let entry = Entry::new(label, 0, false, 255).emit();
    let [check, mut data] =
        [CHECK, "007d01ff"].map(|rest| [&header, &entry[..], &hex(rest)].concat());
    data.resize(100 + label as usize * 389 % 1300, 0);
    [check, data]
}

/// Attaches a balancer to `port`, lets it learn the loads, and leaves `fade` to slow the radio.
fn storm<T>(fade: impl FnOnce(&dyn Fn()) -> T) -> T {
    sh("echo port hold_off_ms=10000 >/sys/module/lb_monitor/attach");
    let (mut client, index) = (
        Client::open().unwrap(),
        nix::net::if_::if_nametoindex("port").unwrap(),
    );
    for label in LABELS {
        let lsp = Lsp {
            priority: (label % PRIORITIES) as u8,
            ..Lsp::new(label.to_string(), Key::new(&[], &[label]).unwrap())
        };
        client.add_lsp(index, &lsp, None).unwrap();
    }
    let (port, wire, report) = (Socket::sender("port"), Socket::sender("wire"), hex(FADE));
    let (frames, start) = (Vec::from_iter(LABELS.flat_map(frames_of)), now());
    for (turn, frame) in (0..).zip(frames.iter().cycle().take(ROUNDS * frames.len())) {
        if turn % BATCH == 0 {
            sleep_until(start + turn * ROUND / frames.len() as u64);
        }
        port.send(frame);
    }
    // The report is decided on before the call that sends it returns.
    let result = fade(&|| wire.send(&report));
    let lsps = client.list().unwrap().remove(0).lsps;
    let gated = lsps.iter().filter(|lsp| lsp.gated).count();
    assert!((550..650).contains(&gated), "{gated} LSPs were gated");
    sleep(ms(50));
    client.detach(index).unwrap();
    result
}

/// The time that it takes to send the radio's report, which includes all that follows from it up
/// to the last closed gate.
pub fn among_1024(options: &Options) -> Figure {
    sh("modprobe lb_monitor");
    let switch = node("switch");
    veth(&switch, "port", &switch, "wire");
    switch.sh("mwlb qdisc add port 140Mbit");
    switch.enter(|| {
        // The worker that tells of the events is no part of a decision, and must not get in first.
        run_first(1);
        let cost = storm(|report| {
            let before = now();
            report();
            (now() - before) as f64
        });
        if options.profile {
            let each = |_| storm(|report| Profile::of(cost / PROFILED as f64, report));
            let whole = (0..PROFILED).map(each).reduce(|sum, one| sum.plus(&one));
            profile::print("a decision", &whole.expect("a profile"));
        }
        Figure::alone(cost)
    })
}
