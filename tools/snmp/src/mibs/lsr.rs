// SPDX-License-Identifier: GPL-2.0

//! MPLS-LSR-STD-MIB (RFC 3813). A comment gives each column's name, less its table's.

use std::collections::{BTreeMap, BTreeSet};

use proto::wire::mpls::{MAX_LABEL, MIN_LABEL};

use super::lsps::{InSegment, Index, Lsp, OutSegment, Status};
use crate::value::{Oid, Value};
use crate::view::{instance, Column, Rows, View};

pub(super) const MODULE: &[u32] = &[1, 3, 6, 1, 2, 1, 10, 166, 2];
const OBJECTS: &[u32] = &[1, 3, 6, 1, 2, 1, 10, 166, 2, 1];

const INTERFACE_TABLE: (&[u32], u32) = (OBJECTS, 1);
const INTERFACE_PERF_TABLE: (&[u32], u32) = (OBJECTS, 2);
const IN_SEGMENT_TABLE: (&[u32], u32) = (OBJECTS, 4);
const IN_SEGMENT_PERF_TABLE: (&[u32], u32) = (OBJECTS, 5);
const OUT_SEGMENT_TABLE: (&[u32], u32) = (OBJECTS, 7);
const OUT_SEGMENT_PERF_TABLE: (&[u32], u32) = (OBJECTS, 8);
const XC_TABLE: (&[u32], u32) = (OBJECTS, 10);
const MAX_LABEL_STACK_DEPTH: (&[u32], u32) = (OBJECTS, 11);
const LABEL_STACK_TABLE: (&[u32], u32) = (OBJECTS, 13);
const IN_SEGMENT_MAP_TABLE: (&[u32], u32) = (OBJECTS, 14);
const XC_NOTIFICATIONS_ENABLE: (&[u32], u32) = (OBJECTS, 15);
/// The scalars that would offer a manager the index of a new row.
const NEXT_INDEXES: [u32; 4] = [3, 6, 9, 12];

/// An LSP's label, with that of a pseudowire below it or that of a shared tunnel above.
const LABELS_PUSHED: u32 = 2;
/// zeroDotZero as a part of an index.
const NO_POINTER: [u32; 3] = [2, 0, 0];
const XC_LSP_ID: u32 = 4;

/// A port's label space, or with the index 0 that of the whole node.
#[derive(Default)]
struct Interface {
    labels_in: BTreeSet<u32>,
    labels_out: BTreeSet<u32>,
    is_per_platform: bool,
    is_per_port: bool,
}

#[rustfmt::skip]
const INTERFACE: &[Column<Interface>] = &[
    (2, |_| Some(Value::Gauge(MIN_LABEL))),                                 // LabelMinIn
    (3, |_| Some(Value::Gauge(MAX_LABEL))),                                 // LabelMaxIn
    (4, |_| Some(Value::Gauge(MIN_LABEL))),                                 // LabelMinOut
    (5, |_| Some(Value::Gauge(MAX_LABEL))),                                 // LabelMaxOut
    (8, |it| Some(Value::bits(&[it.is_per_platform, it.is_per_port]))),     // LabelParticipationType
];

#[rustfmt::skip]
const INTERFACE_PERF: &[Column<Interface>] = &[
    (1, |it| Some(Value::count(it.labels_in.len()))),                       // InLabelsInUse
    (3, |it| Some(Value::count(it.labels_out.len()))),                      // OutLabelsInUse
];

/// A segment's row also has its mplsXCIndex.
#[rustfmt::skip]
const IN_SEGMENT: &[Column<(InSegment, Index)>] = &[
    (2, |(it, _)| Some(Value::interface(it.port))),                         // Interface
    (3, |(it, _)| Some(Value::Gauge(it.label))),                            // Label
    (4, |_| Some(Value::nowhere())),                                        // LabelPtr
    (5, |_| Some(Value::Integer(1))),                                       // NPop
    (6, |_| Some(Value::Integer(0))),                                       // AddrFamily: other
    (7, |(_, lsp)| Some(lsp.value())),                                      // XCIndex
    (8, |_| Some(Value::OTHER_OWNER)),                                      // Owner
    (9, |_| Some(Value::nowhere())),                                        // TrafficParamPtr
    (10, |_| Some(Value::ACTIVE)),                                          // RowStatus
    (11, |_| Some(Value::READ_ONLY)),                                       // StorageType
];

#[rustfmt::skip]
const IN_SEGMENT_PERF: &[Column<(InSegment, Index)>] = &[
    (1, |(it, _)| Some(Value::wrapped(it.traffic?.bytes))),                 // Octets
    (2, |(it, _)| Some(Value::wrapped(it.traffic?.frames))),                // Packets
    (3, |(it, _)| it.errors.map(Value::wrapped)),                           // Errors
    (5, |(it, _)| Some(Value::Counter64(it.traffic?.bytes))),               // HCOctets
];

#[rustfmt::skip]
const OUT_SEGMENT: &[Column<(OutSegment, Index)>] = &[
    (2, |(it, _)| Some(Value::interface(it.port))),                         // Interface
    (3, |(it, _)| Some(Value::truth(it.top_label.is_some()))),              // PushTopLabel
    (4, |(it, _)| Some(Value::Gauge(it.top_label.unwrap_or(0)))),           // TopLabel
    (5, |_| Some(Value::nowhere())),                                        // TopLabelPtr
    (6, |_| Some(Value::Integer(0))),                                       // NextHopAddrType: unknown
    (7, |_| Some(Value::text(""))),                                         // NextHopAddr
    (8, |(_, lsp)| Some(lsp.value())),                                      // XCIndex
    (9, |_| Some(Value::OTHER_OWNER)),                                      // Owner
    (10, |_| Some(Value::nowhere())),                                       // TrafficParamPtr
    (11, |_| Some(Value::ACTIVE)),                                          // RowStatus
    (12, |_| Some(Value::READ_ONLY)),                                       // StorageType
];

#[rustfmt::skip]
const OUT_SEGMENT_PERF: &[Column<(OutSegment, Index)>] = &[
    (1, |(it, _)| Some(Value::wrapped(it.traffic?.bytes))),                 // Octets
    (2, |(it, _)| Some(Value::wrapped(it.traffic?.frames))),                // Packets
    (5, |(it, _)| Some(Value::Counter64(it.traffic?.bytes))),               // HCOctets
];

struct Xc {
    lsp_id: u16,
    stack: Index,
    admin_status: Status,
    status: Status,
}

#[rustfmt::skip]
const XC: &[Column<Xc>] = &[
    (XC_LSP_ID, |it| Some(Value::Octets(it.lsp_id.to_be_bytes().into()))),
    (5, |it| Some(it.stack.value())),                                       // LabelStackIndex
    (6, |_| Some(Value::OTHER_OWNER)),                                      // Owner
    (7, |_| Some(Value::ACTIVE)),                                           // RowStatus
    (8, |_| Some(Value::READ_ONLY)),                                        // StorageType
    (9, |it| Some(it.admin_status.value())),                                // AdminStatus
    (10, |it| Some(it.status.value())),                                     // OperStatus
];

#[rustfmt::skip]
const LABEL_STACK: &[Column<u32>] = &[
    (3, |&label| Some(Value::Gauge(label))),                                // Label
    (4, |_| Some(Value::nowhere())),                                        // LabelPtr
    (5, |_| Some(Value::ACTIVE)),                                           // RowStatus
    (6, |_| Some(Value::READ_ONLY)),                                        // StorageType
];

const IN_SEGMENT_MAP: &[Column<Index>] = &[(4, |segment| Some(segment.value()))];

/// The pointer to the cross-connect of the frames that the node usually sends on an LSP.
pub(super) fn pointer(lsp: &Lsp) -> Option<Oid> {
    let row = lsp.row_of(lsp.cross_connects.first()?);
    Some(instance(XC_TABLE, XC_LSP_ID, &row))
}

pub(super) fn add(view: &mut View, lsps: &[Lsp]) {
    let links = || {
        lsps.iter()
            .flat_map(|lsp| lsp.cross_connects.iter().map(move |link| (lsp, link)))
    };
    let ins = || links().filter_map(|(lsp, link)| Some((link.from?, lsp.index)));
    let outs = || links().filter_map(|(lsp, link)| Some((link.to?, lsp.index)));

    let rows = interfaces(lsps);
    view.table(INTERFACE_TABLE, &rows, INTERFACE);
    view.table(INTERFACE_PERF_TABLE, &rows, INTERFACE_PERF);

    let rows = ins().map(|row| (row.0.index.oid(), row)).collect();
    view.table(IN_SEGMENT_TABLE, &rows, IN_SEGMENT);
    view.table(IN_SEGMENT_PERF_TABLE, &rows, IN_SEGMENT_PERF);

    let rows = outs().map(|row| (row.0.index.oid(), row)).collect();
    view.table(OUT_SEGMENT_TABLE, &rows, OUT_SEGMENT);
    view.table(OUT_SEGMENT_PERF_TABLE, &rows, OUT_SEGMENT_PERF);

    let rows = links().map(|(lsp, link)| {
        let stacked = link.to.filter(|to| to.inner_label.is_some());
        let row = Xc {
            lsp_id: lsp.tunnel[1] as u16,
            stack: stacked.map_or(Index::NONE, |to| to.index),
            admin_status: lsp.admin_status,
            status: link.status,
        };
        (lsp.row_of(link), row)
    });
    view.table(XC_TABLE, &rows.collect(), XC);

    let rows =
        outs().filter_map(|(to, _)| Some(([to.index.oid(), vec![1]].concat(), to.inner_label?)));
    view.table(LABEL_STACK_TABLE, &rows.collect(), LABEL_STACK);

    // A path whose port has gone takes its label from nowhere, and not from everywhere.
    let mapped =
        links().filter_map(|(lsp, link)| link.from.filter(|it| lsp.is_transit || it.port != 0));
    let rows = mapped.map(|from| {
        (
            [&[from.port, from.label], &NO_POINTER[..]].concat(),
            from.index,
        )
    });
    view.table(IN_SEGMENT_MAP_TABLE, &rows.collect(), IN_SEGMENT_MAP);

    for number in NEXT_INDEXES {
        view.scalar((OBJECTS, number), Index::NONE.value());
    }
    view.scalar(MAX_LABEL_STACK_DEPTH, Value::Gauge(LABELS_PUSHED));
    view.scalar(XC_NOTIFICATIONS_ENABLE, Value::truth(false));
}

/// Transit LSPs have their labels in the node's space, and a group's paths in their ports'.
fn interfaces(lsps: &[Lsp]) -> Rows<Interface> {
    let mut spaces = BTreeMap::<u32, Interface>::new();
    for lsp in lsps {
        for link in &lsp.cross_connects {
            let port = link.from.map(|it| it.port).or(link.to.map(|it| it.port));
            let Some(space) = port.filter(|&port| lsp.is_transit || port != 0) else {
                continue;
            };
            let space = spaces.entry(space).or_default();
            space.is_per_platform |= lsp.is_transit;
            space.is_per_port |= !lsp.is_transit;
            space.labels_in.extend(link.from.map(|it| it.label));
            space.labels_out.extend(link.to.and_then(|it| it.top_label));
        }
    }
    let rows = spaces.into_iter();
    rows.map(|(port, space)| (vec![port], space)).collect()
}
