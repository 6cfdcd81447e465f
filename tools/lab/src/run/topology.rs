// SPDX-License-Identifier: GPL-2.0

//! The namespaces and veth pairs that stand for a scenario's network.
//!
//! Each node is a namespace. So is each piece of equipment on a link, where the link has it:
//!
//! ```text
//! node ═ [radio] ─ [line] ─ [far radio] ═ node
//! ```
//!
//! A node swaps labels for the LSPs that pass it, and has a balancer before each of its radios. A
//! line delays, loses, cuts and slows. A node that does any switching keeps its own end points behind a
//! veth pair within itself, so that their frames are switched, and tapped, like all others.

use proto::mac::Mac;
use scenario::{Card, Feed, Lane, Leg, Radio, Scenario};

use super::labels::label;

#[derive(Clone, Copy)]
pub enum Role<'a> {
    Node,
    /// The line of the link with this index.
    Line(usize),
    Radio(Radio<'a>),
}

/// One namespace.
pub struct Station<'a> {
    /// What the scenario calls it.
    pub name: &'a str,
    /// The same, made fit for a file and a shell.
    pub namespace: String,
    pub role: Role<'a>,
    /// Whether it is a node that swaps labels.
    pub switches: bool,
    /// The veth pair within it, from its end points to its switch.
    pub inner: Option<Cable>,
    wires: usize,
    epis: usize,
}

/// One end of a veth pair.
pub struct Port {
    pub station: usize,
    pub wire: String,
    /// The EPI device on it, if it has one.
    pub epi: Option<String>,
    /// The address of both.
    pub address: Mac,
}

impl Port {
    /// The device that MPLS frames use.
    pub fn device(&self) -> &str {
        self.epi.as_ref().unwrap_or(&self.wire)
    }
}

pub type Cable = [Port; 2];

/// A part of a lane on which its label stays the same.
#[derive(Clone, Copy)]
pub struct Stretch<'t> {
    /// It has none within a node.
    pub leg: Option<Leg>,
    pub label: u32,
    pub from: &'t Port,
    /// The other end of the cable at `from`.
    pub next: &'t Port,
    pub to: &'t Port,
}

pub struct Topology<'a> {
    pub scenario: &'a Scenario,
    /// The nodes come first, each at its own index.
    pub stations: Vec<Station<'a>>,
    /// Each link's cables, from its first end to its second.
    chains: Vec<Vec<Cable>>,
}

impl<'a> Topology<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let mut topology = Self {
            scenario,
            stations: Vec::new(),
            chains: Vec::new(),
        };
        for node in &scenario.network.nodes {
            topology.add_station(&node.name, Role::Node);
        }
        let (mut table, mut position) = (0, 0);
        for (index, link) in scenario.network.links.iter().enumerate() {
            if link.table != table {
                (table, position) = (link.table, 0);
            }
            topology.add_chain(index, &mut position);
        }
        topology.find_switches();
        topology.name_namespaces();
        topology
    }

    fn add_station(&mut self, name: &'a str, role: Role<'a>) -> usize {
        self.stations.push(Station {
            name,
            namespace: String::new(),
            role,
            switches: false,
            inner: None,
            wires: 0,
            epis: 0,
        });
        self.stations.len() - 1
    }

    /// Adds a link's equipment and cables. An address holds the number of the link's table, and
    /// the `position` of its station among all that the table made.
    fn add_chain(&mut self, index: usize, position: &mut u8) {
        let network = &self.scenario.network;
        let link = &network.links[index];
        let legs = [0, 1].map(|direction| Leg {
            link: index,
            direction,
        });
        let [near, far] = legs.map(|leg| network.radio(leg));
        let is_cut = legs.iter().any(|&leg| network.is_ever_cut(leg));
        let has_line =
            link.delay > 0 || is_cut || !link.noise.is_none() || link.slow_rate().is_some();

        let equipment = [
            near.map(|radio| (radio.name(), Role::Radio(radio))),
            has_line.then_some((&*link.line_name, Role::Line(index))),
            far.map(|radio| (radio.name(), Role::Radio(radio))),
        ];
        let mut row = vec![link.ends[0]];
        row.extend(
            equipment
                .into_iter()
                .flatten()
                .map(|(name, role)| self.add_station(name, role)),
        );
        row.push(link.ends[1]);

        let speaks_epi =
            |radio: Option<Radio>| radio.is_some_and(|radio| radio.hop.feed == Feed::Epi);
        let [high, low] = (link.table as u16).to_be_bytes();
        let mut chain = Vec::new();
        for (at, pair) in row.windows(2).enumerate() {
            let epi = (at == 0 && speaks_epi(near)) || (at == row.len() - 2 && speaks_epi(far));
            chain.push([0, 1].map(|end: u8| {
                let address = Mac([2, 0, high, low, *position + end, 1 + end]);
                self.add_port(pair[usize::from(end)], epi, address)
            }));
            *position += 1;
        }
        self.chains.push(chain);
    }

    fn add_port(&mut self, index: usize, epi: bool, address: Mac) -> Port {
        let station = &mut self.stations[index];
        let port = Port {
            station: index,
            wire: format!("eth{}", station.wires),
            epi: epi.then(|| format!("epi{}", station.epis)),
            address,
        };
        station.wires += 1;
        station.epis += usize::from(epi);
        port
    }

    /// Marks the nodes that have a radio or that a route passes, and gives those that are ends too
    /// their inner cable.
    fn find_switches(&mut self) {
        let (network, lsps) = (&self.scenario.network, &self.scenario.lsps);
        let routes = lsps.iter().flat_map(|lsp| &lsp.routes);
        let onward = routes.flat_map(|route| route.iter().skip(1).copied());
        for leg in onward.chain(network.radios().map(|radio| radio.leg)) {
            self.stations[network.ends(leg)[0]].switches = true;
        }
        // Repair switches every frame at the ends too, and at each node of a bypass.
        let repairs = lsps.iter().flat_map(|lsp| &lsp.repair);
        let bypasses = repairs.flat_map(|repair| repair.bypasses.iter().flatten());
        for node in bypasses.flat_map(|bypass| network.nodes_of(&bypass.legs)) {
            self.stations[node].switches = true;
        }
        let has_repair = self.scenario.has_repair();
        for node in lsps.iter().flat_map(|lsp| lsp.ends) {
            let station = &mut self.stations[node];
            station.switches |= has_repair;
            station.inner = station.switches.then(|| Self::inner_cable(node));
        }
    }

    /// The veth pair within a node, from its end points to its switch.
    pub fn inner_cable(node: usize) -> Cable {
        [0, 1].map(|end: u8| Port {
            station: node,
            wire: format!("end{end}"),
            epi: None,
            address: Mac([2, 0, 0xff, 0xff, 0, 1 + end]),
        })
    }

    fn name_namespaces(&mut self) {
        let names = routes::file_names(self.stations.iter().map(|station| station.name));
        for (station, name) in self.stations.iter_mut().zip(names) {
            station.namespace = name;
        }
    }

    pub fn namespace(&self, station: usize) -> &str {
        &self.stations[station].namespace
    }

    /// The station that an action names.
    pub fn find(&self, name: &str) -> Option<&Station<'a>> {
        self.stations.iter().find(|station| station.name == name)
    }

    /// Every veth pair.
    pub fn cables(&self) -> impl Iterator<Item = &Cable> {
        let inner = self.stations.iter().flat_map(|station| &station.inner);
        self.chains.iter().flatten().chain(inner)
    }

    /// The ports that frames leave and reach on the cable that has this number along a leg.
    pub fn cable(&self, leg: Leg, number: usize) -> [&Port; 2] {
        let chain = &self.chains[leg.link];
        let cable = &chain[[number, chain.len() - 1 - number][leg.direction]];
        [&cable[leg.direction], &cable[1 - leg.direction]]
    }

    /// A radio's port towards its switch, and its port towards the air.
    pub fn radio_ports(&self, radio: Radio) -> [&Port; 2] {
        [self.cable(radio.leg, 0)[1], self.cable(radio.leg, 1)[0]]
    }

    /// The port at which a leg ends.
    pub fn far_port(&self, leg: Leg) -> &Port {
        self.cable(leg.reversed(), 0)[0]
    }

    /// The stretches of a lane, in the order in which its frames take them.
    pub fn stretches(&self, lane: Lane) -> Vec<Stretch<'_>> {
        let ends = self.scenario.lsps[lane.lsp].ends;
        let inner = |end: usize, outward: usize| {
            let cable = self.stations[ends[end]].inner.as_ref()?;
            Some((
                None,
                [&cable[1 - outward], &cable[outward]],
                &cable[outward],
            ))
        };
        let legs = (self.scenario.legs(lane))
            .map(|leg| (Some(leg), self.cable(leg, 0), self.far_port(leg)));
        let parts = inner(lane.direction, 1).into_iter().chain(legs);
        let parts: Vec<_> = parts.chain(inner(1 - lane.direction, 0)).collect();
        let last = parts.len() - 1;
        let stretch = |(at, (leg, [from, next], to)): (usize, (_, [_; 2], _))| Stretch {
            leg,
            label: label(lane.lsp, lane.side, [at, last - at][lane.direction]),
            from,
            next,
            to,
        };
        parts.into_iter().enumerate().map(stretch).collect()
    }

    /// Whether a cable has emulated cards at its ends: one that leaves a node does, if any does.
    pub fn has_cards(&self, [left, right]: &Cable) -> bool {
        let is_node = |port: &Port| matches!(self.stations[port.station].role, Role::Node);
        self.scenario.card != Card::Veth
            && left.station != right.station
            && (is_node(left) || is_node(right))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn namespaces(text: &str) -> String {
        let scenario = scenario::parse(text, "test.toml".as_ref()).unwrap();
        let topology = Topology::new(&scenario);
        let names = topology.stations.iter().map(|station| &*station.namespace);
        names.collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn two_paths_have_the_usual_stations() {
        let text = "duration_s = 1\nlsp = [{ load = 1 }]\n\
                    working = { rates = 9, far_radio = true, delay_ms = 1, hop = [{ rates = 9 }] }\n\
                    protection = { rates = 9, cuts = [[0, 1]] }";
        let expected = "a b sp far-sp sp2 far-sp2 protection-sp \
                        pt line far-pt pt2 far-pt2 protection-pt protection-line";
        assert_eq!(namespaces(text), expected);
    }

    #[test]
    fn any_name_becomes_a_namespace_of_its_own() {
        let text = "duration_s = 1\nlsp = [{ load = 1, working = ['x y', 'x_y'] }]\n\
                    link = [{ ends = ['x y', 'x_y'] }, { ends = ['-$(a)', '../Malmö'] }]";
        assert_eq!(namespaces(text), "x_y.2 x_y ___a_ _._Malmö");
    }
}
