// SPDX-License-Identifier: GPL-2.0

//! The kinds of network card that the lab can put between its nodes.

use serde::{Deserialize, Serialize};
use text::value::Words;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Card {
    /// No card at all, but a virtual Ethernet pair.
    #[default]
    Veth,
    /// QEMU's Intel 82574L, under the kernel's own driver.
    E1000e,
    /// QEMU's virtio-net, likewise.
    Virtio,
}

impl Words for Card {
    const WORDS: &'static [(&'static str, Self)] = &[
        ("veth", Self::Veth),
        ("e1000e", Self::E1000e),
        ("virtio", Self::Virtio),
    ];
}
