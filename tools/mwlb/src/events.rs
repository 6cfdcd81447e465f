// SPDX-License-Identifier: GPL-2.0

//! The stream of decisions and changes of state, from all modules, with its gaps marked.

use std::collections::HashMap;
use std::os::fd::{AsFd, BorrowedFd};

use nix::libc::CTRL_ATTR_FAMILY_NAME;
use proto::balance::uapi::{self, FAMILY as LB_MONITOR};
use proto::repair::uapi::FAMILY as MPLS_REPAIR;
use proto::uapi::endpoint::FAMILY as MPLS_TP;
use serde::{Deserialize, Serialize};

use crate::netlink::{Attrs, Subscription};
use crate::{balancer, clock, endpoint, repair, Result};

/// One line of `mwlb events --json`, less its `time`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum Event {
    /// From `lb_monitor`.
    Balancer(Box<balancer::Event>),
    /// From `mpls_tp`.
    Group(Box<endpoint::Event>),
    /// From `mpls_repair`.
    Repair(Box<repair::Event>),
    /// Events were lost here.
    Missed {
        /// When that was noticed.
        time_ns: u64,
        /// The module that they came from.
        module: String,
        /// How many, if that is known.
        count: Option<u64>,
    },
}

impl Event {
    /// When it happened, on the monotonic clock.
    pub fn time_ns(&self) -> u64 {
        match self {
            Self::Balancer(event) => event.time_ns,
            Self::Group(event) => event.time_ns,
            Self::Repair(event) => event.time_ns,
            Self::Missed { time_ns, .. } => *time_ns,
        }
    }

    /// Whether it is about the device, the group or the LSP called `name`. A gap may be.
    pub fn concerns(&self, name: &str) -> bool {
        match self {
            Self::Balancer(event) => event.dev == name || event.lsp.as_deref() == Some(name),
            Self::Group(event) => event.group.name == name,
            Self::Repair(event) => event.subject() == name,
            Self::Missed { .. } => true,
        }
    }
}

/// Finds the gaps in one module's numbered events.
#[derive(Default)]
struct Numbering {
    /// The latest number of each sequence: a balancer has its own, and the groups share one.
    latest: HashMap<u32, u64>,
    /// Whether we have listened since the module was loaded, so that each sequence starts at 1.
    from_start: bool,
}

impl Numbering {
    /// `events` with the gaps marked. An `overrun` that leaves no gap lost the newest ones.
    fn mark(&mut self, module: &str, events: Vec<Event>, overrun: bool) -> Vec<Event> {
        let missed = |time_ns, count| Event::Missed {
            time_ns,
            module: module.into(),
            count,
        };
        let (mut marked, mut has_gap) = (Vec::new(), false);
        for event in events {
            let (sequence, number, is_last) = match &event {
                Event::Balancer(one) => (
                    one.ifindex,
                    one.sequence,
                    one.kind == uapi::EventKind::Detached.name(),
                ),
                Event::Group(one) => (0, one.sequence, false),
                Event::Repair(one) => (0, one.sequence, false),
                Event::Missed { .. } => continue,
            };
            let before = match self
                .latest
                .insert(sequence, if is_last { 0 } else { number })
            {
                Some(before) if before < number => Some(before),
                Some(_) => Some(0),
                None => self.from_start.then_some(0),
            };
            let lost = before.map_or(0, |before| number.saturating_sub(before + 1));
            if lost > 0 {
                has_gap = true;
                marked.push(missed(event.time_ns(), Some(lost)));
            }
            marked.push(event);
        }
        if overrun && !has_gap {
            marked.push(missed(clock::now(), None));
            *self = Self::default();
        }
        marked
    }
}

struct Feed {
    module: &'static str,
    subscribe: fn() -> Result<Option<Subscription>>,
    parse: fn(&Attrs) -> Option<Event>,
    subscription: Option<Subscription>,
    numbering: Numbering,
}

/// Listens to the modules, also across their unloading and loading. It needs no privilege.
pub struct Stream {
    families: Subscription,
    feeds: [Feed; 3],
}

impl Stream {
    /// Starts listening, in the calling thread's network namespace.
    pub fn open() -> Result<Self> {
        let feed = |module, subscribe: fn() -> Result<Option<Subscription>>, parse| {
            Result::<_>::Ok(Feed {
                module,
                subscribe,
                parse,
                subscription: subscribe()?,
                numbering: Numbering::default(),
            })
        };
        let families = Subscription::to_families()?;
        let balancers = feed(
            LB_MONITOR,
            || {
                balancer::Client::open_if_loaded()?
                    .map(|client| client.subscribe())
                    .transpose()
            },
            |attrs| Some(Event::Balancer(balancer::Event::parse(attrs)?.into())),
        )?;
        let groups = feed(
            MPLS_TP,
            || {
                endpoint::Client::open_if_loaded()?
                    .map(|client| client.subscribe())
                    .transpose()
            },
            |attrs| Some(Event::Group(endpoint::Event::parse(attrs)?.into())),
        )?;
        let repairs = feed(
            MPLS_REPAIR,
            || {
                repair::Client::open_if_loaded()?
                    .map(|client| client.subscribe())
                    .transpose()
            },
            |attrs| Some(Event::Repair(repair::Event::parse(attrs)?.into())),
        )?;
        Ok(Self {
            families,
            feeds: [balancers, groups, repairs],
        })
    }

    /// Whether any of the modules is loaded.
    pub fn has_source(&self) -> bool {
        self.feeds.iter().any(|feed| feed.subscription.is_some())
    }

    /// What to wait on until [`Stream::waiting`] has more.
    pub fn sources(&self) -> Vec<BorrowedFd<'_>> {
        let feeds = self.feeds.iter().flat_map(|feed| &feed.subscription);
        feeds.chain([&self.families]).map(AsFd::as_fd).collect()
    }

    /// The events that have come. It does not block.
    pub fn waiting(&mut self) -> Result<Vec<Event>> {
        let news = self.families.waiting()?;
        let lost_news = self.families.take_overrun();
        let mut events = Vec::new();
        for feed in &mut self.feeds {
            if let Some(subscription) = &mut feed.subscription {
                let parsed = subscription
                    .waiting()?
                    .iter()
                    .filter_map(feed.parse)
                    .collect();
                events.extend(feed.numbering.mark(
                    feed.module,
                    parsed,
                    subscription.take_overrun(),
                ));
            }
            let is_ours = |one: &Attrs| {
                one.text(CTRL_ATTR_FAMILY_NAME as u16).as_deref() == Some(feed.module)
            };
            if lost_news || news.iter().any(is_ours) {
                feed.subscription = (feed.subscribe)()?;
                feed.numbering = Numbering {
                    from_start: true,
                    ..Numbering::default()
                };
            }
        }
        Ok(events)
    }

    /// The next events, or none if the monotonic clock reaches `deadline` first.
    pub fn until(&mut self, deadline: u64) -> Result<Vec<Event>> {
        loop {
            let events = self.waiting()?;
            if !events.is_empty() || clock::now() >= deadline {
                return Ok(events);
            }
            clock::wait(&self.sources(), deadline)?;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gaps(numbering: &mut Numbering, numbers: &[(u32, u64)], overrun: bool) -> Vec<Option<u64>> {
        let event = |&(ifindex, sequence)| {
            Event::Balancer(Box::new(balancer::Event {
                ifindex,
                sequence,
                ..Default::default()
            }))
        };
        let marked = numbering.mark(LB_MONITOR, numbers.iter().map(event).collect(), overrun);
        let count = |event| match event {
            Event::Missed { count, .. } => Some(count),
            _ => None,
        };
        marked.into_iter().filter_map(count).collect()
    }

    #[test]
    fn each_device_has_its_own_numbers() {
        let mut numbering = Numbering::default();
        assert_eq!(
            gaps(&mut numbering, &[(1, 7), (2, 90), (1, 8), (2, 91)], false),
            []
        );
        assert_eq!(gaps(&mut numbering, &[(1, 12), (2, 1)], false), [Some(3)]);
    }

    #[test]
    fn an_overrun_is_told_once() {
        let mut numbering = Numbering::default();
        assert_eq!(gaps(&mut numbering, &[(1, 1), (1, 5)], true), [Some(3)]);
        assert_eq!(gaps(&mut numbering, &[(1, 6)], true), [None]);
        assert_eq!(gaps(&mut numbering, &[(1, 50)], false), []);
    }
}
