// SPDX-License-Identifier: GPL-2.0

//! Files, rates and times as people write them, and errors that say where to look.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

pub mod advice;
mod error;
pub mod file;
pub mod key;
pub mod load;
pub mod settings;
pub mod units;
pub mod value;

pub use error::{near_miss, printable, quoted, steers_terminal, Error};
