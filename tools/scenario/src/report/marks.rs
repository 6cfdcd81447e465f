// SPDX-License-Identifier: GPL-2.0

//! Where to mark an axis with the time of day.

use proto::time::{Nanos, SECOND};
use text::units::{DAY, HOUR, MINUTE};

use crate::clock::seconds;
use crate::spec::Scenario;

/// More marks than these would not fit along an axis.
const MOST_MARKS: Nanos = 10;
/// The round times that an axis may be marked at, each with the format of its marks.
const MARKS: [(&[Nanos], &str); 4] = [
    (
        &[SECOND, 2 * SECOND, 5 * SECOND, 15 * SECOND, 30 * SECOND],
        "%H:%M:%S",
    ),
    (
        &[
            MINUTE,
            2 * MINUTE,
            5 * MINUTE,
            15 * MINUTE,
            30 * MINUTE,
            HOUR,
            3 * HOUR,
        ],
        "%H:%M",
    ),
    (&[6 * HOUR, 12 * HOUR], "%a %H:%M"),
    (&[DAY, 2 * DAY, 7 * DAY, 30 * DAY, 365 * DAY], "%d %b"),
];

/// The round times in a `span` that begins when the clock shows `start`, each as `show` writes it
/// in a format of `strftime`. A span of years has none.
pub fn round_times(
    start: Nanos,
    span: Nanos,
    show: impl Fn(Nanos, &str) -> String,
) -> Vec<(Nanos, String)> {
    let mut choices = MARKS
        .iter()
        .flat_map(|&(steps, format)| steps.iter().map(move |&step| (step, format)));
    let Some((step, format)) = choices.find(|choice| span / choice.0 < MOST_MARKS) else {
        return Vec::new();
    };
    let times = ((step - start % step) % step..=span).step_by(step as usize);
    times.map(|at| (at, show(at, format))).collect()
}

/// The marks of a run. It has none without a clock, or if it needs dates that are not known.
pub fn of(scenario: &Scenario) -> Vec<(Nanos, String)> {
    let clock = (scenario.clock).filter(|clock| clock.is_dated || scenario.duration <= DAY);
    clock.map_or(Vec::new(), |clock| {
        let show = |at, format: &str| clock.format(seconds(at), format);
        round_times(
            clock.shown_origin().max(0) as Nanos,
            scenario.duration,
            show,
        )
    })
}
