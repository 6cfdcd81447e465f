// SPDX-License-Identifier: GPL-2.0

//! The single changes that a plan is made of, and carrying them out.

use std::collections::BTreeMap;
use std::fmt;

use proto::balance::knobs::Knob;
use proto::mac::Mac;
use serde::{Deserialize, Serialize};

use super::record::{Record, BALANCER, TRANSPARENT};
use super::repair_step;
use crate::config::Lsp;
use crate::link::{self, Link, Setting};
use crate::netlink::Socket;
use crate::qdisc::{self, Shape, Tree};
use crate::{balancer, endpoint, epi, repair, Result};

/// What a change does to its object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Action {
    /// Makes it.
    Add,
    /// Alters it.
    Change,
    /// Removes it.
    Remove,
}

/// One difference between the node and the file. It displays as a line of `--dry-run`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Change {
    /// What is done.
    pub action: Action,
    /// To what: `module`, `link`, `epi`, `qdisc`, `balancer`, `lsp` or `group`; and for local repair
    /// `mpls`, `route`, `repair`, `repair-port` or `repair-lsp`.
    pub object: String,
    /// The name of the module, the device or the LSP.
    pub name: String,
    /// The particulars, for people.
    pub detail: String,
}

impl fmt::Display for Change {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = match self.action {
            Action::Add => '+',
            Action::Change => '~',
            Action::Remove => '-',
        };
        write!(out, "{sign} {} {}", self.object, self.name)?;
        match self.detail.as_str() {
            "" => Ok(()),
            detail => write!(out, ": {detail}"),
        }
    }
}

/// A change, and the requests that make it, all to one device.
#[derive(Clone, Debug)]
pub(super) struct Step {
    pub(super) change: Change,
    pub(super) dev: String,
    pub(super) requests: Vec<Request>,
}

impl Step {
    /// A step whose object is named after its device.
    pub(super) fn new(
        action: Action,
        object: &str,
        dev: &str,
        detail: impl Into<String>,
        requests: Vec<Request>,
    ) -> Self {
        let change = Change {
            action,
            object: object.into(),
            name: dev.into(),
            detail: detail.into(),
        };
        Self {
            change,
            dev: dev.into(),
            requests,
        }
    }

    /// The kind of thing that it makes on its device, as the record names it.
    pub(super) fn makes(&self) -> Option<&'static str> {
        match self.requests.first()? {
            Request::AddLink(kind, _) => Some(kind),
            Request::Attach(_) => Some(BALANCER),
            Request::SetLink(Setting::Forwarded(1..)) => Some(TRANSPARENT),
            _ => None,
        }
    }

    /// Whether all that it does is to remove its device.
    pub(super) fn deletes_link(&self) -> bool {
        matches!(self.requests[..], [Request::DeleteLink])
    }

    pub(super) fn removal(object: &str, dev: &str, request: Request) -> Self {
        Self::new(Action::Remove, object, dev, "", vec![request])
    }
}

/// Devices go by name, since an earlier step may have yet to make them.
#[derive(Clone, Debug)]
pub(super) enum Request {
    AddLink(&'static str, Option<String>),
    DeleteLink,
    SetLink(Setting),
    SetEpi(Mac, Option<u16>),
    SetGroup(Box<config::Group>),
    BuildTree(Shape),
    Reshape(Shape),
    RemoveTree,
    RestoreTree(Tree),
    Attach(Vec<(Knob, u64)>),
    SetKnobs(Vec<(Knob, u64)>),
    Detach,
    Drain,
    AddLsp(Lsp, u32),
    RankLsp(Lsp, u32),
    ChangeLsp(Lsp, u32),
    RemoveLsp(String),
    /// It names its own devices.
    Repair(repair_step::Request),
}

/// Carries out steps, and notes what they make.
pub(super) struct Runner {
    pub(super) route: Socket,
    pub(super) record: Record,
    balancers: Option<balancer::Client>,
    groups: Option<endpoint::Client>,
    repair: Option<repair::Client>,
}

fn connected<T>(slot: &mut Option<T>, open: fn() -> Result<T>) -> Result<&mut T> {
    let client = slot.take().map_or_else(open, Ok)?;
    Ok(slot.insert(client))
}

impl Runner {
    pub(super) fn new(route: Socket, record: Record) -> Self {
        Self {
            route,
            record,
            balancers: None,
            groups: None,
            repair: None,
        }
    }

    pub(super) fn run(&mut self, step: &Step) -> Result<()> {
        let mut requests = step.requests.iter();
        requests.try_for_each(|request| self.request(&step.dev, request))
    }

    /// Takes steps that each remove one of `all` as one, and says whether it could. If not, it has
    /// taken none.
    pub(super) fn delete_together(&mut self, steps: &[Step], all: &BTreeMap<String, Link>) -> bool {
        let links: Option<Vec<_>> = steps.iter().map(|step| all.get(&step.dev)).collect();
        let deleted =
            links.filter(|it| link::delete_together(&mut self.route, it, all.values()).is_ok());
        for link in deleted.iter().flatten() {
            self.record.remove(&link.kind, link.index);
        }
        deleted.is_some()
    }

    fn balancers(&mut self) -> Result<&mut balancer::Client> {
        connected(&mut self.balancers, balancer::Client::open)
    }

    fn request(&mut self, dev: &str, request: &Request) -> Result<()> {
        let route = &mut self.route;
        if let Request::Repair(request) = request {
            return request.run(route, &mut self.record, || {
                connected(&mut self.repair, repair::Client::open)
            });
        }
        if let Request::AddLink(kind, lower) = request {
            let lower = lower
                .as_ref()
                .map(|name| link::get(route, name))
                .transpose()?;
            link::add(route, dev, kind, lower.map(|lower| lower.index))?;
        }
        let link = link::get(route, dev)?;
        let index = link.index;
        match request {
            Request::AddLink(kind, _) => self.record.add(kind, index),
            Request::DeleteLink => {
                link::delete(route, dev)?;
                self.record.remove(&link.kind, index);
            }
            Request::SetLink(setting) => {
                link::set(route, dev, setting)?;
                match setting {
                    Setting::Forwarded(0) => self.record.remove(TRANSPARENT, index),
                    Setting::Forwarded(_) => self.record.add(TRANSPARENT, index),
                    _ => {}
                }
            }
            Request::Drain => self.balancers()?.drain(index, true)?,
            Request::SetEpi(peer, ethertype) => epi::configure(&link, *peer, *ethertype)?,
            Request::SetGroup(group) => {
                let (mut config, ports) = (group.config, &group.ports);
                if let Some(customer) = &group.customer {
                    config.customer_ifindex = link::get(route, customer)?.index;
                }
                let paths = [Some(&mut config.working), config.protection.as_mut()];
                for (path, port) in paths.into_iter().flatten().zip(ports) {
                    path.ifindex = link::get(route, port)?.index;
                }
                connected(&mut self.groups, endpoint::Client::open)?.set(index, &config)?;
            }
            Request::BuildTree(shape) => qdisc::build(route, index, shape)?,
            Request::Reshape(shape) => qdisc::reshape(route, index, shape)?,
            Request::RemoveTree => qdisc::remove(route, index)?,
            Request::RestoreTree(tree) => qdisc::restore(route, index, tree)?,
            Request::Attach(knobs) => {
                self.balancers()?.attach(index, knobs)?;
                self.record.add(BALANCER, index);
            }
            Request::SetKnobs(knobs) => self.balancers()?.set(index, knobs)?,
            Request::Detach => {
                self.balancers()?.detach(index)?;
                self.record.remove(BALANCER, index);
            }
            Request::AddLsp(lsp, order) => self.balancers()?.add_lsp(index, lsp, Some(*order))?,
            Request::RankLsp(lsp, order) => self.balancers()?.rank_lsp(index, lsp, Some(*order))?,
            Request::ChangeLsp(lsp, order) => {
                self.balancers()?.change_lsp(index, lsp, Some(*order))?
            }
            Request::RemoveLsp(name) => self.balancers()?.remove_lsp(index, name)?,
            Request::Repair(_) => {}
        }
        Ok(())
    }
}
