// SPDX-License-Identifier: GPL-2.0

//! Makes a scenario from a whole file.

use std::collections::HashMap;
use std::path::Path;

use proto::balance::knobs::Knob;
use proto::time::Nanos;
use text::load::{Fault, Source, Spanned, Table};
use text::units::format_time;
use text::Error;

use super::graph::Graph;
use super::hop::Hops;
use super::keys::{ActionKeys, FileKeys, MAX_FILE_BYTES};
use super::lsps::{lsps, Loads};
use super::{peers, repair, settings};
use crate::ends::Ends;
use crate::lsp::{Lsp, Side};
use crate::network::Network;
use crate::spec::{Action, Scenario};
use crate::trace::{self, Subject, Trace};

/// Reads a scenario file and the traces that it names.
pub fn read(path: &Path) -> Result<Scenario, Error> {
    from_source(&Source::read(path, MAX_FILE_BYTES)?, path)
}

/// Reads `text` as if it were the file at `path`.
pub fn parse(text: &str, path: &Path) -> Result<Scenario, Error> {
    from_source(&Source::new(path.to_string_lossy(), text), path)
}

fn from_source(source: &Source, path: &Path) -> Result<Scenario, Error> {
    let file: FileKeys = source.load()?;
    let (duration, wanted) = (file.duration_s.0, traces(&file));
    let folder = path.parent().unwrap_or(Path::new(""));
    let loaded = trace::load(source, folder, duration, &wanted)?;
    let [mut rates, mut loads] = [(); 2].map(|()| HashMap::new());
    for ((trace, subject), points) in wanted.iter().zip(loaded.points) {
        let traces = if subject.is_load() {
            &mut loads
        } else {
            &mut rates
        };
        traces.insert(trace.span(), points);
    }
    let graph = Graph::new(Hops {
        duration,
        traces: rates,
    });
    let loads = Loads {
        duration,
        traces: loads,
    };

    let locate = |fault| source.locate(fault);
    let mut ends = settings::ends(file.ends.as_ref()).map_err(locate)?;
    let mut notes = loaded.notes;
    let (network, lsps) = routed(&file, graph, (&loads, &ends), &mut notes).map_err(locate)?;
    notes.extend(peers::fit(&file, &mut ends, &lsps).map_err(locate)?);
    let commanded = settings::commanded(&file, &ends).map_err(locate)?;
    let balancer = file.balancer.as_ref();
    Ok(Scenario {
        name: path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into(),
        duration,
        clock: loaded.clock,
        seed: file.seed.map_or(1, |seed| seed.0),
        network,
        knobs: settings::knobs(balancer, &ends).map_err(locate)?,
        coordinate: commanded || balancer.is_some_and(|table| table.coordinate == Some(true)),
        recall: balancer.and_then(|table| table.recall).unwrap_or(true),
        commanded,
        kind: peers::kind(&file),
        ends,
        lsps,
        actions: actions(&file.action, duration).map_err(locate)?,
        notes,
        card: (file.lab.as_ref().and_then(|lab| lab.card.as_ref()))
            .map_or_else(Default::default, |card| card.0),
    })
}

/// Every trace that a hop takes its rates from, or an LSP its loads.
fn traces(file: &FileKeys) -> Vec<(&Spanned<Trace>, Subject)> {
    let mut traces = Vec::new();
    for table in file
        .working
        .iter()
        .chain(&file.protection)
        .chain(&*file.link)
    {
        let further = table.hop.iter().map(|hop| (&hop.rates, &hop.trace));
        let hops = [(&table.rates, &table.trace)].into_iter().chain(further);
        let used = hops.filter_map(|(rates, trace)| trace.as_ref().filter(|_| rates.is_none()));
        traces.extend(used.map(|trace| (trace, Subject::Rate)));
    }
    for table in &*file.lsp {
        let keys = [0, 1].map(|direction| table.load_keys(direction));
        let used = keys.into_iter().filter(|(list, ..)| list.is_none());
        traces.extend(used.filter_map(|(_, trace, subject)| Some((trace?, subject))));
    }
    traces
}

/// The network, and the LSPs over it.
fn routed(
    file: &FileKeys,
    mut graph: Graph,
    (loads, ends): (&Loads, &Ends),
    notes: &mut Vec<String>,
) -> Result<(Network, Vec<Lsp>), Fault> {
    let measure = (file.balancer.as_ref()).and_then(|table| table.setting(Knob::Measure.name()));
    let measure = measure.is_some_and(|value| value != 0);
    let paths = if file.link.is_empty() {
        let why = "a scenario needs [working], or [[link]] tables";
        let working = file.working.as_ref().ok_or_else(|| Fault::new(0..0, why))?;
        let mut two_way = measure;
        for lsp in &*file.lsp {
            two_way |= loads.of(lsp, 1)?.peak() > 0;
        }
        let fibre = Table::default();
        let protection = file.protection.as_ref().unwrap_or(&fibre);
        Some([
            graph.add_path(working, Side::Working, two_way)?,
            graph.add_path(protection, Side::Protection, two_way)?,
        ])
    } else if let Some(path) = file.working.as_ref().or(file.protection.as_ref()) {
        let why = "give [working] and [protection], or [[link]] tables, not both";
        return Err(Fault::new(path.span(), why));
    } else {
        file.link.iter().try_for_each(|link| graph.add_link(link))?;
        None
    };
    graph.describe_nodes(&file.node)?;
    let mut lsps = lsps(&file.lsp, &graph, paths.as_ref(), loads)?;
    notes.extend(repair::fit(file, graph.network(), ends, &mut lsps)?);
    graph.add_far_radios(&lsps, measure);
    Ok((graph.finish()?, lsps))
}

/// The actions, in order of time.
fn actions(tables: &[Table<ActionKeys>], duration: Nanos) -> Result<Vec<Action>, Fault> {
    let mut actions = Vec::new();
    for table in tables {
        let at = table.at_s.get_ref().0;
        if at > duration {
            let within = format!("a time from 0 to {}", format_time(duration));
            return Err(Fault::expected(table.at_s.span(), within));
        }
        let (node, run) = (table.node.clone(), table.run.clone());
        actions.push(Action { at, node, run });
    }
    actions.sort_by_key(|action| action.at);
    Ok(actions)
}
