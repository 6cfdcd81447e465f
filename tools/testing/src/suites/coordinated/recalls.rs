// SPDX-License-Identifier: GPL-2.0

//! Calling a service back.

use testing::scenario::{Protection, Run, Working};
use testing::Test;

use super::rig::{action, assert_never_both_withheld, long, planned, short};

pub fn tests() -> Vec<Test> {
    vec![
        short(a_service_returns_without_waiting_to_restore),
        long(a_service_returns_to_ends_that_never_revert),
        long(without_recall_it_stays_away),
        long(one_node_with_two_radios_needs_no_network),
        long(fades_that_keep_coming_never_leave_both_paths_withheld),
        long(a_partition_after_the_promise_leaves_the_protection_path_open),
        long(a_partition_and_a_fade_during_the_recall_never_close_both_gates),
        long(a_clock_that_jumps_changes_nothing),
    ]
}

/// The first is pinned, or it would leave in place of the second while that is promised to stay.
const LSPS: &str = "lsp = [{ load = 1.5, pinned = true }, { load = 1.5 }]";
/// The second LSP does not fit for half a second.
const FADE: &str = "[[0, 6], [2.5, 2], [3, 6]]";

fn fade(seconds: u32, keys: &str) -> Run {
    planned(&format!(
        "duration_s = {seconds}
         ends.bfd_interval_ms = 20
         working.rates = {FADE}
         protection.rates = 6
         {LSPS}
         {keys}"
    ))
}

#[track_caller]
fn assert_called_back(run: &Run) {
    assert_eq!(run.moves(), [("lsp2", Protection), ("lsp2", Working)]);
    assert_never_both_withheld(run);
    let back = &run.switches[1];
    println!("back {:.2} s after the fade's end", back.at_s - 3.0);
    // Any switch may lose the frame that is on its way.
    let losses = run.lsps.values().flat_map(|lsp| &lsp.forward.losses);
    let later = losses.filter(|loss| loss.to_s >= 3.0);
    assert!(later.map(|loss| loss.frames).sum::<u64>() <= 1);
}

fn a_service_returns_without_waiting_to_restore() {
    assert_called_back(&fade(8, "ends.wtr_s = 300"));
}

fn a_service_returns_to_ends_that_never_revert() {
    assert_called_back(&fade(10, "ends.revertive = false"));
}

fn without_recall_it_stays_away() {
    let run = fade(10, "balancer.recall = false");
    assert_eq!(run.moves(), [("lsp2", Protection)]);
    assert!(run.lab().session_drops.iter().all(|it| it.path == Working));
}

fn one_node_with_two_radios_needs_no_network() {
    let routes = "working = ['hub', 'far'], protection = ['hub', 'relay', 'far']";
    let run = planned(&format!(
        "duration_s = 10
         ends.bfd_interval_ms = 20
         link = [{{ ends = ['hub', 'far'], rates = {FADE} }},
                 {{ ends = ['hub', 'relay'], rates = 6 }}, {{ ends = ['relay', 'far'] }}]
         lsp = [{{ load = 1.5, priority = 1, {routes} }}, {{ load = 1.5, {routes} }}]
         action = [{}]",
        // The table of UDP sockets has its heading and no more.
        action(1.0, "hub", "test $(wc -l </proc/net/udp) = 1")
    ));
    assert_called_back(&run);
}

/// The calm between two fades grows, so that a fade comes at many points of a recall.
fn fades_that_keep_coming_never_leave_both_paths_withheld() {
    let (mut rates, mut at) = (String::from("[0, 6]"), 2.5);
    for fade in 0..12 {
        rates += &format!(", [{at:.1}, 2], [{:.1}, 6]", at + 5.0);
        at += 5.0 + 2.0 + 0.4 * f64::from(fade);
    }
    let run = planned(&format!(
        "duration_s = {at:.0}
         ends.bfd_interval_ms = 50
         balancer.hold_up_max_ms = 1000
         working = {{ rates = [{rates}], far_radio = true }}
         protection = {{ rates = 6, far_radio = true }}
         {LSPS}"
    ));
    assert_never_both_withheld(&run);
    let returns = run.switches.iter().filter(|it| it.to == Working).count();
    println!("{returns} returns after 12 fades");
    assert!(returns >= 3);
}

/// Cuts `node` off as soon as `is_due` succeeds there, and has the working radio fade again.
fn partition(node: &str, is_due: &str) -> String {
    let script = format!(
        "until {is_due}; do sleep 0.02; done
         ip link set mgmt down
         ip netns exec pt sh -c 'echo 2000 >/sys/class/net/epi0/pt_sim/rate_kbit'"
    );
    action(3.0, node, &script)
}

fn a_partition_after_the_promise_leaves_the_protection_path_open() {
    // The answer is held up for long enough to be cut off.
    let slow = action(3.0, "sp", "tc qdisc add dev mgmt root netem delay 400ms");
    let cut = partition(
        "sp",
        "mwlb status --json | grep -q 'promised_until_ns.: *[0-9]'",
    );
    let run = fade(16, &format!("action = [{slow}, {cut}]"));
    assert_eq!(run.moves(), [("lsp2", Protection)]);
    assert!(run.lab().session_drops.iter().all(|it| it.path == Working));
    assert!(run.delivered_percent > 99.0);
}

fn a_partition_and_a_fade_during_the_recall_never_close_both_gates() {
    let cut = partition(
        "protection-sp",
        "mwlb metrics | grep -q '^mwlb_balancer_recalls.* 1$'",
    );
    let run = fade(16, &format!("action = [{cut}]"));
    // The second fade is only shaped while the promise lasts, and is then acted on.
    let moves = [Protection, Working, Protection].map(|to| ("lsp2", to));
    assert_eq!(run.moves(), moves);
    assert_never_both_withheld(&run);
    let shaped_s = run.switches[2].at_s - run.switches[1].at_s;
    println!("gated again {shaped_s:.2} s after the recall");
    assert!((3.5..5.0).contains(&shaped_s));
}

/// The wall clock jumps by decades, both ways, before the fade and all through the recall.
fn a_clock_that_jumps_changes_nothing() {
    let jump = |second: u32| {
        let year = [2061, 1987][second as usize % 2];
        action(
            f64::from(second) + 0.3,
            "sp",
            &format!("date -s {year}-06-01"),
        )
    };
    let jumps = Vec::from_iter((1..9).map(jump)).join(", ");
    assert_called_back(&fade(10, &format!("action = [{jumps}]")));
}
