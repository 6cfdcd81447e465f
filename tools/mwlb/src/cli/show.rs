// SPDX-License-Identifier: GPL-2.0

//! `status`, `events` and `metrics`.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use proto::time::NEVER;
use serde::Serialize;

use super::args;
use super::output::{say, Output};
use crate::bulletin::Bulletin;
use crate::error::Context;
use crate::events::{Event, Stream};
use crate::status::Status;
use crate::view::page::{Line, Style};
use crate::view::{self, words};
use crate::{clock, Exit, Result};

pub(super) const UNCONFIGURED: &str =
    "no balancer, protection group or EPI device is set up here; \"mwlb apply FILE\" does that";

/// The node, or the part of it called `name`.
pub(super) fn read(name: Option<&str>) -> Result<Status> {
    match (Status::read()?, name) {
        (status, Some(name)) if !status.is_empty() => status.narrow(name),
        (status, _) => Ok(status),
    }
}

pub(super) fn status(args: &args::Status, out: Output) -> Result<Exit> {
    let status = read(args.name.as_deref())?;
    if out.json {
        out.value(&status)?;
    } else if args.check {
        status
            .problems
            .iter()
            .try_for_each(|problem| out.line(problem))?;
    } else {
        let verbose = args.verbose || args.name.is_some();
        out.page(&view::status(
            &status,
            view::Options {
                verbose,
                ..Default::default()
            },
        ))?;
    }
    Ok(if status.is_empty() {
        say(UNCONFIGURED);
        Exit::Unconfigured
    } else if args.check && !status.problems.is_empty() {
        Exit::Attention
    } else {
        Exit::Success
    })
}

#[derive(Serialize)]
struct Timed<'a> {
    time: String,
    #[serde(flatten)]
    event: &'a Event,
}

pub(super) fn events(args: &args::Events, out: Output) -> Result<Exit> {
    let mut stream = Stream::open()?;
    if !stream.has_source() {
        say("neither lb_monitor nor mpls_tp is loaded; waiting for them");
    } else if let Err(error) = read(args.name.as_deref()) {
        say(format!("{error} (listening all the same)"));
    }
    let deadline = args
        .duration
        .map_or(NEVER, |span| clock::now().saturating_add(span));
    let (mut left, mut exit) = (args.count.unwrap_or(u64::MAX), Exit::Success);
    loop {
        let is_last = clock::now() >= deadline;
        let events = stream.until(deadline)?;
        for event in events
            .iter()
            .filter(|one| args.name.as_ref().is_none_or(|name| one.concerns(name)))
        {
            let time = words::timestamp(event.time_ns());
            match out.json {
                true => out.value(&Timed { time, event })?,
                false => out.line(
                    Line::of(Style::Faint, time)
                        .plain(" ")
                        .join(view::event::line(event)),
                )?,
            }
            match event {
                Event::Missed { .. } => exit = Exit::Attention,
                _ if left == 1 => return Ok(exit),
                _ => left -= 1,
            }
        }
        if is_last {
            return Ok(exit);
        }
    }
}

pub(super) fn metrics(output: Option<&Path>, out: Output) -> Result<Exit> {
    out.refuse_json("mwlb status --json")?;
    let text = view::metrics::render(&Status::read()?, Bulletin::read().as_ref())?;
    match output {
        None => out.text(&text)?,
        Some(path) => replace(path, &text).context(path.display())?,
    }
    Ok(Exit::Success)
}

/// Writes a file that everyone can read, so that no reader ever sees a part of it.
fn replace(path: &Path, text: &str) -> std::io::Result<()> {
    use std::io::Write;
    if path.metadata().is_ok_and(|old| !old.is_file()) {
        return fs::write(path, text);
    }
    let mut draft = path.as_os_str().to_owned();
    draft.push(format!(".{}", std::process::id()));
    let mut file = fs::File::create_new(&draft)?;
    let written = (file.write_all(text.as_bytes()))
        .and_then(|()| file.set_permissions(fs::Permissions::from_mode(0o644)))
        .and_then(|()| fs::rename(&draft, path));
    written.inspect_err(|_| drop(fs::remove_file(&draft)))
}
