// SPDX-License-Identifier: GPL-2.0

//! MPLS-OAM-ID-STD-MIB (RFC 7697). Each path of a group is a maintenance entity group (MEG) with
//! one entity (ME). A comment gives each column's name, less its table's.

use proto::uapi::endpoint::config::Oam;

use super::lsps::Lsp;
use super::te;
use crate::node::End;
use crate::outbox::Notification;
use crate::value::{Oid, Value};
use crate::view::{Column, View};

pub(super) const MODULE: &[u32] = &[1, 3, 6, 1, 2, 1, 10, 166, 21];
const OBJECTS: &[u32] = &[1, 3, 6, 1, 2, 1, 10, 166, 21, 1];

const MEG_TABLE: (&[u32], u32) = (OBJECTS, 2);
const ME_TABLE: (&[u32], u32) = (OBJECTS, 5);
/// The scalars that would offer a manager the index of a new row.
const NEXT_INDEXES: [u32; 3] = [1, 3, 4];
const DEFECT_CONDITION: u32 = 1;

const MEG_NAME: u32 = 2;
const OPER_STATUS: u32 = 10;
const SUB_OPER_STATUS: u32 = 11;
const ME_NAME: u32 = 3;
/// The longest ITU carrier code. A MEG's name does not show where a shorter one ends.
const ICC_BYTES: usize = 6;

#[rustfmt::skip]
const MEG: &[Column<End>] = &[
    (MEG_NAME, |it| Some(Value::text(&it.name()))),
    (3, |it| Some(Value::Integer(if itu_name(it).is_some() { 2 } else { 1 }))), // OperatorType
    (4, |_| Some(Value::text(""))),                                         // IdCc
    (5, |it| Some(Value::Octets(itu_name(it).unwrap_or_default().0))),      // IdIcc
    (6, |it| Some(Value::Octets(itu_name(it).unwrap_or_default().1))),      // IdUmc
    (7, |_| Some(Value::Integer(2))),                                       // ServicePointerType: lsp
    (8, |_| Some(Value::Integer(1))),                                       // MpLocation: perNode
    (9, |_| Some(Value::Integer(2))),                                       // PathFlow: co-routed
    (OPER_STATUS, |it| Some(Value::Integer(if it.is_sound() { 1 } else { 2 }))),
    (SUB_OPER_STATUS, |it| Some(Value::bits(&[false, false, !it.is_session_up, it.has_failed]))),
    (12, |_| Some(Value::ACTIVE)),                                          // RowStatus
    (13, |_| Some(Value::READ_ONLY)),                                       // StorageType
];

/// An entity's row also has the pointer to its tunnel.
#[rustfmt::skip]
const ME: &[Column<(End, Oid)>] = &[
    (ME_NAME, |(it, _)| Some(Value::text(it.path.name()))),
    (4, |(it, _)| Some(Value::interface(it.config.ifindex))),               // MpIfIndex
    (5, |(it, _)| Some(mep_index(it, it.config.mep_id))),                   // SourceMepIndex
    (6, |(it, _)| Some(mep_index(it, it.config.remote_mep_id))),            // SinkMepIndex
    (7, |_| Some(Value::Integer(1))),                                       // MpType: mep
    (8, |_| Some(Value::Integer(2))),                                       // MepDirection: down
    (9, |(_, tunnel)| Some(Value::Pointer(tunnel.clone()))),                // ServicePointer
    (10, |_| Some(Value::ACTIVE)),                                          // RowStatus
    (11, |_| Some(Value::READ_ONLY)),                                       // StorageType
];

/// The carrier's code and the MEG's own, if the path's checks carry such a name.
fn itu_name(end: &End) -> Option<(Vec<u8>, Vec<u8>)> {
    let name = end.config.meg.filter(|_| end.oam == Oam::G8113)?;
    let mut carrier = name.to_string().into_bytes();
    let own = carrier.split_off(ICC_BYTES.min(carrier.len()));
    Some((carrier, own))
}

fn mep_index(end: &End, number: u32) -> Value {
    Value::Gauge(itu_name(end).map_or(0, |_| number))
}

/// The index of the MEG, of its one entity, and of this end of that.
fn index(end: &End) -> [u32; 3] {
    [2 * end.group + end.path.number(), 1, 1]
}

pub(super) fn add<'a>(view: &mut View, ends: impl Iterator<Item = (&'a End, &'a Lsp)> + Clone) {
    let megs = (ends.clone()).map(|(end, _)| (index(end)[..1].into(), end.clone()));
    view.table(MEG_TABLE, &megs.collect(), MEG);
    let entities = ends.map(|(end, lsp)| (index(end).into(), (end.clone(), te::pointer(lsp))));
    view.table(ME_TABLE, &entities.collect(), ME);
    for number in NEXT_INDEXES {
        view.scalar((OBJECTS, number), Value::Gauge(0));
    }
}

/// mplsOamIdDefectCondition.
pub(crate) fn defect_condition(end: &End) -> Notification {
    let index = index(end);
    let (meg, entity) = ((&index[..1], end), (end.clone(), Oid::new()));
    Notification::new(MODULE, DEFECT_CONDITION)
        .with((MEG_TABLE, MEG), meg, &[MEG_NAME])
        .with((ME_TABLE, ME), (&index, &entity), &[ME_NAME])
        .with((MEG_TABLE, MEG), meg, &[OPER_STATUS, SUB_OPER_STATUS])
}
