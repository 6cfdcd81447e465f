// SPDX-License-Identifier: GPL-2.0

//! Lists of times: changes of rate, cuts and outages.

use proto::time::Nanos;
use text::load::Fault;
use text::units::format_time;
use text::value::{OneOrList, Pair};

use super::keys::{Rates, Spans};
use crate::clock::{merged, Span};

/// The times and rates of a list, whose times must rise.
pub fn points(rates: &Rates) -> Result<Vec<(Nanos, u64)>, Fault> {
    let list = match rates.get_ref() {
        OneOrList::One(rate) => return Ok(vec![(0, rate.0)]),
        OneOrList::List(list) => list,
    };
    let mut points: Vec<(Nanos, u64)> = Vec::with_capacity(list.len());
    for Pair(at, rate) in list {
        let time = at.get_ref().0;
        if let Some(&(last, _)) = points.last().filter(|last| last.0 >= time) {
            let later = format!("a time after {}", format_time(last));
            return Err(Fault::expected(at.span(), later));
        }
        points.push((time, rate.0));
    }
    Ok(points)
}

/// All the spans of some lists, merged.
pub fn spans(lists: &[&Spans]) -> Result<Vec<Span>, Fault> {
    let pairs = lists.iter().flat_map(|list| list.iter());
    let spans = pairs.map(|Pair(from, to)| match (from.get_ref().0, to.get_ref().0) {
        (start, end) if end > start => Ok((start, end)),
        (start, _) => {
            let later = format!("an end after {}", format_time(start));
            Err(Fault::expected(to.span(), later))
        }
    });
    spans.collect::<Result<_, _>>().map(merged)
}
