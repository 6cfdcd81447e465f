// SPDX-License-Identifier: GPL-2.0

//! A balancer's part of the status screen.

use proto::balance::uapi::{Measuring, Radio, Source, State};
use proto::time::{Nanos, MILLISECOND};

use super::history::Series;
use super::options::Options;
use super::page::{Line, Page, Row, Style};
use super::sample;
use super::words::{self, age, mbit};
use crate::balancer::{Balancer, Lsp};
use crate::measuring;
use crate::polls::Reading;
use crate::status::{lsp_needs_a_look, needs_tree};

/// How many unmanaged LSPs are listed unless all are asked for.
const SEEN_ROWS: usize = 5;
/// A backlog that fills its graph, and is worth a look.
const LONG_BACKLOG: Nanos = 10 * MILLISECOND;

pub(super) fn show(
    page: &mut Page,
    balancer: &Balancer,
    poll: Option<&Reading>,
    now: Nanos,
    options: Options,
) {
    let mut title = Line::of(Style::Strong, &balancer.dev).plain(format!(
        "  balancer, policy {}, signal {}",
        balancer.policy, balancer.signal
    ));
    for (holds, text) in [
        (balancer.observe_only, "observing only"),
        (balancer.draining, "draining"),
    ] {
        if holds {
            title = title.plain(", ").add(Style::Warning, text);
        }
    }
    if balancer.advised {
        title = title.plain(", following the network's plan");
    }
    page.push(title);

    let nominal = balancer.nominal_kbit.map_or(0, u64::from);
    let dev = || balancer.dev.clone();
    for (label, series, top, line) in [
        (
            "radio",
            Series::Rate(dev()),
            nominal,
            radio(balancer, now, options),
        ),
        ("load", Series::Offered(dev()), nominal, load(balancer)),
        (
            "queue",
            Series::Backlog(dev()),
            LONG_BACKLOG,
            queue(balancer),
        ),
    ] {
        let graph = options.history.map(|history| {
            let width = history.columns.saturating_sub(64).clamp(10, 60);
            history.graph(&series, top, width) + "  "
        });
        let label = Line::of(Style::Faint, format!("  {label:7}"));
        page.push(label.plain(graph.unwrap_or_default()).join(line));
    }
    if let Some(reading) = poll {
        page.push(sample::line(reading, now));
    }
    for line in measurement(balancer) {
        page.push(Line::of(Style::Faint, "  gauge  ").join(line));
    }
    if let Some(counters) = words::counters(&balancer.counters).filter(|_| options.verbose) {
        page.push(Line::of(Style::Faint, "  count  ").plain(counters));
    }

    page.gap();
    let headings = [
        "LSP", "LABELS", ">PRIO", ">Mbit/s", "", "GATE", "PATH", "CHECKS", ">FOR", "WHY",
    ];
    let rows = balancer
        .lsps
        .iter()
        .map(|lsp| row(balancer, lsp, now, options));
    page.table(2, &headings, rows.collect(), options.rows);

    page.gap();
    let headings = [
        "PROTECTS",
        "LABELS",
        ">Mbit/s",
        "GATE",
        "CHECKS",
        "SWITCHING",
    ];
    let rows = balancer.protections.iter().map(protection);
    page.table(2, &headings, rows.collect(), options.rows);

    page.gap();
    let seen = balancer.seen.iter().map(|seen| Row {
        cells: vec![
            words::service(seen.key()).into(),
            words::checks(seen.protocol.as_deref(), seen.detect_us).into(),
            (age(seen.last_ns, now) + " ago").into(),
            words::gateable(&seen.gateable).into(),
        ],
        needs_a_look: false,
    });
    let limit = (!options.verbose)
        .then_some(SEEN_ROWS)
        .into_iter()
        .chain(options.rows)
        .min();
    page.table(
        2,
        &["NOT MANAGED", "CHECKS", ">SEEN", ""],
        seen.collect(),
        limit,
    );
}

fn radio(balancer: &Balancer, now: Nanos, options: Options) -> Line {
    let state = Radio::from_name(&balancer.radio);
    let style = match state {
        Some(Radio::Nominal) => Style::Good,
        Some(Radio::Down | Radio::Silent) => Style::Bad,
        Some(Radio::Unheard | Radio::Degraded) | None => Style::Warning,
    };
    let nominal = balancer.nominal_kbit.map_or("?".into(), mbit);
    let Some(rate) = balancer.rate_kbit.filter(|_| state != Some(Radio::Unheard)) else {
        let state = if state == Some(Radio::Unheard) {
            "no report yet"
        } else {
            &balancer.radio
        };
        return Line::of(style, state).plain(format!(", nominal {nominal} Mbit/s"));
    };
    let line = Line::of(Style::Strong, mbit(rate))
        .plain(format!(" of {nominal} Mbit/s, "))
        .add(style, &balancer.radio)
        .plain(format!(" for {}", age(balancer.since_ns, now)));
    if balancer.source == Source::Manual.name() {
        line.plain(", ").add(Style::Warning, "set by hand")
    } else if balancer.source == Source::Measured.name() {
        line.add(Style::Faint, " (measured)")
    } else if options.history.is_none() && balancer.last_ns.is_some() {
        let last = age(balancer.last_ns, now);
        line.add(
            Style::Faint,
            format!(" (last {} report {last} ago)", balancer.source),
        )
    } else {
        line
    }
}

/// Whether the hop is measured, and the reports that are not followed.
fn measurement(balancer: &Balancer) -> impl Iterator<Item = Line> {
    let works = (measuring::state(balancer) == Measuring::Working).then(|| {
        Line::of(Style::Good, "measuring").plain(format!(" with {}", measuring::peer(balancer)))
    });
    let obstacle = measuring::obstacle(balancer).map(|why| format!("not measuring: {why}"));
    let lines = [
        works,
        obstacle.map(|text| Line::of(Style::Bad, text)),
        measuring::doubt(balancer).map(|text| Line::of(Style::Warning, text)),
        measuring::unread(balancer).map(Line::from),
    ];
    lines.into_iter().flatten()
}

fn load(balancer: &Balancer) -> Line {
    let Some(offered) = balancer.offered_kbit else {
        return "not measured".into();
    };
    let mut line = Line::of(Style::Strong, mbit(offered)).plain(" Mbit/s");
    if let Some(capacity) = balancer
        .capacity_kbit
        .filter(|&capacity| capacity != u32::MAX)
    {
        let style = if offered > capacity {
            Style::Bad
        } else {
            Style::Plain
        };
        line = line
            .plain(", ")
            .add(style, format!("room for {}", mbit(capacity)));
    }
    match balancer.unmanaged_kbit {
        Some(unmanaged @ 1..) => line.plain(format!(", {} not managed", mbit(unmanaged))),
        _ => line,
    }
}

fn queue(balancer: &Balancer) -> Line {
    if needs_tree(balancer) {
        return Line::of(
            Style::Bad,
            format!("not shaping: {}", words::tree(&balancer.tree)),
        );
    }
    let Some(frames) = balancer.backlog_frames else {
        return "not shaping".into();
    };
    let time = balancer.backlog_ns().map_or_else(Line::default, |backlog| {
        let style = if backlog > LONG_BACKLOG {
            Style::Warning
        } else {
            Style::Strong
        };
        Line::of(style, words::milliseconds(backlog)).plain(" ms, ")
    });
    let drops = balancer.queue_drops.unwrap_or(0);
    time.plain(format!(
        "{}, {drops} dropped",
        words::count(frames, "frame")
    ))
}

/// The protocol, its detection time, and the state in the last check.
fn checks(lsp: &Lsp) -> Line {
    let protocol = words::checks(lsp.protocol.as_deref(), lsp.detect_us);
    let (style, state) = match lsp.bfd_state.as_deref() {
        Some("up") => (Style::Good, "up"),
        Some(state) if lsp.gated => (Style::Warning, state),
        Some(state) => (Style::Bad, state),
        None => (Style::Plain, "-"),
    };
    match protocol.is_empty() {
        true => Line::of(style, state),
        false => Line::from(protocol + " ").add(style, state),
    }
}

fn protection(lsp: &Lsp) -> Row {
    let load = lsp.load_kbit.filter(|_| lsp.is_here());
    Row {
        cells: vec![
            Line::of(Style::Strong, &lsp.name),
            words::service(lsp.key()).into(),
            load.map_or("-".into(), mbit).into(),
            match lsp.gated {
                true => Line::of(Style::Warning, "closed"),
                false => Line::of(Style::Good, "open"),
            },
            checks(lsp),
            lsp.switching.clone().unwrap_or_default().into(),
        ],
        needs_a_look: lsp.session_up != Some(true) || load.is_some(),
    }
}

fn row(balancer: &Balancer, lsp: &Lsp, now: Nanos, options: Options) -> Row {
    let load = match lsp.load_kbit {
        Some(load) if lsp.is_here() => mbit(load).into(),
        Some(load) => Line::of(Style::Faint, format!("({})", mbit(load))),
        None => "?".into(),
    };
    let graph = options.history.map(|history| {
        let width = history.columns.saturating_sub(92).min(30);
        history.graph(
            &Series::Lsp(balancer.dev.clone(), lsp.name.clone()),
            0,
            width,
        )
    });
    let gate = match (lsp.gated, balancer.observe_only) {
        (false, _) => Line::of(Style::Good, "open"),
        (true, false) => Line::of(Style::Warning, "closed"),
        (true, true) => Line::of(Style::Warning, "would close"),
    };
    let path = match State::from_name(&lsp.state) {
        _ if lsp.gated && balancer.observe_only => Line::of(Style::Good, "here"),
        Some(State::Carried) => Line::of(Style::Good, "here"),
        Some(State::Shed) => Line::of(Style::Warning, "away"),
        Some(State::Stuck | State::Away) => Line::of(Style::Bad, &lsp.state),
        Some(State::Leaving | State::Returning) | None => Line::of(Style::Warning, &lsp.state),
    };
    let mut why = Line::from(words::lsp_why(lsp));
    if let Some(left) = lsp.until_ns.and_then(|until| until.checked_sub(now)) {
        let what = if lsp.gated { "opens" } else { "retry" };
        why = why.plain(format!("; {what} in {}", words::span(left)));
    }
    let priority = if lsp.pinned {
        "pinned".into()
    } else {
        lsp.priority.to_string()
    };
    Row {
        cells: vec![
            Line::of(Style::Strong, &lsp.name),
            words::service(lsp.key()).into(),
            priority.into(),
            load,
            graph.unwrap_or_default().into(),
            gate,
            path,
            checks(lsp),
            age(lsp.since_ns, now).into(),
            why,
        ],
        needs_a_look: lsp_needs_a_look(lsp),
    }
}
