// SPDX-License-Identifier: GPL-2.0

//! What is measured, and what it should come to.

use anyhow::{Context, Result};

use crate::figure::Figure;
use crate::options::Options;
use crate::switch::Kind;
use crate::{
    agent, crowd, daemons, decision, down, epi, monitor, plan, pseudowire, release, repair,
    sessions, simulate,
};

#[derive(Clone, Copy)]
pub enum Unit {
    /// Nanoseconds of one CPU. In the lab each is one instruction.
    Work,
    WorkASecond,
    Sessions,
    Milliseconds,
    Seconds,
    MillisecondsADay,
    Bytes,
    PercentOfACore,
    Megabytes,
}

#[derive(Clone, Copy)]
pub enum Target {
    /// At most so many times the baseline.
    Ratio(f64),
    AtMost(f64),
    AtLeast(f64),
    None,
}

pub struct Row {
    pub name: &'static str,
    pub unit: Unit,
    pub target: Target,
    /// What the guest needs beyond the usual.
    pub programs: &'static [&'static str],
    /// The memory that it needs beyond the usual.
    pub memory_mb: u64,
    /// How many CPUs the guest has.
    pub cpus: usize,
    /// Whether it needs no module, and runs outside the guest.
    pub on_the_host: bool,
    pub measure: fn(&Options) -> Figure,
}

const fn row(
    name: &'static str,
    unit: Unit,
    target: Target,
    measure: fn(&Options) -> Figure,
) -> Row {
    Row {
        name,
        unit,
        target,
        programs: &[],
        memory_mb: 0,
        cpus: 1,
        on_the_host: false,
        measure,
    }
}

const fn of_the_agent(
    name: &'static str,
    unit: Unit,
    target: Target,
    measure: fn(&Options) -> Figure,
) -> Row {
    Row {
        programs: &[release::PROGRAM],
        memory_mb: agent::MEMORY_MB,
        ..row(name, unit, target, measure)
    }
}

/// The slowest come last.
#[rustfmt::skip]
static ROWS: &[Row] = {
    use {monitor::Weather::*, Target::*, Unit::*};
    &[
        Row { programs: &["ethtool"], ..row("epi-64", Work, Ratio(1.03), |options| epi::frame(64, options)) },
        Row { programs: &["ethtool"], ..row("epi-1400", Work, Ratio(1.03), |options| epi::frame(1400, options)) },
        row("monitor-2", Work, Ratio(1.03), |options| monitor::frame(Kind::Lsp, 2, Clear, options)),
        row("monitor-1024", Work, Ratio(1.03), |options| monitor::frame(Kind::Lsp, 1024, Clear, options)),
        row("monitor-ip", Work, Ratio(1.03), |options| monitor::frame(Kind::Ip, 64, Clear, options)),
        Row { programs: &["bridge"], ..row("monitor-cfm", Work, Ratio(1.03), |options| monitor::frame(Kind::Cfm, 64, Clear, options)) },
        row("monitor-1024-faded", Work, Ratio(1.06), |options| monitor::frame(Kind::Lsp, 1024, Faded, options)),
        row("monitor-1024-shedding", Work, None, |options| monitor::frame(Kind::Lsp, 1024, Shedding, options)),
        row("monitor-decision", Work, AtMost(500_000.0), decision::among_1024),
        row("monitor-idle", WorkASecond, AtMost(100_000.0), monitor::idle),
        row("monitor-memory", Bytes, None, monitor::memory),
        row("port-lock", Work, None, crowd::under_the_lock),
        Row { cpus: crowd::CPUS, ..row("port-4-cpus", Work, None, crowd::frame) },
        row("repair-2", Work, Ratio(1.03), |options| repair::frame(2, false, options)),
        row("repair-1024", Work, Ratio(1.03), |options| repair::frame(1024, false, options)),
        row("repair-bypassed", Work, None, |options| repair::frame(1024, true, options)),
        row("repair-mass-cut", Milliseconds, AtMost(1.0), |_| repair::mass_cut(1000)),
        row("repair-8192", Work, None, |options| repair::frame(8192, false, options)),
        row("repair-mass-cut-8192", Milliseconds, None, |_| repair::mass_cut(8192)),
        row("pseudowire", Work, Ratio(0.55), pseudowire::frame),
        row("pseudowire-memory", Bytes, AtMost(25_000.0), pseudowire::memory),
        Row { programs: &["bird", "bfdd"], ..row("bfd-packet", Work, Ratio(0.07), daemons::packet) },
        row("bfd-packet-1000", Work, None, sessions::among_many),
        of_the_agent("agent-256", PercentOfACore, AtMost(5.0), |_| agent::processor(false, 1)),
        of_the_agent("agent-256-v3", PercentOfACore, AtMost(5.0), |_| agent::processor(true, 1)),
        of_the_agent("agent-memory", Megabytes, AtMost(30.0), |_| agent::memory(true, 1)),
        of_the_agent("agent-256-tenfold", PercentOfACore, None, |_| agent::processor(false, 10)),
        of_the_agent("agent-memory-tenfold", Megabytes, None, |_| agent::memory(false, 10)),
        // A child's peak of memory starts at its parent's, so these go before the large rows of planning.
        Row { on_the_host: true, programs: &[release::PROGRAM], ..row("simulate-fade", MillisecondsADay, Ratio(1.00), |_| simulate::steady_fade()) },
        Row { on_the_host: true, programs: &[release::PROGRAM], ..row("simulate-year", Seconds, AtMost(60.0), |_| simulate::year()) },
        Row { on_the_host: true, programs: &[release::PROGRAM], ..row("simulate-year-memory", Megabytes, AtMost(200.0), |_| simulate::memory()) },
        Row { on_the_host: true, ..row("plan-50", Milliseconds, AtMost(1000.0), |_| plan::agreement(1000, false)) },
        Row { on_the_host: true, ..row("plan-50-one-core", Milliseconds, None, |_| plan::agreement(1000, true)) },
        Row { on_the_host: true, ..row("plan-50-tenfold", Milliseconds, None, |_| plan::agreement(10_000, false)) },
        row("mass-cut", Milliseconds, AtMost(15.0), sessions::mass_cut),
        row("down-400", Milliseconds, AtMost(500.0), |_| down::groups(400)),
        row("sessions", Sessions, AtLeast(608.0), sessions::most),
        row("pseudowire-1000", Work, None, pseudowire::among_many),
    ]
};

/// The rows with these names, or all if there are none.
pub fn named(names: &[String]) -> Result<Vec<&'static Row>> {
    let find = |name: &String| {
        ROWS.iter().find(|row| row.name == name).with_context(|| {
            let all = Vec::from_iter(ROWS.iter().map(|row| row.name)).join(", ");
            format!("no row is called '{name}'; there are {all}")
        })
    };
    match names {
        [] => Ok(ROWS.iter().collect()),
        _ => names.iter().map(find).collect(),
    }
}
