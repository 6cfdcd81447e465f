// SPDX-License-Identifier: GPL-2.0

//! Lays the entries of a window on one line of time, across restarts and steps of the clock.
//!
//! A listener hears only what lies within the window. Every fact comes when the window begins and
//! goes when it ends, and the same happens around a time in which nothing was recorded.

use proto::time::Nanos;
use serde::Serialize;

use crate::record::{Entry, Record};
use crate::state::{Change, State};
use crate::window::Window;

/// Why nothing was recorded for a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Break {
    /// The agent was stopped, and started again.
    Restart,
    /// It ended without notice.
    Crash,
    /// The node was shut down, and started again.
    Reboot,
    /// The node started again without having been shut down.
    PowerCut,
    /// The agent could not write.
    WriteFailure,
}

/// A piece of what happened.
#[derive(Clone, Copy, Debug)]
pub enum Step<'a> {
    /// An entry, with the state before it. What held when the window began is told as found.
    Entry(&'a Entry, &'a State),
    /// A fact has changed.
    Change(Change<'a>),
    /// Nothing is known of a span of time.
    Unrecorded {
        /// When it began, since 1970.
        time: Nanos,
        /// Its length.
        span: Nanos,
        /// Its cause.
        why: Break,
    },
}

impl Step<'_> {
    /// When it happened, since 1970. A change has the time of its entry.
    pub fn time(&self) -> Option<Nanos> {
        match *self {
            Self::Entry(&Entry { time, .. }, _) | Self::Unrecorded { time, .. } => Some(time),
            Self::Change(_) => None,
        }
    }
}

/// The part of a window that the history reaches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Coverage {
    /// Its start, since 1970.
    pub from: Nanos,
    /// Its end.
    pub to: Nanos,
    /// Its length, which a step of the clock does not change.
    pub span: Nanos,
    /// How much of that was not recorded.
    pub unrecorded: Nanos,
}

type Listener<'a, E> = &'a mut dyn FnMut(Nanos, Step) -> Result<(), E>;

pub(crate) struct Timeline<'a, E> {
    window: Window,
    listener: Listener<'a, E>,
    state: State,
    /// The time and the uptime that have been reached.
    reached: Option<(Nanos, Nanos)>,
    has_stopped: bool,
    /// Whether the listener holds the facts of the state.
    is_inside: bool,
    coverage: Option<Coverage>,
}

impl<'a, E> Timeline<'a, E> {
    pub(crate) fn new(window: Window, listener: Listener<'a, E>) -> Self {
        Self {
            window,
            listener,
            state: State::default(),
            reached: None,
            has_stopped: false,
            is_inside: false,
            coverage: None,
        }
    }

    pub(crate) fn take(&mut self, entry: &Entry) -> Result<(), E> {
        let time = self.advance(entry)?;
        self.has_stopped = entry.record == Record::Stop;
        if !(self.window.since..=self.window.until).contains(&time) {
            self.leave()?;
            self.state.apply(&entry.record, &mut |_| ());
            return Ok(());
        }
        self.enter(time)?;
        let at = self.cover(time, 0);
        let mut outcome = (self.listener)(at, Step::Entry(entry, &self.state));
        self.state.apply(&entry.record, &mut |change| {
            if outcome.is_ok() {
                outcome = (self.listener)(at, Step::Change(change));
            }
        });
        outcome
    }

    pub(crate) fn finish(mut self) -> Result<Option<Coverage>, E> {
        self.leave()?;
        Ok(self.coverage)
    }

    /// Lets the time until `entry` pass, and gives the time that is then reached.
    fn advance(&mut self, entry: &Entry) -> Result<Nanos, E> {
        let Some((time, uptime)) = self.reached else {
            self.reached = Some((entry.time, entry.uptime));
            return Ok(entry.time);
        };
        let why = self.break_before(&entry.record);
        let span = match why {
            // The monotonic clock starts again with the node.
            Some(_) => entry.time.saturating_sub(time),
            // The events of two modules may come a little out of order.
            None if entry.uptime < uptime => return Ok(time),
            None => entry.uptime - uptime,
        };
        self.reached = Some((entry.time, entry.uptime));
        let from = time.max(self.window.since);
        let span = time
            .saturating_add(span)
            .min(self.window.until)
            .checked_sub(from);
        if why.is_some() {
            self.leave()?;
            self.state = State::default();
        }
        match (span, why) {
            (None, _) | (Some(0), None) => {}
            (Some(span), None) => {
                self.enter(from)?;
                self.cover(from, span);
            }
            (Some(span), Some(why)) => {
                let at = self.cover(from, span);
                self.coverage
                    .iter_mut()
                    .for_each(|it| it.unrecorded += span);
                (self.listener)(
                    at,
                    Step::Unrecorded {
                        time: from,
                        span,
                        why,
                    },
                )?;
            }
        }
        Ok(entry.time)
    }

    fn break_before(&self, record: &Record) -> Option<Break> {
        match record {
            Record::Lost { .. } => Some(Break::WriteFailure),
            Record::Start { boot_id, .. } => {
                Some(match (boot_id == self.state.boot_id(), self.has_stopped) {
                    (true, true) => Break::Restart,
                    (true, false) => Break::Crash,
                    (false, true) => Break::Reboot,
                    (false, false) => Break::PowerCut,
                })
            }
            _ => None,
        }
    }

    /// Adds `span` from `time` on to what is covered, and gives its place on the line.
    fn cover(&mut self, time: Nanos, span: Nanos) -> Nanos {
        let coverage = self.coverage.get_or_insert(Coverage {
            from: time,
            ..Coverage::default()
        });
        let at = coverage.span;
        (coverage.to, coverage.span) = (time + span, at.saturating_add(span));
        at
    }

    fn enter(&mut self, time: Nanos) -> Result<(), E> {
        if std::mem::replace(&mut self.is_inside, true) {
            return Ok(());
        }
        let at = self.cover(time, 0);
        let facts: Vec<_> = self.state.facts().cloned().collect();
        if !facts.is_empty() {
            let record = Record::Found {
                facts,
                gone: Vec::new(),
            };
            let entry = Entry {
                time,
                uptime: 0,
                record,
            };
            (self.listener)(at, Step::Entry(&entry, &State::default()))?;
        }
        self.state.facts().try_for_each(|fact| {
            (self.listener)(
                at,
                Step::Change(Change {
                    old: None,
                    new: Some(fact),
                }),
            )
        })
    }

    fn leave(&mut self) -> Result<(), E> {
        if !std::mem::take(&mut self.is_inside) {
            return Ok(());
        }
        let at = self.coverage.unwrap_or_default().span;
        self.state.facts().try_for_each(|fact| {
            (self.listener)(
                at,
                Step::Change(Change {
                    old: Some(fact),
                    new: None,
                }),
            )
        })
    }
}
