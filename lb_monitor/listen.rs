// SPDX-License-Identifier: GPL-2.0

//! Keeping the card's VLAN filter open for the radio's reports.

use knet::{Device, Rtnl, VlanPass, Vlans};
use proto::balance::knobs::{Config, Feed, Knob, ANY};

/// The VLANs on which the knobs let reports in, unless those must be untagged.
pub(crate) fn vlans(config: &Config) -> Option<Vlans> {
    let takes_eth_bn = [Feed::Any, Feed::EthBn]
        .map(|feed| feed as u64)
        .contains(&config.get(Knob::Feed));
    match config.get(Knob::BnVlan) {
        _ if !takes_eth_bn => None,
        0 => None,
        ANY => Some(Vlans::All),
        id => Some(Vlans::One(id as u16)),
    }
}

/// Trades the `old` request for one for `wanted`, if the card needs any.
pub(crate) fn ask(
    dev: &Device,
    old: Option<VlanPass>,
    wanted: Option<Vlans>,
    rtnl: &Rtnl,
) -> Option<VlanPass> {
    let wanted = wanted.filter(|_| VlanPass::is_needed(dev, rtnl));
    if old.as_ref().map(VlanPass::vlans) == wanted {
        return old;
    }
    if let Some(old) = old {
        old.withdraw(rtnl);
    }
    let refused =
        |error: &knet::Error| knet::warn!("{dev}: the card may drop tagged reports: {error}");
    VlanPass::new(dev, wanted?, rtnl).inspect_err(refused).ok()
}
