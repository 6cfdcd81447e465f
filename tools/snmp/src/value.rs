// SPDX-License-Identifier: GPL-2.0

//! The names and the values of objects.

/// An object identifier. Vectors compare as SNMP orders them.
pub type Oid = Vec<u32>;

/// An instance's name, with its value.
pub type Binding = (Oid, Value);

/// A value, or the reason why there is none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    /// An Integer32 or an enumeration.
    Integer(i32),
    /// An OCTET STRING or BITS.
    Octets(Vec<u8>),
    /// An OBJECT IDENTIFIER.
    Pointer(Oid),
    /// A Counter32.
    Counter32(u32),
    /// A Gauge32 or an Unsigned32.
    Gauge(u32),
    /// A Counter64.
    Counter64(u64),
    /// The object is not served.
    NoSuchObject,
    /// The object is served, but has no such instance.
    NoSuchInstance,
    /// Nothing follows within the range that was searched.
    EndOfView,
}

impl Value {
    /// The RowStatus active(1).
    pub(crate) const ACTIVE: Self = Self::Integer(1);
    /// The StorageType readOnly(5).
    pub(crate) const READ_ONLY: Self = Self::Integer(5);
    /// The MplsOwner other(2), since neither SNMP nor a signalling protocol makes the rows.
    pub(crate) const OTHER_OWNER: Self = Self::Integer(2);

    pub(crate) fn text(text: &str) -> Self {
        Self::Octets(text.into())
    }

    pub(crate) fn truth(is_so: bool) -> Self {
        Self::Integer(if is_so { 1 } else { 2 })
    }

    /// BITS of one octet, given from bit 0 on.
    pub(crate) fn bits(bits: &[bool]) -> Self {
        let each = (0..u8::BITS).zip(bits).filter(|(_, &is_set)| is_set);
        Self::Octets(vec![each.map(|(bit, _)| 0x80 >> bit).sum()])
    }

    /// The RowPointer zeroDotZero.
    pub(crate) fn nowhere() -> Self {
        Self::Pointer(vec![0, 0])
    }

    /// The kernel's interface indexes are positive, so each fits.
    pub(crate) fn interface(ifindex: u32) -> Self {
        Self::Integer(ifindex as i32)
    }

    /// The low half of a count, which wraps as a Counter32 must.
    pub(crate) fn wrapped(count: u64) -> Self {
        Self::Counter32(count as u32)
    }

    /// A number of rows.
    pub(crate) fn count(rows: usize) -> Self {
        Self::Gauge(rows.try_into().unwrap_or(u32::MAX))
    }
}

/// A string as a part of a row's index: its length, and then its octets.
pub(crate) fn string_index(octets: &[u8]) -> Oid {
    let each = octets.iter().map(|&octet| octet.into());
    [octets.len() as u32].into_iter().chain(each).collect()
}
