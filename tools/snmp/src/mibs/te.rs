// SPDX-License-Identifier: GPL-2.0

//! MPLS-TE-STD-MIB (RFC 3812). A comment gives each column's name, less its table's.

use super::lsps::{Lsp, Status};
use super::lsr;
use crate::node::Traffic;
use crate::value::{Oid, Value};
use crate::view::{instance, Column, View};

pub(super) const MODULE: &[u32] = &[1, 3, 6, 1, 2, 1, 10, 166, 3];
const SCALARS: &[u32] = &[1, 3, 6, 1, 2, 1, 10, 166, 3, 1];
const OBJECTS: &[u32] = &[1, 3, 6, 1, 2, 1, 10, 166, 3, 2];

const CONFIGURED: (&[u32], u32) = (SCALARS, 1);
const ACTIVE: (&[u32], u32) = (SCALARS, 2);
const DISTRIBUTION_PROTOCOLS: (&[u32], u32) = (SCALARS, 3);
const MAX_HOPS: (&[u32], u32) = (SCALARS, 4);
const INDEX_NEXT: (&[u32], u32) = (OBJECTS, 1);
const TUNNEL_TABLE: (&[u32], u32) = (OBJECTS, 2);
const PERF_TABLE: (&[u32], u32) = (OBJECTS, 9);
const NOTIFICATION_ENABLE: (&[u32], u32) = (OBJECTS, 11);

const NAME: u32 = 5;
const ROLE_HEAD: i32 = 1;
const ROLE_TRANSIT: i32 = 2;

struct Tunnel {
    name: String,
    role: i32,
    cross_connect: Option<Oid>,
    has_way_round: bool,
    is_repaired: bool,
    admin_status: Status,
    status: Status,
    sent: Option<Traffic>,
}

#[rustfmt::skip]
const TUNNEL: &[Column<Tunnel>] = &[
    (NAME, |it| Some(Value::text(&it.name))),
    (6, |_| Some(Value::text(""))),                                         // Descr
    (7, |_| Some(Value::truth(false))),                                     // IsIf
    (8, |_| Some(Value::interface(0))),                                     // IfIndex
    (9, |_| Some(Value::OTHER_OWNER)),                                      // Owner
    (10, |it| Some(Value::Integer(it.role))),                               // Role
    (11, |it| it.cross_connect.clone().map(Value::Pointer)),                // XCPointer
    (12, |_| Some(Value::Integer(1))),                                      // SignallingProto: none
    (15, |it| Some(Value::bits(&[it.has_way_round]))),                      // SessionAttributes
    (16, |it| Some(Value::truth(it.is_repaired))),                          // LocalProtectInUse
    (17, |_| Some(Value::nowhere())),                                       // ResourcePointer
    (34, |it| Some(it.admin_status.value())),                               // AdminStatus
    (35, |it| Some(it.status.value())),                                     // OperStatus
    (36, |_| Some(Value::ACTIVE)),                                          // RowStatus
    (37, |_| Some(Value::READ_ONLY)),                                       // StorageType
];

#[rustfmt::skip]
const PERF: &[Column<Tunnel>] = &[
    (1, |it| Some(Value::wrapped(it.sent?.frames))),                        // Packets
    (2, |it| Some(Value::Counter64(it.sent?.frames))),                      // HCPackets
    (4, |it| Some(Value::wrapped(it.sent?.bytes))),                         // Bytes
    (5, |it| Some(Value::Counter64(it.sent?.bytes))),                       // HCBytes
];

/// The pointer to an LSP's tunnel.
pub(super) fn pointer(lsp: &Lsp) -> Oid {
    instance(TUNNEL_TABLE, NAME, &lsp.tunnel)
}

pub(super) fn add(view: &mut View, lsps: &[Lsp]) {
    let row = |lsp: &Lsp| {
        let tunnel = Tunnel {
            name: lsp.name.clone(),
            role: if lsp.is_transit {
                ROLE_TRANSIT
            } else {
                ROLE_HEAD
            },
            cross_connect: lsr::pointer(lsp),
            has_way_round: lsp.has_way_round,
            is_repaired: lsp.is_repaired,
            admin_status: lsp.admin_status,
            status: lsp.status,
            sent: lsp.cross_connects.first().and_then(|link| link.to?.traffic),
        };
        (lsp.tunnel.into(), tunnel)
    };
    let rows = lsps.iter().map(row).collect();
    view.table(TUNNEL_TABLE, &rows, TUNNEL);
    view.table(PERF_TABLE, &rows, PERF);

    let active = lsps.iter().filter(|lsp| lsp.status == Status::Up);
    view.scalar(CONFIGURED, Value::count(lsps.len()));
    view.scalar(ACTIVE, Value::count(active.count()));
    view.scalar(DISTRIBUTION_PROTOCOLS, Value::bits(&[]));
    view.scalar(MAX_HOPS, Value::Gauge(0));
    view.scalar(INDEX_NEXT, Value::Gauge(0));
    view.scalar(NOTIFICATION_ENABLE, Value::truth(false));
}
