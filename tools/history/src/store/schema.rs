// SPDX-License-Identifier: GPL-2.0

//! The database's files and tables. Every later release must read what this one writes.

use std::fs::File;
use std::io;
use std::path::Path;

use nix::errno::Errno;
use nix::fcntl::{Flock, FlockArg};
use rusqlite::Connection;

use super::error::Error;

/// The database's name within its folder.
pub const FILE: &str = "history.db";
/// The name that SQLite gives its write-ahead log.
pub(super) const LOG: &str = "history.db-wal";
/// The version of the format. It rises only if an earlier release would misread the file: a new
/// key or a new type of record does not raise it.
pub const VERSION: u32 = 1;
/// It marks the file as ours.
const APPLICATION_ID: u32 = u32::from_be_bytes(*b"mwlb");

pub(super) fn create(db: &Connection) -> Result<(), Error> {
    Ok(db.execute_batch(&format!(
        "PRAGMA auto_vacuum = FULL;
        PRAGMA journal_mode = WAL;
        BEGIN;
        CREATE TABLE entry (
            id INTEGER PRIMARY KEY,
            time_ns INTEGER NOT NULL,
            uptime_ns INTEGER NOT NULL,
            is_whole INTEGER NOT NULL,
            record TEXT NOT NULL
        );
        CREATE INDEX by_time ON entry (time_ns);
        CREATE INDEX whole ON entry (id) WHERE is_whole;
        PRAGMA application_id = {APPLICATION_ID};
        PRAGMA user_version = {VERSION};
        COMMIT;"
    ))?)
}

/// Whether the database has its tables. One that we may not touch is an error.
pub(super) fn exists(db: &Connection) -> Result<bool, Error> {
    let question = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
                    FROM pragma_application_id, pragma_user_version";
    let answer: (i64, i64, u64) = db.query_row(question, [], |row| row.try_into())?;
    match (answer.0 as u32, answer.1 as u32, answer.2) {
        (0, 0, 0) => Ok(false),
        (APPLICATION_ID, 1..=VERSION, _) => Ok(true),
        (APPLICATION_ID, later @ 1.., _) => Err(Error::Newer(later)),
        _ => Err(Error::Foreign),
    }
}

/// Locks the folder, unless someone else has. A writer holds it for as long as all goes well.
pub(super) fn try_lock(folder: &Path, how: FlockArg) -> io::Result<Option<Flock<File>>> {
    match Flock::lock(File::open(folder)?, how) {
        Ok(lock) => Ok(Some(lock)),
        Err((_, Errno::EWOULDBLOCK)) => Ok(None),
        Err((_, errno)) => Err(errno.into()),
    }
}
