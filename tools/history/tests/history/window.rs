// SPDX-License-Identifier: GPL-2.0

//! `--since` and `--until`, as people type them.

use chrono::DateTime;
use history::Window;

/// The window at half past eight on 13 June, two hours east of UTC, in that zone's time.
fn read(since: Option<&str>, until: Option<&str>) -> Result<[String; 2], String> {
    let now = DateTime::parse_from_rfc3339("2025-06-13T08:30:00+02:00").unwrap();
    let window = Window::parse(since, until, &now)?;
    Ok(
        [window.since, window.until].map(|time| match time.try_into() {
            Ok(time) => DateTime::from_timestamp_nanos(time)
                .with_timezone(now.offset())
                .format("%d %T")
                .to_string(),
            Err(_) => "open".into(),
        }),
    )
}

#[test]
fn each_spelling_of_a_moment_is_read() {
    for text in [
        "03:00",
        "3:00",
        " 03:00:00 ",
        "03:00:00.000",
        "3.00",
        "3am",
        "3 AM",
        "3:00 a.m.",
        "today 03:00",
        "Today at 3am",
        "2025-06-13 03:00",
        "2025-06-13T03:00",
        "2025/6/13 3:00",
        "2025-06-13T01:00:00Z",
        "2025-06-13 01:00 UTC",
        "2025-06-12T20:00:00.000000-05:00",
        "2025-06-13 03:00:00 +0200",
        "13.06.2025 03:00",
        "13.6.25 3:00",
        "13/06/2025 03:00",
        "6/13/2025 3:00 AM",
        "13 June 2025 03:00",
        "13-Jun-2025 03:00",
        "June 13, 2025, 3am",
        "13.06.2025\u{a0}03:00",
        "5h30min",
        "5.5 hours ago",
        "-330min",
        "5,5h",
        "@1749776400",
    ] {
        assert_eq!(
            read(Some(text), None),
            Ok(["13 03:00:00".into(), "open".into()]),
            "{text}"
        );
    }
}

#[test]
fn a_time_of_day_falls_on_the_day_that_makes_sense() {
    for (since, until, expected) in [
        (None, None, ["12 08:30:00", "open"]),
        (Some("22:00"), None, ["12 22:00:00", "open"]),
        (
            Some("yesterday"),
            Some("today"),
            ["12 00:00:00", "13 00:00:00"],
        ),
        (Some("10pm"), Some("2am"), ["12 22:00:00", "13 02:00:00"]),
        (Some("08:00"), Some("09:00"), ["13 08:00:00", "13 09:00:00"]),
        (
            Some("2025-06-03 23:00"),
            Some("01:00"),
            ["03 23:00:00", "04 01:00:00"],
        ),
        (
            Some("23:00"),
            Some("2025-06-04 01:00"),
            ["03 23:00:00", "04 01:00:00"],
        ),
        (None, Some("noon"), ["11 12:00:00", "12 12:00:00"]),
        (Some("2 days"), Some("now"), ["11 08:30:00", "13 08:30:00"]),
    ] {
        assert_eq!(read(since, until).unwrap(), expected, "{since:?} {until:?}");
    }
}

#[test]
fn a_doubtful_moment_is_refused_with_the_cause() {
    let long = "1 ".repeat(100_000);
    for (since, until, cause) in [
        ("03/06/2025", None, "either the day or the month"),
        ("3", None, "--since \"3\": expected a time such as"),
        ("25:00", None, "expected a time such as"),
        ("2025-02-30", None, "expected a time such as"),
        ("", None, "expected a time such as"),
        (&long, None, "expected a time such as"),
        ("2h", Some("été"), "--until \"été\""),
        ("9999-01-01", None, "in the future"),
        ("9999-01-01", Some("03:00"), "later than --since"),
        ("1h", Some("2h"), "later than --since"),
    ] {
        let error = read(Some(since), until).unwrap_err();
        assert!(error.contains(cause), "{since}: {error}");
    }
}
