// SPDX-License-Identifier: GPL-2.0

//! What a polled radio says.

use poll::{Sample, State};
use proto::time::Nanos;

use super::page::{Line, Page, Row, Style};
use super::words::{age, mbit};
use crate::polls::Reading;

/// The page of `mwlb poll`.
pub fn explain(sample: &Sample) -> Page {
    let mut page = Page::default();
    let kind = sample.radio.as_ref().map(|radio| format!(", for {radio}"));
    for (label, text) in [
        (
            "profile",
            Some(sample.profile.clone() + &kind.unwrap_or_default()),
        ),
        ("rate", Some(format!("{} Mbit/s", mbit(sample.rate_kbit)))),
        ("level", sample.level_dbm.map(|dbm| format!("{dbm} dBm"))),
        ("note", sample.note.clone()),
    ] {
        if let Some(text) = text {
            page.push(Line::of(Style::Faint, format!("{label:9}")).plain(text));
        }
    }
    let rows = sample.carriers.iter().map(|carrier| Row {
        cells: vec![
            (carrier
                .name
                .iter()
                .fold(carrier.index.clone(), |row, name| format!("{row} ({name})")))
            .into(),
            carrier.rate_kbit.map_or("?".into(), mbit).into(),
            carrier.oid.clone().into(),
            (carrier.left_out.as_ref())
                .map_or("yes".into(), |why| format!("no: {why}"))
                .into(),
        ],
        needs_a_look: false,
    });
    page.gap();
    page.table(
        0,
        &["ROW", ">Mbit/s", "OID", "COUNTED"],
        rows.collect(),
        None,
    );
    page
}

/// A balancer's line about polling, on the status screen.
pub(super) fn line(reading: &Reading, now: Nanos) -> Line {
    let style = match reading.state {
        State::Ok => Style::Good,
        State::Rebooted => Style::Warning,
        _ => Style::Bad,
    };
    let parts = [
        reading
            .rate_kbit
            .map(|kbit| format!(", {} Mbit/s", mbit(kbit))),
        reading.level_dbm.map(|dbm| format!(", {dbm} dBm")),
        reading.profile.as_ref().map(|name| format!(", {name}")),
        (!reading.detail.is_empty()).then(|| format!(": {}", reading.detail)),
    ];
    Line::of(Style::Faint, "  poll   ")
        .add(style, reading.state.name())
        .plain(format!(" for {}", age(Some(reading.since_ns), now)))
        .plain(String::from_iter(parts.into_iter().flatten()))
}
