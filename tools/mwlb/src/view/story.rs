// SPDX-License-Identifier: GPL-2.0

//! The history in words: a line for each thing that happened, and tables of the totals.

use chrono::{DateTime, Local, SecondsFormat};
use history::report::Table;
use history::{Break, Fact, Poll, Record, State, Step, Sums};
use proto::balance::uapi::Radio;
use proto::time::{Nanos, SECOND};

use super::page::{Line, Page, Row, Style};
use super::words::{self, mbit};
use crate::events::Event;

/// A polled rate gets a line when it has changed by more than one part in this many. Some radios
/// give a slightly different figure each time.
const WOBBLE_PARTS: u32 = 50;

/// A time since 1970 in UTC, as `mwlb events` writes it.
pub fn utc(time: Nanos) -> String {
    DateTime::from_timestamp_nanos(time as i64).to_rfc3339_opts(SecondsFormat::Micros, true)
}

/// A time since 1970 by the local clock.
pub fn local(time: Nanos) -> DateTime<Local> {
    DateTime::from_timestamp_nanos(time as i64).into()
}

/// The same in words, to the second.
pub fn moment(time: Nanos) -> String {
    local(time).format("%F %T %:z").to_string()
}

/// Whether something with these names is what the reader asked for. What has no name is.
pub fn is_wanted((dev, name): (Option<&str>, Option<&str>), wanted: Option<&str>) -> bool {
    wanted.is_none() || dev.or(name).is_none() || [dev, name].contains(&wanted)
}

/// The lines that tell of a step, each without its time. `wanted` names all that they may be about.
pub fn lines(step: Step, wanted: Option<&str>) -> Vec<Line> {
    let (entry, before) = match step {
        Step::Entry(entry, before) => (entry, before),
        Step::Change(_) => return Vec::new(),
        Step::Unrecorded { span, why, .. } => {
            let line = Line::of(
                Style::Bad,
                format!("nothing recorded for {}", words::span(span)),
            );
            return vec![line.plain(": ").plain(cause(why))];
        }
    };
    let found = |facts: &[Fact]| {
        let facts = facts.iter().filter(|fact| is_wanted(fact.names(), wanted));
        facts.filter_map(|fact| of_fact(fact, before)).collect()
    };
    let aside = |text: &str| vec![Line::of(Style::Faint, text)];
    match &entry.record {
        Record::Start { .. } => aside("the agent started"),
        Record::Stop => aside("the agent stopped"),
        Record::ClockStep { by_ns } => {
            let way = if *by_ns < 0 { "back" } else { "forward" };
            let span = words::span(by_ns.unsigned_abs());
            vec![Line::of(
                Style::Warning,
                format!("the clock was set {way} by {span}"),
            )]
        }
        Record::Lost { count } => vec![Line::of(
            Style::Bad,
            words::count(*count, "record") + " lost",
        )],
        Record::Found { facts, .. } | Record::Checkpoint { facts, .. } => found(facts),
        Record::Poll(poll) => found(&[Fact::Poll(poll.clone())]),
        Record::Balancer(_) | Record::Group(_) | Record::Missed(_) => {
            let event =
                serde_json::to_value(&entry.record).and_then(serde_json::from_value::<Event>);
            match event {
                Ok(event) if wanted.is_some_and(|name| !event.concerns(name)) => Vec::new(),
                Ok(event) => vec![super::event::line(&event)],
                Err(why) => aside(&format!("an event that cannot be read: {why}")),
            }
        }
        Record::Alive | Record::Loads { .. } | Record::Unknown => Vec::new(),
    }
}

fn cause(why: Break) -> &'static str {
    match why {
        Break::Restart => "the agent was stopped",
        Break::Crash => "the agent was killed, or failed",
        Break::Reboot => "the node was restarted",
        Break::PowerCut => "the node lost its power, or crashed",
        Break::WriteFailure => "the history could not be written",
    }
}

/// A fact that no event told, if it is news and worth a line.
fn of_fact(fact: &Fact, before: &State) -> Option<Line> {
    let old = before.known(fact);
    let place = |name: &str, away: &str| {
        let (style, place) = if fact.is_away() {
            (Style::Warning, away)
        } else {
            (Style::Good, "back")
        };
        (fact.is_away() != old.is_some_and(Fact::is_away))
            .then(|| Line::from(name).add(style, format!("is {place}")))
    };
    let line = match fact {
        _ if old == Some(fact) => return None,
        Fact::Radio(radio) => {
            let style = if radio.is(Radio::Nominal) {
                Style::Good
            } else {
                Style::Warning
            };
            let [rate, nominal] =
                [radio.rate_kbit, radio.nominal_kbit].map(|kbit| kbit.map_or("?".into(), mbit));
            Line::of(style, format!("the radio is {}", radio.state))
                .plain(format!(", {rate} of {nominal} Mbit/s"))
        }
        Fact::Service(it) => place(&format!("{} ", it.name), &it.state)?
            .plain(format!(": {}", words::reason(&it.reason))),
        Fact::Group { .. } => place("it ", "on its protection path")?,
        Fact::Poll(poll) if matches!(old, Some(Fact::Poll(it)) if is_alike(it, poll)) => {
            return None
        }
        Fact::Poll(poll) => of_poll(poll),
        Fact::Settings(new) if matches!(old, Some(Fact::Settings(it)) if it.knobs != new.knobs) => {
            "its knobs were changed".into()
        }
        Fact::Settings(_) | Fact::Load { .. } | Fact::Unknown => return None,
    };
    let (dev, name) = fact.names();
    Some(
        Line::of(Style::Strong, dev.or(name)?)
            .plain(": ")
            .join(line),
    )
}

fn is_alike(old: &Poll, new: &Poll) -> bool {
    let [before, now] = [old, new].map(|poll| poll.rate_kbit.unwrap_or(0));
    old.state == new.state && before.abs_diff(now) <= before / WOBBLE_PARTS
}

fn of_poll(poll: &Poll) -> Line {
    let style = if poll.rate_kbit.is_some() {
        Style::Good
    } else {
        Style::Bad
    };
    let parts = [
        poll.rate_kbit
            .map(|kbit| format!(", {} Mbit/s", mbit(kbit))),
        poll.level_dbm.map(|dbm| format!(" at {dbm:.1} dBm")),
        (!poll.detail.is_empty()).then(|| format!(": {}", poll.detail)),
    ];
    Line::from("poll ")
        .add(style, &poll.state)
        .plain(String::from_iter(parts.into_iter().flatten()))
}

/// A total, to a tenth of a second while it is short.
pub fn length(seconds: f64) -> String {
    match seconds {
        0.0 => "-".into(),
        1.0..59.95 => format!("{seconds:.1}s"),
        _ => words::span((seconds * SECOND as f64) as Nanos),
    }
}

/// The totals, of which a table without rows is to be left out.
pub fn tables(sums: &Sums) -> Vec<Table> {
    let rate = |kbit: Option<u32>| kbit.map_or("?".into(), mbit);
    let radios = sums.radios.iter().map(|it| {
        vec![
            it.dev.clone(),
            length(it.degraded_s),
            it.fades.to_string(),
            length(it.down_s),
            length(it.silent_s),
            format!("{} of {}", rate(it.lowest_kbit), rate(it.nominal_kbit)),
            it.lowest_level_dbm
                .map_or("-".into(), |dbm| format!("{dbm:.1}")),
        ]
    });
    let services = sums.services.iter().map(|it| {
        let dev = it.dev.clone() + if it.observed { " (observed only)" } else { "" };
        vec![
            it.name.clone(),
            dev,
            length(it.away_s),
            it.moves.to_string(),
        ]
    });
    let groups = sums
        .groups
        .iter()
        .map(|it| vec![it.name.clone(), length(it.away_s), it.moves.to_string()]);
    let table = |title, heads, words, rows| Table {
        title,
        heads,
        words,
        rows,
    };
    vec![
        table(
            "Radios",
            &[
                "Radio",
                "Degraded",
                "Fades",
                "Down",
                "Silent",
                "Lowest Mbit/s",
                "Lowest dBm",
            ][..],
            1,
            radios.collect(),
        ),
        table(
            "Services",
            &["Service", "Radio", "Away", "Moves"],
            2,
            services.collect(),
        ),
        table(
            "Protection groups",
            &["Group", "On protection", "Moves"],
            1,
            groups.collect(),
        ),
    ]
}

/// Appends tables to a page for the terminal.
pub fn append(page: &mut Page, tables: &[Table]) {
    for table in tables {
        let head = |(at, head): (usize, &&str)| {
            // A unit keeps its case.
            let (word, rest) = head.split_at(
                head.find(" Mbit")
                    .or(head.find(" dBm"))
                    .unwrap_or(head.len()),
            );
            format!(
                "{}{}{rest}",
                if at < table.words { "" } else { ">" },
                word.to_uppercase()
            )
        };
        let heads: Vec<_> = table.heads.iter().enumerate().map(head).collect();
        let row = |cells: &Vec<String>| Row {
            cells: cells.iter().map(Line::from).collect(),
            needs_a_look: false,
        };
        page.gap();
        page.table(
            0,
            &Vec::from_iter(heads.iter().map(String::as_str)),
            table.rows.iter().map(row).collect(),
            None,
        );
    }
}
