// SPDX-License-Identifier: GPL-2.0

//! Numbers in a file whose decimal mark is not known beforehand.

/// What a file's numbers show of its conventions.
pub(super) struct Numbers {
    decimal: Option<char>,
    comma_separated: bool,
}

/// Splits a cell into its digits and marks, less the marks that only ever group, and the rest.
fn split(cell: &str) -> (String, &str) {
    let cell = cell.strip_prefix('+').unwrap_or(cell);
    let end = cell.find(|c: char| !c.is_ascii_digit() && !".,_ '’".contains(c));
    let (number, rest) = cell.split_at(end.unwrap_or(cell.len()));
    (number.replace(['_', ' ', '\'', '’'], ""), rest)
}

fn other(mark: char) -> char {
    if mark == '.' {
        ','
    } else {
        '.'
    }
}

/// Whether `whole` is one to three digits and then groups of three, parted by `mark`.
fn is_grouped(whole: &str, mark: char) -> bool {
    let mut groups = whole.split(mark);
    let first = groups.next().unwrap_or("");
    (1..=3).contains(&first.len()) && !first.starts_with('0') && groups.all(|g| g.len() == 3)
}

/// The decimal mark that a number proves by itself.
fn proof(number: &str, rest: &str) -> Option<char> {
    let last = number.chars().rfind(|c| matches!(c, '.' | ','))?;
    if number.matches(last).count() > 1 {
        return Some(other(last));
    }
    let certain =
        number.contains(other(last)) || rest.starts_with(['e', 'E']) || !is_grouped(number, last);
    certain.then_some(last)
}

impl Numbers {
    pub(super) fn judge<'a>(cells: impl Iterator<Item = &'a str>, comma_separated: bool) -> Self {
        let mut marks = cells
            .filter(|cell| !super::stamp::looks_like_one(cell))
            .filter_map(|cell| {
                let (number, rest) = split(cell);
                proof(&number, rest)
            });
        Self {
            decimal: marks
                .next()
                .filter(|&first| marks.all(|mark| mark == first)),
            comma_separated,
        }
    }

    /// A cell's number as digits with a decimal point, followed by its unit if it has one.
    pub(super) fn plain(&self, cell: &str) -> Result<String, String> {
        let (mut number, rest) = split(cell);
        if number.contains(['.', ',']) {
            let usual = (self.comma_separated && !number.contains(',')).then_some('.');
            let Some(mark) = proof(&number, rest).or(self.decimal).or(usual) else {
                let (whole, fraction) = number.split_once(['.', ',']).unwrap_or_default();
                return Err(format!(
                    "\"{cell}\" is ambiguous; write {whole}{fraction} or {whole}.{fraction}0"
                ));
            };
            let (whole, fraction) = number.split_once(mark).unwrap_or((&number, "0"));
            if whole.contains(other(mark)) && !is_grouped(whole, other(mark)) {
                return Err(format!("expected a number, found {}", text::quoted(cell)));
            }
            number = format!("{}.{fraction}", whole.replace(other(mark), ""));
        }
        let text = number + rest;
        Ok(match text.parse::<f64>() {
            Ok(value) if rest.starts_with(['e', 'E']) => value.to_string(),
            _ => text,
        })
    }
}
