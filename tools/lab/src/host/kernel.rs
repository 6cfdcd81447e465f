// SPDX-License-Identifier: GPL-2.0

//! The kernel to boot, as `scripts/lab` names it in the environment.

use std::env;
use std::fs;
use std::path::PathBuf;

use anyhow::{bail, Context, Result};

use super::arch::Arch;

/// Which kernel this is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flavour {
    /// The small kernel that measurements are made on.
    Lab,
    /// The same under KASAN, lockdep and kmemleak: many times slower.
    Debug,
    /// Debian's own.
    Stock,
    /// The small kernel with `PREEMPT_RT` and control flow integrity.
    RtCfi,
}

impl Flavour {
    /// The kernel that `MWLB_KERNEL` names, on the host and in the guest alike.
    pub fn from_env() -> Result<Self> {
        match env::var("MWLB_KERNEL").unwrap_or_default().as_str() {
            "" | "lab" => Ok(Self::Lab),
            "debug" => Ok(Self::Debug),
            "stock" => Ok(Self::Stock),
            "rt-cfi" => Ok(Self::RtCfi),
            other => bail!("no kernel is called '{other}': choose lab, debug, rt-cfi or stock"),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Lab => "lab",
            Self::Debug => "debug",
            Self::Stock => "stock",
            Self::RtCfi => "rt-cfi",
        }
    }
}

/// A kernel and the modules that go with it.
#[derive(Clone, Debug)]
pub struct Kernel {
    pub flavour: Flavour,
    pub arch: Arch,
    /// The file that QEMU boots.
    pub image: PathBuf,
    /// What `uname -r` will say.
    pub release: String,
    /// A folder that holds our `.ko` files.
    pub modules: Option<PathBuf>,
    /// A folder that holds `lib/modules/RELEASE`, for a kernel with modules of its own.
    pub tree: Option<PathBuf>,
}

impl Kernel {
    /// Reads `MWLB_KERNEL`, `MWLB_KERNEL_IMAGE`, `MWLB_MODULES` and `MWLB_MODULE_TREE`.
    pub fn from_env() -> Result<Self> {
        let path = |name| {
            env::var_os(name)
                .filter(|value| !value.is_empty())
                .map(PathBuf::from)
        };
        let image = path("MWLB_KERNEL_IMAGE")
            .context("MWLB_KERNEL_IMAGE is not set; start the lab through make or scripts/lab")?;
        let bytes = fs::read(&image).with_context(|| format!("cannot read {}", image.display()))?;
        let (arch, release) = Arch::of_image(&bytes)
            .with_context(|| format!("{} is not a kernel's image", image.display()))?;
        Ok(Self {
            flavour: Flavour::from_env()?,
            arch,
            release,
            image,
            modules: path("MWLB_MODULES"),
            tree: path("MWLB_MODULE_TREE"),
        })
    }
}
