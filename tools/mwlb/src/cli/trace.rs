// SPDX-License-Identifier: GPL-2.0

//! `trace`.

use proto::endpoint::status::Path;
use proto::repair::uapi::State;
use proto::wire::echo::code;
use serde::Serialize;

use super::output::Output;
use super::{args, control};
use crate::endpoint::Client;
use crate::error::Context;
use crate::repair::trace::{Finding, Hop, Limits, Outcome, Prober, Walk};
use crate::view::page::{Line, Style};
use crate::view::words;
use crate::{Exit, Result};

/// What `--json` prints at the end.
#[derive(Serialize)]
struct Summary<'a> {
    group: &'a str,
    path: &'static str,
    outcome: Outcome,
    /// The outcome in words.
    message: &'a str,
    hops: &'a [Hop],
}

pub(super) fn run(args: &args::Trace, out: Output) -> Result<Exit> {
    let mut client = Client::open()?;
    let group = control::find_group(&client.list()?, &args.group)?.clone();
    let selected = Path::from_name(&group.active).unwrap_or(Path::Working);
    let path = args.path.map_or(selected, Path::from);
    let own = group.path(path).cloned().unwrap_or_default();
    let from = format!("{} {path}", group.name);
    let mut prober = Prober::new(client, group.ifindex, path, args.timeout)?;
    let ask = |ttl, tlvs: &[u8]| prober.ask(ttl, tlvs).context(&from);
    let limits = Limits {
        hops: args.max_hops,
        silent: args.max_silent,
        tries: args.tries,
    };
    let tell = |line: Line| if out.json { Ok(()) } else { out.line(line) };
    let start = Hop {
        port_out: own.dev,
        labels_out: Vec::from_iter(own.label_out),
        ..Hop::default()
    };
    tell(Line::of(Style::Strong, &from).plain(format!(" leaves {}", leaving(&start))))?;
    let mut hops = Vec::new();
    let outcome = Walk::new(ask, limits, own.label_out, own.label_in).run(|hop| {
        tell(row(&hop))?;
        hops.push(hop);
        Ok(())
    })?;

    let message = conclusion(outcome, &start, &hops);
    let (style, exit) = match outcome {
        Outcome::Reached => (Style::Good, Exit::Success),
        Outcome::Unanswered => (Style::Bad, Exit::Failure),
        _ => (Style::Bad, Exit::Attention),
    };
    match out.json {
        true => out.value(&Summary {
            group: &group.name,
            path: path.name(),
            outcome,
            message: &message,
            hops: &hops,
        })?,
        false => out.line(Line::of(style, message))?,
    }
    Ok(exit)
}

/// Labels and their port, as `1001 on eth0`, as far as they are known.
fn place(labels: &[u32], port: &Option<String>) -> String {
    let labels = (!labels.is_empty()).then(|| words::key(&[], labels));
    Vec::from_iter(labels.into_iter().chain(port.clone())).join(" on ")
}

fn leaving(hop: &Hop) -> String {
    format!("as {}", place(&hop.labels_out, &hop.port_out))
}

fn row(hop: &Hop) -> Line {
    let line = Line::from(format!("{:>3}  ", hop.hop));
    let Some(rtt) = hop.rtt_ns else {
        return line.add(Style::Faint, "no reply");
    };
    let way = [
        place(hop.label_in.as_slice(), &hop.port_in),
        place(&hop.labels_out, &hop.port_out),
    ];
    let way = Vec::from_iter(way.into_iter().filter(|it| !it.is_empty())).join(" -> ");
    let node = hop.node.as_deref().unwrap_or("-");
    let line = line.plain(format!("{node:<17} {:>8.3} ms  {way}", rtt as f64 / 1e6));
    let state = hop.state.as_deref().unwrap_or(State::Normal.name());
    let (style, note) = match hop.finding {
        Finding::Switched if state == State::Normal.name() => return line,
        Finding::Switched | Finding::Silent => (Style::Warning, state),
        Finding::Reached => (Style::Good, "the far end"),
        Finding::WrongLabel => (Style::Bad, "wrong label"),
        Finding::NoRoute => (Style::Bad, "no route"),
        Finding::LinkDown => (Style::Bad, "link down"),
        Finding::Looped => (Style::Bad, state),
        Finding::WrongEnd | Finding::Refused => (Style::Bad, code::name(hop.code.unwrap_or(0))),
    };
    line.plain(if way.is_empty() { "" } else { "  " })
        .add(style, note)
}

fn name(hop: &Hop) -> String {
    match (hop.hop, &hop.node) {
        (0, _) => "this end point".into(),
        (number, Some(node)) => format!("hop {number} ({node})"),
        (number, None) => format!("hop {number}"),
    }
}

fn conclusion(outcome: Outcome, start: &Hop, hops: &[Hop]) -> String {
    let heard = hops.iter().rfind(|hop| hop.finding != Finding::Silent);
    let last = heard.unwrap_or(start);
    let before = hops.iter().find(|hop| hop.hop == last.hop.wrapping_sub(1));
    let (at, before) = (name(last), name(before.unwrap_or(start)));
    let arrival = place(last.label_in.as_slice(), &last.port_in);
    match (outcome, last.finding) {
        (Outcome::Reached, _) => format!(
            "the LSP reaches its far end in {}",
            words::count(last.hop, "hop")
        ),
        (Outcome::TooLong, _) => format!(
            "the LSP does not end within {}",
            words::count(hops.len() as u64, "hop")
        ),
        (Outcome::Broken | Outcome::Unanswered, _) => {
            format!(
                "nothing answers beyond {at}, which sends the LSP {}",
                leaving(last)
            )
        }
        (_, Finding::WrongLabel) => format!(
            "the label from {before} to {at} is wrong: {arrival} arrives in place of {}",
            last.label_expected.unwrap_or(0)
        ),
        (_, Finding::NoRoute) => format!("{at} has no route for the label {arrival}"),
        (_, Finding::LinkDown) => {
            format!(
                "the link is down after {at}, which sends the LSP {}",
                leaving(last)
            )
        }
        (_, Finding::Looped) => {
            format!("a loopback stops the LSP at {at}")
        }
        (_, Finding::WrongEnd) => format!("{at} is the end of another LSP"),
        _ => {
            let code = last.code.unwrap_or(0);
            format!("{at} answers \"{}\" (code {code})", code::name(code))
        }
    }
}
