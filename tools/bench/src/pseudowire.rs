// SPDX-License-Identifier: GPL-2.0

//! A frame through both ends of a pseudowire, beside the same encapsulation made with tc.

use lab::guest::{secs, Socket};

use crate::ends::Ends;
use crate::figure::Figure;
use crate::meter::{self, customer_frame, Way};
use crate::options::Options;

/// So slow that the sessions add nothing to a frame's cost.
const INTERVAL_US: u32 = 10_000_000;

/// Two labels and an Ethernet header. tc can add no control word, and so numbers no frame.
const TC_SENDER: &str = "
    ip link add pw0 up type dummy
    tc qdisc add dev pw0 clsact
    tc filter add dev pw0 egress matchall \
        action mpls mac_push label 100 \
        action mpls push label 1000 \
        action vlan push_eth dst_mac 02:00:00:00:00:02 src_mac 02:00:00:00:00:01 \
        action mirred egress redirect dev eth0";

const TC_RECEIVER: &str = "
    ip link set eth0 address 02:00:00:00:00:02
    ip link add pw0 up type dummy
    tc qdisc add dev eth0 clsact
    tc filter add dev eth0 ingress protocol mpls_uc u32 match u32 0x003e8000 0xfffff000 at 0 \
        action vlan pop_eth \
        action mpls pop protocol mpls_uc \
        action mpls pop protocol teb \
        action mirred egress redirect dev pw0";

fn ours(groups: u32, options: &Options) -> f64 {
    let ends = Ends::new();
    assert!(ends.start(groups, INTERVAL_US), "the sessions stay down");
    let ([a, b], last) = (&ends.0, format!("pw{}", groups - 1));
    // The kernel starts the queues of only a hundred devices a second, unless it is asked for one.
    a.sh(format!("ip link show dev {last}"));
    let way = Way {
        title: &format!("mpls_tp, with {groups} groups"),
        from: (a, &last),
        to: (b, &last, "rx_packets"),
    };
    way.cost(&[customer_frame(64)], options)
}

fn with_tc(options: &Options) -> f64 {
    let ends = Ends::new();
    let [a, b] = &ends.0;
    a.sh(TC_SENDER);
    b.sh(TC_RECEIVER);
    let frame = customer_frame(64);
    let tap = b.enter(|| Socket::both_ways("pw0"));
    a.enter(|| Socket::sender("pw0")).send(&frame);
    assert_eq!(tap.recv(secs(1)).expect("a frame through tc").bytes, frame);
    drop(tap);
    let way = Way {
        title: "tc",
        from: (a, "pw0"),
        to: (b, "pw0", "tx_packets"),
    };
    way.cost(&[frame], options)
}

pub fn frame(options: &Options) -> Figure {
    Figure::beside(ours(1, options), with_tc(options))
}

/// With 1,000 protected LSPs, beside 10.
pub fn among_many(options: &Options) -> Figure {
    Figure::beside(ours(1000, options), ours(10, options))
}

/// For one end of a protected LSP, with its net device.
pub fn memory(_: &Options) -> Figure {
    let ends = Ends::new();
    let bytes = meter::memory(|| assert!(ends.start(500, INTERVAL_US), "the sessions stay down"));
    Figure::alone(bytes / 1000.0)
}
