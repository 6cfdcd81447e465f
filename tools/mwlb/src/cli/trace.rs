// SPDX-License-Identifier: GPL-2.0

//! `trace`.

use super::args;
use super::output::Output;
use crate::{Error, Exit, Result};

pub(super) fn run(args: &args::Trace, _: Output) -> Result<Exit> {
    let _ = (args.path, args.max_hops, args.max_silent, args.tries);
    let _ = (&args.group, args.timeout);
    Err(Error::new("the modules cannot trace an LSP yet"))
}
