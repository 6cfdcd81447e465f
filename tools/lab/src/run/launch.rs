// SPDX-License-Identifier: GPL-2.0

//! The host's side of a run.

use std::fs;
use std::path::Path;

use anyhow::{bail, ensure, Context, Result};
use proto::time::SECOND;
use scenario::results::Results;
use scenario::{report, Scenario};

use super::analysis::sites;
use super::exchange::{ARGUMENT, INPUT, PROGRESS, RESULTS, SCENARIO};
use super::topology::Topology;
use super::{peers, polling, repair, script, size};
use crate::host::{log, Cards, Event, Kernel, Machine, Step, SELF};

/// What a namespace takes of the guest's memory, with its devices, label table and recorder.
const STATION_MB: u64 = 2;
/// A tap keeps this many frames in a megabyte, at the least.
const FRAMES_A_MB: usize = 6000;

/// The memory that a run needs beyond that of an idle guest.
fn memory_mb(topology: &Topology, plan: &routes::Plan) -> u64 {
    let frames: usize = sites::on_ports(topology, plan)
        .iter()
        .map(|site| site.room)
        .sum();
    let stations = STATION_MB * topology.stations.len() as u64;
    size::capture_mb(topology.scenario) + stations + (frames / FRAMES_A_MB) as u64
}

/// Runs `scenario` and fills the folder `out`. `progress` is told how many of its seconds have
/// passed. It is an error if the run doesn't reach its end with a clean kernel log.
pub fn run(
    scenario: &Scenario,
    kernel: Kernel,
    out: &Path,
    mut progress: impl FnMut(u64),
) -> Result<Results> {
    report::prepare(out)?;
    size::check(scenario)?;
    polling::check(scenario)?;
    let topology = Topology::new(scenario);
    let plan = repair::plan(&topology)?;
    for action in &scenario.actions {
        let nodes = topology.stations.iter().map(|station| station.name);
        ensure!(
            topology.find(&action.node).is_some(),
            "an action names the node \"{}\"; this scenario has {}",
            text::printable(&action.node),
            text::printable(&nodes.collect::<Vec<_>>().join(", "))
        );
    }

    let input = tempfile::tempdir()?;
    fs::write(input.path().join(SCENARIO), serde_json::to_vec(scenario)?)?;
    for (name, text) in script::files(&topology, &plan) {
        fs::write(input.path().join(&name), &text)?;
        fs::write(out.join(&name), &text)
            .with_context(|| format!("cannot write to {}", out.display()))?;
    }
    let release = kernel.release.clone();
    let mut machine = Machine::new(kernel);
    machine.memory_mb += memory_mb(&topology, &plan);
    let pairs = topology
        .cables()
        .filter(|cable| topology.has_cards(cable))
        .count();
    machine.cards = Cards::new(scenario.card, pairs)?;
    peers::equip(&mut machine, scenario.kind)?;
    machine.seed = machine.seed.wrapping_add(scenario.seed);
    machine.files.push((input.path().into(), INPUT.into()));
    let step = Step {
        command: vec![SELF.into(), ARGUMENT.into()],
        limit: scenario.duration + 600 * SECOND,
        out: Some(out.into()),
    };

    let mut complaint = Vec::new();
    let outcomes = machine.run(&[step], |event| match event {
        Event::Stdout(bytes) => (String::from_utf8_lossy(bytes).lines())
            .filter_map(|line| line.strip_prefix(PROGRESS)?.parse().ok())
            .for_each(&mut progress),
        Event::Stderr(bytes) => complaint.extend_from_slice(bytes),
        Event::Ended(..) => {}
    })?;
    let outcome = &outcomes[0];
    let dmesg = out.join("dmesg.txt");
    fs::write(&dmesg, &outcome.log)?;
    let results = fs::read(out.join(RESULTS));
    let _ = fs::remove_file(out.join(RESULTS));
    if outcome.fault.is_some() || outcome.status != Some(0) {
        let complaint = String::from_utf8_lossy(&complaint);
        let why = outcome.fault.as_deref().unwrap_or(complaint.trim());
        let excerpt = log::excerpt(&outcome.log);
        bail!(
            "the run failed: {why}\n\nfrom {}:\n{excerpt}",
            dmesg.display()
        );
    }

    let mut results: Results = serde_json::from_slice(&results?)?;
    results.summary.lab.get_or_insert_default().kernel = release;
    report::write(out, scenario, &results)?;
    Ok(results)
}
