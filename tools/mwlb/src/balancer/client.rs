// SPDX-License-Identifier: GPL-2.0

//! The client of `lb_monitor`. Devices are given by index.

use std::net::IpAddr;

use proto::balance::key::Key;
use proto::balance::knobs::Knob;
use proto::balance::uapi::{Attr, Command, Source, EVENTS_GROUP, FAMILY, VERSION};
use proto::balance::{Advice, Ladder};

use super::state::{Balancer, Lsp, Seen};
use crate::netlink::{Attrs, Family, Subscription};
use crate::{config, Error, Result};

/// A connection to `lb_monitor` in the calling thread's network namespace.
pub struct Client(Family);

fn on(device: u32) -> Attrs {
    Attrs::new().with_u32(Attr::Ifindex as u16, device)
}

fn named(device: u32, name: &str) -> Attrs {
    on(device).with_text(Attr::Name as u16, name)
}

fn with_knobs(device: u32, knobs: &[(Knob, u64)]) -> Attrs {
    let add = |nest: Attrs, &(knob, value): &(Knob, u64)| nest.with_u64(knob as u16, value);
    on(device).with_nest(Attr::Knobs as u16, knobs.iter().fold(Attrs::new(), add))
}

fn ranked(device: u32, lsp: &config::Lsp, order: Option<u32>) -> Attrs {
    named(device, &lsp.name)
        .with_u8(Attr::Priority as u16, lsp.priority)
        .with_u8(Attr::Pinned as u16, lsp.pinned.into())
        .with_some(Attr::Order as u16, order, Attrs::with_u32)
}

/// The messages that are about a balancer's device.
fn of<'a>(messages: &'a [Attrs], balancer: &Balancer) -> impl Iterator<Item = &'a Attrs> {
    let index = Some(balancer.ifindex);
    (messages.iter()).filter(move |attrs| attrs.u32(Attr::Ifindex as u16) == index)
}

fn words(words: impl Iterator<Item = u32>) -> Vec<u8> {
    words.flat_map(u32::to_ne_bytes).collect()
}

/// Addresses as the kernel takes them: IPv6, or IPv4 mapped into it.
fn mapped(pair: [IpAddr; 2]) -> Vec<u8> {
    let octets = |address| match address {
        IpAddr::V4(address) => address.to_ipv6_mapped().octets(),
        IpAddr::V6(address) => address.octets(),
    };
    pair.map(octets).concat()
}

impl Client {
    /// Connects, or gives `None` if the module is not loaded.
    pub fn open_if_loaded() -> Result<Option<Self>> {
        Ok(Family::open(FAMILY, VERSION)?.map(Self))
    }

    /// Connects.
    pub fn open() -> Result<Self> {
        let absent = || Error::new("there is no balancer here: lb_monitor is not loaded");
        Self::open_if_loaded()?.ok_or_else(absent)
    }

    fn run(&mut self, command: Command, attrs: Attrs) -> Result<()> {
        self.0.request(command as u8, &attrs).map(drop)
    }

    /// Every balancer, with its managed LSPs only.
    pub fn list_managed(&mut self) -> Result<Vec<Balancer>> {
        let mut dump = |command: Command| self.0.dump(command as u8, &Attrs::new());
        let mut balancers: Vec<_> = dump(Command::Get)?.iter().map(Balancer::read).collect();
        let lsps = dump(Command::GetLsp)?;
        for balancer in &mut balancers {
            let mut all: Vec<_> = of(&lsps, balancer).map(Lsp::read).collect();
            all.sort_by_key(|lsp| lsp.order);
            (balancer.protections, balancer.lsps) = all.into_iter().partition(|lsp| lsp.protects);
        }
        balancers.sort_by_key(|balancer| balancer.ifindex);
        Ok(balancers)
    }

    /// Every balancer, with its LSPs and those that it has seen.
    pub fn list(&mut self) -> Result<Vec<Balancer>> {
        let mut balancers = self.list_managed()?;
        let seen = self.0.dump(Command::GetSeen as u8, &Attrs::new())?;
        for balancer in &mut balancers {
            balancer.seen = of(&seen, balancer).map(Seen::read).collect();
            balancer
                .seen
                .sort_by_key(|one| (one.vlans.clone(), one.labels.clone()));
        }
        Ok(balancers)
    }

    /// Starts a balancer, with these knobs in place of the module's defaults.
    pub fn attach(&mut self, device: u32, knobs: &[(Knob, u64)]) -> Result<()> {
        self.run(Command::Attach, with_knobs(device, knobs))
    }

    /// Opens every gate and leaves the device.
    pub fn detach(&mut self, device: u32) -> Result<()> {
        self.run(Command::Detach, on(device))
    }

    /// Changes these knobs, all or none.
    pub fn set(&mut self, device: u32, knobs: &[(Knob, u64)]) -> Result<()> {
        self.run(Command::Set, with_knobs(device, knobs))
    }

    /// Manages an LSP; without an `order`, as the last.
    pub fn add_lsp(&mut self, device: u32, lsp: &config::Lsp, order: Option<u32>) -> Result<()> {
        let labels = words(lsp.key.labels());
        let vlans: Vec<u8> = lsp.key.vlans().flat_map(u16::to_ne_bytes).collect();
        let given = |list: Vec<u8>| Some(list).filter(|list| !list.is_empty());
        // What is not declared is not sent, so that an older module still takes an LSP.
        let flag = |is_set: bool| is_set.then_some(1);
        let committed = Some(lsp.committed_kbit).filter(|&kbit| kbit > 0);
        let attrs = ranked(device, lsp, order)
            .with_some(
                Attr::WholePort as u16,
                flag(lsp.key == Key::PORT),
                Attrs::with_u8,
            )
            .with_some(
                Attr::OtherRoute as u16,
                flag(lsp.other_route),
                Attrs::with_u8,
            )
            .with_some(Attr::Protects as u16, flag(lsp.protects), Attrs::with_u8)
            .with_some(Attr::Recall as u16, flag(lsp.recall), Attrs::with_u8)
            .with_some(Attr::Bypass as u16, flag(lsp.bypass), Attrs::with_u8)
            .with_some(Attr::CommittedKbit as u16, committed, Attrs::with_u32)
            .with_some(Attr::CfmLevel as u16, lsp.cfm_level, Attrs::with_u8)
            .with_some(Attr::Multihop as u16, lsp.multihop.map(mapped), Attrs::with)
            .with_some(Attr::Labels as u16, given(labels), Attrs::with)
            .with_some(Attr::Vlans as u16, given(vlans), Attrs::with);
        self.run(Command::NewLsp, attrs)
    }

    /// Changes an LSP's priority, pin and order.
    pub fn rank_lsp(&mut self, device: u32, lsp: &config::Lsp, order: Option<u32>) -> Result<()> {
        self.run(Command::SetLsp, ranked(device, lsp, order))
    }

    /// The same, and its recall and committed rate, which an older module refuses.
    pub fn change_lsp(&mut self, device: u32, lsp: &config::Lsp, order: Option<u32>) -> Result<()> {
        let attrs = ranked(device, lsp, order)
            .with_u8(Attr::Recall as u16, lsp.recall.into())
            .with_u32(Attr::CommittedKbit as u16, lsp.committed_kbit);
        self.run(Command::SetLsp, attrs)
    }

    /// Opens an LSP's gate and forgets it.
    pub fn remove_lsp(&mut self, device: u32, name: &str) -> Result<()> {
        self.run(Command::DelLsp, named(device, name))
    }

    /// Gates an LSP until [`Client::restore`].
    pub fn shed(&mut self, device: u32, name: &str) -> Result<()> {
        self.run(Command::Shed, named(device, name))
    }

    /// Opens an LSP's gate, and hands it back to the policy.
    pub fn restore(&mut self, device: u32, name: &str) -> Result<()> {
        self.run(Command::Restore, named(device, name))
    }

    /// Gates every LSP that is not pinned, or ends that.
    pub fn drain(&mut self, device: u32, draining: bool) -> Result<()> {
        let attrs = on(device).with_u8(Attr::Draining as u16, draining.into());
        self.run(Command::Drain, attrs)
    }

    /// Gives the radio's rate by hand, or with `None` goes back to its reports.
    pub fn set_rate(
        &mut self,
        device: u32,
        kbit: Option<u32>,
        timeout_ms: Option<u32>,
    ) -> Result<()> {
        let attrs = on(device)
            .with_some(Attr::RateKbit as u16, kbit, Attrs::with_u32)
            .with_some(Attr::TimeoutMs as u16, timeout_ms, Attrs::with_u32);
        self.run(Command::SetRate, attrs)
    }

    /// Gives a polled rate in kbit/s with its lease in ms, or with `None` withdraws it.
    pub fn set_polled(&mut self, device: u32, rate: Option<(u32, u32)>) -> Result<()> {
        let (kbit, lease_ms) = rate.unzip();
        let attrs = on(device)
            .with_u8(Attr::Source as u16, Source::Polled as u8)
            .with_some(Attr::RateKbit as u16, kbit, Attrs::with_u32)
            .with_some(Attr::TimeoutMs as u16, lease_ms, Attrs::with_u32);
        self.run(Command::SetRate, attrs)
    }

    /// Hands over a plan for `lease_ms`. Its `entries` name the slots of the table's `generation`.
    pub fn advise(
        &mut self,
        (device, generation): (u32, u32),
        ladder: &Ladder,
        entries: impl Iterator<Item = (u32, Advice)>,
        lease_ms: u32,
    ) -> Result<()> {
        let entries = entries.flat_map(|(slot, advice)| advice.to_words(slot));
        let attrs = on(device)
            .with_u32(Attr::Generation as u16, generation)
            .with_u32(Attr::TimeoutMs as u16, lease_ms)
            .with(Attr::Rungs as u16, words(ladder.floors().iter().copied()))
            .with(Attr::Advice as u16, words(entries));
        self.run(Command::Advise, attrs)
    }

    /// Ends the plan.
    pub fn withdraw_advice(&mut self, device: u32) -> Result<()> {
        self.run(Command::Advise, on(device))
    }

    /// Has the gate of a working path kept open for [`PROMISE`](proto::balance::PROMISE).
    pub fn promise(&mut self, device: u32, name: &str) -> Result<()> {
        self.run(Command::Promise, named(device, name))
    }

    /// Gates a protection path for a moment, under promises that were asked for at `asked_ns`.
    pub fn recall(&mut self, device: u32, name: &str, asked_ns: u64) -> Result<()> {
        let attrs = named(device, name).with_u64(Attr::AskedNs as u16, asked_ns);
        self.run(Command::Recall, attrs)
    }

    /// Listens for events; [`Event::parse`](super::Event::parse) reads them.
    pub fn subscribe(&self) -> Result<Subscription> {
        self.0.subscribe(EVENTS_GROUP)
    }
}
