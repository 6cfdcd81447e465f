// SPDX-License-Identifier: GPL-2.0

//! Writing what a subagent sends, in network byte order.

use super::wire::{error, flag, kind, Ids, ALIGNMENT, VERSION};
use crate::outbox::Notification;
use crate::value::{Binding, Value};

/// How long the master agent waits for an answer, which may need a fresh reading of a large node.
const TIMEOUT_S: u8 = 5;
/// The priority of a subagent that has no reason for another.
const PRIORITY: u8 = 127;
const REASON_SHUTDOWN: u8 = 5;
/// snmpTrapOID.0.
const TRAP_NAME: [u32; 11] = [1, 3, 6, 1, 6, 3, 1, 1, 4, 1, 0];

/// A PDU without its header.
pub(super) struct Message {
    kind: u8,
    payload: Vec<u8>,
}

impl Message {
    fn new(kind: u8, start: &[u8]) -> Self {
        let payload = start.into();
        Self { kind, payload }
    }

    pub(super) fn open(identity: &[u32], description: &str) -> Self {
        Self::new(kind::OPEN, &[TIMEOUT_S, 0, 0, 0])
            .oid(identity)
            .octets(description.as_bytes())
    }

    pub(super) fn register(subtree: &[u32]) -> Self {
        Self::new(kind::REGISTER, &[0, PRIORITY, 0, 0]).oid(subtree)
    }

    pub(super) fn ping() -> Self {
        Self::new(kind::PING, &[])
    }

    pub(super) fn close() -> Self {
        Self::new(kind::CLOSE, &[REASON_SHUTDOWN, 0, 0, 0])
    }

    pub(super) fn notify(Notification { name, objects }: &Notification) -> Self {
        let which = (TRAP_NAME.into(), Value::Pointer(name.clone()));
        let start = Self::new(kind::NOTIFY, &[]).binding(&which);
        objects.iter().fold(start, Self::binding)
    }

    /// An error of SNMP's own blames the first binding. Those of AgentX, from 256 on, blame none.
    pub(super) fn response(outcome: Result<Vec<Binding>, u16>) -> Self {
        let error = outcome.as_ref().err().copied().unwrap_or(error::NONE);
        let index = u16::from((1..256).contains(&error));
        let unused_uptime = [0; 4];
        let start = Self::new(kind::RESPONSE, &unused_uptime)
            .bytes(&error.to_be_bytes())
            .bytes(&index.to_be_bytes());
        outcome.iter().flatten().fold(start, Self::binding)
    }

    /// Appends the whole PDU to `out`.
    pub(super) fn emit(self, ids: Ids, out: &mut Vec<u8>) {
        let length = self.payload.len() as u32;
        let words = [ids.session, ids.transaction, ids.packet, length];
        out.extend([VERSION, self.kind, flag::NETWORK_BYTE_ORDER, 0]);
        out.extend(words.into_iter().flat_map(u32::to_be_bytes));
        out.extend(self.payload);
    }

    fn bytes(mut self, bytes: &[u8]) -> Self {
        self.payload.extend_from_slice(bytes);
        self
    }

    fn word(self, word: u32) -> Self {
        self.bytes(&word.to_be_bytes())
    }

    /// A name that came with a prefix can be too long to send without one. It is cut short, which
    /// happens only far beyond the 128 parts that SNMP allows.
    fn oid(self, oid: &[u32]) -> Self {
        let count = u8::try_from(oid.len()).unwrap_or(u8::MAX);
        let parts = oid.iter().take(count.into()).copied();
        parts.fold(self.bytes(&[count, 0, 0, 0]), Self::word)
    }

    fn octets(self, octets: &[u8]) -> Self {
        let padding = octets.len().next_multiple_of(ALIGNMENT) - octets.len();
        self.word(octets.len() as u32)
            .bytes(octets)
            .bytes(&[0; ALIGNMENT][..padding])
    }

    fn binding(self, (name, value): &Binding) -> Self {
        let typed = |tag| self.bytes(&[0, tag, 0, 0]).oid(name);
        match value {
            Value::Integer(number) => typed(2).bytes(&number.to_be_bytes()),
            Value::Octets(octets) => typed(4).octets(octets),
            Value::Pointer(oid) => typed(6).oid(oid),
            Value::Counter32(count) => typed(65).word(*count),
            Value::Gauge(level) => typed(66).word(*level),
            Value::Counter64(count) => typed(70).bytes(&count.to_be_bytes()),
            Value::NoSuchObject => typed(128),
            Value::NoSuchInstance => typed(129),
            Value::EndOfView => typed(130),
        }
    }
}
