// SPDX-License-Identifier: GPL-2.0

//! Where a guest's programs and their libraries come from.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use super::arch::Arch;
use super::programs::{built_program, find, output};

/// Where Debian's packages have programs, before and after the merging of `/usr`.
const PROGRAM_FOLDERS: [&str; 4] = ["usr/bin", "usr/sbin", "bin", "sbin"];
/// Where they have the libraries of arm64.
const ARM64_LIBRARY_FOLDERS: [&str; 2] = ["usr/lib/aarch64-linux-gnu", "lib/aarch64-linux-gnu"];
/// A program expects its loader here, and the loader looks here for the other libraries.
const GUEST_LIBRARIES: &str = "/lib";

pub(super) enum Userland {
    /// The host's own programs.
    Native,
    /// Programs that the host cannot run.
    Foreign {
        /// Debian's packages, unpacked.
        root: PathBuf,
        /// Where the packages have their libraries.
        library_folders: &'static [&'static str],
        /// What Cargo has built.
        build: PathBuf,
    },
}

impl Userland {
    /// For another architecture than the host's, reads `MWLB_GUEST_ROOT` and `MWLB_GUEST_BUILD`.
    pub fn from_env(arch: Arch) -> Result<Self> {
        let folder = |name| {
            std::env::var_os(name).map(PathBuf::from).with_context(|| {
                format!("{name} is not set; start the lab through make or scripts/lab")
            })
        };
        Ok(match arch {
            Arch::Amd64 => Self::Native,
            Arch::Arm64 => Self::Foreign {
                root: folder("MWLB_GUEST_ROOT")?,
                library_folders: &ARM64_LIBRARY_FOLDERS,
                build: folder("MWLB_GUEST_BUILD")?,
            },
        })
    }

    /// The program that is running here, to be the guest's process 1.
    pub fn this_program(&self) -> Result<PathBuf> {
        Ok(match self {
            // The file that this process runs, even if Cargo has since built another in its place.
            Self::Native => format!("/proc/{}/exe", std::process::id()).into(),
            Self::Foreign { build, .. } => {
                let running = std::env::current_exe()?;
                build.join(running.file_name().context("a program needs a name")?)
            }
        })
    }

    /// The operator's command, if it has been built.
    pub fn mwlb(&self) -> Option<PathBuf> {
        match self {
            Self::Native => built_program("mwlb").ok(),
            Self::Foreign { build, .. } => Some(build.join("mwlb")).filter(|path| path.exists()),
        }
    }

    /// Finds a program by name or path.
    pub fn find(&self, program: &str) -> Result<PathBuf> {
        let Self::Foreign { root, .. } = self else {
            return find(program);
        };
        // A package's link may be absolute, and would then lead to the host's program.
        (PROGRAM_FOLDERS.iter())
            .map(|folder| root.join(folder).join(program))
            .find(|path| path.symlink_metadata().is_ok_and(|file| file.is_file()))
            .with_context(|| {
                format!("the guest has no {program}; name its package in scripts/packages/guest")
            })
    }

    /// The libraries that a program needs: each one's place in the guest, and its file here.
    pub fn libraries(&self, program: &Path) -> Result<Vec<(PathBuf, PathBuf)>> {
        let Self::Foreign {
            root,
            library_folders,
            ..
        } = self
        else {
            // ldd fails for a static program, which needs nothing.
            let listing = Command::new("ldd").arg(program).output()?.stdout;
            let listing = String::from_utf8_lossy(&listing);
            let paths = (listing.split_whitespace()).filter(|word| word.starts_with('/'));
            return Ok(paths.map(|path| (path.into(), path.into())).collect());
        };
        let mut found = BTreeMap::new();
        let mut unread = vec![program.to_owned()];
        while let Some(file) = unread.pop() {
            for name in needed_by(&file)? {
                let library = (library_folders.iter())
                    .map(|folder| root.join(folder).join(&name))
                    .find(|path| path.is_file())
                    .with_context(|| format!("the guest has no {name} for {}", file.display()))?;
                let place = Path::new(GUEST_LIBRARIES).join(name);
                if found.insert(place, library.clone()).is_none() {
                    unread.push(library);
                }
            }
        }
        Ok(found.into_iter().collect())
    }
}

/// The names of the libraries that an ELF file of any architecture asks for.
fn needed_by(file: &Path) -> Result<Vec<String>> {
    let listing = output(Command::new(find("readelf")?).arg("--dynamic").arg(file))?;
    let lines = listing.lines().filter(|line| line.contains("(NEEDED)"));
    let names = lines.filter_map(|line| line.split(['[', ']']).nth(1));
    Ok(names.map(String::from).collect())
}
