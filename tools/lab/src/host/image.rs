// SPDX-License-Identifier: GPL-2.0

//! The guest's only file system: an initramfs made of Debian's programs and ours.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{ensure, Context, Result};

use super::programs::{find, output, SELF};
use super::userland::Userland;
use super::Kernel;

const FOLDER: u32 = 0o040_000;
const FILE: u32 = 0o100_000;
const LINK: u32 = 0o120_000;

/// Searched in this order, so that the real `ip` and `tc` come before busybox's.
const PROGRAMS: &str = "/usr/bin";
const APPLETS: &str = "/bin";

/// A cpio archive in the "newc" format, as it is being written.
pub struct Image {
    out: BufWriter<File>,
    present: BTreeSet<PathBuf>,
    userland: Userland,
}

impl Image {
    /// Starts an image with what every guest has. `scratch` is an empty folder to work in.
    pub fn create(path: &Path, kernel: &Kernel, scratch: &Path) -> Result<Self> {
        let mut image = Self {
            out: BufWriter::new(File::create(path)?),
            present: BTreeSet::from([PathBuf::from("/")]),
            userland: Userland::from_env(kernel.arch)?,
        };
        for folder in ["/dev", "/proc", "/sys", "/run", "/root", "/mnt", "/var"] {
            image.entry(Path::new(folder), FOLDER | 0o755, &[])?;
        }
        image.link("/var/run", "/run")?;
        image.file("/etc/passwd", 0o644, PASSWD.as_bytes())?;
        image.file("/etc/group", 0o644, b"root:x:0:\nnogroup:x:65534:\n")?;
        image.file(
            "/etc/modprobe.d/lab.conf",
            0o644,
            b"options dummy numdummies=0\noptions ifb numifbs=0\n",
        )?;

        image.program_as(&image.userland.this_program()?, Path::new(SELF))?;
        image.link("/init", SELF)?;
        if let Some(mwlb) = image.userland.mwlb() {
            image.program(&mwlb.to_string_lossy())?;
        }
        for program in ["ip", "tc", "bridge", "kmod", "dash", "busybox"] {
            image.program(program)?;
        }
        // Busybox's shell would run its own `ip`, `tc` and `modprobe` whatever PATH says.
        image.link("/bin/sh", "/usr/bin/dash")?;
        for name in ["modprobe", "insmod", "rmmod", "lsmod", "modinfo"] {
            image.link(format!("{PROGRAMS}/{name}"), "kmod")?;
        }
        for name in ["ip", "tc", "bridge", "modprobe", "insmod", "rmmod"] {
            for folder in ["/bin", "/sbin", "/usr/sbin"] {
                image.link(format!("{folder}/{name}"), &format!("{PROGRAMS}/{name}"))?;
            }
        }
        image.link("/usr/bin/env", "busybox")?;
        // Debian's busybox has the same applets on every architecture.
        for applet in output(Command::new(find("busybox")?).arg("--list"))?.lines() {
            image.link(format!("{APPLETS}/{applet}"), "/usr/bin/busybox")?;
        }
        image.modules(kernel, scratch)?;
        Ok(image)
    }

    /// Adds a program, by name or path, with the libraries that it needs.
    pub fn program(&mut self, program: &str) -> Result<()> {
        let source = self.userland.find(program)?;
        let name = source.file_name().context("a program needs a name")?;
        let target = Path::new(PROGRAMS).join(name);
        self.program_as(&source, &target)?;
        self.link(Path::new(APPLETS).join(name), &target.to_string_lossy())
    }

    fn program_as(&mut self, source: &Path, target: &Path) -> Result<()> {
        self.copy(source, target)?;
        for (place, library) in self.userland.libraries(source)? {
            self.copy(&library, &place)?;
        }
        Ok(())
    }

    /// Adds the kernel's modules and ours, indexed for `modprobe`.
    fn modules(&mut self, kernel: &Kernel, scratch: &Path) -> Result<()> {
        let relative = Path::new("lib/modules").join(&kernel.release);
        let target = Path::new("/").join(&relative);
        if let (Some(tree), None) = (&kernel.tree, &kernel.modules) {
            if tree.join(&relative).join("modules.dep.bin").exists() {
                return self.module_tree(&tree.join(&relative), &target);
            }
        }
        let staged = scratch.join(&relative);
        fs::create_dir_all(staged.join("extra"))?;
        if let Some(tree) = &kernel.tree {
            let source = tree.join(&relative).join(".");
            output(Command::new("cp").arg("-r").arg(source).arg(&staged))?;
        }
        if let Some(folder) = &kernel.modules {
            for entry in fs::read_dir(folder)? {
                let entry = entry?;
                if entry.path().extension().is_some_and(|end| end == "ko") {
                    fs::copy(entry.path(), staged.join("extra").join(entry.file_name()))?;
                }
            }
        }
        let mut depmod = Command::new(find("depmod")?);
        output(depmod.arg("-b").arg(scratch).arg(&kernel.release))?;
        self.module_tree(&staged, &target)
    }

    /// Adds an indexed tree of modules, and links to ours in `/root` for `insmod`.
    fn module_tree(&mut self, source: &Path, target: &Path) -> Result<()> {
        for entry in fs::read_dir(source.join("extra"))? {
            let name = entry?.file_name();
            let place = target.join("extra").join(&name);
            self.link(Path::new("/root").join(&name), &place.to_string_lossy())?;
        }
        self.copy(source, target)
    }

    /// Adds a file of the host, or a folder and all that is in it.
    pub fn copy(&mut self, source: &Path, target: &Path) -> Result<()> {
        if self.present.contains(target) && !source.is_dir() {
            return Ok(());
        }
        let unreadable = || format!("cannot read {}", source.display());
        let metadata = fs::metadata(source).with_context(unreadable)?;
        if !metadata.is_dir() {
            let bytes = fs::read(source).with_context(unreadable)?;
            return self.file(target, metadata.permissions().mode() & 0o777, &bytes);
        }
        self.entry(target, FOLDER | 0o755, &[])?;
        for entry in fs::read_dir(source).with_context(unreadable)? {
            let entry = entry?;
            // Links to folders, such as a module tree's `build`, lead out of it.
            if entry.file_type()?.is_dir() || entry.path().is_file() {
                self.copy(&entry.path(), &target.join(entry.file_name()))?;
            }
        }
        Ok(())
    }

    pub fn file(&mut self, path: impl AsRef<Path>, mode: u32, bytes: &[u8]) -> Result<()> {
        self.entry(path.as_ref(), FILE | mode, bytes)
    }

    /// Adds a link, unless something has that name already.
    fn link(&mut self, path: impl AsRef<Path>, target: &str) -> Result<()> {
        if self.present.contains(path.as_ref()) {
            return Ok(());
        }
        self.entry(path.as_ref(), LINK | 0o777, target.as_bytes())
    }

    fn entry(&mut self, path: &Path, mode: u32, body: &[u8]) -> Result<()> {
        ensure!(path.has_root(), "{} is not absolute", path.display());
        if let Some(parent) = path.parent().filter(|path| !self.present.contains(*path)) {
            self.entry(parent, FOLDER | 0o755, &[])?;
        }
        self.present.insert(path.to_owned());
        let size = u32::try_from(body.len())
            .with_context(|| format!("{} is too large for an initramfs", path.display()))?;
        let mut entry = cpio::NewcBuilder::new(&path.to_string_lossy()[1..])
            .ino(self.present.len() as u32)
            .mode(mode)
            .write(&mut self.out, size);
        entry.write_all(body)?;
        entry.finish()?;
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        Ok(cpio::newc::trailer(self.out)?.flush()?)
    }
}

const PASSWD: &str = "root:x:0:0::/root:/bin/sh\nnobody:x:65534:65534::/:/bin/sh\n";
