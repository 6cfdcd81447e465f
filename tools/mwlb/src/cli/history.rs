// SPDX-License-Identifier: GPL-2.0

//! `mwlb history`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use chrono::Local;
use history::{Coverage, Fact, Reader, Record, Step, Storm, Totals, Window};
use proto::time::Nanos;
use scenario::seconds;
use serde_json::{json, Value};

use super::storm_files::{self, Digest};
use super::{args, say, Output};
use crate::bulletin::{self, Bulletin};
use crate::config::{File, DEFAULT_PATH};
use crate::error::{suggestion, Context};
use crate::view::page::{Line, Page, Style};
use crate::view::{story, words};
use crate::{clock, Error, Exit, Result};

impl From<history::Error> for Error {
    fn from(error: history::Error) -> Self {
        Self::new(error)
    }
}

/// The folder of the last agent that ran here, or else that of the node's file.
fn folder() -> Result<PathBuf> {
    if let Some(folder) = Bulletin::read().and_then(|it| it.history_dir) {
        return Ok(folder);
    }
    let file = File::read(Path::new(DEFAULT_PATH)).unwrap_or_default();
    bulletin::history_dir(&file.node.agent)
}

pub(super) fn run(args: &args::History, out: Output) -> Result<Exit> {
    if args.trace {
        out.refuse_json("mwlb history --json")?;
    }
    let window = Window::parse(args.since.as_deref(), args.until.as_deref(), &Local::now());
    let window = window.map_err(Error::usage)?;
    let folder = args.from.clone().map_or_else(folder, Ok)?;
    let reader = Reader::open(&folder).context(folder.display())?;

    let wanted = args.name.as_deref();
    let mut teller = Teller {
        out,
        wanted,
        day: String::new(),
    };
    let (mut totals, mut storm, mut digest) =
        (Totals::default(), Storm::default(), Digest::default());
    let mut names = BTreeSet::new();
    let now = clock::since_epoch(clock::now());
    let coverage = reader.tell(window, now, |at, step| {
        if let Step::Change(change) = step {
            let about = change
                .new
                .or(change.old)
                .map(Fact::names)
                .unwrap_or_default();
            if change.old.is_none() {
                names.extend([about.0, about.1].into_iter().flatten().map(String::from));
            }
            if story::is_wanted(about, wanted) {
                totals.take(at, change);
            }
        }
        if args.trace || args.out.is_some() {
            storm.take(at, step);
            digest.take(step, wanted);
        }
        if args.trace {
            Ok(())
        } else {
            teller.tell(step)
        }
    });
    let Some(coverage) = coverage.context(folder.display())? else {
        return nothing(&reader, args, out);
    };
    if let Some(name) = wanted.filter(|&name| !names.contains(name)) {
        let hint = suggestion(name, names.iter().map(String::as_str));
        return Err(Error::new(format!(
            "no radio, service or group was called \"{name}\" in that time{hint}"
        )));
    }

    let sums = totals.sums(coverage.span);
    let is_listed = |dev: &String| {
        sums.radios.iter().any(|it| it.dev == *dev) || sums.services.iter().any(|it| it.dev == *dev)
    };
    storm.links.retain(|dev, _| is_listed(dev));
    if args.trace {
        out.text(&trace(&storm, coverage)?)?;
        return Ok(Exit::Success);
    }
    let write = |dir| storm_files::write(dir, &storm, coverage, &sums, digest);
    let files = args
        .out
        .as_deref()
        .map(write)
        .transpose()?
        .unwrap_or_default();
    if out.json {
        let mut totals = json!({
            "type": "totals",
            "since": story::utc(coverage.from),
            "until": story::utc(coverage.to),
            "unrecorded_s": seconds(coverage.unrecorded),
            "files": Vec::from_iter(files.iter().map(|(_, path)| path.to_string_lossy())),
        });
        extend(&mut totals, json!(sums));
        out.value(&totals)?;
        return Ok(Exit::Success);
    }
    let mut page = Page::default();
    page.push("");
    page.push(storm_files::about(coverage));
    story::append(&mut page, &story::tables(&sums));
    page.gap();
    files
        .iter()
        .for_each(|(what, path)| page.push(format!("{what}: {}", path.display())));
    out.page(&page)?;
    Ok(Exit::Success)
}

/// Says that the window holds nothing, which is a failure only if files were asked for.
fn nothing(reader: &Reader, args: &args::History, out: Output) -> Result<Exit> {
    let mut message = String::from("nothing was recorded in that time");
    if let Some((first, last)) = reader.extent()? {
        message += &format!(
            "; the history reaches from {} to {}",
            story::moment(first),
            story::moment(last)
        );
    }
    if args.trace || args.out.is_some() {
        return Err(Error::new(message));
    }
    say(message);
    if out.json {
        out.value(&json!({"type": "totals", "radios": [], "services": [], "groups": []}))?;
    }
    Ok(Exit::Success)
}

fn trace(storm: &Storm, coverage: Coverage) -> Result<String> {
    let radios = storm
        .links
        .iter()
        .filter_map(|(dev, link)| Some((dev.as_str(), link.rates()?)));
    match &Vec::from_iter(radios)[..] {
        [] => Err(Error::new("no radio's rate was recorded in that time")),
        [(_, rates)] => Ok(history::replay::trace(rates, coverage.from)),
        several => {
            let names = words::some_of(&Vec::from_iter(several.iter().map(|radio| radio.0)));
            Err(Error::usage(format!(
                "a trace is of one radio; name one of {names}"
            )))
        }
    }
}

fn extend(object: &mut Value, more: Value) {
    if let (Value::Object(object), Value::Object(more)) = (object, more) {
        object.extend(more);
    }
}

/// Prints the story as it is read.
struct Teller<'a> {
    out: Output,
    wanted: Option<&'a str>,
    /// The heading of the last line's day.
    day: String,
}

impl Teller<'_> {
    fn tell(&mut self, step: Step) -> Result<()> {
        let Some(time) = step.time() else {
            return Ok(());
        };
        if self.out.json {
            return self
                .object(time, step)
                .map_or(Ok(()), |object| self.out.value(&object));
        }
        for line in story::lines(step, self.wanted) {
            let time = story::local(time);
            let day = time.format("%A %F, UTC%:z").to_string();
            if day != self.day {
                self.out.line(Line::of(Style::Strong, &day))?;
                self.day = day;
            }
            self.out
                .line(Line::of(Style::Faint, time.format("%T%.3f ").to_string()).join(line))?;
        }
        Ok(())
    }

    /// What has a line in the story has an object, and so has each reading of a polled radio.
    fn object(&self, time: Nanos, step: Step) -> Option<Value> {
        let mut object = match step {
            Step::Unrecorded { span, why, .. } => {
                json!({"type": "unrecorded", "span_s": seconds(span), "why": why})
            }
            Step::Entry(entry, _) => match &entry.record {
                Record::Poll(poll) if story::is_wanted((Some(&poll.dev), None), self.wanted) => {
                    json!(entry.record)
                }
                _ if story::lines(step, self.wanted).is_empty() => return None,
                Record::Found { facts, .. } | Record::Checkpoint { facts, .. } => {
                    let facts = facts
                        .iter()
                        .filter(|fact| story::is_wanted(fact.names(), self.wanted));
                    json!({"type": "found", "facts": Vec::from_iter(facts)})
                }
                record => json!(record),
            },
            Step::Change(_) => return None,
        };
        object["time"] = story::utc(time).into();
        Some(object)
    }
}
