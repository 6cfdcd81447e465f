// SPDX-License-Identifier: GPL-2.0

//! An event as one line.

use proto::balance::uapi::{EventKind, Radio, Reason, State};
use proto::endpoint::status;

use super::page::{Line, Style};
use super::words::{self, mbit};
use crate::events::Event;
use crate::{balancer, endpoint};

/// What happened, to what and why; without the time.
pub fn line(event: &Event) -> Line {
    let about = |name: &str| Line::of(Style::Strong, name).plain(": ");
    match event {
        Event::Balancer(event) if event.observed => {
            (about(&event.dev).join(of_balancer(event))).add(Style::Faint, " (observed only)")
        }
        Event::Balancer(event) => about(&event.dev).join(of_balancer(event)),
        Event::Group(event) => about(&event.group.name).join(of_group(event)),
        Event::Repair(event) => about(event.subject()).join(super::repair::event(event)),
        Event::Missed { module, count, .. } => {
            let count = count.map_or("some events".into(), |count| words::count(count, "event"));
            Line::of(Style::Bad, format!("missed {count} of {module}"))
                .plain("; \"mwlb status\" shows how things stand")
        }
    }
}

fn of_balancer(event: &balancer::Event) -> Line {
    let number = |kbit: Option<u32>| kbit.map_or("?".into(), mbit);
    let word = |word: &Option<String>| word.clone().unwrap_or_default();
    let why = words::reason(event.reason.as_deref().unwrap_or("")).to_owned();
    let room = format!(
        "{} offered, room for {}",
        number(event.offered_kbit),
        number(event.capacity_kbit)
    );
    let decision = |style, verb: &str| {
        let chosen = words::count(event.chosen.unwrap_or(0), "LSP");
        let (load, rate) = (number(event.load_kbit), number(event.rate_kbit));
        Line::of(style, format!("{verb} {chosen}"))
            .plain(format!(" of {load} Mbit/s: {why} (radio {rate}, {room})"))
    };
    match EventKind::from_name(&event.kind) {
        Some(EventKind::Attached) => "balancer started".into(),
        Some(EventKind::Detached) => "balancer stopped; every gate is open".into(),
        Some(EventKind::Rate) => {
            let radio = word(&event.radio);
            let style = if radio == Radio::Nominal.name() {
                Style::Good
            } else {
                Style::Warning
            };
            Line::of(style, format!("radio {radio}")).plain(format!(
                ", {} of {} Mbit/s ({})",
                number(event.rate_kbit),
                number(event.nominal_kbit),
                word(&event.source)
            ))
        }
        Some(EventKind::Shed) => decision(Style::Warning, "shed"),
        Some(EventKind::Restore) => decision(Style::Good, "restore"),
        Some(EventKind::Lsp) => {
            let state = word(&event.state);
            let style = match State::from_name(&state) {
                Some(State::Carried | State::Returning) => Style::Good,
                Some(State::Stuck | State::Away) => Style::Bad,
                Some(State::Leaving | State::Shed) | None => Style::Warning,
            };
            let gate = if event.gated == Some(true) {
                "closed"
            } else {
                "open"
            };
            (Line::from(word(&event.lsp) + " ").add(style, state)).plain(format!(
                ", gate {gate}: {why} ({} Mbit/s)",
                number(event.load_kbit)
            ))
        }
        Some(EventKind::Protection) => of_protection(event),
        Some(EventKind::Plan) if event.reason.as_deref() == Some(Reason::Planned.name()) => {
            Line::of(Style::Good, "follows the network's plan")
        }
        Some(EventKind::Plan) => {
            Line::of(Style::Warning, "decides alone").plain(format!(": {why}"))
        }
        Some(EventKind::Tree) => words::tree(&word(&event.tree)).into(),
        Some(EventKind::Measure) => Line::from("measurement: ").plain(why),
        Some(EventKind::Overload) => Line::of(Style::Bad, "overload")
            .plain(format!(": nothing more can be shed ({room} Mbit/s)")),
        None => event.kind.as_str().into(),
    }
}

fn of_protection(event: &balancer::Event) -> Line {
    let reason = event.reason.as_deref().unwrap_or("");
    let what = match (Reason::from_name(reason), event.gated) {
        (Some(Reason::Recall), Some(true)) => "its gate is closed, to call it back",
        (Some(Reason::Recall), _) => "its gate is open again",
        _ => words::reason(reason),
    };
    format!(
        "protection path of {}: {what}",
        event.lsp.as_deref().unwrap_or("")
    )
    .into()
}

fn of_group(event: &endpoint::Event) -> Line {
    let group = &event.group;
    let why = format!("{} ({})", words::group_state(group), group.cause);
    let path = group
        .paths()
        .find(|(name, _)| Some(*name) == event.path.as_deref());
    match (status::Event::from_name(&event.kind), path) {
        (Some(status::Event::Path), Some((name, path))) => {
            let (style, verdict) = match path.signal_fail {
                true => (Style::Bad, "failed"),
                false => (Style::Good, "sound"),
            };
            let checks = path.discriminator.map_or("checks", |_| "BFD");
            let defects = path.defects.iter().map(|defect| format!(", {defect}"));
            Line::of(style, format!("{name} path {verdict}"))
                .plain(format!(": {checks} {}", path.bfd_state))
                .plain(defects.collect::<Vec<_>>().concat())
        }
        (Some(status::Event::Switch), _) => {
            let is_home = group.active == status::Path::Working.name();
            let style = if is_home { Style::Good } else { Style::Warning };
            Line::of(style, format!("switched to {}", group.active)).plain(format!(": {why}"))
        }
        (Some(status::Event::Alarm), _) if group.alarms.is_empty() => {
            Line::of(Style::Good, "no more alarms")
        }
        (Some(status::Event::Alarm), _) => {
            let alarms: Vec<_> = group.alarms.iter().map(|name| words::alarm(name)).collect();
            Line::of(Style::Bad, "alarm").plain(format!(": {}", alarms.join("; ")))
        }
        (Some(status::Event::State | status::Event::Path) | None, _) => {
            format!("stays on {}: {why}", group.active).into()
        }
    }
}
