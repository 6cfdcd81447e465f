// SPDX-License-Identifier: GPL-2.0

//! The alarm indications and lock reports that nodes on a path send to its end.

use super::status::Defect;
use crate::oam::pace::lifetime;
use crate::time::{Nanos, NEVER};
use crate::wire::fault::{self, InterfaceId, Kind};

/// A standing AIS or lock report (RFC 6427 section 5.3).
#[derive(Clone, Copy, Debug)]
struct Condition {
    until: Nanos,
    link_down: bool,
    interface: Option<InterfaceId>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Notices {
    ais: Option<Condition>,
    lock: Option<Condition>,
}

impl Notices {
    /// Takes a message that is repeated at `refresh`, whatever it says of that itself.
    pub(super) fn take(&mut self, message: &fault::Message, refresh: Nanos, now: Nanos) {
        let condition = match message.kind {
            Kind::Ais => &mut self.ais,
            Kind::Lock => &mut self.lock,
        };
        if message.removed {
            condition.take_if(|standing| standing.interface == message.interface);
        } else {
            *condition = Some(Condition {
                until: now.saturating_add(lifetime(refresh)),
                link_down: message.link_down,
                interface: message.interface,
            });
        }
    }

    /// Derives the defects, as bits, and says when they may next change by themselves.
    pub(super) fn assess(&mut self, now: Nanos) -> (u32, Nanos) {
        self.ais.take_if(|ais| now >= ais.until);
        self.lock.take_if(|lock| now >= lock.until);
        let ais = self.ais.map_or(0, |ais| match ais.link_down {
            true => Defect::LinkDown.bit(),
            false => Defect::Ais.bit(),
        });
        let ends = [self.ais, self.lock].map(|it| it.map_or(NEVER, |it| it.until));
        let defects = ais | Defect::Locked.bit_if(self.lock.is_some());
        (defects, ends.into_iter().fold(NEVER, Nanos::min))
    }
}
