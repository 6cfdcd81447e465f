// SPDX-License-Identifier: GPL-2.0

//! What an end can ask for, whichever format carries it, and the state that follows from it.

use crate::uapi::endpoint::status::{Cause, Path, State};
use Path::{Protection, Working};

/// A request of RFC 7271 section 10.2, or of RFC 7347 figure 6.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Request {
    None,
    DoNotRevert,
    /// The answer to an exercise.
    Reverse,
    Exercise,
    WaitToRestore,
    /// A manual switch to this path.
    Manual(Path),
    /// Signal degrade on this path.
    Degraded(Path),
    /// Signal fail on this path.
    Failed(Path),
    Force,
    Lockout,
}

impl Request {
    /// Its priority, on which the two RFCs agree.
    pub(super) fn rank(self) -> u8 {
        match self {
            Self::None => 0,
            Self::DoNotRevert => 1,
            Self::Reverse => 2,
            Self::Exercise => 3,
            Self::WaitToRestore => 4,
            Self::Manual(_) => 5,
            Self::Degraded(_) => 6,
            Self::Failed(Working) => 7,
            Self::Force => 8,
            Self::Failed(Protection) => 9,
            Self::Lockout => 10,
        }
    }

    /// Whether it decides the state by its rank alone, whatever the state was before.
    pub(super) fn switches(self) -> bool {
        self.rank() > Self::WaitToRestore.rank()
    }

    /// Whether an operator makes it.
    pub(super) fn is_command(self) -> bool {
        matches!(
            self,
            Self::Exercise | Self::Manual(_) | Self::Force | Self::Lockout
        )
    }

    /// The path that it puts the traffic on. An exercise and its answer move nothing.
    pub(super) fn path(self) -> Option<Path> {
        match self {
            Self::None | Self::Lockout => Some(Working),
            Self::DoNotRevert | Self::WaitToRestore | Self::Force => Some(Protection),
            Self::Manual(path) => Some(path),
            Self::Degraded(path) | Self::Failed(path) => Some(path.other()),
            Self::Reverse | Self::Exercise => None,
        }
    }
}

/// What a message says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stance {
    pub(super) request: Request,
    /// The path that the sender selects.
    pub(super) path: Path,
}

impl Stance {
    /// What an end says in the normal state.
    pub(super) const NORMAL: Self = Self {
        request: Request::None,
        path: Working,
    };
}

/// The request that rules, and whose it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ruling {
    Local(Request),
    Remote(Request),
}

impl Ruling {
    pub(super) const NORMAL: Self = Self::Local(Request::None);
    /// Wait-to-restore while our timer runs.
    pub(super) const TIMING: Self = Self::Local(Request::WaitToRestore);
    /// Wait-to-restore without a timer, which only the peer's word ends.
    pub(super) const WAITING: Self = Self::Remote(Request::WaitToRestore);
    pub(super) const STAYING: Self = Self::Local(Request::DoNotRevert);
    pub(super) const EXERCISING: Self = Self::Local(Request::Exercise);
    pub(super) const ANSWERING: Self = Self::Remote(Request::Exercise);

    pub(super) fn request(self) -> Request {
        let (Self::Local(request) | Self::Remote(request)) = self;
        request
    }

    /// The published state.
    pub(super) fn state(self) -> State {
        use State::*;
        self.choose(match self.request() {
            Request::None | Request::Reverse => [Normal; 2],
            Request::DoNotRevert => [DoNotRevert; 2],
            Request::Exercise => [ExerciseLocal, ExerciseRemote],
            Request::WaitToRestore => [WaitToRestore; 2],
            Request::Manual(Working) => [ManualWorkingLocal, ManualWorkingRemote],
            Request::Manual(Protection) => [ManualLocal, ManualRemote],
            Request::Degraded(Working) => [WorkingDegradedLocal, WorkingDegradedRemote],
            Request::Degraded(Protection) => [ProtectionDegradedLocal, ProtectionDegradedRemote],
            Request::Failed(Working) => [WorkingFailedLocal, WorkingFailedRemote],
            Request::Force => [ForcedLocal, ForcedRemote],
            Request::Failed(Protection) => [ProtectionFailedLocal, ProtectionFailedRemote],
            Request::Lockout => [LockoutLocal, LockoutRemote],
        })
    }

    /// The published name of the request as an input.
    pub(super) fn cause(self) -> Cause {
        use Cause::*;
        self.choose(match self.request() {
            Request::None | Request::Reverse => [Recovered, RemoteNoRequest],
            Request::DoNotRevert => [Recovered, RemoteDnr],

            Request::Exercise => [Exercise, RemoteExercise],
            Request::WaitToRestore => [Recovered, RemoteWtr],
            Request::Manual(Working) => [ManualWorking, RemoteManualWorking],
            Request::Manual(Protection) => [Manual, RemoteManual],
            Request::Degraded(Working) => [WorkingDegraded, RemoteWorkingDegraded],
            Request::Degraded(Protection) => [ProtectionDegraded, RemoteProtectionDegraded],
            Request::Failed(Working) => [WorkingFailed, RemoteWorkingFailed],
            Request::Force => [Force, RemoteForce],
            Request::Failed(Protection) => [ProtectionFailed, RemoteProtectionFailed],
            Request::Lockout => [Lockout, RemoteLockout],
        })
    }

    fn choose<T>(self, [local, remote]: [T; 2]) -> T {
        match self {
            Self::Local(_) => local,
            Self::Remote(_) => remote,
        }
    }
}
