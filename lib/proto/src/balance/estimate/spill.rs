// SPDX-License-Identifier: GPL-2.0

//! Noticing that routers have moved gated traffic onto another VLAN of the same radio.

use crate::balance::tuning::{SPILLED_SHARE, SPILL_WITHIN};
use crate::units::{Instant, Rate};

/// The wait for the outcome of one decision to shed.
#[derive(Clone, Copy, Debug)]
pub(in crate::balance) struct SpillWatch {
    /// When the gates closed.
    pub(in crate::balance) since: Instant,
    until: Instant,
    /// The load on the link that shows a spill.
    telltale: Rate,
}

impl SpillWatch {
    /// Begins when gates close on the load `going`, and `staying` is left.
    pub(in crate::balance) fn new(now: Instant, staying: Rate, going: Rate) -> Self {
        Self {
            since: now,
            until: now + SPILL_WITHIN,
            telltale: staying + going * SPILLED_SHARE,
        }
    }

    /// Takes the load that stays on a link with this capacity. Says whether the traffic has
    /// spilled, once that is known.
    pub(in crate::balance) fn verdict(
        &mut self,
        now: Instant,
        staying: Rate,
        capacity: Rate,
        any_leaving: bool,
    ) -> Option<bool> {
        if any_leaving {
            self.until = now + SPILL_WITHIN;
        }
        let has_spilled = staying > self.telltale.max(capacity);
        (has_spilled || now >= self.until).then_some(has_spilled)
    }
}
