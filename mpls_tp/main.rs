// SPDX-License-Identifier: GPL-2.0

//! An MPLS-TP end point: Ethernet pseudowires over a working and a protection LSP, with their OAM.
//!
//! `proto::endpoint` makes the decisions; `Documentation/endpoint.md` is the manual.
//!
//! # Layers
//!
//! Each layer uses only those above it in this table.
//!
//! | Layer | Files |
//! |---|---|
//! | State | `port`, `plan`, `steering`, `held`, `turn`, `group`, `labels` |
//! | Telling | `report`, `announce` |
//! | State machines, data path and timers | `step`, `pulse`, `merge`, `send`, `receive`, `loopback`, `ingress`, `timers` |
//! | Control | `members`, `ports`, `node`, `mtu`, `control`, `watch` |
//! | Interfaces | `device`, `files`, `request`, `netlink` |
//!
//! # Locks
//!
//! Locks are taken in this order: RTNL, the node's registry, a group's control, then either its
//! namespace's event count or its merge, and last a scheduler's timer. A data frame takes none of
//! them, unless its group merges. A numbered frame takes its group's turn, under which only a
//! timer's is taken. That is not held while the frame is sent.

#![forbid(unsafe_code)]

mod announce;
mod control;
mod device;
mod files;
mod group;
mod held;
mod ingress;
mod labels;
mod loopback;
mod members;
mod merge;
mod mtu;
mod netlink;
mod node;
mod plan;
mod port;
mod ports;
mod pulse;
mod receive;
mod report;
mod request;
mod send;
mod steering;
mod step;
mod timers;
mod turn;
mod watch;

use knet::link::Kind;
use knet::{Result, Watcher};

use netlink::Api;

kernel::macros::module! {
    type: EndPoint,
    name: "mpls_tp",
    description: "MPLS-TP end point: protected Ethernet pseudowires",
    license: "GPL v2",
    alias: ["rtnl-link-mpls_tp", "net-pf-16-proto-16-family-mpls_tp"],
}

knet::serve!(EndPoint: Api = load, announce::EVENTS);

fn load() -> Result<Api> {
    let node = knet::arc(node::Node::new()?)?;
    let _watcher = Watcher::new(&node)?;
    let kind = Kind::register(&node)?;
    Ok(Api {
        kind,
        _watcher,
        node,
    })
}
