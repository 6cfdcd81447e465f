// SPDX-License-Identifier: GPL-2.0

//! The generic netlink family: carrying out its commands.

use core::sync::atomic::Ordering::Relaxed;

use knet::code::{EINVAL, ERANGE};
use knet::genl::{Dump, Protocol, Request};
use knet::{Arc, Rcu, Result, Rtnl, Watcher};
use proto::repair::uapi::{self, Attr, Cmd, MAX_BUFFER_FRAMES, MAX_LOOPBACK_MS};
use proto::schema::{Form, Type};
use proto::time::{Nanos, MILLISECOND};

use crate::node::Node;
use crate::registry::Registry;
use crate::report;
use crate::request::{self, required};

pub(crate) struct Api {
    pub(crate) _watcher: Watcher<Registry>,
    pub(crate) registry: Arc<Registry>,
}

impl Drop for Api {
    fn drop(&mut self) {
        self.registry.clear(&Rtnl::lock());
    }
}

impl Protocol for Api {
    const NAME: &'static str = uapi::FAMILY;
    const VERSION: u8 = uapi::VERSION;
    const GROUP: &'static str = uapi::EVENTS_GROUP;
    const MAX_ATTR: u16 = Attr::MAX;

    fn commands() -> impl Iterator<Item = (u8, Form)> {
        Cmd::ALL.iter().map(|it| (it.number(), it.form()))
    }

    fn accepted(id: u16) -> Option<Type> {
        Attr::accepted(id)
    }

    fn handle(&self, request: &Request<'_>) -> Result {
        // References to devices are taken after the lock and dropped before it: its release waits
        // for the references to every device that has been removed.
        let rtnl = Rtnl::lock();
        let (registry, attrs, net) = (&self.registry, request.attrs, &request.net);
        match Cmd::from_number(request.command).ok_or(EINVAL)? {
            Cmd::SetPort => {
                let config = request::port(attrs)?;
                let dev = net.device(config.ifindex)?;
                registry.set_port(&dev, &config, &rtnl)
            }
            Cmd::DelPort => {
                let index = required(attrs, Attr::Ifindex, c"the port is not named")?.u32()?;
                let dev = net.device(index)?;
                registry.remove_port(&dev, &rtnl)
            }
            Cmd::SetLsp => {
                let (name, config) = request::lsp(attrs)?;
                registry.with(net, |node| {
                    node.set_lsp(name, &config, &registry.lsps, &rtnl)
                })?
            }
            Cmd::DelLsp => {
                let label = required(attrs, Attr::Label, c"the label is missing")?.u32()?;
                registry.with(net, |node| node.remove_lsp(label, &rtnl))?
            }
            Cmd::Set => {
                match required(attrs, Attr::BufferFrames, c"buffer_frames is missing")?.u32()? {
                    frames @ ..=MAX_BUFFER_FRAMES => {
                        registry.with(net, |node| node.common.buffer_frames.store(frames, Relaxed))
                    }
                    _ => Err(ERANGE.because(c"buffer_frames is out of range")),
                }
            }
            Cmd::Loopback => {
                let label = required(attrs, Attr::Label, c"the label is missing")?.u32()?;
                match required(attrs, Attr::LoopbackMs, c"loopback_ms is missing")?.u32()? {
                    ms @ ..=MAX_LOOPBACK_MS => registry.with(net, |node| {
                        node.loop_back(label, Nanos::from(ms) * MILLISECOND, &rtnl)
                    })?,
                    _ => Err(ERANGE.because(c"a loopback lasts a day at most")),
                }
            }
            Cmd::GetPort | Cmd::GetLsp | Cmd::Event => Err(EINVAL),
        }
    }

    fn dump(&self, request: &Request<'_>, dump: &mut Dump<'_>) -> Result {
        let list = match Cmd::from_number(request.command) {
            Some(Cmd::GetPort) => list_ports,
            _ => list_lsps,
        };
        self.registry
            .with(&request.net, |node| list(node, dump))
            .unwrap_or(Ok(()))
    }
}

fn list_ports(node: &Node, dump: &mut Dump<'_>) -> Result {
    for slot in dump.cursor[0]..uapi::MAX_PORTS as u64 {
        if let Some(port) = node.ports().find(|port| u64::from(port.link.slot) == slot) {
            dump.cursor[0] = slot;
            dump.push(Cmd::GetPort.number(), |out| report::port(out, port))?;
        }
    }
    Ok(())
}

fn list_lsps(node: &Node, dump: &mut Dump<'_>) -> Result {
    let first = dump.cursor[0] as usize;
    for (slot, cell) in node
        .table
        .slots
        .iter()
        .enumerate()
        .take(node.table.end.load(Relaxed))
        .skip(first)
    {
        let rcu = Rcu::lock();
        if let Some(lsp) = cell.get(&rcu) {
            dump.cursor[0] = slot as u64;
            dump.push(Cmd::GetLsp.number(), |out| report::lsp(out, lsp, &rcu))?;
        }
    }
    Ok(())
}
