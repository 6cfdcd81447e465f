// SPDX-License-Identifier: GPL-2.0

//! Offloads that take frames past the shaper, or hand it many as one.
//!
//! A qdisc sends an aggregate whole. One of 64 KB holds a 10 Mbit/s link for 52 ms, and the
//! continuity checks of every LSP wait behind it. The balancer splits aggregates of plain IP, but
//! not those that have gained a label or a second tag.

use super::ethtool::Ethtool;
use super::report::{Report, Verdict};
use crate::link::Link;
use crate::view::words::shell;
use crate::Result;

/// The features that merge received frames, each with its name for `ethtool -K`.
const MERGING: [(&str, &str); 3] = [
    ("rx-gro", "gro"),
    ("rx-lro", "lro"),
    ("rx-gro-hw", "rx-gro-hw"),
];
/// Devices that only pass up what a port below them has received.
const STACKED: [&str; 4] = ["vlan", "macvlan", "bond", "bridge"];

pub(super) fn check(
    report: &mut Report,
    port: &Link,
    feeders: &[&Link],
    links: &[Link],
) -> Result<()> {
    let name = &port.name;
    let mut ethtool = Ethtool::open()?;
    let mut merging = Vec::new();
    for feeder in feeders.iter().flat_map(|one| receivers(one, links)) {
        let Some(ethtool) = &mut ethtool else {
            report.unknown("offloads", "the kernel lacks CONFIG_ETHTOOL_NETLINK");
            return Ok(());
        };
        let active = ethtool.active_features(feeder)?;
        let on = MERGING.iter().filter(|one| active.contains(&one.0.into()));
        merging.push((&feeder.name, Vec::from_iter(on.map(|one| one.1))));
    }

    let all_is_well = format!("none defeats the shaper of {name}");
    report.unless_found("offloads", all_is_well, |report| {
        for (feeder, on) in merging.iter().filter(|(_, on)| !on.is_empty()) {
            let list = on.join(", ");
            report.fault(
                Verdict::Warning,
                "offloads",
                format!("{feeder} merges frames ({list}), which can hold up OAM on {name}"),
                format!("ethtool -K {} {} off", shell(feeder), on.join(" off ")),
            );
        }
        let shares_chip = |one: &&&Link| one.switch_id.is_some() && one.switch_id == port.switch_id;
        if let Some(feeder) = feeders.iter().find(shares_chip) {
            let feeder = &feeder.name;
            report.fault(
                Verdict::Warning,
                "offloads",
                format!("a switch chip may forward from {feeder} to {name}, past the balancer"),
                "use two ports that are not of one switch",
            );
        }
    });
    Ok(())
}

/// The ports that take `link`'s frames off the wire.
pub(super) fn receivers<'a>(link: &'a Link, links: &'a [Link]) -> Vec<&'a Link> {
    if !STACKED.contains(&link.kind.as_str()) {
        return vec![link];
    }
    let is_below = |one: &&Link| Some(one.index) == link.lower || one.master == Some(link.index);
    let below = links.iter().filter(is_below);
    below.flat_map(|one| receivers(one, links)).collect()
}
