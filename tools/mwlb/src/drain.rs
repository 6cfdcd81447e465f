// SPDX-License-Identifier: GPL-2.0

//! The drains that outlast their balancers. Someone may still be on the mast after a reboot.

use std::fs::{self, File};
use std::io;
use std::path::PathBuf;

use crate::error::Context;
use crate::netlink::Socket;
use crate::{namespace, Result};

/// A folder with an empty file for each drained device.
pub(crate) struct Memory(PathBuf);

impl Memory {
    /// That of this thread's network namespace.
    pub(crate) fn open(route: &Socket) -> Result<Self> {
        Ok(Self(namespace::state_folder(route)?.join("drained")))
    }

    pub(crate) fn has(&self, dev: &str) -> bool {
        // The name may come from the command line, so it is compared and not joined to the path.
        let mut entries = fs::read_dir(&self.0).into_iter().flatten().flatten();
        entries.any(|entry| entry.file_name() == dev)
    }

    /// Notes that the device called `dev` is drained or not, in a way that survives a power cut.
    pub(crate) fn set(&self, dev: &str, is_drained: bool) -> Result<()> {
        let path = self.0.join(dev);
        let write = || -> io::Result<()> {
            match (is_drained, self.has(dev)) {
                (true, false) => {
                    fs::create_dir_all(&self.0).and_then(|()| File::create(&path)?.sync_all())?
                }
                (false, true) => fs::remove_file(&path)?,
                _ => return Ok(()),
            }
            File::open(&self.0)?.sync_all()
        };
        write().context(path.display())
    }
}
