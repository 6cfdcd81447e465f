// SPDX-License-Identifier: GPL-2.0

//! Requests and answers, in plain types.

use std::fmt;

use rasn::types::ObjectIdentifier;
use rasn_smi::v2::{ApplicationSyntax, ObjectSyntax, SimpleSyntax, TimeTicks, Unsigned32};
use rasn_snmp::v2::{self, Pdus, VarBind, VarBindValue};

use crate::oid::Oid;

/// The longest message that is read. This also bounds how deep the decoder can be made to recurse.
pub const MAX_MESSAGE_BYTES: usize = 2048;

/// What a PDU is for.
#[allow(missing_docs)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Get,
    GetNext,
    Response,
    Report,
}

/// An object's value.
#[allow(missing_docs)]
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    Integer(i128),
    Gauge(u32),
    Ticks(u32),
    Text(Vec<u8>),
    /// What a request holds, and what stands for a type that no rate has.
    Null,
    /// There is no such object, or no next one.
    Absent,
}

impl Value {
    /// Its number, which some radios write as text.
    pub(crate) fn number(&self) -> Option<f64> {
        match *self {
            Self::Integer(number) => Some(number as f64),
            Self::Gauge(number) | Self::Ticks(number) => Some(number.into()),
            _ => self.text()?.parse().ok(),
        }
    }

    pub(crate) fn text(&self) -> Option<String> {
        let Self::Text(bytes) = self else { return None };
        Some(
            String::from_utf8_lossy(bytes)
                .trim_matches([' ', '\0'])
                .into(),
        )
    }

    fn read(value: VarBindValue) -> Self {
        use {ApplicationSyntax::*, ObjectSyntax::*};
        match value {
            VarBindValue::Value(Simple(SimpleSyntax::Integer(number))) => {
                number.try_into().map_or(Self::Null, Self::Integer)
            }
            VarBindValue::Value(Simple(SimpleSyntax::String(text))) => Self::Text(text.to_vec()),
            VarBindValue::Value(ApplicationWide(Unsigned(number))) => Self::Gauge(number.0),
            VarBindValue::Value(ApplicationWide(Counter(number))) => Self::Gauge(number.0),
            VarBindValue::Value(ApplicationWide(BigCounter(number))) => {
                Self::Integer(number.0.into())
            }
            VarBindValue::Value(ApplicationWide(Ticks(number))) => Self::Ticks(number.0),
            VarBindValue::Value(_) | VarBindValue::Unspecified => Self::Null,
            _ => Self::Absent,
        }
    }

    fn write(&self) -> VarBindValue {
        VarBindValue::Value(match self {
            Self::Integer(number) => (*number).into(),
            Self::Gauge(number) => Unsigned32 { 0: *number }.into(),
            Self::Ticks(number) => TimeTicks { 0: *number }.into(),
            Self::Text(text) => SimpleSyntax::String(text.clone().into()).into(),
            Self::Null => return VarBindValue::Unspecified,
            Self::Absent => return VarBindValue::EndOfMibView,
        })
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.text(), self.number()) {
            (Some(text), _) => out.write_str(&text::printable(&text::quoted(&text))),
            (_, Some(number)) => write!(out, "{number}"),
            _ => out.write_str("no number"),
        }
    }
}

/// A request or an answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pdu {
    /// What it is for.
    pub kind: Kind,
    /// An answer has its request's.
    pub id: i32,
    /// The error status of RFC 3416, section 3, or 0.
    pub error: u32,
    /// The binding that the error is about, counted from 1.
    pub error_index: u32,
    /// Names and values.
    pub bindings: Vec<(Oid, Value)>,
}

impl Pdu {
    /// The answer would not fit in a message.
    pub const TOO_BIG: u32 = v2::Pdu::ERROR_STATUS_TOO_BIG;
    /// How version 1 says that there is no such object, or no next one.
    pub const NO_SUCH_NAME: u32 = v2::Pdu::ERROR_STATUS_NO_SUCH_NAME;
    /// The community or the user may not read this.
    pub const AUTHORIZATION_ERROR: u32 = v2::Pdu::ERROR_STATUS_AUTHORIZATION_ERROR;

    /// One with no error.
    pub fn new(kind: Kind, id: i32, bindings: Vec<(Oid, Value)>) -> Self {
        Self {
            kind,
            id,
            error: 0,
            error_index: 0,
            bindings,
        }
    }

    pub(super) fn read(pdus: Pdus) -> Option<Self> {
        let (kind, pdu) = match pdus {
            Pdus::GetRequest(it) => (Kind::Get, it.0),
            Pdus::GetNextRequest(it) => (Kind::GetNext, it.0),
            Pdus::Response(it) => (Kind::Response, it.0),
            Pdus::Report(it) => (Kind::Report, it.0),
            _ => return None,
        };
        let binding = |it: VarBind| (Oid(it.name.to_vec()), Value::read(it.value));
        Some(Self {
            kind,
            id: pdu.request_id,
            error: pdu.error_status,
            error_index: pdu.error_index,
            bindings: pdu.variable_bindings.into_iter().map(binding).collect(),
        })
    }

    pub(super) fn write(&self) -> Option<Pdus> {
        let binding = |(oid, value): &(Oid, Value)| {
            Some(VarBind {
                name: ObjectIdentifier::new(oid.to_vec())?,
                value: value.write(),
            })
        };
        let pdu = v2::Pdu {
            request_id: self.id,
            error_status: self.error,
            error_index: self.error_index,
            variable_bindings: self.bindings.iter().map(binding).collect::<Option<_>>()?,
        };
        Some(match self.kind {
            Kind::Get => Pdus::GetRequest(v2::GetRequest(pdu)),
            Kind::GetNext => Pdus::GetNextRequest(v2::GetNextRequest(pdu)),
            Kind::Response => Pdus::Response(v2::Response(pdu)),
            Kind::Report => Pdus::Report(v2::Report(pdu)),
        })
    }
}
