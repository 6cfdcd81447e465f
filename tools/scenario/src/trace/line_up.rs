// SPDX-License-Identifier: GPL-2.0

//! Loads the traces of a scenario, and lines up those that have time stamps.

use std::collections::hash_map::{Entry, HashMap};
use std::path::Path;

use proto::time::Nanos;
use text::load::{Fault, Source, Spanned};
use text::units::format_time;
use text::Error;

use super::request::{Request, Subject, Trace};
use super::series::Series;
use super::stamp::{self, Moment};
use crate::wall_clock::WallClock;

const MAX_FILE_BYTES: u64 = 64 << 20;

/// The traces of a scenario.
pub struct Loaded {
    /// The times and rates of each trace, the first of which is at time 0.
    pub points: Vec<Vec<(Nanos, u64)>>,
    /// What time 0 stands for, if any of them has time stamps.
    pub clock: Option<WallClock>,
    /// What the reader should know about the way in which they were read.
    pub notes: Vec<String>,
}

/// Reads the `traces` that the scenario `source` names, for a run of `duration`. Their files are
/// named from `folder`. Time 0 is the earliest time stamp of any radio's trace, or else of any.
pub fn load(
    source: &Source,
    folder: &Path,
    duration: Nanos,
    traces: &[(&Spanned<Trace>, Subject)],
) -> Result<Loaded, Error> {
    let refuse = |trace: &Spanned<Trace>, why| source.locate(Fault::new(trace.span(), why));
    let request = |&(trace, subject): &(&Spanned<Trace>, _)| Request {
        subject,
        ..trace.get_ref().0.clone()
    };
    let requests: Vec<Request> = traces.iter().map(request).collect();
    let mut notes = Vec::new();
    // Many hops may share one trace, which is then read once.
    let mut read: HashMap<&Request, Series> = HashMap::new();
    for ((trace, _), request) in traces.iter().zip(&requests) {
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

    let clocks = (requests.iter()).filter_map(|it| Some((it.subject.is_load(), read[it].clock?)));
    let earliest = clocks.min_by_key(|&(is_load, clock)| (is_load, clock.origin));
    let (clock, mut points) = (earliest.map(|(_, clock)| clock), Vec::new());
    for ((trace, _), request) in traces.iter().zip(&requests) {
        let series = &read[request];
        let lined_up = line_up(series, request, clock, duration, &mut notes);
        points.push(lined_up.map_err(|why| refuse(trace, why))?);
        notes.extend(clock.and_then(|clock| doubt(series, request, clock)));
    }
    let mut told = std::collections::HashSet::new();
    notes.retain(|note| told.insert(note.clone()));
    Ok(Loaded {
        points,
        clock,
        notes,
    })
}

/// A series' points from time 0 on the run's `clock`, up to its `duration`.
fn line_up(
    series: &Series,
    request: &Request,
    clock: Option<WallClock>,
    duration: Nanos,
    notes: &mut Vec<String>,
) -> Result<Vec<(Nanos, u64)>, String> {
    let origins = series
        .clock
        .zip(clock)
        .map(|(own, run)| [own.origin, run.origin]);
    let [origin, start] = origins.unwrap_or_default().map(Moment::from);
    let (file, value, points) = (&request.file, request.subject.value(), &series.points);
    if origin > start {
        let delay = Nanos::try_from(origin - start).unwrap_or(Nanos::MAX);
        let (origin, delay_shown) = (stamp::show(origin), format_time(delay));
        let late =
            format!("{file} begins at {origin}, which is {delay_shown} after the earliest trace");
        if delay >= duration {
            let why = " and past the end of the run; \"from\" makes a trace begin later";
            return Err(late + why);
        }
        notes.push(format!("{late}. Its first {value} holds until then."));
    }
    let moved = |time: Nanos| Moment::from(time) + origin - start;
    // The last row is good for as long as the one before it was.
    let [before, last] = series.last_times;
    if moved(last + (last - before)) < 0 {
        return Err(format!(
            "{file} ends at {}, and the radios' traces begin only at {}",
            stamp::show(start + moved(last)),
            stamp::show(start)
        ));
    }
    let first = points.partition_point(|point| moved(point.0) <= 0).max(1) - 1;
    let later = points[first + 1..].iter();
    let later = later.map(|&(time, rate)| (moved(time) as Nanos, rate));
    let all = [(0, points[first].1)].into_iter().chain(later);
    Ok(all.take_while(|&(time, _)| time <= duration).collect())
}

/// Why a load may not be lined up as its author thinks with the run's `clock`.
fn doubt(series: &Series, request: &Request, clock: WallClock) -> Option<String> {
    let file = &request.file;
    match series.clock {
        _ if !request.subject.is_load() => None,
        None => Some(format!(
            "{file} has no time stamps, so it begins at {}.",
            clock.stamp(0.0)
        )),
        Some(own) if own.offset.is_some() != clock.offset.is_some() => Some(format!(
            "Of {file} and the earliest trace, only one names its time zone. The other is taken \
             to be in UTC."
        )),
        Some(_) => None,
    }
}
