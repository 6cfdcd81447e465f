// SPDX-License-Identifier: GPL-2.0

//! Runs scenarios from tests on the host.

use std::ops::{Deref, Range};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};

use lab::host::Kernel;
pub use scenario::results::{Course, Flow, LabSummary, Series, Summary, Switch};
pub use scenario::Side::{self, Protection, Working};
use scenario::{Card, Scenario};

/// A finished run. It reads as its [`Summary`].
pub struct Run {
    pub summary: Summary,
    pub series: Series,
    /// The folder of its files.
    pub out: PathBuf,
}

impl Deref for Run {
    type Target = Summary;

    fn deref(&self) -> &Summary {
        &self.summary
    }
}

/// Reads a scenario from its text. It names traces from the test's own folder.
#[track_caller]
pub fn parse(text: &str) -> Scenario {
    match scenario::parse(text, Path::new("test.toml")) {
        Ok(scenario) => scenario,
        Err(error) => panic!("{error}"),
    }
}

/// The text of `scenarios/NAME.toml`.
#[track_caller]
pub fn example(name: &str) -> String {
    let path = crate::host::root().join(format!("scenarios/{name}.toml"));
    std::fs::read_to_string(path).expect("an example scenario")
}

/// Runs a scenario, given as its text, in a guest of its own. A run that fails is an error.
#[track_caller]
pub fn try_run(text: &str) -> anyhow::Result<Run> {
    static RUNS: AtomicU32 = AtomicU32::new(1);
    let out = PathBuf::from(format!("run{}", RUNS.fetch_add(1, Ordering::Relaxed)));
    let mut scenario = parse(text);
    if scenario.card == Card::Veth {
        scenario.card = lab::host::card_from_env()?;
    }
    let results = lab::run::run(&scenario, Kernel::from_env()?, &out, drop)?;
    std::fs::write(out.join("scenario.toml"), text)?;
    println!("{}", scenario::report::text(&scenario, &results.summary));
    Ok(Run {
        summary: results.summary,
        series: results.series,
        out,
    })
}

/// As [`try_run`], for a run that must reach its end with no frame damaged.
#[track_caller]
pub fn run(text: &str) -> Run {
    match try_run(text) {
        Ok(run) => {
            assert_eq!(run.lab().damaged, 0, "frames were damaged");
            run
        }
        Err(error) => panic!("{error:#}"),
    }
}

impl Run {
    pub fn lab(&self) -> &LabSummary {
        self.summary.lab.as_ref().expect("a run in the lab")
    }

    /// An LSP's frames from its source to its sink.
    #[track_caller]
    pub fn flow(&self, lsp: &str) -> &Flow {
        &self.lsps[lsp].forward
    }

    /// Each switch's LSP and new path, in order.
    pub fn moves(&self) -> Vec<(&str, Side)> {
        self.switches
            .iter()
            .map(|switch| (&*switch.lsp, switch.to.side()))
            .collect()
    }

    /// The mean of one of the series' columns over a stretch of the run, in seconds.
    pub fn mean(&self, column: &[f32], seconds: Range<f64>) -> f64 {
        let bin = |time: f64| (time / self.series.bin_s).round() as usize;
        let values = &column[bin(seconds.start)..bin(seconds.end)];
        values.iter().map(|&value| f64::from(value)).sum::<f64>() / values.len() as f64
    }

    /// How much of its rate the working path's first radio carried, in percent.
    pub fn radio_used(&self, seconds: Range<f64>) -> f64 {
        let radio = &self.series.radios[0];
        100.0 * self.mean(&radio.air_mbit, seconds.clone()) / self.mean(&radio.rate_mbit, seconds)
    }
}
