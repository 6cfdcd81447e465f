// SPDX-License-Identifier: GPL-2.0

//! The radio under test.

use std::fmt::Display;

use lab::guest::{sh, Ns};

/// A radio between two veth pairs: `switch ─ port [radio] air ─ far`.
pub struct Rig(pub Ns);

impl Rig {
    /// The devices, with no radio yet.
    pub fn bare() -> Self {
        sh("ip netns add pt
            ip -n pt -batch - <<END
            link add switch up type veth peer name port address 02:00:00:00:00:0b
            link add far up type veth peer name air
            link set port up
            link set air up
END");
        Self(Ns::existing("pt"))
    }

    /// Attaches a radio with these `KNOB=VALUE` settings.
    pub fn new(settings: &str) -> Self {
        let rig = Self::bare();
        sh("modprobe pt_sim");
        rig.0
            .write("/sys/module/pt_sim/attach", format!("port air {settings}"));
        rig
    }

    pub fn file(name: &str) -> String {
        format!("/sys/class/net/port/pt_sim/{name}")
    }

    #[track_caller]
    pub fn set(&self, name: &str, value: impl Display) {
        self.0.write(Self::file(name), value);
    }

    #[track_caller]
    pub fn get(&self, name: &str) -> u64 {
        self.0.number(Self::file(name))
    }
}
