// SPDX-License-Identifier: GPL-2.0

//! Reading the tree that a device has.

use nix::libc::{RTM_GETQDISC, RTM_GETTCLASS, RTM_GETTFILTER, TCA_KIND, TCA_OPTIONS};

use super::message::{
    dump, field, header, Reply, BANDS, CLASS, HTB, INGRESS, MARK, PRIO, ROOT, TCA_HTB_INIT,
    TCA_HTB_OFFLOAD, TCA_HTB_PARMS, TCA_HTB_RATE64,
};
use crate::netlink::{Attrs, Socket};
use crate::Result;

/// Whose tree a device has.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Owner {
    /// Nobody's: the kernel's default.
    Kernel,
    /// [`build`](super::build) made it.
    Mwlb,
    /// Someone else made it. This is its root, such as `tbf 8001:`.
    Other(String),
}

/// A qdisc or a class.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Node {
    pub(super) is_class: bool,
    pub(super) kind: String,
    pub(super) handle: u32,
    pub(super) parent: u32,
    pub(super) options: Vec<u8>,
}

impl Node {
    fn parse(reply: &Reply, is_class: bool) -> Self {
        Self {
            is_class,
            kind: reply.attrs.text(TCA_KIND).unwrap_or_default(),
            handle: field(&reply.header, 8),
            parent: field(&reply.header, 12),
            options: reply.attrs.bytes(TCA_OPTIONS).unwrap_or_default().into(),
        }
    }

    fn nested_options(&self) -> Attrs {
        Attrs::parse(&self.options).unwrap_or_default()
    }

    pub(super) fn htb_setting(&self, offset: usize) -> u32 {
        let options = self.nested_options();
        field(options.bytes(TCA_HTB_INIT).unwrap_or_default(), offset)
    }
}

/// The egress qdiscs and classes that a device has.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tree {
    pub(super) nodes: Vec<Node>,
    pub(super) has_filters: bool,
}

impl Tree {
    /// Reads the tree of the device with that index. It needs no privilege.
    pub fn read(route: &mut Socket, device: u32) -> Result<Self> {
        let mut tree = Self::default();
        for (kind, is_class) in [(RTM_GETQDISC, false), (RTM_GETTCLASS, true)] {
            let replies = dump(route, kind, &header(device, 0, 0))?;
            let ours = replies.iter().filter(|one| field(&one.header, 4) == device);
            let nodes = ours.map(|reply| Node::parse(reply, is_class));
            tree.nodes
                .extend(nodes.filter(|node| node.parent != INGRESS));
        }
        for node in tree.nodes.iter().filter(|node| node.handle >> 16 != 0) {
            let filters = dump(route, RTM_GETTFILTER, &header(device, 0, node.handle))?;
            tree.has_filters |= !filters.is_empty();
        }
        Ok(tree)
    }

    pub(super) fn qdisc_under(&self, parent: u32) -> Option<&Node> {
        let mut qdiscs = self.nodes.iter().filter(|node| !node.is_class);
        qdiscs.find(|node| node.parent == parent)
    }

    fn class(&self) -> Option<&Node> {
        let mut classes = self.nodes.iter().filter(|node| node.is_class);
        classes.find(|node| node.handle == CLASS && node.kind == "htb")
    }

    /// Who made it.
    pub fn owner(&self) -> Owner {
        let mut made = self
            .nodes
            .iter()
            .filter(|node| !node.is_class && node.handle != 0);
        let root = self.qdisc_under(ROOT).filter(|root| root.handle != 0);
        match root.or_else(|| made.next()) {
            None => Owner::Kernel,
            Some(root) if root.kind == "htb" && root.htb_setting(4) == MARK => Owner::Mwlb,
            Some(top) => Owner::Other(format!("{} {:x}:", top.kind, top.handle >> 16)),
        }
    }

    /// What keeps the balancer from working with it, if anything.
    pub fn fault(&self) -> Option<&'static str> {
        let is = |node: &&Node, kind, handle| node.kind == kind && node.handle == handle;
        let Some(root) = self.qdisc_under(ROOT).filter(|node| is(node, "htb", HTB)) else {
            return Some("the root qdisc is not htb 1:");
        };
        let prio = self
            .qdisc_under(CLASS)
            .filter(|node| is(node, "prio", PRIO));
        if root.nested_options().bytes(TCA_HTB_OFFLOAD).is_some() {
            Some("htb 1: is offloaded to the card")
        } else if root.htb_setting(8) != CLASS - HTB {
            Some("htb 1: lacks \"default 1\", so frames pass unshaped")
        } else if self.class().is_none() {
            Some("there is no class 1:1")
        } else if prio.is_none_or(|prio| field(&prio.options, 0) != BANDS) {
            Some("class 1:1 does not hold prio 11: with three bands")
        } else {
            None
        }
    }

    /// The rate and the overhead that class 1:1 has now.
    pub fn rate_and_overhead(&self) -> Option<(u32, u16)> {
        let options = self.class()?.nested_options();
        let parameters = options.bytes(TCA_HTB_PARMS)?;
        let bytes = options
            .u64(TCA_HTB_RATE64)
            .unwrap_or(field(parameters, 8).into());
        let overhead = u16::from_ne_bytes(*parameters.get(2..)?.first_chunk()?);
        Some((u32::try_from(bytes / 125).unwrap_or(u32::MAX), overhead))
    }
}

/// Whether a filter on the device's ingress has the action `mirred`.
pub fn redirects_ingress(route: &mut Socket, device: u32) -> Result<bool> {
    /// The class of ingress filters, under the qdiscs `ingress` and `clsact` alike.
    const FILTERS: u32 = 0xffff_fff2;
    const ACTION: &[u8] = b"mirred\0";
    // Each kind of filter nests its actions in its own way, but all give their names as text.
    let has_action = |reply: &Reply| {
        let options = reply.attrs.bytes(TCA_OPTIONS).unwrap_or_default();
        options.windows(ACTION.len()).any(|bytes| bytes == ACTION)
    };
    Ok(dump(route, RTM_GETTFILTER, &header(device, 0, FILTERS))?
        .iter()
        .any(has_action))
}
