// SPDX-License-Identifier: GPL-2.0

//! What two readings of a balancer tell of its port.

use std::collections::{HashMap, HashSet};

use proto::balance::key::Key;
use proto::balance::uapi::Protocol;
use proto::balance::HIGHEST_OPERATOR_LEVEL;
use proto::time::{Nanos, MILLISECOND};

use crate::balancer::{Balancer, Seen};
use crate::config::Lsp;

/// What was heard on a port.
pub(crate) struct Survey {
    /// The second reading.
    pub(super) balancer: Balancer,
    /// The time between the two.
    pub(super) span: Nanos,
    pub(super) has_carrier: bool,
    /// Whether the balancer was attached only to listen.
    pub(super) is_temporary: bool,
    /// The managed services in their order, and then the others.
    pub(super) services: Vec<Service>,
}

pub(super) struct Service {
    /// As it is configured, or else with a name made from its key.
    pub(super) lsp: Lsp,
    pub(super) is_managed: bool,
    /// The level of its CFM checks, if that is so high that they may be a customer's.
    pub(super) doubtful_level: Option<u8>,
    /// The mean over the survey.
    pub(super) load_kbit: u32,
    pub(super) gateable: String,
    pub(super) protocol: Option<String>,
    pub(super) detect_us: Option<u32>,
}

impl Service {
    /// Whether it is gated only if its file declares another route.
    pub(super) fn needs_other_route(&self) -> bool {
        let protocol = self.protocol.as_deref().and_then(Protocol::from_name);
        self.lsp.key.labels().next().is_none() && !protocol.is_some_and(Protocol::is_mpls)
    }
}

impl Survey {
    pub(super) fn new(
        first: &Balancer,
        last: Balancer,
        span: Nanos,
        has_carrier: bool,
        is_temporary: bool,
    ) -> Self {
        let seen = first.seen.iter().map(|one| (one.key(), one.bytes));
        let managed = first.services().map(|one| (one.key(), one.bytes));
        let before: HashMap<_, _> = seen.chain(managed).collect();
        let load_kbit = |key, bytes: u64| {
            // A count that has fallen belongs to an entry that was made anew.
            let earlier = before.get(&key).filter(|&&earlier| earlier <= bytes);
            let bits = u128::from(bytes - earlier.unwrap_or(&0)) * u128::from(u8::BITS);
            // A bit in a millisecond is a kbit/s.
            let kbit = bits * u128::from(MILLISECOND) / u128::from(span.max(1));
            u32::try_from(kbit).unwrap_or(u32::MAX)
        };

        let managed = last.services().map(|one| Service {
            lsp: one.config(),
            is_managed: true,
            doubtful_level: None,
            load_kbit: load_kbit(one.key(), one.bytes),
            gateable: one.gateable.clone(),
            protocol: one.protocol.clone(),
            detect_us: one.detect_us,
        });
        let mut keys: HashSet<_> = last.services().map(|one| one.key()).collect();
        let mut names = last.services().map(|one| one.name.clone()).collect();
        let others = last.seen.iter().filter(|one| keys.insert(one.key()));
        let others = others.map(|one| Service {
            lsp: Lsp {
                cfm_level: cfm_level(one).filter(|&level| level <= HIGHEST_OPERATOR_LEVEL),
                ..Lsp::new(free_name(one.key(), &mut names), one.key())
            },
            is_managed: false,
            doubtful_level: cfm_level(one).filter(|&level| level > HIGHEST_OPERATOR_LEVEL),
            load_kbit: load_kbit(one.key(), one.bytes),
            gateable: one.gateable.clone(),
            protocol: one.protocol.clone(),
            detect_us: one.detect_us,
        });
        Self {
            services: managed.chain(others).collect(),
            balancer: last,
            span,
            has_carrier,
            is_temporary,
        }
    }
}

fn cfm_level(seen: &Seen) -> Option<u8> {
    seen.cfm_level.filter(|_| seen.labels.is_empty())
}

/// A name such as `port`, `vlan10` or `vlan10-lsp1001`, which is added to the `taken` ones.
fn free_name(key: Key, taken: &mut HashSet<String>) -> String {
    let vlans = key.vlans().map(|vlan| format!("vlan{vlan}"));
    let labels = key.labels().map(|label| format!("lsp{label}"));
    let stem = match key {
        Key::PORT => "port".into(),
        _ => Vec::from_iter(vlans.chain(labels)).join("-"),
    };
    let (mut name, mut copy) = (stem.clone(), 1);
    while !taken.insert(name.clone()) {
        copy += 1;
        name = format!("{stem}.{copy}");
    }
    name
}
