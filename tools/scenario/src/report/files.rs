// SPDX-License-Identifier: GPL-2.0

//! The folder of results.

use std::fs;
use std::io;
use std::path::Path;

use super::{graphs, page};
use crate::results::Results;
use crate::spec::Scenario;

const FILES: [&str; 4] = ["summary.json", "series.json", "graph.svg", "report.html"];

fn naming(path: &Path, error: io::Error) -> io::Error {
    io::Error::new(
        error.kind(),
        format!("cannot write {}: {error}", path.display()),
    )
}

/// Makes the folder `out`, and removes an earlier run's results so that a failure leaves none.
pub fn prepare(out: &Path) -> io::Result<()> {
    fs::create_dir_all(out).map_err(|error| naming(out, error))?;
    for path in FILES.map(|name| out.join(name)) {
        if path.exists() {
            fs::remove_file(&path).map_err(|error| naming(&path, error))?;
        }
    }
    Ok(())
}

/// Writes the four files into the folder `out`.
pub fn write(out: &Path, scenario: &Scenario, results: &Results) -> io::Result<()> {
    let contents = [
        serde_json::to_string_pretty(&results.summary)? + "\n",
        serde_json::to_string(&results.series)? + "\n",
        graphs::poster(scenario, results),
        page::html(scenario, results),
    ];
    for (name, text) in FILES.iter().zip(contents) {
        let path = out.join(name);
        fs::write(&path, text).map_err(|error| naming(&path, error))?;
    }
    Ok(())
}
