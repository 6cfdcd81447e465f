// SPDX-License-Identifier: GPL-2.0

//! The generic netlink family, as `proto::balance::uapi` lays it down.

use knet::code::{EINVAL, EOPNOTSUPP};
use knet::genl::{Dump, Protocol, Request};
use knet::{Attachments, Device, Rcu, Result, Rtnl};
use proto::balance::uapi::{self, Attr, Command, MAX_LSPS, MAX_SEEN};
use proto::schema::{Form, Type};
use proto::time::{Nanos, MILLISECOND, NEVER};

use crate::audit::audit;
use crate::decide::decide;
use crate::monitor::Monitor;
use crate::refusal::bad_value;
use crate::request::Given;
use crate::{arguments, control, coordinate, report};

pub(crate) struct Service {
    pub(crate) monitors: Attachments<Monitor>,
}

impl Protocol for Service {
    const NAME: &'static str = uapi::FAMILY;
    const VERSION: u8 = uapi::VERSION;
    const GROUP: &'static str = uapi::EVENTS_GROUP;
    const MAX_ATTR: u16 = Attr::MAX;

    fn commands() -> impl Iterator<Item = (u8, Form)> {
        Command::ALL.iter().map(|it| (it.number(), it.form()))
    }

    fn accepted(id: u16) -> Option<Type> {
        Attr::accepted(id)
    }

    fn handle(&self, request: &Request<'_>) -> Result {
        let given = Given(request.attrs);
        let command = Command::from_number(request.command).ok_or(EOPNOTSUPP)?;
        let index = (given.u32(Attr::Ifindex)?).ok_or(EINVAL.because(c"the device is missing"))?;
        if command == Command::Get {
            let monitor = self.monitors.get(&*request.net.device(index)?)?;
            return request.reply(command as u8, |out| report::balancer(out, &monitor));
        }
        // The device is let go of before RTNL, whose release may wait for that.
        let rtnl = Rtnl::lock();
        let dev = request.net.device(index)?;
        match command {
            Command::Attach => self.attach(&dev, given, &rtnl),
            Command::Detach => self.monitors.detach(&dev, &rtnl),
            _ => {
                let monitor = self.monitors.get(&dev)?;
                change(&monitor, command, given, &rtnl)
            }
        }
    }

    /// The cursor holds the device's index, the place in its table, and two words for that table.
    fn dump(&self, request: &Request<'_>, dump: &mut Dump<'_>) -> Result {
        let only = Given(request.attrs).u32(Attr::Ifindex)?;
        let from = (dump.cursor[0] as u32).max(only.unwrap_or(0));
        let devices = request.net.devices_from(from);
        for dev in devices.take_while(|dev| only.is_none_or(|only| dev.index() == only)) {
            let index = u64::from(dev.index());
            if dump.cursor[0] != index {
                dump.cursor = [index, 0, 0, dump.cursor[3]];
            }
            match (
                self.monitors.get(&dev),
                Command::from_number(request.command),
            ) {
                (Ok(monitor), Some(Command::GetLsp)) => dump_lsps(&monitor, dump)?,
                (Ok(monitor), Some(Command::GetSeen)) => dump_seen(&monitor, dump)?,
                (Ok(monitor), _) => {
                    dump.push(request.command, |out| report::balancer(out, &monitor))?
                }
                (Err(_), _) => {}
            }
        }
        Ok(())
    }

    /// The balancers go now, while the family can still tell of each departure.
    fn unloading(&self) {
        self.monitors.detach_all(&Rtnl::lock());
    }
}

impl Service {
    fn attach(&self, dev: &Device, given: Given<'_>, rtnl: &Rtnl) -> Result {
        let mut config = arguments::defaults()?;
        given.set_knobs(&mut config)?;
        config.check().map_err(bad_value)?;
        // With no LSPs, and with RTNL held, it can do nothing under the defaults meanwhile.
        let monitor = self.monitors.attach(dev, "", rtnl)?;
        control::configure(&monitor, |knobs| {
            *knobs = config;
            Ok(())
        })?;
        audit(&monitor, rtnl);
        Ok(())
    }
}

fn change(monitor: &Monitor, command: Command, given: Given<'_>, rtnl: &Rtnl) -> Result {
    match command {
        Command::Set => control::configure(monitor, |config| given.set_knobs(config))?,
        Command::NewLsp => {
            let key = given
                .key()?
                .ok_or(EINVAL.because(c"an LSP needs a label or a VLAN"))?;
            return control::add_lsp(monitor, given.name()?, key, given.wishes()?, rtnl);
        }
        Command::SetLsp => {
            return control::change_lsp(monitor, given.name()?, given.key()?, given.wishes()?, rtnl)
        }
        Command::DelLsp => return control::remove_lsp(monitor, given.name()?, rtnl),
        Command::Shed => return control::shed(monitor, given.name()?, rtnl),
        Command::Restore => return control::restore(monitor, given.name()?, rtnl),
        Command::Advise => return coordinate::advise(monitor, given, rtnl),
        Command::Promise => return coordinate::promise(monitor, given.name()?, rtnl),
        Command::Recall => return coordinate::recall(monitor, given, rtnl),
        Command::Drain => {
            let on =
                (given.switch(Attr::Draining)?).ok_or(EINVAL.because(c"draining is missing"))?;
            decide(monitor, |balancer, now, port| balancer.drain(now, on, port));
        }
        Command::SetRate => set_rate(monitor, given)?,
        _ => return Err(EOPNOTSUPP),
    }
    // The caller may count on the tree's being set when it has its answer.
    audit(monitor, rtnl);
    Ok(())
}

fn set_rate(monitor: &Monitor, given: Given<'_>) -> Result {
    let (kbit, timeout) = (given.u32(Attr::RateKbit)?, given.u32(Attr::TimeoutMs)?);
    if timeout == Some(0) || timeout.is_some() && kbit.is_none() {
        return Err(EINVAL.because(c"a timeout must be above 0, and needs a rate"));
    }
    let is_polled = given.is_polled()?;
    if is_polled && kbit.is_some() && timeout.is_none() {
        return Err(EINVAL.because(c"a polled rate needs a timeout"));
    }
    decide(monitor, |balancer, now, port| {
        let lapses = timeout.map_or(NEVER, |ms| now + Nanos::from(ms) * MILLISECOND);
        let rate = kbit.map(|kbit| (kbit, lapses));
        match is_polled {
            true => balancer.polled(now, rate, port),
            false => balancer.set_rate(now, rate, port),
        }
    });
    Ok(())
}

fn dump_lsps(monitor: &Monitor, dump: &mut Dump<'_>) -> Result {
    // Each table has a generation of its own, so the dump's counts the changes that it has met.
    let generation = u64::from(monitor.table.generation());
    if dump.cursor[1] > 0 && dump.cursor[2] != generation {
        dump.cursor[3] += 1;
    }
    dump.cursor[2] = generation;
    dump.generation((dump.cursor[3] as u32).wrapping_add(1));
    for slot in dump.cursor[1] as usize..MAX_LSPS {
        dump.cursor[1] = slot as u64;
        if let Some(view) = report::LspView::of(monitor, slot) {
            dump.push(Command::GetLsp as u8, |out| view.write(out, &monitor.dev))?;
        }
    }
    Ok(())
}

fn dump_seen(monitor: &Monitor, dump: &mut Dump<'_>) -> Result {
    for (place, sighting) in monitor.seen.from(dump.cursor[1] as usize) {
        dump.cursor[1] = place as u64;
        let managed = monitor.table.exact(sighting.key, &Rcu::lock()).is_some();
        if !managed && dump.cursor[2] < MAX_SEEN as u64 {
            dump.push(Command::GetSeen as u8, |out| {
                report::seen(out, &monitor.dev, &sighting)
            })?;
            dump.cursor[2] += 1;
        }
    }
    Ok(())
}
