// SPDX-License-Identifier: GPL-2.0

//! A network of the modules' machines, with a virtual clock. It carries the first LSP of a scenario
//! from its source to its sink. Labels that no machine watches are forwarded as the kernel would.

use std::collections::{BTreeMap, HashMap};

use config::{RepairLsp, RepairPort};
use properties::repair::Waiting;
use proto::repair::uapi::{Health, Input, LspCounter, State, Way};
use proto::repair::{Arrival, Item, Lsp, Node, Source, Surroundings};
use proto::time::{time_to_send, Nanos, MILLISECOND, NEVER, SECOND};
use proto::wire::repair::{Ask, Marker, Signal};
use scenario::{Lane, Leg, Scenario, Side};

pub const GAP: Nanos = 4 * MILLISECOND;
pub const DETECTION: Nanos = 10 * MILLISECOND;
const FRAME_BYTES: u32 = 1426;
/// What a link queues before it drops.
const QUEUE: Nanos = 20 * MILLISECOND;

#[derive(Clone, Copy, Debug)]
pub enum Payload {
    Data(u32),
    Marker(Marker),
    Signal(Signal),
}

#[derive(Clone, Debug)]
struct Frame {
    /// The top label comes last.
    labels: Vec<u32>,
    hops: u8,
    payload: Payload,
}

pub enum Event {
    /// A node loses all its state, and the frames that it holds.
    Restart(usize),
    /// The balancer at this position of the working path asks.
    Balancer(usize, Ask),
}

enum Happening {
    Arrives(usize, Option<Leg>, Frame),
    Timer(usize, usize),
    Look,
    Given(Event),
}

#[derive(Default)]
struct Outbox(Vec<(Result<Way, u16>, Frame)>);

impl Node<Frame> for Outbox {
    fn send(&mut self, way: Way, frame: Frame) {
        self.0.push((Ok(way), frame));
    }

    fn consume(&mut self, _: Frame) {}

    fn marker(&mut self, marker: Marker) -> Option<Item<Frame>> {
        Some(item(Frame {
            labels: vec![0],
            hops: 0,
            payload: Payload::Marker(marker),
        }))
    }

    fn signal(&mut self, port: u16, signal: Signal) {
        self.0.push((
            Err(port),
            Frame {
                labels: Vec::new(),
                hops: 0,
                payload: Payload::Signal(signal),
            },
        ));
    }

    fn ais(&mut self, _: bool, _: bool) {}
}

fn item(frame: Frame) -> Item<Frame> {
    let (bytes, marker) = match frame.payload {
        Payload::Marker(marker) => (60, Some(marker)),
        _ => (FRAME_BYTES, None),
    };
    Item {
        frame,
        bytes,
        marker,
    }
}

type Machine = Lsp<Waiting<Frame>>;

/// What the sink saw, and what the nodes counted.
#[derive(Debug, Default)]
pub struct Outcome {
    /// When each frame that was lost had been sent.
    pub lost: Vec<Nanos>,
    pub reordered: u64,
    pub longest_delay: Nanos,
    pub repairs: u64,
    pub timeouts: u64,
    pub not_ready: u64,
}

pub struct Network<'a> {
    scenario: Scenario,
    site: routes::Site,
    nodes: Vec<config::Repair>,
    machines: Vec<Vec<(Machine, Nanos)>>,
    agenda: BTreeMap<(Nanos, u64), Happening>,
    count: u64,
    free_at: HashMap<Leg, Nanos>,
    now: Nanos,
    arrived: Vec<(u32, Nanos)>,
    loses: Box<dyn FnMut(Payload) -> bool + 'a>,
}

pub fn run(text: &str) -> Outcome {
    Network::new(text).run()
}

fn machine(lsp: &RepairLsp) -> (Machine, Nanos) {
    let index = |dev: &str| dev[3..].parse::<u32>().map(|number| number + 1);
    (Lsp::new(lsp.numbered(index).unwrap()), NEVER)
}

impl<'a> Network<'a> {
    pub fn new(text: &str) -> Self {
        let scenario =
            scenario::parse(text, "test.toml".as_ref()).unwrap_or_else(|why| panic!("{why}"));
        let (site, _) = routes::Site::of(&scenario).unwrap();
        let nodes = routes::plan(&scenario, &site).unwrap().nodes;
        Self {
            machines: nodes
                .iter()
                .map(|node| node.lsps.iter().map(machine).collect())
                .collect(),
            scenario,
            site,
            nodes,
            agenda: BTreeMap::new(),
            count: 0,
            free_at: HashMap::new(),
            now: 0,
            arrived: Vec::new(),
            loses: Box::new(|_| false),
        }
    }

    /// Has each link lose the frames that `loses` picks.
    pub fn losing(mut self, loses: impl FnMut(Payload) -> bool + 'a) -> Self {
        self.loses = Box::new(loses);
        self
    }

    pub fn with(mut self, at: Nanos, event: Event) -> Self {
        self.book(at, Happening::Given(event));
        self
    }

    fn book(&mut self, at: Nanos, happening: Happening) {
        self.count += 1;
        self.agenda.insert((at, self.count), happening);
    }

    fn leg(&self, node: usize, dev: &str) -> Option<Leg> {
        let network = &self.scenario.network;
        (network.legs())
            .find(|&leg| network.ends(leg)[0] == node && self.site.ports[leg.index()].dev == dev)
    }

    /// When each of a link's failures is noticed, when its end is, and when it has waited to restore.
    fn failures(&self, leg: Leg) -> impl Iterator<Item = [Nanos; 3]> {
        let notice = self.scenario.network.delay(&[leg]) + DETECTION;
        let wtr = self.scenario.ends.wtr();
        let cuts = self
            .scenario
            .network
            .cuts(&[leg, leg.reversed()])
            .into_iter();
        cuts.map(move |(from, to)| [from + notice, to + notice, to + notice + wtr])
    }

    fn port(&self, node: usize, dev: &str) -> Option<&RepairPort> {
        self.nodes[node].ports.iter().find(|port| port.dev == dev)
    }

    fn health(&self, node: usize, dev: &str) -> Health {
        let leg = self
            .leg(node, dev)
            .filter(|_| self.port(node, dev).is_some_and(|it| it.config.bfd));
        match leg.and_then(|leg| self.failures(leg).filter(|it| it[0] <= self.now).last()) {
            Some([_, mended, _]) if self.now < mended => Health::Failed,
            Some([_, _, restored]) if self.now < restored => Health::Mending,
            _ => Health::Sound,
        }
    }

    fn call(
        &mut self,
        node: usize,
        slot: usize,
        input: impl FnOnce(&mut Machine, &Surroundings, &mut Outbox),
    ) {
        let lsp = self.nodes[node].lsps[slot].clone();
        let held: u32 = self.machines[node].iter().map(|it| it.0.held()).sum();
        let others = held - self.machines[node][slot].0.held();
        let at = Surroundings {
            now: self.now,
            health: lsp.ports.each_ref().map(|dev| self.health(node, dev)),
            rate_kbit: lsp
                .ports
                .each_ref()
                .map(|dev| self.port(node, dev).map_or(1, |it| it.config.rate_kbit)),
            is_egress: self.leg(node, &lsp.ports[Way::To as usize]).is_none(),
            room: self.nodes[node].buffer_frames - others,
        };
        let (mut outbox, (machine, booked)) = (Outbox::default(), &mut self.machines[node][slot]);
        input(machine, &at, &mut outbox);
        let due = machine.due();
        if due < *booked {
            *booked = due;
            self.book(due.max(self.now), Happening::Timer(node, slot));
        }
        for (way, frame) in outbox.0 {
            match way {
                Ok(way) => self.forward(node, &lsp, way, frame),
                Err(link) => {
                    let direction =
                        usize::from(self.scenario.network.links[usize::from(link)].ends[0] != node);
                    self.transmit(
                        Leg {
                            link: link.into(),
                            direction,
                        },
                        frame,
                    );
                }
            }
        }
    }

    fn forward(&mut self, node: usize, lsp: &RepairLsp, way: Way, mut frame: Frame) {
        frame.hops = frame
            .hops
            .checked_add(1)
            .expect("a frame goes round in a loop");
        frame.labels.pop();
        frame.labels.extend(lsp.config.label_on(way));
        frame
            .labels
            .extend(Some(lsp.config.tunnel_label).filter(|&it| it != 0 && way == Way::Bypass));
        match (self.leg(node, &lsp.ports[way as usize]), frame.payload) {
            (Some(leg), _) => self.transmit(leg, frame),
            (None, Payload::Data(number)) => self.arrived.push((number, self.now)),
            (None, other) => panic!("{other:?} reaches an end point"),
        }
    }

    fn transmit(&mut self, leg: Leg, frame: Frame) {
        let (network, free_at) = (&self.scenario.network, self.free_at.entry(leg).or_default());
        let is_signal = matches!(frame.payload, Payload::Signal(_));
        if network.is_cut(leg, self.now)
            || (self.loses)(frame.payload)
            || *free_at > self.now + QUEUE
        {
            return;
        }
        let rate_kbit = network.links[leg.link]
            .slow_rate()
            .map_or(u32::MAX, scenario::kbit);
        if !is_signal {
            *free_at =
                self.now.max(*free_at) + time_to_send(item(frame.clone()).bytes.into(), rate_kbit);
        }
        let at = if is_signal { self.now } else { *free_at } + network.delay(&[leg]);
        self.book(
            at,
            Happening::Arrives(network.ends(leg)[1], Some(leg.reversed()), frame),
        );
    }

    fn obey(&mut self, node: usize, leg: Leg, Signal { label, ask }: Signal) {
        let sends = |lsp: &RepairLsp, way: Way| {
            lsp.config.label_on(way) == Some(label)
                && lsp.ports[way as usize] == self.site.ports[leg.index()].dev
        };
        let mut each = self.nodes[node].lsps.iter().enumerate().rev();
        if let Some((slot, way)) = each.find_map(|(slot, lsp)| {
            Some((slot, Way::ALL.into_iter().find(|&way| sends(lsp, way))?))
        }) {
            self.call(node, slot, |machine, at, outbox| {
                machine.obey(way, ask, at, outbox)
            });
        }
    }

    /// `back` is the leg towards the sender.
    fn arrive(&mut self, node: usize, back: Option<Leg>, frame: Frame) {
        if let Payload::Signal(signal) = frame.payload {
            return self.obey(node, back.unwrap(), signal);
        }
        let label = *frame.labels.last().unwrap();
        let mut each = self.nodes[node].lsps.iter().enumerate();
        let found = each
            .find_map(|(slot, lsp)| Some((slot, lsp.config.inputs().find(|it| it.1 == label)?.0)));
        let (slot, input) = found.expect("a label has no route");
        let lsp = self.nodes[node].lsps[slot].clone();
        let is_watched = self.machines[node][slot].0.is_busy() || input == Input::Back;
        if lsp.config.label_out == 0 || !is_watched && matches!(frame.payload, Payload::Data(_)) {
            return self.forward(node, &lsp, lsp.config.usual_way(input), frame);
        }
        let source = back.map(|leg| {
            let port = self.port(node, &self.site.ports[leg.index()].dev).unwrap();
            Source::new(leg.link as u16, &port.config, label)
        });
        let arrival = Arrival {
            input,
            source,
            is_oam: false,
            item: item(frame),
        };
        self.call(node, slot, |machine, at, outbox| {
            machine.receive(arrival, at, outbox)
        });
    }

    fn advance(&mut self, node: usize) {
        for slot in 0..self.machines[node].len() {
            self.call(node, slot, |machine, at, outbox| {
                machine.advance(at, outbox)
            });
        }
    }

    /// Runs until nothing is left to happen. Every node must then be at rest.
    pub fn run(mut self) -> Outcome {
        let (lane, lsp) = (
            Lane {
                lsp: 0,
                side: Side::Working,
                direction: 0,
            },
            self.scenario.lsps[0].clone(),
        );
        let sent = (self.scenario.duration / GAP) as u32;
        for number in 0..sent {
            let frame = Frame {
                labels: vec![self.site.label(lane, 0)],
                hops: 0,
                payload: Payload::Data(number),
            };
            self.book(
                Nanos::from(number) * GAP,
                Happening::Arrives(lsp.ends[0], None, frame),
            );
        }
        let legs = self.scenario.network.legs();
        for at in Vec::from_iter(legs.flat_map(|leg| self.failures(leg)).flatten()) {
            self.book(at, Happening::Look);
        }
        while let Some(((at, _), happening)) = self.agenda.pop_first() {
            self.now = at;
            assert!(
                at < self.scenario.duration + 10 * SECOND,
                "it does not come to rest"
            );
            match happening {
                Happening::Arrives(node, back, frame) => self.arrive(node, back, frame),
                Happening::Timer(node, slot) => {
                    self.machines[node][slot].1 = NEVER;
                    self.call(node, slot, |machine, at, outbox| {
                        machine.advance(at, outbox)
                    });
                }
                Happening::Look => (0..self.nodes.len()).for_each(|node| self.advance(node)),
                Happening::Given(Event::Restart(node)) => {
                    self.machines[node] = self.nodes[node].lsps.iter().map(machine).collect();
                    self.advance(node);
                }
                Happening::Given(Event::Balancer(position, ask)) => {
                    let (leg, label) =
                        (lsp.routes[0][position], self.site.label(lane, position + 1));
                    self.obey(
                        self.scenario.network.ends(leg)[0],
                        leg,
                        Signal { label, ask },
                    );
                }
            }
        }
        self.outcome(sent)
    }

    fn outcome(&self, sent: u32) -> Outcome {
        let machines = || self.machines.iter().flatten().map(|it| &it.0);
        assert!(
            machines().all(|it| !it.is_busy() && it.held() == 0 && it.state().0 == State::Normal)
        );
        let total = |counter| machines().map(|it| it.counter(counter)).sum();
        let mut outcome = Outcome {
            repairs: total(LspCounter::Repairs),
            timeouts: total(LspCounter::Timeouts),
            not_ready: total(LspCounter::NotReadySent),
            ..Outcome::default()
        };
        let (mut highest, mut has_come) = (0, vec![false; sent as usize]);
        for &(number, at) in &self.arrived {
            assert!(
                !std::mem::replace(&mut has_come[number as usize], true),
                "a frame came twice"
            );
            outcome.reordered += u64::from(number < highest);
            highest = highest.max(number);
            outcome.longest_delay = outcome.longest_delay.max(at - Nanos::from(number) * GAP);
        }
        outcome.lost = (0..)
            .zip(has_come)
            .filter(|it| !it.1)
            .map(|it| it.0 * GAP)
            .collect();
        outcome
    }
}
