// SPDX-License-Identifier: GPL-2.0

//! How the polling of a radio stands.

use std::fmt;

use serde::{Deserialize, Serialize};

/// How the polling of a radio stands. Scripts and alerts rely on the names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    /// It gives a rate.
    Ok,
    /// It gives a rate of zero.
    Zero,
    /// It gives a rate, and has restarted a short while ago.
    Rebooted,
    /// It does not answer in time.
    Timeout,
    /// Its name, its address or its port cannot be reached.
    Unreachable,
    /// It does not accept the community or the user.
    Refused,
    /// It has none of the objects that a profile asks for.
    Unrecognised,
    /// What it gives cannot be a rate.
    Nonsense,
    /// It answers, but its clock stands still or its answer has no end.
    Hung,
    /// The command cannot be run or has failed, or a file that polling needs cannot be read.
    Failed,
}

impl State {
    /// Every state.
    pub const ALL: [Self; 10] = [
        Self::Ok,
        Self::Zero,
        Self::Rebooted,
        Self::Timeout,
        Self::Unreachable,
        Self::Refused,
        Self::Unrecognised,
        Self::Nonsense,
        Self::Hung,
        Self::Failed,
    ];

    /// Its published name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Zero => "zero",
            Self::Rebooted => "rebooted",
            Self::Timeout => "timeout",
            Self::Unreachable => "unreachable",
            Self::Refused => "refused",
            Self::Unrecognised => "unrecognised",
            Self::Nonsense => "nonsense",
            Self::Hung => "hung",
            Self::Failed => "failed",
        }
    }
}

impl fmt::Display for State {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}

/// Why a poll gave no rate. It never holds a secret.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// The kind of failure.
    pub state: State,
    /// What happened, in words for the operator.
    pub detail: String,
}

impl State {
    /// A failure of this kind.
    pub(crate) fn because(self, detail: impl fmt::Display) -> Failure {
        Failure {
            state: self,
            detail: detail.to_string(),
        }
    }
}

impl From<text::Error> for Failure {
    fn from(error: text::Error) -> Self {
        State::Failed.because(error)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}: {}", self.state, self.detail)
    }
}
