// SPDX-License-Identifier: GPL-2.0

//! One connection to the master agent, as a machine that takes bytes and the time.
//!
//! It opens, registers each MIB module, and then sends notifications, or a ping when it has none.
//! Only one request is unanswered at a time, so a burst of notifications cannot flood the master.

use std::fmt;
use std::rc::Rc;

use proto::time::{Nanos, SECOND};

use super::read::{self, Garbled, Pdu};
use super::search;
use super::wire::{error, Ids};
use super::write::Message;
use crate::mibs::{self, MODULES};
use crate::outbox::Outbox;
use crate::view::View;

/// A master agent that leaves a request unanswered for this long has hung.
const PATIENCE: Nanos = 15 * SECOND;
/// A session that the master agent has forgotten is noticed within this time.
const PING_PERIOD: Nanos = 15 * SECOND;

/// Why a session has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// What came is no AgentX.
    Garbled,
    /// The master agent closed it.
    Closed,
    /// The master agent did not answer.
    Silent,
    /// Another subagent serves this MIB module.
    Taken(&'static str),
    /// The master agent refused a request, with this error.
    Refused(u16),
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Garbled => write!(out, "what answers there does not speak AgentX"),
            Self::Closed => write!(out, "snmpd has closed the session"),
            Self::Silent => write!(out, "snmpd does not answer"),
            Self::Taken(module) => write!(out, "another subagent already serves {module}"),
            Self::Refused(error) => write!(out, "snmpd refuses, with AgentX error {error}"),
        }
    }
}

#[derive(Clone, Copy)]
enum Request {
    Open,
    /// With the module's place in [`MODULES`].
    Register(usize),
    Notify,
    Ping,
}

/// A session. After a [`Failure`] it is of no more use.
pub struct Session {
    /// Those of the last request.
    ids: Ids,
    unanswered: Option<Request>,
    /// When the answer is overdue, or else when a ping is due.
    deadline: Nanos,
    input: Vec<u8>,
    output: Vec<u8>,
}

impl Session {
    /// Begins on a fresh connection.
    pub fn open(now: Nanos) -> Self {
        let mut session = Self {
            ids: Ids::default(),
            unanswered: None,
            deadline: now,
            input: Vec::new(),
            output: Vec::new(),
        };
        let description = concat!("mwlb ", env!("CARGO_PKG_VERSION"));
        session.ask(now, Request::Open, Message::open(mibs::OWN, description));
        session
    }

    /// Whether every MIB module is registered.
    pub fn is_serving(&self) -> bool {
        !matches!(self.unanswered, Some(Request::Open | Request::Register(_)))
    }

    /// The bytes to send. The caller removes those that it has sent.
    pub fn output(&mut self) -> &mut Vec<u8> {
        &mut self.output
    }

    /// When [`Session::advance`] must be called at the latest.
    pub fn deadline(&self) -> Nanos {
        self.deadline
    }

    /// Takes the bytes that have come, if any, and does all that is due. `view` is called for each
    /// query, and gives nothing if the node cannot be read.
    pub fn advance(
        &mut self,
        now: Nanos,
        bytes: &[u8],
        outbox: &mut Outbox,
        view: &mut dyn FnMut() -> Option<Rc<View>>,
    ) -> Result<(), Failure> {
        let mut input = std::mem::take(&mut self.input);
        input.extend_from_slice(bytes);
        let mut rest = &input[..];
        while let Some((ids, pdu)) = read::take(&mut rest).map_err(|Garbled| Failure::Garbled)? {
            match pdu {
                Pdu::Query(query) => {
                    let found = view().map(|view| search::answer(query, &view));
                    Message::response(found.ok_or(error::GENERAL)).emit(ids, &mut self.output);
                }
                Pdu::Refused(error) => Message::response(Err(error)).emit(ids, &mut self.output),
                Pdu::Response(error) if ids.packet == self.ids.packet => {
                    self.take_answer(now, ids, error, outbox)?
                }
                Pdu::Response(_) | Pdu::Cleanup => {}
                Pdu::Close => return Err(Failure::Closed),
            }
        }
        input.drain(..input.len() - rest.len());
        self.input = input;

        let is_due = now >= self.deadline;
        if self.unanswered.is_some() {
            return if is_due { Err(Failure::Silent) } else { Ok(()) };
        }
        match outbox.offer(now) {
            Some(notification) => self.ask(now, Request::Notify, Message::notify(notification)),
            None if is_due => self.ask(now, Request::Ping, Message::ping()),
            None => {}
        }
        Ok(())
    }

    /// Says farewell. The answer need not be waited for.
    pub fn close(&mut self) {
        self.send(Message::close());
    }

    fn take_answer(
        &mut self,
        now: Nanos,
        ids: Ids,
        error: u16,
        outbox: &mut Outbox,
    ) -> Result<(), Failure> {
        let Some(request) = self.unanswered.take() else {
            return Ok(());
        };
        self.deadline = now + PING_PERIOD;
        match (request, error) {
            (Request::Notify, _) => outbox.settle(error == error::NONE),
            (Request::Ping, error::NONE) => {}
            (Request::Open, error::NONE) => {
                self.ids.session = ids.session;
                self.register(now, 0);
            }
            (Request::Register(place), error::NONE) => self.register(now, place + 1),
            (Request::Register(place), error::DUPLICATE_REGISTRATION) => {
                return Err(Failure::Taken(MODULES[place].0))
            }
            _ => return Err(Failure::Refused(error)),
        }
        Ok(())
    }

    fn register(&mut self, now: Nanos, place: usize) {
        if let Some((_, subtree)) = MODULES.get(place) {
            self.ask(now, Request::Register(place), Message::register(subtree));
        }
    }

    fn ask(&mut self, now: Nanos, request: Request, message: Message) {
        (self.unanswered, self.deadline) = (Some(request), now + PATIENCE);
        self.send(message);
    }

    fn send(&mut self, message: Message) {
        self.ids.packet = self.ids.packet.wrapping_add(1);
        message.emit(self.ids, &mut self.output);
    }
}
