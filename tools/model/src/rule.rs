// SPDX-License-Identifier: GPL-2.0

//! How a run is made: what chooses the LSPs, and how often it is asked.

use std::fmt;

use proto::balance::uapi::Policy;
use proto::time::{Nanos, SECOND};
use scenario::Scenario;

/// How LSPs are chosen.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    Policy(Policy),
    /// The same, with agents that plan together.
    Coordinated(Policy),
    /// As a router with one threshold: every LSP goes while together they would not fit.
    AllOrNothing,
}

impl Rule {
    /// The one that a scenario asks for.
    pub fn of(scenario: &Scenario) -> Self {
        match scenario.coordinate {
            true => Self::Coordinated(scenario.balancer().policy()),
            false => Self::Policy(scenario.balancer().policy()),
        }
    }

    pub fn is_coordinated(self) -> bool {
        matches!(self, Self::Coordinated(_))
    }

    /// The policy that the balancers run under it.
    pub fn policy(self) -> Policy {
        match self {
            Self::Policy(policy) | Self::Coordinated(policy) => policy,
            Self::AllOrNothing => Policy::ShapeOnly,
        }
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Policy(policy) | Self::Coordinated(policy) => policy.fmt(out),
            Self::AllOrNothing => out.pad("all-or-nothing"),
        }
    }
}

/// The longest run in which every beat is a tick. A day of fade then takes about a second even
/// with few services, which is too much for a year.
const LONGEST_AT_EVERY_BEAT: Nanos = 24 * 3600 * SECOND;

/// Which ticks and reports a balancer gets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    /// A tick at each of its [beats](crate::beats).
    EveryBeat,
    /// Only those of the ticks that can tell it something, and none in a [lull](crate::lull).
    Thrifty,
    /// All that it would get in a kernel.
    #[cfg(test)]
    Full,
}

impl Pace {
    /// The one that suits the length of a scenario.
    pub fn of(scenario: &Scenario) -> Self {
        match scenario.duration <= LONGEST_AT_EVERY_BEAT {
            true => Self::EveryBeat,
            false => Self::Thrifty,
        }
    }

    /// Whether the beats grow rarer while nothing changes, and a report waits for news.
    pub fn slows_down(self) -> bool {
        matches!(self, Self::EveryBeat | Self::Thrifty)
    }
}
