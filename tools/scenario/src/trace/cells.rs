// SPDX-License-Identifier: GPL-2.0

//! Splits text into rows of cells.

use csv_core::{ReadRecordResult, Reader, ReaderBuilder};
use text::quoted;

/// The most cells in a row, which is four times what a spreadsheet holds. Without a limit, a row
/// of commas would take many times its size in memory.
const MAX_COLUMNS: usize = 65_536;
/// The most names that a message lists.
pub(super) const MAX_LISTED: usize = 12;

/// A line's number, and what is wrong with it or worth a note.
pub(super) type Remark = (usize, String);

pub(super) struct Splitter<'a> {
    reader: Reader,
    separator: u8,
    rest: &'a [u8],
    line: usize,
    /// The cells of the latest row without their quotes, and where each one ends.
    row: Vec<u8>,
    ends: Vec<usize>,
}

impl<'a> Splitter<'a> {
    /// Begins to split `text`, whose first line has the number `line`.
    pub fn new(text: &'a str, separator: u8, line: usize) -> Self {
        Self {
            reader: ReaderBuilder::new().delimiter(separator).build(),
            separator,
            rest: text.as_bytes(),
            line,
            row: vec![0; text.len() + 1],
            ends: vec![0; MAX_COLUMNS.min(text.len() + 1) + 1],
        }
    }

    /// The next row that is not an empty line, with the number of its first line.
    pub fn next_row(&mut self) -> Result<Option<(usize, Vec<&str>)>, Remark> {
        self.advance(self.rest.iter().take_while(|&&c| c == b'\n').count());
        let (line, mut length, mut count) = (self.line, 0, 0);
        loop {
            let (row, ends) = (&mut self.row[length..], &mut self.ends[count..]);
            let (outcome, read, written, ended) = self.reader.read_record(self.rest, row, ends);
            self.advance(read);
            (length, count) = (length + written, count + ended);
            match outcome {
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::End => return Ok(None),
                ReadRecordResult::Record if count <= MAX_COLUMNS => break,
                _ => {
                    return Err((
                        line,
                        format!("more than the limit of {MAX_COLUMNS} columns"),
                    ))
                }
            }
        }
        // The text was UTF-8, and it has been cut only at ASCII characters.
        let row = std::str::from_utf8(&self.row[..length]).unwrap_or_default();
        let mut start = 0;
        let cell = |&end: &usize| {
            let cell = row.get(std::mem::replace(&mut start, end)..end);
            let cell = cell.unwrap_or_default();
            // A quote after a space is not the reader's, and an apostrophe is how Excel marks text.
            cell.trim().trim_matches(['"', '\'']).trim()
        };
        let cells = self.ends[..count].iter().map(cell);
        let cells = cells.filter(|cell| self.separator != b' ' || !cell.is_empty());
        Ok(Some((line, cells.collect())))
    }

    fn advance(&mut self, bytes: usize) {
        let (read, rest) = self.rest.split_at(bytes);
        self.line += read.iter().filter(|&&c| c == b'\n').count();
        self.rest = rest;
    }
}

/// The first few of `names`, in quotes, for a message.
pub(super) fn listed<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let mut names = names.into_iter().filter(|name| !name.is_empty());
    let first = names.by_ref().take(MAX_LISTED).map(|name| quoted(name));
    let first = first.collect::<Vec<_>>().join(", ");
    match names.next() {
        Some(_) => first + " and more",
        None => first,
    }
}
