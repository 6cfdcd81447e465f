// SPDX-License-Identifier: GPL-2.0

//! Turns the text of one trace into times and rates.

use proto::time::Nanos;
use text::quoted;
use text::units::{format_rate, format_time, parse_rate, parse_time, HOUR, KBIT, MBIT, SECOND};
use text::value::{Mbit, MAX_TIME};

use super::cells::Remark;
use super::layout::{how_to, Layout};
use super::names::{self, RateUnit};
use super::number::Numbers;
use super::request::{Bound, Request};
use super::rows::{self, Row, Rows};
use super::stamp::{self, Moment};
use crate::wall_clock::WallClock;

/// A count of seconds this large is a Unix time: it is the end of 1985.
const UNIX_SECONDS: u64 = 500_000_000;
const UNIX_TIME: Moment = (UNIX_SECONDS * SECOND) as Moment;
/// Polls come at a steady pace if their gaps are within one part in this many of each other.
const JITTER: Moment = 10;

#[derive(Clone)]
pub(super) struct Series {
    /// The times at which the rate changes, and its new values. The first is at time 0.
    pub points: Vec<(Nanos, u64)>,
    /// The times of the last two rows that have a rate.
    pub last_times: [Nanos; 2],
    /// What time 0 stands for, if the trace has time stamps.
    pub clock: Option<WallClock>,
    pub notes: Vec<Remark>,
}

type Timed<'a> = (Moment, &'a Row);

impl Series {
    pub fn parse(text: &str, request: &Request) -> Result<Self, Remark> {
        let layout = Layout::find(text, request)?;
        let mut rows = rows::read(text, &layout, request)?;
        let mut notes = std::mem::take(&mut rows.notes);
        if layout.is_guess {
            let name = quoted(&layout.names[layout.rate]);
            notes.push((
                layout.first,
                format!(
                    "the {}s are taken from the column {name}.",
                    request.subject.value()
                ),
            ));
        }
        let unit = rate_unit(text, &layout, &rows, request, &mut notes)?;
        stamp::keep_starts(&mut Vec::from_iter(
            rows.data.iter_mut().map(|row| &mut row.time),
        ));
        let alike = rows.data.chunk_by(|a, b| a.rate == b.rate);
        let rates = alike.filter_map(|rows| rows[0].rate.as_deref());
        let cells = rows.data.iter().map(|row| &*row.time).chain(rates);
        let numbers = Numbers::judge(cells, layout.separator == b',');

        let below = rows
            .units
            .map(|units| units.0)
            .filter(|_| layout.time_unit == SECOND);
        let (timed, is_dated) = times(&rows.data, &numbers, below.unwrap_or(layout.time_unit))?;
        check_time_unit(&layout, &timed)?;
        let has_stamps = timed[0].0 != 0;
        let (start, timed) = window(&timed, request)?;
        notes.extend(missing_rates(timed));
        notes.extend(irregular_gaps(timed).filter(|_| has_stamps));

        let rate = |cell: &str| {
            let rate = parse_rate(&numbers.plain(cell)?, Some(unit))?;
            // An idle service still shows a few bits, which are too few to send as frames.
            let is_idle = request.subject.is_load() && rate < KBIT;
            let rate = if is_idle { 0 } else { rate };
            Mbit::new(rate).map(|rate| rate.0).map_err(|why| {
                let (unit, how) = (format_rate(unit), how_to(request, "unit = \"bit/s\""));
                format!("{why}; a bare number counts {unit}/s, and {how} names another unit")
            })
        };
        let first = &timed[0].1.time;
        let clock = WallClock {
            origin: start.try_into().unwrap_or(i64::MAX),
            // What is no stamp is a Unix time.
            offset: stamp::offset(first).or((!stamp::looks_like_one(first)).then_some(0)),
            is_dated,
        };
        let mut points = points(timed, start, rate)?;
        let last_times = [2, 1].map(|back| points[points.len().saturating_sub(back)].0);
        points.dedup_by_key(|&mut (_, rate)| rate);
        points.shrink_to_fit();
        Ok(Self {
            points,
            last_times,
            clock: has_stamps.then_some(clock),
            notes,
        })
    }
}

/// The bit/s that a bare number counts. The scenario, the column's name, a row of units and the
/// lines above the header are asked in that order.
fn rate_unit(
    text: &str,
    layout: &Layout,
    rows: &Rows,
    request: &Request,
    notes: &mut Vec<Remark>,
) -> Result<u64, Remark> {
    if let Some(unit) = request.unit {
        return Ok(unit.0);
    }
    let own = names::column_unit(&layout.names[layout.rate], request.subject)
        .or(rows.units.map(|units| units.1));
    let units = own.map_or_else(
        || layout.units_above(text),
        |unit| vec![(layout.first, unit)],
    );
    let unknown = names::measure(&layout.names[layout.rate]).filter(|_| own.is_none());
    let has_bare_rate = |row: &Row| {
        row.rate
            .as_ref()
            .is_some_and(|rate| rate.ends_with(char::is_numeric))
    };
    let (line, doubt, example) = match (unknown, &units[..]) {
        (Some(unit), _) if rows.data.iter().any(has_bare_rate) => (
            layout.first,
            format!("{} is no known unit of rate", quoted(unit)),
            KBIT,
        ),
        (_, []) => return Ok(MBIT),
        (_, &[(line, RateUnit::Bits(unit))]) => {
            if own.is_none() && unit != MBIT {
                let note = format!("this line gives the unit, so 1 is {}/s.", format_rate(unit));
                notes.push((line, note));
            }
            return Ok(unit);
        }
        (_, &[(line, RateUnit::Bytes(unit))]) => (
            line,
            "rates are in bits, and \"B\" means bytes".into(),
            8 * unit,
        ),
        (_, &[_, (line, _), ..]) => (
            line,
            "the lines above the header name several units".into(),
            KBIT,
        ),
    };
    let how = how_to(request, &format!("unit = \"{}/s\"", format_rate(example)));
    Err((line, format!("{doubt}; say what 1 stands for, as in {how}")))
}

/// Refuses times that count from 0 in a unit that is not known, such as `1/100 s`.
fn check_time_unit(layout: &Layout, timed: &[Timed]) -> Result<(), Remark> {
    let is_bare = |(_, row): &Timed| !row.time.contains(|c: char| c == ':' || c.is_alphabetic());
    match names::unknown_time_unit(&layout.names[layout.time]) {
        Some(unit) if timed[0].0 == 0 && timed.iter().all(is_bare) => Err((
            layout.first,
            format!(
                "{} is no known unit of time; give the times in ms, s, min or h",
                quoted(unit)
            ),
        )),
        _ => Ok(()),
    }
}

/// The rows with their moments, the earliest first, and whether their dates are known.
fn times<'a>(
    rows: &'a [Row],
    numbers: &Numbers,
    unit: u64,
) -> Result<(Vec<Timed<'a>>, bool), Remark> {
    let stamped = stamp::looks_like_one(&rows[0].time);
    let (moments, is_dated) = if stamped {
        let cells: Vec<&str> = rows.iter().map(|row| &*row.time).collect();
        stamp::parse_all(&cells).map_err(|(index, why)| (rows[index].line, why))?
    } else {
        let unit = unix_unit(&rows[0].time, numbers)
            .filter(|_| unit == SECOND)
            .unwrap_or(unit);
        let moment = |row: &Row| {
            let time = numbers.plain(&row.time);
            let time = time.and_then(|text| parse_time(&text, Some(unit)));
            time.map(Moment::from).map_err(|why| (row.line, why))
        };
        (rows.iter().map(moment).collect::<Result<_, _>>()?, true)
    };
    let mut timed: Vec<Timed> = moments.into_iter().zip(rows).collect();
    let (first, last) = (timed[0].0, timed[timed.len() - 1].0);
    // Two times of day may fall because midnight lies between them.
    let may_cross_midnight = stamped && first < UNIX_TIME && timed.len() == 2;
    if last < first && timed.is_sorted_by(|a, b| a.0 >= b.0) && !may_cross_midnight {
        timed.reverse();
    }
    if let Some([(_, before), (_, row)]) = timed.windows(2).find(|pair| pair[1].0 < pair[0].0) {
        let why = format!(
            "{} comes after {}; sort the rows by time, and give dates and a time zone if the \
             trace crosses midnight or a change of clocks",
            quoted(&row.time),
            quoted(&before.time)
        );
        return Err((row.line, why));
    }
    match timed[0] {
        (1..UNIX_TIME, row) if !stamped => {
            let found = quoted(&row.time);
            Err((
                row.line,
                format!("the first time must be 0 or a time stamp, found {found}"),
            ))
        }
        _ => Ok((timed, is_dated)),
    }
}

/// The unit of a Unix time that is too large to be in seconds: 1 ms, 1 µs or 1 ns.
fn unix_unit(cell: &str, numbers: &Numbers) -> Option<u64> {
    let count: f64 = numbers.plain(cell).ok()?.parse().ok()?;
    let fits = |unit: &u64| count >= (UNIX_SECONDS * (SECOND / unit)) as f64;
    [1, 1_000, 1_000_000].into_iter().find(fits)
}

/// The moment that time 0 stands for, and the rows that `from` and `to` leave. The first of those
/// has the rate that held at `from`.
fn window<'a>(timed: &'a [Timed], request: &Request) -> Result<(Moment, &'a [Timed<'a>]), Remark> {
    let ((first, first_row), (last, last_row)) = (timed[0], timed[timed.len() - 1]);
    let moment = |bound| match bound {
        Bound::At(moment) => moment,
        Bound::AfterFirstRow(time) => first + Moment::from(time),
    };
    let from = request.from.map_or(first, moment).max(first);
    let to = request.to.map_or(last, moment).min(last);
    if from > to {
        let (first, last) = (quoted(&first_row.time), quoted(&last_row.time));
        let why =
            format!("\"from\" and \"to\" leave none of the rows, which are from {first} to {last}");
        return Err((first_row.line, why));
    }
    let holds = |&(moment, row): &Timed| moment <= from && row.rate.is_some();
    let begin = timed.iter().rposition(holds).filter(|_| from > first);
    let end = timed.partition_point(|&(moment, _)| moment <= to);
    Ok((from, &timed[begin.unwrap_or(0)..end]))
}

fn points(
    timed: &[Timed],
    start: Moment,
    rate: impl Fn(&str) -> Result<u64, String>,
) -> Result<Vec<(Nanos, u64)>, Remark> {
    let mut points: Vec<(Nanos, u64)> = Vec::with_capacity(timed.len());
    let mut read = None;
    for &(moment, row) in timed {
        let Some(cell) = &row.rate else { continue };
        let fail = |why| Err((row.line, why));
        let Ok(time @ ..=MAX_TIME) = Nanos::try_from((moment - start).max(0)) else {
            return fail(format!(
                "{} is past the limit of 366 days",
                quoted(&row.time)
            ));
        };
        let point = match read {
            Some((before, rate)) if before == cell => (time, rate),
            _ => (time, rate(cell).map_err(|why| (row.line, why))?),
        };
        read = Some((cell, point.1));
        match points.last() {
            Some(&last) if last == point => {}
            Some(&(last, _)) if last == time => {
                return fail(format!(
                    "two rates for the time {}; were its seconds cut off, did the clocks change, \
                     or are the rows about several radios?",
                    quoted(&row.time)
                ))
            }
            _ => points.push(point),
        }
    }
    let first = points.first_mut();
    first
        .ok_or((timed[0].1.line, "no row has a rate".into()))?
        .0 = 0;
    Ok(points)
}

fn missing_rates(timed: &[Timed]) -> Option<Remark> {
    let mut gaps = timed.iter().filter(|(_, row)| row.rate.is_none());
    let line = gaps.next()?.1.line;
    let rows = match gaps.count() {
        0 => "this row has".into(),
        more => format!("this row and {more} more have"),
    };
    let at_first = timed[0]
        .1
        .rate
        .is_none()
        .then_some(", or at the start the first one");
    let at_first = at_first.unwrap_or("");
    Some((
        line,
        format!("{rows} no rate, so the last rate holds{at_first}."),
    ))
}

/// A note on the longest gap, if most rows come at a steady pace and that gap skips a beat.
fn irregular_gaps(timed: &[Timed]) -> Option<Remark> {
    let gaps = timed
        .windows(2)
        .map(|pair| (pair[1].0 - pair[0].0, pair[1].1));
    let mut gaps: Vec<_> = gaps.filter(|&(gap, _)| gap > 0).collect();
    gaps.sort_by_key(|&(gap, _)| gap);
    let (&(pace, _), &(longest, row)) =
        gaps.get(gaps.len().checked_sub(1)? / 2).zip(gaps.last())?;
    let is_near = |gap: Moment, to: Moment| (gap - to).abs() <= pace / JITTER;
    let steady = gaps.iter().filter(|&&(gap, _)| is_near(gap, pace)).count();
    let long = gaps
        .iter()
        .filter(|&&(gap, _)| gap >= 2 * pace - pace / JITTER)
        .count();
    if long == 0 || 2 * steady <= gaps.len() {
        return None;
    }
    let show = |time: Moment| format_time(time.try_into().unwrap_or(Nanos::MAX));
    let mut note = format!(
        "there is a gap of {} before {}, where most rows are {} apart, and the last rate holds \
         through it.",
        show(longest),
        quoted(&row.time),
        show(pace)
    );
    if long > 1 {
        note += &format!(" It is the longest of {long} such gaps.");
    }
    if is_near(longest, pace + Moment::from(HOUR)) {
        note += " If the clocks went forward there, export the times in UTC or with their zone.";
    }
    Some((row.line, note))
}
