// SPDX-License-Identifier: GPL-2.0

//! Users' text and numbers, as a report writes them.

use crate::results::Gain;
use crate::spec::Scenario;

/// `text` as it must be written to stay text in HTML and SVG, also within an attribute.
pub fn escape(text: &str) -> String {
    let entities = [
        ('&', "&amp;"),
        ('<', "&lt;"),
        ('>', "&gt;"),
        ('"', "&quot;"),
        ('\'', "&#39;"),
        // XML has no way to write these two.
        ('\u{fffe}', "\u{fffd}"),
        ('\u{ffff}', "\u{fffd}"),
    ];
    let replace = |text: String, (c, entity): &(char, &str)| text.replace(*c, entity);
    entities.iter().fold(text::printable(text), replace)
}

/// A count with its thousands set apart.
pub fn grouped(count: u64) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

/// A percentage to two places, rounded down so that 100 means all.
pub fn share(percent: f64) -> String {
    format!("{:.2}%", (percent * 100.0 + 1e-6).floor() / 100.0)
}

/// A span in the unit that suits it.
pub fn took(ms: f64) -> String {
    match ms {
        ..1000.0 => format!("{ms:.1} ms"),
        1000.0..600_000.0 => format!("{:.2} s", ms / 1e3),
        _ => format!("{:.1} min", ms / 60e3),
    }
}

/// A rate in Mbit/s.
pub fn mbit(rate: u64) -> f64 {
    rate as f64 / text::units::MBIT as f64
}

/// An availability to three places, for its nines. It is rounded down so that 100 means all.
pub fn nines(percent: f64) -> String {
    format!("{:.3}%", (percent * 1e3 + 1e-6).floor() / 1e3)
}

/// Minutes, in which a single second still shows.
pub fn minutes(minutes: f64) -> String {
    match minutes {
        0.0 => "0".into(),
        ..1.0 => format!("{minutes:.2}"),
        _ => format!("{minutes:.1}"),
    }
}

/// The points that an upgrade gains, after `~` if they are an estimate.
pub fn gain(gain: &Gain) -> String {
    let about = if gain.estimated { "~" } else { "" };
    format!("{about}{:+.2}", (gain.points * 100.0).round() / 100.0 + 0.0)
}

/// A time of a run: by the clock if it has one, or else in seconds.
pub fn moment(scenario: &Scenario, at_s: f64) -> String {
    let by_clock = scenario
        .clock
        .map(|clock| clock.brief(at_s, scenario.duration));
    by_clock.unwrap_or_else(|| format!("{at_s:.4} s"))
}
