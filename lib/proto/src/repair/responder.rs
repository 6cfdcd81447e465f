// SPDX-License-Identifier: GPL-2.0

//! Answering an LSP ping whose time to live ends at a transit node (RFC 8029 section 4.4).

use crate::mac::Mac;
use crate::time::Nanos;
use crate::uapi::repair::State;
use crate::wire::echo::asked::{padding, Asked};
use crate::wire::echo::trace::{
    tlv_header, Details, Mapping, PortName, Received, Report, Source, WayBack,
};
use crate::wire::echo::{self, code, ntp_time, reply_mode, tlv, Header, Tlvs};
use crate::wire::mpls::Entry;
use crate::wire::{Error, Writer};

/// The label's depth in the stack, which the GAL does not count towards.
const DEPTH: u8 = 1;
/// A reply's header, its report, and the headers of a TLV that is sent back within another.
const START_LEN: usize = Header::LEN + Report::MAX_LEN + 8;

/// One of the node's ports.
#[derive(Clone, Copy, Debug, Default)]
pub struct Interface {
    /// The index of its device.
    pub number: u32,
    /// That device's name.
    pub name: PortName,
}

/// Where a frame with the request's label would go.
#[derive(Clone, Copy, Debug)]
pub struct Onward {
    /// The port.
    pub port: Interface,
    /// Its MTU.
    pub mtu: u32,
    /// The labels there, from the top.
    pub labels: [Option<u32>; 2],
    /// Whether its link has failed.
    pub has_failed: bool,
    /// The state of the LSP.
    pub state: State,
    /// The label with which the next node returns the LSP's reverse direction, if it does.
    pub way_back: Option<u32>,
}

/// What the node knows of a request.
#[derive(Clone, Copy, Debug)]
pub struct Hop {
    /// The node's identifier, or 0.
    pub node: u32,
    /// The port on which it arrived.
    pub port: Interface,
    /// That port's address.
    pub address: Mac,
    /// The top of its stack.
    pub top: Entry,
    /// Whether the node has a route for that label.
    pub has_route: bool,
    /// Where it would go; or, if the label is not that of the LSP which is traced, the right label.
    pub onward: Result<Onward, u32>,
}

/// A request that wants a reply on the reverse direction.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    header: Header,
    /// `None` if they are malformed.
    tlvs: Option<Contents<'a>>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Contents<'a> {
    mapping: Option<Mapping>,
    way_back: Option<WayBack>,
    common: Asked<'a>,
}

impl<'a> Contents<'a> {
    fn parse(tlvs: Tlvs<'a>) -> Result<Self, Error> {
        let (mut mapping, mut way_back) = (None, None);
        let common = Asked::parse(tlvs, |(kind, value)| {
            match kind {
                tlv::MAPPING if mapping.is_some() => return Err(Error::Tlv),
                tlv::MAPPING => mapping = Some(Mapping::parse(value)?),
                // Another experiment may have the same type.
                tlv::WAY_BACK => way_back = WayBack::parse(value).ok(),
                _ => {}
            }
            Ok(())
        })?;
        Ok(Self {
            mapping,
            way_back,
            common,
        })
    }
}

/// A reply's message.
#[derive(Clone, Copy, Debug)]
pub struct Reply<'a> {
    start: [u8; START_LEN],
    len: usize,
    /// The value of a TLV of the request that is sent back.
    echoed: &'a [u8],
}

impl Reply<'_> {
    /// Its bytes.
    pub fn parts(&self) -> [&[u8]; 3] {
        let start = self.start.get(..self.len).unwrap_or(&[]);
        [start, self.echoed, padding(self.echoed)]
    }
}

impl<'a> Request<'a> {
    /// Reads an echo message; `None` if it is not such a request.
    pub fn parse(message: &'a [u8]) -> Option<Self> {
        let (header, tlvs) = Header::parse(message).ok()?;
        (header.kind == echo::REQUEST && header.reply_mode == reply_mode::CHANNEL).then(|| Self {
            header,
            tlvs: Contents::parse(tlvs).ok(),
        })
    }

    /// The label with which the neighbour receives the reverse direction of the LSP that is traced.
    pub fn way_back(&self) -> Option<u32> {
        self.tlvs?.way_back?.label
    }

    fn code(&self, hop: &Hop) -> u8 {
        let Some(tlvs) = self.tlvs else {
            return code::MALFORMED;
        };
        let announced = tlvs.mapping.and_then(|mapping| mapping.labels[0]);
        let is_looped = |state| matches!(state, State::Looped | State::Blocked);
        match hop.onward {
            _ if tlvs.common.unknown.is_some() => code::UNKNOWN_TLV,
            _ if !hop.has_route => code::NO_LABEL_ENTRY,
            Err(_) => code::OTHER_LABEL,
            Ok(_) if announced.is_some_and(|it| it != hop.top.label()) => code::MAPPING_MISMATCH,
            Ok(onward) if onward.has_failed || is_looped(onward.state) => code::NOT_FORWARDED,
            Ok(_) => code::SWITCHED,
        }
    }

    fn report(&self, hop: &Hop) -> Report {
        let (asked, onward) = (self.tlvs.unwrap_or_default(), hop.onward.ok());
        let mapping = onward.filter(|_| hop.has_route).map(|onward| Mapping {
            mtu: onward.mtu.try_into().unwrap_or(u16::MAX),
            interfaces: [hop.port.number, onward.port.number],
            labels: onward.labels,
        });
        let details = Details {
            state: onward.map_or(State::Normal, |it| it.state).number() as u8,
            address: hop.address,
            label_in: hop.onward.err().or(Some(hop.top.label())),
            next: WayBack {
                label: onward.and_then(|it| it.way_back),
            },
            ports: [hop.port, onward.map(|it| it.port).unwrap_or_default()].map(|it| it.name),
        };
        Report {
            source: (hop.node != 0).then_some(Source {
                global: 0,
                node: hop.node,
            }),
            received: Some(Received {
                node: hop.node,
                interface: hop.port.number,
                top: hop.top,
            }),
            mapping: asked.mapping.and(mapping),
            details: asked.way_back.and(Some(details)),
        }
    }

    /// The reply. `wall_clock` is the time since 1970.
    pub fn answer(&self, hop: &Hop, wall_clock: Nanos) -> Reply<'a> {
        let code = self.code(hop);
        let header = Header {
            flags: 0,
            kind: echo::REPLY,
            code,
            subcode: if code > code::UNKNOWN_TLV { DEPTH } else { 0 },
            received: ntp_time(wall_clock),
            ..self.header
        };
        let tlvs = self.tlvs.unwrap_or_default().common;
        let echoed = tlvs.echoed();
        let mut start = [0; START_LEN];
        let mut out = Writer::new(&mut start);
        let mut write = || {
            out.put(&header.emit())?;
            self.report(hop).emit(&mut out)?;
            if let Some((_, value)) = tlvs.unknown {
                let len = 4 + value.len() + padding(value).len();
                out.put(&tlv_header(tlv::ERRORED, len))?;
            }
            echoed.map_or(Ok(()), |it| out.put(&tlv_header(it.0, it.1.len())))
        };
        // There is room for the longest, which a test pins.
        let _ = write();
        Reply {
            len: out.written().len(),
            start,
            echoed: echoed.map_or(&[], |(_, value)| value),
        }
    }
}
