// SPDX-License-Identifier: GPL-2.0

//! `transit-loopback`.

use super::args;
use crate::{Error, Exit, Result};

pub(super) fn run(args: &args::TransitLoopback) -> Result<Exit> {
    let _ = (&args.lsp, args.state, args.label, args.duration);
    Err(Error::new("mpls_repair cannot loop an LSP back yet"))
}
