// SPDX-License-Identifier: GPL-2.0

//! The guest's side of a run.

use std::collections::BTreeSet;
use std::fs;
use std::thread::{self, ScopedJoinHandle};

use anyhow::{anyhow, ensure, Result};
use proto::balance::uapi::Measuring;
use proto::time::{Nanos, MILLISECOND, SECOND};
use scenario::{Kind, Scenario, Traffic};

use super::analysis::{sites, Analysis, Taps};
use super::exchange::{ARGUMENT, INPUT, PROGRESS, RESULTS, SCENARIO, SCRIPT};
use super::schedule::Schedule;
use super::source::Source;
use super::topology::Topology;
use super::{agents, peers, polling, repair, script, tcp};
use crate::guest::{now, run_last, sleep, try_sh, Background, Ns, OUT};

/// How often the taps are read.
const ROUND: Nanos = 50 * MILLISECOND;
const START_LIMIT: Nanos = 30 * SECOND;
/// With no data frame anywhere for this long, beyond the delays, none is in flight any more.
const QUIET: Nanos = 400 * MILLISECOND;
const DRAIN_LIMIT: Nanos = 30 * SECOND;

/// If the host started this program to play a scenario, does so and exits.
pub fn play_if_asked() {
    if std::env::args().nth(1).as_deref() != Some(ARGUMENT) {
        return;
    }
    if let Err(error) = play() {
        eprintln!("{error:#}");
        std::process::exit(1);
    }
    std::process::exit(0);
}

fn play() -> Result<()> {
    let scenario: Scenario = serde_json::from_slice(&fs::read(format!("{INPUT}/{SCENARIO}"))?)?;
    let topology = Topology::new(&scenario);
    let text = fs::read_to_string(format!("{INPUT}/{SCRIPT}"))?;
    let mut parts = text.split(script::ENDS);
    build(parts.next().unwrap_or_default())?;
    let mut taps = Taps::new(scenario.kind)?;
    let plan = repair::plan(&topology)?;
    taps.add(sites::on_ports(&topology, &plan))?;
    let schedule = Schedule::new(&topology)?;
    let mut analysis = Analysis::new(&scenario);
    for ends in parts {
        taps.read(now(), |seen| analysis.see(seen))?;
        build(&format!("{}{ends}", script::ENDS))?;
    }
    taps.add(sites::on_sinks(&topology))?;
    let mut source = Source::new(&topology);
    let _recorders = record_events(&topology, || taps.read(now(), |seen| analysis.see(seen)))?;
    let _mocks = polling::start(&topology)?;
    let _agents = agents::start(&topology, || taps.read(now(), |seen| analysis.see(seen)))?;

    let started = now();
    let mut starting = agents::Starting::new(&topology);
    let mut repairing = repair::Starting::new(&topology, &plan);
    let mut not_set_up = || {
        peers::unrouted(&topology)
            .or_else(|| unanswered(&topology))
            .or_else(|| polling::unpolled(&topology))
            .or_else(|| repairing.late())
            .or_else(|| starting.late())
    };
    while let Some(late) = analysis.not_ready().or_else(&mut not_set_up) {
        ensure!(
            now() - started < START_LIMIT,
            "after {} s, {late}",
            START_LIMIT / SECOND
        );
        round(&mut taps, &mut analysis)?;
    }
    let settled = now() + peers::settling(&topology);
    while now() < settled {
        round(&mut taps, &mut analysis)?;
    }
    let greedy = (0..scenario.lsps.len()).filter(|&lsp| scenario.lsps[lsp].traffic == Traffic::Tcp);
    let connections: Vec<_> = greedy
        .map(|lsp| tcp::connect(&topology, lsp))
        .collect::<Result<_>>()?;

    let zero = (now() + 100 * MILLISECOND).next_multiple_of(100 * MILLISECOND);
    analysis.begin(zero);
    thread::scope(|scope| {
        let (scenario, source) = (&scenario, &mut source);
        let mut workers = vec![scope.spawn(move || {
            source.run(zero);
            Ok(())
        })];
        workers.push(scope.spawn(move || schedule.run(zero)));
        let send = |sender| scope.spawn(move || tcp::send(scenario, sender, zero));
        workers.extend(connections.into_iter().map(send));
        // Reading the taps must hold up nothing that is being measured.
        run_last(0);
        watch(scenario, zero, &workers, &mut taps, &mut analysis)?;
        let join = |worker: ScopedJoinHandle<_>| {
            worker
                .join()
                .unwrap_or_else(|_| Err(anyhow!("a thread failed")))
        };
        workers.into_iter().try_for_each(join)
    })?;

    taps.finish()?;
    let results = analysis.finish(source.finish());
    Ok(fs::write(
        format!("{OUT}/{RESULTS}"),
        serde_json::to_vec(&results)?,
    )?)
}

/// Names a balancer that still waits to hear the one at the far end of its hop, if any does.
fn unanswered(topology: &Topology) -> Option<String> {
    let scenario = topology.scenario;
    let radios = scenario.network.radios();
    let mut measured = radios.filter(|radio| scenario.balancer().measures() && radio.hop.far_radio);
    measured.find_map(|radio| {
        let [port, _] = topology.cable(radio.leg, 0);
        let (node, device) = (topology.namespace(port.station), port.device());
        let state =
            Ns::existing(node).read(format!("/sys/class/net/{device}/lb_monitor/measuring"));
        (state.trim() == Measuring::Unanswered.name())
            .then(|| format!("the far end does not answer the balancer on {device} in {node}"))
    })
}

fn build(script: &str) -> Result<()> {
    let path = "/tmp/build.sh";
    fs::write(path, script)?;
    let ran = try_sh(format!("cd {INPUT}; sh -e {path}"));
    ensure!(ran.ok(), "the network could not be built:\n{}", ran.stderr);
    Ok(())
}

/// Keeps each node's own account of the run, for whoever asks why. No result rests on it.
/// Starting many recorders takes a while, so `meanwhile` is called after each.
fn record_events(
    topology: &Topology,
    mut meanwhile: impl FnMut() -> Result<()>,
) -> Result<Vec<Background>> {
    let scenario = topology.scenario;
    let balancers = (scenario.network.radios()).map(|radio| scenario.network.ends(radio.leg)[0]);
    let ends = (scenario.end_nodes().into_iter()).filter(|_| scenario.kind == Kind::Mwlb);
    let repaired = scenario.lsps.iter().filter(|lsp| lsp.repair.is_some());
    let repairers = repaired.flat_map(|lsp| scenario.network.nodes_of(&lsp.routes[0]));
    let nodes: BTreeSet<usize> = ends.chain(balancers).chain(repairers).collect();
    let record = |node| {
        let node = topology.namespace(node);
        let command = format!("exec mwlb events --json >{OUT}/events-{node}.jsonl");
        let recorder = Ns::existing(node).spawn(command);
        run_last(recorder.id());
        meanwhile().map(|()| recorder)
    };
    nodes.into_iter().map(record).collect()
}

fn round(taps: &mut Taps, analysis: &mut Analysis) -> Result<()> {
    sleep(ROUND);
    taps.read(now(), |seen| analysis.see(seen))
}

/// Reads the taps until the scenario is over and its last frames have arrived.
fn watch<T>(
    scenario: &Scenario,
    zero: Nanos,
    workers: &[ScopedJoinHandle<T>],
    taps: &mut Taps,
    analysis: &mut Analysis,
) -> Result<()> {
    let end = zero + scenario.duration;
    let routes = scenario.lsps.iter().flat_map(|lsp| &lsp.routes);
    let delay = routes.map(|route| scenario.network.delay(route)).max();
    let wait = scenario
        .lsps
        .iter()
        .filter_map(|lsp| Some(lsp.repair.as_ref()?.wait))
        .max();
    let quiet = QUIET + delay.unwrap_or(0) + wait.unwrap_or(0);
    let mut told = None;
    loop {
        let time = now() + ROUND;
        round(taps, analysis)?;
        let second = time.clamp(zero, end).saturating_sub(zero) / SECOND;
        if told.replace(second) != Some(second) {
            println!("{PROGRESS}{second}");
        }
        let still = time > (zero + analysis.last_data()).max(end) + quiet;
        if still && workers.iter().all(|worker| worker.is_finished()) {
            return Ok(());
        }
        if time > end + DRAIN_LIMIT {
            let why = if still {
                "an action has not ended"
            } else {
                "frames are still moving"
            };
            // Returning would wait for the threads.
            eprintln!("{} s after the end, {why}", DRAIN_LIMIT / SECOND);
            std::process::exit(1);
        }
    }
}
