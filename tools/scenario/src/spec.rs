// SPDX-License-Identifier: GPL-2.0

//! A whole scenario, and what both the lab and the model derive from it.

use std::collections::BTreeSet;

use proto::balance::knobs::{Config, Knob};
use proto::balance::uapi::Policy;
use proto::balance::MIN_FRAME;
use proto::time::{bytes_in, Nanos, MILLISECOND, SECOND};
use serde::{Deserialize, Serialize};
use text::units::KBIT;

use crate::card::Card;
use crate::ends::Ends;
use crate::kind::Kind;
use crate::lsp::{Lane, Lsp, Side};
use crate::network::{Hop, Leg, Network};
use crate::steps::kbit;
use crate::wall_clock::WallClock;

/// A slow line queues as much as a radio does by default.
const LINE_QUEUE: Nanos = 20 * MILLISECOND;
/// The mean time between two checks, as a share of their interval.
const JITTERED: f64 = 0.875;
/// The least MTU of a pseudowire.
const ETHERNET_MTU: u32 = 1500;
/// What a port's MTU has over the pseudowires', for labels and EPI.
const MTU_ROOM: u32 = 100;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scenario {
    /// The file's name without its ending.
    pub name: String,
    pub duration: Nanos,
    /// There is one if a trace has time stamps.
    pub clock: Option<WallClock>,
    pub seed: u64,
    pub network: Network,
    /// The balancer's knobs that the scenario sets, by number.
    pub(crate) knobs: Vec<(u16, u64)>,
    /// Whether every balancer has an agent that shares state and plans.
    pub coordinate: bool,
    /// Whether balancers that `coordinate` may call services back.
    pub recall: bool,
    /// Whether the ends have agents too, and move by command. It implies `coordinate`.
    pub commanded: bool,
    /// Whose the end points are.
    pub kind: Kind,
    pub ends: Ends,
    /// There is at least one.
    pub lsps: Vec<Lsp>,
    pub actions: Vec<Action>,
    /// What the reader of the results should know about the scenario's files.
    pub notes: Vec<String>,
    /// What the lab's end points and balancers send on.
    pub card: Card,
}

/// A shell command that an operator gives during the run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Action {
    pub at: Nanos,
    pub node: String,
    pub run: String,
}

impl Scenario {
    /// The knobs of `[balancer]`.
    pub fn balancer(&self) -> Config {
        let mut config = Config::DEFAULT;
        for &(number, value) in &self.knobs {
            let known = Knob::from_number(number).map(|knob| config.set(knob, value));
            debug_assert_eq!(known, Some(Ok(())), "knobs are checked as they are read");
        }
        config
    }

    /// The knobs of the balancer before one of `hop`'s radios, which `lanes` cross. A balancer
    /// that no working path crosses has nothing to move, so it only shapes and measures.
    /// One that may call services back must still know the ends' timers.
    pub fn balancer_of(&self, hop: &Hop, lanes: &[Lane]) -> Config {
        let mut knobs = vec![(Knob::NominalKbit, kbit(hop.nominal).into())];
        let mut config = self.balancer();
        if !Lane::any_working(lanes) {
            knobs.push((Knob::Measure, config.get(Knob::Measure)));
            if self.coordinate {
                knobs.extend([Knob::WtrS, Knob::HoldOffMs].map(|knob| (knob, config.get(knob))));
            }
            config = Config::DEFAULT;
            knobs.push((Knob::Policy, Policy::ShapeOnly as u64));
            knobs.push((Knob::OverheadBytes, hop.overhead_bytes.into()));
        }
        for (knob, value) in knobs {
            config.set(knob, value).expect("within the knob's range");
        }
        config
    }

    /// The data that may wait for a slow line of this `rate`. It is never less than two of the
    /// largest frames.
    pub fn line_queue_bytes(&self, rate: u64) -> u64 {
        bytes_in(LINE_QUEUE, kbit(rate)).max(2 * u64::from(self.largest_frame()))
    }

    /// The most that any of its frames measures on a link.
    pub fn largest_frame(&self) -> u32 {
        let sizes = self.lsps.iter().map(|lsp| lsp.frame_bytes);
        sizes.max().unwrap_or(0) + self.encapsulation_bytes()
    }

    /// What a customer's frame gains on a link. Other makers' ends send it as it is.
    pub fn encapsulation_bytes(&self) -> u32 {
        match self.kind {
            Kind::Mwlb => Lsp::ENCAPSULATION_BYTES,
            _ => 0,
        }
    }

    /// An LSP's committed rate with its checks, as a radio that adds `overhead_bytes` to each frame
    /// counts it. It is 0 if the LSP has none.
    pub fn committed_kbit(&self, lsp: &Lsp, overhead_bytes: u32) -> u32 {
        let Some(rate) = lsp.committed_rate else {
            return 0;
        };
        let frame = lsp.mean_frame_bytes();
        let added = f64::from(self.encapsulation_bytes() + overhead_bytes);
        let data = rate as f64 * (frame + added) / frame;
        let check_bits = f64::from(8 * (MIN_FRAME + overhead_bytes));
        let checks = check_bits * SECOND as f64 / (self.ends.bfd_interval() as f64 * JITTERED);
        ((data + checks) / KBIT as f64).ceil() as u32
    }

    /// The MTU that the pseudowires need.
    pub fn customer_mtu(&self) -> u32 {
        let sizes = self
            .lsps
            .iter()
            .map(|lsp| lsp.frame_bytes - Lsp::CUSTOMER_HEADER_BYTES);
        sizes.fold(ETHERNET_MTU, u32::max)
    }

    /// The MTU of the links' ports.
    pub fn port_mtu(&self) -> u32 {
        self.customer_mtu() + MTU_ROOM
    }

    /// Whether the balancers on a lane are told of it. They never manage a protection path.
    pub fn is_managed(&self, lane: Lane) -> bool {
        lane.side == Side::Working && self.lsps[lane.lsp].managed
    }

    /// Every lane that is in use, in the order of the LSPs.
    pub fn lanes(&self) -> impl Iterator<Item = Lane> + '_ {
        self.lsps.iter().enumerate().flat_map(|(index, lsp)| {
            lsp.sides().iter().flat_map(move |&side| {
                [0, 1].map(|direction| Lane {
                    lsp: index,
                    side,
                    direction,
                })
            })
        })
    }

    /// The legs of a lane, in the order in which its frames take them.
    pub fn legs(&self, lane: Lane) -> impl Iterator<Item = Leg> + '_ {
        self.lsps[lane.lsp].legs(lane.side, lane.direction)
    }

    /// The lanes that cross each leg, by [`Leg::index`].
    pub fn crossings(&self) -> Vec<Vec<Lane>> {
        let mut crossings = vec![Vec::new(); 2 * self.network.links.len()];
        for lane in self.lanes() {
            self.legs(lane)
                .for_each(|leg| crossings[leg.index()].push(lane));
        }
        crossings
    }

    /// The two routes, if every LSP has the same ones.
    pub fn common_routes(&self) -> Option<&[Vec<Leg>; 2]> {
        let routes = self.lsps.iter().map(|lsp| &lsp.routes);
        let common = routes.max_by_key(|routes| routes[1].len())?;
        let has_them = |lsp: &Lsp| {
            let mut sides = lsp.sides().iter();
            sides.all(|&side| lsp.route(side) == common[side as usize])
        };
        self.lsps.iter().all(has_them).then_some(common)
    }

    /// The nodes at which an LSP ends.
    pub fn end_nodes(&self) -> BTreeSet<usize> {
        self.lsps.iter().flat_map(|lsp| lsp.ends).collect()
    }

    /// The settings of an LSP's end points.
    pub fn ends_of<'a>(&'a self, lsp: &'a Lsp) -> &'a Ends {
        lsp.repair
            .as_ref()
            .map_or(&self.ends, |repair| &repair.ends)
    }

    /// Whether any LSP is repaired.
    pub fn has_repair(&self) -> bool {
        self.lsps.iter().any(|lsp| lsp.repair.is_some())
    }

    /// The names of an LSP's source and sink.
    pub fn end_names(&self, lsp: &Lsp) -> [&str; 2] {
        lsp.ends.map(|node| &*self.network.nodes[node].name)
    }

    /// The times at which something happens, in order, 0 among them.
    pub fn events(&self) -> Vec<Nanos> {
        let loads = self.lsps.iter().flat_map(|lsp| &lsp.loads);
        let mut times: Vec<Nanos> = loads
            .flat_map(|steps| steps.points().iter().map(|step| step.0))
            .chain(self.network.changes())
            .chain(self.actions.iter().map(|action| action.at))
            .filter(|&time| time < self.duration)
            .collect();
        times.sort_unstable();
        times.dedup();
        times
    }
}
