// SPDX-License-Identifier: GPL-2.0

//! The files in `/sys/class/net/GROUP/mpls_tp/`.

use core::ffi::CStr;
use core::fmt::Write;

use knet::code::{ENOENT, EPERM};
use knet::sysfs::{Access, Files};
use knet::{Arc, Rcu, Result};

use crate::group::Group;

impl Files for Group {
    const FOLDER: &'static CStr = c"mpls_tp";

    fn files() -> impl Iterator<Item = (&'static str, Access)> {
        [("state", Access::Read), ("active", Access::Read)].into_iter()
    }

    fn show(&self, name: &str, out: &mut dyn Write) -> Result {
        let rcu = Rcu::lock();
        let control = self.control.lock(&rcu);
        let word = match name {
            "state" => control.machine.state().0.name(),
            "active" => control.machine.selected().0.name(),
            _ => return Err(ENOENT),
        };
        let configured = self.plan.get(&rcu).is_some();
        Ok(out.write_str(if configured { word } else { "none" })?)
    }

    fn store(_: &Arc<Self>, _: &str, _: &str) -> Result {
        Err(EPERM)
    }
}
