// SPDX-License-Identifier: GPL-2.0

//! The host's programs.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{ensure, Context, Result};

/// Where the guest has the program that booted it.
pub const SELF: &str = "/usr/bin/lab-agent";

/// Finds a program of the host, also where only root's PATH would look.
pub fn find(program: &str) -> Result<PathBuf> {
    let path = std::env::var("PATH").unwrap_or_default() + ":/usr/sbin:/sbin";
    path.split(':')
        .map(|folder| Path::new(folder).join(program))
        .find(|path| path.is_file())
        .with_context(|| format!("this machine has no {program}; scripts/setup installs it"))
}

/// The path of a program that Cargo built beside this one.
pub fn built_program(name: &str) -> Result<PathBuf> {
    let path = std::env::current_exe()
        .context("cannot find this program's own file")?
        .with_file_name(name);
    ensure!(
        path.exists(),
        "{} is not built; start the lab through make or scripts/lab",
        path.display()
    );
    Ok(path)
}

/// What a command of the host prints. It is an error if the command fails.
pub(super) fn output(command: &mut Command) -> Result<String> {
    let output = command
        .output()
        .with_context(|| format!("cannot run {command:?}"))?;
    ensure!(
        output.status.success(),
        "{command:?} failed: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
