// SPDX-License-Identifier: GPL-2.0

//! Times on a scenario's clock.

use proto::time::{Nanos, MICROSECOND};

/// From one time until just before another.
pub type Span = (Nanos, Nanos);

/// A time in seconds, to the microsecond.
pub fn seconds(time: Nanos) -> f64 {
    (time / MICROSECOND) as f64 / 1e6
}

/// A time in milliseconds, to the microsecond.
pub fn millis(time: Nanos) -> f64 {
    (time / MICROSECOND) as f64 / 1e3
}

/// A time in minutes, to a ten-thousandth.
pub fn minutes(time: Nanos) -> f64 {
    (seconds(time) / 60.0 * 1e4).round() / 1e4
}

/// The same stretches of time in order, with those that touch joined into one.
pub fn merged(mut spans: Vec<Span>) -> Vec<Span> {
    spans.sort_unstable();
    spans.dedup_by(|next, kept| {
        let touches = next.0 <= kept.1;
        if touches {
            kept.1 = kept.1.max(next.1);
        }
        touches
    });
    spans
}

/// Whether `time` lies in one of `spans`, which are [`merged`].
pub fn is_within(spans: &[Span], time: Nanos) -> bool {
    let begun = &spans[..spans.partition_point(|span| span.0 <= time)];
    begun.last().is_some_and(|span| time < span.1)
}
