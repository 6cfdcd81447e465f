// SPDX-License-Identifier: GPL-2.0

//! The requests that set up local repair, and carrying them out.

use super::record::{Record, LABEL_INPUT, REPAIR};
use crate::config::{RepairLsp, RepairPort};
use crate::netlink::Socket;
use crate::repair::routes::{self, Route};
use crate::repair::Client;
use crate::{link, Result};

#[derive(Clone, Debug)]
pub(super) enum Request {
    MakeRoom(u32),
    SetInput(String, bool),
    SetRoute(u32, Route),
    RemoveRoute(u32),
    SetPort(RepairPort),
    RemovePort(String),
    SetBuffer(u32),
    SetLsp(Box<RepairLsp>),
    RemoveLsp(u32),
    /// Notes whether repair on this node is now that of the file, which `down` then removes.
    Own(bool),
}

impl Request {
    /// `client` connects to the module when it is first called.
    pub(super) fn run<'a>(
        &self,
        route: &mut Socket,
        record: &mut Record,
        client: impl FnOnce() -> Result<&'a mut Client>,
    ) -> Result<()> {
        let mut index = |dev: &str| link::get(route, dev).map(|link| link.index);
        match self {
            Self::MakeRoom(labels) => routes::make_room(*labels),
            Self::SetInput(dev, is_on) => {
                routes::set_input(dev, *is_on)?;
                record.set(LABEL_INPUT, index(dev)?, *is_on);
                Ok(())
            }
            Self::SetRoute(label, to) => {
                let index = index(&to.dev)?;
                routes::set(route, *label, to, index)
            }
            Self::RemoveRoute(label) => routes::remove(route, *label),
            Self::SetPort(RepairPort { dev, config }) => {
                let mut config = *config;
                config.ifindex = index(dev)?;
                client()?.set_port(&config)
            }
            Self::RemovePort(dev) => client()?.remove_port(index(dev)?),
            Self::SetBuffer(frames) => client()?.set_buffer(*frames),
            Self::SetLsp(lsp) => client()?.set_lsp(&lsp.name, &lsp.numbered(index)?),
            Self::RemoveLsp(label) => client()?.remove_lsp(*label),
            Self::Own(is_ours) => {
                record.set(REPAIR, 0, *is_ours);
                Ok(())
            }
        }
    }
}
