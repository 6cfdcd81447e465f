// SPDX-License-Identifier: GPL-2.0

//! The stretch of time that is asked about, from the words that people type.

use chrono::format::{parse, Parsed, StrftimeItems};
use chrono::{DateTime, Days, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, TimeZone};
use proto::time::{Nanos, SECOND};
use scenario::trace::DATES;
use text::quoted;
use text::units::{parse_time, DAY};

/// Ways to write a time of day, once its spaces are gone and it has its minutes.
const CLOCKS: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S%.f%p", "%I:%M%p"];
/// No way of writing a moment is longer, and trying each cut of a longer text would be slow.
const MOST_BYTES: usize = 64;

/// A stretch of time, in nanoseconds since 1970. Both ends belong to it.
#[allow(missing_docs)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    pub since: Nanos,
    pub until: Nanos,
}

/// A moment, as far as its words settle it.
#[derive(Clone, Copy, PartialEq)]
enum Moment {
    Exact(Nanos),
    Local(NaiveDateTime),
    /// A time of day, on whichever day suits.
    Clock(NaiveTime),
}

impl Window {
    /// Reads `--since` and `--until` as they are meant at the moment `now`, in its time zone.
    ///
    /// Without `until` the window has no end, and without `since` it lasts a day.
    pub fn parse<Z: TimeZone>(
        since: Option<&str>,
        until: Option<&str>,
        now: &DateTime<Z>,
    ) -> Result<Self, String> {
        let read = |flag, text: Option<&str>| {
            let read =
                |text| moment(text, now).map_err(|why| format!("--{flag} {}: {why}", quoted(text)));
            text.map(read).transpose()
        };
        let (since, until) = (read("since", since)?, read("until", until)?);
        let (zone, present) = (now.timezone(), nanos(now));
        let (since, until) = match (since, until) {
            (None, None) => (present.saturating_sub(DAY), Nanos::MAX),
            (None, Some(until)) => {
                let until = until.readings(&zone, present)?[1];
                (until.saturating_sub(DAY), until)
            }
            (Some(since), None) => match since.readings(&zone, present)?[0] {
                since if since > present => return Err("--since lies in the future".into()),
                since => (since, Nanos::MAX),
            },
            (Some(since), Some(Moment::Clock(until))) => {
                let since = since.readings(&zone, present)?[0];
                let until = around(until, &zone, since).find(|&time| time > since);
                (since, until.unwrap_or(since))
            }
            (Some(since), Some(until)) => {
                let until = until.readings(&zone, present)?[1];
                (since.readings(&zone, until)?[0], until)
            }
        };
        match since < until {
            true => Ok(Self { since, until }),
            false => Err("--until must be later than --since".into()),
        }
    }
}

impl Moment {
    /// The earliest and the latest that it can mean. A time of day is the last one until `limit`.
    fn readings(self, zone: &impl TimeZone, limit: Nanos) -> Result<[Nanos; 2], String> {
        match self {
            Self::Exact(time) => Ok([time; 2]),
            Self::Local(local) => readings(local, zone),
            Self::Clock(clock) => {
                let past = around(clock, zone, limit).take_while(|&time| time <= limit);
                Ok([past.last().unwrap_or(0); 2])
            }
        }
    }
}

fn nanos(time: &DateTime<impl TimeZone>) -> Nanos {
    match time.timestamp_nanos_opt() {
        Some(nanos) => nanos.max(0) as Nanos,
        None if time.timestamp() < 0 => 0,
        None => i64::MAX as Nanos,
    }
}

/// The earlier and the later moment at which clocks show `local`. They differ when clocks go back.
fn readings(local: NaiveDateTime, zone: &impl TimeZone) -> Result<[Nanos; 2], String> {
    let found = zone.from_local_datetime(&local);
    let both = found.clone().earliest().zip(found.latest());
    let (one, other) = both.ok_or(format!(
        "there was no {local}, since the clocks went forward"
    ))?;
    let (one, other) = (nanos(&one), nanos(&other));
    Ok([one.min(other), one.max(other)])
}

/// The moments at which clocks show `clock` on the days around `time`, in order.
fn around<Z: TimeZone>(
    clock: NaiveTime,
    zone: &Z,
    time: Nanos,
) -> impl Iterator<Item = Nanos> + '_ {
    // A time that the clocks skipped on one day is found on the next.
    const REACH: u8 = 2;
    let first = zone.timestamp_nanos(time as i64).date_naive() - Days::new(REACH.into());
    let days = first.iter_days().take(usize::from(2 * REACH + 1));
    days.filter_map(move |day| Some(readings(day.and_time(clock), zone).ok()?[0]))
}

fn moment<Z: TimeZone>(text: &str, now: &DateTime<Z>) -> Result<Moment, String> {
    let refusal =
        "expected a time such as 03:00, \"yesterday 22:00\", \"2025-06-03 14:00\" or \"2h ago\"";
    let text = Vec::from_iter(text.split_whitespace())
        .join(" ")
        .to_lowercase();
    if text.is_empty() || text.len() > MOST_BYTES {
        return Err(refusal.into());
    }
    let span = text
        .strip_suffix(" ago")
        .unwrap_or(&text)
        .trim_start_matches('-');
    if let Ok(span) = parse_time(if text == "now" { "0" } else { span }, None) {
        return Ok(Moment::Exact(nanos(now).saturating_sub(span)));
    }
    if let Some(Ok(seconds)) = text
        .strip_prefix('@')
        .map(|text| parse_time(text, Some(SECOND)))
    {
        return Ok(Moment::Exact(seconds.min(i64::MAX as Nanos)));
    }
    if let Some(clock) = clock(&text) {
        return Ok(Moment::Clock(clock));
    }
    // The date ends at a space or at ISO 8601's "T", or it is all that there is.
    let cuts = text
        .match_indices([' ', 't'])
        .map(|(at, _)| (&text[..at], &text[at + 1..]));
    for (day, time) in cuts.chain([(&*text, "0:00")]) {
        let Some((clock, offset)) = zoned(time.trim_start_matches("at ")) else {
            continue;
        };
        let local = match dates(day.trim_end_matches(','), now.date_naive())[..] {
            [] => continue,
            [day] => day.and_time(clock),
            _ => {
                return Err(
                    "either the day or the month may come first; write the date as 2025-06-03"
                        .into(),
                )
            }
        };
        return Ok(match offset {
            Some(offset) => Moment::Exact(nanos(&(local - offset).and_utc())),
            None => Moment::Local(local),
        });
    }
    Err(refusal.into())
}

fn parsed(text: &str, format: &str) -> Option<Parsed> {
    let mut parsed = Parsed::new();
    parse(&mut parsed, text, StrftimeItems::new(format)).ok()?;
    Some(parsed)
}

/// Each day that `text` can mean.
fn dates(text: &str, today: NaiveDate) -> Vec<NaiveDate> {
    let read = |format: &&str| {
        // %Y would take a year of two digits as it stands.
        let parsed = parsed(text, format).filter(|it| it.year().is_none_or(|year| year >= 1000));
        parsed?.to_naive_date().ok()
    };
    let mut dates: Vec<_> = match text {
        "today" => vec![today],
        "yesterday" => today.pred_opt().into_iter().collect(),
        _ => DATES.iter().filter_map(read).collect(),
    };
    dates.dedup();
    dates
}

fn clock(text: &str) -> Option<NaiveTime> {
    let text = match text.replace(' ', "").replace(".m.", "m") {
        text if text == "midnight" => "0:00".into(),
        text if text == "noon" => "12:00".into(),
        text if text.contains(':') => text,
        text if text.contains('.') => text.replace('.', ":"),
        text => text.replace("am", ":00am").replace("pm", ":00pm"),
    };
    CLOCKS
        .iter()
        .find_map(|format| parsed(&text, format)?.to_naive_time().ok())
}

/// A time of day, and its zone if it names one.
fn zoned(text: &str) -> Option<(NaiveTime, Option<FixedOffset>)> {
    let text = text.replace("utc", "z");
    match text.find(['+', '-', 'z']) {
        Some(at) => {
            let offset = parsed(&text[at..], "%#z")?.to_fixed_offset().ok()?;
            Some((clock(&text[..at])?, Some(offset)))
        }
        None => Some((clock(&text)?, None)),
    }
}
