// SPDX-License-Identifier: GPL-2.0

//! Noticing that routers have moved gated traffic onto another VLAN of the same radio.

use crate::balance::tuning::{SPILLED_SHARE, SPILL_WITHIN};
use crate::units::{Instant, Rate};

/// The wait for the outcome of one decision to shed.
#[derive(Clone, Copy, Debug)]
pub(in crate::balance) struct SpillWatch {
    /// When the gates closed.
    pub(in crate::balance) since: Instant,
    /// When the routers can first have noticed. A load that rises sooner has its own cause.
    noticed_at: Instant,
    until: Instant,
    /// The load on the link that shows a spill.
    telltale: Rate,
}

impl SpillWatch {
    /// Begins when gates close on the load `going`, and `staying` is left.
    pub(in crate::balance) fn new(
        now: Instant,
        noticed_at: Instant,
        staying: Rate,
        going: Rate,
    ) -> Self {
        Self {
            since: now,
            noticed_at,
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
        let has_risen = staying > self.telltale.max(capacity);
        (has_risen || now >= self.until).then_some(has_risen && now >= self.noticed_at)
    }
}
