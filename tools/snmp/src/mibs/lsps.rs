// SPDX-License-Identifier: GPL-2.0

//! A node's LSPs in the terms of the MPLS MIBs: segments, cross-connects and tunnels.
//!
//! Each index follows from what the kernel calls the LSP, so it survives a restart of the agent and
//! the coming and going of other LSPs.

use std::collections::HashSet;

use proto::repair::uapi::{Input, State, Way};

use crate::node::{End, Node, Traffic, Transit};
use crate::value::{string_index, Oid, Value};

/// The first octet of an index says whose it is.
const OF_GROUP: u8 = 1;
const OF_TRANSIT: u8 = 2;
/// A tunnel's number has this many bits. Those above them go into its instance.
const TUNNEL_BITS: u32 = 16;
/// The sixteen instances from here on hold the top four bits of a transit LSP's label.
const FIRST_TRANSIT_INSTANCE: u32 = 0xfff0;

/// An MplsIndexType.
#[derive(Clone, Copy)]
pub(super) struct Index(Option<[u8; 6]>);

impl Index {
    /// The single octet 0, which stands for no row.
    pub(super) const NONE: Self = Self(None);

    fn new(owner: u8, number: u32, part: u8) -> Self {
        let [a, b, c, d] = number.to_be_bytes();
        Self(Some([owner, a, b, c, d, part]))
    }

    fn octets(&self) -> &[u8] {
        self.0.as_ref().map_or(&[0], |octets| octets)
    }

    pub(super) fn oid(self) -> Oid {
        string_index(self.octets())
    }

    pub(super) fn value(self) -> Value {
        Value::Octets(self.octets().into())
    }
}

/// The operational status of a cross-connect or a tunnel, and the first two administrative ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Up = 1,
    Down = 2,
    Dormant = 5,
    NotPresent = 6,
    LowerLayerDown = 7,
}

impl Status {
    pub(super) fn value(self) -> Value {
        Value::Integer(self as i32)
    }
}

#[derive(Clone, Copy)]
pub(super) struct InSegment {
    pub(super) index: Index,
    /// 0 if the label is taken from every port.
    pub(super) port: u32,
    pub(super) label: u32,
    pub(super) traffic: Option<Traffic>,
    pub(super) errors: Option<u64>,
}

#[derive(Clone, Copy)]
pub(super) struct OutSegment {
    pub(super) index: Index,
    pub(super) port: u32,
    pub(super) top_label: Option<u32>,
    /// The LSP's own label, when a shared tunnel's is on top.
    pub(super) inner_label: Option<u32>,
    pub(super) traffic: Option<Traffic>,
}

#[derive(Clone, Copy)]
pub(super) struct CrossConnect {
    pub(super) from: Option<InSegment>,
    pub(super) to: Option<OutSegment>,
    pub(super) status: Status,
}

/// mplsTunnelIndex, mplsTunnelInstance, mplsTunnelIngressLSRId and mplsTunnelEgressLSRId.
pub(super) type TunnelIndex = [u32; 4];

pub(super) struct Lsp {
    pub(super) name: String,
    pub(super) tunnel: TunnelIndex,
    /// The mplsXCIndex of all its cross-connects.
    pub(super) index: Index,
    /// The first is that of the frames which the node usually sends.
    pub(super) cross_connects: Vec<CrossConnect>,
    pub(super) is_transit: bool,
    pub(super) admin_status: Status,
    pub(super) status: Status,
    pub(super) has_way_round: bool,
    pub(super) is_repaired: bool,
}

impl Lsp {
    /// The index of one of its rows in mplsXCTable.
    pub(super) fn row_of(&self, link: &CrossConnect) -> Oid {
        let from = link.from.map_or(Index::NONE, |it| it.index);
        let to = link.to.map_or(Index::NONE, |it| it.index);
        [self.index, from, to].map(Index::oid).concat()
    }
}

/// The LSPs of the node's ends, in their order, and then those that pass through.
pub(super) fn of(node: &Node) -> Vec<Lsp> {
    let mut taken = HashSet::new();
    let ends = node.ends.iter().map(|end| {
        let named = named_tunnel(end).filter(|&tunnel| taken.insert(tunnel));
        of_end(end, named.unwrap_or_else(|| unnamed_tunnel(end)))
    });
    ends.chain(node.transits.iter().map(of_transit)).collect()
}

/// RFC 7697 has a manager read the MEP-ID from the tunnel's index.
fn named_tunnel(end: &End) -> Option<TunnelIndex> {
    let local = end.config.local_mep?;
    let egress = end.config.remote_mep.map_or(0, |remote| remote.node);
    Some([local.tunnel.into(), local.lsp.into(), local.node, egress])
}

/// It cannot be a named one, since the node of a MEP-ID is never 0.
fn unnamed_tunnel(end: &End) -> TunnelIndex {
    let (low, high) = split(end.group);
    [low, 2 * high + end.path.number() + 1, 0, 0]
}

fn split(number: u32) -> (u32, u32) {
    (number % (1 << TUNNEL_BITS), number >> TUNNEL_BITS)
}

fn of_end(end: &End, tunnel: TunnelIndex) -> Lsp {
    let index = Index::new(OF_GROUP, end.group, end.path.number() as u8);
    let port = end.config.ifindex;
    let status = match port {
        0 => Status::NotPresent,
        _ if end.is_port_down => Status::LowerLayerDown,
        _ if end.has_failed || end.is_locked => Status::Down,
        _ => Status::Up,
    };
    let sending = OutSegment {
        index,
        port,
        top_label: Some(end.config.label_out),
        inner_label: None,
        traffic: end.sent,
    };
    let receiving = InSegment {
        index,
        port,
        label: end.config.label_in,
        traffic: end.received,
        errors: Some(end.errors),
    };
    let halves = [(None, Some(sending)), (Some(receiving), None)];
    Lsp {
        name: end.name(),
        tunnel,
        index,
        cross_connects: halves
            .map(|(from, to)| CrossConnect { from, to, status })
            .into(),
        is_transit: false,
        admin_status: match end.is_locked {
            true => Status::Down,
            false => Status::Up,
        },
        status,
        has_way_round: false,
        is_repaired: false,
    }
}

fn of_transit(lsp: &Transit) -> Lsp {
    let config = &lsp.config;
    let usual = config
        .inputs()
        .map(|(input, _)| (input, config.usual_way(input)));
    let round = config.way_round().map(|way| (Input::Main, way));
    let links = usual.chain(round);
    let (low, high) = split(config.label_in);
    Lsp {
        name: lsp.name.clone(),
        tunnel: [low, FIRST_TRANSIT_INSTANCE + high, 0, 0],
        index: Index::new(OF_TRANSIT, config.label_in, 0),
        cross_connects: Vec::from_iter(links.map(|(input, way)| cross_connect(lsp, input, way))),
        is_transit: true,
        admin_status: Status::Up,
        status: match lsp.is_repaired() {
            true => Status::Up,
            false => status_towards(lsp, Input::Main, Way::To),
        },
        has_way_round: round.is_some(),
        is_repaired: lsp.is_repaired(),
    }
}

fn cross_connect(lsp: &Transit, input: Input, way: Way) -> CrossConnect {
    let config = &lsp.config;
    let index = |part| Index::new(OF_TRANSIT, config.label_in, part);
    let own = config.label_on(way);
    let shared = Some(config.tunnel_label).filter(|&label| way == Way::Bypass && label != 0);
    CrossConnect {
        from: config.label_of(input).map(|label| InSegment {
            index: index(input as u8),
            port: 0,
            label,
            traffic: None,
            errors: None,
        }),
        to: Some(OutSegment {
            index: index(way as u8),
            port: config.port(way).unwrap_or(0),
            top_label: shared.or(own),
            inner_label: shared.and(own),
            traffic: None,
        }),
        status: status_towards(lsp, input, way),
    }
}

fn status_towards(lsp: &Transit, input: Input, way: Way) -> Status {
    match way {
        _ if lsp.config.port(way).is_none() => Status::NotPresent,
        Way::To if lsp.state == State::Normal => Status::Up,
        Way::To => Status::Down,
        _ if input == Input::Main && !lsp.is_repaired() => Status::Dormant,
        _ => Status::Up,
    }
}
