// SPDX-License-Identifier: GPL-2.0

//! The generic netlink family: carrying out its commands.

use knet::code::{EBUSY, EINVAL, ENETDOWN, ENODEV, ENOENT, ENOMEM, EOPNOTSUPP, EPERM};
use knet::genl::{Dump, Protocol, Request};
use knet::link::Kind;
use knet::{Arc, Device, DeviceRef, Net, Rcu, Result, Rtnl, Watcher};
use proto::endpoint::group::{Group as Machine, Refused};
use proto::endpoint::status::{Command, Path};
use proto::oam::psc::Steering;
use proto::schema::{Form, Type};
use proto::time::Nanos;
use proto::uapi::endpoint::{self as uapi, Attr, Cmd};

use crate::group::Group;
use crate::node::Node;
use crate::port::Port;
use crate::request::{lease, named_path, number, read_config, read_ping, switch};
use crate::step::{step, Io};
use crate::{control, report};

pub(crate) struct Api {
    /// The groups go with it, while their ports are still watched.
    pub(crate) kind: Kind<Group>,
    pub(crate) _watcher: Watcher<Node>,
    pub(crate) node: Arc<Node>,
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
        let attrs = request.attrs;
        match Cmd::from_number(request.command).ok_or(EINVAL)? {
            Cmd::Get => {
                let (dev, group) = self.find(request)?;
                request.reply(Cmd::Get.number(), |out| report::group(out, &dev, &group))
            }
            Cmd::Set => self.set(request),
            Cmd::Command => {
                let command = number(attrs, Attr::Command, c"the command is missing")?;
                let command = Command::from_number(command)
                    .ok_or(EINVAL.because(c"the command is unknown"))?;
                self.step(request, |machine, now, io| machine.obey(command, now, io))
            }
            Cmd::Admin => {
                let path = named_path(attrs)?;
                let down = switch(attrs, Attr::AdminDown, c"admin_down is missing")?;
                self.step(request, |machine, now, io| {
                    machine.set_admin_down(path, down, now, io)
                })
            }
            Cmd::Ping => {
                let (path, ping) = (named_path(attrs)?, read_ping(attrs)?);
                self.step(request, |machine, _, io| {
                    machine.send_request(path, &ping, io)
                })
            }
            Cmd::Steer => {
                let lease = match named_path(attrs)? {
                    Path::Protection => Some(lease(attrs)?),
                    Path::Working => None,
                };
                self.step(request, |machine, now, io| {
                    let away = |lease| Steering::Away(now.saturating_add(lease));
                    machine.steer(lease.map_or(Steering::Home, away), now, io)
                })
            }
            command @ (Cmd::Lock | Cmd::Loopback) => {
                let (path, on) = (
                    named_path(attrs)?,
                    switch(attrs, Attr::On, c"on is missing")?,
                );
                self.step(request, |machine, now, io| match command {
                    Cmd::Lock => machine.lock(path, on, now, io),
                    _ => machine.loop_back(path, on, now, io),
                })
            }
            Cmd::Measure => {
                let path = named_path(attrs)?;
                self.step(request, |machine, _, io| machine.measure(path, io))
            }
            Cmd::PingReply | Cmd::Event => Err(EINVAL),
        }
    }

    fn dump(&self, request: &Request<'_>, dump: &mut Dump<'_>) -> Result {
        for dev in request.net.devices_from(dump.cursor[0] as u32) {
            if let Some(group) = self.kind.get(&dev) {
                dump.cursor[0] = dev.index().into();
                dump.push(Cmd::Get.number(), |out| report::group(out, &dev, &group))?;
            }
        }
        Ok(())
    }
}

impl Api {
    fn find(&self, request: &Request<'_>) -> Result<(DeviceRef, Arc<Group>)> {
        let index = number(request.attrs, Attr::Ifindex, c"the group is not named")?;
        let dev = request.net.device(index)?;
        let group = self.kind.get(&dev);
        let group = group.ok_or(ENODEV.because(c"the device is not a protection group"))?;
        Ok((dev, group))
    }

    fn step(
        &self,
        request: &Request<'_>,
        input: impl FnOnce(&mut Machine, Nanos, &mut Io<'_>) -> Result<(), Refused>,
    ) -> Result {
        let (_dev, group) = self.find(request)?;
        let answer = step(&group, &Rcu::lock(), input);
        let answer = answer.ok_or(ENOENT.because(c"the group is not configured"))?;
        answer.map_err(|refused| match refused {
            Refused::Unprotected => ENOENT.because(c"the group has no protection path"),
            Refused::Outranked => EBUSY.because(c"a request of higher priority is in force"),
            Refused::Commanded => EBUSY.because(c"an operator's command is in force"),
            Refused::Unsound => ENETDOWN.because(c"a path has failed, or has a defect"),
            Refused::Unsteerable => {
                EOPNOTSUPP.because(c"the ends do not both run 1:1 by PSC or APS")
            }
            Refused::PortDown => ENETDOWN.because(c"the path's port is down"),
            Refused::Unsent => ENOMEM,
            Refused::Unsupported => {
                EOPNOTSUPP.because(c"this needs the protocol psc-aps or aps, in a mode that has it")
            }
            Refused::Mismatched => EBUSY.because(c"the ends do not agree: see the group's alarms"),
            Refused::Frozen => EBUSY.because(c"the group is frozen"),
            Refused::NotBfd => EOPNOTSUPP.because(c"only a BFD session can be taken down"),
            Refused::NotLocked => EPERM.because(c"the path must first be locked at this end"),
        })
    }

    #[inline(never)]
    fn set(&self, request: &Request<'_>) -> Result {
        let config = read_config(request.attrs)?;
        // References to devices are taken after the lock and dropped before it: its release waits
        // for the references to every device that has been removed.
        let rtnl = Rtnl::lock();
        let (dev, group) = self.find(request)?;
        let port = |path| {
            let index = config.path(path).map(|path| path.ifindex);
            index.map(|it| self.port(&request.net, it)).transpose()
        };
        let ports = [port(Path::Working)?, port(Path::Protection)?];
        let customer = Some(config.customer_ifindex).filter(|&index| index != 0);
        let customer = customer.map(|index| customer_port(&request.net, index, &dev));
        let ports = (&ports, customer.transpose()?);
        control::configure(&self.node, &group, &config, ports, &rtnl)
    }

    fn port(&self, net: &Net, index: u32) -> Result<DeviceRef> {
        let port = net.device(index);
        let port = port.map_err(|_| ENODEV.because(c"a path's port does not exist"))?;
        port.require_ethernet()?;
        match self.kind.get(&port) {
            Some(_) => Err(EINVAL.because(c"a protection group cannot be a port")),
            None => Ok(port),
        }
    }
}

fn customer_port(net: &Net, index: u32, group: &Device) -> Result<Port> {
    let port = net.device(index);
    let port = port.map_err(|_| ENODEV.because(c"the customer's port does not exist"))?;
    match port.is(group) {
        true => Err(EINVAL.because(c"a protection group cannot be its own customer")),
        false => Port::new(&port),
    }
}
