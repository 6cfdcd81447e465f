// SPDX-License-Identifier: GPL-2.0

//! Why a history cannot be read or written.

use std::{fmt, io};

use rusqlite::ErrorCode;

/// Why a history cannot be read or written. The caller names the folder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// No agent has written there.
    Absent,
    /// The file is some other program's database.
    Foreign,
    /// The file has this version of the format, which is later than ours.
    Newer(u32),
    /// The file has been harmed, in this way.
    Damaged(String),
    /// Another agent writes there.
    Taken,
    /// Any other cause, in words.
    Other(String),
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Absent => write!(out, "no history is kept there; \"mwlb agent\" keeps one"),
            Self::Foreign => write!(out, "the database there is not a history of mwlb"),
            Self::Newer(version) => write!(
                out,
                "the history has format {version}, which only a later release of mwlb knows"
            ),
            Self::Damaged(how) => write!(out, "the history is damaged ({how})"),
            Self::Taken => write!(out, "another agent keeps its history there"),
            Self::Other(why) => out.write_str(why),
        }
    }
}

impl std::error::Error for Error {}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
                Self::Damaged(error.to_string())
            }
            _ => Self::Other(error.to_string()),
        }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Other(error.to_string())
    }
}
