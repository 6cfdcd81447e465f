// SPDX-License-Identifier: GPL-2.0

//! The folder of results.

use std::fs;
use std::io;
use std::path::Path;

use super::tables::{csv, TABLES};
use super::{graphs, page};
use crate::results::Results;
use crate::spec::Scenario;

const FILES: [&str; 4] = ["summary.json", "series.json", "graph.svg", "report.html"];
/// The tables have a folder of their own, so that none takes the place of a trace.
const TABLES_FOLDER: &str = "tables";

fn naming(path: &Path, error: io::Error) -> io::Error {
    io::Error::new(
        error.kind(),
        format!("cannot write {}: {error}", path.display()),
    )
}

/// Makes the folder `out`, and removes an earlier run's results so that a failure leaves none.
pub fn prepare(out: &Path) -> io::Result<()> {
    fs::create_dir_all(out).map_err(|error| naming(out, error))?;
    let folder = out.join(TABLES_FOLDER);
    let tables = TABLES.map(|(name, _)| folder.join(name));
    for path in FILES.map(|name| out.join(name)).into_iter().chain(tables) {
        if path.exists() {
            fs::remove_file(&path).map_err(|error| naming(&path, error))?;
        }
    }
    // This fails, as it should, if the user keeps anything there.
    _ = fs::remove_dir(folder);
    Ok(())
}

/// Writes the four files into the folder `out`, and a model's tables.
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
    if results.summary.model {
        let folder = out.join(TABLES_FOLDER);
        fs::create_dir_all(&folder).map_err(|error| naming(&folder, error))?;
        for (name, table) in TABLES {
            let (path, bytes) = (folder.join(name), csv(table(scenario, &results.summary))?);
            fs::write(&path, bytes).map_err(|error| naming(&path, error))?;
        }
    }
    Ok(())
}
