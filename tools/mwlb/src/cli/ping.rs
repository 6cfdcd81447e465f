// SPDX-License-Identifier: GPL-2.0

//! `ping`.

use std::collections::BTreeMap;
use std::os::fd::AsFd;

use nix::sys::signal::Signal;
use proto::endpoint::ping::LOOPED;
use proto::endpoint::status::Path;
use proto::time::NEVER;
use proto::wire::echo::code;
use serde::Serialize;

use super::output::Output;
use super::signals::catch;
use super::{args, control};
use crate::endpoint::{ping_handle, Client, PingReply};
use crate::error::Context;
use crate::view::page::{Line, Style};
use crate::{clock, Exit, Result};

/// What `--json` prints at the end.
#[derive(Serialize)]
struct Summary<'a> {
    group: &'a str,
    path: &'static str,
    sent: u32,
    /// The replies that came from the LSP's far end, and the pings that a loopback returned.
    received: u32,
    replies: Vec<Reply>,
}

#[derive(Serialize)]
struct Reply {
    sequence: u32,
    code: u8,
    subcode: u8,
    rtt_ns: u64,
}

fn is_success(code: u8) -> bool {
    matches!(code, code::EGRESS | LOOPED)
}

pub(super) fn milliseconds(nanos: u64) -> String {
    format!("{:.3}", nanos as f64 / 1e6)
}

pub(super) fn run(args: &args::Ping, out: Output) -> Result<Exit> {
    let mut client = Client::open()?;
    let group = control::find_group(&client.list()?, &args.group)?.clone();
    let selected = Path::from_name(&group.active).unwrap_or(Path::Working);
    let path = args.path.map_or(selected, Path::from);
    let mut replies = client.subscribe()?;
    let interrupt = catch(&[Signal::SIGINT, Signal::SIGTERM])?;
    let tell = |line: Line| if out.json { Ok(()) } else { out.line(line) };
    let from = format!("{} {path}", group.name);

    let handle = ping_handle();
    let mut summary = Summary {
        group: &group.name,
        path: path.name(),
        sent: 0,
        received: 0,
        replies: Vec::new(),
    };
    let (mut due, mut deadlines) = (clock::now(), BTreeMap::new());
    while (due != NEVER || !deadlines.is_empty()) && interrupt.read_signal()?.is_none() {
        if clock::now() >= due {
            summary.sent += 1;
            client
                .ping(group.ifindex, path, handle, summary.sent)
                .context(&from)?;
            deadlines.insert(summary.sent, clock::now().saturating_add(args.timeout));
            due = if summary.sent < args.count {
                due.saturating_add(args.interval)
            } else {
                NEVER
            };
        }
        let next = deadlines
            .values()
            .next()
            .map_or(due, |&deadline| due.min(deadline));
        clock::wait(&[replies.as_fd(), interrupt.as_fd()], next)?;

        for reply in replies.waiting()?.iter().filter_map(PingReply::parse) {
            let PingReply {
                sequence,
                code,
                subcode,
                rtt_ns,
                ..
            } = reply;
            let is_ours = (reply.ifindex, reply.handle) == (group.ifindex, handle);
            if !is_ours || deadlines.remove(&sequence).is_none() {
                continue;
            }
            let line = Line::from(format!(
                "{from}: seq={sequence} time={} ms",
                milliseconds(rtt_ns)
            ));
            tell(match code {
                code::EGRESS => line,
                LOOPED => line.plain(" looped back"),
                _ => line.add(Style::Bad, format!(" {} (code {code})", code::name(code))),
            })?;
            summary.received += u32::from(is_success(code));
            summary.replies.push(Reply {
                sequence,
                code,
                subcode,
                rtt_ns,
            });
        }
        while let Some(late) = deadlines
            .first_entry()
            .filter(|one| *one.get() <= clock::now())
        {
            let line = Line::from(format!("{from}: seq={} ", late.remove_entry().0));
            tell(line.add(Style::Bad, "no reply"))?;
        }
    }

    match out.json {
        true => out.value(&summary)?,
        false => out.line(totals(&summary))?,
    }
    Ok(match summary.received {
        0 => Exit::Failure,
        received if received < summary.sent => Exit::Attention,
        _ => Exit::Success,
    })
}

fn totals(summary: &Summary) -> String {
    let counts = format!("{} sent, {} answered", summary.sent, summary.received);
    let good = summary
        .replies
        .iter()
        .filter(|reply| is_success(reply.code));
    let times = good.map(|reply| reply.rtt_ns);
    let Some((least, most)) = times.clone().min().zip(times.clone().max()) else {
        return counts;
    };
    let mean = times.sum::<u64>() / u64::from(summary.received);
    let times = [least, mean, most].map(milliseconds).join("/");
    format!("{counts}, round trip min/avg/max {times} ms")
}
