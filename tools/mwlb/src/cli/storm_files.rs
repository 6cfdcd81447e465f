// SPDX-License-Identifier: GPL-2.0

//! The files of `mwlb history --out`: the report page, and each radio's trace and scenario.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use chrono::Local;
use history::report::{self, Table, Words};
use history::{replay, Coverage, Record, Step, Storm, Sums};

use super::say;
use crate::error::Context;
use crate::view::{story, words};
use crate::Result;

/// With more lines of the story than these, the page would be slow to open.
const MOST_ROWS: usize = 1000;

/// What the page says of the story.
#[derive(Default)]
pub(super) struct Digest {
    rows: Vec<Vec<String>>,
    left_out: usize,
    has_clock_step: bool,
}

impl Digest {
    pub(super) fn take(&mut self, step: Step, wanted: Option<&str>) {
        let Some(time) = step.time() else { return };
        self.has_clock_step |=
            matches!(step, Step::Entry(it, _) if matches!(it.record, Record::ClockStep { .. }));
        for line in story::lines(step, wanted) {
            match self.rows.len() < MOST_ROWS {
                true => self.rows.push(vec![
                    story::local(time).format("%F %T%.3f").to_string(),
                    line.render(false, None),
                ]),
                false => self.left_out += 1,
            }
        }
    }
}

/// A sentence on the time that the totals are of.
pub(super) fn about(coverage: Coverage) -> String {
    let [from, to] = [coverage.from, coverage.to].map(story::moment);
    let unrecorded = match coverage.unrecorded {
        0 => String::new(),
        span => format!(", of which {} went unrecorded", words::span(span)),
    };
    format!(
        "From {from} to {to}: {}{unrecorded}.",
        words::span(coverage.span)
    )
}

/// Writes the files into `dir`, and gives the path of each with what it is.
pub(super) fn write(
    dir: &Path,
    storm: &Storm,
    coverage: Coverage,
    sums: &Sums,
    digest: Digest,
) -> Result<Vec<(&'static str, PathBuf)>> {
    fs::create_dir_all(dir).context(dir.display())?;
    let mut written = Vec::new();
    let mut save = |what, name: &str, text: String| {
        let path = dir.join(name);
        fs::write(&path, text).context(path.display())?;
        written.push((what, path));
        Result::<_>::Ok(())
    };
    save(
        "Report",
        "report.html",
        report::html(storm, coverage, &page_words(coverage, sums, digest), &Local),
    )?;
    let mut stems = HashSet::new();
    for (dev, link) in &storm.links {
        let Some(rates) = link.rates() else { continue };
        let mut stem = dev.replace(
            |c: char| !c.is_ascii_alphanumeric() && !"-.".contains(c),
            "_",
        );
        while !stems.insert(stem.clone()) {
            stem.push('_');
        }
        let trace = format!("{stem}.csv");
        save("Trace", &trace, replay::trace(&rates, coverage.from))?;
        match replay::scenario(link, coverage.span, &trace) {
            Some(text) => save("Replay", &format!("{stem}.toml"), text)?,
            None => say(format!(
                "{dev} has no replay, since its balancer managed no service"
            )),
        }
    }
    Ok(written)
}

fn page_words(coverage: Coverage, sums: &Sums, digest: Digest) -> Words {
    let longest = |lengths: &mut dyn Iterator<Item = f64>| match lengths.fold(0.0, f64::max) {
        0.0 => "none".into(),
        seconds => story::length(seconds),
    };
    let moved = sums.services.iter().map(|it| (it.away_s, it.moves));
    let moved = moved.chain(sums.groups.iter().map(|it| (it.away_s, it.moves)));
    let figures = vec![
        (
            sums.radios
                .iter()
                .map(|it| it.fades)
                .sum::<u64>()
                .to_string(),
            "fades",
        ),
        (
            longest(&mut sums.radios.iter().map(|it| it.degraded_s)),
            "degraded, at the worst radio",
        ),
        (
            moved.clone().map(|it| it.1).sum::<u64>().to_string(),
            "moves away",
        ),
        (
            longest(&mut moved.map(|it| it.0)),
            "away, for the worst service",
        ),
    ];
    let notes = [
        (coverage.unrecorded > 0, "Red marks the times of which nothing was recorded.".into()),
        (digest.has_clock_step, "The node's clock was set meanwhile. The graphs keep to the clock as it was at their start.".into()),
        (sums.services.iter().any(|it| it.observed), "A balancer only observed, so its services are shown where it would have sent them.".into()),
        (digest.left_out > 0, format!("The story has {} more lines than this page; \"mwlb history\" prints them all.", digest.left_out)),
    ];
    let mut tables = story::tables(sums);
    tables.push(Table {
        title: "The story",
        heads: &["Time", "What happened"],
        words: 2,
        rows: digest.rows,
    });
    Words {
        name: story::local(coverage.from)
            .format("%A %-d %B %Y")
            .to_string(),
        about: about(coverage) + " Rates and loads are as the balancers knew them.",
        notes: notes
            .into_iter()
            .filter(|note| note.0)
            .map(|note| note.1)
            .collect(),
        figures,
        tables,
    }
}
