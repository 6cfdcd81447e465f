// SPDX-License-Identifier: GPL-2.0

//! The workspace's ordinary Cargo tests, counted with the rest.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use anyhow::Result;
use testing::host::root;

use crate::process;
use crate::score::Verdict;

/// The name under which they are charged together, and under which a failed build is reported.
pub const NAME: &str = "cargo test";

/// Runs them, and calls `record` for each. Returns what building and running them all cost.
pub fn test(log: &Path, mut record: impl FnMut(&str, Verdict)) -> Result<Option<Duration>> {
    let mut command = Command::new("cargo");
    command.args(["test", "--workspace", "--no-fail-fast"]);
    let whole = process::run(command.current_dir(root()), log)?;
    let mut explained = whole.passed;
    for line in whole.said.lines() {
        let result = line
            .strip_prefix("test ")
            .and_then(|rest| rest.rsplit_once(" ... "));
        match result {
            Some((name, "ok")) => record(name, Verdict::passed()),
            Some((name, "FAILED")) => {
                let heading = format!("---- {name} stdout ----\n");
                let (_, said) = whole.said.split_once(&heading).unwrap_or_default();
                let said = said.split("\n---- ").next().unwrap_or_default();
                let said = said.split("\nfailures:").next().unwrap_or_default();
                record(name, Verdict::failed(said));
                explained = true;
            }
            Some((name, other)) => {
                record(name, Verdict::failed(format!("it did not run: {other}")));
            }
            None => {}
        }
    }
    if !explained {
        record(NAME, Verdict::failed(whole.said));
    }
    Ok(whole.cost)
}
