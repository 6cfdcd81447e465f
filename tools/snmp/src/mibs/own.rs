// SPDX-License-Identifier: GPL-2.0

//! MWLB-MIB, which `contrib/snmp/MWLB-MIB.txt` defines. A comment gives each column's name, less
//! its table's. An enumeration's number is the kernel's plus one, since SNMP counts from 1.

use proto::balance::uapi::Radio as RadioState;

use crate::node::{Gate, Group, Node, Radio, Transit};
use crate::outbox::{Notification, Tally};
use crate::value::{string_index, Oid, Value};
use crate::view::{Column, View};

/// It lies in netSnmpPlaypen, since the project has no enterprise number.
pub(crate) const MODULE: &[u32] = &[1, 3, 6, 1, 4, 1, 8072, 9999, 9999, 9671];
const OBJECTS: &[u32] = &[1, 3, 6, 1, 4, 1, 8072, 9999, 9999, 9671, 1];

const RADIO_TABLE: (&[u32], u32) = (OBJECTS, 1);
const GATE_TABLE: (&[u32], u32) = (OBJECTS, 2);
const GROUP_TABLE: (&[u32], u32) = (OBJECTS, 3);
const REPAIR_TABLE: (&[u32], u32) = (OBJECTS, 4);
const NOTIFICATIONS_SENT: (&[u32], u32) = (OBJECTS, 5);
const NOTIFICATIONS_DROPPED: (&[u32], u32) = (OBJECTS, 6);

const RADIO_FADED: u32 = 1;
const RADIO_RECOVERED: u32 = 2;
const GATE_MOVED: u32 = 3;
const GROUP_SWITCHED: u32 = 4;
const REPAIR_SWITCHED: u32 = 5;

const TENTHS: f64 = 10.0;

#[rustfmt::skip]
const RADIO: &[Column<Radio>] = &[
    (2, |it| Some(Value::text(&it.dev))),                                   // Port
    (3, |it| Some(choice(it.state.number()))),                              // State
    (4, |it| Some(Value::Gauge(it.rate_kbit))),                             // Rate
    (5, |it| Some(Value::Gauge(it.nominal_kbit))),                          // NominalRate
    (6, |it| Some(Value::text(&it.source))),                                // Source
    (7, |it| Some(Value::Gauge(it.offered_kbit))),                          // OfferedLoad
    (8, |it| Some(Value::Counter32(it.queue_drops))),                       // QueueDrops
    (9, |it| Some(Value::Integer((it.level_dbm? * TENTHS).round() as i32))), // Level
];

#[rustfmt::skip]
const GATE: &[Column<Gate>] = &[
    (2, |it| Some(Value::text(&it.name))),                                  // Service
    (3, |it| Some(choice(it.is_closed))),                                   // Position
    (4, |it| Some(Value::text(&it.state))),                                 // State
    (5, |it| Some(Value::text(&it.reason))),                                // Reason
    (6, |it| Some(Value::Gauge(it.load_kbit))),                             // Load
    (7, |it| Some(Value::Counter64(it.bytes))),                             // Octets
    (8, |it| Some(Value::Counter64(it.withheld))),                          // WithheldChecks
    (9, |it| Some(Value::wrapped(it.sheds))),                               // Sheds
];

#[rustfmt::skip]
const GROUP: &[Column<Group>] = &[
    (2, |it| Some(Value::text(&it.name))),                                  // Name
    (3, |it| Some(choice(it.active.number()))),                             // ActivePath
    (4, |it| Some(Value::text(&it.state))),                                 // State
    (5, |it| Some(Value::text(&it.cause))),                                 // Cause
    (6, |it| Some(Value::wrapped(it.switches))),                            // Switches
];

#[rustfmt::skip]
const REPAIR: &[Column<Transit>] = &[
    (2, |it| Some(Value::text(&it.name))),                                  // Name
    (3, |it| Some(choice(it.state.number()))),                              // State
    (4, |it| Some(Value::text(&it.cause))),                                 // Cause
    (5, |it| Some(Value::wrapped(it.repairs))),                             // Repairs
    (6, |it| Some(Value::Counter64(it.repaired))),                          // RepairedFrames
];

fn choice(number: impl Into<u32>) -> Value {
    Value::Integer(number.into() as i32 + 1)
}

fn gate_index(gate: &Gate) -> Oid {
    [vec![gate.ifindex], string_index(gate.name.as_bytes())].concat()
}

pub(super) fn add(view: &mut View, node: &Node, notifications: Tally) {
    let radios = node.radios.iter().map(|it| (vec![it.ifindex], it.clone()));
    view.table(RADIO_TABLE, &radios.collect(), RADIO);
    let gates = node.gates.iter().map(|it| (gate_index(it), it.clone()));
    view.table(GATE_TABLE, &gates.collect(), GATE);
    let groups = node.groups.iter().map(|it| (vec![it.ifindex], it.clone()));
    view.table(GROUP_TABLE, &groups.collect(), GROUP);
    let repairs = (node.transits.iter()).map(|it| (vec![it.config.label_in], it.clone()));
    view.table(REPAIR_TABLE, &repairs.collect(), REPAIR);
    view.scalar(NOTIFICATIONS_SENT, Value::wrapped(notifications.sent));
    view.scalar(NOTIFICATIONS_DROPPED, Value::wrapped(notifications.dropped));
}

/// mwlbRadioFaded or mwlbRadioRecovered.
pub(crate) fn radio_changed(radio: &Radio) -> Notification {
    let number = match radio.state {
        RadioState::Nominal => RADIO_RECOVERED,
        _ => RADIO_FADED,
    };
    let row = (&[radio.ifindex][..], radio);
    Notification::new(MODULE, number).with((RADIO_TABLE, RADIO), row, &[2, 3, 4, 5])
}

/// mwlbGateMoved.
pub(crate) fn gate_moved(gate: &Gate) -> Notification {
    let row = (&gate_index(gate)[..], gate);
    Notification::new(MODULE, GATE_MOVED).with((GATE_TABLE, GATE), row, &[2, 3, 5])
}

/// mwlbGroupSwitched.
pub(crate) fn group_switched(group: &Group) -> Notification {
    let row = (&[group.ifindex][..], group);
    Notification::new(MODULE, GROUP_SWITCHED).with((GROUP_TABLE, GROUP), row, &[2, 3, 4, 5])
}

/// mwlbRepairSwitched.
pub(crate) fn repair_switched(lsp: &Transit) -> Notification {
    let row = (&[lsp.config.label_in][..], lsp);
    Notification::new(MODULE, REPAIR_SWITCHED).with((REPAIR_TABLE, REPAIR), row, &[2, 3, 4])
}
