// SPDX-License-Identifier: GPL-2.0

//! The TLVs with which an LSP is traced. `Documentation/tracing.md` has the layouts of our own two.
//!
//! Each `parse` reads a TLV's value, and each `emit` writes the whole TLV.

use super::{tlv, Tlvs};
use crate::mac::Mac;
use crate::wire::mpls::Entry;
use crate::wire::{join, Error, Reader, Writer};

const VERSION: u8 = 1;
const IPV4_NUMBERED: u8 = 1;
const IPV4_UNNUMBERED: u8 = 2;
const IPV6_NUMBERED: u8 = 3;
const IPV6_UNNUMBERED: u8 = 4;
const NON_IP: u8 = 5;
/// The sub-TLV of a mapping that lists labels, and what it says of one that no protocol gave out.
const LABEL_STACK: u16 = 2;
const STATIC: u8 = 1;

/// The type and the length that begin a TLV.
pub fn tlv_header(kind: u16, len: usize) -> [u8; 4] {
    join(&[&kind.to_be_bytes(), &(len as u16).to_be_bytes()])
}

fn emit(out: &mut Writer<'_>, kind: u16, fields: &[&[u8]]) -> Result<(), Error> {
    let len = fields.iter().map(|field| field.len()).sum();
    out.put(&tlv_header(kind, len))?;
    fields.iter().try_for_each(|field| out.put(field))
}

/// Passes over a node's address and its interface, whose lengths follow from their type.
fn skip_addresses(reader: &mut Reader<'_>, kind: u8) -> Result<(), Error> {
    let len = match kind {
        IPV4_NUMBERED | IPV4_UNNUMBERED | NON_IP => 8,
        IPV6_NUMBERED => 32,
        IPV6_UNNUMBERED => 20,
        _ => return Err(Error::Field),
    };
    reader.bytes(len).map(drop)
}

/// The source identifier (RFC 6426 section 2.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Source {
    /// The operator's AS number, or 0.
    pub global: u32,
    /// The node.
    pub node: u32,
}

impl Source {
    /// Reads the value.
    pub fn parse(value: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader(value);
        Ok(Self {
            global: reader.u32()?,
            node: reader.u32()?,
        })
    }

    /// Writes the TLV.
    pub fn emit(&self, out: &mut Writer<'_>) -> Result<(), Error> {
        let [global, node] = [self.global, self.node].map(u32::to_be_bytes);
        emit(out, tlv::SOURCE, &[&global, &node])
    }
}

/// The interface and label stack (RFC 8029 section 3.7) of a request on the associated channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Received {
    /// The node, or 0 if it has no identifier that fits.
    pub node: u32,
    /// The number of its interface, likewise.
    pub interface: u32,
    /// The top of the stack.
    pub top: Entry,
}

impl Received {
    /// Reads the value.
    pub fn parse(value: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader(value);
        let [node, interface] = match reader.array()? {
            [IPV4_UNNUMBERED, _, _, _] => [reader.u32()?, reader.u32()?],
            [kind, ..] => skip_addresses(&mut reader, kind).map(|()| [0; 2])?,
        };
        Ok(Self {
            node,
            interface,
            top: Entry(reader.u32()?),
        })
    }

    /// Writes the TLV, with the GAL under the label.
    pub fn emit(&self, out: &mut Writer<'_>) -> Result<(), Error> {
        let [node, interface] = [self.node, self.interface].map(u32::to_be_bytes);
        let [top, gal] = [self.top, Entry::gal(self.top.traffic_class())].map(Entry::emit);
        let kind = [IPV4_UNNUMBERED, 0, 0, 0];
        emit(out, tlv::ARRIVAL, &[&kind, &node, &interface, &top, &gal])
    }
}

/// The downstream detailed mapping (RFC 8029 section 3.4), without IP (RFC 6426 section 2.1).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mapping {
    /// The longest labelled packet that fits on the next link.
    pub mtu: u16,
    /// The numbers of the node's interfaces in and out, or 0.
    pub interfaces: [u32; 2],
    /// The first two labels on that link, from the top.
    pub labels: [Option<u32>; 2],
}

impl Mapping {
    /// Reads the value, with any type of address.
    pub fn parse(value: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader(value);
        let mtu = reader.u16()?;
        let interfaces = match reader.array()? {
            [NON_IP, _flags] => [reader.u32()?, reader.u32()?],
            [kind, _flags] => skip_addresses(&mut reader, kind).map(|()| [0; 2])?,
        };
        let (_codes, len) = (reader.u16()?, reader.u16()?);
        let mut labels = [None; 2];
        for item in Tlvs(reader.bytes(len.into())?) {
            if let (LABEL_STACK, stack) = item? {
                let mut stack = Reader(stack);
                labels = labels.map(|_| stack.u32().ok().map(|it| Entry(it).label()));
            }
        }
        Ok(Self {
            mtu,
            interfaces,
            labels,
        })
    }

    /// Writes the TLV. No label is marked as the last, since the GAL follows them.
    pub fn emit(&self, out: &mut Writer<'_>) -> Result<(), Error> {
        let entry = |label: Option<u32>| Entry::new(label.unwrap_or(0), 0, false, STATIC).emit();
        let len = Entry::LEN * self.labels.iter().map_while(|&label| label).count();
        let [top, inner] = self.labels.map(entry);
        let stack: [u8; 12] = join(&[&tlv_header(LABEL_STACK, len), &top, &inner]);
        let stack = stack.get(..4 + len).filter(|_| len > 0).unwrap_or(&[]);
        let [ingress, egress] = self.interfaces.map(u32::to_be_bytes);
        let fields: [&[u8]; 7] = [
            &self.mtu.to_be_bytes(),
            &[NON_IP, 0],
            &ingress,
            &egress,
            &[0; 2],
            &(stack.len() as u16).to_be_bytes(),
            stack,
        ];
        emit(out, tlv::MAPPING, &fields)
    }
}

fn label(reader: &mut Reader<'_>) -> Result<Option<u32>, Error> {
    Ok(Some(reader.u32()?).filter(|&label| label != 0))
}

fn label_bytes(label: Option<u32>) -> [u8; 4] {
    label.unwrap_or(0).to_be_bytes()
}

/// Asks a node for its [`Details`]. It also tells the node which LSP is meant, so that a request
/// with a wrong label is answered too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct WayBack {
    /// The label with which the hop before receives the LSP's reverse direction, if that is known.
    pub label: Option<u32>,
}

impl WayBack {
    /// Reads the value.
    pub fn parse(value: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader(value);
        let [VERSION, _, _, _] = reader.array()? else {
            return Err(Error::Version);
        };
        label(&mut reader).map(|label| Self { label })
    }

    /// Writes the TLV.
    pub fn emit(&self, out: &mut Writer<'_>) -> Result<(), Error> {
        let label = label_bytes(self.label);
        emit(out, tlv::WAY_BACK, &[&[VERSION, 0, 0, 0], &label])
    }
}

/// A device's name, padded with zeros.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PortName(pub [u8; 16]);

impl PortName {
    /// A name, or none if it is too long for a device.
    pub fn new(name: &str) -> Self {
        Self(join(&[name.as_bytes()]))
    }

    /// The name, unless it is empty or no text.
    pub fn get(&self) -> Option<&str> {
        let name = self.0.split(|&byte| byte == 0).next()?;
        core::str::from_utf8(name).ok().filter(|it| !it.is_empty())
    }
}

/// What a transit node tells an operator, and the standard has no place for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Details {
    /// The number of the LSP's [state](crate::uapi::repair::State).
    pub state: u8,
    /// The address of the port on which the request arrived.
    pub address: Mac,
    /// The label with which it should have arrived.
    pub label_in: Option<u32>,
    /// What to ask the next hop with.
    pub next: WayBack,
    /// The port on which it arrived, and the one on which it would have left.
    pub ports: [PortName; 2],
}

impl Details {
    /// Reads the value.
    pub fn parse(value: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader(value);
        let [VERSION, state] = reader.array()? else {
            return Err(Error::Version);
        };
        Ok(Self {
            state,
            address: Mac(reader.array()?),
            label_in: label(&mut reader)?,
            next: WayBack {
                label: label(&mut reader)?,
            },
            ports: [PortName(reader.array()?), PortName(reader.array()?)],
        })
    }

    /// Writes the TLV.
    pub fn emit(&self, out: &mut Writer<'_>) -> Result<(), Error> {
        let [label_in, next] = [self.label_in, self.next.label].map(label_bytes);
        let ([from, to], start) = (&self.ports, [VERSION, self.state]);
        let fields: [&[u8]; 6] = [&start, &self.address.0, &label_in, &next, &from.0, &to.0];
        emit(out, tlv::DETAILS, &fields)
    }
}

/// What the TLVs of a reply say of its node. One that is malformed says nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Report {
    /// Who answers.
    pub source: Option<Source>,
    /// How the request arrived.
    pub received: Option<Received>,
    /// How it would have left.
    pub mapping: Option<Mapping>,
    /// The rest.
    pub details: Option<Details>,
}

impl Report {
    /// The most bytes that [`Report::emit`] writes.
    pub const MAX_LEN: usize = 12 + 24 + 32 + 52;

    /// Reads a reply's TLVs.
    pub fn parse(tlvs: Tlvs<'_>) -> Self {
        let mut report = Self::default();
        for (kind, value) in tlvs.flatten() {
            match kind {
                tlv::SOURCE => report.source = Source::parse(value).ok(),
                tlv::ARRIVAL => report.received = Received::parse(value).ok(),
                tlv::MAPPING => report.mapping = Mapping::parse(value).ok(),
                tlv::DETAILS => report.details = Details::parse(value).ok(),
                _ => {}
            }
        }
        report
    }

    /// Writes those that it has.
    pub fn emit(&self, out: &mut Writer<'_>) -> Result<(), Error> {
        self.source.map_or(Ok(()), |it| it.emit(out))?;
        self.received.map_or(Ok(()), |it| it.emit(out))?;
        self.mapping.map_or(Ok(()), |it| it.emit(out))?;
        self.details.map_or(Ok(()), |it| it.emit(out))
    }
}
