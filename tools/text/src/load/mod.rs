// SPDX-License-Identifier: GPL-2.0

//! Loads a TOML file into a serde type, so that every error names the file, the line and the key.

mod source;
mod table;
mod wording;

pub use ::toml::Spanned;
pub use source::{Fault, Source, Span};
pub use table::Table;
