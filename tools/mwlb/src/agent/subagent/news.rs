// SPDX-License-Identifier: GPL-2.0

//! Turns the modules' events into notifications. A reading of the whole node makes up for those
//! that came before the start, or were missed.

use std::os::fd::BorrowedFd;

use proto::time::{Nanos, SECOND};
use snmp::{Changes, Notification, Outbox};

use super::reading;
use crate::agent::complaint::Complaint;
use crate::agent::shared::Shared;
use crate::events::{Event, Stream};
use crate::{clock, Result};

/// The time between readings, which also forget what has been removed from the node.
const READING_PERIOD: Nanos = 60 * SECOND;
/// The least time between them, while events are being missed or the kernel refuses.
const LEAST_PAUSE: Nanos = SECOND;

pub(super) struct News {
    stream: Option<Stream>,
    changes: Changes,
    /// When the last reading began. It knows of every event before that.
    read_at: Nanos,
    reading_due: Nanos,
    complaint: Complaint,
}

impl News {
    pub(super) fn new(shared: &Shared) -> Self {
        Self {
            stream: None,
            changes: Changes::default(),
            read_at: 0,
            reading_due: 0,
            complaint: Complaint::new("watching the node for SNMP", shared.say),
        }
    }

    /// What to wait on until there is more.
    pub(super) fn sources(&self) -> Vec<BorrowedFd<'_>> {
        self.stream.iter().flat_map(Stream::sources).collect()
    }

    /// How long to wait at most.
    pub(super) fn deadline(&self) -> Nanos {
        self.reading_due
    }

    /// Puts what has happened into `outbox`.
    pub(super) fn gather(&mut self, outbox: &mut Outbox) {
        let mut news = self.listen();
        if clock::now() >= self.reading_due {
            let found = self.read();
            let found = self.complaint.check(found);
            let pause = found.as_ref().map_or(LEAST_PAUSE, |_| READING_PERIOD);
            self.reading_due = clock::now() + pause;
            news.extend(found.into_iter().flatten());
        }
        for notification in news {
            outbox.push(clock::now(), notification);
        }
    }

    fn listen(&mut self) -> Vec<Notification> {
        let mut news = Vec::new();
        match self.stream.as_mut().map(Stream::waiting) {
            Some(Ok(events)) => {
                for event in events {
                    if matches!(event, Event::Missed { .. }) {
                        self.read_soon();
                    } else if event.time_ns() >= self.read_at {
                        news.extend(self.changes.of_part(&reading::part(&event)));
                    }
                }
            }
            // A module was unloaded just as the stream turned to it.
            Some(Err(_)) => {
                self.stream = None;
                self.read_soon();
            }
            None => {}
        }
        news
    }

    fn read_soon(&mut self) {
        self.reading_due = self.reading_due.min(self.read_at + LEAST_PAUSE);
    }

    fn read(&mut self) -> Result<Vec<Notification>> {
        if self.stream.is_none() {
            self.stream = Some(Stream::open()?);
        }
        let began = clock::now();
        let node = reading::whole(&[])?;
        self.read_at = began;
        Ok(self.changes.of_whole(&node))
    }
}
