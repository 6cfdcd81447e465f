// SPDX-License-Identifier: GPL-2.0

//! What upgrading each hop would gain, from further runs of the scenario's own policy.

use std::num::NonZero;
use std::thread;

use scenario::results::{Gain, HopSummary, Summary};
use scenario::{Link, Medium, Scenario, Steps};

use crate::study::run;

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
fn figures(summary: &Summary) -> [f64; 2] {
    let out = summary.services.iter().map(|service| service.out_minutes);
    [summary.delivered_percent, -out.sum::<f64>()]
}

/// The figures of `scenario` with one link upgraded.
fn rerun(scenario: &Scenario, link: usize, upgrade: Upgrade) -> Option<[f64; 2]> {
    let mut upgraded = scenario.clone();
    upgraded.network.links[link] = upgrade.of(&scenario.network.links[link]);
    Some(figures(&run(&upgraded).ok()?.summary))
}

/// Replaces the estimated gains in the `summary` of a run of `scenario` by those of further runs,
/// as far as their cost allows. The largest estimates go first, and a note tells of the rest.
pub fn weigh_upgrades(scenario: &Scenario, summary: &mut Summary) {
    let legs: usize = scenario.lanes().map(|it| scenario.legs(it).count()).sum();
    let runs = (WORK / (legs * scenario.events().len())).clamp(LEAST_RUNS, MOST_RUNS);
    let before = figures(summary);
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
        thread::scope(|scope| {
            let start = |&(_, place, upgrade): &(_, usize, Upgrade)| {
                let link = summary.hops[place].link;
                (
                    place,
                    upgrade,
                    scope.spawn(move || rerun(scenario, link, upgrade)),
                )
            };
            for (place, upgrade, thread) in Vec::from_iter(batch.iter().map(start)) {
                let after = thread.join();
                if let Some(after) = after.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                {
                    *upgrade.gain(&mut summary.hops[place]) = gain(after);
                }
            }
        });
    }
    if !left.is_empty() {
        summary.notes.push(format!(
            "Only the {runs} most promising upgrades were run. The gains of the other {}, marked \
             with ~, are estimates.",
            left.len()
        ));
    }
}
