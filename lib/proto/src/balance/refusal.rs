// SPDX-License-Identifier: GPL-2.0

//! Why a balancer does not carry out a command.

/// Why a command was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The slot holds no LSP.
    NoSuchLsp,
    /// The LSP is pinned.
    Pinned,
    /// The LSP carries PSC or APS.
    Protection,
    /// The link is being drained.
    Draining,
    /// The LSP has no continuity checks that a gate could withhold.
    NoChecks,
    /// It is an IP or Ethernet service that does not declare another route.
    NoOtherRoute,
    /// It is a span of a ring that is broken elsewhere.
    RingFailure,
    /// It is not set to take part in recalls, or not in this way, or the balancer only observes.
    NotRecallable,
    /// Its session is down, or its radio is.
    SessionDown,
    /// Its gate is closed, or an operator wants it closed.
    Gated,
    /// No PSC or APS has been seen on it.
    NoSwitching,
    /// Its gate would not be open again while the promises are sure to hold.
    Late,
}
