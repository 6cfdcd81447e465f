// SPDX-License-Identifier: GPL-2.0

//! Standard output and standard error.

use std::io::Write;

use serde::Serialize;

use crate::error::Context;
use crate::view::page::{Line, Page};
use crate::{Error, Result};

/// Standard output, and the form that was asked for.
#[derive(Clone, Copy)]
pub(super) struct Output {
    pub(super) json: bool,
    pub(super) colour: bool,
}

impl Output {
    pub(super) fn text(self, text: &str) -> Result<()> {
        let mut stdout = std::io::stdout().lock();
        let written = stdout
            .write_all(text.as_bytes())
            .and_then(|()| stdout.flush());
        written.context("standard output")
    }

    pub(super) fn line(self, line: impl Into<Line>) -> Result<()> {
        self.text(&(line.into().render(self.colour, None) + "\n"))
    }

    pub(super) fn page(self, page: &Page) -> Result<()> {
        self.text(&page.render(self.colour))
    }

    /// One line of JSON.
    pub(super) fn value(self, value: &impl Serialize) -> Result<()> {
        self.text(&(serde_json::to_string(value).map_err(Error::new)? + "\n"))
    }

    /// For the commands whose output has a format of its own.
    pub(super) fn refuse_json(self, instead: &str) -> Result<()> {
        match self.json {
            true => Err(Error::usage(format!(
                "this command has no JSON form; try \"{instead}\""
            ))),
            false => Ok(()),
        }
    }
}

/// Tells the operator something, on standard error.
pub(super) fn say(message: impl AsRef<str>) {
    let _ = writeln!(
        std::io::stderr(),
        "mwlb: {}",
        text::printable(message.as_ref())
    );
}
