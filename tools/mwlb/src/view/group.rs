// SPDX-License-Identifier: GPL-2.0

//! The protection groups' part of the status screen.

use proto::endpoint::config::{Oam, Protocol};
use proto::endpoint::status::{self, Defect};
use proto::time::{Nanos, MICROSECOND, MILLISECOND};
use proto::wire::bfd::Diag;
use text::units::format_time;

use super::history::Series;
use super::options::Options;
use super::page::{Line, Page, Row, Style};
use super::words::{self, age};
use crate::endpoint::{Group, Path};
use crate::status::Status;

pub(super) fn show(page: &mut Page, status: &Status, options: Options) {
    let headings = [
        "GROUP",
        "MODE",
        ">OUT",
        ">IN",
        "",
        "PATH",
        ">FOR",
        "WORKING",
        "PROTECTION",
        "WHY",
    ];
    let rows = status
        .groups
        .iter()
        .map(|group| row(group, status.time_ns, options));
    page.table(0, &headings, rows.collect(), options.rows);
    if options.verbose {
        status
            .groups
            .iter()
            .for_each(|group| particulars(page, group, status.time_ns));
    }
}

fn row(group: &Group, now: Nanos, options: Options) -> Row {
    let is_normal = group.state == status::State::Normal.name();
    let active = group.paths().find(|(name, _)| *name == group.active);
    let (style, why) = match active {
        Some((_, path)) if path.signal_fail && group.paths().all(|(_, one)| one.signal_fail) => {
            (Style::Bad, "no path works".into())
        }
        Some((_, path)) if path.signal_fail => (Style::Bad, words::group_state(group)),
        _ if group.is_in_order() => (Style::Good, words::group_state(group)),
        _ => (Style::Warning, words::group_state(group)),
    };
    let alarm = |why: Line, name: &String| why.plain("; ").add(Style::Bad, words::alarm(name));
    let (sent, received) = (
        Series::Sent(group.name.clone()),
        Series::Received(group.name.clone()),
    );
    let rate = |series| {
        let kbit = options.history.and_then(|history| history.latest(series));
        kbit.map_or(String::new(), |kbit| {
            words::mbit(kbit.try_into().unwrap_or(u32::MAX)) + "M"
        })
    };
    let graph = options
        .history
        .map(|history| history.graph(&received, 0, history.columns.saturating_sub(100).min(30)));
    let has_defect = group.paths().any(|(_, path)| !path.defects.is_empty());
    Row {
        cells: vec![
            Line::of(Style::Strong, &group.name),
            group.mode.as_deref().unwrap_or("-").into(),
            rate(&sent).into(),
            rate(&received).into(),
            graph.unwrap_or_default().into(),
            Line::of(style, &group.active),
            age(group.active_since_ns, now).into(),
            session(group.working.as_ref(), now),
            session(group.protection.as_ref(), now),
            group.alarms.iter().fold(why.into(), alarm),
        ],
        needs_a_look: !is_normal || group.is_frozen() || has_defect || !group.alarms.is_empty(),
    }
}

/// The BFD state, since when, and the defect that says most.
fn session(path: Option<&Path>, now: Nanos) -> Line {
    let Some(path) = path else {
        return "-".into();
    };
    let style = match (path.signal_fail, path.defects.is_empty()) {
        (true, _) => Style::Bad,
        (false, false) => Style::Warning,
        (false, true) => Style::Good,
    };
    let line = Line::of(style, &path.bfd_state).plain(format!(" {}", age(path.bfd_since_ns, now)));
    let telling = [
        (Defect::PortDown, "port down"),
        (Defect::Loopback, "looped back"),
        (Defect::LockedHere, "locked here"),
        (Defect::LockedThere, "locked there"),
        (Defect::Misconnected, "misconnected"),
        (Defect::Mismatch, "mismatch"),
        (Defect::Mismerge, "mismerge"),
        (Defect::ForeignOam, "other OAM"),
        (Defect::UnexpectedLevel, "other level"),
        (Defect::UnexpectedMep, "other MEP"),
        (Defect::Excess, "excess"),
        (Defect::Unknown, "unknown fault"),
        (Defect::LinkDown, "AIS"),
        (Defect::Locked, "locked"),
        (Defect::AdminDown, "by hand"),
        (Defect::LossOfContinuity, "no CC"),
        (Defect::RemoteDown, "far end"),
        (Defect::Ais, "AIS"),
        (Defect::Degraded, "degraded"),
        (Defect::UnexpectedPeriod, "other period"),
    ];
    match telling.iter().find(|(defect, _)| path.has(*defect)) {
        Some((_, text)) => line.plain(format!(" ({text})")),
        None => line,
    }
}

fn particulars(page: &mut Page, group: &Group, now: Nanos) {
    let or_none = |text: &Option<String>| text.clone().unwrap_or("none".into());
    let label = |text: &str| Line::of(Style::Faint, format!("  {text:12}"));
    page.gap();
    page.push(Line::of(Style::Strong, &group.name));
    if group.state.is_empty() {
        return page.push("  not configured");
    }
    let since = age(group.state_since_ns, now);
    let oam = group.oam.as_deref().unwrap_or(Oam::Bfd.name());
    let protocol = group.protocol.as_deref().unwrap_or(Protocol::Psc.name());
    page.push(label("state").plain(format!(
        "{} for {since}, after {}",
        group.state, group.cause
    )));
    page.push(label(&protocol.to_uppercase()).plain(format!(
        "sent {}, received {}, command {}",
        or_none(&group.psc_sent),
        or_none(&group.psc_received),
        or_none(&group.command)
    )));
    if let (Some(path), Some(left)) = (&group.steered, group.lease_left_ms) {
        let left = format_time(Nanos::from(left) * MILLISECOND);
        page.push(label("steered").plain(format!("to {path}, with {left} of the lease left")));
    }
    if let Some(counters) = words::counters(&group.counters) {
        page.push(label("").add(Style::Faint, counters));
    }
    for (name, path) in group.paths() {
        let time = |us: Option<u64>| us.map_or("?".into(), |us| format_time(us * MICROSECOND));
        page.push(label(name).plain(format!(
            "{}, label in {}, out {}, sends every {}, detects in {}",
            path.dev.as_deref().unwrap_or("no port"),
            path.label_in.unwrap_or(0),
            path.label_out.unwrap_or(0),
            time(path.actual_tx_us.map(u64::from)),
            time(path.detection_us.filter(|&us| us != 0)),
        )));
        let side = |state: &str, diag: Option<u32>| match diag.filter(|_| oam == Oam::Bfd.name()) {
            Some(diag) => format!("{state} ({})", Diag(diag as u8).name()),
            None => state.into(),
        };
        page.push(label("").plain(format!(
            "{} {}, far end {}",
            oam.to_uppercase(),
            side(&path.bfd_state, Some(path.bfd_diag)),
            side(&or_none(&path.remote_state), path.remote_diag),
        )));
        if let Some(quality) = quality(path) {
            page.push(label("").plain(quality));
        }
        if !path.defects.is_empty() {
            page.push(label("").add(Style::Bad, path.defects.join(", ")));
        }
        if let Some(counters) = words::counters(&path.counters) {
            page.push(label("").add(Style::Faint, counters));
        }
    }
}

/// How long a path has been of use, and its delay if that has been measured.
fn quality(path: &Path) -> Option<String> {
    let span = |ms: Option<u64>| Some(words::span(ms? * MILLISECOND));
    let delay = (path.delay_ns).map(|ns| format!(", two-way delay {:.3} ms", ns as f64 / 1e6));
    Some(format!(
        "available {}, unavailable {}, {}{}",
        span(path.available_ms)?,
        span(path.unavailable_ms)?,
        words::count(path.short_breaks?, "short break"),
        delay.unwrap_or_default()
    ))
}
