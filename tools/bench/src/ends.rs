// SPDX-License-Identifier: GPL-2.0

//! Two end points, joined by one veth pair for each path.

use lab::guest::{secs, sh, sleep, veth, Ns};
use mwlb::endpoint::{Client, Group};
use mwlb::link::{self, Setting};
use mwlb::netlink::Socket;
use nix::net::if_::if_nametoindex;
use proto::endpoint::config::{Config, PathConfig};
use proto::uapi::endpoint::LINK_KIND;

use crate::meter::{node, statistic};

/// The ports of the working path and of the protection path.
pub const PORTS: [&str; 2] = ["eth0", "eth1"];

/// Sessions that lose no packet are all up within this many seconds.
const START_S: u32 = 8;

/// Thousands of sessions that start at once overflow the kernel's backlog, and each packet that a
/// session loses there costs it an interval.
const LOST_PACKETS: u32 = 3;

/// Each end has the groups `pw0`, `pw1` and so on, with two sessions each.
pub struct Ends(pub [Ns; 2]);

impl Ends {
    /// The nodes and their links, with no group.
    pub fn new() -> Self {
        sh("modprobe mpls_tp");
        let ends = [node("a"), node("b")];
        for port in PORTS {
            veth(&ends[0], port, &ends[1], port);
        }
        Self(ends)
    }

    /// Makes the groups, and says whether their sessions come up.
    #[must_use]
    pub fn start(&self, groups: u32, interval_us: u32) -> bool {
        // While the links are down, the groups that exist already cost next to nothing.
        self.set_links("down");
        for end in &self.0 {
            end.enter(|| configure(groups, interval_us)).unwrap();
        }
        self.set_links("up");
        self.come_up(interval_us)
    }

    /// Says whether every session comes up, and reaches that interval.
    #[must_use]
    pub fn come_up(&self, interval_us: u32) -> bool {
        let is_up = |group: &Group| {
            let agreed = |path: &mwlb::endpoint::Path| path.actual_tx_us == Some(interval_us);
            group.state == "normal"
                && group
                    .paths()
                    .all(|(_, it)| it.bfd_state == "up" && agreed(it))
        };
        let patience_s = START_S + LOST_PACKETS * (interval_us / 1_000_000);
        (0..patience_s).any(|_| {
            sleep(secs(1));
            self.groups().iter().all(is_up)
        })
    }

    fn set_links(&self, state: &str) {
        self.0[0].sh(format!(
            "for port in {}; do ip link set $port {state}; done",
            PORTS.join(" ")
        ));
    }

    /// The groups of both ends.
    pub fn groups(&self) -> Vec<Group> {
        let list = |end: &Ns| end.enter(|| Client::open()?.list()).unwrap();
        self.0.iter().flat_map(list).collect()
    }

    /// How many frames have crossed the links, in either direction.
    pub fn frames(&self) -> u64 {
        let both_ways =
            |port| ["rx_packets", "tx_packets"].map(|way| statistic(&self.0[0], port, way));
        PORTS.into_iter().flat_map(both_ways).sum()
    }
}

impl Drop for Ends {
    fn drop(&mut self) {
        self.set_links("down");
        self.0.clone().into_iter().for_each(Ns::delete);
        // The kernel removes the groups a little later, and a new namespace waits for that.
        sleep(secs(1));
        sh("ip netns add last; ip netns delete last");
    }
}

fn configure(groups: u32, interval_us: u32) -> anyhow::Result<()> {
    let (mut route, mut client) = (Socket::route()?, Client::open()?);
    let ports = [if_nametoindex(PORTS[0])?, if_nametoindex(PORTS[1])?];
    for group in 0..groups {
        let name = format!("pw{group}");
        link::add(&mut route, &name, LINK_KIND, None)?;
        let [working, protection] = ports.map(|ifindex| PathConfig {
            ifindex,
            label_in: 1000 + group,
            label_out: 1000 + group,
            tx_interval_us: interval_us,
            rx_interval_us: interval_us,
            ..PathConfig::default()
        });
        let config = Config {
            working,
            protection: Some(protection),
            pw_label_in: 100,
            pw_label_out: 100,
            // A path that comes up a moment after the other must not hold the group for minutes.
            wtr_ms: 100,
            ..Config::default()
        };
        link::set(&mut route, &name, &Setting::Mtu(1400))?;
        client.set(if_nametoindex(name.as_str())?, &config)?;
        link::set(&mut route, &name, &Setting::Up(true))?;
    }
    Ok(())
}
