// SPDX-License-Identifier: GPL-2.0

//! The report page of a storm.

use std::fmt::Display;

use chrono::{Offset, TimeZone};
use proto::time::{Nanos, MILLISECOND, SECOND};
use scenario::report::recording::{Radio, Recording, Service};
use scenario::report::round_times;

pub use scenario::report::recording::{Table, Words};

use crate::storm::{Link, Storm};
use crate::timeline::Coverage;

/// The page, with its axis of time in `zone`.
pub fn html<Z: TimeZone<Offset: Display>>(
    storm: &Storm,
    coverage: Coverage,
    words: &Words,
    zone: &Z,
) -> String {
    let radios = storm
        .links
        .iter()
        .filter_map(|(dev, link)| radio(dev, link));
    let recording = Recording {
        words,
        duration: coverage.span.max(MILLISECOND),
        marks: marks(coverage, zone),
        unrecorded: &storm.unrecorded,
        radios: radios.collect(),
    };
    recording.html()
}

fn radio<'a>(name: &'a str, link: &'a Link) -> Option<Radio<'a>> {
    let managed = link.settings.services.iter().map(|it| Service {
        name: &it.name,
        load: link.load(Some(&it.name)),
        away: link.away.get(&it.name).map_or(&[], |spans| spans),
    });
    let others = Service {
        name: "not managed",
        load: link.load(None),
        away: &[],
    };
    Some(Radio {
        name,
        rates: link.rates()?,
        levels: &link.levels,
        services: managed
            .chain((others.load.peak() > 0).then_some(others))
            .collect(),
    })
}

fn marks<Z: TimeZone<Offset: Display>>(coverage: Coverage, zone: &Z) -> Vec<(Nanos, String)> {
    let clock = |at: Nanos| zone.timestamp_nanos(coverage.from.saturating_add(at) as i64);
    let ahead = i64::from(clock(0).offset().fix().local_minus_utc()) * SECOND as i64;
    let shown = coverage.from.saturating_add_signed(ahead);
    round_times(shown, coverage.span, |at, format| {
        clock(at).format(format).to_string()
    })
}
