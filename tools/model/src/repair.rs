// SPDX-License-Identifier: GPL-2.0

//! Local repair, as a switch to one other route by end points that wait for nothing.

use std::borrow::Cow;

use scenario::{Leg, Lsp, Network, Scenario, Side};

/// `scenario`, in which each repaired LSP has its way round as its protection path.
pub fn as_switches(scenario: &Scenario) -> Cow<'_, Scenario> {
    let mut scenario = Cow::Borrowed(scenario);
    if scenario.has_repair() {
        let Scenario { network, lsps, .. } = scenario.to_mut();
        for lsp in lsps {
            match way_round(network, lsp) {
                Some(route) => {
                    (lsp.routes[Side::Protection as usize], lsp.protected) = (route, true);
                    lsp.repair = lsp.repair.as_ref().map(|repair| repair.as_a_switch());
                }
                None => lsp.repair = None,
            }
        }
    }
    scenario
}

/// The whole route that takes an LSP round the first of its links that is ever cut, or else that
/// ever fades, or else round its first link.
fn way_round(network: &Network, lsp: &Lsp) -> Option<Vec<Leg>> {
    let (repair, working) = (lsp.repair.as_ref()?, lsp.route(Side::Working));
    let is_cut = |&leg: &Leg| network.is_ever_cut(leg) || network.is_ever_cut(leg.reversed());
    let fades = |&leg: &Leg| {
        network
            .hops(&[leg])
            .any(|hop| hop.rates.iter().any(|it| it.points().len() > 1))
    };
    let bypass = match working.iter().position(is_cut) {
        Some(position) => repair.after_failure(0, position),
        None => repair.after_fade(0, working.iter().position(fades).unwrap_or(0)),
    }?;
    Some([&working[..bypass.from], &bypass.legs, &working[bypass.to..]].concat())
}
