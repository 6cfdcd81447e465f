// SPDX-License-Identifier: GPL-2.0

//! The router of `examples/multipath.toml`, with slower radios and IPv6, because the lab's kernel
//! has no multipath routing for IPv4.
//!
//! ```text
//! source ─ eth0 [router] eth1 ─ port1 [radio] air1 ─ far1
//!                        eth2 ─ port2 [radio] air2 ─ far2
//! ```

use lab::guest::*;

pub const FILE: &str = "/tmp/node.toml";
pub const NOMINAL_MBIT: [u64; 2] = [6, 4];
/// The Ethernet address of `eth0`.
pub const ROUTER: &str = "02:00:00:00:00:01";

pub struct Rig {
    pub router: Ns,
    /// Has every other device.
    pub outside: Ns,
}

impl Rig {
    /// With the next hops 1 and 2, and no group yet.
    pub fn new() -> Self {
        let (router, outside) = (Ns::new("router"), Ns::new("outside"));
        router.write("/proc/sys/net/ipv6/conf/all/disable_ipv6", 0);
        router.write("/proc/sys/net/ipv6/conf/all/forwarding", 1);
        router.write("/proc/sys/net/ipv6/fib_multipath_hash_policy", 1);
        veth(&router, "eth0", &outside, "source");
        router.sh(format!(
            "modprobe pt_sim; ip link set eth0 address {ROUTER}"
        ));
        let mut file = read("/src/examples/multipath.toml");
        for (n, mbit, example) in [(1, NOMINAL_MBIT[0], 300), (2, NOMINAL_MBIT[1], 140)] {
            veth(&router, &format!("eth{n}"), &outside, &format!("port{n}"));
            veth(&outside, &format!("air{n}"), &outside, &format!("far{n}"));
            let radio = format!("port{n} air{n} feed=eth-bn rate_kbit={mbit}000");
            outside.write("/sys/module/pt_sim/attach", radio);
            router.wait_for_carrier(&format!("eth{n}"));
            router.sh(format!(
                "ip neighbour add fe80::2 lladdr 02:00:00:00:00:02 dev eth{n}
                 ip nexthop add id {n} via fe80::2 dev eth{n}"
            ));
            file = file.replace(&format!("{example}Mbit"), &format!("{mbit}Mbit"));
        }
        write(FILE, format!("agent.history = false\n{file}"));
        router.sh(format!("mwlb apply {FILE}"));
        Self { router, outside }
    }

    pub fn start_agent(&self) -> Background {
        self.router.spawn(format!("exec mwlb agent {FILE} 2>&1"))
    }

    /// Sets the radios' rates.
    pub fn weather(&self, mbit: [u64; 2]) {
        for (n, mbit) in (1..).zip(mbit) {
            let file = format!("/sys/class/net/port{n}/pt_sim/rate_kbit");
            self.outside.write(file, mbit * 1000);
        }
    }
}
