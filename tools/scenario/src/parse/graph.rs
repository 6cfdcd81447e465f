// SPDX-License-Identifier: GPL-2.0

//! Builds the network from `[[link]]` and `[[node]]`, or from the shorthand for two paths.
//!
//! Each table becomes a row of links between two nodes. `[working]` and `[protection]` both lead
//! from `a` to `b`, and put a switch of its own before each radio:
//!
//! ```text
//! a ─ sp ~~~ [far-sp ─] sp2 ~~~ [far-sp2 ─] b
//! ```

use std::collections::{HashMap, HashSet};

use proto::balance::uapi::{is_valid_name, MAX_NAME};
use text::load::{Fault, Span, Table};
use text::near_miss;
use text::value::Pair;

use super::hop::Hops;
use super::keys::{LinkKeys, Name, NodeKeys, Route, MAX_LINKS, MAX_NODES};
use super::ports;
use super::timeline::spans;
use crate::lsp::{Lsp, Side};
use crate::network::{Hop, Leg, Link, Medium, Network, Node, Noise};

type Result<T> = std::result::Result<T, Fault>;

/// How many seeds each table has for its radios, half of them for each direction.
const SEEDS_TO_A_TABLE: u64 = 16;

/// The links that one table made, from its first end to its second.
struct Row {
    links: std::ops::Range<usize>,
    span: Span,
    /// Its key `far_radio`.
    far_radio: Option<bool>,
}

impl Row {
    fn legs(&self) -> impl DoubleEndedIterator<Item = Leg> {
        self.links.clone().map(|link| Leg { link, direction: 0 })
    }
}

pub struct Graph {
    network: Network,
    hops: Hops,
    nodes: HashMap<String, usize>,
    rows: Vec<Row>,
    /// The row that a route takes from one node to another, and its direction there.
    ways: HashMap<[usize; 2], (usize, usize)>,
}

/// Passes the name of a node or an LSP.
pub fn valid_name(name: &Name) -> Result<&str> {
    match is_valid_name(name.get_ref()) {
        true => Ok(name.get_ref()),
        false => Err(Fault::expected(
            name.span(),
            format!("1 to {MAX_NAME} bytes with no control character"),
        )),
    }
}

/// Nothing for the first of a row's hops, and its number for the others.
fn suffix(hop: usize) -> String {
    match hop {
        0 => String::new(),
        _ => (hop + 1).to_string(),
    }
}

impl Graph {
    pub fn new(hops: Hops) -> Self {
        Self {
            network: Network::default(),
            hops,
            nodes: HashMap::new(),
            rows: Vec::new(),
            ways: HashMap::new(),
        }
    }

    /// The node with this name, which exists by being named.
    fn node(&mut self, name: &str) -> usize {
        let nodes = &mut self.network.nodes;
        *self.nodes.entry(name.into()).or_insert_with(|| {
            nodes.push(Node {
                name: name.into(),
                outages: Vec::new(),
                buffer_frames: None,
                edge: None,
            });
            nodes.len() - 1
        })
    }

    /// A node that must exist already.
    fn known_node(&self, name: &Name) -> Result<usize> {
        self.nodes.get(name.get_ref()).copied().ok_or_else(|| {
            let known = self.network.nodes.iter().map(|node| &*node.name);
            let meant = near_miss(name.get_ref(), known);
            let hint = meant.map_or(String::new(), |meant| {
                format!("; did you mean \"{meant}\"?")
            });
            let name_shown = text::quoted(name.get_ref());
            Fault::new(name.span(), format!("no link ends at {name_shown}{hint}"))
        })
    }

    /// The hops of a table, in order. `names` gives the names of each one's radios.
    fn hops_of(
        &mut self,
        table: &Table<LinkKeys>,
        needs_radio: bool,
        names: impl Fn(usize) -> [String; 2],
    ) -> Result<Vec<Hop>> {
        let (first, is_given) = table.first_hop();
        let first = (is_given || needs_radio).then_some((&first, table.span()));
        let further = table.hop.iter().map(|hop| (&hop.keys, hop.span()));
        let seed = SEEDS_TO_A_TABLE * self.rows.len() as u64;
        let hop = |(index, keys)| {
            let seeds = [0, SEEDS_TO_A_TABLE / 2].map(|way| seed + way + index as u64);
            self.hops.hop(keys, names(index), seeds)
        };
        first
            .into_iter()
            .chain(further)
            .enumerate()
            .map(hop)
            .collect()
    }

    /// Adds a table's links: from the node `from`, over each medium to the node beside it. The
    /// table's delay, noise and cuts go to the first that is not a patch cable.
    fn add_row(
        &mut self,
        table: &Table<LinkKeys>,
        [name, line_name]: [String; 2],
        mut from: usize,
        media: Vec<(Medium, usize)>,
    ) -> Result<()> {
        let has_radio = media
            .iter()
            .any(|(medium, _)| matches!(medium, Medium::Radio(_)));
        if let Some(rate) = table.line_rate.as_ref().filter(|_| has_radio) {
            let why = "this is for a link with no radio; a radio has rates or trace";
            return Err(Fault::new(rate.span(), why));
        }
        let forward = spans(&[&table.cuts, &table.forward_cuts])?;
        let reverse = spans(&[&table.cuts, &table.reverse_cuts])?;
        let noise = Noise {
            jitter: table.jitter_ms.0,
            loss: table.loss_percent.0,
        };
        let mut line = Some((table.delay_ms.0, noise, [forward, reverse]));
        let mut ports = ports::of_link(table, media.len())?;
        let first = self.network.links.len();
        for (medium, to) in media {
            let (delay, noise, cuts) = line
                .take_if(|_| medium != Medium::Patch)
                .unwrap_or_default();
            self.network.links.push(Link {
                name: name.clone(),
                table: self.rows.len(),
                line_name: line_name.clone(),
                ends: [std::mem::replace(&mut from, to), to],
                medium,
                delay,
                noise,
                cuts,
                ports: ports.take(),
            });
        }
        let (nodes, links) = (self.network.nodes.len(), self.network.links.len());
        for (count, what, limit) in [(nodes, "nodes", MAX_NODES), (links, "links", MAX_LINKS)] {
            if count > limit {
                let why = format!("this makes {count} {what}; the limit is {limit}");
                return Err(Fault::new(table.span(), why));
            }
        }
        self.rows.push(Row {
            links: first..links,
            span: table.span(),
            far_radio: table.far_radio,
        });
        Ok(())
    }

    fn fibre(table: &LinkKeys) -> Result<Medium> {
        match &table.line_rate {
            None => Ok(Medium::Fibre(Link::LINE_RATE)),
            Some(rate) if rate.get_ref().0 > 0 => Ok(Medium::Fibre(rate.get_ref().0)),
            Some(rate) => Err(Fault::expected(rate.span(), "a rate above 0")),
        }
    }

    /// Adds `[working]` or `[protection]`, and returns its route. `two_way` says whether its hops
    /// need far radios.
    pub fn add_path(
        &mut self,
        table: &Table<LinkKeys>,
        side: Side,
        two_way: bool,
    ) -> Result<Vec<Leg>> {
        if let Some(ends) = &table.ends {
            let why = "this is a key of [[link]]; the two paths always lead from a to b";
            return Err(Fault::new(ends.span(), why));
        }
        let prefix = ["", "protection-"][side as usize];
        let name = |stem: &str, hop| format!("{prefix}{stem}{}", suffix(hop));
        let radios = |hop| [name("pt", hop), name("far-pt", hop)];
        let hops = self.hops_of(table, side == Side::Working, radios)?;
        let far_radio =
            (table.far_radio).unwrap_or(two_way || hops.iter().any(|hop| hop.far_radio));
        let [a, b] = ["a", "b"].map(|end| self.node(end));

        // What leads on from the last node, to whichever comes next.
        let mut onward = if hops.is_empty() {
            Self::fibre(table)?
        } else {
            Medium::Patch
        };
        let mut media = Vec::new();
        for (index, hop) in hops.into_iter().enumerate() {
            media.push((onward, self.node(&name("sp", index))));
            onward = Medium::Radio(Box::new(Hop { far_radio, ..hop }));
            if far_radio {
                media.push((onward, self.node(&name("far-sp", index))));
                onward = Medium::Patch;
            }
        }
        media.push((onward, b));
        self.add_row(table, [side.to_string(), name("line", 0)], a, media)?;
        Ok(self.rows[self.rows.len() - 1].legs().collect())
    }

    /// Adds a `[[link]]`. Each further hop of it begins at a node of its own.
    pub fn add_link(&mut self, table: &Table<LinkKeys>) -> Result<()> {
        let ends = (table.ends.as_ref()).ok_or_else(|| Fault::missing(table.span(), "ends"))?;
        let Pair(first, second) = ends.get_ref();
        let [from, to] = [valid_name(first)?, valid_name(second)?];
        if let Some(name) = [first, second]
            .iter()
            .find(|end| end.get_ref().trim() != end.get_ref())
        {
            return Err(Fault::expected(
                name.span(),
                "a name with no space at either end",
            ));
        }
        if from == to {
            let why = format!("both ends are \"{from}\"; a link joins two nodes");
            return Err(Fault::new(ends.span(), why));
        }
        let [start, end] = [from, to].map(|name| self.node(name));
        for (direction, way) in [[start, end], [end, start]].into_iter().enumerate() {
            if self
                .ways
                .insert(way, (self.rows.len(), direction))
                .is_some()
            {
                let why = format!(
                    "there is a link between \"{from}\" and \"{to}\" already; a route could not \
                     tell the two apart, so put a node into one of them"
                );
                return Err(Fault::new(ends.span(), why));
            }
        }

        let name = format!("{from}-{to}");
        let numbered = |stem: &str, hop| match hop {
            0 => stem.to_owned(),
            _ => format!("{stem}-{}", suffix(hop)),
        };
        let radios = |hop| [numbered(&name, hop), numbered(&format!("{to}-{from}"), hop)];
        let hops = self.hops_of(table, false, radios)?;
        let (count, mut media) = (hops.len(), Vec::new());
        for (next, hop) in (1..).zip(hops) {
            let node = match next == count {
                true => end,
                false => self.node(&format!("{name}-sp{}", suffix(next))),
            };
            media.push((Medium::Radio(Box::new(hop)), node));
        }
        if media.is_empty() {
            media.push((Self::fibre(table)?, end));
        }
        let line_name = format!("{name}-line");
        self.add_row(table, [name, line_name], start, media)
    }

    pub fn describe_nodes(&mut self, tables: &[Table<NodeKeys>]) -> Result<()> {
        let mut given = HashSet::new();
        for table in tables {
            let node = self.known_node(&table.name)?;
            if !given.insert(node) {
                let why = format!("two nodes are called \"{}\"", table.name.get_ref());
                return Err(Fault::new(table.name.span(), why));
            }
            let node = &mut self.network.nodes[node];
            node.outages = spans(&[&table.outages])?;
            node.buffer_frames = table.buffer_frames.map(|frames| frames.get());
            node.edge = ports::of_node(table)?;
        }
        Ok(())
    }

    /// The legs that a list of nodes stands for.
    pub fn route(&self, route: &Route) -> Result<Vec<Leg>> {
        let names = route.get_ref();
        if names.len() < 2 {
            let why = "a route needs at least two nodes, from the source to the sink";
            return Err(Fault::new(route.span(), why));
        }
        let (mut legs, mut passed) = (Vec::new(), HashSet::new());
        let mut last: Option<usize> = None;
        for name in names.iter() {
            let (node, to) = (self.known_node(name)?, name.get_ref());
            if !passed.insert(node) {
                let why = format!("the route comes to \"{to}\" twice, which makes a loop");
                return Err(Fault::new(name.span(), why));
            }
            let Some(from) = last.replace(node) else {
                continue;
            };
            match self.ways.get(&[from, node]) {
                Some(&(row, 0)) => legs.extend(self.rows[row].legs()),
                Some(&(row, _)) => legs.extend(self.rows[row].legs().rev().map(Leg::reversed)),
                None => {
                    let from = &self.network.nodes[from].name;
                    let why = format!("there is no link between \"{from}\" and \"{to}\"");
                    return Err(Fault::new(name.span(), why));
                }
            }
        }
        Ok(legs)
    }

    /// The nodes that a route leads from and to.
    pub fn ends(&self, route: &[Leg]) -> [usize; 2] {
        let [first, last] = [route[0], route[route.len() - 1]].map(|leg| self.network.ends(leg));
        [first[0], last[1]]
    }

    pub fn network(&self) -> &Network {
        &self.network
    }

    pub fn name(&self, node: usize) -> &str {
        &self.network.nodes[node].name
    }

    /// Gives a far radio to each hop that traffic crosses backwards, unless its table says
    /// otherwise. A fade then limits a service whichever way it crosses. The frames of balancers
    /// that `measure` cross every hop backwards.
    pub fn add_far_radios(&mut self, lsps: &[Lsp], measure: bool) {
        let mut crossed_back = vec![measure; self.network.links.len()];
        for (lsp, direction) in lsps.iter().flat_map(|lsp| [(lsp, 0), (lsp, 1)]) {
            let sides = lsp.sides().iter().filter(|_| lsp.is_loaded(direction));
            let repair = lsp.repair.iter().filter(|_| lsp.is_loaded(direction));
            let round = repair
                .flat_map(|it| &it.bypasses[direction])
                .flat_map(|it| it.legs.iter().copied());
            for leg in sides
                .flat_map(|&side| lsp.legs(side, direction))
                .chain(round)
            {
                crossed_back[leg.link] |= leg.direction == 1;
            }
        }
        for (link, crossed_back) in self.network.links.iter_mut().zip(crossed_back) {
            if let Medium::Radio(hop) = &mut link.medium {
                let given = self.rows[link.table].far_radio;
                hop.far_radio = given.unwrap_or(hop.far_radio || crossed_back);
            }
        }
    }

    /// The network. Results and actions know a radio by its name, so that must be its alone.
    pub fn finish(self) -> Result<Network> {
        let mut names: HashSet<&str> = self.nodes.keys().map(String::as_str).collect();
        let clash = self
            .network
            .radios()
            .find(|radio| !names.insert(radio.name()));
        if let Some(radio) = clash {
            let why = format!(
                "its radio would be called \"{}\", as a node or another radio is; rename a node",
                radio.name()
            );
            let row = &self.rows[self.network.links[radio.leg.link].table];
            return Err(Fault::new(row.span.clone(), why));
        }
        Ok(self.network)
    }
}
