// SPDX-License-Identifier: GPL-2.0

//! What is measured, and what it should come to.

use anyhow::{Context, Result};

use crate::figure::Figure;
use crate::options::Options;
use crate::{agent, daemons, epi, monitor, plan, pseudowire, release, repair, sessions};

#[derive(Clone, Copy)]
pub enum Unit {
    /// Nanoseconds of one CPU. In the lab each is one instruction.
    Work,
    WorkASecond,
    Sessions,
    Milliseconds,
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
        on_the_host: false,
        measure,
    }
}

/// The slowest come last.
#[rustfmt::skip]
static ROWS: [Row; 23] = {
    use {Target::*, Unit::*};
    [
        Row { programs: &["ethtool"], ..row("epi-64", Work, Ratio(1.10), |options| epi::frame(64, options)) },
        Row { programs: &["ethtool"], ..row("epi-1400", Work, Ratio(1.10), |options| epi::frame(1400, options)) },
        row("monitor-2", Work, Ratio(1.05), |options| monitor::frame(2, false, options)),
        row("monitor-1024", Work, Ratio(1.05), |options| monitor::frame(1024, false, options)),
        row("monitor-1024-faded", Work, None, |options| monitor::frame(1024, true, options)),
        row("monitor-idle", WorkASecond, None, monitor::idle),
        row("monitor-memory", Bytes, None, monitor::memory),
        row("repair-2", Work, Ratio(1.03), |options| repair::frame(2, false, options)),
        row("repair-1024", Work, Ratio(1.03), |options| repair::frame(1024, false, options)),
        row("repair-bypassed", Work, None, |options| repair::frame(1024, true, options)),
        row("repair-mass-cut", Milliseconds, AtMost(1.0), repair::mass_cut),
        row("pseudowire", Work, Ratio(1.00), pseudowire::frame),
        row("pseudowire-memory", Bytes, None, pseudowire::memory),
        Row { programs: &["bird", "bfdd"], ..row("bfd-packet", Work, Ratio(0.15), daemons::packet) },
        row("bfd-packet-1000", Work, None, sessions::among_many),
        Row { programs: &[release::PROGRAM], memory_mb: agent::MEMORY_MB, ..row("agent-256", PercentOfACore, AtMost(5.0), |_| agent::processor(false)) },
        Row { programs: &[release::PROGRAM], memory_mb: agent::MEMORY_MB, ..row("agent-256-v3", PercentOfACore, AtMost(5.0), |_| agent::processor(true)) },
        Row { programs: &[release::PROGRAM], memory_mb: agent::MEMORY_MB, ..row("agent-memory", Megabytes, AtMost(30.0), |_| agent::memory()) },
        Row { on_the_host: true, ..row("plan-50", Milliseconds, AtMost(1000.0), |_| plan::agreement(false)) },
        Row { on_the_host: true, ..row("plan-50-one-core", Milliseconds, None, |_| plan::agreement(true)) },
        row("mass-cut", Milliseconds, AtMost(15.0), sessions::mass_cut),
        row("sessions", Sessions, AtLeast(256.0), sessions::most),
        row("pseudowire-1000", Work, None, pseudowire::among_many),
    ]
};

/// The rows with these names, or all if there are none.
pub fn named(names: &[String]) -> Result<Vec<&'static Row>> {
    let find = |name: &String| {
        ROWS.iter().find(|row| row.name == name).with_context(|| {
            let all = ROWS.each_ref().map(|row| row.name).join(", ");
            format!("no row is called '{name}'; there are {all}")
        })
    };
    match names {
        [] => Ok(ROWS.iter().collect()),
        _ => names.iter().map(find).collect(),
    }
}
