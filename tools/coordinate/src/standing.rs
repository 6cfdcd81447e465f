// SPDX-License-Identifier: GPL-2.0

//! Where a service is and where it could be, from all that is told of it.

use proto::uapi::plan::Why;

use crate::report::{End, Path, Port, Side, Traffic};

/// All that is told of one service.
#[derive(Default)]
pub(crate) struct Evidence<'a> {
    /// By side, each port with its place in the network.
    pub(crate) paths: [Vec<(usize, &'a Port, &'a Path)>; 2],
    pub(crate) ends: Vec<&'a End>,
}

/// What brings a service back to a working path that is open to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Homing<'a> {
    /// Its routers do, or the node that repairs it, at once.
    ByItself,
    /// This port recalls it.
    Recall(&'a str),
    /// This end is steered. It is sent away in the same way, and never by a gate.
    Steer(&'a str),
    /// Its ends do, after their wait-to-restore time or never.
    Late(Why),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Standing<'a> {
    /// Where its traffic is, or will be in a moment.
    pub(crate) at: Side,
    /// Where it must be, if the plan has no say in that.
    pub(crate) bound: Option<(Side, Why)>,
    pub(crate) is_gated: bool,
    pub(crate) is_steered: bool,
    /// Whether its traffic has been seen on its protection path.
    pub(crate) is_seen_away: bool,
    /// Whether routers send different traffic on its two paths, all of which would go by one.
    pub(crate) is_spread: bool,
    /// Whether every session of its working path is up.
    pub(crate) working_is_up: bool,
    pub(crate) homing: Homing<'a>,
}

impl Standing<'_> {
    /// Whether something of ours keeps it from its working path.
    pub(crate) fn is_held_away(&self) -> bool {
        self.is_gated || self.is_steered
    }

    /// Whether a balancer may gate it in a fade that is still to come.
    pub(crate) fn may_stand_by(&self) -> bool {
        let stays_anyway = |(_, why)| {
            matches!(
                why,
                Why::PathDown | Why::Pinned | Why::Stuck | Why::Commanded | Why::OnBoth
            )
        };
        !self.bound.is_some_and(stays_anyway) && !matches!(self.homing, Homing::Steer(_))
    }
}

impl<'a> Evidence<'a> {
    fn any(&self, side: Side, which: impl Fn(&Port, &Path) -> bool) -> bool {
        (self.paths[side as usize].iter()).any(|(_, port, path)| which(port, path))
    }

    fn working(&self, which: impl Fn(&Path) -> bool) -> bool {
        self.any(Side::Working, |_, path| which(path))
    }

    /// The latest sign of its traffic on a side.
    fn traffic(&self, side: Side) -> Traffic {
        let each = self.paths[side as usize].iter().map(|it| it.2.traffic);
        each.max().unwrap_or_default()
    }

    /// A path whose checks no balancer has seen is taken to work, as a lone balancer must take it.
    fn protection_is_down(&self) -> bool {
        let fails = |port: &Port, path: &Path| {
            port.is_down() || path.gated || path.session_up == Some(false)
        };
        self.any(Side::Protection, fails) || self.ends.iter().any(|end| end.protection_down)
    }

    /// Where its ends have put it, when both of its paths are open to it.
    fn chosen_by_its_ends(&self) -> Side {
        let [working, protection] = [Side::Working, Side::Protection].map(|it| self.traffic(it));
        let is_unwatched = self.paths[Side::Protection as usize].is_empty();
        match self.ends.first() {
            Some(end) => end.active,
            None if protection > working => Side::Protection,
            None if working == Traffic::None && is_unwatched && self.working(|it| it.awaited) => {
                Side::Protection
            }
            None => Side::Working,
        }
    }

    fn homing(&self) -> Homing<'a> {
        let steerer = self.ends.iter().find(|end| end.steered);
        let free = self.ends.iter().find(|end| end.free);
        if let Some(end) = steerer.or(free.filter(|_| !self.working(|path| path.bypassed))) {
            return Homing::Steer(&end.id);
        }
        let [working, protection] = &self.paths;
        let mut homing = match self.working(|path| path.routed || path.bypassed) {
            true => Homing::ByItself,
            false => Homing::Late(Why::NoRecall),
        };
        for (_, port, path) in protection.iter().filter(|it| it.2.recall) {
            let list = &path.recall_after;
            let promises = |id: &String| working.iter().any(|it| it.1.id == *id && it.2.recall);
            homing = Homing::Late(match () {
                () if !path.switched => Why::NoSwitching,
                () if !working.iter().all(|it| list.contains(&it.1.id)) => Why::ListTooShort,
                () if list.is_empty() || !list.iter().all(promises) => Why::ListUnanswered,
                () => return Homing::Recall(&port.id),
            });
        }
        homing
    }

    /// Why nothing can send it away from its working path now, if that is so.
    fn obstacle_to_leaving(&self, homing: Homing<'_>) -> Option<Why> {
        let in_a_fade = |which: fn(&Path) -> bool| {
            self.any(Side::Working, |port, path| {
                port.degraded && port.sheds && which(path)
            })
        };
        match () {
            () if !self.any(Side::Working, |port, _| port.degraded) => Some(Why::Fits),
            () if matches!(homing, Homing::Steer(_)) && in_a_fade(|_| true) => None,
            () if in_a_fade(|path| path.gateable && !path.promised) => None,
            () if in_a_fade(|path| path.gateable) => Some(Why::Promised),
            () => Some(Why::NoGate),
        }
    }

    pub(crate) fn standing(&self) -> Standing<'a> {
        use Side::{Protection, Working};
        let is_gated = self.working(|path| path.gated);
        let is_steered = self.ends.iter().any(|end| end.steered);
        let working_is_up = !self.working(|path| path.session_up == Some(false));
        let is_our_doing = is_gated || self.working(|path| path.reviving);
        let working_is_down =
            self.any(Working, |port, _| port.is_down()) || !working_is_up && !is_our_doing;
        let protection_is_down = self.protection_is_down();
        let at = match () {
            () if protection_is_down => Working,
            () if is_gated || is_steered || working_is_down => Protection,
            () => self.chosen_by_its_ends(),
        };
        let homing = self.homing();
        // Our own steering looks like a command to all but the end that does it.
        let is_commanded = !matches!(homing, Homing::Steer(_))
            && (self.any(Protection, |_, path| path.commanded)
                || self.ends.iter().any(|end| end.commanded));
        let is_on_both = [Working, Protection].map(|it| self.traffic(it)) == [Traffic::Settled; 2];
        let is_routed = self.working(|path| path.routed);
        let bound = match () {
            () if protection_is_down => Some((Working, Why::PathDown)),
            () if working_is_down => Some((Protection, Why::WorkingDown)),
            () if self.working(|path| path.forced_out) => Some((at, Why::ByHand)),
            () if is_commanded => Some((at, Why::Commanded)),
            () if is_on_both && !is_steered && !is_routed => Some((Working, Why::OnBoth)),
            () if self.working(|path| path.pinned) => Some((Working, Why::Pinned)),
            () if self.working(|path| path.stuck) => Some((Working, Why::Stuck)),
            // A service that is steered away has no gate that would open at the nominal rate.
            () if at == Working || is_steered => {
                (self.obstacle_to_leaving(homing)).map(|why| (Working, why))
            }
            () => None,
        };
        Standing {
            at,
            bound,
            is_gated,
            is_steered,
            is_seen_away: self.traffic(Protection) != Traffic::None,
            is_spread: is_on_both && is_routed && at == Working,
            working_is_up,
            homing,
        }
    }
}
