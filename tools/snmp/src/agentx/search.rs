// SPDX-License-Identifier: GPL-2.0

//! The answer to a query (RFC 2741 section 7.2.3).

use super::read::{Query, Range};
use crate::value::{Binding, Value};
use crate::view::View;

/// A bulk answer ends with the round that reaches this. No SNMP message has room for many more.
const ENOUGH_BINDINGS: usize = 2048;

pub(super) fn answer(query: Query, view: &View) -> Vec<Binding> {
    match query {
        Query::Get(ranges) => {
            let get = |Range { start, .. }| {
                let value = view.get(&start);
                (start, value)
            };
            ranges.into_iter().map(get).collect()
        }
        Query::Next {
            mut ranges,
            singles,
            rounds,
        } => {
            let step = |range: &mut Range| advance(range, view);
            let (once, repeated) = ranges.split_at_mut(singles);
            let mut found = Vec::from_iter(once.iter_mut().map(step));
            for _ in 0..rounds {
                let before = found.len();
                found.extend(repeated.iter_mut().map(step));
                let has_ended = found[before..].iter().all(|it| it.1 == Value::EndOfView);
                if has_ended || found.len() >= ENOUGH_BINDINGS {
                    break;
                }
            }
            found
        }
    }
}

/// The first instance in a range, which then starts after it.
fn advance(range: &mut Range, view: &View) -> Binding {
    let next = view.next(&range.start, range.may_match);
    match next.filter(|(name, _)| range.end.is_empty() || *name < range.end) {
        Some(found) => {
            (range.start, range.may_match) = (found.0.clone(), false);
            found
        }
        None => (range.start.clone(), Value::EndOfView),
    }
}
