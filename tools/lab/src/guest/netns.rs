// SPDX-License-Identifier: GPL-2.0

//! Network namespaces: the nodes of a topology.

use std::fmt::Display;
use std::fs::{self, File};
use std::io;
use std::path::Path;

use nix::mount::{mount, MsFlags};
use nix::sched::{setns, CloneFlags};

use super::shell::{self, Background, Ran};
use super::{secs, wait_until, Socket};

/// Holds a sysfs for each namespace, since each shows only its own devices.
const SYSFS: &str = "/run/sysfs";

/// Exists in a guest that has emulated network cards.
pub(super) const HAS_CARDS: &str = "/run/has-cards";

/// A namespace that `ip netns` knows by name. It lasts until it is deleted or the step ends.
#[derive(Clone, Debug)]
pub struct Ns {
    name: String,
}

impl Ns {
    /// Makes a namespace, with its loopback device up.
    #[track_caller]
    pub fn new(name: &str) -> Self {
        shell::sh(format!("ip netns add {name}; ip -n {name} link set lo up"));
        Self { name: name.into() }
    }

    /// A namespace that `ip netns add` has made already.
    pub fn existing(name: &str) -> Self {
        Self { name: name.into() }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Deletes it. The kernel finishes the job a little later, once nothing runs in it.
    #[track_caller]
    pub fn delete(self) {
        if Path::new(&self.sysfs()).exists() {
            shell::sh(format!("umount {0}; rmdir {0}", self.sysfs()));
        }
        shell::sh(format!("ip netns delete {}", self.name));
    }

    /// Calls `work` with this thread in the namespace. Sockets made there stay there.
    #[track_caller]
    pub fn enter<T>(&self, work: impl FnOnce() -> T) -> T {
        let home = File::open("/proc/thread-self/ns/net").expect("this thread's namespace");
        let there = File::open(format!("/run/netns/{}", self.name)).expect("the namespace");
        setns(there, CloneFlags::CLONE_NEWNET).expect("entry to the namespace");
        let result = work();
        setns(home, CloneFlags::CLONE_NEWNET).expect("return from the namespace");
        result
    }

    /// As [`spawn`](super::spawn), in the namespace.
    pub fn spawn(&self, script: impl AsRef<str>) -> Background {
        Background::start(&["ip", "netns", "exec", &self.name], script.as_ref())
    }

    /// As [`try_sh`](super::try_sh), in the namespace.
    pub fn try_sh(&self, script: impl AsRef<str>) -> Ran {
        self.spawn(script).wait()
    }

    /// As [`sh`](super::sh), in the namespace.
    #[track_caller]
    pub fn sh(&self, script: impl AsRef<str>) -> String {
        self.try_sh(&script).or_panic(script.as_ref())
    }

    fn sysfs(&self) -> String {
        format!("{SYSFS}/{}", self.name)
    }

    /// Where the namespace's own view of a file under `/sys/class/net` can be opened.
    pub fn path(&self, path: &str) -> String {
        let Some(rest) = path.strip_prefix("/sys/class/net") else {
            return path.into();
        };
        let sysfs = self.sysfs();
        if !Path::new(&sysfs).exists() {
            fs::create_dir_all(&sysfs).expect("a folder in /run");
            let kind = Some("sysfs");
            self.enter(|| mount(kind, sysfs.as_str(), kind, MsFlags::empty(), None::<&str>))
                .expect("a sysfs for the namespace");
        }
        format!("{sysfs}/class/net{rest}")
    }

    /// As [`read`](super::read), with the namespace's `/sys` and `/proc/sys/net`.
    #[track_caller]
    pub fn read(&self, path: impl AsRef<str>) -> String {
        let path = self.path(path.as_ref());
        self.enter(|| shell::read(path))
    }

    /// As [`number`](super::number), in the namespace.
    #[track_caller]
    pub fn number(&self, path: impl AsRef<str>) -> u64 {
        let path = self.path(path.as_ref());
        self.enter(|| shell::number(path))
    }

    /// As [`try_write`](super::try_write), in the namespace.
    pub fn try_write(&self, path: impl AsRef<str>, value: impl Display) -> io::Result<()> {
        let path = self.path(path.as_ref());
        self.enter(|| shell::try_write(path, value))
    }

    /// As [`write`](super::write), in the namespace.
    #[track_caller]
    pub fn write(&self, path: impl AsRef<str>, value: impl Display) {
        if let Err(error) = self.try_write(&path, &value) {
            let (path, name) = (path.as_ref(), &self.name);
            panic!("cannot write '{value}' to {path} in {name}: {error}");
        }
    }

    /// Waits until a device can send. A card negotiates its link anew after most changes.
    #[track_caller]
    pub fn wait_for_carrier(&self, device: &str) {
        let state = format!("/sys/class/net/{device}/operstate");
        wait_until("a carrier", secs(10), || self.read(&state) == "up");
    }

    /// As [`Socket::open`], in the namespace.
    #[track_caller]
    pub fn socket(&self, device: &str) -> Socket {
        self.enter(|| Socket::open(device))
    }
}

/// Joins two namespaces by a veth pair, and brings both ends up.
#[track_caller]
pub fn veth(left: &Ns, left_device: &str, right: &Ns, right_device: &str) {
    let (left, right) = (left.name(), right.name());
    shell::sh(format!(
        "ip -n {left} link add name {left_device} up type veth peer name {right_device} netns {right}
         ip -n {right} link set dev {right_device} up"
    ));
}

/// As [`veth`], but by a pair of emulated cards if the guest has any.
#[track_caller]
pub fn cable(left: &Ns, left_device: &str, right: &Ns, right_device: &str) {
    if !Path::new(HAS_CARDS).exists() {
        return veth(left, left_device, right, right_device);
    }
    let ends = [(left, left_device), (right, right_device)];
    shell::sh(format!(
        "cards plug {} {left_device} {} {right_device}",
        left.name, right.name
    ));
    for (node, device) in ends {
        node.sh(format!("ip link set dev {device} up"));
    }
    for (node, device) in ends {
        node.wait_for_carrier(device);
    }
}
