// SPDX-License-Identifier: GPL-2.0

//! The history on disk: an SQLite database in a folder of its own.
//!
//! SQLite's write-ahead log makes each batch of entries whole or absent after a power cut, and
//! lets readers work beside the writer.

mod error;
mod reader;
mod schema;
mod writer;

pub use error::Error;
pub use reader::Reader;
pub use schema::{FILE, VERSION};
pub use writer::Writer;
