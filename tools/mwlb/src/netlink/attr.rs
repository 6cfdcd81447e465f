// SPDX-License-Identifier: GPL-2.0

//! Lists of netlink attributes.

use netlink_packet_core::{DefaultNla, Nla, NlasIterator, NLA_F_NESTED};

use crate::{Error, Result};

/// Attributes to send, or that were received. A getter gives `None` for an attribute that is
/// absent or has another size.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Attrs(Vec<(u16, Payload)>);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Payload {
    Bytes(Vec<u8>),
    Nest(Attrs),
}

impl Payload {
    fn nest(&self) -> Attrs {
        match self {
            Self::Bytes(bytes) => Attrs::parse(bytes).unwrap_or_default(),
            Self::Nest(inner) => inner.clone(),
        }
    }
}

impl Attrs {
    /// An empty list.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an attribute with any payload.
    pub fn with(mut self, kind: u16, payload: impl Into<Vec<u8>>) -> Self {
        self.0.push((kind, Payload::Bytes(payload.into())));
        self
    }

    /// Adds a byte.
    pub fn with_u8(self, kind: u16, value: u8) -> Self {
        self.with(kind, [value])
    }

    /// Adds a 16-bit number.
    pub fn with_u16(self, kind: u16, value: u16) -> Self {
        self.with(kind, value.to_ne_bytes())
    }

    /// Adds a 32-bit number.
    pub fn with_u32(self, kind: u16, value: u32) -> Self {
        self.with(kind, value.to_ne_bytes())
    }

    /// Adds a 64-bit number.
    pub fn with_u64(self, kind: u16, value: u64) -> Self {
        self.with(kind, value.to_ne_bytes())
    }

    /// Adds text, with a NUL after it.
    pub fn with_text(self, kind: u16, text: &str) -> Self {
        self.with(kind, [text.as_bytes(), &[0]].concat())
    }

    /// Adds nested attributes.
    pub fn with_nest(mut self, kind: u16, inner: Attrs) -> Self {
        self.0.push((kind, Payload::Nest(inner)));
        self
    }

    /// Adds `value` with one of the methods above, if there is a value.
    pub fn with_some<T>(self, kind: u16, value: Option<T>, add: fn(Self, u16, T) -> Self) -> Self {
        match value {
            Some(value) => add(self, kind, value),
            None => self,
        }
    }

    /// Appends the attributes to a message.
    pub(crate) fn emit(&self, out: &mut Vec<u8>) -> Result<()> {
        for (kind, payload) in &self.0 {
            let attribute = match payload {
                Payload::Bytes(bytes) => DefaultNla::new(*kind, bytes.clone()),
                Payload::Nest(inner) => {
                    let mut bytes = Vec::new();
                    inner.emit(&mut bytes)?;
                    DefaultNla::new(kind | NLA_F_NESTED, bytes)
                }
            };
            attribute.emit(out).map_err(Error::new)?;
        }
        Ok(())
    }

    /// Splits `bytes` into attributes.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let attributes = NlasIterator::new(bytes).ok()?;
        let owned = attributes.map(|one| (one.kind_bare(), Payload::Bytes(one.value().to_vec())));
        Some(Self(owned.collect()))
    }

    /// The types of the attributes, in order.
    pub fn kinds(&self) -> impl Iterator<Item = u16> + '_ {
        self.0.iter().map(|&(kind, _)| kind)
    }

    fn payload(&self, kind: u16) -> Option<&Payload> {
        self.0.iter().find(|one| one.0 == kind).map(|one| &one.1)
    }

    /// The payload.
    pub fn bytes(&self, kind: u16) -> Option<&[u8]> {
        match self.payload(kind)? {
            Payload::Bytes(bytes) => Some(bytes),
            Payload::Nest(_) => None,
        }
    }

    /// A payload of exactly `N` bytes.
    pub fn array<const N: usize>(&self, kind: u16) -> Option<[u8; N]> {
        self.bytes(kind)?.try_into().ok()
    }

    /// A byte.
    pub fn u8(&self, kind: u16) -> Option<u8> {
        self.array(kind).map(u8::from_ne_bytes)
    }

    /// A 16-bit number.
    pub fn u16(&self, kind: u16) -> Option<u16> {
        self.array(kind).map(u16::from_ne_bytes)
    }

    /// A 32-bit number.
    pub fn u32(&self, kind: u16) -> Option<u32> {
        self.array(kind).map(u32::from_ne_bytes)
    }

    /// A 64-bit number.
    pub fn u64(&self, kind: u16) -> Option<u64> {
        self.array(kind).map(u64::from_ne_bytes)
    }

    /// Text, up to its NUL.
    pub fn text(&self, kind: u16) -> Option<String> {
        let text = self.bytes(kind)?.split(|&byte| byte == 0).next()?;
        Some(String::from_utf8_lossy(text).into_owned())
    }

    /// A list of numbers of `N` bytes each; empty if absent.
    pub fn list<T, const N: usize>(&self, kind: u16, decode: fn([u8; N]) -> T) -> Vec<T> {
        let items = self.bytes(kind).unwrap_or_default().chunks_exact(N);
        let items = items.filter_map(|item| item.try_into().ok());
        items.map(decode).collect()
    }

    /// Nested attributes; empty if absent.
    pub fn nest(&self, kind: u16) -> Attrs {
        self.payload(kind).map_or_else(Self::new, Payload::nest)
    }

    /// The entries of a list of nests, whatever their types.
    pub fn nests(&self) -> impl Iterator<Item = Attrs> + '_ {
        self.0.iter().map(|(_, payload)| payload.nest())
    }
}
