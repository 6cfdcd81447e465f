// SPDX-License-Identifier: GPL-2.0

//! The graph of a scenario: its nodes, and the links between them.
//!
//! On a link, direction 0 is from its first end to its second, and direction 1 is back.

use proto::time::{Nanos, SECOND};
use serde::{Deserialize, Serialize};

use crate::clock::{is_within, merged, Span};
use crate::steps::Steps;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Network {
    pub nodes: Vec<Node>,
    pub links: Vec<Link>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Node {
    pub name: String,
    /// When nothing reaches or leaves it. The spans are in order, and none touch.
    pub outages: Vec<Span>,
    /// The most frames that it holds for repair, if that is not the usual.
    pub buffer_frames: Option<u32>,
    /// Its device towards its end points, and their address. Only `mwlb routes` uses this.
    pub edge: Option<Port>,
}

/// A device of a real node, with an address.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Port {
    pub dev: String,
    pub address: [u8; 6],
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Link {
    /// What a report calls it. The links that one table of the file makes share a name.
    pub name: String,
    /// The number of that table.
    pub table: usize,
    /// What an action calls the part of it that delays and cuts.
    pub line_name: String,
    pub ends: [usize; 2],
    pub medium: Medium,
    pub delay: Nanos,
    pub noise: Noise,
    /// When it drops everything, by direction. The spans are in order, and none touch.
    pub cuts: [Vec<Span>; 2],
    /// The device at each end. Only `mwlb routes` uses this.
    pub ports: Option<[Port; 2]>,
}

/// What a link does to frames at random, in both directions and in any weather.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Noise {
    /// The most that it adds to a frame's delay. Frames stay in order.
    pub jitter: Nanos,
    /// The share of frames that it loses.
    pub loss: f64,
}

impl Noise {
    pub fn is_none(&self) -> bool {
        *self == Self::default()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Medium {
    /// A cable within a site, which is never the bottleneck.
    Patch,
    /// A line of a fixed rate.
    Fibre(u64),
    Radio(Box<Hop>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hop {
    /// The names of its radios, by direction.
    pub names: [String; 2],
    /// Whether direction 1 has a radio and a balancer too. Without them it carries any load, for
    /// as long as direction 0 is up.
    pub far_radio: bool,
    /// Seeds what is random in each radio, by direction.
    pub seeds: [u64; 2],
    pub nominal: u64,
    /// By direction.
    pub rates: [Steps; 2],
    /// When either rate first changes in the file, which may be after the run or never.
    pub first_change: Nanos,
    pub feed: Feed,
    pub report_delay: Nanos,
    pub report_period: Option<Nanos>,
    pub report_loss_percent: u32,
    pub report_scale_percent: u32,
    pub buffer: Nanos,
    pub oam_priority: bool,
    pub overhead_bytes: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Feed {
    Epi,
    EthBn,
    /// The radio sends no reports, and the agent polls it.
    Snmp,
    /// The radio tells nothing.
    Silent,
}

impl Hop {
    /// How often the agent asks its radios, if their feed is [`Feed::Snmp`].
    pub fn poll_period(&self) -> Nanos {
        self.report_period.unwrap_or(SECOND)
    }
}

/// A link, taken in one direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Leg {
    pub link: usize,
    pub direction: usize,
}

impl Leg {
    pub fn reversed(self) -> Self {
        Self {
            direction: 1 - self.direction,
            ..self
        }
    }

    /// Its place in [`Network::legs`].
    pub fn index(self) -> usize {
        2 * self.link + self.direction
    }
}

/// The radio that sends on one leg. The node at the start of the leg has a balancer for it.
#[derive(Clone, Copy)]
pub struct Radio<'a> {
    pub leg: Leg,
    pub hop: &'a Hop,
}

impl<'a> Radio<'a> {
    pub fn name(self) -> &'a str {
        &self.hop.names[self.leg.direction]
    }

    pub fn rates(self) -> &'a Steps {
        &self.hop.rates[self.leg.direction]
    }
}

impl Link {
    /// The rate of a link that has no radio, unless the scenario gives another.
    pub const LINE_RATE: u64 = 1_000_000_000;
    /// The highest rate that a scenario may give.
    pub const MOST_RATE: u64 = text::value::MAX_RATE;

    pub fn hop(&self) -> Option<&Hop> {
        match &self.medium {
            Medium::Radio(hop) => Some(hop),
            _ => None,
        }
    }

    /// The rate of a line that is slower than usual. The lab has to slow such a line down, and the
    /// continuity checks take a share of it that is worth counting.
    pub fn slow_rate(&self) -> Option<u64> {
        match self.medium {
            Medium::Fibre(rate) if rate < Self::LINE_RATE => Some(rate),
            _ => None,
        }
    }
}

impl Network {
    /// Every link in both directions.
    pub fn legs(&self) -> impl Iterator<Item = Leg> {
        (0..self.links.len()).flat_map(|link| [0, 1].map(|direction| Leg { link, direction }))
    }

    /// The nodes that a leg leads from and to.
    pub fn ends(&self, leg: Leg) -> [usize; 2] {
        let ends = self.links[leg.link].ends;
        [ends[leg.direction], ends[1 - leg.direction]]
    }

    /// The nodes that a route passes, with its ends.
    pub fn nodes_of(&self, route: &[Leg]) -> Vec<usize> {
        let first = route.first().map(|&leg| self.ends(leg)[0]);
        (first
            .into_iter()
            .chain(route.iter().map(|&leg| self.ends(leg)[1])))
        .collect()
    }

    pub fn radio(&self, leg: Leg) -> Option<Radio<'_>> {
        let hop = self.links[leg.link].hop()?;
        (leg.direction == 0 || hop.far_radio).then_some(Radio { leg, hop })
    }

    pub fn radios(&self) -> impl Iterator<Item = Radio<'_>> {
        self.legs().filter_map(|leg| self.radio(leg))
    }

    /// The hops that a route crosses.
    pub fn hops<'a>(&'a self, route: &'a [Leg]) -> impl Iterator<Item = &'a Hop> {
        route.iter().filter_map(|leg| self.links[leg.link].hop())
    }

    /// The one-way delay of a route with empty queues.
    pub fn delay(&self, route: &[Leg]) -> Nanos {
        route.iter().map(|leg| self.links[leg.link].delay).sum()
    }

    /// A leg is silenced by its own cuts, and by the outages of the node at either end.
    fn silences(&self, leg: Leg) -> [&[Span]; 3] {
        let [from, to] = self.ends(leg).map(|node| &self.nodes[node].outages);
        [&self.links[leg.link].cuts[leg.direction], from, to]
    }

    /// Whether a cut or an outage ever silences a leg.
    pub fn is_ever_cut(&self, leg: Leg) -> bool {
        self.silences(leg).iter().any(|spans| !spans.is_empty())
    }

    /// When a cut or an outage silences a route, in order.
    pub fn cuts(&self, route: &[Leg]) -> Vec<Span> {
        let spans = route.iter().flat_map(|&leg| self.silences(leg));
        merged(spans.flatten().copied().collect())
    }

    /// Whether a leg drops everything at `now`, for any reason but a fade of its own radio.
    pub fn is_cut(&self, leg: Leg, now: Nanos) -> bool {
        let hop = self.links[leg.link].hop();
        let follows = hop.filter(|hop| leg.direction == 1 && !hop.far_radio);
        self.silences(leg).iter().any(|spans| is_within(spans, now))
            || follows.is_some_and(|hop| hop.rates[0].at(now) == 0)
    }

    /// The times at which a rate changes, or a cut or an outage begins or ends.
    pub(crate) fn changes(&self) -> impl Iterator<Item = Nanos> + '_ {
        let hops = self.links.iter().filter_map(Link::hop);
        let rates = hops.flat_map(|hop| &hop.rates).flat_map(Steps::points);
        let cuts = self.links.iter().flat_map(|link| &link.cuts);
        let spans = cuts.chain(self.nodes.iter().map(|node| &node.outages));
        (rates.map(|step| step.0)).chain(spans.flatten().flat_map(|&(from, to)| [from, to]))
    }
}
