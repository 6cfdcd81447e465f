// SPDX-License-Identifier: GPL-2.0

//! Local repair of MPLS: it takes an LSP round a failure, at the node beside that failure.
//!
//! `proto::repair` makes the decisions; `Documentation/repair.md` is the manual. The kernel's own
//! label routes forward every frame whose label is not *watched*, and a label is watched only while
//! its LSP is being repaired or looped back.
//!
//! # Layers
//!
//! Each layer uses only those above it in this table.
//!
//! | Layer | Files |
//! |---|---|
//! | State | `link`, `common`, `queue`, `lsp`, `table`, `vacancies`, `port` |
//! | Telling | `report`, `announce` |
//! | State machines, data path and timers | `frames`, `step`, `section`, `echo`, `ingress` |
//! | Control | `node`, `registry` |
//! | Interfaces | `request`, `netlink` |
//!
//! # Locks
//!
//! Locks are taken in this order: RTNL, the registry, a port's section or an LSP's state, and then
//! either the node's count of events or a scheduler's timer. No frame is sent under a spin lock. A
//! frame whose label is not watched takes none.

#![forbid(unsafe_code)]

mod announce;
mod common;
mod echo;
mod frames;
mod ingress;
mod link;
mod lsp;
mod netlink;
mod node;
mod port;
mod queue;
mod registry;
mod report;
mod request;
mod section;
mod step;
mod table;
mod vacancies;

use knet::{Result, Watcher};

use netlink::Api;

kernel::macros::module! {
    type: Repair,
    name: "mpls_repair",
    description: "Local repair of MPLS label switched paths",
    license: "GPL v2",
    alias: ["net-pf-16-proto-16-family-mpls_repair"],
}

knet::serve!(Repair: Api = load, announce::EVENTS);

fn load() -> Result<Api> {
    let registry = knet::arc(registry::Registry::new()?)?;
    let _watcher = Watcher::new(&registry)?;
    Ok(Api { _watcher, registry })
}
