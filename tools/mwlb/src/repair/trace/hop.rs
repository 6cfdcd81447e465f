// SPDX-License-Identifier: GPL-2.0

//! One hop of a trace. The fields are the JSON keys.

use std::net::Ipv4Addr;

use proto::endpoint::ping;
use proto::repair::uapi::State;
use proto::wire::echo::code;
use proto::wire::echo::trace::Report;
use serde::{Deserialize, Serialize};

use crate::netlink::word;

/// A reply to one request.
#[derive(Clone, Copy, Debug)]
pub struct Answer {
    /// Its return code.
    pub code: u8,
    /// The round trip.
    pub rtt_ns: u64,
    /// What its TLVs say.
    pub report: Report,
}

/// What a hop does with the LSP.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Finding {
    /// It does not answer.
    #[default]
    Silent,
    /// It passes the frames on.
    Switched,
    /// It is the far end.
    Reached,
    /// The frames arrive with another label than the LSP's.
    WrongLabel,
    /// Its kernel has no route for the label.
    NoRoute,
    /// Its next link has failed.
    LinkDown,
    /// An operator's loopback stops the frames.
    Looped,
    /// It is the end of another LSP.
    WrongEnd,
    /// It has answered with any other code.
    Refused,
}

/// What one time to live has shown. A node leaves out what it does not tell.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hop {
    /// The time to live.
    pub hop: u8,
    /// What happens there.
    pub finding: Finding,
    /// The reply's return code.
    pub code: Option<u8>,
    /// Its round trip.
    pub rtt_ns: Option<u64>,
    /// The node's identifier, or failing that the address of its port.
    pub node: Option<String>,
    /// The port on which the request arrived.
    pub port_in: Option<String>,
    /// Its label there.
    pub label_in: Option<u32>,
    /// The label that it should have had, if that is another.
    pub label_expected: Option<u32>,
    /// The port on which it would have left.
    pub port_out: Option<String>,
    /// Its labels there, from the top.
    pub labels_out: Vec<u32>,
    /// That port's MTU.
    pub mtu: Option<u16>,
    /// The LSP's state of repair at the node.
    pub state: Option<String>,
}

impl Hop {
    /// Reads an answer. The hop before has `announced` the label that it sends.
    pub(super) fn new(hop: u8, answer: &Answer, announced: Option<u32>) -> Self {
        let Report {
            source,
            received,
            mapping,
            details,
        } = answer.report;
        let label_in = received.map(|it| it.top.label());
        let expected = match answer.code {
            code::MAPPING_MISMATCH => announced,
            _ => details.and_then(|it| it.label_in).or(announced),
        };
        let label_expected = expected.filter(|&it| label_in.is_some_and(|label| label != it));
        let state = details.and_then(|it| State::from_number(it.state.into()));
        let is_looped = matches!(state, Some(State::Looped | State::Blocked));
        let finding = match answer.code {
            code::SWITCHED => Finding::Switched,
            code::EGRESS => Finding::Reached,
            _ if label_expected.is_some() => Finding::WrongLabel,
            code::NO_LABEL_ENTRY => Finding::NoRoute,
            code::NOT_FORWARDED if is_looped => Finding::Looped,
            ping::LOOPED => Finding::Looped,
            code::NOT_FORWARDED => Finding::LinkDown,
            code::NO_MAPPING | code::OTHER_LABEL => Finding::WrongEnd,
            _ => Finding::Refused,
        };
        let port = |at: usize| details.and_then(|it| it.ports[at].get().map(String::from));
        let id = source.map(|it| Ipv4Addr::from(it.node).to_string());
        Self {
            hop,
            finding,
            code: Some(answer.code),
            rtt_ns: Some(answer.rtt_ns),
            node: id.or(details.map(|it| it.address.to_string())),
            port_in: port(0),
            label_in,
            label_expected,
            port_out: port(1),
            labels_out: Vec::from_iter(mapping.iter().flat_map(|it| it.labels).flatten()),
            mtu: mapping.map(|it| it.mtu),
            state: details.map(|it| word(it.state.into(), State::ENTRIES)),
        }
    }
}
