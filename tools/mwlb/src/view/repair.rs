// SPDX-License-Identifier: GPL-2.0

//! Local repair, on the status screen and in events.

use proto::repair::uapi::{Cause, Health, State};
use proto::time::MILLISECOND;

use super::options::Options;
use super::page::{Line, Page, Row, Style};
use super::words;
use crate::repair::{Event, Lsp, Port, Repair};

pub(super) fn show(page: &mut Page, repair: &Repair, now: u64, options: Options) {
    let (held, room) = (repair.held_frames, repair.buffer_frames);
    page.push(
        Line::of(Style::Strong, "local repair").plain(format!("  holds {held} of {room} frames")),
    );
    page.gap();
    let ports = repair.ports.iter().map(|it| port(it, now)).collect();
    page.table(
        2,
        &["PORT", "LINK", ">FOR", "WATCHED BY", "NOTE"],
        ports,
        options.rows,
    );
    page.gap();
    let lsps = repair.lsps.iter().map(|it| lsp(it, now)).collect();
    let headings = [
        "LSP", ">LABEL", "TO", "METHOD", "STATE", ">FOR", ">HELD", "WHY",
    ];
    page.table(2, &headings, lsps, options.rows);
}

fn health(port: &Port) -> Line {
    let style = match Health::from_name(&port.health) {
        Some(Health::Sound) => Style::Good,
        Some(Health::Mending) => Style::Warning,
        Some(Health::Failed) | None => Style::Bad,
    };
    Line::of(style, &port.health)
}

fn watched_by(port: &Port) -> String {
    match (&port.bfd_state, port.detection_us) {
        (_, Some(us)) => format!(
            "BFD, {}",
            words::detection(us.try_into().unwrap_or(u32::MAX))
        ),
        (Some(state), None) => format!("BFD {state}"),
        (None, None) => "carrier".into(),
    }
}

fn port(port: &Port, now: u64) -> Row {
    let is_unwatched = port.health == Health::Sound.name() && port.problem().is_some();
    let note = match port.edge {
        Some(true) => Some("an edge"),
        _ => port.problem().filter(|_| is_unwatched),
    };
    let notes = note
        .map(String::from)
        .into_iter()
        .chain(words::counters(&port.counters));
    Row {
        cells: vec![
            Line::of(Style::Strong, &port.dev),
            health(port),
            words::age(port.since_ns, now).into(),
            watched_by(port).into(),
            Vec::from_iter(notes).join("; ").into(),
        ],
        needs_a_look: port.problem().is_some(),
    }
}

fn state(lsp: &Lsp) -> Line {
    let style = match State::from_name(&lsp.state) {
        Some(State::Normal) => Style::Good,
        Some(State::Bypassed | State::Reversed | State::Notifying) => Style::Warning,
        Some(State::Broken | State::Looped | State::Blocked) | None => Style::Bad,
    };
    Line::of(style, &lsp.state)
}

fn why(lsp: &Lsp) -> String {
    let cause = lsp.cause.as_deref().unwrap_or("");
    let why = match Cause::from_name(cause) {
        Some(Cause::Failure) => "its link has failed",
        Some(Cause::Mending) => "its link waits to restore",
        Some(Cause::Fade) => "its link has faded",
        Some(Cause::Downstream) => "a fault downstream",
        Some(Cause::Loopback) => "an operator's loopback",
        None => cause,
    };
    match lsp.loopback_left_ms.map(u64::from) {
        Some(ms) => format!("{why}, for {} more", words::span(ms * MILLISECOND)),
        None => why.into(),
    }
}

fn lsp(lsp: &Lsp, now: u64) -> Row {
    Row {
        cells: vec![
            Line::of(Style::Strong, &lsp.name),
            lsp.label.to_string().into(),
            lsp.dev.as_deref().unwrap_or("gone").into(),
            lsp.method.as_deref().unwrap_or("").into(),
            state(lsp),
            words::age(lsp.since_ns, now).into(),
            lsp.held_frames.to_string().into(),
            why(lsp).into(),
        ],
        needs_a_look: !lsp.is_normal(),
    }
}

/// What has happened, without its subject.
pub(super) fn event(event: &Event) -> Line {
    match (&event.port, &event.lsp) {
        (Some(port), _) => {
            (Line::from("link ").join(health(port))).plain(format!(" ({})", watched_by(port)))
        }
        (_, Some(lsp)) => {
            let line = Line::from(format!("label {} ", lsp.label)).join(state(lsp));
            match &*why(lsp) {
                "" => line,
                why => line.plain(format!(": {why}")),
            }
        }
        (None, None) => event.kind.as_str().into(),
    }
}
