// SPDX-License-Identifier: GPL-2.0

//! The command line.

use std::path::PathBuf;

use clap::Parser;

/// Measure what the modules cost, beside their baselines
#[derive(Parser)]
#[command(name = "scripts/bench")]
pub struct Options {
    /// Where to write bench.json and bench.md
    #[arg(long, value_name = "DIR", default_value = "out")]
    pub out: PathBuf,
    /// Use this machine's kernel and its installed modules, not the lab's; needs root
    #[arg(long)]
    pub here: bool,
    /// Also print the kernel's functions that each cost is spent in
    #[arg(long)]
    pub profile: bool,
    /// How long the sessions must hold
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    pub hold: u64,
    /// Measure the one row in this process, and print its figure
    #[arg(long, hide = true)]
    pub child: bool,
    /// The rows to measure; all if none is named
    pub names: Vec<String>,
}

impl Options {
    /// The arguments with which this program measures the row of that name.
    pub fn for_child(&self, row: &str) -> Vec<String> {
        let words = ["--child", "--hold", &self.hold.to_string(), row].map(String::from);
        let profile = self.profile.then(|| "--profile".into());
        words.into_iter().chain(profile).collect()
    }
}
