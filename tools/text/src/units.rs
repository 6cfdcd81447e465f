// SPDX-License-Identifier: GPL-2.0

//! Rates in bits a second, and times in nanoseconds, to and from text.

use crate::error::quoted;

/// One kbit/s.
pub const KBIT: u64 = 1_000;
/// One Mbit/s.
pub const MBIT: u64 = 1_000_000;
/// One Gbit/s.
pub const GBIT: u64 = 1_000_000_000;
/// One microsecond.
pub const MICROSECOND: u64 = 1_000;
/// One millisecond.
pub const MILLISECOND: u64 = 1_000_000;
/// One second.
pub const SECOND: u64 = 1_000_000_000;
/// One minute.
pub const MINUTE: u64 = 60 * SECOND;
/// One hour.
pub const HOUR: u64 = 60 * MINUTE;
/// One day.
pub const DAY: u64 = 24 * HOUR;

const A_RATE: &str = "a rate such as \"140Mbit\" or \"1.5 Gbit/s\"";
const A_SIZE: &str = "a size such as \"256MiB\" or \"1.5 GB\"";
const A_TIME: &str = "a time such as \"3.33ms\", \"10s\" or \"5min\"";

/// Reads `140Mbit`, `1.5 Gbit/s`, `64kbps` and the like. A number alone counts in `bare`; where
/// that is `None`, only 0 may go without a unit. Bytes a second are refused.
pub fn parse_rate(text: &str, bare: Option<u64>) -> Result<u64, String> {
    let fail = |why: &str| format!("expected {A_RATE}, found {}{why}", quoted(text));
    let (number, unit) = split_number(text.trim());
    let unit: String = unit.split_whitespace().collect();
    let lower = unit.to_lowercase();
    if lower.contains("byte") || ["B", "B/s", "Bps"].iter().any(|end| unit.ends_with(end)) {
        return Err(fail(": rates are in bits, and \"B\" means bytes"));
    }
    let stem = ["/sec", "/s", "ps"]
        .iter()
        .find_map(|end| lower.strip_suffix(end))
        .unwrap_or(&lower);
    let prefix = ["bits", "bit", "b"]
        .iter()
        .find_map(|end| stem.strip_suffix(end));
    let scale = match prefix.unwrap_or(stem) {
        "" if unit.is_empty() => bare,
        "" if prefix.is_some() => Some(1),
        "k" | "kilo" => Some(KBIT),
        "m" | "mega" => Some(MBIT),
        "g" | "giga" => Some(GBIT),
        "t" | "tera" => Some(1000 * GBIT),
        _ => return Err(fail("")),
    };
    scaled(number, scale).map_err(|why| fail(&why))
}

/// Reads `3.33ms`, `5min`, `1h 30min` and the like. A number alone counts in `bare`; where that
/// is `None`, only 0 may go without a unit.
pub fn parse_time(text: &str, bare: Option<u64>) -> Result<u64, String> {
    let fail = |why: &str| format!("expected {A_TIME}, found {}{why}", quoted(text));
    let mut rest = text.trim();
    let mut total: u64 = 0;
    let mut previous = None;
    loop {
        let (number, tail) = split_number(rest);
        let unit_end = tail.find(|c: char| !c.is_alphabetic());
        let (unit, tail) = tail.split_at(unit_end.unwrap_or(tail.len()));
        let scale = match unit {
            "" if previous.is_none() && tail.is_empty() => bare,
            _ => Some(time_unit(unit).ok_or_else(|| fail(""))?),
        };
        if previous.is_some() && scale >= previous {
            return Err(fail(""));
        }
        let part = scaled(number, scale).map_err(|why| fail(&why))?;
        total = total.checked_add(part).ok_or_else(|| fail(TOO_LARGE))?;
        (previous, rest) = (scale, tail.trim_start());
        if rest.is_empty() {
            return Ok(total);
        }
    }
}

/// The nanoseconds in one `unit`, which may be in any letter case.
///
/// `humantime` knows the units. It is not given the number, because it refuses a decimal comma
/// and any fraction that it would have to round, such as that of `0.3333h`.
pub fn time_unit(unit: &str) -> Option<u64> {
    let unit = unit.to_lowercase();
    let unit = match unit.as_str() {
        "μs" | "microsecond" | "microseconds" => "us",
        "millisecond" | "milliseconds" => "ms",
        other => other,
    };
    let one = humantime::parse_duration(&format!("1{unit}")).ok()?;
    one.as_nanos().try_into().ok()
}

const TOO_LARGE: &str = ", which is too large";

fn split_number(text: &str) -> (&str, &str) {
    let end = text.find(|c: char| !c.is_ascii_digit() && !matches!(c, '.' | ',' | '_'));
    let (number, rest) = text.split_at(end.unwrap_or(text.len()));
    (number, rest.trim_start())
}

/// `number` times `scale`, to the nearest whole. An error is the end of a sentence.
fn scaled(number: &str, scale: Option<u64>) -> Result<u64, String> {
    let number = number.replace('_', "");
    let (whole, fraction) = number.split_once(['.', ',']).unwrap_or((&number, ""));
    let digits = format!("{whole}{fraction}");
    if digits.is_empty() || digits.contains(['.', ',']) {
        return Err(String::new());
    }
    if number.contains(',') && fraction.len() == 3 && !matches!(whole, "" | "0") {
        return Err(format!(
            ": the comma is ambiguous; write {digits} or {whole}.{fraction}"
        ));
    }
    let fraction = &fraction[..fraction.len().min(18)];
    let value: u128 = format!("{whole}{fraction}")
        .parse()
        .map_err(|_| TOO_LARGE)?;
    if value == 0 {
        return Ok(0);
    }
    let scale = scale.ok_or(", which has no unit")?;
    let divisor = 10u128.pow(fraction.len() as u32);
    value
        .checked_mul(scale.into())
        .and_then(|product| u64::try_from(product.checked_add(divisor / 2)? / divisor).ok())
        .ok_or_else(|| TOO_LARGE.into())
}

/// `value` in the largest of `units` (powers of ten) that it reaches, with every decimal.
fn exact(value: u64, units: [(u64, &str); 4]) -> String {
    let reached = units.into_iter().find(|&(scale, _)| value >= scale);
    let (scale, name) = reached.unwrap_or(units[0]);
    let places = scale.ilog10() as usize;
    let number = format!("{}.{:0places$}", value / scale, value % scale);
    let number = number.trim_end_matches('0').trim_end_matches('.');
    format!("{number}{name}")
}

/// The text that [`parse_rate`] reads back as exactly `rate`, such as `139.3Mbit`.
pub fn format_rate(rate: u64) -> String {
    match rate {
        0 => "0Mbit".into(),
        _ => exact(
            rate,
            [(GBIT, "Gbit"), (MBIT, "Mbit"), (KBIT, "kbit"), (1, "bit")],
        ),
    }
}

/// The text that [`parse_time`] reads back as exactly `time`, such as `3.333ms` or `5min`.
pub fn format_time(time: u64) -> String {
    let units = [
        (SECOND, "s"),
        (MILLISECOND, "ms"),
        (MICROSECOND, "us"),
        (1, "ns"),
    ];
    match (time, time % HOUR, time % MINUTE) {
        (1.., 0, _) => format!("{}h", time / HOUR),
        (1.., _, 0) => format!("{}min", time / MINUTE),
        _ => exact(time, units),
    }
}

/// Reads a number of bytes, such as `256MiB` or `1.5 GB`. A letter alone counts as `du` does, in
/// powers of 1024.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let fail = |why: &str| format!("expected {A_SIZE}, found {}{why}", quoted(text));
    let (number, unit) = split_number(text.trim());
    let unit = unit.to_lowercase();
    let power = ["k", "m", "g", "t"]
        .iter()
        .zip(1..)
        .find_map(|(prefix, power)| Some((unit.strip_prefix(prefix)?, power)));
    let scale = match power.unwrap_or((&unit, 0)) {
        ("", 0) => None,
        ("b" | "byte" | "bytes", power) => Some(1000u64.pow(power)),
        ("" | "i" | "ib", power @ 1..) => Some(1024u64.pow(power)),
        _ => return Err(fail("")),
    };
    scaled(number, scale).map_err(|why| fail(&why))
}

/// A number of bytes, in MiB or KiB where that is exact.
pub fn format_size(bytes: u64) -> String {
    match bytes.trailing_zeros() {
        20..64 => format!("{} MiB", bytes >> 20),
        10..20 => format!("{} KiB", bytes >> 10),
        _ => format!("{bytes} bytes"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rates_as_people_write_them() {
        for text in [
            "140Mbit",
            "140 Mbit/s",
            "140mbit",
            "140 Mbps",
            "140 Mb/s",
            "140M",
            "0.14 Gbit/s",
            "0,14G",
            "140_000 kbit",
            " 140000000 bit/s ",
        ] {
            assert_eq!(parse_rate(text, None), Ok(140 * MBIT), "{text}");
        }
        assert_eq!(parse_rate("1.5", Some(MBIT)), Ok(1500 * KBIT));
        assert_eq!(parse_rate("0", None), Ok(0));
    }

    #[test]
    fn times_as_people_write_them() {
        for (text, time) in [
            ("3.33ms", 3330 * MICROSECOND),
            ("3,33 ms", 3330 * MICROSECOND),
            ("250µs", 250 * MICROSECOND),
            ("5min", 300 * SECOND),
            ("1h 30min", 90 * MINUTE),
            ("1m30s", 90 * SECOND),
            (".5 Seconds", 500 * MILLISECOND),
            ("0.0001h", 360 * MILLISECOND),
            ("2 Milliseconds", 2 * MILLISECOND),
            ("1 week", 7 * DAY),
            ("0", 0),
        ] {
            assert_eq!(parse_time(text, None), Ok(time), "{text}");
        }
    }

    #[test]
    fn sizes_as_people_write_them() {
        for text in [
            "2MiB",
            "2 mib",
            "2M",
            "2048k",
            "2097152 bytes",
            "2.097152 MB",
        ] {
            assert_eq!(parse_size(text), Ok(2 << 20), "{text}");
        }
        for text in ["2", "2 Mbit", "MiB", "-2M", ""] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn doubtful_values_are_refused_with_the_reason() {
        for (text, why) in [
            ("140", "no unit"),
            ("140 MB/s", "bytes"),
            ("1,500 Mbit", "write 1500 or 1.500"),
            ("99999999999 Tbit", "too large"),
            ("-5Mbit", "expected a rate"),
            ("1.2.3Mbit", "expected a rate"),
            ("5ms", "expected a rate"),
            ("Mbit", "expected a rate"),
            ("", "expected a rate"),
        ] {
            let error = parse_rate(text, None).unwrap_err();
            assert!(error.contains(why), "{text}: {error}");
        }
        for text in ["5", "1min 30", "1s 1min", "1s1s", "-1s", "s", "", "1:30"] {
            assert!(parse_time(text, None).is_err(), "{text}");
        }
    }

    #[test]
    fn what_is_written_reads_back() {
        assert_eq!(format_rate(139_300_000), "139.3Mbit");
        assert_eq!(format_time(3_333_000), "3.333ms");
        assert_eq!(format_time(300 * SECOND), "5min");
        for value in [0, 1, 10, 999, 1000, 100_100, MINUTE, HOUR + 1, u64::MAX] {
            assert_eq!(parse_rate(&format_rate(value), None), Ok(value));
            assert_eq!(parse_time(&format_time(value), None), Ok(value));
        }
    }
}
