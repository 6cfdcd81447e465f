// SPDX-License-Identifier: GPL-2.0

//! A frame through `epi0`, beside one through a VLAN device.

use lab::guest::{sh, veth};

use crate::figure::Figure;
use crate::meter::{customer_frame, node, Way};
use crate::options::Options;

pub fn frame(len: usize, options: &Options) -> Figure {
    sh("modprobe epi_drv");
    let (a, b) = (node("a"), node("b"));
    veth(&a, "eth0", &b, "eth0");
    let cost = |kind: &str| {
        for node in [&a, &b] {
            node.sh(format!(
                "ethtool -K eth0 txvlan off rxvlan off
                 ip link add link eth0 name upper up type {kind}"
            ));
        }
        let way = Way {
            title: kind,
            from: (&a, "upper"),
            to: (&b, "upper", "rx_packets"),
        };
        let cost = way.cost(&[customer_frame(len)], options);
        sh("ip -n a link delete upper; ip -n b link delete upper");
        cost
    };
    Figure::beside(cost("epi"), cost("vlan id 5"))
}
