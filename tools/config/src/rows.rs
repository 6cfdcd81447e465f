// SPDX-License-Identifier: GPL-2.0

//! Between a table of a file and the rows of a module's settings.

use proto::schema::Setting;
use text::key::Key;
use text::load::{Fault, Table};

/// Copies into `target` those of `rows` that `table` gives, and refuses a lack of a required one.
pub(crate) fn read<'a, S: 'a, T, K>(
    table: &Table<T, K>,
    rows: impl IntoIterator<Item = &'a Setting<S>>,
    target: &mut S,
) -> Result<(), Fault> {
    for row in rows {
        match table.setting(row.key()) {
            Some(number) => row.put(target, number),
            None if row.is_required() => return Err(Fault::missing(table.span(), row.key())),
            None => {}
        }
    }
    Ok(())
}

/// The keys and the values of `rows` in `source`.
pub(crate) fn written<'a, S: 'a>(
    rows: impl IntoIterator<Item = &'a Setting<S>>,
    source: &S,
    with_defaults: bool,
) -> Vec<(Key, u64)> {
    let is_written = |row: &&Setting<S>| with_defaults || row.get(source) != row.default;
    let rows = rows.into_iter().filter(is_written);
    rows.map(|row| (Key::of(row), row.get(source))).collect()
}
