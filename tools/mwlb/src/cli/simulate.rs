// SPDX-License-Identifier: GPL-2.0

//! `mwlb simulate`.

use std::path::Path;

use scenario::report;

use super::Output;
use crate::{Exit, Result};

pub(super) fn run(file: &Path, dir: Option<&Path>, out: Output) -> Result<Exit> {
    dir.map(report::prepare).transpose()?;
    let scenario = scenario::read(file)?;
    let mut results =
        model::compare(&scenario).map_err(|why| text::Error::new(file.display(), why))?;
    model::weigh_upgrades(&scenario, &mut results.summary);
    let mut text = report::text(&scenario, &results.summary);
    if let Some(dir) = dir {
        report::write(dir, &scenario, &results)?;
        text += &format!("Report: {}\n", dir.join("report.html").display());
    }
    match out.json {
        true => out.value(&results.summary)?,
        false => out.text(&text)?,
    }
    Ok(Exit::Success)
}
