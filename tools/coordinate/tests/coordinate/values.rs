// SPDX-License-Identifier: GPL-2.0

//! Reports as they travel between agents, also of other releases.

use std::collections::BTreeMap;

use coordinate::interlock::Question;
use coordinate::{from_values, to_values, End, Report};

use crate::rig::*;

/// Version 1. These must be read the same by every later release.
const TOLD: [(&str, &str); 5] = [
    (
        "1/answers/0000",
        r#"[{"question":{"service":"b","number":7},"port":"w"}]"#,
    ),
    (
        "1/ends/0000",
        r#"[{"id":"a:pw1","service":"b","free":true}]"#,
    ),
    (
        "1/paths/000/0000",
        r#"[{"name":"a","direction":"forward","traffic":"settled","load_kbit":50000,"session_up":true,"gateable":true,"recall":true},{"name":"b","side":"protection","direction":"forward","session_up":true,"switched":true,"recall":true,"recall_after":["w"]}]"#,
    ),
    (
        "1/port/000",
        r#"{"id":"w","rate_kbit":70000,"limit_kbit":70000,"capacity_kbit":70000,"comfort_kbit":68600,"degraded":true,"sheds":true}"#,
    ),
    ("1/questions/0000", r#"[{"service":"b","number":7}]"#),
];

fn report() -> Report {
    let (service, number) = ("b".into(), 7);
    let question = Question { service, number };
    Report {
        ports: vec![port("w", 70, [here("a", 50), spare("b")])],
        ends: vec![End {
            id: "a:pw1".into(),
            service: "b".into(),
            free: true,
            ..End::default()
        }],
        answers: question.answer("w", || true).into_iter().collect(),
        questions: vec![question],
    }
}

fn told() -> BTreeMap<String, String> {
    TOLD.map(|(name, value)| (name.into(), value.into())).into()
}

#[test]
fn version_1_is_written_and_read_as_it_always_was() {
    assert_eq!(to_values(&report()), told());
    assert_eq!(from_values(&told()).unwrap(), report());
}

#[test]
fn what_a_later_release_adds_is_passed_over() {
    let mut values = told();
    for value in values.values_mut() {
        *value = value.replace('{', r#"{"later":[1,{}],"#);
    }
    values.insert("1/later/0000".into(), "anything".into());
    values.insert("2/port/000".into(), "anything".into());
    assert_eq!(from_values(&values).unwrap(), report());
}

#[test]
fn a_value_that_cannot_be_read_spoils_the_whole_report() {
    for (name, _) in TOLD {
        let mut values = told();
        values.get_mut(name).unwrap().pop();
        assert!(from_values(&values).is_err(), "{name}");
    }
}

#[test]
fn full_tables_keep_their_order() {
    let paths = || (0..1024).map(|number| here(&format!("s{number}"), number));
    let report = Report {
        ports: (0..11)
            .map(|at| port(&format!("w{at}"), 70, paths()))
            .collect(),
        ..Report::default()
    };
    assert_eq!(from_values(&to_values(&report)).unwrap(), report);
}
