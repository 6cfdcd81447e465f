// SPDX-License-Identifier: GPL-2.0

//! Users' text and numbers, as a report writes them.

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
