// SPDX-License-Identifier: GPL-2.0

//! Loads the traces of a scenario, and lines up those that have time stamps.

use std::collections::hash_map::{Entry, HashMap};
use std::path::Path;

use proto::time::Nanos;
use text::load::{Fault, Source, Spanned};
use text::units::format_time;
use text::Error;

use super::request::{Request, Trace};
use super::series::Series;
use super::stamp;

const MAX_FILE_BYTES: u64 = 64 << 20;

/// The traces of a scenario.
pub struct Loaded {
    /// The times and rates of each trace, the first of which is at time 0.
    pub points: Vec<Vec<(Nanos, u64)>>,
    /// What the reader should know about the way in which they were read.
    pub notes: Vec<String>,
}

/// Reads the `traces` that the scenario `source` names, for a run of `duration`. Their files are
/// named from `folder`. The earliest time stamp in any of them is time 0.
pub fn load(
    source: &Source,
    folder: &Path,
    duration: Nanos,
    traces: &[&Spanned<Trace>],
) -> Result<Loaded, Error> {
    let refuse = |trace: &Spanned<Trace>, why| source.locate(Fault::new(trace.span(), why));
    let mut notes = Vec::new();
    // Many hops may share one trace, which is then read once.
    let mut read: HashMap<&Request, Series> = HashMap::new();
    for trace in traces {
        let request = &trace.get_ref().0;
        let Entry::Vacant(slot) = read.entry(request) else {
            continue;
        };
        // Windows names a file in another folder with backslashes.
        let path = folder.join(request.file.replace('\\', "/"));
        if !path.exists() {
            return Err(refuse(
                trace,
                format!("there is no file {}", path.display()),
            ));
        }
        let series = Series::parse(&text::file::read(&path, MAX_FILE_BYTES)?, request);
        let series = series.map_err(|(line, why)| Error::new(path.display(), why).at_line(line))?;
        for (line, note) in &slot.insert(series).notes {
            notes.push(format!("{}:{line}: {note}", request.file));
        }
    }

    let earliest = read.values().filter_map(|series| series.origin).min();
    let mut points = Vec::new();
    for trace in traces {
        let request = &trace.get_ref().0;
        let series = &read[request];
        let (origin, earliest) = series.origin.zip(earliest).unwrap_or_default();
        let delay = Nanos::try_from(origin - earliest).unwrap_or(Nanos::MAX);
        if delay > 0 {
            let late = format!(
                "{} begins at {}, which is {} after the earliest trace",
                request.file,
                stamp::show(origin),
                format_time(delay)
            );
            if delay >= duration {
                let why = " and past the end of the run; \"from\" makes a trace begin later";
                return Err(refuse(trace, late + why));
            }
            notes.push(late + ". Its first rate holds until then.");
        }
        let shift = |&(time, rate)| (if time == 0 { 0 } else { time + delay }, rate);
        let shifted = series.points.iter().map(shift);
        points.push(shifted.take_while(|&(time, _)| time <= duration).collect());
    }
    let mut told = std::collections::HashSet::new();
    notes.retain(|note| told.insert(note.clone()));
    Ok(Loaded { points, notes })
}
