// SPDX-License-Identifier: GPL-2.0

//! The objects of one moment, in SNMP's order. A look-up is two binary searches, and a value is
//! made only when it is asked for.

use std::collections::BTreeMap;
use std::ops::Bound;
use std::rc::Rc;

use crate::value::{Binding, Oid, Value};

/// A column's number, and how to read it from a row. A row may have no value in it.
pub(crate) type Column<R> = (u32, fn(&R) -> Option<Value>);

/// The rows of a table, in the order of their indexes. Tables that augment it share them.
pub(crate) struct Rows<R>(Rc<[(Oid, R)]>);

impl<R> FromIterator<(Oid, R)> for Rows<R> {
    fn from_iter<I: IntoIterator<Item = (Oid, R)>>(rows: I) -> Self {
        Self(BTreeMap::from_iter(rows).into_iter().collect())
    }
}

/// The instances of one object.
trait Instances {
    fn get(&self, index: &[u32]) -> Option<Value>;
    /// The index and the value of the first from `start` on.
    fn first(&self, start: Bound<&[u32]>) -> Option<(&[u32], Value)>;
}

struct Cells<R, F> {
    rows: Rc<[(Oid, R)]>,
    read: F,
}

impl<R, F: Fn(&R) -> Option<Value>> Instances for Cells<R, F> {
    fn get(&self, index: &[u32]) -> Option<Value> {
        let at = self.rows.binary_search_by(|row| row.0[..].cmp(index));
        (self.read)(&self.rows[at.ok()?].1)
    }

    fn first(&self, start: Bound<&[u32]>) -> Option<(&[u32], Value)> {
        let at = self.rows.partition_point(|(index, _)| match start {
            Bound::Included(start) => index[..] < *start,
            Bound::Excluded(start) => index[..] <= *start,
            Bound::Unbounded => false,
        });
        let mut rest = self.rows[at..].iter();
        rest.find_map(|(index, row)| Some((&index[..], (self.read)(row)?)))
    }
}

/// Every instance that is served.
#[derive(Default)]
pub struct View {
    /// No object's name begins with another's.
    objects: BTreeMap<Oid, Box<dyn Instances>>,
}

impl View {
    /// Adds the table with this number under `parent`.
    pub(crate) fn table<R: 'static>(
        &mut self,
        (parent, number): (&[u32], u32),
        rows: &Rows<R>,
        columns: &[Column<R>],
    ) {
        for &(column, read) in columns {
            let rows = rows.0.clone();
            let name = instance((parent, number), column, &[]);
            self.objects.insert(name, Box::new(Cells { rows, read }));
        }
    }

    /// Adds the scalar with this number under `parent`.
    pub(crate) fn scalar(&mut self, (parent, number): (&[u32], u32), value: Value) {
        let cells = Cells {
            rows: [(vec![0], value)].into(),
            read: |value: &Value| Some(value.clone()),
        };
        self.objects
            .insert([parent, &[number]].concat(), Box::new(cells));
    }

    /// The object that `name` lies under, with the index that follows the object's name.
    fn holder<'a>(&self, name: &'a [u32]) -> Option<(&Oid, &dyn Instances, &'a [u32])> {
        let up_to = (Bound::Unbounded, Bound::Included(name));
        let (object, instances) = self.objects.range::<[u32], _>(up_to).next_back()?;
        Some((object, &**instances, name.strip_prefix(&object[..])?))
    }

    /// The value of an instance.
    pub fn get(&self, name: &[u32]) -> Value {
        match self.holder(name) {
            Some((_, instances, index)) => instances.get(index).unwrap_or(Value::NoSuchInstance),
            None => Value::NoSuchObject,
        }
    }

    /// The first instance after `name`, or `name` itself if that `may_match`.
    pub fn next(&self, name: &[u32], may_match: bool) -> Option<Binding> {
        let within = self.holder(name).map(|(object, instances, index)| {
            let start = match may_match {
                true => Bound::Included(index),
                false => Bound::Excluded(index),
            };
            (object, instances, start)
        });
        let later = (self.objects)
            .range::<[u32], _>((Bound::Excluded(name), Bound::Unbounded))
            .map(|(object, instances)| (object, &**instances, Bound::Unbounded));
        let mut candidates = within.into_iter().chain(later);
        candidates.find_map(|(object, instances, start)| {
            let (index, value) = instances.first(start)?;
            Some(([object, index].concat(), value))
        })
    }
}

/// The name of a cell of the table with this number under `parent`.
pub(crate) fn instance((parent, number): (&[u32], u32), column: u32, index: &[u32]) -> Oid {
    const ENTRY: u32 = 1;
    [parent, &[number, ENTRY, column], index].concat()
}
