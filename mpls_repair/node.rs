// SPDX-License-Identifier: GPL-2.0

//! The ports and the LSPs of one network namespace, and changes to them. Each change is made whole,
//! or not at all, and under RTNL.

use core::sync::atomic::Ordering::Relaxed;

use knet::code::{EADDRINUSE, EINVAL, ENODEV, ENOENT, ENOSPC};
use knet::{
    arc, Arc, Counters, Device, Hook, LabelMap, Rcu, Result, Retired, Rtnl, Scheduler, Vec,
};
use proto::repair::uapi::{Health, LspConfig, PortConfig, Way};
use proto::repair::{Loopback, Section};
use proto::time::Nanos;

use crate::common::Common;
use crate::link::{Attached, Link};
use crate::lsp::Lsp;
use crate::port::{Port, State};
use crate::table::Table;
use crate::vacancies::Vacancies;
use crate::{section, step};

/// Each wait for readers takes milliseconds, so one wait serves this many references to LSPs.
const MOST_RETIRED: usize = 1024;
/// An LSP's seat, its slot, four labels in and four out, for the old LSP and for the new.
const RETIRED_BY_A_CHANGE: usize = 2 * (2 + 4 + 4);

const NO_SUCH_LSP: knet::Error = ENOENT.because(c"no LSP has that label_in");

struct Member {
    _hook: Hook<Port>,
    port: Arc<Port>,
}

impl Member {
    /// Hooks a port in the cheaper way, unless its device is to be shared or is so already.
    fn new(port: &Arc<Port>, dev: &Device, config: &PortConfig, rtnl: &Rtnl) -> Result<Self> {
        let exclusive = match config.shared {
            true => None,
            false => Hook::exclusive(port, dev, rtnl)?,
        };
        Ok(Self {
            _hook: exclusive.map_or_else(|| Hook::ingress(port, dev, rtnl), Ok)?,
            port: port.clone(),
        })
    }
}

pub(crate) struct Node {
    members: Vec<Member>,
    pub(crate) table: Arc<Table>,
    vacancies: Vacancies,
    pub(crate) common: Arc<Common>,
    /// What frames may still be reading. It has room for all, so adding to it never sleeps.
    retired: Vec<Retired<Lsp>>,
}

impl Node {
    pub(crate) fn new() -> Result<Self> {
        Ok(Self {
            members: Vec::new(),
            table: arc(Table::new()?)?,
            vacancies: Vacancies::new()?,
            common: arc(Common::new()?)?,
            retired: Vec::with_capacity(MOST_RETIRED)?,
        })
    }

    pub(crate) fn ports(&self) -> impl Iterator<Item = &Arc<Port>> {
        self.members.iter().map(|member| &member.port)
    }

    /// The first port whose device is such a one.
    pub(crate) fn port(&self, is_it: impl Fn(&Device) -> bool) -> Option<&Arc<Port>> {
        let rcu = Rcu::lock();
        (self.ports()).find(|port| port.link.get(&rcu).is_some_and(|link| is_it(&link.dev)))
    }

    pub(crate) fn set_port(
        &mut self,
        dev: &Device,
        config: &PortConfig,
        scheduler: &Scheduler<Port>,
        rtnl: &Rtnl,
    ) -> Result {
        let attached = arc(Attached {
            dev: dev.hold(),
            config: *config,
        })?;
        let port = match self.port(|own| own.is(dev)) {
            Some(port) => port.clone(),
            None => self.add_port(dev, config, scheduler, rtnl)?,
        };
        let rcu = Rcu::lock();
        let was_shared = port.link.get(&rcu).map(|link| link.config.shared);
        drop(rcu);
        let member = (self.members.iter_mut()).find(|it| Arc::ptr_eq(&it.port, &port));
        if let Some(member) = member.filter(|_| was_shared == Some(!config.shared)) {
            // For a moment there are two hooks, and the second passes on what the first has.
            *member = Member::new(&port, dev, config, rtnl)?;
        }
        let old = port.link.attached.replace(Some(attached));
        section::step(&port, &Rcu::lock(), |section, now| {
            section.configure(config, now)
        });
        drop(old);
        Ok(())
    }

    fn add_port(
        &mut self,
        dev: &Device,
        config: &PortConfig,
        scheduler: &Scheduler<Port>,
        rtnl: &Rtnl,
    ) -> Result<Arc<Port>> {
        let slot = self
            .common
            .links
            .iter()
            .position(|cell| cell.get_arc().is_none());
        let slot = slot.ok_or(ENOSPC.because(c"the namespace has 256 ports for repair already"))?;
        let state = State {
            section: Section::new(config, knet::random().max(1), knet::now()),
            replies: Default::default(),
            untold: None,
        };
        let port = arc(Port {
            common: self.common.clone(),
            table: self.table.clone(),
            link: arc(Link::new(slot as u16))?,
            senders: LabelMap::new()?,
            state: knet::spin_lock!(state, "mpls_repair_section")?,
            counters: Counters::new()?,
            seat: scheduler.seat()?,
        })?;
        self.members.push(Member::new(&port, dev, config, rtnl)?)?;
        drop(self.common.links[slot].replace(Some(port.link.clone())));
        drop(port.seat.occupy(Some(port.clone())));
        Ok(port)
    }

    /// Lets go of a port. To the LSPs that still use it, it has failed for good.
    pub(crate) fn remove_port(&mut self, port: &Arc<Port>, rtnl: &Rtnl) {
        if self.members.len() == 1 {
            self.remove_lsps(rtnl);
        }
        // With its timer and its hook gone, nothing else can speak for it or change its health.
        let seat = port.seat.occupy(None);
        let index = self.ports().position(|it| Arc::ptr_eq(it, port));
        drop((index.and_then(|index| self.members.remove(index)), seat));
        section::take_leave(port, &Rcu::lock());
        port.link.set_health(Health::Failed);
        let cell = &self.common.links[usize::from(port.link.slot)];
        drop((port.link.attached.replace(None), cell.replace(None)));
        for lsp in self
            .lsps()
            .filter(|lsp| lsp.uses(&port.link) && lsp.is_switched())
        {
            step::advance(&lsp, &Rcu::lock());
        }
    }

    pub(crate) fn lsps(&self) -> impl Iterator<Item = Arc<Lsp>> + '_ {
        let slots = self.table.slots.iter().take(self.table.end.load(Relaxed));
        slots.filter_map(|slot| slot.get_arc())
    }

    /// The slot of the LSP with this `label_in`.
    fn slot_of(&self, label: u32) -> Option<usize> {
        self.table.get(label, &Rcu::lock()).map(|lsp| lsp.slot)
    }

    /// The ports on which a neighbour knows an LSP by its own label, each with that label.
    fn outputs<'a>(&'a self, lsp: &'a Lsp) -> impl Iterator<Item = (&'a Port, u32)> {
        let is_bare = |&way: &Way| way != Way::Bypass || lsp.config.tunnel_label == 0;
        Way::ALL.into_iter().filter(is_bare).filter_map(|way| {
            let port = self.ports().find(|port| lsp.has(way, &port.link))?;
            Some((&**port, lsp.config.label_on(way)?))
        })
    }

    pub(crate) fn set_lsp(
        &mut self,
        name: &str,
        config: &LspConfig,
        scheduler: &Scheduler<Lsp>,
        _: &Rtnl,
    ) -> Result {
        let mut links = [const { None }; 4];
        for (link, way) in links.iter_mut().zip(Way::ALL) {
            if let Some(index) = config.port(way) {
                let port = self.port(|dev| dev.index() == index);
                *link = Some(
                    port.ok_or(ENODEV.because(c"one of its devices is not a port for repair"))?
                        .link
                        .clone(),
                );
            }
        }
        let is_anothers = |label| {
            let rcu = Rcu::lock();
            (self.table.by_label.binding(label, &rcu))
                .is_some_and(|it| it.config.label_in != config.label_in)
        };
        if config.inputs().any(|(_, label)| is_anothers(label)) {
            return Err(EADDRINUSE.because(c"another LSP has one of its incoming labels"));
        }
        let slot = (self.slot_of(config.label_in)).or_else(|| self.vacancies.first());
        let slot = slot.ok_or(ENOSPC.because(c"the namespace repairs 8192 LSPs already"))?;
        let lsp = Lsp::new((name, config), slot, links, &self.common, scheduler.seat()?)?;
        (config.inputs()).try_for_each(|(_, label)| self.table.by_label.reserve(label))?;
        (self.outputs(&lsp)).try_for_each(|(port, label)| port.senders.reserve(label))?;

        self.make_room();
        if let Some(old) = self.table.slots[slot].get_arc() {
            let heritage = old.state.lock().machine.heritage();
            lsp.state.lock().machine.inherit(heritage);
        }
        self.vacate(slot);
        self.table.end.fetch_max(slot + 1, Relaxed);
        self.point_at(&lsp, Some(&lsp));
        if lsp.is_switched() {
            step::advance(&lsp, &Rcu::lock());
        }
        Ok(())
    }

    pub(crate) fn remove_lsp(&mut self, label: u32, _: &Rtnl) -> Result {
        let slot = self.slot_of(label).ok_or(NO_SUCH_LSP)?;
        self.make_room();
        self.vacate(slot);
        Ok(())
    }

    /// Returns an LSP's frames on its reverse direction for a time, or with 0 no longer.
    pub(crate) fn loop_back(&self, label: u32, span: Nanos, _: &Rtnl) -> Result {
        let rcu = Rcu::lock();
        let lsp = self.table.get(label, &rcu).ok_or(NO_SUCH_LSP)?;
        let reverse = self.table.reverse(lsp, &rcu);
        let reverse = reverse.ok_or(EINVAL.because(c"the LSP has no reverse direction here"))?;
        let until = knet::now().saturating_add(span);
        for (direction, is_returned) in [(reverse, false), (lsp, true)] {
            let loopback = (span > 0).then_some(Loopback { is_returned, until });
            step::loop_back(direction, loopback, &rcu);
        }
        Ok(())
    }

    pub(crate) fn remove_lsps(&mut self, _: &Rtnl) {
        for slot in 0..self.table.end.load(Relaxed) {
            self.make_room();
            self.vacate(slot);
        }
    }

    /// Waits for readers now if it must be, so that no LSP is left half changed while it waits.
    fn make_room(&mut self) {
        if self.retired.len() + RETIRED_BY_A_CHANGE > MOST_RETIRED {
            self.retired.truncate(0);
        }
    }

    fn vacate(&mut self, slot: usize) {
        if let Some(lsp) = self.table.slots[slot].get_arc() {
            let rcu = Rcu::lock();
            let reverse = self.table.reverse(&lsp, &rcu);
            if let Some(reverse) = reverse.filter(|it| it.has_loopback.load(Relaxed)) {
                step::loop_back(reverse, None, &rcu);
            }
            drop(rcu);
            self.point_at(&lsp, None);
            step::retire(&lsp, &Rcu::lock());
        }
    }

    /// Makes all that leads to an LSP lead `to` it, or nowhere.
    fn point_at(&mut self, lsp: &Lsp, to: Option<&Arc<Lsp>>) {
        let mut retired = core::mem::take(&mut self.retired);
        let mut keep = |old: Option<Retired<Lsp>>| {
            // If there is no room after all, dropping it waits for its readers.
            let _ = old
                .filter(|old| old.get().is_some())
                .map(|old| retired.push(old));
        };
        keep(lsp.seat.occupy(to.cloned()));
        keep(Some(self.table.slots[lsp.slot].replace(to.cloned())));
        for (_, label) in lsp.config.inputs() {
            keep(self.table.by_label.bind(label, to.cloned()));
        }
        for (port, label) in self.outputs(lsp) {
            let is_its = |other: &Lsp| core::ptr::eq(other, lsp);
            if to.is_some()
                || port
                    .senders
                    .binding(label, &Rcu::lock())
                    .is_some_and(is_its)
            {
                keep(port.senders.bind(label, to.cloned()));
            }
        }
        self.retired = retired;
        self.vacancies.set(lsp.slot, to.is_none());
    }
}
