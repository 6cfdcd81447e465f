// SPDX-License-Identifier: GPL-2.0

//! A scenario's table of the balancer's knobs.

use proto::balance::knobs::Knob;
use serde::Deserialize;

use crate::key::{Key, Keys};
use crate::load::Table;

/// The knobs that a table gives, each under its own name, in the order of their numbers.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(from = "Table<NoFields, Knobs>")]
pub struct Knobs(pub Vec<(Knob, u64)>);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NoFields {}

impl Keys for Knobs {
    fn keys() -> Vec<Key> {
        // Each hop has a nominal rate and a far end of its own.
        let is_shared = |knob: &&Knob| !matches!(knob, Knob::NominalKbit | Knob::MeasurePeer);
        let knobs = Knob::ALL.iter().filter(is_shared);
        knobs.map(|knob| Key::bare(knob.setting())).collect()
    }
}

impl Knobs {
    /// Those of a table that may have keys of its own too.
    pub fn of<T>(table: &Table<T, Self>) -> Self {
        let given = |&knob: &Knob| Some((knob, table.setting(knob.name())?));
        Self(Knob::ALL.iter().filter_map(given).collect())
    }
}

impl From<Table<NoFields, Knobs>> for Knobs {
    fn from(table: Table<NoFields, Knobs>) -> Self {
        Self::of(&table)
    }
}
