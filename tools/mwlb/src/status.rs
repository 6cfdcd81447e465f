// SPDX-License-Identifier: GPL-2.0

//! The state of a node at one moment: what `mwlb status --json` prints.

use std::collections::{BTreeMap, HashSet};

use proto::balance::knobs::{Feed, Knob};
use proto::balance::uapi::{Gateable, Measuring, Policy, Radio, State, Tree};
use proto::uapi::endpoint::LINK_KIND;
use serde::{Deserialize, Serialize};

use crate::coordination::{Coordination, COORDINATOR};
use crate::error::suggestion;
use crate::netlink::Socket;
use crate::polls::{Notice, Reading, POLLER};
use crate::view::words;
use crate::{
    apply, balancer, clock, endpoint, epi, link, long_frames, measuring, repair, Error, Result,
};

/// A node.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Status {
    /// When it was read, on the monotonic clock like every other time in it.
    pub time_ns: u64,
    /// The same moment in UTC, as RFC 3339 writes it.
    pub time: String,
    /// What needs a look, in words; empty when all is well.
    pub problems: Vec<String>,
    /// The modules that could not be loaded, so that a part of the node's file is not in force.
    pub missing_modules: Vec<String>,
    /// What the file that was last applied has, and the node no longer does.
    #[serde(default)]
    pub missing: Vec<Missing>,
    /// The balancers.
    pub balancers: Vec<balancer::Balancer>,
    /// What the radios that the agent polls last said.
    #[serde(default)]
    pub polls: Vec<Reading>,
    /// The other agents and the network's plan, if the agent plans.
    #[serde(default)]
    pub coordination: Option<Coordination>,
    /// The protection groups.
    pub groups: Vec<endpoint::Group>,
    /// The customer traffic of each group, by its name.
    pub traffic: BTreeMap<String, Traffic>,
    /// Local repair, if the node has a port for it.
    #[serde(default)]
    pub repair: Option<repair::Repair>,
    /// The EPI devices.
    pub epis: Vec<epi::Status>,
}

/// An object that should be there.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Missing {
    /// `balancer`, `poller`, `coordinator`, `group`, `repair` or `epi`.
    pub object: String,
    /// The name of its device.
    pub name: String,
}

/// What a pseudowire has carried.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Traffic {
    /// From the far end.
    pub rx_bytes: u64,
    /// Towards the far end.
    pub tx_bytes: u64,
}

impl Status {
    /// Reads the calling thread's network namespace. It needs no privilege.
    pub fn read() -> Result<Self> {
        let mut status = Self::default();
        if let Some(mut client) = balancer::Client::open_if_loaded()? {
            status.balancers = client.list()?;
        }
        if let Some(mut client) = endpoint::Client::open_if_loaded()? {
            status.groups = client.list()?;
        }
        if let Some(mut client) = repair::Client::open_if_loaded()? {
            status.repair = client.state()?;
        }
        let route = &mut Socket::route()?;

        let links = link::list(route)?;
        status.epis = epi::list(&links);
        for balancer in &mut status.balancers {
            if let Some(port) = links.iter().find(|link| link.index == balancer.ifindex) {
                (balancer.mtu, balancer.expects_reports) = (port.mtu, expects_reports(balancer));
            }
        }
        status.polls = Notice::of(route)?.read();
        status.coordination = Coordination::read();
        let (missing_modules, expected) = apply::last_outcome(route);
        (status.missing_modules, status.missing) = (missing_modules, status.lacks(expected));
        for link in links.iter().filter(|link| link.kind == LINK_KIND) {
            if let Some((rx_bytes, tx_bytes)) = link.bytes {
                status
                    .traffic
                    .insert(link.name.clone(), Traffic { rx_bytes, tx_bytes });
            }
        }
        status.time_ns = clock::now();
        status.time = words::timestamp(status.time_ns);
        status.find_problems();
        Ok(status)
    }

    /// Those of the `expected` objects, each with its name, that are not there.
    fn lacks(&self, expected: Vec<(String, String)>) -> Vec<Missing> {
        let balancers = self.balancers.iter().map(|one| ("balancer", &*one.dev));
        let groups = self.groups.iter().map(|one| ("group", &*one.name));
        let epis = self.epis.iter().map(|one| ("epi", &*one.name));
        let pollers = self.polls.iter().map(|one| (POLLER, &*one.dev));
        let mut present: HashSet<_> = balancers.chain(groups).chain(epis).chain(pollers).collect();
        let ports = self.repair.iter().flat_map(|repair| &repair.ports);
        present.extend(ports.map(|port| ("repair", &*port.dev)));
        present.extend(self.coordination.as_ref().map(|_| COORDINATOR));
        let gone = expected
            .into_iter()
            .filter(|(object, name)| !present.contains(&(object, name)));
        gone.map(|(object, name)| Missing { object, name })
            .collect()
    }

    /// Whether the node has nothing of ours.
    pub fn is_empty(&self) -> bool {
        self.objects() == 0 && self.missing_modules.is_empty() && self.missing.is_empty()
    }

    /// How many balancers, groups and EPI devices it has. Local repair counts as one more.
    pub fn objects(&self) -> usize {
        self.balancers.len() + self.groups.len() + self.epis.len() + self.repair.iter().len()
    }

    /// The balancer on `dev`.
    pub fn balancer(&self, dev: &str) -> Option<&balancer::Balancer> {
        self.balancers.iter().find(|balancer| balancer.dev == dev)
    }

    /// What the radio on `dev` last said, if the agent polls it.
    pub fn poll(&self, dev: &str) -> Option<&Reading> {
        self.polls.iter().find(|reading| reading.dev == dev)
    }

    /// The group called `name`.
    pub fn group(&self, name: &str) -> Option<&endpoint::Group> {
        self.groups.iter().find(|group| group.name == name)
    }

    /// Keeps only the device, the group or the LSPs called `name`.
    pub fn narrow(mut self, name: &str) -> Result<Self> {
        let lsps = self.balancers.iter().flat_map(balancer::Balancer::services);
        let names = (self.balancers.iter().map(|balancer| &balancer.dev))
            .chain(lsps.map(|lsp| &lsp.name))
            .chain(self.groups.iter().map(|group| &group.name))
            .chain(self.repair.iter().flat_map(repair::Repair::names))
            .chain(self.epis.iter().map(|epi| &epi.name));
        let hint = suggestion(name, names.map(String::as_str));

        self.balancers.retain(|balancer| {
            balancer.dev == name || balancer.services().any(|it| it.name == name)
        });
        for balancer in self.balancers.iter_mut().filter(|one| one.dev != name) {
            balancer.lsps.retain(|lsp| lsp.name == name);
            balancer.protections.retain(|lsp| lsp.name == name);
            balancer.seen.clear();
        }
        if let Some(told) = &mut self.coordination {
            let lsps = self.balancers.iter().flat_map(balancer::Balancer::services);
            let kept: HashSet<_> = lsps.map(|lsp| &*lsp.name).chain([name]).collect();
            told.services
                .retain(|service| kept.contains(&*service.name));
        }
        (self.polls).retain(|poll| self.balancers.iter().any(|one| one.dev == poll.dev));
        self.groups.retain(|group| group.name == name);
        self.traffic.retain(|group, _| group == name);
        self.repair = self.repair.and_then(|repair| repair.narrow(name));
        self.epis.retain(|epi| epi.name == name);
        self.missing.retain(|one| one.name == name);
        if self.objects() == 0 && self.missing.is_empty() {
            return Err(Error::new(format!(
                "no balancer, LSP, group or EPI device is called \"{name}\"{hint}"
            )));
        }
        self.find_problems();
        Ok(self)
    }

    fn find_problems(&mut self) {
        self.problems.clear();
        let mut add =
            |name: &str, problem: String| self.problems.push(format!("{name}: {problem}"));
        for module in &self.missing_modules {
            add(module, words::MISSING_MODULE.into());
        }
        for Missing { object, name } in &self.missing {
            add(name, words::missing(object));
        }
        for epi in self.epis.iter().filter(|epi| !epi.carrier) {
            add(&epi.name, if epi.up { "no carrier" } else { "down" }.into());
        }
        for balancer in &self.balancers {
            balancer_problems(balancer, &mut |problem| add(&balancer.dev, problem));
        }
        for Reading {
            dev, state, detail, ..
        } in &self.polls
        {
            if *state != poll::State::Ok {
                add(dev, format!("poll {state}: {detail}"));
            }
        }
        for (name, problem) in self.coordination.iter().flat_map(Coordination::problems) {
            add(name, problem);
        }
        for (name, problem) in self.repair.iter().flat_map(repair::Repair::problems) {
            add(name, problem);
        }
        for group in &self.groups {
            if !group.is_in_order() {
                add(&group.name, words::group_state(group));
            }
            for (name, path) in group.paths().filter(|(_, path)| !path.defects.is_empty()) {
                add(
                    &group.name,
                    format!("{name} path: {}", path.defects.join(", ")),
                );
            }
            for alarm in &group.alarms {
                add(&group.name, words::alarm(alarm).into());
            }
        }
    }
}

fn balancer_problems(balancer: &balancer::Balancer, add: &mut dyn FnMut(String)) {
    if !matches!(
        Radio::from_name(&balancer.radio),
        Some(Radio::Nominal | Radio::Unheard)
    ) {
        add(format!("the radio is {}", balancer.radio));
    }
    if balancer.radio == Radio::Unheard.name() {
        let unread = measuring::unread(balancer).map(|unread| format!("; {unread}"));
        if balancer.expects_reports || unread.is_some() {
            add(format!(
                "the radio has never been heard, so a fade will move nothing{}",
                unread.unwrap_or_default()
            ));
        }
    }
    // A balancer that does not shape is meant not to, or has that as a problem of its own.
    let is_meant_to = measuring::state(balancer) != Measuring::NotShaping;
    if let Some(why) = measuring::obstacle(balancer).filter(|_| is_meant_to) {
        add(format!("not measuring: {why}"));
    }
    if let Some(doubt) = measuring::doubt(balancer) {
        add(doubt);
    }
    if let Some(why) = balancer
        .rate_kbit
        .and_then(|rate| long_frames::on_port(balancer, rate))
    {
        add(why);
    }
    if needs_tree(balancer) {
        add(format!("not shaping: {}", words::tree(&balancer.tree)));
    }
    if balancer.draining {
        add("the link is being drained".into());
    }
    for lsp in balancer
        .protections
        .iter()
        .filter(|it| it.protocol.is_none() && !it.bypass)
    {
        add(format!(
            "no check has been seen on the protection path of {}",
            lsp.name
        ));
    }
    for lsp in &balancer.lsps {
        if lsp_needs_a_look(lsp) {
            add(format!(
                "{} is {}: {}",
                lsp.name,
                lsp.state,
                words::lsp_why(lsp)
            ));
        }
    }
}

/// Whether a radio's rate should be known in clear weather too. Only one that is said to speak
/// ETH-BN may keep quiet until a fade. Any other might never tell of one.
fn expects_reports(balancer: &balancer::Balancer) -> bool {
    let knobs = balancer.config();
    knobs.get(Knob::ExpectReports) != 0 || knobs.get(Knob::Feed) != Feed::EthBn as u64
}

/// Whether the balancer should shape.
pub(crate) fn shapes(balancer: &balancer::Balancer) -> bool {
    !balancer.observe_only && balancer.policy != Policy::Off.name()
}

/// Whether the balancer should shape, and its qdisc tree does not let it.
pub(crate) fn needs_tree(balancer: &balancer::Balancer) -> bool {
    shapes(balancer) && balancer.tree != Tree::Ok.name()
}

/// Whether an LSP is off the link, or could not be moved off it.
pub(crate) fn lsp_needs_a_look(lsp: &balancer::Lsp) -> bool {
    let gateable = Gateable::from_name(&lsp.gateable);
    let can_move = lsp.pinned || matches!(gateable, Some(Gateable::Yes | Gateable::Unseen));
    lsp.state != State::Carried.name() || !can_move
}
