// SPDX-License-Identifier: GPL-2.0

//! What the tests of this suite share.
//!
//! Loads begin at time 0, and the agents take up to 2 s to measure and share them. So no fade comes
//! before 2.5 s.

use std::collections::BTreeMap;

use testing::host::tshark;
use testing::scenario::{run, Run, Side};
use testing::{host, Target, Test};

/// A test whose times are beyond the debug kernel.
pub fn short(body: impl Fn() + Send + Sync + 'static) -> Test {
    host(body).not_on_debug()
}

pub fn long(body: impl Fn() + Send + Sync + 'static) -> Test {
    short(body).target(Target::Long)
}

/// Runs a scenario with agents that plan.
#[track_caller]
pub fn planned(text: &str) -> Run {
    run(&format!("balancer.coordinate = true\n{text}"))
}

/// An entry of `action`. The command may hold any quotes.
pub fn action(at_s: f64, node: &str, command: &str) -> String {
    format!("{{ at_s = {at_s}, node = '{node}', run = '''{command}\n''' }}")
}

/// What an action has left in `/out/status.json`.
pub fn status(run: &Run) -> serde_json::Value {
    serde_json::from_slice(&std::fs::read(run.out.join("status.json")).unwrap()).unwrap()
}

/// The spans of the run in which each LSP's session on a path was not up, as tshark reads the checks
/// at its sink. A gate closes some checks before its session falls, so a span begins at the last
/// check that the sink heard.
fn outages(run: &Run, side: Side) -> Vec<(u32, f64, f64)> {
    let fields = ["frame.time_epoch", "mpls.label", "eth.src", "bfd.sta"];
    let checks = tshark(run.out.join(format!("{side}.pcap")), "bfd", &fields);
    let (mut heard, mut down, mut spans) = (BTreeMap::new(), BTreeMap::new(), Vec::new());
    for check in checks {
        let at = check[0].parse::<f64>().unwrap() - run.lab().time_zero_s;
        let label: u32 = check[1].split(',').next().unwrap().parse().unwrap();
        // The lab's labels end in the LSP's number, and the address of a sink's port in 2.
        let (lsp, is_sinks) = (label % 1000, check[2].ends_with(":02"));
        match (is_sinks, check[3].ends_with('3')) {
            _ if at < 0.0 => {}
            (false, _) => _ = heard.insert(lsp, at),
            (true, false) => _ = down.entry(lsp).or_insert(heard[&lsp]),
            (true, true) => spans.extend(down.remove(&lsp).map(|from| (lsp, from, at))),
        }
    }
    spans.extend(
        down.into_iter()
            .map(|(lsp, from)| (lsp, from, f64::INFINITY)),
    );
    spans
}

/// Each path was out at some time, and no LSP was ever without both.
#[track_caller]
pub fn assert_never_both_withheld(run: &Run) {
    let [working, protection] = Side::BOTH.map(|side| outages(run, side));
    println!("out, by LSP: working {working:.3?}, protection {protection:.3?}");
    assert!(!working.is_empty() && !protection.is_empty());
    for one in &working {
        let overlaps =
            |other: &(u32, f64, f64)| other.0 == one.0 && other.1 < one.2 && one.1 < other.2;
        assert!(!protection.iter().any(overlaps));
    }
}
