// SPDX-License-Identifier: GPL-2.0

//! How a run is made: what chooses the LSPs, and how often it is asked.

use std::fmt;

use proto::balance::uapi::Policy;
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

/// Which ticks a balancer gets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    /// Few while nothing changes.
    Thrifty,
    /// All that it asks for.
    #[cfg(test)]
    Full,
}
