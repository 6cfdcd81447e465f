// SPDX-License-Identifier: GPL-2.0

//! Whose end points a scenario has.

use std::fmt;

use serde::{Deserialize, Serialize};
use text::value::Words;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    /// Our own, for which a service is an LSP. For all the others it is a VLAN on each path.
    #[default]
    Mwlb,
    FrrOspf,
    FrrIsis,
    FrrBgp,
    BirdOspf,
    OvsCfm,
    OvsBfd,
}

impl Kind {
    /// Whether the ends route IP, where the others switch frames.
    pub fn routes(self) -> bool {
        !matches!(self, Self::Mwlb | Self::OvsCfm | Self::OvsBfd)
    }
}

impl Words for Kind {
    const WORDS: &'static [(&'static str, Self)] = &[
        ("mwlb", Self::Mwlb),
        ("frr-ospf", Self::FrrOspf),
        ("frr-isis", Self::FrrIsis),
        ("frr-bgp", Self::FrrBgp),
        ("bird-ospf", Self::BirdOspf),
        ("ovs-cfm", Self::OvsCfm),
        ("ovs-bfd", Self::OvsBfd),
    ];
}

impl fmt::Display for Kind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let word = Self::WORDS.iter().find(|word| word.1 == *self);
        out.pad(word.expect("every kind has a word").0)
    }
}
