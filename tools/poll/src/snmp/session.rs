// SPDX-License-Identifier: GPL-2.0

//! Reading objects and columns, in as few requests as the radio allows.
//!
//! Nothing here uses GETBULK, which version 1 lacks and some radios get wrong.

use std::collections::BTreeMap;
use std::os::fd::BorrowedFd;
use std::time::Duration;

use super::credentials::Credentials;
use super::exchange::Exchange;
use super::pdu::{Kind, Pdu, Value};
use crate::address::Address;
use crate::oid::Oid;
use crate::settings::MAX_ROWS;
use crate::state::{Failure, State};

/// So many names, of the usual length, fit in the 484 bytes that every agent must accept.
const BATCH: usize = 16;

/// A name and its value.
type Cell = (Oid, Value);

/// A conversation with one radio.
pub(crate) struct Session {
    exchange: Exchange,
    /// How many names a request may have.
    batch: usize,
    /// The names whose successors the last walk needed.
    trail: Vec<Oid>,
    /// The single objects that it found. No row can come after one, so that is not asked again.
    scalars: Vec<Oid>,
}

impl Session {
    pub(crate) fn open(
        address: &Address,
        credentials: &Credentials,
        timeout: Duration,
    ) -> Result<Self, Failure> {
        Ok(Self {
            exchange: Exchange::open(address, credentials, timeout)?,
            batch: BATCH,
            trail: Vec::new(),
            scalars: Vec::new(),
        })
    }

    /// The value of each object that exists.
    pub(crate) fn get(
        &mut self,
        oids: &[Oid],
        stop: Option<BorrowedFd>,
    ) -> Result<Vec<Option<Value>>, Failure> {
        let value = |(oid, cell): (&Oid, Option<Cell>)| match cell {
            Some((other, _)) if other != *oid => {
                Err(State::Nonsense.because(format!("asked for {oid}, the radio gives {other}")))
            }
            _ => Ok(cell.map(|(_, value)| value)),
        };
        oids.iter()
            .zip(self.ask(Kind::Get, oids, stop)?)
            .map(value)
            .collect()
    }

    /// The object that follows each name, if any does.
    pub(crate) fn next(
        &mut self,
        oids: &[Oid],
        stop: Option<BorrowedFd>,
    ) -> Result<Vec<Option<Cell>>, Failure> {
        self.ask(Kind::GetNext, oids, stop)
    }

    /// The cells below each column.
    ///
    /// It begins by asking for all the steps of the last walk at once. So one request reads a table
    /// that has kept its rows, and shows at once any row that has come or gone.
    pub(crate) fn walk(
        &mut self,
        columns: &[Oid],
        stop: Option<BorrowedFd>,
    ) -> Result<Vec<Vec<Cell>>, Failure> {
        let (mut successors, mut unknown) = (BTreeMap::new(), std::mem::take(&mut self.trail));
        successors.extend(self.scalars.drain(..).map(|oid| (oid, None)));
        let mut found = vec![Vec::<Cell>::new(); columns.len()];
        loop {
            let cells = self.next(&unknown, stop)?;
            successors.extend(unknown.drain(..).zip(cells));
            for (column, cells) in columns.iter().zip(&mut found) {
                unknown.extend(follow(column, cells, &successors)?);
            }
            if unknown.is_empty() {
                break;
            }
        }
        for (column, cells) in columns.iter().zip(&found) {
            self.trail.push(column.clone());
            match &cells[..] {
                [(only, _)] if only[column.len()..] == [0] => self.scalars.push(only.clone()),
                _ => self.trail.extend(cells.iter().map(|(oid, _)| oid.clone())),
            }
        }
        Ok(found)
    }

    fn ask(
        &mut self,
        kind: Kind,
        oids: &[Oid],
        stop: Option<BorrowedFd>,
    ) -> Result<Vec<Option<Cell>>, Failure> {
        let mut cells = vec![None; oids.len()];
        let mut open: Vec<usize> = (0..oids.len()).collect();
        while !open.is_empty() {
            let count = open.len().min(self.batch);
            let names: Vec<_> = open[..count].iter().map(|&place| &oids[place]).collect();
            let answer = self.exchange.ask(kind, &names, stop)?;
            let culprit = (answer.error_index as usize)
                .checked_sub(1)
                .filter(|&it| it < count);
            match (answer.error, culprit) {
                (0, _) if answer.bindings.len() == count => {
                    for (place, cell) in open.drain(..count).zip(answer.bindings) {
                        cells[place] = Some(cell).filter(|(_, value)| *value != Value::Absent);
                    }
                }
                (Pdu::NO_SUCH_NAME, Some(culprit)) => _ = open.remove(culprit),
                (Pdu::NO_SUCH_NAME, None) if count == 1 => _ = open.remove(0),
                (Pdu::AUTHORIZATION_ERROR, _) => {
                    return Err(State::Refused
                        .because("the radio gives these credentials no right to read"))
                }
                // The answer would be too big, or the radio takes only a few names at a time.
                _ if count > 1 => self.batch = count / 2,
                (error, _) => {
                    let name = names[0];
                    return Err(State::Nonsense.because(format!(
                        "the radio gives no value for {name}, with error status {error}"
                    )));
                }
            }
        }
        Ok(cells)
    }
}

/// Adds to a column's `cells` those that are known, and gives the name to ask about next, if any.
fn follow(
    column: &Oid,
    cells: &mut Vec<Cell>,
    successors: &BTreeMap<Oid, Option<Cell>>,
) -> Result<Option<Oid>, Failure> {
    loop {
        let last = cells.last().map_or(column, |(oid, _)| oid);
        match successors.get(last) {
            None => return Ok(Some(last.clone())),
            Some(Some(cell @ (oid, _))) if oid.starts_with(column) => {
                if oid <= last || cells.len() == MAX_ROWS {
                    let why = format!(
                        "{column} goes round in a circle, or has more than {MAX_ROWS} rows"
                    );
                    return Err(State::Hung.because(why));
                }
                cells.push(cell.clone());
            }
            Some(_) => return Ok(None),
        }
    }
}
