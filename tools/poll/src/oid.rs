// SPDX-License-Identifier: GPL-2.0

//! Object identifiers.

use std::fmt;
use std::ops::Deref;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use text::value::Value;

/// RFC 2578, section 3.5.
const MAX_ARCS: usize = 128;
/// The first two arcs share a byte, in which the second has this many values.
const SECOND_ARCS: u32 = 40;

/// The name of an object, a column or a subtree.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(try_from = "Value", into = "String")]
pub struct Oid(pub(crate) Vec<u32>);

impl Oid {
    /// The cell of this column in the row `index`.
    pub fn cell(&self, index: &[u32]) -> Self {
        Self([self, index].concat())
    }
}

/// Arcs with dots between them.
pub(crate) fn dotted(arcs: &[u32]) -> String {
    Vec::from_iter(arcs.iter().map(u32::to_string)).join(".")
}

impl Deref for Oid {
    type Target = [u32];

    fn deref(&self) -> &[u32] {
        &self.0
    }
}

impl FromStr for Oid {
    type Err = &'static str;

    /// net-snmp's tools begin a name with a dot, or with `iso` for the 1.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let arcs = text
            .trim()
            .trim_start_matches('.')
            .replacen("iso.", "1.", 1);
        let arcs: Result<Vec<u32>, _> = arcs.split('.').map(str::parse).collect();
        let is_valid = |arcs: &Vec<u32>| {
            matches!(arcs[..], [0..=2, ..SECOND_ARCS, ..]) && arcs.len() <= MAX_ARCS
        };
        let refusal = "expected an OID in numbers, such as \"1.3.6.1.4.1.17713.11.20.2.0\"";
        arcs.ok().filter(is_valid).map(Self).ok_or(refusal)
    }
}

impl TryFrom<Value> for Oid {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        value.text().parse()
    }
}

impl fmt::Display for Oid {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&dotted(self))
    }
}

impl From<Oid> for String {
    fn from(oid: Oid) -> Self {
        oid.to_string()
    }
}
