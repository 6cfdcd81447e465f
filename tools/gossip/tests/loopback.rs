// SPDX-License-Identifier: GPL-2.0

//! Agents that talk on the loopback device.
//!
//! Each test waits for what must come, so none depends on how fast the machine is.

use std::fs::{self, Permissions};
use std::io::Read;
use std::net::{SocketAddr, UdpSocket};
use std::os::fd::AsFd;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use config::Network;
use gossip::{Gossip, Standing, MAX_VALUE_BYTES};

const OLD: &str = "MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=";
const NEW: &str = "ZmVkY2JhOTg3NjU0MzIxMGZlZGNiYTk4NzY1NDMyMTA=";
/// It only ends a test that would never end.
const PATIENCE: Duration = Duration::from_secs(120);

fn try_start(
    name: &str,
    listen: SocketAddr,
    peers: &[SocketAddr],
    (keys, mode): (&[u8], u32),
) -> Result<Gossip, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, keys).unwrap();
    fs::set_permissions(&file, Permissions::from_mode(mode)).unwrap();
    let network = Network {
        listen,
        peers: peers.into(),
        key_file: file.path().into(),
    };
    Gossip::start(name, &network).map_err(|error| error.to_string())
}

fn anywhere() -> SocketAddr {
    ([127, 0, 0, 1], 0).into()
}

fn start(name: &str, peers: &[&Gossip], keys: &str) -> Gossip {
    let peers = Vec::from_iter(peers.iter().map(|peer| peer.address()));
    try_start(name, anywhere(), &peers, (keys.as_bytes(), 0o640)).unwrap()
}

/// Lets `beating` beat until `is_so`.
#[track_caller]
fn until(beating: &[&Gossip], mut is_so: impl FnMut() -> bool) {
    let began = Instant::now();
    while !is_so() {
        assert!(began.elapsed() < PATIENCE, "{:?}", beating[0].peers());
        beating.iter().for_each(|agent| agent.beat());
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Whether `agent` lists just these peers.
fn lists(agent: &Gossip, peers: &[(&str, Standing)]) -> bool {
    let listed = agent.peers();
    (listed.iter().map(|peer| (&*peer.name, peer.standing))).eq(peers.iter().copied())
}

fn value(agent: &Gossip, name: &str, key: &str) -> Option<String> {
    let peer = agent.peers().into_iter().find(|peer| peer.name == name)?;
    peer.values.get(key).cloned()
}

#[test]
fn agents_learn_of_each_other_and_follow_changes() {
    let a = start("a", &[], OLD);
    let [b, c] = ["b", "c"].map(|name| start(name, &[&a], OLD));
    let all = [&c, &a, &b];
    until(&all, || {
        lists(&c, &[("a", Standing::Fresh), ("b", Standing::Fresh)])
    });

    let mut bell = UnixStream::from(c.as_fd().try_clone_to_owned().unwrap());
    c.drain();
    b.publish("port", "1".into());
    until(&all, || bell.read(&mut [0]).is_ok());
    until(&all, || value(&c, "b", "port").as_deref() == Some("1"));
    b.withdraw("port");
    until(&all, || value(&c, "b", "port").is_none());
    b.publish_quietly("port", "2".into());
    until(&all, || value(&c, "b", "port").is_some());
    b.publish("port", "x".repeat(MAX_VALUE_BYTES + 1));
    until(&all, || value(&c, "b", "port").is_none());

    // The thread of "b" still answers, but its loop hangs.
    until(&[&c, &a], || {
        lists(&c, &[("a", Standing::Fresh), ("b", Standing::Stale)])
    });
    assert!(!c.has_failed());
}

#[test]
fn a_state_of_many_messages_arrives_whole() {
    let a = start("a", &[], OLD);
    // These digits hardly compress.
    let text = |key: u64| {
        String::from_iter((1..50).map(|n: u64| {
            (key * 50 + n)
                .wrapping_pow(9)
                .wrapping_mul(0x9e37_79b9_7f4a_7c15)
                .to_string()
        }))
    };
    (0..400).for_each(|key| a.publish(&key.to_string(), text(key)));
    let b = start("b", &[&a], OLD);
    until(&[&b, &a], || lists(&b, &[("a", Standing::Fresh)]));
    let values = b.peers().remove(0).values;
    assert!((0..400).all(|key| values.get(&key.to_string()) == Some(&text(key))));
}

#[test]
fn an_agent_with_another_key_is_refused_and_counted() {
    let a = start("a", &[], OLD);
    let b = start("b", &[&a], NEW);
    until(&[&a, &b], || a.refused() >= 3);
    assert!(lists(&a, &[]) && lists(&b, &[]));
}

#[test]
fn agents_agree_at_each_step_of_a_change_of_key() {
    let (added, promoted) = (format!("{OLD}\n{NEW}"), format!("{NEW}\n{OLD}"));
    for [before, after] in [[OLD, &added], [&added, &promoted], [&promoted, NEW]] {
        let a = start("a", &[], before);
        let b = start("b", &[&a], after);
        until(&[&a, &b], || {
            lists(&a, &[("b", Standing::Fresh)]) && lists(&b, &[("a", Standing::Fresh)])
        });
    }
}

#[test]
fn a_datagram_that_is_sent_again_from_elsewhere_is_refused() {
    let witness = UdpSocket::bind(anywhere()).unwrap();
    witness.set_read_timeout(Some(PATIENCE)).unwrap();
    let a = start("a", &[], OLD);
    let peers = [witness.local_addr().unwrap()];
    let b = try_start("b", anywhere(), &peers, (OLD.as_bytes(), 0o600)).unwrap();
    let mut datagram = [0; 1500];
    let length = witness.recv(&mut datagram).unwrap();
    for agent in [&a, &b] {
        witness
            .send_to(&datagram[..length], agent.address())
            .unwrap();
        until(&[agent], || agent.refused() > 0);
        assert!(lists(agent, &[]));
    }
}

#[test]
fn a_restarted_agent_takes_its_own_place() {
    let a = start("a", &[], OLD);
    // No other test binds to this address, so the port is still free for the second run.
    let mut address = SocketAddr::from(([127, 0, 0, 2], 0));
    for run in ["first", "second"] {
        let b = try_start("b", address, &[a.address()], (OLD.as_bytes(), 0o600)).unwrap();
        address = b.address();
        b.publish("run", run.into());
        until(&[&a, &b], || {
            assert!(a.peers().len() <= 1 && b.peers().len() <= 1);
            lists(&a, &[("b", Standing::Fresh)]) && value(&a, "b", "run").as_deref() == Some(run)
        });
    }
}

#[test]
fn two_agents_of_one_name_are_duplicates_until_one_goes() {
    let a = start("a", &[], OLD);
    let [b, twin] = ["b", "b"].map(|name| start(name, &[&a], OLD));
    until(&[&a, &b, &twin], || {
        lists(&a, &[("b", Standing::Duplicate); 2])
            && lists(&b, &[("a", Standing::Fresh), ("b", Standing::Duplicate)])
    });
    drop(twin);
    until(&[&a, &b], || {
        lists(&a, &[("b", Standing::Fresh)]) && lists(&b, &[("a", Standing::Fresh)])
    });
}

#[test]
fn a_key_file_is_read_however_it_was_saved_and_never_quoted() {
    let saved = format!("\u{feff}# March\r\n\r\n  {OLD}  # in use\r\n");
    let wide = Vec::from_iter(saved.encode_utf16().flat_map(u16::to_le_bytes));
    for keys in [saved.as_bytes(), &wide] {
        try_start("a", anywhere(), &[], (keys, 0o600)).unwrap();
    }
    for (keys, mode, why) in [
        (OLD.into(), 0o644, "every user has access"),
        ("# none".into(), 0o600, "it holds no key"),
        (
            format!("{NEW}\n{}", &OLD[..40]),
            0o600,
            ":2: expected a key of 32 bytes",
        ),
        (
            format!("{}{OLD}", &NEW[..40]),
            0o600,
            ":1: expected a key of 32 bytes",
        ),
        (
            format!("{OLD}\n").repeat(5),
            0o600,
            ":5: expected at most 4 keys",
        ),
    ] {
        let error = try_start("a", anywhere(), &[], (keys.as_bytes(), mode))
            .err()
            .unwrap();
        assert!(error.contains(why) && !error.contains(&OLD[..8]), "{error}");
    }
}
