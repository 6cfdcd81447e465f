// SPDX-License-Identifier: GPL-2.0

//! Whether the largest frames fit. MPLS has no fragmentation, so those that don't are just lost.

use std::collections::BTreeMap;

use super::report::{Report, Verdict};
use crate::endpoint::{self, Group};
use crate::link::Link;
use crate::view::words;
use crate::{epi, Result};

const ETHERNET_MTU: u32 = 1500;

/// The commands that give `port` that MTU, and the port below it the room for it.
fn raise(port: &Link, mtu: u32, links: &[Link]) -> String {
    let own = format!("ip link set {} mtu {mtu}", words::shell(&port.name));
    let lower = links.iter().find(|link| Some(link.index) == port.lower);
    let needed = match port.kind.as_str() {
        epi::KIND => mtu + epi::OVERHEAD,
        "vlan" | "macvlan" => mtu,
        _ => return own,
    };
    match lower.filter(|lower| lower.mtu < needed) {
        Some(lower) => format!("{}; {own}", raise(lower, needed, links)),
        None => own,
    }
}

pub(super) fn check_port(report: &mut Report, port: &Link, feeders: &[&Link], links: &[Link]) {
    let Link { name, mtu, .. } = port;
    let largest = feeders.iter().max_by_key(|feeder| feeder.mtu);
    let (needed, than) = match largest {
        Some(one) if one.mtu >= ETHERNET_MTU => (one.mtu, format!("{}'s", one.name)),
        _ => (ETHERNET_MTU, "Ethernet's".into()),
    };
    if *mtu >= needed {
        return report.ok("mtu", format!("{name}'s {mtu} is no less than {than}"));
    }
    let found = format!("{name}'s {mtu} is less than {than} {needed}, so large frames are lost");
    report.fault(Verdict::Warning, "mtu", found, raise(port, needed, links));
}

pub(super) fn check_groups(report: &mut Report, groups: &[Group], links: &[Link]) -> Result<()> {
    if groups.is_empty() {
        return Ok(());
    }
    let with_index = |index| links.iter().find(|link| link.index == index);
    // The MTU that each port needs, where it has less; and the groups that need it.
    let mut short = BTreeMap::<u32, (&Link, u32)>::new();
    let mut cramped = Vec::new();
    for (index, config) in endpoint::Client::open()?.configs()? {
        let Some(group) = with_index(index) else {
            continue;
        };
        let needed = group.mtu.max(ETHERNET_MTU) + config.mtu_overhead();
        let paths = [Some(config.working), config.protection].into_iter();
        let ports = paths.filter_map(|path| with_index(path?.ifindex));
        for port in ports.filter(|port| port.mtu < needed) {
            let (_, most) = short.entry(port.index).or_insert((port, 0));
            *most = needed.max(*most);
            cramped.push(group);
        }
    }
    cramped.dedup_by_key(|group| group.index);
    let Some((port, needed)) = short.values().next() else {
        report.ok("mtu", "every group's ports have room for its full frames");
        return Ok(());
    };
    let names: Vec<_> = cramped.iter().map(|group| group.name.as_str()).collect();
    let (name, mtu, names) = (&port.name, port.mtu, words::some_of(&names));
    let found =
        format!("{name}'s {mtu} is less than the {needed} that full frames of {names} need");

    // A group's MTU rises with its ports' only as far as it was ever asked to be.
    let ports = short.values().map(|&(port, mtu)| raise(port, mtu, links));
    let lowered = cramped.iter().filter(|group| group.mtu < ETHERNET_MTU);
    let lowered = lowered.map(|group| raise(group, ETHERNET_MTU, links));
    let mend: Vec<_> = ports.chain(lowered).collect();
    report.fault(Verdict::Warning, "mtu", found, mend.join("; "));
    Ok(())
}
