// SPDX-License-Identifier: GPL-2.0

//! Runs `mwlb simulate` for the tests of this suite.

use std::path::Path;

use testing::host::{mwlb, run};
use testing::scenario::Summary;

/// Simulates a scenario file, with the results in `model`.
#[track_caller]
pub fn simulate(file: impl AsRef<Path>) -> Summary {
    print!(
        "{}",
        run(mwlb()
            .arg("simulate")
            .arg(file.as_ref())
            .args(["--out", "model"]))
    );
    let json = std::fs::read("model/summary.json").expect("summary.json");
    serde_json::from_slice(&json).expect("a summary")
}
