// SPDX-License-Identifier: GPL-2.0

//! The control logic of every protocol but plain PSC: inputs in; a state, a path and a message out.

use super::defects::Defects;
use super::request::{Request, Ruling, Stance};
use super::rules::{Cell, Rules};
use crate::time::Nanos;
use crate::uapi::endpoint::status::{Cause, Path};

/// The state machine of one end. A command lasts only while it rules, so the state stands for it.
#[derive(Clone, Debug)]
pub(super) struct Machine {
    rules: &'static Rules,
    revertive: bool,
    /// The peer's requests are not heeded.
    one_way: bool,
    frozen: bool,
    defects: Defects,
    remote: Option<Stance>,

    ruling: Ruling,
    path: Path,
    cause: Cause,
    since: Nanos,
    /// We follow the peer on protection, and were there for a defect of our own before.
    recovered: bool,
}

impl Machine {
    /// A machine in the normal state.
    pub(super) fn new(rules: &'static Rules, revertive: bool, now: Nanos) -> Self {
        Self {
            rules,
            revertive,
            one_way: false,
            frozen: false,
            defects: Defects::default(),
            remote: None,
            ruling: Ruling::NORMAL,
            path: Path::Working,
            cause: Cause::Configured,
            since: now,
            recovered: false,
        }
    }

    pub(super) fn ruling(&self) -> Ruling {
        self.ruling
    }

    /// The input that led to the state, and when.
    pub(super) fn origin(&self) -> (Cause, Nanos) {
        (self.cause, self.since)
    }

    pub(super) fn path(&self) -> Path {
        self.path
    }

    pub(super) fn defects(&self) -> &Defects {
        &self.defects
    }

    pub(super) fn is_frozen(&self) -> bool {
        self.frozen
    }

    /// What the peer is taken to ask for.
    pub(super) fn remote(&self) -> Stance {
        self.remote.unwrap_or(Stance::NORMAL)
    }

    /// What to tell the peer.
    pub(super) fn stance(&self) -> Stance {
        let request = match self.ruling {
            Ruling::Local(request) => request,
            Ruling::ANSWERING => Request::Reverse,
            _ if self.rules.signals_overruled_defects => self.highest_defect(),
            Ruling::Remote(_) => Request::None,
        };
        let path = self.path;
        Stance { request, path }
    }

    /// Becomes revertive or not. A recovery that is under way changes its kind.
    pub(super) fn set_revertive(&mut self, revertive: bool, now: Nanos) {
        let changed = core::mem::replace(&mut self.revertive, revertive) != revertive;
        if changed && matches!(self.ruling, Ruling::TIMING | Ruling::STAYING) {
            self.enter(self.recovery(), Cause::Configured, now);
        }
    }

    /// Begins the wait to restore in place of staying on protection.
    pub(super) fn recover(&mut self, now: Nanos) {
        if self.ruling == Ruling::STAYING && !self.frozen {
            self.enter(self.recovery(), Cause::Recovered, now);
        }
    }

    /// Begins or ends unidirectional switching.
    pub(super) fn set_one_way(&mut self, one_way: bool, now: Nanos) {
        if core::mem::replace(&mut self.one_way, one_way) == one_way {
            return;
        }
        self.remote = None;
        self.reconsider(Cause::Configured, now);
    }

    /// Gives signal fail of the working and of the protection path.
    pub(super) fn set_failed(&mut self, failed: [bool; 2], now: Nanos) {
        if core::mem::replace(&mut self.defects.failed, failed) != failed {
            self.reconsider(Cause::Recovered, now);
        }
    }

    /// Gives signal degrade of the working and of the protection path.
    pub(super) fn set_degraded(&mut self, degraded: [bool; 2], now: Nanos) {
        if self.defects.set_degraded(degraded, self.path) {
            self.reconsider(Cause::Recovered, now);
        }
    }

    /// Holds the state, or lets it catch up with what has happened meanwhile.
    pub(super) fn set_frozen(&mut self, frozen: bool, now: Nanos) {
        if core::mem::replace(&mut self.frozen, frozen) && !frozen {
            self.reconsider(Cause::Thaw, now);
        }
    }

    /// Takes a command, and says whether it could: an equal or higher request may be in force.
    pub(super) fn request(&mut self, request: Request, now: Nanos) -> bool {
        let wanted = Ruling::Local(request);
        let (rank, remote) = (request.rank(), self.remote().request);
        let is_exercise = request == Request::Exercise;
        let joins = remote == request && (self.rules.joins_commands || is_exercise);
        let ranks = rank > self.rules.rank(self.highest_local(self.ruling))
            && (rank > remote.rank() || joins);
        let may_exercise = !self.one_way && self.ruling.request().rank() <= rank;
        if ranks && !self.frozen && (may_exercise || !is_exercise) {
            self.enter(wanted, wanted.cause(), now);
        }
        self.ruling == wanted && !self.frozen
    }

    /// Puts a manual switch in place of what rules, which must rank no higher.
    pub(super) fn switch_to(&mut self, path: Path, cause: Cause, now: Nanos) {
        self.enter(Ruling::Local(Request::Manual(path)), cause, now);
        self.cause = cause;
    }

    /// Withdraws the command in force, or ends wait-to-restore.
    pub(super) fn clear(&mut self, cause: Cause, now: Nanos) {
        match self.ruling {
            Ruling::Local(request) if request.is_command() && !self.frozen => {
                self.decide(self.after(request), cause, now);
            }
            _ => self.expire(cause, now),
        }
    }

    /// Stops our wait-to-restore timer, if it runs.
    pub(super) fn expire(&mut self, cause: Cause, now: Nanos) {
        if self.ruling != Ruling::TIMING || self.frozen {
            return;
        }
        match self.rules.recovers_by_consent && !self.one_way {
            true => self.enter(Ruling::WAITING, cause, now),
            false => self.decide(Ruling::NORMAL, cause, now),
        }
    }

    /// Takes the peer's message.
    pub(super) fn receive(&mut self, mut stance: Stance, now: Nanos) {
        if self.one_way {
            return;
        }
        let crosses = self.ruling == Ruling::EXERCISING && stance.request == Request::Exercise;
        if crosses && !self.rules.mirrors_exercise {
            stance.request = Request::Reverse;
        }
        let is_first = self.remote.replace(stance).is_none();
        self.reconsider(Ruling::Remote(stance.request).cause(), now);
        // RFC 8234 section 4.1.
        if is_first && self.ruling == Ruling::ANSWERING && !self.frozen {
            self.path = stance.path;
        }
    }

    /// Takes the peer to have no request, until its next message.
    pub(super) fn forget_remote(&mut self, now: Nanos) {
        self.remote = None;
        self.reconsider(Cause::RemoteNoRequest, now);
    }

    /// Leaves a state in which the tables would keep the ends at odds for ever. Only lost messages
    /// and crossing requests lead there. The end that is on protection gives way.
    pub(super) fn give_way(&mut self, now: Nanos) {
        let remote = self.remote();
        let apart = (self.path, remote.path) == (Path::Protection, Path::Working);
        let next = match (self.ruling, remote.request, self.highest_defect()) {
            _ if self.frozen => return,
            (Ruling::ANSWERING, Request::Reverse, _) if !apart => Self::rest(self.path),
            _ if !apart => return,
            (ruling, ..) if ruling.request().rank() > Request::Degraded(self.path).rank() => return,
            (_, Request::Degraded(Path::Protection), _) => Ruling::Remote(remote.request),
            (_, Request::Degraded(_), own @ Request::Degraded(Path::Protection)) => {
                Ruling::Local(own)
            }
            (ruling, ..) if ruling.request().switches() => return,
            (ruling @ (Ruling::EXERCISING | Ruling::ANSWERING), ..) => {
                self.path = Path::Working;
                ruling
            }
            _ => Ruling::NORMAL,
        };
        self.defects.favour_working();
        self.enter(next, Ruling::Remote(remote.request).cause(), now);
    }

    fn highest_defect(&self) -> Request {
        self.defects.highest(self.rules, self.path)
    }

    fn highest_local(&self, from: Ruling) -> Request {
        let defect = self.highest_defect();
        match from {
            Ruling::Local(own) if own.is_command() && own.rank() > self.rules.rank(defect) => own,
            _ => defect,
        }
    }

    fn rest(path: Path) -> Ruling {
        *path.of(&[Ruling::NORMAL, Ruling::STAYING])
    }

    fn recovery(&self) -> Ruling {
        match self.revertive {
            true => Ruling::TIMING,
            false => Ruling::STAYING,
        }
    }

    /// The state from which the other requests are weighed when our ruling request has ended.
    fn after(&self, ended: Request) -> Ruling {
        let consents = self.remote().request == Request::None || !self.rules.recovers_by_consent;
        match ended {
            Request::Exercise => Self::rest(self.path),
            _ if ended.is_command() && !self.revertive => Self::rest(self.path),
            _ if !ended.is_command() && self.path == Path::Protection && consents => {
                self.recovery()
            }
            _ => Ruling::NORMAL,
        }
    }

    /// Follows up a change of the defects or of the peer's request.
    fn reconsider(&mut self, input: Cause, now: Nanos) {
        let from = match self.ruling {
            _ if self.frozen => return,
            Ruling::Local(request) if self.defects.has_ended(request) => {
                // What was heard before the protection path failed may be out of date.
                if request == Request::Failed(Path::Protection) {
                    self.remote = self.remote.map(|_| Stance::NORMAL);
                }
                self.after(request)
            }
            Ruling::EXERCISING | Ruling::ANSWERING if self.one_way => Self::rest(self.path),
            Ruling::Remote(_) if self.one_way => Ruling::NORMAL,
            ruling => ruling,
        };
        self.decide(from, input, now);
    }

    /// Goes where the highest request leads from the state `from`.
    fn decide(&mut self, from: Ruling, input: Cause, now: Nanos) {
        let (local, remote) = (self.highest_local(from), self.remote());
        if local.switches() || remote.request.switches() {
            let winner = match self.outranks(local, remote) {
                true => Ruling::Local(local),
                false => Ruling::Remote(remote.request),
            };
            if winner != Ruling::Local(local) && local.rank() == remote.request.rank() {
                self.defects.favour_working();
            }
            return self.enter(winner, winner.cause(), now);
        }
        let next = match self.rules.cell(from, remote.request) {
            Cell::Ignore => from,
            Cell::Go(next) => next,
            Cell::Release(_) if remote.path == Path::Working => Ruling::NORMAL,
            Cell::Release(_) if self.recovered || !self.revertive => self.recovery(),
            Cell::Release(otherwise) => otherwise,
            Cell::Rest => Self::rest(remote.path),
        };
        // The traffic passes through `from`, and an answer leaves it there.
        if from != self.ruling {
            self.path = from.request().path().unwrap_or(self.path);
        }
        if next == Ruling::ANSWERING && self.rules.mirrors_exercise {
            self.path = remote.path;
        }
        self.enter(next, input, now);
    }

    /// RFC 7271 section 10.2.1, and RFC 7347 sections 8.2 and 8.3.
    fn outranks(&self, local: Request, remote: Stance) -> bool {
        match local {
            _ if local == remote.request => true,
            _ if local.rank() != remote.request.rank() => local.rank() > remote.request.rank(),
            _ if self.ruling == Ruling::Remote(remote.request) => false,
            Request::Degraded(path) => {
                let crossed = self.ruling == Ruling::Local(local);
                remote.path != path || (crossed && self.defects.prevails(path))
            }
            _ => local.path() == Some(Path::Working),
        }
    }

    fn enter(&mut self, ruling: Ruling, cause: Cause, now: Nanos) {
        self.path = ruling.request().path().unwrap_or(self.path);
        let before = core::mem::replace(&mut self.ruling, ruling);
        if before == ruling {
            return;
        }
        let had_defect = matches!(
            before,
            Ruling::Local(Request::Failed(Path::Working) | Request::Degraded(Path::Working))
        );
        let follows = matches!(ruling, Ruling::Remote(request) if request.switches());
        self.recovered = (had_defect || self.recovered) && follows && self.path == Path::Protection;
        (self.cause, self.since) = (cause, now);
    }
}
