// SPDX-License-Identifier: GPL-2.0

//! A report as named values of JSON. Each is small, and only those that change are sent again.
//!
//! | Name | Value |
//! |---|---|
//! | `1/port/N` | The Nth port, without its paths |
//! | `1/paths/N/K` | A list of some of that port's paths |
//! | `1/ends/K`, `1/questions/K`, `1/answers/K` | Likewise |
//!
//! The 1 is the version. A reader passes over names and fields that it does not know, so a release
//! that must change a meaning can tell both versions side by side.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde::Serialize;

use crate::report::{Port, Report};

/// So many records fit in one small datagram.
const IN_A_VALUE: usize = 4;
const PORT: &str = "1/port/";

type Values = BTreeMap<String, String>;

fn json(value: &(impl Serialize + ?Sized)) -> String {
    serde_json::to_string(value).expect("records hold only numbers, words and lists")
}

fn put<T: Serialize>(values: &mut Values, list: &str, records: &[T]) {
    let chunks = records.chunks(IN_A_VALUE).enumerate();
    values.extend(chunks.map(|(place, chunk)| (format!("1/{list}/{place:04}"), json(chunk))));
}

fn under<'a>(values: &'a Values, start: &'a str) -> impl Iterator<Item = (&'a str, &'a str)> {
    let rest = values.range(start.to_owned()..);
    rest.map_while(move |(name, value)| Some((name.strip_prefix(start)?, &**value)))
}

fn get<T: DeserializeOwned>(values: &Values, list: &str) -> serde_json::Result<Vec<T>> {
    let mut records = Vec::new();
    for (_, chunk) in under(values, &format!("1/{list}/")) {
        records.extend(serde_json::from_str::<Vec<T>>(chunk)?);
    }
    Ok(records)
}

/// The values that tell a report.
pub fn to_values(report: &Report) -> Values {
    let mut values = Values::new();
    for (place, port) in report.ports.iter().enumerate() {
        let bare = Port {
            paths: Vec::new(),
            ..port.clone()
        };
        values.insert(format!("{PORT}{place:03}"), json(&bare));
        put(&mut values, &format!("paths/{place:03}"), &port.paths);
    }
    put(&mut values, "ends", &report.ends);
    put(&mut values, "questions", &report.questions);
    put(&mut values, "answers", &report.answers);
    values
}

/// The inverse of [`to_values`].
pub fn from_values(values: &Values) -> serde_json::Result<Report> {
    let port = |(place, value): (&str, &str)| {
        Ok(Port {
            paths: get(values, &format!("paths/{place}"))?,
            ..serde_json::from_str(value)?
        })
    };
    Ok(Report {
        ports: under(values, PORT)
            .map(port)
            .collect::<serde_json::Result<_>>()?,
        ends: get(values, "ends")?,
        questions: get(values, "questions")?,
        answers: get(values, "answers")?,
    })
}
