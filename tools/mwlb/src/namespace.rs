// SPDX-License-Identifier: GPL-2.0

//! Telling network namespaces apart, so that each has its own files.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use nix::sys::socket::getsockopt;
use nix::{getsockopt_impl, libc, sockopt_impl};
use serde::Serialize;

use crate::error::Context;
use crate::netlink::Socket;
use crate::Result;

/// The folder of what lasts until the next boot.
pub(crate) const RUN: &str = "/run/mwlb";
/// The folder of what outlasts it.
const STATE: &str = "/var/lib/mwlb";

sockopt_impl!(
    /// A number for the socket's network namespace that, unlike its inode's, is never used again.
    NetnsCookie,
    GetOnly,
    libc::SOL_SOCKET,
    libc::SO_NETNS_COOKIE,
    u64
);

/// A path that belongs to the socket's namespace until the next boot.
pub(crate) fn run_path(route: &Socket) -> Result<PathBuf> {
    let cookie = getsockopt(route, NetnsCookie).context("identifying the network namespace")?;
    Ok(Path::new(RUN).join(format!("netns-{cookie}")))
}

/// The same for a file of the agent's. Those lie in a folder of their own, since it is not root.
pub(crate) fn agent_path(route: &Socket, extension: &str) -> Result<PathBuf> {
    let own = run_path(route)?.with_extension(extension);
    Ok(Path::new(RUN)
        .join("agent")
        .join(own.file_name().unwrap_or_default()))
}

/// Replaces such a file in one step, with one that everyone can read.
pub(crate) fn publish(path: &Path, value: &impl Serialize) -> Result<()> {
    let draft = path.with_extension(format!(
        "{}.new",
        path.extension().unwrap_or_default().to_string_lossy()
    ));
    let save = || {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        fs::write(&draft, serde_json::to_vec(value)?)?;
        fs::set_permissions(&draft, Permissions::from_mode(0o644))?;
        fs::rename(&draft, path)
    };
    save().context(path.display())
}

/// A folder that belongs to this thread's namespace after the next boot too. A namespace that has no
/// name, and is not the machine's own, cannot be recognised then, so its folder lasts only until then.
pub(crate) fn state_folder(route: &Socket) -> Result<PathBuf> {
    let identity = |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
    let own = identity(Path::new("/proc/thread-self/ns/net"));
    // A confined service may not look at process 1, and runs in the machine's namespace.
    let of_machine = identity(Path::new("/proc/1/ns/net"));
    let mut named = fs::read_dir("/run/netns").into_iter().flatten().flatten();
    Ok(match named.find(|entry| identity(&entry.path()) == own) {
        Some(entry) if own != of_machine => Path::new(STATE).join("netns").join(entry.file_name()),
        _ if of_machine.is_none() || own == of_machine => STATE.into(),
        _ => run_path(route)?.with_extension("state"),
    })
}
