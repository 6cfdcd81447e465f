// SPDX-License-Identifier: GPL-2.0

//! Appending entries, and dropping the oldest to stay within a size.
//!
//! The entries form stretches, each of which begins with a whole state. Only whole stretches are
//! dropped, so what remains can always be read.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

use nix::fcntl::{Flock, FlockArg};
use rusqlite::config::DbConfig;
use rusqlite::Connection;

use super::error::Error;
use super::schema::{self, FILE, LOG};
use crate::record::{Entry, Record};
use crate::state::State;

/// Where a database that SQLite refuses is kept, for whoever wants to salvage it.
const DAMAGED: &str = "history.db.damaged";
/// The log may take this part of the size, and the database has the rest.
const LOG_PARTS: u64 = 4;
/// A stretch takes this part of the size, so that little is lost when one is dropped.
const STRETCH_PARTS: u64 = 64;
/// A reader starts at the beginning of a stretch, so none is longer than this.
const MOST_STRETCH_BYTES: u64 = 1 << 20;
/// A stretch is at least so many times its first entry, so that a large node's checkpoints do not
/// crowd out its events.
const LEAST_STRETCH_PER_CHECKPOINT: u64 = 4;
/// What a row takes beside its record, with its index.
const ROW_BYTES: u64 = 48;
/// How long a reader may hold up the writer, which it does only for a moment.
const PATIENCE: Duration = Duration::from_millis(200);

/// Keeps the history of one run of an agent. After an error it tries again with the next entries.
pub struct Writer {
    folder: PathBuf,
    most_bytes: u64,
    open: Option<Database>,
    /// What the entries so far amount to, whether or not they were written.
    state: State,
    /// The entries that were not written since the last that was.
    lost: u64,
    has_set_aside: bool,
}

impl Writer {
    /// One for the history in `folder`, whose files may take `most_bytes`. It opens nothing yet.
    pub fn new(folder: &Path, most_bytes: u64) -> Self {
        Self {
            folder: folder.into(),
            most_bytes,
            open: None,
            state: State::default(),
            lost: 0,
            has_set_aside: false,
        }
    }

    /// Where a damaged history was moved to, if that has happened since the last call.
    pub fn set_aside(&mut self) -> Option<PathBuf> {
        std::mem::take(&mut self.has_set_aside).then(|| self.folder.join(DAMAGED))
    }

    /// Writes entries, of which the very first is a [`Record::Start`]. They are on the disk when
    /// it returns. If some cannot be written, the history will say how many.
    pub fn append(&mut self, mut entries: &[Entry]) -> Result<(), Error> {
        while !entries.is_empty() {
            let (mut taken, mut batch) = (0, Batch::default());
            let written = self.open().and_then(|mut database| {
                batch = self.gather(&mut database, entries, &mut taken)?;
                database.write(&batch)?;
                self.open = Some(database);
                Ok(())
            });
            if let Err(error) = written {
                entries[taken..]
                    .iter()
                    .for_each(|entry| self.state.apply(&entry.record, &mut |_| ()));
                self.lost += entries.len() as u64;
                if matches!(error, Error::Damaged(_)) {
                    self.move_aside()?;
                }
                return Err(error);
            }
            (entries, self.lost) = (&entries[taken..], 0);
        }
        Ok(())
    }

    /// Moves all that the log holds into the database, so that the one file can be copied.
    pub fn close(self) -> Result<(), Error> {
        self.open.map_or(Ok(()), |database| database.empty_log())
    }

    fn open(&mut self) -> Result<Database, Error> {
        let open = |it: &Self| Database::open(&it.folder, it.most_bytes);
        match self.open.take().map_or_else(|| open(self), Ok) {
            Err(Error::Damaged(_)) => self.move_aside().and_then(|()| open(self)),
            other => other,
        }
    }

    /// SQLite discards a log whose database is new.
    fn move_aside(&mut self) -> Result<(), Error> {
        fs::rename(self.folder.join(FILE), self.folder.join(DAMAGED))?;
        self.has_set_aside = true;
        Ok(())
    }

    /// The rows for as many of `entries` as suit one transaction, which it counts in `taken`.
    fn gather(
        &mut self,
        database: &mut Database,
        entries: &[Entry],
        taken: &mut usize,
    ) -> Result<Batch, Error> {
        let (mut batch, first) = (Batch::default(), &entries[0]);
        let stretch = (self.most_bytes / STRETCH_PARTS).min(MOST_STRETCH_BYTES);
        if self.lost > 0 {
            batch.push(first, &Record::Lost { count: self.lost })?;
        }
        if database.stretch_left == 0 && !first.record.is_whole() {
            batch.push(first, &self.state.checkpoint())?;
        }
        for entry in entries {
            self.state.apply(&entry.record, &mut |_| ());
            *taken += 1;
            batch.push(entry, &entry.record)?;
            if batch.bytes >= stretch {
                break;
            }
        }
        for row in &batch.rows {
            database.stretch_left = match row.is_whole {
                true => stretch.max(row.bytes() * LEAST_STRETCH_PER_CHECKPOINT),
                false => database.stretch_left.saturating_sub(row.bytes()),
            };
        }
        Ok(batch)
    }
}

struct Row {
    time: u64,
    uptime: u64,
    is_whole: bool,
    record: String,
}

impl Row {
    fn bytes(&self) -> u64 {
        self.record.len() as u64 + ROW_BYTES
    }
}

/// The rows of one transaction.
#[derive(Default)]
struct Batch {
    rows: Vec<Row>,
    bytes: u64,
}

impl Batch {
    fn push(&mut self, at: &Entry, record: &Record) -> Result<(), Error> {
        let row = Row {
            time: at.time,
            uptime: at.uptime,
            is_whole: record.is_whole(),
            record: serde_json::to_string(record).map_err(std::io::Error::from)?,
        };
        self.bytes += row.bytes();
        self.rows.push(row);
        Ok(())
    }
}

struct Database {
    db: Connection,
    log: PathBuf,
    /// The most that the database's file and its log may take.
    room: u64,
    log_room: u64,
    /// The bytes until a new stretch is due.
    stretch_left: u64,
    _lock: Flock<File>,
}

impl Database {
    fn open(folder: &Path, most_bytes: u64) -> Result<Self, Error> {
        fs::create_dir_all(folder)?;
        let lock = || schema::try_lock(folder, FlockArg::LockExclusiveNonblock);
        let lock = match lock()? {
            Some(lock) => lock,
            None => {
                thread::sleep(PATIENCE);
                lock()?.ok_or(Error::Taken)?
            }
        };
        let db = Connection::open(folder.join(FILE))?;
        db.busy_timeout(PATIENCE)?;
        // The log and its index then stay, and a reader who may not create them needs them.
        db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        db.execute_batch("PRAGMA synchronous = FULL")?;
        if !schema::exists(&db)? {
            schema::create(&db)?;
        }
        db.execute_batch("PRAGMA journal_mode = WAL")?;
        let log_room = most_bytes / LOG_PARTS;
        Ok(Self {
            db,
            log: folder.join(LOG),
            room: most_bytes - log_room,
            log_room,
            stretch_left: 0,
            _lock: lock,
        })
    }

    fn write(&mut self, batch: &Batch) -> Result<(), Error> {
        // Pages are seldom full, so rows may take twice their bytes.
        let needed = 2 * batch.bytes;
        let begins_stretch = batch.rows.iter().any(|row| row.is_whole);
        while self.used()? + needed > self.room {
            self.make_room_in_log()?;
            if needed > self.room || !self.drop_oldest(begins_stretch)? {
                let why = "history_size is too small for a node with so many services";
                return Err(Error::Other(why.into()));
            }
        }
        self.make_room_in_log()?;
        let transaction = self.db.transaction()?;
        let mut insert =
            transaction.prepare_cached("INSERT INTO entry VALUES (NULL, ?, ?, ?, ?)")?;
        for row in &batch.rows {
            insert.execute((row.time, row.uptime, row.is_whole, &row.record))?;
        }
        drop(insert);
        Ok(transaction.commit()?)
    }

    fn used(&self) -> Result<u64, Error> {
        let question = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size";
        Ok(self
            .db
            .prepare_cached(question)?
            .query_row([], |row| row.get(0))?)
    }

    /// Drops the oldest stretch, and says whether it could. The only one goes if `even_last`.
    fn drop_oldest(&self, even_last: bool) -> Result<bool, Error> {
        let statement = "DELETE FROM entry WHERE id < coalesce(
            (SELECT min(id) FROM entry WHERE is_whole AND id > (SELECT min(id) FROM entry)), ?)";
        Ok(self
            .db
            .execute(statement, [if even_last { i64::MAX } else { 0 }])?
            > 0)
    }

    /// Empties a log that is half full. A reader who never finishes prevents that, and the log
    /// would then grow without end.
    fn make_room_in_log(&self) -> Result<(), Error> {
        match fs::metadata(&self.log)?.len() > self.log_room / 2 {
            true => self.empty_log(),
            false => Ok(()),
        }
    }

    fn empty_log(&self) -> Result<(), Error> {
        let statement = "PRAGMA wal_checkpoint(TRUNCATE)";
        match self.db.query_row(statement, [], |row| row.get(0))? {
            true => Err(Error::Other(
                "a program that reads the history holds it locked".into(),
            )),
            false => Ok(()),
        }
    }
}
