// SPDX-License-Identifier: GPL-2.0

//! A node whose ports `p0`, `p1` and so on each have a balancer and a way to be polled.

use lab::guest::*;
use mock::{Radio, Server, COMMUNITY};
use mwlb::status::Status;
use poll::State;

pub const NOMINAL_KBIT: u32 = 100_000;
pub const FILE: &str = "/tmp/node.toml";
pub const SECRETS: &str = "/tmp/secrets.toml";
/// The community of the entry `wrong`.
pub const WRONG: &str = "wrong-community";
pub const INTERVAL_MS: u64 = 100;
pub const LEASE_MS: u64 = 1000;

pub fn write_secrets() {
    write(
        SECRETS,
        format!("right.community = '{COMMUNITY}'\nwrong.community = '{WRONG}'"),
    );
    sh(format!("chmod 600 {SECRETS}"));
}

pub fn serve(node: &Ns, radio: Radio) -> Server {
    node.enter(|| Server::start(radio, 0)).unwrap()
}

/// The keys that poll `host` with an entry of the secrets.
pub fn snmp(host: impl std::fmt::Display, entry: &str) -> String {
    format!("host = '{host}'\ncredentials = '{entry}'\nsecrets = '{SECRETS}'")
}

/// A balancer's tables. `poll` has the keys that say whom to ask.
pub fn balancer(dev: &str, knobs: &str, poll: &str) -> String {
    format!(
        "[[balancer]]\ndev = '{dev}'\nnominal_rate = '{NOMINAL_KBIT}kbit'\nfeed = 'none'\n{knobs}\n\
         [balancer.poll]\n{poll}\n\
         interval = '{INTERVAL_MS}ms'\ntimeout = '300ms'\nlease = '{LEASE_MS}ms'\n"
    )
}

/// Makes the ports, and writes the files for them.
pub fn equip(node: &Ns, polls: &[String]) {
    write_secrets();
    let mut file = String::from("agent.history = false\n");
    for (place, poll) in polls.iter().enumerate() {
        node.sh(format!("ip link add p{place} up type dummy"));
        file += &balancer(&format!("p{place}"), "", poll);
    }
    write(FILE, file);
}

pub fn apply(node: &Ns) -> Ran {
    let ran = node.try_sh(format!("mwlb apply {FILE}"));
    assert!(ran.ok(), "{ran:?}");
    ran
}

pub fn start_agent(node: &Ns) -> Background {
    node.spawn(format!("exec mwlb agent {FILE}"))
}

pub fn status(node: &Ns) -> Status {
    node.enter(Status::read).unwrap()
}

/// One of a balancer's files in sysfs.
pub fn shown(node: &Ns, dev: &str, name: &str) -> String {
    node.read(format!("/sys/class/net/{dev}/lb_monitor/{name}"))
}

#[track_caller]
pub fn wait_for(node: &Ns, dev: &str, name: &str, value: impl ToString, limit_ms: u64) {
    let value = value.to_string();
    wait_until(
        &format!("{name} of {dev} to be {value}"),
        ms(limit_ms),
        || shown(node, dev, name) == value,
    );
}

/// Waits until the status has these states, in the order of the ports.
#[track_caller]
pub fn wait_for_states(node: &Ns, expected: &[State], limit_s: u64) {
    let states = || Vec::from_iter(status(node).polls.iter().map(|reading| reading.state));
    let deadline = now() + secs(limit_s);
    while states() != expected && now() < deadline {
        sleep(ms(500));
    }
    assert_eq!(states(), expected, "{:#?}", status(node).polls);
}
