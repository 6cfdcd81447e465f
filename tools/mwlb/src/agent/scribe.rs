// SPDX-License-Identifier: GPL-2.0

//! Writing the history in a thread of its own, so that a slow or full disk holds up nothing.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::Arc;
use std::thread::Scope;
use std::time::{Duration, Instant};

use history::{Entry, Record, State, Writer};

use super::complaint::Complaint;

/// The entries that may wait for the disk. A decision that moves 1,024 services makes a quarter.
const BACKLOG: usize = 8192;
/// An event waits this long for the others of its decision.
const EVENT_DELAY: Duration = Duration::from_millis(50);
/// Levels and loads may come every second, and writing each alone would wear a flash disk.
const SAMPLE_DELAY: Duration = Duration::from_secs(5);

/// Takes entries for the disk. When it is dropped, its thread writes the last and ends.
pub(super) struct Scribe {
    queue: SyncSender<Entry>,
    /// The entries that found the queue full.
    lost: u64,
    is_failing: Arc<AtomicBool>,
}

impl Scribe {
    pub(super) fn start<'s>(
        scope: &'s Scope<'s, '_>,
        folder: PathBuf,
        most_bytes: u64,
        say: fn(&str),
    ) -> Self {
        let (queue, entries) = mpsc::sync_channel(BACKLOG);
        let is_failing = Arc::new(AtomicBool::new(false));
        let scribe = Self {
            queue,
            lost: 0,
            is_failing: is_failing.clone(),
        };
        scope.spawn(move || {
            let mut complaint = Complaint::new(format!("the history in {}", folder.display()), say);
            let mut writer = Writer::new(&folder, most_bytes);
            while let Some(batch) = gather(&entries) {
                is_failing.store(complaint.check(writer.append(&batch)).is_none(), Relaxed);
                if let Some(path) = writer.set_aside() {
                    say(&format!(
                        "the history was damaged, and is now {}",
                        path.display()
                    ));
                }
            }
            if let Err(error) = writer.close() {
                complaint.check(Err::<(), _>(error));
            }
        });
        scribe
    }

    /// Queues an entry, which has led to `state`.
    pub(super) fn write(&mut self, entry: Entry, state: &State) {
        let (time, uptime) = (entry.time, entry.uptime);
        let send = |record| {
            self.queue
                .try_send(Entry {
                    time,
                    uptime,
                    record,
                })
                .is_ok()
        };
        let is_sent = match self.lost {
            0 => send(entry.record),
            // The state stands in for this entry too.
            lost => send(Record::Lost { count: lost + 1 }) && send(state.checkpoint()),
        };
        self.lost = if is_sent { 0 } else { self.lost + 1 };
    }

    pub(super) fn is_failing(&self) -> bool {
        self.lost > 0 || self.is_failing.load(Relaxed)
    }
}

/// The entries that come before the most urgent of them is due, or none once the queue has closed.
fn gather(entries: &Receiver<Entry>) -> Option<Vec<Entry>> {
    let (mut batch, mut entry) = (Vec::new(), entries.recv().ok()?);
    let mut due = Instant::now() + SAMPLE_DELAY;
    loop {
        if !matches!(entry.record, Record::Poll(_) | Record::Loads { .. }) {
            due = due.min(Instant::now() + EVENT_DELAY);
        }
        batch.push(entry);
        match entries.recv_timeout(due.saturating_duration_since(Instant::now())) {
            Ok(next) if batch.len() < BACKLOG => entry = next,
            last => return Some(batch.into_iter().chain(last).collect()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_that_a_hung_disk_leaves_no_room_for_are_counted() {
        let (queue, entries) = mpsc::sync_channel(2);
        let mut scribe = Scribe {
            queue,
            lost: 0,
            is_failing: Arc::default(),
        };
        let state = State::default();
        let mut write = || {
            scribe.write(
                Entry {
                    time: 0,
                    uptime: 0,
                    record: Record::Alive,
                },
                &state,
            );
            scribe.is_failing()
        };
        assert_eq!(
            [write(), write(), write(), write()],
            [false, false, true, true]
        );
        assert_eq!(entries.try_iter().count(), 2);
        assert!(!write());
        let records = Vec::from_iter(entries.try_iter().map(|entry| entry.record));
        assert_eq!(records, [Record::Lost { count: 3 }, state.checkpoint()]);
    }
}
