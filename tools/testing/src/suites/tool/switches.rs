// SPDX-License-Identifier: GPL-2.0

//! The deployment guide's Ethernet example, with Open vSwitch at both ends.

use lab::guest::frames::{data, Sender, UNTAGGED};
use lab::guest::*;
use lab::run::open_vswitch_daemons;
use scenario::Kind;
use testing::{guest, Test};

use super::network::*;

pub fn tests() -> Vec<Test> {
    vec![guest(the_guides_switches_move_one_vlan_in_a_fade)
        .ends(Kind::OvsCfm)
        .not_on_debug()]
}

/// The customers' ports, for the voice and for the data.
const PORTS: [&str; 2] = ["eth2", "eth3"];
const LOAD_KBIT: usize = 1200;
/// A rate that has room for one of the two loads. ETH-BN tells only whole Mbit/s.
const NARROW_KBIT: u32 = 2000;
/// Ten frames of each load come in this time.
const LOOK_MS: u64 = 100;

/// Counts the customers' frames, which are longer than any check.
fn count_data(tap: &Socket) -> usize {
    let len = data(UNTAGGED, LOAD_KBIT).len();
    let frames = tap.drain().into_iter();
    frames.filter(|frame| frame.bytes.len() >= len).count()
}

/// Waits until both switches get the voice and the data by these devices, and by no others.
#[track_caller]
fn await_paths(network: &Network, wanted: [&str; 2], limit: u64) {
    let paths = ["fast10", "backup10", "fast20", "backup20"];
    wait_until(&format!("traffic on {wanted:?}"), limit, || {
        [&network.a, &network.b].iter().all(|switch| {
            let taps = paths.map(|path| (path, switch.socket(path)));
            sleep(ms(LOOK_MS));
            let used = taps.iter().filter(|(_, tap)| count_data(tap) > 0);
            used.map(|&(path, _)| path).eq(wanted)
        })
    });
}

fn the_guides_switches_move_one_vlan_in_a_fade() {
    let network = Network::bridged();
    let node = &network.node;
    let commands = block("sh", "# On each switch, with n=1 on A and n=2 on B");
    let sites = [(1, &network.a), (2, &network.b)].map(|(n, switch)| {
        let (site, folder) = (Ns::new(&format!("site{n}")), format!("/tmp/switch{n}"));
        for port in PORTS {
            veth(switch, port, &site, port);
        }
        let daemons = open_vswitch_daemons(&folder, &format!("switch{n}"));
        switch.sh(format!("mkdir {folder}\n{daemons}n={n}\n{commands}"));
        site
    });
    follow(node, "On the machine in the cable, between switches");
    let _senders = sites
        .each_ref()
        .map(|site| PORTS.map(|port| Sender::start(site, port, vec![data(UNTAGGED, LOAD_KBIT)])));
    await_paths(&network, ["fast10", "fast20"], secs(10));
    sleep(secs(2));
    node.sh("mwlb status --check");

    network.set_rate(NARROW_KBIT);
    await_paths(&network, ["fast10", "backup20"], secs(3));
    let sinks = PORTS.map(|port| sites[1].socket(port));
    sleep(ms(30 * LOOK_MS));
    for sink in &sinks {
        assert!((299..=301).contains(&count_data(sink)));
    }
    await_paths(&network, ["fast10", "backup20"], secs(1));
    network.set_rate(140_000);
    await_paths(&network, ["fast10", "fast20"], secs(10));
}
