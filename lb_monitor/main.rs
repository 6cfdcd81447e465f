// SPDX-License-Identifier: GPL-2.0

//! The balancer: it shapes a port to its radio's rate, and gates the LSPs that no longer fit.
//!
//! `Documentation/balancer.md` describes it, and `reference.md` lists its knobs and files.
//!
//! # Layers
//!
//! Each layer uses only those above it in this table.
//!
//! | Layer | Files |
//! |---|---|
//! | State | `lsp`, `table`, `seen`, `steer`, `rules`, `police`, `ring`, `listen`, `journal`, `meter`, `monitor` |
//! | Telling | `trace`, `report`, `announce` |
//! | The policy and its timer | `port`, `decide`, `audit` |
//! | Data path | `measure`, `egress`, `feed`, `ingress` |
//! | Control | `refusal`, `control`, `arguments`, `life` |
//! | Interfaces | `request`, `coordinate`, `netlink`, `files` |
//!
//! # Locks
//!
//! From outer to inner: RTNL, a monitor's `core`, then its `steering`, its meter's `ends` or an
//! LSP's `route`. Data frames take none, but the first on a silent port takes the timer's own.
//! The table of LSPs changes under both RTNL and `core`, so holding either keeps it still.

#![forbid(unsafe_code)]

mod announce;
mod arguments;
mod audit;
mod control;
mod coordinate;
mod decide;
mod egress;
mod feed;
mod files;
mod ingress;
mod journal;
mod life;
mod listen;
mod lsp;
mod measure;
mod meter;
mod monitor;
mod netlink;
mod police;
mod port;
mod refusal;
mod report;
mod request;
mod ring;
mod rules;
mod seen;
mod shortcut;
mod steer;
mod table;
mod trace;

use knet::code::EINVAL;
use knet::{Attachments, Net, Parameter, Result, Rtnl, Text};
use proto::balance::knobs::Config;

use netlink::Service;

kernel::macros::module! {
    type: LbMonitor,
    name: "lb_monitor",
    description: "Microwave load balancer for MPLS-TP",
    license: "GPL v2",
}

knet::parameters!(
    [
        Parameter::text("dev", "A first device to balance"),
        Parameter::text(
            "lsps",
            "Its LSPs, as [NAME:]LABEL[/LABEL][@VLAN[.VLAN]],...; the last is shed first"
        ),
    ],
    Config
);

knet::serve!(LbMonitor: Service = load, announce::EVENTS);

fn load() -> Result<Service> {
    arguments::defaults()?;
    let monitors = Attachments::new()?;
    let dev = knet::parameter("dev", |name| Ok(Text::<128>::copy(name)))?;
    if dev.is_empty() {
        knet::parameter("lsps", |lsps| match lsps {
            "" => Ok(()),
            _ => Err(EINVAL.because(c"it needs the parameter dev")),
        })?;
    } else {
        let rtnl = Rtnl::lock();
        let dev = Net::current()?.device_named(&dev)?;
        let monitor = monitors.attach(&dev, "", &rtnl)?;
        knet::parameter("lsps", |lsps| arguments::add_lsps(&monitor, lsps, &rtnl))?;
    }
    Ok(Service { monitors })
}
