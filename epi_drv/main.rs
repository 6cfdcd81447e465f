// SPDX-License-Identifier: GPL-2.0

//! `epi`, the stacked Ethernet device between a switch and its radio.
//!
//! `Documentation/epi.md` has the frame format and the files.

#![forbid(unsafe_code)]

mod device;
mod drops;
mod files;
mod port;

use knet::link::Kind;
use knet::{Initial, Parameter};
use proto::radio::epi::ETHERTYPE;

kernel::macros::module! {
    type: EpiModule,
    name: "epi_drv",
    description: "Ethernet device between a switch and its microwave radio",
    license: "GPL v2",
    alias: ["rtnl-link-epi"],
}

knet::parameters!([Parameter::new(
    "ethertype",
    Initial::Ushort(ETHERTYPE),
    "Ethertype of new devices (default 0x88b5)"
)]);

struct EpiModule {
    _kind: Kind<device::Epi>,
}

impl kernel::Module for EpiModule {
    fn init(_: &'static kernel::ThisModule) -> kernel::error::Result<Self> {
        knet::start(|| {
            let defaults = device::Defaults {
                ethertype: knet::parameter("ethertype", files::parse_ethertype)?,
            };
            Ok(Self {
                _kind: Kind::register(&knet::arc(defaults)?)?,
            })
        })
    }
}
