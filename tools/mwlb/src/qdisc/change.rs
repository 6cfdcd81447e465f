// SPDX-License-Identifier: GPL-2.0

//! Building, reshaping, removing and restoring a tree.

use netlink_packet_core::{NLM_F_CREATE, NLM_F_EXCL, NLM_F_REPLACE};
use nix::libc::{RTM_DELQDISC, RTM_NEWQDISC, RTM_NEWTCLASS, TCA_KIND, TCA_OPTIONS};
use proto::balance::MIN_FRAME;
use proto::time::time_to_send;

use super::message::{
    header, request, structure, BANDS, CLASS, HTB, MARK, PRIO, ROOT, TCA_HTB_CEIL64, TCA_HTB_INIT,
    TCA_HTB_PARMS, TCA_HTB_RATE64,
};
use super::shape::Shape;
use super::tree::{Node, Tree};
use crate::error::Context;
use crate::netlink::{Attrs, Socket};
use crate::{Error, Result};

const HTB_VERSION: u32 = 3;
const LINKLAYER_ETHERNET: u8 = 1;
const TICK_NS: u64 = 64;
const QUANTUM: u32 = 60_000;
/// Holds three continuity checks from each of 1,024 LSPs.
const OAM_LIMIT_BYTES: u32 = 256 << 10;

/// Makes a tree again on a device, as far as the kernel's description of it allows.
pub(crate) fn restore(route: &mut Socket, device: u32, tree: &Tree) -> Result<()> {
    remove(route, device)?;
    // Only HTB's classes are made one by one, and a node can be made once its parent is.
    let is_made = |node: &&Node| node.handle != 0 && (!node.is_class || node.kind == "htb");
    let mut pending: Vec<&Node> = tree.nodes.iter().filter(is_made).collect();
    while !pending.is_empty() {
        let (before, mut refusal) = (pending.len(), Ok(()));
        pending.retain(|node| {
            let made = remake(route, device, node);
            refusal = refusal.clone().and(made.clone());
            made.is_err()
        });
        if pending.len() == before {
            return refusal;
        }
    }
    match tree.has_filters {
        true => Err(Error::new("the qdiscs are back, but their filters are not")),
        false => Ok(()),
    }
}

fn remake(route: &mut Socket, device: u32, node: &Node) -> Result<()> {
    let mut attrs = Attrs::new().with_text(TCA_KIND, &node.kind);
    if node.kind == "htb" && !node.is_class {
        // HTB reports its version in a form that it does not take back.
        attrs = htb(node.htb_setting(4), node.htb_setting(8));
    } else if !node.options.is_empty() {
        attrs = attrs.with(TCA_OPTIONS, node.options.clone());
    }
    let kind = if node.is_class {
        RTM_NEWTCLASS
    } else {
        RTM_NEWQDISC
    };
    let header = header(device, node.handle, node.parent);
    request(route, kind, NLM_F_CREATE | NLM_F_REPLACE, &header, &attrs)
}

fn htb(r2q: u32, default_class: u32) -> Attrs {
    let settings = structure(&[HTB_VERSION, r2q, default_class, 0, 0]);
    let options = Attrs::new().with(TCA_HTB_INIT, settings);
    Attrs::new()
        .with_text(TCA_KIND, "htb")
        .with_nest(TCA_OPTIONS, options)
}

/// Builds the tree, in place of any that the device has.
pub fn build(route: &mut Socket, device: u32, shape: &Shape) -> Result<()> {
    remove(route, device)?;
    let new = NLM_F_CREATE | NLM_F_EXCL;
    let root = header(device, HTB, ROOT);
    request(route, RTM_NEWQDISC, new, &root, &htb(MARK, CLASS - HTB)).context("htb 1:")?;
    set_class(route, device, shape)?;

    // The balancer picks each frame's band. Without it, only what the kernel itself calls
    // interactive (6) or control (7) overtakes data.
    let mut options = structure(&[BANDS]);
    options.extend([2, 2, 2, 2, 2, 2, 1, 0, 2, 2, 2, 2, 2, 2, 2, 2]);
    let prio = Attrs::new()
        .with_text(TCA_KIND, "prio")
        .with(TCA_OPTIONS, options);
    request(
        route,
        RTM_NEWQDISC,
        new,
        &header(device, PRIO, CLASS),
        &prio,
    )
    .context("prio 11:")?;
    set_bands(route, device, shape, &Tree::default())
}

/// Gives a tree that [`build`] made new numbers. Queued frames stay.
pub fn reshape(route: &mut Socket, device: u32, shape: &Shape) -> Result<()> {
    let tree = Tree::read(route, device)?;
    set_class(route, device, shape)?;
    set_bands(route, device, shape, &tree)
}

/// Gives the device back the kernel's default qdisc.
pub fn remove(route: &mut Socket, device: u32) -> Result<()> {
    let tree = Tree::read(route, device)?;
    if tree.qdisc_under(ROOT).is_some_and(|root| root.handle != 0) {
        request(
            route,
            RTM_DELQDISC,
            0,
            &header(device, 0, ROOT),
            &Attrs::new(),
        )?;
    }
    Ok(())
}

fn set_class(route: &mut Socket, device: u32, shape: &Shape) -> Result<()> {
    let rate = u64::from(shape.rate_kbit) * 125;
    let burst = time_to_send(shape.burst_bytes.into(), shape.rate_kbit) / TICK_NS;
    let burst = u32::try_from(burst).unwrap_or(u32::MAX);
    // `struct tc_ratespec`, which `struct tc_htb_opt` has for the rate and for the ceiling.
    let rate_spec = [
        &[0, LINKLAYER_ETHERNET][..],
        &shape.overhead_bytes.to_ne_bytes(),
        &[0, 0],
        &(MIN_FRAME as u16 + shape.overhead_bytes).to_ne_bytes(),
        &u32::try_from(rate).unwrap_or(u32::MAX).to_ne_bytes(),
    ]
    .concat();
    let parameters = [
        rate_spec.repeat(2),
        structure(&[burst, burst, QUANTUM, 0, 0]),
    ];
    let options = Attrs::new()
        .with(TCA_HTB_PARMS, parameters.concat())
        .with_u64(TCA_HTB_RATE64, rate)
        .with_u64(TCA_HTB_CEIL64, rate);
    let attrs = Attrs::new()
        .with_text(TCA_KIND, "htb")
        .with_nest(TCA_OPTIONS, options);
    let class = header(device, CLASS, HTB);
    request(route, RTM_NEWTCLASS, NLM_F_CREATE, &class, &attrs).context("class 1:1")
}

/// Sets each band's limit, but leaves a band where the operator has put another qdisc.
fn set_bands(route: &mut Socket, device: u32, shape: &Shape, tree: &Tree) -> Result<()> {
    for (band, limit) in (1..).zip([OAM_LIMIT_BYTES, shape.limit_bytes, shape.limit_bytes]) {
        let handle = (0x110 + band) << 16;
        let present = tree.qdisc_under(PRIO + band);
        if present.is_some_and(|child| child.kind != "bfifo" || child.handle != handle) {
            continue;
        }
        let attrs = Attrs::new()
            .with_text(TCA_KIND, "bfifo")
            .with_u32(TCA_OPTIONS, limit);
        let header = header(device, handle, PRIO + band);
        request(
            route,
            RTM_NEWQDISC,
            NLM_F_CREATE | NLM_F_REPLACE,
            &header,
            &attrs,
        )
        .context(format_args!("the bfifo of band 11:{band}"))?;
    }
    Ok(())
}
