// SPDX-License-Identifier: GPL-2.0

//! Picks the rows of data that a scenario wants, and sees that they are about one radio.

use std::rc::Rc;

use text::quoted;

use super::cells::{listed, Remark, Splitter, MAX_LISTED};
use super::layout::{how_to, is_named, no_column, Layout};
use super::names::{self, RateUnit};
use super::request::Request;

const MAX_ROWS: usize = 1_000_000;
/// What exports write where they have no rate.
const NO_RATE: [&str; 14] = [
    "",
    "-",
    "--",
    "–",
    "n/a",
    "#n/a",
    "na",
    "nan",
    "null",
    "none",
    "u",
    "unknown",
    "undefined",
    "no data",
];
/// How the rows that sum a table up begin.
const SUMMARIES: [&str; 7] = ["total", "sum", "average", "avg", "mean", "min", "max"];

pub(super) struct Row {
    pub line: usize,
    pub time: String,
    /// The rate as it is written, unless the row has none. Most rows share it with the one before.
    pub rate: Option<Rc<str>>,
}

#[derive(Default)]
pub(super) struct Rows {
    /// The rows of data, of which there is one at least.
    pub data: Vec<Row>,
    /// What a row of units below the header gives for the times and for the rates.
    pub units: Option<(u64, RateUnit)>,
    pub notes: Vec<Remark>,
}

/// Reads the rows below the header.
pub(super) fn read(text: &str, layout: &Layout, request: &Request) -> Result<Rows, Remark> {
    let mut filters = Vec::new();
    for (name, wanted) in &request.rows {
        let column = layout.names.iter().position(|one| is_named(one, name));
        let column = column.ok_or_else(|| (layout.first.max(1), no_column(name, &layout.names)))?;
        filters.push((Column::new(column), &wanted.0));
    }
    let is_read = |at| [layout.time, layout.rate].contains(&at) || layout.date == Some(at);
    let units = layout
        .names
        .iter()
        .position(|name| names::is_unit_column(name));
    let units = units.filter(|_| request.unit.is_none());
    let is_other = |&at: &usize| !is_read(at) && filters.iter().all(|one| one.0.at != at);
    let mut others: Vec<_> = (0..layout.names.len())
        .filter(is_other)
        .map(Column::new)
        .collect();

    let above = text.split_inclusive('\n').take(layout.first);
    let body = &text[above.map(str::len).sum()..];
    let mut splitter = Splitter::new(body, layout.separator, layout.first + 1);
    let mut rows = Rows::default();
    while let Some((line, cells)) = splitter.next_row()? {
        let cell = |at: usize| cells.get(at).copied().unwrap_or("");
        let (time, rate) = (cell(layout.time), cell(layout.rate));
        // A row of units may begin with `min`, as a summary does.
        if rows.data.is_empty()
            && !time.contains(|c: char| c.is_ascii_digit())
            && !is_remark(&cells)
        {
            if let Some(unit) = names::rate_unit(rate).filter(|_| rate != layout.names[layout.rate])
            {
                rows.units = Some((names::likely_time_unit(time), unit));
                continue;
            }
        }
        if is_passed_over(&cells, layout) {
            continue;
        }
        if cells
            .iter()
            .skip(layout.names.len())
            .any(|cell| !cell.is_empty())
        {
            let why = "more cells than the header has; a decimal comma needs quotes, or \
                       semicolons between the cells";
            return Err((line, why.into()));
        }
        filters
            .iter_mut()
            .for_each(|(column, _)| column.see(line, cell(column.at), rate));
        let has = |at, wanted: &[String]| wanted.iter().any(|text| text == cell(at));
        if !filters
            .iter()
            .all(|(column, wanted)| has(column.at, wanted))
        {
            continue;
        }
        for column in others
            .iter_mut()
            .take_while(|column| column.at < cells.len())
        {
            column.see(line, cells[column.at], rate);
        }
        if rows.data.len() == MAX_ROWS {
            return Err((line, format!("more than the limit of {MAX_ROWS} rows")));
        }
        let time = match layout.date.filter(|_| time.contains(':')).map(cell) {
            _ if time.is_empty() => return Err((line, "the time is missing".into())),
            Some("") => return Err((line, "the date is missing".into())),
            Some(date) => format!("{date} {time}"),
            None => time.into(),
        };
        let has_rate = !NO_RATE.iter().any(|word| word.eq_ignore_ascii_case(rate));
        let is_unit = |unit: &&str| {
            names::rate_unit(unit).is_some() || names::measure(&format!("({unit})")).is_some()
        };
        let unit = units.map(cell).filter(is_unit);
        let rate = has_rate.then(|| match unit {
            Some(unit) if rate.ends_with(char::is_numeric) => format!("{rate} {unit}").into(),
            _ => match rows.data.last().and_then(|row| row.rate.as_ref()) {
                Some(before) if **before == *rate => Rc::clone(before),
                _ => rate.into(),
            },
        });
        rows.data.push(Row { line, time, rate });
    }

    if rows.data.is_empty() {
        let found = filters.iter().map(|(column, _)| column.describe(layout));
        let why = match found.collect::<Vec<_>>().join(", and ") {
            found if found.is_empty() => "no rows below the header".into(),
            found => format!("no row is as \"rows\" asks: {found}"),
        };
        return Err((layout.first, why));
    }
    for column in others.iter().filter(|column| column.values.len() > 1) {
        let (name, first) = (&layout.names[column.at], &column.values[0]);
        let keys = format!("rows = {{ {:?} = {:?} }}", name, first.text);
        let (found, how) = (column.describe(layout), how_to(request, &keys));
        let line = column.values[1].line;
        let owners = request.subject.owners();
        if names::is_source(name, request.subject) {
            let why =
                format!("the rows are about several {owners}: {found}; choose one with {how}");
            return Err((line, why));
        } else if column.takes_turns(rows.data.len()) {
            let note = format!("{found} by turns. If those are {owners}, choose one with {how}.");
            rows.notes.push((line, note));
        }
    }
    Ok(rows)
}

/// Whether a row is empty, a remark, a summary, or the header once more.
fn is_passed_over(cells: &[&str], layout: &Layout) -> bool {
    let Some(first) = cells.iter().find(|cell| !cell.is_empty()) else {
        return true;
    };
    let time = cells.get(layout.time).copied().unwrap_or("");
    let begins_with = |word: &&str| {
        first
            .get(..word.len())
            .is_some_and(|s| s.eq_ignore_ascii_case(word))
    };
    let has_no_time = time.is_empty() || (time == *first && time.starts_with(char::is_alphabetic));
    let is_summary = has_no_time && SUMMARIES.iter().any(begins_with);
    is_remark(cells) || is_summary || (!time.is_empty() && time == layout.names[layout.time])
}

/// Whether a row begins with `#`, and not for a spreadsheet's error such as `#N/A` or `#REF!`.
fn is_remark(cells: &[&str]) -> bool {
    let Some(rest) = cells.first().and_then(|cell| cell.strip_prefix('#')) else {
        return false;
    };
    let shouts = rest.starts_with(|c: char| c.is_uppercase() || "#¡¿".contains(c))
        && !rest.contains(|c: char| c.is_lowercase() || c.is_whitespace());
    !shouts || cells[1..].iter().all(|cell| cell.is_empty())
}

/// What has been seen in a column that holds neither the time nor the rate.
#[derive(Default)]
struct Column {
    at: usize,
    /// Its first few different values.
    values: Vec<Seen>,
    /// The position in `values` of the latest one, and how many rows have differed from the last.
    latest: Option<usize>,
    turns: usize,
    /// Whether one value has come with two rates, as the name of a modulation would not.
    has_rates_of_its_own: bool,
}

/// A value, with the line and the rate of the first row that had it.
struct Seen {
    text: String,
    line: usize,
    rate: String,
}

impl Column {
    fn new(at: usize) -> Self {
        Self {
            at,
            ..Self::default()
        }
    }

    fn see(&mut self, line: usize, text: &str, rate: &str) {
        if text.is_empty() || self.values.len() > MAX_LISTED {
            return;
        }
        let position = self.values.iter().position(|seen| seen.text == text);
        let position = position.unwrap_or_else(|| {
            // Only enough of the rate is kept to tell it from another.
            let (text, rate) = (text.into(), quoted(rate));
            self.values.push(Seen { text, line, rate });
            self.values.len() - 1
        });
        self.has_rates_of_its_own |= !self.values[position].rate[1..].starts_with(rate);
        self.turns += usize::from(self.latest.replace(position) != Some(position));
    }

    /// Whether a few values take turns in all of the `rows`, as the names of polled radios do.
    fn takes_turns(&self, rows: usize) -> bool {
        self.has_rates_of_its_own && self.turns == rows && 2 * self.values.len() <= rows
    }

    fn describe(&self, layout: &Layout) -> String {
        let values = listed(self.values.iter().map(|seen| &seen.text));
        format!("the column {} has {values}", quoted(&layout.names[self.at]))
    }
}
