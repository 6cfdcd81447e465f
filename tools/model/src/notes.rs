// SPDX-License-Identifier: GPL-2.0

//! What a reader must know before trusting the model's figures.

use proto::endpoint::config::Mode;
use scenario::results::Summary;
use scenario::{Kind, Link, Scenario, Traffic};

use crate::doubt;

/// Why the figures may not mean what the scenario's author thinks. The run's own notes come last.
pub fn notes(scenario: &Scenario, summary: &Summary) -> Vec<String> {
    let network = &scenario.network;
    let mut hops = network.links.iter().filter_map(Link::hop);
    let working = scenario.lsps.iter().flat_map(|lsp| &lsp.routes[0]);
    let mut radios = working.filter_map(|&leg| network.radio(leg));
    let cases = [
        (
            radios.any(|radio| radio.rates().peak() > radio.hop.nominal),
            "The working path's rate rises above its nominal rate, at or above which nothing \
             is shed. If the rates begin in a fade, set nominal_rate.",
        ),
        (
            (scenario.lsps.iter()).any(|lsp| lsp.traffic == Traffic::Bursty),
            "Bursty traffic flows evenly here, at its mean.",
        ),
        (
            hops.any(|hop| !hop.oam_priority),
            "OAM always gets through here. An overloaded radio without oam_priority \
             would drop sessions at random.",
        ),
        (
            network.links.iter().any(|link| !link.noise.is_none()),
            "Random loss and jitter touch only data here. In a real network they can also drop a \
             session, and they slow measurement down.",
        ),
        (
            scenario.kind != Kind::Mwlb,
            "The ends are modelled as mwlb's own, with the same checks and no wait-to-restore. \
             Other makers' ends take longer to leave and to return: only the lab runs them.",
        ),
        (
            scenario.has_repair(),
            "Repair is modelled as a switch at the ends, to the way round each LSP's first link \
             with trouble. That loses more frames than repair does, and returns up to a second \
             later after a fade and sooner after a cut: only the lab runs the methods.",
        ),
        (
            !scenario.actions.is_empty(),
            "The scenario's actions were not run: only the lab runs them.",
        ),
        (
            scenario.ends.mode != Mode::OneToOne,
            "The ends send on both paths, so no policy can take load off the radio. \
             The best placement is that of 1:1.",
        ),
    ];
    let found = cases.into_iter().filter(|case| case.0);
    scenario::warnings(scenario)
        .into_iter()
        .chain(found.map(|case| case.1.into()))
        .chain(doubt::note(scenario, summary))
        .chain(summary.notes.iter().cloned())
        .collect()
}
