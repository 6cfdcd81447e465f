// SPDX-License-Identifier: GPL-2.0

//! The node's modules, as a coordinator reads and drives them. They may come and go.

use std::collections::HashMap;

use coordinate::{Counsel, Direction, End, Kernel, PathReading, PortReading, Side, LEASE};
use proto::balance::uapi::{Gateable, Protocol, Radio, Reason, State, Switching};
use proto::balance::Settings;
use proto::endpoint::status::Path;
use proto::time::{Nanos, MILLISECOND};

use crate::agent::complaint::Complaint;
use crate::agent::shared::Shared;
use crate::balancer::{self, Balancer};
use crate::endpoint::{self, Group};
use crate::{Error, Result};

const LEASE_MS: u32 = (LEASE / MILLISECOND) as u32;

pub(super) struct Node<'a> {
    name: &'a str,
    /// What the node file says of each service, by its device and its name.
    declared: HashMap<(&'a str, &'a str), &'a config::Lsp>,
    /// The service of each group that may be steered, by the group's name.
    commanded: HashMap<&'a str, &'a str>,
    clients: (Option<balancer::Client>, Option<endpoint::Client>),
    /// As they were last read.
    balancers: Vec<Balancer>,
    groups: Vec<Group>,
    reading: Complaint,
    advising: Complaint,
    recalling: Complaint,
}

/// Asks a module if it is loaded. A module that is loaded again needs a new connection.
fn ask<C, T>(
    client: &mut Option<C>,
    open: fn() -> Result<Option<C>>,
    list: fn(&mut C) -> Result<Vec<T>>,
) -> Result<Vec<T>> {
    if let Some(Ok(listed)) = client.as_mut().map(list) {
        return Ok(listed);
    }
    *client = open()?;
    client.as_mut().map_or(Ok(Vec::new()), list)
}

fn loaded<C>(client: &mut Option<C>) -> Result<&mut C> {
    client
        .as_mut()
        .ok_or_else(|| Error::new("the module is not loaded"))
}

impl<'a> Node<'a> {
    pub(super) fn new(name: &'a str, shared: &'a Shared) -> Self {
        let (balancers, groups) = (&shared.file.node.balancers, &shared.file.node.groups);
        let declared = (balancers.iter())
            .flat_map(|one| one.lsps.iter().map(|lsp| ((&*one.dev, &*lsp.name), lsp)));
        let commanded = (groups.iter())
            .filter_map(|group| Some((&*group.device.name, group.commanded.as_deref()?)));
        Self {
            name,
            declared: declared.collect(),
            commanded: commanded.collect(),
            clients: (None, None),
            balancers: Vec::new(),
            groups: Vec::new(),
            reading: Complaint::new("reading the node for the plan", shared.say),
            advising: Complaint::new("handing over the plan", shared.say),
            recalling: Complaint::new("calling a service back", shared.say),
        }
    }

    /// The balancers, and the end points that may be steered. What cannot be read is not there.
    pub(super) fn read(&mut self) -> (Vec<PortReading>, Vec<End>) {
        use {balancer::Client as Balancers, endpoint::Client as Groups};
        let balancers = ask(
            &mut self.clients.0,
            Balancers::open_if_loaded,
            Balancers::list_managed,
        );
        let groups = match self.commanded.is_empty() {
            true => Ok(Vec::new()),
            false => ask(&mut self.clients.1, Groups::open_if_loaded, Groups::list),
        };
        let read = balancers.and_then(|balancers| Ok((balancers, groups?)));
        (self.balancers, self.groups) = self.reading.check(read).unwrap_or_default();
        (self.groups).retain(|group| self.commanded.contains_key(&*group.name));
        (
            self.balancers.iter().map(|one| self.port(one)).collect(),
            self.groups.iter().map(|one| self.end(one)).collect(),
        )
    }

    fn port(&self, balancer: &Balancer) -> PortReading {
        let path = |lsp| self.path(&balancer.dev, lsp);
        PortReading {
            id: format!("{}:{}", self.name, balancer.dev),
            config: balancer.config(),
            radio: Radio::from_name(&balancer.radio).unwrap_or(Radio::Unheard),
            rate_kbit: balancer.rate_kbit,
            unmanaged_kbit: balancer.unmanaged_kbit.unwrap_or(0),
            backlog_bytes: balancer.backlog_bytes.unwrap_or(0),
            draining: balancer.draining,
            paths: balancer.services().map(path).collect(),
        }
    }

    /// A word that is newer than this program counts as the one that moves least.
    fn path(&self, dev: &str, lsp: &balancer::Lsp) -> PathReading {
        let declared = self.declared.get(&(dev, &*lsp.name));
        let direction = declared.and_then(|it| it.direction);
        let switching = lsp.switching.as_deref().map(Switching::from_name);
        PathReading {
            name: lsp.name.clone(),
            settings: Settings {
                priority: lsp.priority,
                pinned: lsp.pinned,
                order: lsp.order,
                other_route: lsp.other_route,
                protects: lsp.protects,
                recall: lsp.recall,
                bypass: lsp.bypass,
                committed_kbit: lsp.committed_kbit.unwrap_or(0),
            },
            direction: direction.map(|direction| match direction {
                config::Direction::Forward => Direction::Forward,
                config::Direction::Reverse => Direction::Reverse,
            }),
            recall_after: declared
                .map(|it| it.recall_after.clone())
                .unwrap_or_default(),
            state: (
                State::from_name(&lsp.state).unwrap_or(State::Stuck),
                Reason::from_name(&lsp.reason).unwrap_or(Reason::Configured),
                lsp.since_ns.unwrap_or(0),
            ),
            gated: lsp.gated,
            manual: lsp.manual,
            gateable: Gateable::from_name(&lsp.gateable).unwrap_or(Gateable::NoCc),
            protocol: lsp.protocol.as_deref().and_then(Protocol::from_name),
            load_kbit: lsp.load_kbit,
            checks_kbit: lsp.checks_kbit,
            session_up: lsp.session_up.unwrap_or(true),
            switching: switching.map_or(Switching::Unseen, |it| it.unwrap_or(Switching::Commanded)),
            promised: lsp.promised_until_ns.is_some(),
        }
    }

    fn end(&self, group: &Group) -> End {
        let protection = Path::Protection.name();
        End {
            id: format!("{}:{}", self.name, group.name),
            service: self.commanded[&*group.name].into(),
            active: match group.active == protection {
                true => Side::Protection,
                false => Side::Working,
            },
            protection_down: group.protection.as_ref().is_none_or(|it| it.signal_fail),
            steered: group.steered.as_deref() == Some(protection),
            free: group.is_free_to_steer(),
            commanded: group.is_commanded(),
        }
    }

    /// Makes a request about one path of one balancer.
    fn about(
        &mut self,
        (port, path): (usize, usize),
        request: impl FnOnce(&mut balancer::Client, u32, &str) -> Result<()>,
    ) -> Result<()> {
        let balancer = &self.balancers[port];
        let name = balancer.services().nth(path).map_or("", |lsp| &lsp.name);
        request(loaded(&mut self.clients.0)?, balancer.ifindex, name)
            .map_err(|why| Error::new(format!("{} on {}: {why}", text::quoted(name), balancer.dev)))
    }
}

impl Kernel for Node<'_> {
    fn advise(&mut self, port: usize, counsel: Option<&Counsel>) -> bool {
        let balancer = &self.balancers[port];
        let generation = balancer.services().map(|lsp| lsp.generation).min();
        let given = loaded(&mut self.clients.0).and_then(|client| match counsel.zip(generation) {
            Some((counsel, generation)) => {
                let slots = balancer.services().map(|lsp| lsp.slot);
                let entries = slots.zip(counsel.advice.iter().copied());
                client.advise(
                    (balancer.ifindex, generation),
                    &counsel.ladder,
                    entries,
                    LEASE_MS,
                )
            }
            None if balancer.advised => client.withdraw_advice(balancer.ifindex),
            None => Ok(()),
        });
        self.advising.check(given).is_some()
    }

    /// A refusal is no fault: the gate may have closed since the question was put.
    fn promise(&mut self, port: usize, path: usize) -> bool {
        self.about((port, path), balancer::Client::promise).is_ok()
    }

    fn recall(&mut self, port: usize, path: usize, asked_at: Nanos) {
        let recalled = self.about((port, path), |client, device, name| {
            client.recall(device, name, asked_at)
        });
        self.recalling.check(recalled);
    }

    /// Nor is this refusal: a failure or an operator has come first, as the next reading shows.
    fn steer(&mut self, end: usize, side: Side) {
        let path = match side {
            Side::Working => Path::Working,
            Side::Protection => Path::Protection,
        };
        let group = self.groups[end].ifindex;
        let _ = loaded(&mut self.clients.1).and_then(|client| client.steer(group, path, LEASE_MS));
    }
}
