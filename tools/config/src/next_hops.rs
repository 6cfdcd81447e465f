// SPDX-License-Identifier: GPL-2.0

//! The `[[agent.next_hop_group]]` tables.

use serde::{Deserialize, Serialize};
use text::load::{Fault, Table};
use text::units::{format_time, HOUR, SECOND};
use text::value::{List, Value, Whole};

/// The agent reads each group every second. A router needs one for each family and neighbour.
const MAX_GROUPS: usize = 64;
/// It outlasts a radio's hunting between two modulations, and wastes little of a true rise.
const RISE_DELAY: u64 = 2 * SECOND;

/// A next-hop group of the kernel, whose weights the agent sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NextHopGroup {
    /// Its number in `ip nexthop`.
    pub id: u32,
    /// The nanoseconds for which a radio must keep a higher rate before it is given more traffic.
    pub rise_delay: u64,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Keys {
    id: Whole<1, { u32::MAX as u64 }>,
    rise_delay: Option<Value>,
}

pub(crate) type Tables = List<Table<Keys>, MAX_GROUPS>;

fn rise_delay(value: &Value) -> Result<u64, String> {
    match value.time(None)? {
        time @ ..=HOUR => Ok(time),
        _ => Err("expected a time of up to 1h".into()),
    }
}

pub(crate) fn read(tables: &Tables) -> Result<Vec<NextHopGroup>, Fault> {
    let mut groups: Vec<NextHopGroup> = Vec::new();
    for table in tables.iter() {
        let id = table.id.get();
        if groups.iter().any(|group| group.id == id) {
            return Err(table.fault("id", format!("the group {id} has a table already")));
        }
        let rise_delay = table.rise_delay.as_ref().map_or(Ok(RISE_DELAY), rise_delay);
        let rise_delay = rise_delay.map_err(|why| table.fault("rise_delay", why))?;
        groups.push(NextHopGroup { id, rise_delay });
    }
    Ok(groups)
}

pub(crate) fn tables(groups: &[NextHopGroup]) -> Tables {
    let table = |group: &NextHopGroup| {
        let keys = Keys {
            id: Whole(group.id.into()),
            rise_delay: (group.rise_delay != RISE_DELAY)
                .then(|| Value::Text(format_time(group.rise_delay))),
        };
        Table::new(keys, Vec::new())
    };
    List(groups.iter().map(table).collect())
}
