// SPDX-License-Identifier: GPL-2.0

//! The state table of RFC 6378, appendix A, with the corrections of RFC 7324.

use crate::uapi::endpoint::status::{Cause, State};

/// What an input does in a state. The message to send follows from the state and the standing
/// failures, so a cell that only changes the message is [`Cell::Ignore`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cell {
    Ignore,
    Go(State),
    /// The ruling request has gone: take the highest that is left (RFC 7324 section 6).
    Reevaluate,
    /// Our working path is sound again: follow the peer if its own is not, or else start to recover.
    Recover,
    /// The peer has no request. If it is still on protection, neither end is recovering, so we
    /// start to (RFC 7324 section 5).
    Release,
    /// Follow the peer into do-not-revert, unless a local failure stands.
    Stay,
    /// Stop the wait-to-restore timer.
    Expire,
    /// Return to normal, unless our wait-to-restore timer runs.
    Revert,
}

const I: Cell = Cell::Ignore;
const RE: Cell = Cell::Reevaluate;
const RECOVER: Cell = Cell::Recover;
const RELEASE: Cell = Cell::Release;
const STAY: Cell = Cell::Stay;
const EXPIRE: Cell = Cell::Expire;
const REVERT: Cell = Cell::Revert;
const N: Cell = Cell::Go(State::Normal);
const UA_LO_L: Cell = Cell::Go(State::LockoutLocal);
const UA_P_L: Cell = Cell::Go(State::ProtectionFailedLocal);
const UA_LO_R: Cell = Cell::Go(State::LockoutRemote);
const UA_P_R: Cell = Cell::Go(State::ProtectionFailedRemote);
const PF_W_L: Cell = Cell::Go(State::WorkingFailedLocal);
const PF_W_R: Cell = Cell::Go(State::WorkingFailedRemote);
const PA_F_L: Cell = Cell::Go(State::ForcedLocal);
const PA_M_L: Cell = Cell::Go(State::ManualLocal);
const PA_F_R: Cell = Cell::Go(State::ForcedRemote);
const PA_M_R: Cell = Cell::Go(State::ManualRemote);
const WTR: Cell = Cell::Go(State::WaitToRestore);
const DNR: Cell = Cell::Go(State::DoNotRevert);

#[rustfmt::skip]
const LOCAL: [[Cell; 8]; 13] = [
    //             OC  LO       SF-P    FS      SF-W    SFc      MS      WTRExp
    /* N       */ [I,  UA_LO_L, UA_P_L, PA_F_L, PF_W_L, I,       PA_M_L, I],
    /* UA:LO:L */ [RE, I,       I,      I,      I,      I,       I,      I],
    /* UA:P:L  */ [I,  UA_LO_L, I,      PA_F_L, I,      RE,      I,      I],
    /* UA:LO:R */ [I,  UA_LO_L, I,      I,      I,      I,       I,      I],
    /* UA:P:R  */ [I,  UA_LO_L, UA_P_L, PA_F_L, I,      I,       I,      I],
    /* PF:W:L  */ [I,  UA_LO_L, UA_P_L, PA_F_L, I,      RECOVER, I,      I],
    /* PF:W:R  */ [I,  UA_LO_L, UA_P_L, PA_F_L, PF_W_L, I,       I,      I],
    /* PA:F:L  */ [RE, UA_LO_L, I,      I,      I,      I,       I,      I],
    /* PA:M:L  */ [RE, UA_LO_L, UA_P_L, PA_F_L, PF_W_L, I,       I,      I],
    /* PA:F:R  */ [I,  UA_LO_L, I,      PA_F_L, I,      I,       I,      I],
    /* PA:M:R  */ [I,  UA_LO_L, UA_P_L, PA_F_L, PF_W_L, I,       PA_M_L, I],
    /* WTR     */ [I,  UA_LO_L, UA_P_L, PA_F_L, PF_W_L, I,       PA_M_L, EXPIRE],
    /* DNR     */ [I,  UA_LO_L, UA_P_L, PA_F_L, PF_W_L, I,       PA_M_L, I],
];

#[rustfmt::skip]
const REMOTE: [[Cell; 8]; 13] = [
    //             LO       SF-P    FS      SF-W    MS      WTR  DNR   NR
    /* N       */ [UA_LO_R, UA_P_R, PA_F_R, PF_W_R, PA_M_R, I,   I,    I],
    /* UA:LO:L */ [I,       I,      I,      I,      I,      I,   I,    I],
    /* UA:P:L  */ [UA_LO_R, I,      PA_F_R, I,      I,      I,   I,    I],
    /* UA:LO:R */ [I,       RE,     RE,     RE,     RE,     RE,  RE,   RE],
    /* UA:P:R  */ [UA_LO_R, I,      PA_F_R, RE,     RE,     RE,  RE,   RE],
    /* PF:W:L  */ [UA_LO_R, UA_P_R, PA_F_R, I,      I,      I,   I,    I],
    /* PF:W:R  */ [UA_LO_R, UA_P_R, PA_F_R, I,      RE,     WTR, DNR,  RELEASE],
    /* PA:F:L  */ [UA_LO_R, I,      I,      I,      I,      I,   I,    I],
    /* PA:M:L  */ [UA_LO_R, UA_P_R, PA_F_R, PF_W_R, I,      I,   I,    I],
    /* PA:F:R  */ [UA_LO_R, RE,     I,      RE,     RE,     RE,  STAY, RE],
    /* PA:M:R  */ [UA_LO_R, UA_P_R, PA_F_R, PF_W_R, I,      RE,  DNR,  N],
    /* WTR     */ [UA_LO_R, UA_P_R, PA_F_R, PF_W_R, PA_M_R, I,   I,    REVERT],
    /* DNR     */ [UA_LO_R, UA_P_R, PA_F_R, PF_W_R, PA_M_R, I,   I,    I],
];

/// Rows are in the order of [`State`]'s numbers, and columns in that of [`Cause`]'s.
pub(super) fn cell(state: State, input: Cause) -> Cell {
    let (table, column) = match (input as usize).checked_sub(Cause::RemoteLockout as usize) {
        None => (&LOCAL, input as usize),
        Some(column) => (&REMOTE, column),
    };
    let cell = table.get(state as usize).and_then(|row| row.get(column));
    cell.copied().unwrap_or(I)
}
