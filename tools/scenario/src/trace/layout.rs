// SPDX-License-Identifier: GPL-2.0

//! Finds a trace's header, and in it the columns of times and of rates.

use text::units::SECOND;
use text::{near_miss, quoted};

use super::cells::{listed, Remark, Splitter};
use super::names::{self, RateUnit, Role};
use super::request::Request;
use super::stamp;

/// How far down the header may be.
const MAX_PREAMBLE: usize = 100;
/// Only this many characters of a column's name count.
const MAX_NAME: usize = 256;
const SEPARATORS: [u8; 5] = *b";\t,| ";

/// Where the times and rates are.
pub(super) struct Layout {
    pub separator: u8,
    /// The number of lines before the data. The last of them is the header, if there is one.
    pub first: usize,
    /// The columns' names. Without a header they are empty.
    pub names: Vec<String>,
    /// A column of dates, if the time of day has one of its own.
    pub date: Option<usize>,
    pub time: usize,
    /// The nanoseconds that a bare number counts in the column of times.
    pub time_unit: u64,
    pub rate: usize,
    /// Whether the column of rates was chosen from several by a word in its name.
    pub is_guess: bool,
}

/// A line near the top of a file, split at one of the separators.
struct Line {
    number: usize,
    separator: u8,
    cells: Vec<String>,
}

/// Every way to split each of the first lines into two cells or more.
fn lines(text: &str) -> impl Iterator<Item = Result<Line, Remark>> + '_ {
    let lines = (1..=MAX_PREAMBLE).zip(text.lines());
    let ways = lines.flat_map(|line| SEPARATORS.map(|separator| (line, separator)));
    let ways = ways.filter(|&((_, line), separator)| line.contains(char::from(separator)));
    ways.map(|((number, line), separator)| {
        Ok(Line {
            number,
            separator,
            cells: split(line, separator, number)?,
        })
    })
    // Prose has spaces too, so only two bare columns may be parted by them.
    .filter(|line| match line {
        Ok(line) => line.cells.len() == 2 || (line.cells.len() > 2 && line.separator != b' '),
        Err(_) => true,
    })
}

fn split(line: &str, separator: u8, number: usize) -> Result<Vec<String>, Remark> {
    let mut splitter = Splitter::new(line, separator, number);
    let (_, cells) = splitter.next_row()?.unwrap_or_default();
    let shorten = |cell: &&str| cell.chars().take(MAX_NAME).collect();
    Ok(cells.iter().map(shorten).collect())
}

fn is_numeric(cell: &str) -> bool {
    cell.starts_with(|c: char| c.is_ascii_digit())
}

/// Whether a column's name is the one that a scenario asks for.
pub(super) fn is_named(name: &str, wanted: &str) -> bool {
    name.to_lowercase() == wanted.trim().to_lowercase()
}

/// The refusal of a column that the header does not have.
pub(super) fn no_column(wanted: &str, names: &[String]) -> String {
    let meant = near_miss(wanted, names.iter().map(String::as_str));
    let hint = meant.map_or(String::new(), |meant| {
        format!("; did you mean {}?", quoted(meant))
    });
    let (wanted, names) = (quoted(wanted), listed(names));
    format!("there is no column {wanted}; the columns are {names}{hint}")
}

impl Layout {
    /// Takes the first header whose names are plain, or else one whose names are likely.
    pub fn find(text: &str, request: &Request) -> Result<Self, Remark> {
        for line in lines(text) {
            if let Some(layout) = Self::of_header(&line?, request, false) {
                return layout;
            }
        }
        let names_a_column = request.column.is_some() || request.time_column.is_some();
        if let Some(layout) = Self::headless(text).filter(|_| !names_a_column) {
            return Ok(layout);
        }
        // A title may have the likely words too, so the header is the last such line above the data.
        let mut header = None;
        for line in lines(text).flatten() {
            let is_data = |cell: &String| is_numeric(cell) || stamp::looks_like_one(cell);
            match Self::of_header(&line, request, true) {
                Some(_) if header.as_ref().is_some_and(|(at, _)| *at == line.number) => {}
                Some(layout) => header = Some((line.number, layout)),
                None if header.is_some()
                    && line.cells.iter().filter(|c| is_data(c)).count() > 1 =>
                {
                    break
                }
                None => {}
            }
        }
        header.map_or_else(|| Err(refusal(text, request)), |(_, layout)| layout)
    }

    /// The layout of a file that begins with two columns of numbers.
    fn headless(text: &str) -> Option<Self> {
        let is_data =
            |line: &Line| line.cells.len() == 2 && line.cells.iter().all(|c| is_numeric(c));
        let line = lines(text).flatten().find(is_data)?;
        // Below a header that was not understood, the columns and units would be guesses.
        let is_void = |line: &str| line.trim().is_empty() || line.starts_with('#');
        let first = line.number - 1;
        text.lines().take(first).all(is_void).then(|| Self {
            separator: line.separator,
            first,
            names: vec![String::new(); 2],
            date: None,
            time: 0,
            time_unit: SECOND,
            rate: 1,
            is_guess: false,
        })
    }

    /// The layout that a line gives, if it is a header.
    fn of_header(line: &Line, request: &Request, may_guess: bool) -> Option<Result<Self, Remark>> {
        // The space in `time,capacity (Mbps)` is within a name.
        let is_miscut = line.separator == b' ' && line.cells.concat().contains([',', ';']);
        if is_miscut && may_guess {
            return None;
        }
        let Columns {
            mut times,
            dates,
            rates,
            is_guess,
        } = Columns::of(&line.cells, request, may_guess);
        if times
            .iter()
            .any(|&(at, _)| names::is_start(&line.cells[at]))
        {
            times.retain(|&(at, _)| names::is_start(&line.cells[at]));
        }
        let (&(time, time_unit), &rate) = times.first().zip(rates.first())?;
        let times: Vec<_> = times.iter().map(|&(at, _)| at).collect();
        for (found, what, key) in [
            (times, "time", "time_column"),
            (rates, request.subject.value(), "column"),
        ] {
            if found.len() > 1 {
                let names = listed(found.iter().map(|&at| &line.cells[at]));
                let how = how_to(
                    request,
                    &format!("{key} = {}", quoted(&line.cells[found[0]])),
                );
                let why = format!("any of {names} could be the {what}; choose one with {how}");
                return Some(Err((line.number, why)));
            }
        }
        let width = line.cells.iter().rposition(|cell| !cell.is_empty())? + 1;
        Some(Ok(Self {
            separator: line.separator,
            first: line.number,
            names: line.cells[..width].into(),
            date: dates.first().copied(),
            time,
            time_unit,
            rate,
            is_guess: is_guess && width > 2 + dates.len(),
        }))
    }

    /// The units of rate that the lines above the header name, each with its line.
    pub fn units_above(&self, text: &str) -> Vec<(usize, RateUnit)> {
        let mut units = Vec::new();
        for (number, line) in (1..self.first).zip(text.lines()) {
            let cells = split(line, self.separator, number).unwrap_or_default();
            let named = cells.iter().filter_map(|cell| names::rate_unit(cell));
            units.extend(named.map(|unit| (number, unit)));
        }
        units.dedup_by_key(|&mut (_, unit)| unit);
        units
    }
}

/// The columns of a line that could have each role. A time comes with its unit.
#[derive(Default)]
struct Columns {
    times: Vec<(usize, u64)>,
    dates: Vec<usize>,
    rates: Vec<usize>,
    is_guess: bool,
}

impl Columns {
    fn by(cells: &[String], role: impl Fn(&str) -> Option<Role>) -> Self {
        let mut columns = Self::default();
        for (at, name) in cells.iter().enumerate() {
            match role(name) {
                Some(Role::Time(unit)) => columns.times.push((at, unit)),
                Some(Role::Date) => columns.dates.push(at),
                Some(Role::Rate) => columns.rates.push(at),
                None => {}
            }
        }
        columns
    }

    /// Goes by the names in the scenario, then by plain names, and then by likely ones.
    fn of(cells: &[String], request: &Request, may_guess: bool) -> Self {
        let named = |wanted: &str| -> Vec<usize> {
            let all = 0..cells.len();
            all.filter(|&at| is_named(&cells[at], wanted)).collect()
        };
        let mut columns = Self::by(cells, |name| names::plain_role(name, request.subject));
        let likely =
            may_guess.then(|| Self::by(cells, |name| names::likely_role(name, request.subject)));
        let likely = likely.unwrap_or_default();
        if let Some(wanted) = &request.column {
            columns.rates = named(wanted);
        } else if columns.rates.is_empty() {
            (columns.rates, columns.is_guess) = (likely.rates, true);
        }
        if let Some(wanted) = &request.time_column {
            let unit = names::likely_time_unit(wanted);
            columns.times = named(wanted).into_iter().map(|at| (at, unit)).collect();
            columns.dates.retain(|&at| !is_named(&cells[at], wanted));
            return columns;
        }
        if columns.times.is_empty() && columns.dates.is_empty() {
            (columns.times, columns.dates) = (likely.times, likely.dates);
        }
        if columns.times.is_empty() {
            columns.times = columns.dates.drain(..).map(|at| (at, SECOND)).collect();
        }
        columns
    }
}

/// The scenario's key for the trace with `keys` added, for a message.
pub(super) fn how_to(request: &Request, keys: &str) -> String {
    format!(
        "{} = {{ file = {:?}, {keys} }}",
        request.subject.key(),
        request.file
    )
}

/// Says what is lacking in the line that looks most like a header.
fn refusal(text: &str, request: &Request) -> Remark {
    let columns = |line: &Line| Columns::of(&line.cells, request, true);
    let is_words = |line: &Line| !line.cells.iter().any(|cell| is_numeric(cell));
    let likeness = |line: &Line| {
        let Columns { times, rates, .. } = columns(line);
        (
            !times.is_empty(),
            !rates.is_empty(),
            line.separator != b' ',
            line.cells.len(),
        )
    };
    let Some(line) = lines(text).flatten().filter(is_words).max_by_key(likeness) else {
        return (
            1,
            format!(
                "expected a header with the columns time_s and {}_mbit",
                request.subject.value()
            ),
        );
    };
    let (named, what, keys) = match columns(&line).times.is_empty() {
        true => (&request.time_column, "time", "time_column = \"...\""),
        false => (
            &request.column,
            request.subject.value(),
            "column = \"...\", unit = \"kbit/s\"",
        ),
    };
    let why = match named {
        Some(wanted) => no_column(wanted, &line.cells),
        None => format!(
            "none of the columns {} is known to hold the {what}; name it with {}",
            listed(&line.cells),
            how_to(request, keys)
        ),
    };
    (line.number, why)
}
