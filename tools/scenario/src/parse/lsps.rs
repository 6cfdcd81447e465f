// SPDX-License-Identifier: GPL-2.0

//! Makes the LSPs from their tables.

use std::collections::{HashMap, HashSet};

use proto::time::Nanos;
use text::load::{Fault, Span, Table};

use super::graph::{valid_name, Graph};
use super::keys::{LspKeys, MAX_LEGS};
use super::timeline::points;
use crate::lsp::{Lsp, Traffic};
use crate::network::Leg;
use crate::steps::Steps;

type Result<T> = std::result::Result<T, Fault>;

const FRAME_BYTES: u32 = 1400;
/// A smaller frame leaves TCP too little room beside its headers.
const LEAST_TCP_FRAME_BYTES: u32 = 200;

pub struct Loads {
    pub duration: Nanos,
    /// The points of each trace, by where the file names it.
    pub traces: HashMap<Span, Vec<(Nanos, u64)>>,
}

impl Loads {
    /// An LSP's load over time in a direction, which is 0 unless it is given.
    pub fn of(&self, table: &LspKeys, direction: usize) -> Result<Steps> {
        let points = match table.load_keys(direction) {
            (Some(_), Some(trace), subject) => {
                let key = subject.key();
                let why = format!("give {} or {key}, not both", key.trim_end_matches("_trace"));
                return Err(Fault::new(trace.span(), why));
            }
            (Some(list), None, _) => points(list)?,
            (None, Some(trace), _) => self.traces[&trace.span()].clone(),
            (None, None, _) => Vec::new(),
        };
        Ok(Steps::new(points).until(self.duration))
    }
}

/// An LSP's routes. `paths` are those of the shorthand, if the file uses it.
fn routes(
    table: &Table<LspKeys>,
    graph: &Graph,
    paths: Option<&[Vec<Leg>; 2]>,
) -> Result<[Vec<Leg>; 2]> {
    if let Some(paths) = paths {
        let why = "a route needs [[link]] tables; with [working], every LSP goes from a to b";
        return match table.working.as_ref().or(table.protection.as_ref()) {
            Some(route) => Err(Fault::new(route.span(), why)),
            None => Ok(paths.clone()),
        };
    }
    let missing = |key| Fault::missing(table.span(), key);
    let working = graph.route(table.working.as_ref().ok_or_else(|| missing("working"))?)?;
    let given = match &table.protection {
        Some(given) => given,
        None if table.protected == Some(true) => return Err(missing("protection")),
        None => return Ok([working, Vec::new()]),
    };
    let protection = graph.route(given)?;
    let [wanted, found] = [&working, &protection].map(|route| graph.ends(route));
    if found != wanted {
        let [[from, to], [source, sink]] =
            [found, wanted].map(|ends| ends.map(|end| graph.name(end)));
        let why = format!(
            "this route leads from \"{from}\" to \"{to}\", and the working route from \
             \"{source}\" to \"{sink}\"; both must have the same ends"
        );
        return Err(Fault::new(given.span(), why));
    }
    Ok([working, protection])
}

fn frame_bytes(table: &LspKeys, traffic: Traffic) -> Result<u32> {
    let Some(given) = &table.frame_bytes else {
        return Ok(FRAME_BYTES);
    };
    match given.get_ref().get() {
        bytes if traffic == Traffic::Tcp && bytes < LEAST_TCP_FRAME_BYTES => {
            let what = format!("at least {LEAST_TCP_FRAME_BYTES} for TCP");
            Err(Fault::expected(given.span(), what))
        }
        bytes => Ok(bytes),
    }
}

/// `paths` are the routes of the shorthand, if the file uses it.
pub fn lsps(
    tables: &[Table<LspKeys>],
    graph: &Graph,
    paths: Option<&[Vec<Leg>; 2]>,
    loads: &Loads,
) -> Result<Vec<Lsp>> {
    if tables.is_empty() {
        return Err(Fault::new(0..0, "a scenario needs at least one [[lsp]]"));
    }
    let (mut lsps, mut names, mut legs) = (Vec::new(), HashSet::new(), 0);
    for (number, table) in (1..).zip(tables) {
        let name = match &table.name {
            Some(name) => valid_name(name)?.to_owned(),
            None => format!("lsp{number}"),
        };
        if !names.insert(name.clone()) {
            let why = format!("two LSPs are called \"{name}\"");
            return Err(Fault::new(table.span(), why));
        }
        let traffic = table.traffic.map_or(Traffic::Paced, |word| word.0);
        if traffic != Traffic::Tcp && table.load.is_none() && table.load_trace.is_none() {
            return Err(Fault::missing(table.span(), "load"));
        }
        let routes = routes(table, graph, paths)?;
        legs += routes[0].len() + routes[1].len();
        if legs > MAX_LEGS {
            let why =
                format!("the routes so far take {legs} links in all; the limit is {MAX_LEGS}");
            return Err(Fault::new(table.span(), why));
        }
        lsps.push(Lsp {
            name,
            ends: graph.ends(&routes[0]),
            loads: [loads.of(table, 0)?, loads.of(table, 1)?],
            committed_rate: table.committed_rate.map(|rate| rate.0),
            traffic,
            frame_bytes: frame_bytes(table, traffic)?,
            priority: table.priority.get(),
            pinned: table.pinned,
            managed: table.managed.unwrap_or(true),
            protected: table.protected.unwrap_or(!routes[1].is_empty()),
            routes,
            repair: None,
        });
    }
    Ok(lsps)
}
