// SPDX-License-Identifier: GPL-2.0

//! What the checks find.

use serde::{Deserialize, Serialize};

/// How a check came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// As it should be.
    Ok,
    /// It could not be checked.
    Unknown,
    /// It works now, and may not in a fade or after an upgrade.
    Warning,
    /// It does not work.
    Problem,
}

/// The outcome of one check.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Finding {
    /// What was checked, such as `compiler` or `mtu`.
    pub check: String,
    /// How it came out.
    pub verdict: Verdict,
    /// What was found.
    pub found: String,
    /// What to do about it.
    pub mend: Option<String>,
}

/// All the findings: what `mwlb doctor --json` prints.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    /// The release of the kernel that was checked.
    pub kernel: String,
    /// In the order in which to mend them.
    pub findings: Vec<Finding>,
}

impl Report {
    /// How many findings need a look.
    pub fn faults(&self) -> usize {
        let is_fault = |one: &&Finding| one.verdict >= Verdict::Warning;
        self.findings.iter().filter(is_fault).count()
    }

    fn add(&mut self, verdict: Verdict, check: &str, found: String, mend: Option<String>) {
        self.findings.push(Finding {
            check: check.into(),
            verdict,
            found,
            mend,
        });
    }

    pub(super) fn ok(&mut self, check: &str, found: impl ToString) {
        self.add(Verdict::Ok, check, found.to_string(), None);
    }

    pub(super) fn unknown(&mut self, check: &str, why: impl ToString) {
        self.add(Verdict::Unknown, check, why.to_string(), None);
    }

    pub(super) fn fault(
        &mut self,
        verdict: Verdict,
        check: &str,
        found: impl ToString,
        mend: impl ToString,
    ) {
        self.add(verdict, check, found.to_string(), Some(mend.to_string()));
    }

    /// Runs `checks`, and says that `all_is_well` if they have nothing to say.
    pub(super) fn unless_found(
        &mut self,
        check: &str,
        all_is_well: String,
        checks: impl FnOnce(&mut Self),
    ) {
        let before = self.findings.len();
        checks(self);
        if self.findings.len() == before {
            self.ok(check, all_is_well);
        }
    }
}
