// SPDX-License-Identifier: GPL-2.0

//! The benchmarks. `Documentation/performance.md` has the method and the figures.

mod agent;
mod crowd;
mod daemons;
mod decision;
mod down;
mod ends;
mod epi;
mod figure;
mod meter;
mod monitor;
mod options;
mod plan;
mod profile;
mod pseudowire;
mod rain;
mod release;
mod repair;
mod report;
mod rows;
mod sessions;
mod simulate;
mod switch;

use std::io::Write;
use std::process::{Command, Stdio};

use anyhow::{bail, ensure, Context, Result};
use clap::Parser;
use lab::guest::secs;
use lab::host::{log, Event, Kernel, Machine, Step, SELF};
use nix::mount::{mount, MsFlags};
use nix::sched::{sched_getcpu, sched_setaffinity, unshare, CloneFlags, CpuSet};
use nix::unistd::Pid;

use figure::Figure;
use options::Options;
use rows::Row;

fn main() -> Result<()> {
    lab::guest::boot_if_init();
    let options = Options::parse();
    let rows = rows::named(&options.names)?;
    if options.child {
        isolate().context("the benchmarks need root")?;
        println!("{}", serde_json::to_string(&(rows[0].measure)(&options))?);
        return Ok(());
    }
    std::fs::create_dir_all(&options.out)
        .with_context(|| format!("cannot make {}", options.out.display()))?;
    let mut results = Vec::new();
    for row in rows {
        eprintln!("mwlb: measuring {}", row.name);
        if row.programs.contains(&release::PROGRAM) {
            release::build()?;
        }
        let said = match options.here {
            _ if row.on_the_host => Ok(serde_json::to_vec(&(row.measure)(&options))?),
            true => here(row, &options),
            false => in_the_lab(row, &options),
        };
        let said = said.with_context(|| format!("cannot measure {}", row.name))?;
        results.push((row, serde_json::from_slice::<Figure>(&said)?));
        // What is measured so far survives a later failure.
        report::write(&results, &options)?;
    }
    print!("{}", report::table(&results, &options));
    Ok(())
}

/// Keeps this process and its children on one CPU, and has its namespaces go when it ends.
fn isolate() -> Result<()> {
    let mut cpus = CpuSet::new();
    cpus.set(sched_getcpu()?)?;
    sched_setaffinity(Pid::from_raw(0), &cpus)?;
    unshare(CloneFlags::CLONE_NEWNS)?;
    let (none, tmpfs) = (None::<&str>, Some("tmpfs"));
    mount(none, "/", none, MsFlags::MS_REC | MsFlags::MS_PRIVATE, none)?;
    Ok(mount(tmpfs, "/run", tmpfs, MsFlags::empty(), none)?)
}

fn here(row: &Row, options: &Options) -> Result<Vec<u8>> {
    let mut child = Command::new(std::env::current_exe()?);
    child
        .args(options.for_child(row.name))
        .stderr(Stdio::inherit());
    let output = child.output()?;
    ensure!(output.status.success(), "it ended with {}", output.status);
    Ok(output.stdout)
}

fn in_the_lab(row: &Row, options: &Options) -> Result<Vec<u8>> {
    let mut machine = Machine::new(Kernel::from_env()?);
    machine.programs = row.programs.iter().map(|&name| name.into()).collect();
    machine.memory_mb += row.memory_mb;
    machine.cpus = row.cpus as u32;
    // The daemons' libraries keep their places in the guest.
    let libraries = std::env::var("LD_LIBRARY_PATH").unwrap_or_default();
    let start = [
        "env".into(),
        format!("LD_LIBRARY_PATH={libraries}"),
        SELF.into(),
    ];
    let step = Step {
        command: start
            .into_iter()
            .chain(options.for_child(row.name))
            .collect(),
        limit: secs(600 + 30 * options.hold),
        out: None,
    };
    let mut said = Vec::new();
    let outcomes = machine.run(&[step], |event| match event {
        Event::Stdout(bytes) => said.extend(bytes),
        Event::Stderr(bytes) => drop(std::io::stderr().write_all(bytes)),
        Event::Ended(..) => {}
    })?;
    if let Some(fault) = &outcomes[0].fault {
        bail!("{fault}\n{}", log::excerpt(&outcomes[0].log));
    }
    ensure!(outcomes[0].status == Some(0), "it failed in the guest");
    Ok(said)
}
