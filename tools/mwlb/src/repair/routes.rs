// SPDX-License-Identifier: GPL-2.0

//! The kernel's label routes, which forward an LSP while nothing is being repaired, and go on doing
//! so if the module is unloaded.

use std::collections::BTreeMap;
use std::{fmt, fs};

use netlink_packet_core::{NLM_F_CREATE, NLM_F_REPLACE};
use nix::libc::{AF_MPLS, AF_PACKET, RTA_DST, RTA_OIF, RTM_DELROUTE, RTM_GETROUTE, RTM_NEWROUTE};
use nix::libc::{RTN_UNICAST, RT_SCOPE_UNIVERSE, RT_TABLE_MAIN};
use proto::mac::Mac;
use proto::wire::mpls::{Entry, MIN_LABEL};

use crate::config::Repair;
use crate::error::Context;
use crate::netlink::{Attrs, Socket};
use crate::Result;

/// The kernel's module that forwards labelled frames.
pub(crate) const MODULE: &str = "mpls_router";
/// Its settings in the calling thread's namespace.
pub(crate) const SYSCTL: &str = "/proc/sys/net/mpls";
/// Marks the routes that `mwlb apply` has made. It is the letter m, which iproute2 lists for nobody.
const PROTOCOL: u8 = 109;
const RTA_VIA: u16 = 18;
const RTA_NEWDST: u16 = 19;
const LABEL_BITS: u8 = 20;
/// The length of `struct rtmsg`, and where it has the protocol.
const HEADER_BYTES: usize = 12;
const PROTOCOL_AT: usize = 5;

/// Where the frames of one label go.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Route {
    /// The labels that take its place, from the top.
    pub(crate) labels: Vec<u32>,
    pub(crate) dev: String,
    /// It is `None` for a route by an IP neighbour.
    pub(crate) peer: Option<Mac>,
}

impl fmt::Display for Route {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Vec::from_iter(self.labels.iter().map(u32::to_string)).join("/") {
            labels if labels.is_empty() => write!(out, "popped, to {}", self.dev),
            labels => write!(out, "as {labels}, to {}", self.dev),
        }
    }
}

/// The routes that a node's LSPs need, by label.
pub(crate) fn of(repair: &Repair) -> BTreeMap<u32, Route> {
    let peers = BTreeMap::from_iter(
        repair
            .ports
            .iter()
            .map(|port| (&port.dev, port.config.peer)),
    );
    let inputs =
        (repair.lsps.iter()).flat_map(|lsp| lsp.config.inputs().map(move |input| (lsp, input)));
    let routes = inputs.filter_map(|(lsp, (input, label))| {
        let way = lsp.config.usual_way(input);
        let dev = &lsp.ports[way as usize];
        let route = Route {
            labels: lsp.config.stack_on(way).into_iter().flatten().collect(),
            peer: Some(*peers.get(dev)?),
            dev: dev.clone(),
        };
        Some((label, route))
    });
    routes.collect()
}

fn stack(labels: &[u32]) -> Vec<u8> {
    let entry = |(at, &label)| Entry::new(label, 0, at == labels.len() - 1, 0).emit();
    labels.iter().enumerate().flat_map(entry).collect()
}

fn message(attrs: &Attrs) -> Result<Vec<u8>> {
    let mut bytes = vec![AF_MPLS as u8, LABEL_BITS, 0, 0];
    bytes.extend([RT_TABLE_MAIN, PROTOCOL, RT_SCOPE_UNIVERSE, RTN_UNICAST]);
    bytes.resize(HEADER_BYTES, 0);
    attrs.emit(&mut bytes)?;
    Ok(bytes)
}

/// Every label route, each with whether `mwlb apply` made it. `name` gives a device's name.
pub(crate) fn list(
    route: &mut Socket,
    name: impl Fn(Option<u32>) -> String,
) -> Result<BTreeMap<u32, (Route, bool)>> {
    let mut request = [0; HEADER_BYTES];
    request[0] = AF_MPLS as u8;
    let read = |reply: &Vec<u8>| {
        // A kernel without MPLS answers with the routes of every family.
        let attrs = Attrs::parse(
            reply
                .get(HEADER_BYTES..)
                .filter(|_| reply[0] == request[0])?,
        )?;
        let labels = |kind| attrs.list(kind, |bytes| Entry(u32::from_be_bytes(bytes)).label());
        let peer = attrs
            .bytes(RTA_VIA)
            .and_then(|via| via.strip_prefix(&via_family()[..]));
        let found = Route {
            labels: labels(RTA_NEWDST),
            dev: name(attrs.u32(RTA_OIF)),
            peer: peer.and_then(|address| address.try_into().ok()).map(Mac),
        };
        let label = labels(RTA_DST).pop().filter(|&label| label >= MIN_LABEL)?;
        Some((label, (found, reply[PROTOCOL_AT] == PROTOCOL)))
    };
    Ok(route
        .dump(RTM_GETROUTE, &request)?
        .iter()
        .filter_map(read)
        .collect())
}

fn via_family() -> [u8; 2] {
    (AF_PACKET as u16).to_ne_bytes()
}

/// Adds or replaces a route, whose device has the `index`.
pub(crate) fn set(socket: &mut Socket, label: u32, route: &Route, index: u32) -> Result<()> {
    let via = route.peer.map(|peer| [&via_family()[..], &peer.0].concat());
    let labels = Some(stack(&route.labels)).filter(|bytes| !bytes.is_empty());
    let attrs = (Attrs::new().with(RTA_DST, stack(&[label])))
        .with_u32(RTA_OIF, index)
        .with_some(RTA_VIA, via, Attrs::with)
        .with_some(RTA_NEWDST, labels, Attrs::with);
    (socket.request(
        RTM_NEWROUTE,
        NLM_F_CREATE | NLM_F_REPLACE,
        &message(&attrs)?,
    ))
    .map(drop)
}

pub(crate) fn remove(socket: &mut Socket, label: u32) -> Result<()> {
    let attrs = Attrs::new().with(RTA_DST, stack(&[label]));
    socket.request(RTM_DELROUTE, 0, &message(&attrs)?).map(drop)
}

/// A setting under [`SYSCTL`], which is 0 in a kernel that lacks it.
fn setting(name: &str) -> u32 {
    let text = fs::read_to_string(format!("{SYSCTL}/{name}")).unwrap_or_default();
    text.trim().parse().unwrap_or(0)
}

fn write(name: &str, value: u32) -> Result<()> {
    let path = format!("{SYSCTL}/{name}");
    fs::write(&path, value.to_string()).context(path)
}

/// The number of labels that the kernel has room for.
pub(crate) fn room() -> u32 {
    setting("platform_labels")
}

/// Raises that number. Lowering it would remove other people's routes.
pub(crate) fn make_room(labels: u32) -> Result<()> {
    write("platform_labels", labels.max(room()))
}

/// Whether the kernel takes labelled frames from a device.
pub(crate) fn has_input(dev: &str) -> bool {
    setting(&format!("conf/{dev}/input")) != 0
}

pub(crate) fn set_input(dev: &str, is_on: bool) -> Result<()> {
    write(&format!("conf/{dev}/input"), is_on.into())
}
