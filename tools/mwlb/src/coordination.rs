// SPDX-License-Identifier: GPL-2.0

//! The agent's peers and its plan, as it leaves them in /run for the other commands.

use std::collections::BTreeSet;
use std::fs;
use std::net::SocketAddr;
use std::path::PathBuf;

use coordinate::{Coordinator, Side, Why};
use proto::time::{Nanos, SECOND};
use serde::{Deserialize, Serialize};

use crate::netlink::Socket;
use crate::{clock, namespace, Result};

/// What the status calls the agent's planning when that is missing, as an object and its name.
pub(crate) const COORDINATOR: (&str, &str) = ("coordinator", "agent");
/// How often the agent writes the file.
pub(crate) const PERIOD: Nanos = SECOND;
/// An older file was left by an agent that has been killed, or has hung.
const STALE: Nanos = 3 * PERIOD;

/// The other agents, and how many datagrams have been refused.
pub(crate) type Peers = (Vec<Peer>, u64);

/// What an agent that plans knows.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Coordination {
    /// When it was written, on the monotonic clock.
    pub time_ns: Nanos,
    /// What the others call this node.
    pub name: String,
    /// Whether its socket is open.
    pub listening: bool,
    /// Why it is not, although it should be.
    pub fault: Option<String>,
    /// The other agents that it has heard of.
    pub peers: Vec<Peer>,
    /// The datagrams that were not sealed with one of its keys, or were out of date.
    pub refused: u64,
    /// A fingerprint that is the same on all agents which have the same plan.
    pub plan: String,
    /// What that plan says of the services that cross this node or end at it.
    pub services: Vec<Service>,
}

/// Another agent.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Peer {
    /// Its name.
    pub name: String,
    /// Where it listens.
    pub address: SocketAddr,
    /// `fresh`, or why it is not believed: `stale`, `duplicate` or `unreadable`.
    pub state: String,
    /// The time since it was last seen to be at work.
    pub heard_ago_ns: Option<Nanos>,
}

/// A service in the plan.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Service {
    /// Its name.
    pub name: String,
    /// The path that it is on.
    pub on: Side,
    /// The path that it should be on.
    pub planned: Side,
    /// Why it is where it is: the name of a [`Why`].
    pub why: String,
    /// The name of what its balancers are advised.
    pub wish: String,
    /// What its protection path has free for it, if any balancer knows.
    pub room_kbit: Option<u32>,
}

impl Peer {
    /// The state of one that is believed.
    pub const FRESH: &'static str = "fresh";
}

impl Service {
    /// Its reason, unless that is newer than this program.
    pub fn reason(&self) -> Option<Why> {
        Why::from_name(&self.why)
    }
}

impl Coordination {
    pub(crate) fn new(
        name: &str,
        coordinator: &Coordinator,
        peers: Option<Peers>,
        fault: Option<String>,
    ) -> Self {
        let (report, plan) = (coordinator.report(), coordinator.plan());
        let paths = report.ports.iter().flat_map(|port| &port.paths);
        let own = (paths.map(|path| &path.name)).chain(report.ends.iter().map(|end| &end.service));
        let service = |name: &String| {
            let verdict = plan.services.get(name)?;
            Some(Service {
                name: name.clone(),
                on: verdict.at,
                planned: verdict.side,
                why: verdict.why.to_string(),
                wish: verdict.wish.to_string(),
                room_kbit: verdict.room_kbit,
            })
        };
        let listening = peers.is_some();
        let (peers, refused) = peers.unwrap_or_default();
        Self {
            time_ns: clock::now(),
            name: name.into(),
            listening,
            fault,
            peers,
            refused,
            plan: format!("{:08x}", plan.fingerprint()),
            services: BTreeSet::from_iter(own)
                .into_iter()
                .filter_map(service)
                .collect(),
        }
    }

    fn path() -> Result<PathBuf> {
        namespace::agent_path(&Socket::route()?, "plan")
    }

    /// That of an agent which is planning in this thread's network namespace.
    pub fn read() -> Option<Self> {
        let told: Self = serde_json::from_slice(&fs::read(Self::path().ok()?).ok()?).ok()?;
        (clock::now().saturating_sub(told.time_ns) < STALE).then_some(told)
    }

    pub(crate) fn write(&self) -> Result<()> {
        namespace::publish(&Self::path()?, self)
    }

    /// Says that nothing is planned any more. A file that stays goes stale by itself.
    pub(crate) fn remove() {
        let _ = Self::path().map(fs::remove_file);
    }

    /// What needs a look, each with the name of what it is about.
    pub(crate) fn problems(&self) -> Vec<(&str, String)> {
        let mut problems = Vec::new();
        match &self.fault {
            Some(why) => problems.push((&*self.name, format!("it cannot share its state: {why}"))),
            None if self.listening && self.peers.is_empty() => {
                let hint = match self.refused {
                    0 => "see that they run, and that their UDP port can be reached",
                    _ => "datagrams are refused, so see that all have the same key",
                };
                problems.push((&*self.name, format!("no other agent is heard; {hint}")));
            }
            None => {}
        }
        for peer in self.peers.iter().filter(|peer| peer.state != Peer::FRESH) {
            let why = format!("this peer is {}, so the plan does without it", peer.state);
            problems.push((&peer.name, why));
        }
        for service in &self.services {
            let why = service.reason();
            if let Some(why @ (Why::PathDown | Why::ListTooShort | Why::ListUnanswered)) = why {
                problems.push((&service.name, explain(why).into()));
            }
        }
        problems
    }
}

/// Why a service is where it is, in a few words.
pub(crate) fn explain(why: Why) -> &'static str {
    match why {
        Why::Fits => "it fits",
        Why::Moved => "moved, since that delivers more",
        Why::Returning => "on its way back",
        Why::NoRoom => "not moved: its other path has too little room",
        Why::Waits => "not moved yet: another must come back first",
        Why::PathDown => "its other path is down",
        Why::WorkingDown => "its working path is down",
        Why::Pinned => "not moved: it is pinned",
        Why::Promised => "not moved yet: its gate is promised to stay open",
        Why::Stuck => "not moved: it would not leave",
        Why::NoGate => "not moved: no balancer of a faded hop can gate it",
        Why::ByHand => "shed or drained by hand",
        Why::Commanded => "a command holds its ends",
        Why::OnBoth => "its ends send on both paths",
        Why::NoRecall => "waits for its ends to revert; it has no recall",
        Why::NoSwitching => "not recalled: no PSC or APS is seen on its other path",
        Why::ListTooShort => "not recalled: its recall list lacks a balancer of its working path",
        Why::ListUnanswered => {
            "not recalled: a balancer on its recall list makes no promises for it"
        }
    }
}
