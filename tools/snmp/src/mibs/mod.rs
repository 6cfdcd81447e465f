// SPDX-License-Identifier: GPL-2.0

//! The MIB modules that are served, one to a file. `lsps` numbers the rows that they share.

mod lsps;
mod lsr;
pub(crate) mod oam;
pub(crate) mod own;
mod te;

use crate::node::Node;
use crate::outbox::Tally;
use crate::view::View;
pub(crate) use own::MODULE as OWN;

/// The name and the subtree of each.
pub const MODULES: [(&str, &[u32]); 4] = [
    ("MPLS-LSR-STD-MIB", lsr::MODULE),
    ("MPLS-TE-STD-MIB", te::MODULE),
    ("MPLS-OAM-ID-STD-MIB", oam::MODULE),
    ("MWLB-MIB", own::MODULE),
];

/// All that they say of a node.
pub fn view(node: &Node, notifications: Tally) -> View {
    let mut view = View::default();
    let lsps = lsps::of(node);
    lsr::add(&mut view, &lsps);
    te::add(&mut view, &lsps);
    oam::add(&mut view, node.ends.iter().zip(&lsps));
    own::add(&mut view, node, notifications);
    view
}
