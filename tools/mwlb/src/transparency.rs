// SPDX-License-Identifier: GPL-2.0

//! Which bridges stand in for a wire, and so must pass what a bridge keeps to itself: LACP, LLDP,
//! ESMC, 802.1X and link-local PTP.

use crate::link::Link;

/// Every link-local address but that of PAUSE, which the kernel never forwards.
pub(crate) const ALL_LINK_LOCAL: u16 = 0xfffd;

/// Whether a bridge with so many ports, one of which has a balancer or is a group, stands in for a
/// wire. One with more ports, or with a spanning tree, is a switch in its own right.
pub(crate) fn is_a_wire(bridge: &Link, ports: usize) -> bool {
    bridge.kind == "bridge" && !bridge.runs_stp && ports == 2
}
