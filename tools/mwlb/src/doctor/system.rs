// SPDX-License-Identifier: GPL-2.0

//! The system that is checked.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::error::{suggestion, Context};
use crate::{Error, Result};

/// What to check.
#[derive(Clone, Copy, Debug, Default)]
pub struct Subject<'a> {
    /// The node file that the node should match.
    pub file: Option<&'a Path>,
    /// An installed kernel, in place of the running one.
    pub kernel: Option<&'a str>,
    /// A system that is mounted there, in place of this one.
    pub root: Option<&'a Path>,
}

/// A tree of files, and one of the kernels in it.
pub(super) struct System {
    pub(super) root: PathBuf,
    pub(super) release: String,
    pub(super) is_running: bool,
}

impl System {
    pub(super) fn new(subject: Subject) -> Result<Self> {
        const RELEASE: &str = "/proc/sys/kernel/osrelease";
        let running = fs::read_to_string(RELEASE).context(RELEASE)?;
        let release = subject.kernel.unwrap_or(running.trim());
        let system = Self {
            root: subject.root.unwrap_or(Path::new("/")).into(),
            release: release.into(),
            is_running: subject.root.is_none() && release == running.trim(),
        };
        let releases = system.releases();
        if system.is_running || releases.contains(&system.release) {
            return Ok(system);
        }
        let mut hint = suggestion(release, releases.iter().map(String::as_str));
        if hint.is_empty() && !releases.is_empty() {
            hint = format!("; --kernel takes one of {}", releases.join(", "));
        }
        let folder = system.path("lib/modules");
        Err(Error::usage(format!(
            "{} has no kernel \"{release}\"{hint}",
            folder.display()
        )))
    }

    pub(super) fn path(&self, path: &str) -> PathBuf {
        self.root.join(path)
    }

    pub(super) fn read(&self, path: &str) -> Option<String> {
        let bytes = fs::read(self.path(path)).ok()?;
        Some(String::from_utf8_lossy(&bytes).trim().into())
    }

    /// The installed kernels.
    pub(super) fn releases(&self) -> Vec<String> {
        let folders = fs::read_dir(self.path("lib/modules")).into_iter().flatten();
        let names = folders.flat_map(|folder| folder.ok()?.file_name().into_string().ok());
        let mut releases: Vec<_> = names.collect();
        releases.sort();
        releases
    }
}

/// What a program prints, if it is there and succeeds.
pub(super) fn output(program: impl AsRef<OsStr>, argument: impl AsRef<OsStr>) -> Option<String> {
    let mut command = Command::new(program);
    let output = command.arg(argument).stdin(Stdio::null()).output().ok()?;
    let text = String::from_utf8_lossy(&output.stdout);
    output.status.success().then(|| text.trim().into())
}
