// SPDX-License-Identifier: GPL-2.0

//! What the modules report, in the terms of the MIBs.

use std::collections::{BTreeMap, HashMap};

use proto::balance::uapi::Radio as RadioState;
use proto::repair::uapi::{LspConfig, LspCounter, State as RepairState};
use proto::uapi::endpoint::config::Config;
use proto::uapi::endpoint::status::{Counter, Defect, Path, PathCounter};
use proto::wire::bfd;
use snmp::node::{End, Gate, Group, Node, Radio, Traffic, Transit};

use crate::events::Event;
use crate::polls::Reading;
use crate::{balancer, endpoint, repair, Result};

/// The drops of frames that were wrong, as opposed to unwanted.
const ERRORS: [PathCounter; 5] = [
    PathCounter::RxTruncatedDrops,
    PathCounter::RxVersionDrops,
    PathCounter::RxMalformedDrops,
    PathCounter::RxLabelDrops,
    PathCounter::RxMisconnectedDrops,
];

/// Reads the node. What comes or goes between two of the kernel's lists is left out.
pub(super) fn whole(polls: &[Reading]) -> Result<Node> {
    let mut node = Node::default();
    if let Some(mut client) = endpoint::Client::open_if_loaded()? {
        let configs: HashMap<_, _> = client.configs()?.into_iter().collect();
        for group in client.list()? {
            if let Some(config) = configs.get(&group.ifindex) {
                add_group(&mut node, &group, config);
            }
        }
    }
    if let Some(mut client) = repair::Client::open_if_loaded()? {
        let configs = client.lsps()?.into_iter();
        let configs: HashMap<_, _> = configs.map(|(_, it)| (it.label_in, it)).collect();
        let lsps = client.state()?.unwrap_or_default().lsps;
        let transits = lsps.iter().map(|it| transit(it, *configs.get(&it.label)?));
        node.transits.extend(transits.flatten());
    }
    if let Some(mut client) = balancer::Client::open_if_loaded()? {
        for balancer in client.list()? {
            let poll = polls.iter().find(|poll| poll.dev == balancer.dev);
            node.radios.extend(radio(&balancer, poll));
            node.gates
                .extend(balancer.services().map(|lsp| gate(&balancer, lsp)));
        }
    }
    Ok(node)
}

/// The part of the node that an event tells of.
pub(super) fn part(event: &Event) -> Node {
    let mut node = Node::default();
    match event {
        Event::Group(event) => {
            let config = Config {
                protection: Some(Default::default()),
                ..Config::default()
            };
            add_group(&mut node, &event.group, &config);
        }
        Event::Repair(event) => node.transits.extend(event.lsp.as_ref().and_then(|lsp| {
            let config = LspConfig {
                label_in: lsp.label,
                ..LspConfig::default()
            };
            transit(lsp, config)
        })),
        Event::Balancer(event) => add_decision(&mut node, event),
        Event::Missed { .. } => {}
    }
    node
}

fn count(counters: &BTreeMap<String, u64>, name: &str) -> u64 {
    counters.get(name).copied().unwrap_or(0)
}

fn add_group(node: &mut Node, group: &endpoint::Group, config: &Config) {
    let Some(active) = Path::from_name(&group.active) else {
        return;
    };
    node.groups.push(Group {
        ifindex: group.ifindex,
        name: group.name.clone(),
        active,
        state: group.state.clone(),
        cause: group.cause.clone(),
        switches: count(&group.counters, Counter::Switches.name()),
    });
    node.ends.extend(group.paths().filter_map(|(name, state)| {
        let path = Path::from_name(name)?;
        let counted = |counter: PathCounter| state.counters.get(counter.name()).copied();
        let traffic = |frames, bytes| {
            let (frames, bytes) = counted(frames).zip(counted(bytes))?;
            Some(Traffic { frames, bytes })
        };
        Some(End {
            group: group.ifindex,
            group_name: group.name.clone(),
            path,
            oam: config.oam,
            config: *config.path(path)?,
            is_port_down: state.has(Defect::PortDown),
            is_locked: state.has(Defect::LockedHere),
            is_session_up: state.bfd_state == bfd::State::Up.name(),
            has_failed: state.signal_fail,
            received: traffic(PathCounter::RxFrames, PathCounter::RxBytes),
            sent: traffic(PathCounter::TxFrames, PathCounter::TxBytes),
            errors: ERRORS.into_iter().filter_map(counted).sum(),
        })
    }));
}

fn transit(lsp: &repair::Lsp, config: LspConfig) -> Option<Transit> {
    Some(Transit {
        name: lsp.name.clone(),
        config,
        state: RepairState::from_name(&lsp.state)?,
        cause: lsp.cause.clone().unwrap_or_default(),
        repairs: count(&lsp.counters, LspCounter::Repairs.name()),
        repaired: count(&lsp.counters, LspCounter::Repaired.name()),
    })
}

fn radio(balancer: &balancer::Balancer, poll: Option<&Reading>) -> Option<Radio> {
    Some(Radio {
        ifindex: balancer.ifindex,
        dev: balancer.dev.clone(),
        state: RadioState::from_name(&balancer.radio)?,
        rate_kbit: balancer.rate_kbit.unwrap_or(0),
        nominal_kbit: balancer.nominal_kbit.unwrap_or(0),
        offered_kbit: balancer.offered_kbit.unwrap_or(0),
        source: balancer.source.clone(),
        queue_drops: balancer.queue_drops.unwrap_or(0),
        level_dbm: poll.and_then(|poll| poll.level_dbm),
    })
}

/// A balancer that only observes closes no gate, whatever it decides.
fn gate(balancer: &balancer::Balancer, lsp: &balancer::Lsp) -> Gate {
    Gate {
        ifindex: balancer.ifindex,
        name: lsp.name.clone(),
        is_closed: lsp.gated && !balancer.observe_only,
        state: lsp.state.clone(),
        reason: lsp.reason.clone(),
        load_kbit: lsp.load_kbit.unwrap_or(0),
        bytes: lsp.bytes,
        withheld: lsp.withheld,
        sheds: lsp.sheds,
    }
}

fn add_decision(node: &mut Node, event: &balancer::Event) {
    let balancer = balancer::Balancer {
        ifindex: event.ifindex,
        dev: event.dev.clone(),
        radio: event.radio.clone().unwrap_or_default(),
        rate_kbit: event.rate_kbit,
        nominal_kbit: event.nominal_kbit,
        observe_only: event.observed,
        ..Default::default()
    };
    node.radios.extend(radio(&balancer, None));
    if let Some((name, gated)) = event.lsp.clone().zip(event.gated) {
        let lsp = balancer::Lsp {
            name,
            gated,
            reason: event.reason.clone().unwrap_or_default(),
            ..Default::default()
        };
        node.gates.push(gate(&balancer, &lsp));
    }
}
