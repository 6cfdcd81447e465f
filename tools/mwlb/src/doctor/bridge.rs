// SPDX-License-Identifier: GPL-2.0

//! Whether frames get across a bridge that stands in for a wire, and past the balancer on the way.

use std::collections::BTreeSet;

use super::report::{Report, Verdict};
use crate::link::Link;
use crate::netlink::Socket;
use crate::qdisc;
use crate::transparency::{is_a_wire, ALL_LINK_LOCAL};
use crate::view::words::{self, shell};
use crate::Result;

/// Checks the bridges of the devices with these indexes.
pub(super) fn check_transparency(report: &mut Report, ours: &BTreeSet<u32>, links: &[Link]) {
    let masters = links.iter().filter(|link| ours.contains(&link.index));
    let masters: BTreeSet<u32> = masters.filter_map(|link| link.master).collect();
    for bridge in links.iter().filter(|link| masters.contains(&link.index)) {
        let mut ports: Vec<_> = links
            .iter()
            .filter(|link| link.master == Some(bridge.index))
            .collect();
        if let [only] = ports[..] {
            report.fault(
                Verdict::Warning,
                "bridge",
                format!(
                    "{} is the only port of {}, so nothing crosses it",
                    only.name, bridge.name
                ),
                format!(
                    "put the other port back: ip link set PORT master {}",
                    shell(&bridge.name)
                ),
            );
        }
        if !is_a_wire(bridge, ports.len()) {
            continue;
        }
        ports.retain(|port| port.forwarded != ALL_LINK_LOCAL);
        if ports.is_empty() {
            report.ok(
                "bridge",
                format!("{} passes link-local frames, as a wire would", bridge.name),
            );
            continue;
        }
        let names: Vec<_> = ports.iter().map(|port| port.name.as_str()).collect();
        let mend = |name| {
            format!(
                "ip link set {} type bridge_slave group_fwd_mask {ALL_LINK_LOCAL:#x}",
                shell(name)
            )
        };
        report.fault(
            Verdict::Warning,
            "bridge",
            format!(
                "{} drops LACP, LLDP, ESMC, 802.1X or PTP from {}",
                bridge.name,
                words::some_of(&names)
            ),
            Vec::from_iter(names.iter().map(mend)).join("; "),
        );
    }
}

/// Checks for redirects by tc, which take frames past the hooks of the balancer on `port`. Only
/// those that go on through an ifb and a bridge reach it all the same.
pub(super) fn check_redirects(
    report: &mut Report,
    route: &mut Socket,
    port: &Link,
    feeders: &[&Link],
    links: &[Link],
) -> Result<()> {
    let is_revealed = port.master.is_some() && links.iter().any(|link| link.kind == "ifb");
    let feeders = feeders
        .iter()
        .filter(|_| !is_revealed)
        .map(|&feeder| (feeder, "counted or gated"));
    for (link, lack) in feeders.chain([(port, "read for the radio's reports")]) {
        if qdisc::redirects_ingress(route, link.index)? {
            report.fault(
                Verdict::Warning,
                "redirect",
                format!("tc redirects or mirrors what {} receives, and a redirected frame is not {lack}", link.name),
                format!("remove the redirect; this lists it: tc filter show dev {} ingress", shell(&link.name)),
            );
        }
    }
    Ok(())
}
