// SPDX-License-Identifier: GPL-2.0

//! Where the frames of a run were lost, and what that suggests of each hop's upgrades.

use proto::time::Nanos;
use scenario::results::{Gain, HopSummary};
use scenario::{minutes, Lane, Leg, Medium, Network, Scenario};

use crate::mesh::Mesh;

/// One link's part in the losses, in frames.
#[derive(Clone, Copy, Default)]
struct Part {
    dropped: f64,
    /// Those of them that it dropped while it was up.
    dropped_while_up: f64,
    /// What LSPs lost anywhere while it was the only troubled link of one of their routes.
    lost_for_it: f64,
}

/// The part that each of some links has in what one stream loses in a second.
#[derive(Default)]
pub struct Charges(Vec<(usize, Part)>);

pub struct Blame {
    /// By link, the link that answers for it. A patch cable counts with the hop beside it.
    owners: Vec<usize>,
    parts: Vec<Part>,
}

/// A share in percent, to four places.
pub fn points(part: f64, whole: f64) -> f64 {
    (part / whole.max(f64::MIN_POSITIVE) * 1e6).round() / 1e4 + 0.0
}

impl Blame {
    pub fn new(network: &Network) -> Self {
        let links = &network.links;
        let owner = |link: usize| match links.get(link + 1) {
            _ if links[link].medium != Medium::Patch => link,
            Some(next) if next.table == links[link].table => link + 1,
            _ => link - 1,
        };
        Self {
            owners: (0..links.len()).map(owner).collect(),
            parts: vec![Part::default(); links.len()],
        }
    }

    /// Shares out what an LSP has `lost` in a second on its two `lanes` of one direction, or `only`
    /// on one of them. What no link drops, its sink throws away after a switch.
    pub fn charge(
        &self,
        Charges(charges): &mut Charges,
        mesh: &Mesh,
        (lanes, only): ([Lane; 2], Option<usize>),
        lost: f64,
    ) {
        charges.clear();
        if lost == 0.0 {
            return;
        }
        let counted = only.map_or(&lanes[..], |side| &lanes[side..=side]);
        let drops = counted.iter().flat_map(|&lane| mesh.drops(lane));
        let all: f64 = drops.clone().map(|(_, frames)| frames).sum();
        for (stage, frames) in drops.filter(|&(_, frames)| frames > 0.0) {
            let dropped = frames * (lost / all).min(1.0);
            let part = Part {
                dropped,
                dropped_while_up: if stage.is_broken() { 0.0 } else { dropped },
                lost_for_it: 0.0,
            };
            charges.push((self.owners[stage.leg.link], part));
        }
        let [working, protection] = lanes.map(|lane| {
            let mut troubled = mesh.drops(lane).filter(|(stage, _)| stage.is_troubled());
            let first = troubled.next().filter(|_| troubled.next().is_none());
            first.map(|(stage, _)| self.owners[stage.leg.link])
        });
        let part = Part {
            lost_for_it: lost,
            ..Part::default()
        };
        let links = [working, protection.filter(|_| protection != working)];
        charges.extend(links.into_iter().flatten().map(|link| (link, part)));
    }

    /// Takes `charges` that have held for `span` seconds.
    pub fn add(&mut self, charges: &Charges, span: f64) {
        for (link, rates) in &charges.0 {
            let part = &mut self.parts[*link];
            part.dropped += rates.dropped * span;
            part.dropped_while_up += rates.dropped_while_up * span;
            part.lost_for_it += rates.lost_for_it * span;
        }
    }

    /// Every radio hop, and each line that was cut or lost a frame, in a run that `sent` so many.
    /// The gains are estimates.
    pub fn hops(&self, scenario: &Scenario, sent: f64) -> Vec<HopSummary> {
        let estimate = |frames| Gain {
            points: points(frames, sent),
            out_minutes: None,
            estimated: true,
        };
        let (network, mut hops) = (&scenario.network, Vec::new());
        for (link, part) in self.parts.iter().enumerate() {
            let ([faded, down], lost) = (troubled_time(scenario, link), part.dropped.round());
            let is_listed = network.links[link].hop().is_some() || down > 0 || lost > 0.0;
            if is_listed && self.owners[link] == link {
                hops.push(HopSummary {
                    name: name(network, link),
                    link,
                    faded_minutes: minutes(faded),
                    down_minutes: minutes(down),
                    lost: lost as u64,
                    lost_percent: points(part.dropped, sent),
                    never_fading: estimate(part.lost_for_it),
                    doubled: estimate(part.dropped_while_up),
                });
            }
        }
        hops
    }
}

/// The name of a link's table, and which of its hops it is if there are several.
fn name(network: &Network, link: usize) -> String {
    let this = &network.links[link];
    let hops_among = |links: &mut dyn Iterator<Item = &scenario::Link>| {
        let own = links.take_while(|other| other.table == this.table);
        own.filter(|other| other.hop().is_some()).count()
    };
    let before = hops_among(&mut network.links[..link].iter().rev());
    match before + hops_among(&mut network.links[link..].iter()) {
        0 | 1 => this.name.clone(),
        _ => format!("{} hop {}", this.name, before + 1),
    }
}

/// How long a link was faded, and how long it was down, by the worse of its directions.
fn troubled_time(scenario: &Scenario, link: usize) -> [Nanos; 2] {
    let (network, legs) = (
        &scenario.network,
        [0, 1].map(|direction| Leg { link, direction }),
    );
    let radios = || legs.iter().filter_map(|&leg| network.radio(leg));
    let changes = radios().flat_map(|radio| radio.rates().points());
    let cuts = network.cuts(&legs).into_iter().flat_map(<[_; 2]>::from);
    let mut times: Vec<Nanos> = changes.map(|step| step.0).chain(cuts).collect();
    times.retain(|&time| time < scenario.duration);
    times.push(scenario.duration);
    times.sort_unstable();
    let (mut faded, mut down) = (0, 0);
    for (&now, until) in times.iter().zip(&times[1..]) {
        if legs.iter().any(|&leg| network.is_cut(leg, now))
            || radios().any(|radio| radio.rates().at(now) == 0)
        {
            down += until - now;
        } else if radios().any(|radio| radio.rates().at(now) < radio.hop.nominal) {
            faded += until - now;
        }
    }
    [faded, down]
}
