// SPDX-License-Identifier: GPL-2.0

//! Reading entries. It changes nothing, and needs no right to write.

use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use nix::fcntl::FlockArg;
use proto::time::Nanos;
use rusqlite::{Connection, OpenFlags};

use super::error::Error;
use super::schema::{self, FILE};
use crate::record::{Entry, Record, ALIVE_PERIOD};
use crate::timeline::{Coverage, Step, Timeline};
use crate::window::Window;

/// The entries that are fetched at once. Between fetches the database is not locked, so a pager
/// that waits for its user holds up no writer.
const FETCH: usize = 256;
/// The longest time between two entries of an agent that works, with room for a slow disk.
const LONGEST_SILENCE: Nanos = 2 * ALIVE_PERIOD;

/// A history that is open for reading.
pub struct Reader {
    db: Connection,
    folder: PathBuf,
}

impl Reader {
    /// Opens the history in a folder, or a copy of its database.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let file = if path.is_file() {
            path.into()
        } else {
            path.join(FILE)
        };
        // SQLite would not say why it cannot open the file.
        let file = match File::open(&file).and_then(|_| file.canonicalize()) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Err(Error::Absent),
            other => other?,
        };
        let mut log = file.clone().into_os_string();
        log.push("-wal");
        // A database without its log is a copy, beside which SQLite must not try to make one.
        let is_copy = !Path::new(&log).exists();
        let bytes = file.as_os_str().as_encoded_bytes().iter();
        let name: String = bytes.map(|byte| format!("%{byte:02x}")).collect();
        let db = Connection::open_with_flags(
            format!("file:{name}?immutable={is_copy}"),
            OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI,
        )?;
        let folder = file.parent().unwrap_or(&file).into();
        let exists = schema::exists(&db)?;
        exists.then_some(Self { db, folder }).ok_or(Error::Absent)
    }

    /// The earliest and the latest time in it, unless it is empty.
    pub fn extent(&self) -> Result<Option<(Nanos, Nanos)>, Error> {
        let question = "SELECT (SELECT min(time_ns) FROM entry), (SELECT max(time_ns) FROM entry)";
        let (first, last): (Option<_>, _) =
            self.db.query_row(question, [], |row| row.try_into())?;
        Ok(first.zip(last))
    }

    /// Tells `listener` what happened within `window`, each step with its time since the first.
    /// While an agent is at work, what it last wrote holds until `now`.
    pub fn tell<E: From<Error>>(
        &self,
        window: Window,
        now: Nanos,
        mut listener: impl FnMut(Nanos, Step) -> Result<(), E>,
    ) -> Result<Option<Coverage>, E> {
        let mut timeline = Timeline::new(window, &mut listener);
        let (mut next, last) = self.ids(window)?;
        let mut latest = None;
        while next <= last {
            let entries = self.fetch(next, last)?;
            // The agent has dropped the stretch that was being read, or there are no more.
            let Some(&(id, _)) = entries.first() else {
                break;
            };
            if id != next && latest.is_some() {
                let why = "the agent dropped old entries while they were read; ask again";
                return Err(Error::Other(why.into()).into());
            }
            for (id, entry) in entries {
                timeline.take(&entry)?;
                (next, latest) = (id + 1, Some(entry));
            }
        }
        if let Some(latest) = latest.filter(|latest| latest.record != Record::Stop) {
            let silence = now
                .checked_sub(latest.time)
                .filter(|&span| span < LONGEST_SILENCE);
            if let Some(silence) = silence.filter(|_| self.has_writer()) {
                timeline.take(&Entry {
                    time: now,
                    uptime: latest.uptime.saturating_add(silence),
                    record: Record::Alive,
                })?;
            }
        }
        timeline.finish()
    }

    fn has_writer(&self) -> bool {
        let lock = schema::try_lock(&self.folder, FlockArg::LockSharedNonblock);
        matches!(lock, Ok(None))
    }

    /// The first and the last entry that bear on `window`. The first is a whole state from before
    /// it, and the last lies after it. A clock can be set back, so ids are not in order of time.
    fn ids(&self, window: Window) -> Result<(i64, i64), Error> {
        let question = "SELECT coalesce(
                (SELECT max(id) FROM entry WHERE is_whole AND id < first),
                (SELECT min(id) FROM entry), 0),
            coalesce(last + 1, -1)
            FROM (SELECT min(id) AS first, max(id) AS last FROM entry WHERE time_ns BETWEEN ? AND ?)";
        let times = [window.since.saturating_sub(LONGEST_SILENCE), window.until];
        let times = times.map(|time| i64::try_from(time).unwrap_or(i64::MAX));
        Ok(self.db.query_row(question, times, |row| row.try_into())?)
    }

    fn fetch(&self, first: i64, last: i64) -> Result<Vec<(i64, Entry)>, Error> {
        let question = "SELECT id, time_ns, uptime_ns, record FROM entry
                        WHERE id BETWEEN ? AND ? ORDER BY id LIMIT ?";
        let mut question = self.db.prepare_cached(question)?;
        let rows = question.query_map((first, last, FETCH), |row| row.try_into())?;
        let entry = |row: rusqlite::Result<(i64, Nanos, Nanos, String)>| {
            let (id, time, uptime, record) = row?;
            let record = serde_json::from_str(&record);
            let record = record.map_err(|why| Error::Damaged(format!("entry {id}: {why}")))?;
            Ok((
                id,
                Entry {
                    time,
                    uptime,
                    record,
                },
            ))
        };
        rows.map(entry).collect()
    }
}
