// SPDX-License-Identifier: GPL-2.0

//! `measure`. The kernel sums what the responses show, and this prints how the sums grow.

use std::os::fd::AsFd;

use nix::sys::signal::Signal;
use nix::sys::signalfd::SignalFd;
use proto::endpoint::status::{Path, PathCounter};
use proto::time::{Nanos, MILLISECOND};
use serde::Serialize;

use super::output::Output;
use super::ping::milliseconds;
use super::signals::catch;
use super::{args, control};
use crate::endpoint::{self, Client};
use crate::error::Context;
use crate::view::page::{Line, Style};
use crate::{clock, Error, Exit, Result};

/// How often the sums are read while a response is awaited. No result depends on it.
const POLL: Nanos = 2 * MILLISECOND;

/// The frames of one direction.
#[derive(Clone, Copy, Default, Serialize)]
struct Direction {
    frames: u64,
    lost: u64,
}

/// What happened between two responses.
#[derive(Clone, Copy, Default, Serialize)]
struct Loss {
    /// From this end to the far end.
    tx: Direction,
    rx: Direction,
}

#[derive(Serialize)]
struct Interval {
    sequence: u32,
    #[serde(flatten)]
    loss: Loss,
    delay_ns: u64,
}

/// What `--json` prints at the end.
#[derive(Serialize)]
struct Summary<'a> {
    group: &'a str,
    path: &'static str,
    /// The first query that is answered only marks the beginning.
    queries: u32,
    responses: u32,
    #[serde(flatten)]
    loss: Loss,
    delay_min_ns: Option<u64>,
    delay_mean_ns: Option<u64>,
    delay_max_ns: Option<u64>,
    intervals: Vec<Interval>,
}

impl Direction {
    fn words(self) -> String {
        let share = 100.0 * self.lost as f64 / self.frames.max(1) as f64;
        match self.lost {
            0 => format!("0 of {} lost", self.frames),
            lost => format!("{lost} of {} lost ({share:.3}%)", self.frames),
        }
    }
}

impl Loss {
    fn between(before: &endpoint::Path, after: &endpoint::Path) -> Self {
        let growth = |counter| {
            after
                .counter(counter)
                .saturating_sub(before.counter(counter))
        };
        let direction = |frames, lost| Direction {
            frames: growth(frames),
            lost: growth(lost),
        };
        Self {
            tx: direction(PathCounter::MeasuredTxFrames, PathCounter::LostTxFrames),
            rx: direction(PathCounter::MeasuredRxFrames, PathCounter::LostRxFrames),
        }
    }

    fn is_none(self) -> bool {
        self.tx.lost == 0 && self.rx.lost == 0
    }

    fn words(self) -> String {
        format!("out {}, in {}", self.tx.words(), self.rx.words())
    }
}

struct Querier {
    client: Client,
    group: u32,
    path: Path,
    interrupt: SignalFd,
    is_interrupted: bool,
}

impl Querier {
    fn read(&mut self) -> Result<endpoint::Path> {
        let path = self.client.get(self.group)?.path(self.path).cloned();
        path.ok_or_else(|| Error::new(format!("the group has no {} path", self.path)))
    }

    /// Sleeps until `time`, and says whether it got that far.
    fn wait(&mut self, time: Nanos) -> Result<bool> {
        while !self.is_interrupted && clock::now() < time {
            clock::wait(&[self.interrupt.as_fd()], time)?;
            self.is_interrupted = self.interrupt.read_signal()?.is_some();
        }
        Ok(!self.is_interrupted)
    }

    /// Sends both queries, and gives the path as it is once both are answered, or why they are not.
    fn ask(&mut self, timeout: Nanos) -> Result<Result<endpoint::Path, &'static str>> {
        let (before, deadline) = (self.read()?, clock::now().saturating_add(timeout));
        self.client.measure(self.group, self.path)?;
        loop {
            let after = self.read()?;
            let grew = |counter| after.counter(counter) != before.counter(counter);
            if grew(PathCounter::LossResponses) && grew(PathCounter::DelayResponses) {
                return Ok(Ok(after));
            }
            if grew(PathCounter::FailedResponses) {
                return Ok(Err("the far end refuses the query"));
            }
            if clock::now() >= deadline || !self.wait(clock::now() + POLL)? {
                return Ok(Err("no response"));
            }
        }
    }
}

pub(super) fn run(args: &args::Measure, out: Output) -> Result<Exit> {
    let mut client = Client::open()?;
    let group = control::find_group(&client.list()?, &args.group)?.clone();
    let selected = Path::from_name(&group.active).unwrap_or(Path::Working);
    let path = args.path.map_or(selected, Path::from);
    let from = format!("{} {path}", group.name);
    let tell = |line: Line| if out.json { Ok(()) } else { out.line(line) };
    let mut querier = Querier {
        client,
        group: group.ifindex,
        path,
        interrupt: catch(&[Signal::SIGINT, Signal::SIGTERM])?,
        is_interrupted: false,
    };

    let (mut first, mut last) = (None, None);
    let (mut queries, mut delays, mut intervals) = (0, Vec::new(), Vec::new());
    let mut due = clock::now();
    for sequence in 0..=args.count {
        if !querier.wait(due)? {
            break;
        }
        due = clock::now().max(due).saturating_add(args.interval);
        queries += 1;
        let line = Line::from(format!("{from}: seq={sequence} "));
        let now = match querier.ask(args.timeout).context(&from)? {
            Ok(now) => now,
            Err(why) => {
                tell(line.add(Style::Bad, why))?;
                continue;
            }
        };
        let delay_ns = now.delay_ns.unwrap_or(0);
        delays.push(delay_ns);
        let line = line.plain(format!("delay={} ms", milliseconds(delay_ns)));
        let loss = last.as_ref().map(|last| Loss::between(last, &now));
        tell(match loss {
            Some(loss) if loss.is_none() => line.plain(format!(" {}", loss.words())),
            Some(loss) => line.add(Style::Bad, format!(" {}", loss.words())),
            None => line,
        })?;
        intervals.extend(loss.map(|loss| Interval {
            sequence,
            loss,
            delay_ns,
        }));
        first.get_or_insert_with(|| now.clone());
        last = Some(now);
    }

    let whole = first
        .zip(last)
        .map(|(first, last)| Loss::between(&first, &last));
    let summary = Summary {
        group: &group.name,
        path: path.name(),
        queries,
        responses: delays.len() as u32,
        loss: whole.unwrap_or_default(),
        delay_min_ns: delays.iter().copied().min(),
        delay_mean_ns: delays.iter().sum::<u64>().checked_div(delays.len() as u64),
        delay_max_ns: delays.iter().copied().max(),
        intervals,
    };
    match out.json {
        true => out.value(&summary)?,
        false => out.line(totals(&summary))?,
    }
    Ok(match summary.responses {
        0 => Exit::Failure,
        responses if responses < queries || !summary.loss.is_none() => Exit::Attention,
        _ => Exit::Success,
    })
}

fn totals(summary: &Summary) -> String {
    let counts = format!("{} sent, {} answered", summary.queries, summary.responses);
    let delays = [
        summary.delay_min_ns,
        summary.delay_mean_ns,
        summary.delay_max_ns,
    ];
    let [Some(least), Some(mean), Some(most)] = delays else {
        return counts;
    };
    let delays = [least, mean, most].map(milliseconds).join("/");
    format!(
        "{counts}, {}, two-way delay min/avg/max {delays} ms",
        summary.loss.words()
    )
}
