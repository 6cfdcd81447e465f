// SPDX-License-Identifier: GPL-2.0

//! What `apply` has made, so that it removes nothing else, and what it was asked for.
//!
//! Each network namespace has a record in /run, which a reboot empties along with the kernel.
//!
//! | Line | Meaning |
//! |---|---|
//! | `KIND INDEX` | `apply` made this on the device with that index, which outlives a change of name. |
//! | `intends KIND NAME` | It was about to make this. The line is left only if it was killed. |
//! | `expects OBJECT NAME` | The file that was last applied has this. |
//! | `missing MODULE` | It had to do without this module. |
//!
//! A copy of that file lies beside the record.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, OpenOptions, Permissions};
use std::io::ErrorKind;
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use nix::fcntl::{Flock, FlockArg};

use crate::config::{self, Node};
use crate::coordination::COORDINATOR;
use crate::error::Context;
use crate::link::Link;
use crate::namespace::{run_path, RUN};
use crate::netlink::Socket;
use crate::polls::POLLER;
use crate::Result;

/// The kind of a balancer. That of a device is its kind of link.
pub(super) const BALANCER: &str = "balancer";
/// The kind of a port's forwarding of link-local frames.
pub(super) const TRANSPARENT: &str = "transparent";
/// The kind of local repair as a whole, whose index is 0.
pub(super) const REPAIR: &str = "repair";
/// The kind of a port's taking labelled frames.
pub(super) const LABEL_INPUT: &str = "label-input";

#[derive(Clone, Debug, Default)]
pub(super) struct Record {
    path: PathBuf,
    made: BTreeSet<(String, u32)>,
    pub(super) intended: Vec<(String, String)>,
    pub(super) expected: Vec<(String, String)>,
    pub(super) missing: Vec<String>,
}

/// Waits until no other `apply` or `down` runs in this namespace, and keeps them out.
pub(crate) fn lock(route: &Socket) -> Result<Flock<File>> {
    let path = run_path(route)?.with_extension("lock");
    let open = || {
        if !Path::new(RUN).is_dir() {
            fs::create_dir_all(RUN)?;
            fs::set_permissions(RUN, Permissions::from_mode(0o755))?;
        }
        // Whoever can open the file can hold the lock.
        OpenOptions::new()
            .append(true)
            .create(true)
            .mode(0o600)
            .open(&path)
    };
    let file = open().context(path.display())?;
    let locked = Flock::lock(file, FlockArg::LockExclusive);
    locked.map_err(|(_, errno)| errno).context(path.display())
}

impl Record {
    pub(super) fn load(route: &Socket) -> Result<Self> {
        let path = run_path(route)?;
        let text = match fs::read_to_string(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
            other => other.context(path.display())?,
        };
        let entry = |line: &str| {
            let (kind, index) = line.split_once(' ')?;
            Some((kind.into(), index.parse().ok()?))
        };
        let made = text.lines().filter_map(entry).collect();
        let missing = text
            .lines()
            .filter_map(|line| line.strip_prefix("missing "));
        let missing = missing.map(String::from).collect();
        let pairs = |word: &str| {
            let pairs = text
                .lines()
                .filter_map(|line| line.strip_prefix(word)?.split_once(' '));
            pairs
                .map(|(kind, name)| (kind.into(), name.into()))
                .collect()
        };
        Ok(Self {
            path,
            made,
            intended: pairs("intends "),
            expected: pairs("expects "),
            missing,
        })
    }

    pub(super) fn save(&self) -> Result<()> {
        let lines = self
            .made
            .iter()
            .map(|(kind, index)| format!("{kind} {index}\n"));
        let missing = self.missing.iter().map(|name| format!("missing {name}\n"));
        let pairs = [("intends", &self.intended), ("expects", &self.expected)]
            .into_iter()
            .flat_map(|(word, pairs)| {
                pairs
                    .iter()
                    .map(move |(kind, name)| format!("{word} {kind} {name}\n"))
            });
        replace(
            &self.path,
            &lines.chain(missing).chain(pairs).collect::<String>(),
        )
    }

    /// Takes over whatever a killed `apply` had got round to making.
    pub(super) fn adopt(&mut self, links: &BTreeMap<String, Link>) {
        for (kind, name) in std::mem::take(&mut self.intended) {
            if let Some(link) = links.get(&name) {
                self.add(&kind, link.index);
            }
        }
    }

    /// Notes the node that is now in force, and the modules that it does without.
    pub(super) fn expect(&mut self, node: &Node, missing: &[String]) -> Result<()> {
        let epis = node.epis.iter().map(|epi| ("epi", &epi.device.name));
        let groups = node
            .groups
            .iter()
            .map(|group| ("group", &group.device.name));
        let balancers = node.balancers.iter().map(|one| (BALANCER, &one.dev));
        let polled = node.balancers.iter().filter(|one| one.poll.is_some());
        let pollers = polled.map(|one| (POLLER, &one.dev));
        let repairs = node.repair.ports.iter().map(|port| (REPAIR, &port.dev));
        let all = epis
            .chain(groups)
            .chain(balancers)
            .chain(pollers)
            .chain(repairs);
        replace(&self.path.with_extension("toml"), &node.to_string())?;
        self.expected = all
            .map(|(object, name)| (object, &**name))
            .chain(node.agent.coordinate.as_ref().map(|_| COORDINATOR))
            .map(|(object, name)| (object.into(), name.into()))
            .collect();
        self.missing = missing.into();
        Ok(())
    }

    /// The node that is in force.
    pub(super) fn applied(&self) -> Result<Node> {
        Ok(match self.expected.is_empty() {
            true => Node::default(),
            false => config::File::read(&self.path.with_extension("toml"))?.node,
        })
    }

    pub(super) fn has(&self, kind: &str, index: u32) -> bool {
        self.made.contains(&(kind.into(), index))
    }

    pub(super) fn add(&mut self, kind: &str, index: u32) {
        self.made.insert((kind.into(), index));
    }

    pub(super) fn set(&mut self, kind: &str, index: u32, is_made: bool) {
        match is_made {
            true => self.add(kind, index),
            false => self.remove(kind, index),
        }
    }

    pub(super) fn remove(&mut self, kind: &str, index: u32) {
        self.made.remove(&(kind.into(), index));
    }
}

/// Writes a file that everyone can read in one step, or removes it if there is no text.
fn replace(path: &Path, text: &str) -> Result<()> {
    let draft = path.with_extension("new");
    let save = || {
        if text.is_empty() {
            return match fs::remove_file(path) {
                Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
                other => other,
            };
        }
        fs::write(&draft, text)?;
        fs::set_permissions(&draft, Permissions::from_mode(0o644))?;
        fs::rename(&draft, path)
    };
    save().context(path.display())
}
