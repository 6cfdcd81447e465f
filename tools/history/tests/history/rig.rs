// SPDX-License-Identifier: GPL-2.0

//! A pretend agent, and ways to read what it wrote.

use std::path::Path;

use history::{
    Break, Coverage, Entry, Error, Reader, Record, Step, Storm, Sums, Totals, Window, Writer,
};
use proto::time::{Nanos, SECOND};
use serde_json::{json, Value};

/// 2025-06-03 03:00 UTC, when the pretend node first boots.
pub const DAWN: Nanos = 1_748_919_600 * SECOND;
pub const MIB: u64 = 1 << 20;
pub const ALWAYS: Window = Window {
    since: 0,
    until: Nanos::MAX,
};

/// The entries of one run of an agent, whose node booted at `booted`.
pub struct Run {
    pub booted: Nanos,
    pub entries: Vec<Entry>,
}

impl Run {
    /// One that starts `at` seconds after the boot.
    pub fn new(booted: Nanos, at: u64) -> Self {
        let mut run = Self {
            booted,
            entries: Vec::new(),
        };
        run.add(
            at,
            json!({"type": "start", "boot_id": booted.to_string(), "version": "0"}),
        );
        run
    }

    pub fn add(&mut self, at: u64, record: Value) -> &mut Self {
        self.entries.push(Entry {
            time: self.booted + at * SECOND,
            uptime: at * SECOND,
            record: serde_json::from_value(record).unwrap(),
        });
        self
    }

    fn event(mbit: u32) -> Value {
        let radio = match mbit {
            0 => "down",
            100 => "nominal",
            _ => "degraded",
        };
        json!({"type": "balancer", "dev": "eth1", "kind": "rate", "radio": radio,
               "rate_kbit": mbit * 1000, "nominal_kbit": 100_000})
    }

    pub fn rate(&mut self, at: u64, mbit: u32) -> &mut Self {
        self.add(at, Self::event(mbit))
    }

    /// A service changes its state, while the radio runs at `mbit`.
    pub fn service(&mut self, at: u64, mbit: u32, [name, state, reason]: [&str; 3]) -> &mut Self {
        let mut event = Self::event(mbit);
        for (key, value) in [
            ("kind", "lsp"),
            ("lsp", name),
            ("state", state),
            ("reason", reason),
        ] {
            event[key] = value.into();
        }
        self.add(at, event)
    }

    pub fn alive(&mut self, at: u64) -> &mut Self {
        self.add(at, json!({"type": "alive"}))
    }

    pub fn stop(&mut self, at: u64) -> &mut Self {
        self.add(at, json!({"type": "stop"}))
    }

    /// Writes its entries. The agent is at work until the result is dropped.
    pub fn write(&self, folder: &Path) -> Writer {
        let mut writer = Writer::new(folder, 64 * MIB);
        writer.append(&self.entries).unwrap();
        writer
    }
}

/// All that a reader told.
#[derive(Default)]
pub struct Told {
    pub coverage: Coverage,
    pub sums: Sums,
    pub storm: Storm,
    pub entries: Vec<Entry>,
    /// Each with its length in seconds.
    pub breaks: Vec<(Break, u64)>,
}

pub fn tell(folder: &Path, window: Window, now: Nanos) -> Result<Told, Error> {
    let (mut told, mut totals) = (Told::default(), Totals::default());
    let coverage = Reader::open(folder)?.tell(window, now, |at, step| {
        told.storm.take(at, step);
        match step {
            Step::Change(change) => totals.take(at, change),
            Step::Unrecorded { span, why, .. } => told.breaks.push((why, span / SECOND)),
            Step::Entry(entry, _) => told.entries.push(entry.clone()),
        }
        Ok::<_, Error>(())
    })?;
    told.coverage = coverage.unwrap_or_default();
    told.sums = totals.sums(told.coverage.span);
    Ok(told)
}

pub fn tell_all(folder: &Path) -> Told {
    tell(folder, ALWAYS, 0).unwrap()
}

impl Told {
    /// The second of each of the balancer's events.
    pub fn events(&self) -> Vec<u64> {
        let events = self
            .entries
            .iter()
            .filter(|it| matches!(it.record, Record::Balancer(_)));
        events.map(|entry| entry.uptime / SECOND).collect()
    }
}
