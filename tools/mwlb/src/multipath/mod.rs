// SPDX-License-Identifier: GPL-2.0

//! Sharing routed traffic between radios, by the weights of one of the kernel's next-hop groups.

mod group;
mod radios;
mod shares;

pub(crate) use group::Group;
pub(crate) use radios::Radios;
pub(crate) use shares::Shares;
