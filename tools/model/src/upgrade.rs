// SPDX-License-Identifier: GPL-2.0

//! What upgrading each hop would gain, from further runs of the scenario's own policy.

use std::num::NonZero;
use std::thread;

use scenario::results::{Gain, HopSummary, ServiceSummary, Summary};
use scenario::{Link, Medium, Scenario, Steps};

use crate::reach::Reach;
use crate::rule::Pace;
use crate::study::{join, totals};

/// A run's work is its events times the links of all its routes. The further runs share this much,
/// which covers both upgrades of each hop in a storm on a ring of six, with twenty services.
const WORK: usize = 250_000;
/// However large the network, they cost less than the policies do. However small, there is a limit.
const LEAST_RUNS: usize = 4;
const MOST_RUNS: usize = 64;

#[derive(Clone, Copy)]
enum Upgrade {
    NeverFading,
    Doubled,
}

impl Upgrade {
    fn gain(self, hop: &mut HopSummary) -> &mut Gain {
        match self {
            Self::NeverFading => &mut hop.never_fading,
            Self::Doubled => &mut hop.doubled,
        }
    }

    fn of(self, link: &Link) -> Link {
        let mut link = link.clone();
        let doubled = |rate: u64| (2 * rate).min(Link::MOST_RATE);
        let each = |steps: &Steps, new: &dyn Fn(u64) -> u64| {
            Steps::new(steps.points().iter().map(|&(at, rate)| (at, new(rate))))
        };
        match (self, &mut link.medium) {
            (Self::NeverFading, medium) => {
                link.cuts = Default::default();
                if let Medium::Radio(hop) = medium {
                    let steady = |rate: u64| rate.max(hop.nominal);
                    hop.rates = hop.rates.each_ref().map(|steps| each(steps, &steady));
                }
            }
            (Self::Doubled, Medium::Radio(hop)) => {
                hop.nominal = doubled(hop.nominal);
                hop.rates = hop.rates.each_ref().map(|steps| each(steps, &doubled));
            }
            (Self::Doubled, Medium::Fibre(rate)) => *rate = doubled(*rate),
            (Self::Doubled, Medium::Patch) => {}
        }
        link
    }
}

/// The figures of a run that a gain is measured in.
fn figures(delivered_percent: f64, services: &[ServiceSummary]) -> [f64; 2] {
    let out = services.iter().map(|service| service.out_minutes);
    [delivered_percent, -out.sum::<f64>()]
}

/// The figures of `scenario` with one link upgraded, given its `summary` without that.
///
/// A long run is spared the weather of the links that the upgrade cannot reach. The LSPs on those
/// keep their figures.
fn rerun(scenario: &Scenario, summary: &Summary, link: usize, upgrade: Upgrade) -> [f64; 2] {
    let mut upgraded = scenario.clone();
    upgraded.network.links[link] = upgrade.of(&scenario.network.links[link]);
    let reach = Reach::of(scenario, link);
    if Pace::of(scenario) != Pace::Thrifty || !reach.lsps.contains(&false) {
        let row = totals(&upgraded);
        return figures(row.delivered_percent, &row.services);
    }
    for (link, is_reached) in upgraded.network.links.iter_mut().zip(reach.links) {
        if !is_reached {
            *link = Upgrade::NeverFading.of(link);
        }
    }
    let mut services = totals(&upgraded).services;
    let (mut all_sent, mut gained) = (0.0, 0.0);
    for ((after, before), is_reached) in services.iter_mut().zip(&summary.services).zip(reach.lsps)
    {
        if !is_reached {
            after.clone_from(before);
        }
        let lsp = &summary.lsps[&before.name];
        let sent = (lsp.forward.sent + lsp.reverse.as_ref().map_or(0, |flow| flow.sent)) as f64;
        all_sent += sent;
        gained += sent * (after.delivered_percent - before.delivered_percent);
    }
    figures(
        summary.delivered_percent + gained / all_sent.max(1.0),
        &services,
    )
}

/// Replaces the estimated gains in the `summary` of a run of `scenario` by those of further runs,
/// as far as their cost allows. The largest estimates go first, and a note tells of the rest.
pub fn weigh_upgrades(scenario: &Scenario, summary: &mut Summary) {
    let legs: usize = scenario.lanes().map(|it| scenario.legs(it).count()).sum();
    let runs = (WORK / (legs * scenario.events().len())).clamp(LEAST_RUNS, MOST_RUNS);
    let before = figures(summary.delivered_percent, &summary.services);
    let gain = |after: [f64; 2]| {
        let [points, minutes] =
            [0, 1].map(|at| ((after[at] - before[at]) * 1e4).round() / 1e4 + 0.0);
        Gain {
            points,
            out_minutes: Some(minutes),
            estimated: false,
        }
    };

    let mut wanted = Vec::new();
    for (place, hop) in summary.hops.iter_mut().enumerate() {
        let (link, troubled) = (
            &scenario.network.links[hop.link],
            hop.faded_minutes + hop.down_minutes,
        );
        for upgrade in [Upgrade::NeverFading, Upgrade::Doubled] {
            match summary.delivered_percent == 100.0 || upgrade.of(link) == *link {
                true => *upgrade.gain(hop) = gain(before),
                false => wanted.push(([upgrade.gain(hop).points, troubled], place, upgrade)),
            }
        }
    }
    wanted.sort_by(|(a, ..), (b, ..)| b[0].total_cmp(&a[0]).then(b[1].total_cmp(&a[1])));
    let (chosen, left) = wanted.split_at(runs.min(wanted.len()));
    for batch in chosen.chunks(thread::available_parallelism().map_or(1, NonZero::get)) {
        let afters: Vec<_> = thread::scope(|scope| {
            let summary = &*summary;
            let start = |&(_, place, upgrade): &(_, usize, Upgrade)| {
                let link = summary.hops[place].link;
                scope.spawn(move || rerun(scenario, summary, link, upgrade))
            };
            let threads = Vec::from_iter(batch.iter().map(start));
            threads.into_iter().map(join).collect()
        });
        for (&(_, place, upgrade), after) in batch.iter().zip(afters) {
            *upgrade.gain(&mut summary.hops[place]) = gain(after);
        }
    }
    if !left.is_empty() {
        summary.notes.push(format!(
            "Only the {runs} most promising upgrades were run. The gains of the other {}, marked \
             with ~, are estimates.",
            left.len()
        ));
    }
}
