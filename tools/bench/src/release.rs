// SPDX-License-Identifier: GPL-2.0

//! `mwlb` as the package has it. The lab's own is built for a short compile, and is slower.

use std::fs;
use std::process::Command;

use anyhow::{ensure, Context, Result};

/// Its name beside this program, whose folder is on the path.
pub const PROGRAM: &str = "mwlb-release";

pub fn build() -> Result<()> {
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo.args(["build", "--quiet", "--release", "--package", "mwlb"]);
    let status = cargo.current_dir(env!("CARGO_MANIFEST_DIR")).status();
    ensure!(
        status.context("cannot run cargo")?.success(),
        "mwlb cannot be built"
    );
    let own = std::env::current_exe()?;
    fs::copy(
        own.with_file_name("../release/mwlb"),
        own.with_file_name(PROGRAM),
    )?;
    Ok(())
}
