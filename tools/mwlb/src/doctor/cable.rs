// SPDX-License-Identifier: GPL-2.0

//! What lies between the shaper and the radio. If anything there is slower, the queue moves to it,
//! where the balancer cannot see it and OAM has no priority.

use super::ethtool::Ethtool;
use super::offload::receivers;
use super::report::{Report, Verdict};
use crate::balancer::Balancer;
use crate::link::Link;
use crate::view::words::{self, shell};
use crate::{epi, Result};

/// The qdiscs that hold frames back on an idle link.
const SHAPERS: [&str; 5] = ["tbf", "htb", "hfsc", "cake", "netem"];

pub(super) fn check(
    report: &mut Report,
    balancer: &Balancer,
    port: &Link,
    links: &[Link],
) -> Result<()> {
    let Some(mut ethtool) = Ethtool::open()? else {
        report.unknown("cable", "the kernel lacks CONFIG_ETHTOOL_NETLINK");
        return Ok(());
    };
    let lower = links
        .iter()
        .find(|link| port.kind == epi::KIND && Some(link.index) == port.lower);
    let (dev, cards) = (&port.name, receivers(lower.unwrap_or(port), links));
    let all_is_well = format!("nothing after the shaper of {dev} holds frames back");
    report.unless_found("cable", all_is_well, |report| {
        let mut warn =
            |found: String, mend: String| report.fault(Verdict::Warning, "cable", found, mend);
        for card in &cards {
            let name = &card.name;
            if ethtool.obeys_pause(card) {
                let found =
                    format!("{name} obeys PAUSE, so the radio can make OAM wait in the card");
                warn(
                    found,
                    format!("ethtool -A {} autoneg off rx off", shell(name)),
                );
            }
            if card.index != port.index && SHAPERS.contains(&&*card.qdisc) {
                let found = format!(
                    "{name} has a shaper of its own ({}) below that of {dev}",
                    card.qdisc
                );
                warn(found, format!("tc qdisc del dev {} root", shell(name)));
            }
        }
        let speed_mbit: Option<u32> = cards.iter().map(|card| ethtool.speed_mbit(card)).sum();
        let rates = speed_mbit
            .zip(balancer.nominal_kbit)
            .filter(|_| !cards.is_empty());
        if let Some((speed, nominal)) =
            rates.filter(|&(speed, nominal)| speed < nominal.div_ceil(1000))
        {
            warn(
                format!(
                    "the cable of {dev} runs at {speed} Mbit/s, below the radio's {}",
                    words::mbit(nominal)
                ),
                format!("mend the link's speed, or set max_rate = \"{speed}Mbit\""),
            );
        }
    });
    Ok(())
}
