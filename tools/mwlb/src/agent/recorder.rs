// SPDX-License-Identifier: GPL-2.0

//! The part that watches the node: its events as they come, its polled radios every second, and a
//! look at all the rest now and then.

use std::os::fd::AsFd;
use std::sync::mpsc::Receiver;
use std::thread;

use history::{Fact, Poll, Record};
use proto::time::{Nanos, MILLISECOND, SECOND};

use super::chronicle::Chronicle;
use super::complaint::Complaint;
use super::look::Look;
use super::shared::Shared;
use crate::events::{Event, Stream};
use crate::polls::Reading;
use crate::{clock, Error, Result};

/// The time between readings of the polled radios, and between looks while a radio is degraded.
const TICK: Nanos = SECOND;
/// The time between looks in clear weather, when loads decide nothing.
const CALM: Nanos = 10 * SECOND;
/// An event calls for a look, but a burst of them for no more than one in this time.
const LEAST_PAUSE: Nanos = 250 * MILLISECOND;
/// A look is followed by a pause of so many times its work, so that looks take 1% of a core.
const PAUSE_PER_LOOK: Nanos = 100;
/// And by one of this much for each load that it recorded, so that loads fill 1 kB a second.
const PAUSE_PER_LOAD: Nanos = 20 * MILLISECOND;
/// Even the largest node is looked at this often.
const MOST_PAUSE: Nanos = 60 * SECOND;

pub(super) fn run(shared: &Shared) -> Result<()> {
    thread::scope(|scope| {
        let mut recorder = Recorder {
            chronicle: Chronicle::start(scope, shared)?,
            stream: Stream::open()?,
            poll_states: shared.readings.changes(),
            shared,
            look_due: 0,
            pause_ends: 0,
            has_missed: false,
            looking: Complaint::new("reading the node", shared.say),
            listening: Complaint::new("listening to events", shared.say),
        };
        let outcome = recorder.watch();
        recorder.chronicle.note(clock::now(), Record::Stop);
        recorder.chronicle.publish(true);
        outcome
    })
}

struct Recorder<'a> {
    shared: &'a Shared,
    stream: Stream,
    poll_states: Receiver<Reading>,
    chronicle: Chronicle<'a>,
    look_due: Nanos,
    pause_ends: Nanos,
    /// Whether events have been lost since the last look, so that it must be believed.
    has_missed: bool,
    looking: Complaint,
    listening: Complaint,
}

impl Recorder<'_> {
    fn watch(&mut self) -> Result<()> {
        let mut tick_due = 0;
        loop {
            let is_last = self.shared.stop.is_asked();
            self.take_events()?;
            if clock::now() >= self.look_due.max(self.pause_ends) {
                self.look()?;
            }
            let now = clock::now();
            if now >= tick_due || is_last {
                self.chronicle.keep_time(now);
                self.take_readings(now);
                self.chronicle.publish(false);
                tick_due = now + TICK;
            }
            if is_last {
                return Ok(());
            }
            let mut sources = self.stream.sources();
            sources.push(self.shared.stop.as_fd());
            clock::wait(&sources, tick_due.min(self.look_due.max(self.pause_ends)))?;
        }
    }

    /// Notes the events that have come, and says whether there were any.
    fn take_events(&mut self) -> Result<bool> {
        let events = match self.listening.check(self.stream.waiting()) {
            Some(events) => events,
            None => {
                // A module was unloaded just as the stream turned to it.
                clock::wait(&[self.shared.stop.as_fd()], clock::now() + LEAST_PAUSE)?;
                self.stream = Stream::open()?;
                let module = "the modules".into();
                vec![Event::Missed {
                    time_ns: clock::now(),
                    module,
                    count: None,
                }]
            }
        };
        let Some(first) = events.first() else {
            return Ok(false);
        };
        self.chronicle.keep_time(first.time_ns());
        for event in &events {
            let record = serde_json::to_value(event).and_then(serde_json::from_value);
            self.chronicle
                .note(event.time_ns(), record.map_err(Error::new)?);
            self.has_missed |= matches!(event, Event::Missed { .. });
        }
        self.look_due = 0;
        Ok(true)
    }

    fn take_readings(&mut self, now: Nanos) {
        for reading in self
            .poll_states
            .try_iter()
            .chain(self.shared.readings.latest())
        {
            let poll = Poll {
                dev: reading.dev,
                state: reading.state.name().into(),
                detail: reading.detail,
                rate_kbit: reading.rate_kbit,
                level_dbm: reading.level_dbm,
            };
            let fact = Fact::Poll(poll.clone());
            if self.chronicle.state().known(&fact) != Some(&fact) {
                self.chronicle.note(now, Record::Poll(poll));
            }
        }
    }

    fn look(&mut self) -> Result<()> {
        let (worked, must_believe) = (clock::worked(), std::mem::take(&mut self.has_missed));
        let look = self.looking.check(Look::take());
        let mut pause = (clock::worked() - worked) * PAUSE_PER_LOOK;
        let is_overtaken = self.take_events()?;
        let now = clock::now();
        let news = look
            .iter()
            .flat_map(|look| look.news(self.chronicle.state(), is_overtaken && !must_believe));
        for record in Vec::from_iter(news) {
            if let Record::Loads { services, .. } = &record {
                pause += services.len() as Nanos * PAUSE_PER_LOAD;
            }
            self.chronicle.note(now, record);
        }
        let is_degraded = |fact: &Fact| matches!(fact, Fact::Radio(radio) if radio.is_degraded());
        self.pause_ends = now + pause.clamp(LEAST_PAUSE, MOST_PAUSE);
        self.look_due = match self.chronicle.state().facts().any(is_degraded) {
            _ if is_overtaken || look.is_none() => now,
            true => now + TICK,
            false => now + CALM,
        };
        Ok(())
    }
}
