// SPDX-License-Identifier: GPL-2.0

//! `bench.json`, and the table for the manual.

use anyhow::Result;
use serde_json::{json, Map};

use crate::figure::Figure;
use crate::options::Options;
use crate::rows::{Row, Target, Unit};

fn unit(row: &Row, options: &Options) -> String {
    let work = if options.here { "ns" } else { "instructions" };
    match row.unit {
        Unit::Work => work.into(),
        Unit::WorkASecond => format!("{work} a second"),
        Unit::Sessions => format!("sessions, held for {} s", options.hold),
        Unit::Milliseconds => "ms".into(),
        Unit::Seconds => "s".into(),
        Unit::MillisecondsADay => "ms for each day".into(),
        Unit::PercentOfACore => "% of a core".into(),
        Unit::Megabytes => "MB".into(),
        Unit::Bytes => "bytes for each LSP".into(),
    }
}

fn ratio(figure: &Figure) -> Option<f64> {
    Some(figure.value / figure.baseline?)
}

/// The target in words, and whether it is met.
fn verdict(row: &Row, figure: &Figure) -> Option<(String, bool)> {
    match row.target {
        Target::Ratio(most) => Some((format!("≤ {most:.2}×"), ratio(figure)? <= most)),
        Target::AtMost(most) => Some((format!("≤ {most}"), figure.value <= most)),
        Target::AtLeast(least) => Some((format!("≥ {least}"), figure.value >= least)),
        Target::None => None,
    }
}

pub fn table(results: &[(&Row, Figure)], options: &Options) -> String {
    let mut table = String::from(
        "| Name | Value | Baseline | Unit | Ratio | Target |\n|---|--:|--:|---|--:|---|\n",
    );
    for (row, figure) in results {
        let digits = usize::from(matches!(
            row.unit,
            Unit::Milliseconds | Unit::MillisecondsADay | Unit::PercentOfACore | Unit::Megabytes
        ));
        let number = |number: f64| format!("{number:.digits$}");
        let target = verdict(row, figure)
            .map(|(target, met)| format!("{target}: {}", if met { "met" } else { "missed" }));
        let cells = [
            format!("`{}`", row.name),
            number(figure.value),
            figure.baseline.map(number).unwrap_or_default(),
            unit(row, options),
            ratio(figure).map_or(String::new(), |ratio| format!("{ratio:.2}×")),
            target.unwrap_or_default(),
        ];
        table += &format!("| {} |\n", cells.join(" | "));
    }
    table
}

pub fn write(results: &[(&Row, Figure)], options: &Options) -> Result<()> {
    let rounded = |number: f64| (number * 100.0).round() / 100.0;
    let entry = |(row, figure): &(&Row, Figure)| {
        let entry = json!({
            "value": rounded(figure.value),
            "baseline": figure.baseline.map(rounded),
            "unit": unit(row, options),
            "met": verdict(row, figure).map(|(_, met)| met),
        });
        (row.name.to_owned(), entry)
    };
    let json = serde_json::to_string_pretty(&Map::from_iter(results.iter().map(entry)))?;
    std::fs::write(options.out.join("bench.json"), json + "\n")?;
    Ok(std::fs::write(
        options.out.join("bench.md"),
        table(results, options),
    )?)
}
