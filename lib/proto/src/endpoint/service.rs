// SPDX-License-Identifier: GPL-2.0

//! The pseudowire as its customer sees it: the faults at its two ends (RFC 6478).

use super::io::{Envelope, Io};
use super::status::{Alarm, Counter, Path};
use crate::oam::pw_status::Status;
use crate::time::Nanos;
use crate::wire::ach::channel;
use crate::wire::pw_status::{code, Message};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Service {
    pub(super) status: Status,
    has_customer: bool,
}

#[inline(never)]
fn send(message: Option<Message>, path: Path, io: &mut impl Io) {
    let envelope = Envelope::Pseudowire(channel::PW_STATUS);
    if message.is_some_and(|it| io.port_up(path) && io.send(path, envelope, &[&it.emit()])) {
        io.count(Counter::TxStatus);
    }
}

impl Service {
    pub(super) fn configure(&mut self, has_customer: bool, now: Nanos) {
        if core::mem::replace(&mut self.has_customer, has_customer) != has_customer {
            self.status.repeat(now);
        }
    }

    /// The far end may have missed our status, or forgotten it. With no customer there is none.
    pub(super) fn repeat(&mut self, now: Nanos) {
        if self.has_customer {
            self.status.repeat(now);
        }
    }

    /// Takes a message from `path`, and acknowledges it there.
    pub(super) fn receive(&mut self, message: &Message, path: Path, now: Nanos, io: &mut impl Io) {
        io.count(Counter::RxStatus);
        send(self.status.receive(message, now), path, io);
    }

    /// Looks at the customer's port, runs the timers, and sends what is due where data is sent.
    pub(super) fn advance(&mut self, paths: &[Path], now: Nanos, io: &mut impl Io) {
        let is_down = self.has_customer && !io.customer_up();
        (self.status).set(if is_down { code::CUSTOMER_FAULT } else { 0 }, now);
        let message = self.status.advance(now);
        paths.iter().for_each(|&path| send(message, path, io));
    }

    /// Whether the far end says that it cannot deliver. Other bits, such as standby, are no fault.
    pub(super) fn is_down_at_far_end(&self) -> bool {
        self.alarms() & !Alarm::CustomerDown.bit() != 0
    }

    /// Bit N for the [`Alarm`] numbered N.
    pub(super) fn alarms(&self) -> u32 {
        let (local, remote) = (self.status.local(), self.status.remote());
        let others = code::NOT_FORWARDING | code::NETWORK_FAULT;
        Alarm::CustomerDown.bit_if(local != 0)
            | Alarm::RemoteCustomerDown.bit_if(remote & code::CUSTOMER_FAULT != 0)
            | Alarm::RemoteNotForwarding.bit_if(remote & others != 0)
    }
}
