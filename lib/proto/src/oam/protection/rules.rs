// SPDX-License-Identifier: GPL-2.0

//! Where the APS mode of PSC, the APS of RFC 7347 and Y.1720 differ.
//!
//! In all three, a request that outranks wait-to-restore leads to its own state from any other.
//! That is most of each state table, and needs no cells. The tables here are the rest: what the
//! peer's lower requests do.

use super::request::{Request, Ruling};
use crate::uapi::endpoint::status::Path;

/// What one of the peer's lower requests does in a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cell {
    Ignore,
    Go(Ruling),
    /// Go to rest on the path that the peer names.
    Rest,
    /// The peer has no request. If it is still on protection, neither end is recovering, so we
    /// start to. A revertive end that had no defect of its own goes to this state instead.
    Release(Ruling),
}

const I: Cell = Cell::Ignore;
const N: Cell = Cell::Go(Ruling::NORMAL);
const WTR: Cell = Cell::Go(Ruling::WAITING);
const DNR: Cell = Cell::Go(Ruling::STAYING);
const E_R: Cell = Cell::Go(Ruling::ANSWERING);
const REST: Cell = Cell::Rest;
const OR_WTR: Cell = Cell::Release(Ruling::WAITING);
const OR_N: Cell = Cell::Release(Ruling::NORMAL);

/// When a protocol needs messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Speech {
    Always,
    /// A unidirectional end sends them, so that a mismatch shows, but expects none.
    Bidirectional,
    /// Such a protocol has no signal degrade either.
    Never,
}

/// One protocol's ways.
#[derive(Debug)]
pub(super) struct Rules {
    table: [[Cell; 5]; 9],
    pub(super) speech: Speech,
    /// In 1:1, both paths carry the traffic while one is degraded.
    pub(super) bridges_degrade: bool,
    /// An end that follows its peer still signals its own highest defect.
    pub(super) signals_overruled_defects: bool,
    /// A command is taken although the peer has made the same.
    pub(super) joins_commands: bool,
    /// A recovery begins only if the peer has no request, and ends only at the peer's word.
    pub(super) recovers_by_consent: bool,
    /// An exercise is answered on the path that it names, and one that crosses ours is no answer.
    pub(super) mirrors_exercise: bool,
    /// Signal fail has one rank on both paths, below a forced switch.
    pub(super) ranks_failures_alike: bool,
}

/// RFC 7271 section 11.2, with the changes of RFC 8234 section 4.2.
pub(super) static PSC_APS: Rules = Rules {
    #[rustfmt::skip]
    table: [
        //                          WTR  EXER RR DNR  NR
        /* N                    */ [WTR, E_R, I, DNR, I],
        /* UA:*:R and SA:MW:R   */ [I,   E_R, I, I,   N],
        /* PF:W:R and PF:DW:R   */ [WTR, E_R, I, DNR, OR_WTR],
        /* SA:F:R and SA:MP:R   */ [I,   E_R, I, DNR, N],
        /* WTR, with a timer    */ [I,   I,   I, I,   I],
        /* WTR, without a timer */ [I,   I,   I, I,   N],
        /* DNR                  */ [WTR, E_R, I, I,   I],
        /* E::L                 */ [I,   I,   I, I,   I],
        /* E::R                 */ [I,   I,   I, DNR, N],
    ],
    speech: Speech::Always,
    bridges_degrade: true,
    signals_overruled_defects: true,
    joins_commands: true,
    recovers_by_consent: true,
    mirrors_exercise: false,
    ranks_failures_alike: false,
};

/// RFC 7347 sections 7.4 to 8.3. It has one state, NR, where the rows tell apart whose request
/// is followed.
pub(super) static APS: Rules = Rules {
    #[rustfmt::skip]
    table: [
        //                          WTR  EXER RR    DNR  NR
        /* NR on working        */ [WTR, E_R, I,    DNR, I],
        /* NR on working        */ [WTR, E_R, REST, DNR, N],
        /* NR on protection     */ [WTR, E_R, REST, DNR, OR_N],
        /* NR on protection     */ [WTR, E_R, REST, DNR, OR_N],
        /* WTR                  */ [I,   I,   I,    I,   I],
        /* NR on protection     */ [I,   E_R, REST, DNR, OR_N],
        /* DNR                  */ [WTR, E_R, I,    I,   I],
        /* EXER                 */ [WTR, I,   I,    I,   I],
        /* RR                   */ [WTR, E_R, REST, DNR, N],
    ],
    speech: Speech::Bidirectional,
    bridges_degrade: false,
    signals_overruled_defects: false,
    joins_commands: false,
    recovers_by_consent: false,
    mirrors_exercise: true,
    ranks_failures_alike: false,
};

/// Y.1720 has no peer to hear.
pub(super) static Y1720: Rules = Rules {
    table: [[I; 5]; 9],
    speech: Speech::Never,
    bridges_degrade: false,
    signals_overruled_defects: false,
    joins_commands: false,
    recovers_by_consent: false,
    mirrors_exercise: false,
    ranks_failures_alike: true,
};

impl Rules {
    /// The priority of a local request.
    pub(super) fn rank(&self, request: Request) -> u8 {
        match request {
            Request::Failed(_) if self.ranks_failures_alike => Request::Failed(Path::Working),
            other => other,
        }
        .rank()
    }

    /// What the peer's request does in a state, when no request that switches stands.
    pub(super) fn cell(&self, from: Ruling, heard: Request) -> Cell {
        let [normal, held, failed, commanded, timing, waiting, staying, exercising, answering] =
            &self.table;
        let [wait, exercise, reverse, stay, none] = *match from {
            Ruling::TIMING => timing,
            Ruling::WAITING => waiting,
            Ruling::STAYING => staying,
            Ruling::EXERCISING => exercising,
            Ruling::ANSWERING => answering,
            Ruling::Local(_) => normal,
            Ruling::Remote(request) if request.path() == Some(Path::Working) => held,
            Ruling::Remote(request) if request.is_command() => commanded,
            Ruling::Remote(_) => failed,
        };
        match heard {
            Request::WaitToRestore => wait,
            Request::Exercise => exercise,
            Request::Reverse => reverse,
            Request::DoNotRevert => stay,
            _ => none,
        }
    }
}
