// SPDX-License-Identifier: GPL-2.0

//! Without the others, a balancer is as it is without agents.

use testing::scenario::{run, Protection, Run};
use testing::Test;

use super::rig::{action, long, planned, status};

pub fn tests() -> Vec<Test> {
    vec![
        long(the_plan_and_the_policy_differ_in_this_fade),
        long(a_killed_agent_leaves_the_balancer_to_its_policy),
        long(a_partition_leaves_the_balancer_to_its_policy),
        long(a_hung_peer_is_stale_and_is_not_believed),
        long(a_peer_with_another_key_is_refused),
        long(a_restarted_peer_is_believed_again),
    ]
}

const INTERVAL_MS: f64 = 20.0;

/// A fade after every lease has had time to run out. The policy sheds the second LSP, which only
/// the protection path's agent knows not to fit there.
fn fade(actions: &[String]) -> String {
    format!(
        "duration_s = 7.5
         ends.bfd_interval_ms = {INTERVAL_MS}
         working.rates = [[0, 8], [7, 2.4]]
         protection.rates = 1.4
         lsp = [{{ load = 1, priority = 1 }}, {{ load = 2 }}]
         action = [{}]",
        actions.join(", ")
    )
}

/// Runs the fade after `command` at `node`.
fn after(node: &str, command: &str) -> Run {
    let look = action(6.5, "sp", "mwlb status --json >/out/status.json");
    planned(&fade(&[action(1.0, node, command), look]))
}

#[track_caller]
fn assert_moves_at_once(run: &Run, lsp: &str) {
    assert_eq!(run.moves(), [(lsp, Protection)]);
    assert!(run.switches[0].took_ms < 5.0 * INTERVAL_MS);
}

fn the_plan_and_the_policy_differ_in_this_fade() {
    assert_moves_at_once(&planned(&fade(&[])), "lsp1");
    assert_moves_at_once(&run(&fade(&[])), "lsp2");
}

fn a_killed_agent_leaves_the_balancer_to_its_policy() {
    let run = after("sp", "kill -KILL $(cat agent-sp.pid)");
    assert_moves_at_once(&run, "lsp2");
    assert_eq!(status(&run)["balancers"][0]["advised"], false);
}

fn a_partition_leaves_the_balancer_to_its_policy() {
    assert_moves_at_once(&after("sp", "ip link set mgmt down"), "lsp2");
}

fn a_hung_peer_is_stale_and_is_not_believed() {
    let run = after("protection-sp", "kill -STOP $(cat agent-protection-sp.pid)");
    assert_moves_at_once(&run, "lsp2");
    assert_eq!(status(&run)["coordination"]["peers"][0]["state"], "stale");
}

/// Ends the protection path's agent, and starts another with the key in `key_file`.
fn restart(key_file: &str) -> Run {
    let script = format!(
        "kill -KILL $(cat agent-protection-sp.pid)
         (umask 077; head -c 32 /dev/urandom | base64 >/tmp/other.key)
         sed 's,/tmp/peers.key,{key_file},' node-protection-sp.toml >/tmp/again.toml
         sleep 0.1
         mwlb agent /tmp/again.toml 2>/out/again.log &"
    );
    after("protection-sp", &script)
}

fn a_peer_with_another_key_is_refused() {
    let run = restart("/tmp/other.key");
    assert_moves_at_once(&run, "lsp2");
    let told = &status(&run)["coordination"];
    assert_eq!(told["peers"][0]["state"], "stale");
    assert!(told["refused"].as_u64().unwrap() > 0);
}

fn a_restarted_peer_is_believed_again() {
    let run = restart("/tmp/peers.key");
    assert_moves_at_once(&run, "lsp1");
    let peers = &status(&run)["coordination"]["peers"];
    assert!(peers[0]["state"] == "fresh" && peers[1].is_null());
}
