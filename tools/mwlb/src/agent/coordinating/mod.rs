// SPDX-License-Identifier: GPL-2.0

//! Coordinating with the other agents: the loop that feeds a [`Coordinator`] and carries out its
//! answers. The leases are left to run out when it ends, so that a restart moves nothing.

mod exchange;
mod node;

use std::hash::{BuildHasher, RandomState};
use std::os::fd::AsFd;

use coordinate::{Coordinator, LOOK_PERIOD};
use proto::time::{Nanos, MILLISECOND, SECOND};

use super::complaint::Complaint;
use super::shared::Shared;
use crate::config::Coordinate;
use crate::coordination::{self, Coordination};
use crate::error::Context;
use crate::events::Stream;
use crate::{clock, privilege, Result};
pub use exchange::Exchange;
use node::Node;

/// An agent that has just started only listens for this long. A plan from half of the network's
/// reports would be worse than the one that its kernel still has.
const LISTENING: Nanos = 2500 * MILLISECOND;
/// How often the socket is tried again, since its address may not be up when the node boots.
const REOPEN_GAP: Nanos = 5 * SECOND;
/// The least pause between two rounds, in which the events of one decision gather.
const PAUSE: Nanos = 2 * MILLISECOND;

/// The way to the other agents, while it is open.
struct Link<'a> {
    name: &'a str,
    network: Option<&'a config::Network>,
    exchange: Option<Exchange>,
    opens_at: Nanos,
    complaint: Complaint,
    fault: Option<String>,
}

impl Link<'_> {
    /// Opens it if need be, and says whether the reports of the peers have changed.
    fn hear(&mut self, now: Nanos) -> bool {
        let is_lost = self.exchange.take_if(|it| it.has_failed()).is_some();
        let is_due = self.exchange.is_none() && now >= self.opens_at;
        if let Some(network) = self.network.filter(|_| is_due) {
            let opened = Exchange::start(self.name, network);
            self.fault = opened.as_ref().err().map(ToString::to_string);
            self.exchange = self.complaint.check(opened);
            self.opens_at = now + REOPEN_GAP;
        }
        self.exchange.as_mut().is_some_and(Exchange::hear) || is_lost
    }
}

fn name(settings: &Coordinate) -> Result<String> {
    match &settings.name {
        Some(name) => Ok(name.clone()),
        None => Ok(nix::unistd::gethostname()?.to_string_lossy().into()),
    }
}

/// Coordinates until the agent stops.
pub(super) fn run(shared: &Shared) -> Result<()> {
    let Some(settings) = &shared.file.node.agent.coordinate else {
        return Ok(());
    };
    privilege::require().context("coordinating")?;
    let (name, start) = (&name(settings)?, clock::now());
    let mut link = Link {
        name,
        network: settings.network.as_ref(),
        exchange: None,
        opens_at: start,
        complaint: Complaint::new("sharing state", shared.say),
        fault: None,
    };
    let (mut events, mut node) = (Stream::open()?, Node::new(name, shared));
    let mut coordinator = Coordinator::new(RandomState::new().hash_one(start));
    let mut notice = Complaint::new("telling \"mwlb status\" of the plan", shared.say);
    let acts_at = start + link.network.map_or(0, |_| LISTENING);
    let (mut looks_at, mut tells_at) = (start, start);

    while !shared.stop.is_asked() {
        let now = clock::now();
        let mut is_news = link.hear(now);
        if !events.waiting()?.is_empty() || now >= looks_at {
            let (ports, ends) = node.read();
            is_news |= coordinator.observe(clock::now(), ports, ends);
            looks_at = now + LOOK_PERIOD;
        }
        let peers = (link.exchange.as_ref()).map_or_else(Vec::new, Exchange::reports);
        if is_news {
            coordinator.replan(&peers);
        }
        let mut due = looks_at;
        if now >= acts_at {
            coordinator.act(clock::now(), &peers, &mut node);
            due = due.min(coordinator.due());
        }
        if let Some(exchange) = &mut link.exchange {
            exchange.tell(coordinator.report());
        }
        if now >= tells_at {
            link.exchange.iter().for_each(Exchange::beat);
            let peers = link.exchange.as_ref().map(Exchange::standings);
            let told = Coordination::new(name, &coordinator, peers, link.fault.clone());
            notice.check(told.write());
            // A peer believes this agent from the second beat that it hears.
            tells_at = now
                + if now < acts_at {
                    LOOK_PERIOD
                } else {
                    coordination::PERIOD
                };
        }

        // However much happens, the agent takes no more than half of a processor.
        let pause = (clock::now() - now).max(PAUSE);
        clock::wait(&[shared.stop.as_fd()], clock::now() + pause)?;
        let mut sources = events.sources();
        sources.extend(link.exchange.as_ref().map(AsFd::as_fd));
        sources.push(shared.stop.as_fd());
        clock::wait(&sources, due.min(tells_at))?;
    }
    Coordination::remove();
    Ok(())
}
