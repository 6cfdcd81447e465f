// SPDX-License-Identifier: GPL-2.0

//! What a scenario will run into, whether it runs in the lab or in the model.

use proto::balance;
use proto::time::{Nanos, NEVER};
use text::advice::long_frames;
use text::units::{format_time, KBIT};

use crate::lsp::Lsp;
use crate::network::{Feed, Hop, Leg};
use crate::spec::Scenario;
use crate::steps::kbit;

/// What the reader of any result should know.
pub fn warnings(scenario: &Scenario) -> Vec<String> {
    scenario
        .notes
        .iter()
        .cloned()
        .chain(late_weather(scenario))
        .chain(same_routes(scenario))
        .chain(jam(scenario))
        .chain(unknown_rate(scenario))
        .chain(gaps_in_repair(scenario))
        .collect()
}

/// Names, for each LSP, the first link or else the first node whose failure its repair cannot mend.
pub fn gaps_in_repair(scenario: &Scenario) -> impl Iterator<Item = String> + '_ {
    scenario.lsps.iter().filter_map(|lsp| {
        let (repair, network, route) = (lsp.repair.as_ref()?, &scenario.network, &lsp.routes[0]);
        let crosses = |at: usize, is_it: &dyn Fn(Leg) -> bool| {
            let bypass = repair.after_failure(0, at);
            bypass.is_none_or(|bypass| bypass.legs.iter().any(|&leg| is_it(leg)))
        };
        let node = |at: usize| network.ends(route[at])[1];
        let link = (0..route.len()).find(|&at| crosses(at, &|leg| leg.link == route[at].link));
        let passed =
            (0..route.len() - 1).find(|&at| crosses(at, &|leg| network.ends(leg)[1] == node(at)));
        let what = match (link, passed) {
            (Some(at), _) => format!("the link \"{}\"", network.links[route[at].link].name),
            (None, passed) => format!("the node \"{}\"", network.nodes[node(passed?)].name),
        };
        Some(format!(
            "The repair of \"{}\" has no way round {what}.",
            lsp.name
        ))
    })
}

/// Names the first radio whose rate changes only after the run, which is usually a slip in a time.
fn late_weather(scenario: &Scenario) -> Option<String> {
    scenario.network.radios().find_map(|radio| {
        let at = radio.hop.first_change;
        (scenario.duration..NEVER).contains(&at).then(|| {
            format!(
                "The rate of the radio \"{}\" first changes at {}, when the run has ended.",
                radio.name(),
                format_time(at)
            )
        })
    })
}

/// Names the first radio whose balancer was meant to measure it and cannot, or has no way at all to
/// learn of its fades.
fn unknown_rate(scenario: &Scenario) -> Option<String> {
    let measures = scenario.balancer().measures();
    scenario.network.radios().find_map(|radio| {
        let (name, hop) = (radio.name(), radio.hop);
        match (measures, hop.far_radio) {
            (true, false) => Some(format!(
                "The radio \"{name}\" cannot be measured: with far_radio = false, no balancer \
                 answers at its far end."
            )),
            (false, _) if hop.feed == Feed::Silent => Some(format!(
                "The radio \"{name}\" is silent, so its balancer knows of no fade. Set \
                 measure = true in [balancer]."
            )),
            _ => None,
        }
    })
}

/// Names the first LSP that has nowhere else to go.
fn same_routes(scenario: &Scenario) -> Option<String> {
    let lsp = scenario
        .lsps
        .iter()
        .find(|lsp| lsp.routes[0] == lsp.routes[1])?;
    Some(format!(
        "The two routes of \"{}\" are the same, so moving it cannot help.",
        lsp.name
    ))
}

/// The rate in bit/s below which one of an LSP's frames on `hop` makes every session fall.
pub fn least_rate_for_checks(scenario: &Scenario, lsp: &Lsp, hop: &Hop) -> u64 {
    let interval = scenario.ends.bfd_interval();
    let detection = interval * Nanos::from(scenario.ends.working.multiplier);
    u64::from(balance::least_rate_for_checks(
        cost(scenario, lsp, hop),
        interval,
        detection,
    )) * KBIT
}

/// Names the first LSP whose frames are too long for a rate that one of its radios falls to.
fn jam(scenario: &Scenario) -> Option<String> {
    let (mut slowest, lanes) = (Vec::new(), scenario.crossings());
    for radio in scenario.network.radios() {
        let rates = radio.rates().points().iter();
        let rates = rates.filter(|&&(at, rate)| at < scenario.duration && rate > 0);
        slowest.extend(rates.map(|point| point.1).min().map(|rate| (radio, rate)));
    }
    slowest.into_iter().find_map(|(radio, rate)| {
        let lanes = lanes[radio.leg.index()].iter();
        let loaded = lanes.filter(|lane| scenario.lsps[lane.lsp].is_loaded(lane.direction));
        let lsp = loaded
            .map(|lane| &scenario.lsps[lane.lsp])
            .max_by_key(|lsp| lsp.frame_bytes)?;
        (rate < least_rate_for_checks(scenario, lsp, radio.hop)).then(|| {
            let advice = long_frames(
                cost(scenario, lsp, radio.hop),
                kbit(rate),
                scenario.ends.working.multiplier,
            );
            format!(
                "The frames of \"{}\" are too long for the radio \"{}\": {advice}.",
                lsp.name,
                radio.name()
            )
        })
    })
}

/// What the largest of an LSP's frames costs on `hop`.
fn cost(scenario: &Scenario, lsp: &Lsp, hop: &Hop) -> u32 {
    lsp.frame_bytes + scenario.encapsulation_bytes() + hop.overhead_bytes
}
