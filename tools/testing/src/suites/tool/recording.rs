// SPDX-License-Identifier: GPL-2.0

//! An agent that records, and what it then tells.

use lab::guest::*;
use serde_json::Value;

use super::network::{apply, example, lone_node};

/// The folder of the history in the namespace `node`.
pub const FOLDER: &str = "/var/lib/mwlb/netns/node/history";

/// A node with a balancer whose rate is given by hand, and with `more` in its file.
pub fn node_with(more: &str) -> Ns {
    let node = lone_node();
    apply(&node, &(example("bump") + more));
    node
}

/// Starts an agent on the file that was last applied, and waits until it has seen the node.
pub fn start_agent(node: &Ns) -> Background {
    let started = now();
    let agent = node.spawn("exec mwlb agent /tmp/node.toml");
    wait_until("the agent to start", secs(20), || {
        let bulletin = node.enter(mwlb::bulletin::Bulletin::read);
        bulletin.is_some_and(|it| it.time_ns > started && !it.stopped)
    });
    agent
}

/// The objects that `mwlb history --json` prints.
#[track_caller]
pub fn story(node: &Ns, options: &str) -> Vec<Value> {
    let text = node.sh(format!("mwlb history --json {options}"));
    text.lines()
        .map(|line| serde_json::from_str(line).expect(line))
        .collect()
}

/// The value of a sample among metrics.
pub fn sample(metrics: &str, name: &str) -> Option<f64> {
    let mut values = metrics
        .lines()
        .filter_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
    values.next()?.parse().ok()
}

/// Gives the balancer each of these rates in kbit/s, one every millisecond.
pub fn flicker(node: &Ns, rates: impl IntoIterator<Item = u32>) {
    let mut client = node.enter(mwlb::balancer::Client::open).unwrap();
    let index = client.list().unwrap()[0].ifindex;
    for rate in rates {
        client.set_rate(index, Some(rate), None).unwrap();
        sleep(ms(1));
    }
}
