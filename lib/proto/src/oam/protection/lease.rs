// SPDX-License-Identifier: GPL-2.0

//! Steering by the protocols that have a manual switch to either path.
//!
//! Steering away is a manual switch to protection. To withdraw that would leave a non-revertive
//! group where it is, so the way home is a manual switch to working, until the peer has followed.

use super::due::Due;
use super::machine::Machine;
use super::request::{Request, Ruling};
use crate::oam::psc::Steering;
use crate::time::Nanos;
use crate::uapi::endpoint::status::{Cause, Path};

const AWAY: Request = Request::Manual(Path::Protection);
const HOME: Request = Request::Manual(Path::Working);

/// The wish behind this end's manual switch, unless an operator made that.
#[derive(Clone, Debug, Default)]
pub(super) struct Lease(Option<Steering>);

impl Lease {
    /// The steering in force.
    pub(super) fn steering(&self, machine: &Machine) -> Option<Steering> {
        let rules = matches!(machine.ruling(), Ruling::Local(Request::Manual(_)));
        self.0.filter(|_| rules)
    }

    /// Begins or renews steering.
    pub(super) fn take(&mut self, wish: Steering, machine: &mut Machine, now: Nanos) {
        if wish != Steering::Home || self.steering(machine).is_none() {
            machine.switch_to(wish.path(), Cause::Steered, now);
        }
        self.0 = Some(wish);
    }

    /// Takes the next step home when it is time. The last one waits for a whole `burst`, and for
    /// the answer of a peer that `follows`.
    pub(super) fn run(
        &mut self,
        machine: &mut Machine,
        burst: Nanos,
        follows: bool,
        due: &mut Due,
    ) {
        let Some(steering) = self.steering(machine).filter(|_| !machine.is_frozen()) else {
            return;
        };
        if machine.ruling() == Ruling::Local(AWAY) && due.has_passed(0, steering.until()) {
            self.0 = Some(Steering::Home);
            // A switch to working would cancel the peer's own.
            match machine.remote().request {
                AWAY => machine.clear(steering.ending(), due.now()),
                _ => machine.switch_to(Path::Working, steering.ending(), due.now()),
            }
        }
        let (cause, since) = machine.origin();
        let is_home = !follows || machine.remote().path == Path::Working;
        if machine.ruling() == Ruling::Local(HOME) && due.has_passed(since, burst) && is_home {
            machine.clear(cause, due.now());
        }
    }
}
