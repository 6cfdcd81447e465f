// SPDX-License-Identifier: GPL-2.0

//! Whether an LSP's frames go round, and the markers that go with a change.

use super::join::Side;
use super::node::Surroundings;
use super::tuning::{FADE_LEASE, NEWS_LEASE};
use crate::time::{Nanos, MILLISECOND, NEVER};
use crate::uapi::repair::{Cause, Health, LspConfig, Method, State, Way};
use crate::wire::repair::{Address, After, Junction, Marker};

/// The longest that an LSP waits for any message.
pub(super) fn wait(config: &LspConfig) -> Nanos {
    Nanos::from(config.wait_ms) * MILLISECOND
}

/// One of the node's own junctions.
pub(super) fn own(config: &LspConfig, junction: Junction) -> Address {
    Address {
        junction,
        position: config.position as u8,
    }
}

/// Where the node's bypass ends, if it has one.
fn merge(config: &LspConfig) -> Option<Address> {
    let junction = match config.position == 0 && config.method.moves_the_ingress() {
        true => Junction::Protection,
        false => Junction::Bypass,
    };
    let position = config.merge_position as u8;
    config
        .port(Way::Bypass)
        .map(|_| Address { junction, position })
}

/// Whether the node holds its own frames until those that it has sent have come back.
fn tags(config: &LspConfig) -> bool {
    let realigns = config.backpressure && config.position == 0;
    config.method == Method::Ordered || config.method == Method::Reverse && realigns
}

/// A change of side.
pub(super) struct Turn {
    pub(super) to: Side,
    /// What is sent last on the old side, and first on the new.
    pub(super) last: Option<Marker>,
    pub(super) first: Option<Marker>,
}

/// A deadline that has passed, or was never set.
const OVER: Nanos = 0;

#[derive(Clone, Copy, Default)]
pub(super) struct Fork {
    is_away: bool,
    cause: Option<Cause>,
    /// Until when it stays away in any case, so that two changes never cross on their way.
    stays_until: Nanos,
    /// Until when the news from downstream holds, and the balancer's request.
    news_until: Nanos,
    fade_until: Nanos,
}

impl Fork {
    pub(super) fn side(&self) -> Side {
        match self.is_away {
            true => Side::Away,
            false => Side::Home,
        }
    }

    /// Whether the node's own link is to be avoided.
    pub(super) fn has_trouble(&self) -> bool {
        self.cause.is_some_and(|cause| cause != Cause::Downstream)
    }

    pub(super) fn state(&self, config: &LspConfig) -> (State, Option<Cause>) {
        let state = match self.cause {
            _ if self.is_away && config.way_round() == Some(Way::Back) => State::Reversed,
            _ if self.is_away => State::Bypassed,
            Some(_) if config.method == Method::Notify && config.back != 0 => State::Notifying,
            Some(Cause::Failure) => State::Broken,
            _ => return (State::Normal, None),
        };
        (state, self.cause)
    }

    pub(super) fn due(&self) -> Nanos {
        let each = [self.stays_until, self.news_until, self.fade_until].into_iter();
        each.filter(|&at| at != OVER).fold(NEVER, Nanos::min)
    }

    /// Takes the news of a fault downstream. A frame that has come back is news too, but does not
    /// renew it: such frames could otherwise keep each other coming.
    pub(super) fn hear(&mut self, config: &LspConfig, renews: bool, now: Nanos) {
        let heeds = config.position == 0 || config.method == Method::Ordered;
        if heeds && (renews || self.news_until == OVER) {
            self.news_until = now.saturating_add(NEWS_LEASE + wait(config));
        }
    }

    /// Takes the balancer's request to leave, or to return.
    pub(super) fn fade(&mut self, leaves: bool, now: Nanos) {
        self.fade_until = if leaves {
            now.saturating_add(FADE_LEASE)
        } else {
            OVER
        };
    }

    /// Follows the ports and the time.
    pub(super) fn review(&mut self, config: &LspConfig, at: &Surroundings) -> Option<Turn> {
        for deadline in [
            &mut self.stays_until,
            &mut self.news_until,
            &mut self.fade_until,
        ] {
            if at.now >= *deadline {
                *deadline = OVER;
            }
        }
        // A mending link is no reason to leave. Nor is it one to stay away for a node that was cut
        // off on both sides: its neighbour upstream waits, and two returns at once would cross.
        let waits_to_restore =
            self.is_away && at.health(Way::From) == Health::Sound || config.way_round().is_none();
        let cause = match at.health(Way::To) {
            Health::Failed => Some(Cause::Failure),
            _ if self.fade_until != OVER => Some(Cause::Fade),
            Health::Mending if waits_to_restore => Some(Cause::Mending),
            _ if self.news_until != OVER => Some(Cause::Downstream),
            _ => None,
        };
        self.cause = cause.or(self.cause.filter(|_| self.stays_until != OVER));
        let way = config
            .way_round()
            .filter(|&way| at.health(way) != Health::Failed);
        let leaves_for = self.cause.filter(|_| way.is_some());
        if core::mem::replace(&mut self.is_away, leaves_for.is_some()) == self.is_away {
            return None;
        }
        self.stays_until = leaves_for.map_or(OVER, |_| at.now.saturating_add(wait(config)));
        Some(match leaves_for {
            Some(cause) => leave(config, cause),
            None => Turn {
                to: Side::Home,
                last: merge(config).map(Marker::End),
                first: merge(config).map(|to| Marker::Begin(to, After::End)),
            },
        })
    }
}

fn leave(config: &LspConfig, cause: Cause) -> Turn {
    let keeps_order =
        config.backpressure || config.method == Method::Ordered || cause == Cause::Fade;
    let (last, after) = match cause {
        Cause::Downstream if tags(config) => (
            Some(Marker::End(own(config, Junction::Reversal))),
            After::Break,
        ),
        // An end would only come back.
        Cause::Downstream if config.method.turns_back() => (None, After::Break),
        Cause::Downstream if config.method == Method::Detour => {
            (merge(config).map(Marker::End), After::End)
        }
        Cause::Downstream => (merge(config).map(Marker::End), After::Break),
        _ => (Some(Marker::Break), After::Break),
    };
    let after = if keeps_order { after } else { After::Nothing };
    Turn {
        to: Side::Away,
        last,
        first: merge(config).map(|to| Marker::Begin(to, after)),
    }
}
