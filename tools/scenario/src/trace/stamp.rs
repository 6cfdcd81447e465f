// SPDX-License-Identifier: GPL-2.0

//! Time stamps in place of seconds.

use chrono::format::{parse, Item, Parsed, StrftimeItems};
use chrono::DateTime;
use text::quoted;

/// Nanoseconds since 1970 in UTC, or since midnight where a trace has no dates.
pub(super) type Moment = i128;

/// Ways to write a date. A whole file keeps to one.
pub const DATES: &[&str] = &[
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d-%m-%Y",
    "%m-%d-%Y",
    "%d.%m.%y",
    "%d/%m/%y",
    "%m/%d/%y",
    "%d-%b-%Y",
    "%d-%b-%y",
    "%d %B %Y",
    "%B %d, %Y",
];
const CLOCKS: &[&str] = &[
    " %H:%M:%S%.f",
    " %H:%M",
    "T%H:%M:%S%.f",
    "T%H:%M",
    " %H:%M:%S%.f %#z",
    "T%H:%M:%S%.f%#z",
    " %H:%M %#z",
    "T%H:%M%#z",
    " %I:%M:%S%.f %p",
    " %I:%M %p",
    "",
];

pub(super) fn looks_like_one(cell: &str) -> bool {
    cell.contains(':') || cell.matches(['/', '-']).count() > 1
}

/// Reads a date in the order of ISO 8601, with or without a time of day.
pub(super) fn iso(text: &str) -> Option<Moment> {
    Reader::new(DATES[0]).moment(text)
}

/// How many seconds ahead of UTC a stamp says that it is, if it does.
pub(super) fn offset(cell: &str) -> Option<i32> {
    let (_, offset) = DATES.iter().find_map(|date| Reader::new(date).read(cell))?;
    offset.or(cell.ends_with("UTC").then_some(0))
}

pub(super) fn show(moment: Moment) -> String {
    let moment = DateTime::from_timestamp_nanos(moment.try_into().unwrap_or(i64::MAX));
    moment.naive_utc().to_string()
}

/// Cuts each range of time, such as `14:00 - 14:15`, down to its start.
pub(super) fn keep_starts(cells: &mut [&mut String]) {
    // Without spaces the end of a range looks like a time zone, but it is the start of the next.
    let meets = |one: &str, next: &str| match (one.rsplit_once('-'), next.rsplit_once('-')) {
        (Some((_, end)), Some((start, next_end))) => {
            end.contains(':') && end != next_end && start.ends_with(end)
        }
        _ => false,
    };
    let is_tight = matches!(cells, [a, b, ..] if meets(a, b) || meets(b, a));
    for cell in cells {
        let mut marks = [" - ", "–", " to ", "~"].into_iter();
        // Each mark has a second space or one of these, and a plain stamp is spared the search.
        let may_have_one = cell.bytes().filter(|&byte| byte == b' ').count() > 1
            || cell.bytes().any(|byte| byte >= b'~');
        let spaced = may_have_one.then(|| marks.find_map(|mark| cell.find(mark)));
        let spaced = spaced.flatten();
        if let Some(end) = spaced.or_else(|| cell.rfind('-').filter(|_| is_tight)) {
            cell.truncate(cell[..end].trim_end().len());
        }
    }
}

/// The moment that each cell names, and whether their dates are sure. An error gives the index of
/// the cell at fault.
pub(super) fn parse_all(cells: &[&str]) -> Result<(Vec<Moment>, bool), (usize, String)> {
    if cells[0]
        .chars()
        .all(|c| c.is_ascii_digit() || ":.,".contains(c))
    {
        let each = |(index, cell): (usize, &&str)| elapsed(cell).map_err(|why| (index, why));
        let moments: Result<_, _> = cells.iter().enumerate().map(each).collect();
        return Ok((moments?, false));
    }
    let read = |date: &&'static str| -> Vec<Moment> {
        let mut reader = Reader::new(date);
        cells.iter().map_while(|cell| reader.moment(cell)).collect()
    };
    let mut readings: Vec<_> = DATES.iter().map(read).collect();
    let furthest = readings.iter().map(Vec::len).max().unwrap_or(0);
    if let Some(cell) = cells.get(furthest) {
        return Err((
            furthest,
            format!(
                "expected a time stamp such as 2022-08-19 03:56:00, found {}",
                quoted(cell)
            ),
        ));
    }
    readings.retain(|reading| reading.len() == cells.len());
    // A reading in which time runs forward is the likeliest, and then one in which it runs back.
    let disorder = |reading: &Vec<Moment>| match reading.is_sorted() {
        true => 0,
        false => 2 - u8::from(reading.iter().rev().is_sorted()),
    };
    let least = readings.iter().map(disorder).min();
    readings.retain(|reading| Some(disorder(reading)) == least);
    let first = readings.remove(0);
    let is_sure = readings.iter().all(|other| other[0] == first[0]);
    let differs = |&index: &usize| {
        let since = |reading: &[Moment]| reading[index] - reading[0];
        readings.iter().any(|other| since(other) != since(&first))
    };
    match (0..cells.len()).find(differs) {
        Some(index) => Err((
            index,
            format!(
                "in \"{}\" either the day or the month may come first; write dates as 2022-08-19",
                cells[index]
            ),
        )),
        None => Ok((first, is_sure)),
    }
}

/// Reads stamps whose dates are written in one way.
struct Reader {
    /// The date with each of [`CLOCKS`].
    formats: Vec<Vec<Item<'static>>>,
    /// The one that fitted last, which is tried first.
    usual: usize,
}

impl Reader {
    fn new(date: &'static str) -> Self {
        let format = |&clock| StrftimeItems::new(date).chain(StrftimeItems::new(clock));
        Self {
            formats: CLOCKS.iter().map(format).map(Vec::from_iter).collect(),
            usual: 0,
        }
    }

    fn moment(&mut self, cell: &str) -> Option<Moment> {
        self.read(cell).map(|(moment, _)| moment)
    }

    /// Reads one stamp, and its zone's offset if it has one.
    fn read(&mut self, cell: &str) -> Option<(Moment, Option<i32>)> {
        let cell = cell.trim_end_matches("UTC").trim_end();
        let mut order = [self.usual].into_iter().chain(0..CLOCKS.len());
        order.find_map(|at| {
            self.usual = at;
            let mut parsed = Parsed::new();
            parse(&mut parsed, cell, self.formats[at].iter()).ok()?;
            // %Y would take a year of two digits as it stands.
            if parsed.year().is_some_and(|year| year < 1000) {
                return None;
            }
            let time = if CLOCKS[at].is_empty() {
                Default::default()
            } else {
                parsed.to_naive_time().ok()?
            };
            let local = parsed.to_naive_date().ok()?.and_time(time).and_utc();
            let offset = Moment::from(parsed.offset().unwrap_or(0)) * 1_000_000_000;
            Some((
                Moment::from(local.timestamp_nanos_opt()?) - offset,
                parsed.offset(),
            ))
        })
    }
}

/// A time of day, or hours since the start, as `H:MM:SS`.
fn elapsed(cell: &str) -> Result<Moment, String> {
    let parts: Option<Vec<f64>> = (cell.split(':'))
        .map(|part| {
            part.replace(',', ".")
                .parse()
                .ok()
                .filter(|n: &f64| (0.0..1e6).contains(n))
        })
        .collect();
    match parts.as_deref() {
        Some(&[hours, minutes, seconds]) if minutes < 60.0 && seconds < 61.0 => {
            Ok(((hours * 3600.0 + minutes * 60.0 + seconds) * 1e6).round() as Moment * 1000)
        }
        Some([_, _]) => Err(format!(
            "{} may begin with hours or minutes; write it as H:MM:SS",
            quoted(cell)
        )),
        _ => Err(format!(
            "expected a time such as 03:56:00, found {}",
            quoted(cell)
        )),
    }
}
