// SPDX-License-Identifier: GPL-2.0

//! Reports on their way to and from the other agents.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::os::fd::{AsFd, BorrowedFd};

use coordinate::{from_values, to_values, Report};
use gossip::{Gossip, Standing};

use crate::coordination::{Peer, Peers};
use crate::Result;

type Values = BTreeMap<String, String>;

/// What a fresh peer has told: the version of its values, and the report if that can be read.
type Heard = (u64, Option<Report>);

/// This agent's place among the others.
pub struct Exchange {
    gossip: Gossip,
    /// The report that was last told, its values, and those of its outline.
    told: (Report, Values, Values),
    /// By the peer's name.
    heard: BTreeMap<String, Heard>,
}

impl Exchange {
    /// Joins the others under a name.
    pub fn start(name: &str, network: &config::Network) -> Result<Self> {
        Ok(Self {
            gossip: Gossip::start(name, network)?,
            told: Default::default(),
            heard: BTreeMap::new(),
        })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.gossip.address()
    }

    /// Whether it has stopped for good, so that a new one is needed.
    pub fn has_failed(&self) -> bool {
        self.gossip.has_failed()
    }

    /// Shows that this agent is still planning.
    pub fn beat(&self) {
        self.gossip.beat();
    }

    /// Tells what has changed. News of a load alone travels with the next round of gossip, and any
    /// other is pushed at once.
    pub fn tell(&mut self, report: &Report) {
        if *report == self.told.0 {
            return;
        }
        let (values, outline) = (to_values(report), to_values(&report.outline()));
        for (key, value) in values
            .iter()
            .filter(|it| self.told.1.get(it.0) != Some(it.1))
        {
            match outline.get(key) == self.told.2.get(key) {
                true => self.gossip.publish_quietly(key, value.clone()),
                false => self.gossip.publish(key, value.clone()),
            }
        }
        for key in self.told.1.keys().filter(|key| !values.contains_key(*key)) {
            self.gossip.withdraw(key);
        }
        self.told = (report.clone(), values, outline);
    }

    /// Takes in what the peers have told, and says whether [`Exchange::reports`] has changed.
    pub fn hear(&mut self) -> bool {
        self.gossip.drain();
        let (mut before, mut is_news) = (std::mem::take(&mut self.heard), false);
        let peers = self.gossip.peers().into_iter();
        for peer in peers.filter(|peer| peer.standing == Standing::Fresh) {
            let known = before.remove(&peer.name).filter(|it| it.0 == peer.version);
            is_news |= known.is_none();
            let read = || (peer.version, from_values(&peer.values).ok());
            self.heard
                .insert(peer.name.clone(), known.unwrap_or_else(read));
        }
        is_news || !before.is_empty()
    }

    /// The reports of the peers that can be believed.
    pub fn reports(&self) -> Vec<&Report> {
        (self.heard.values())
            .filter_map(|heard| heard.1.as_ref())
            .collect()
    }

    pub(super) fn standings(&self) -> Peers {
        let is_unreadable = |name| self.heard.get(name).is_some_and(|heard| heard.1.is_none());
        let all = self.gossip.peers();
        let peers = all.iter().map(|peer| Peer {
            name: peer.name.clone(),
            address: peer.address,
            state: match peer.standing {
                Standing::Fresh if is_unreadable(&peer.name) => "unreadable",
                Standing::Fresh => Peer::FRESH,
                Standing::Stale => "stale",
                Standing::Duplicate => "duplicate",
            }
            .into(),
            heard_ago_ns: peer.heard_ago.map(|ago| ago.as_nanos() as u64),
        });
        (peers.collect(), self.gossip.refused())
    }
}

impl AsFd for Exchange {
    /// It can be read when [`Exchange::hear`] has news.
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.gossip.as_fd()
    }
}
