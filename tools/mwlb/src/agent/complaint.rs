// SPDX-License-Identifier: GPL-2.0

//! Logging a failure that may last, without filling the log.

use std::fmt::Display;

/// Tells of a job's failure once, and once more when the job works again.
pub(super) struct Complaint {
    job: String,
    say: fn(&str),
    said: Option<String>,
}

impl Complaint {
    pub(super) fn new(job: impl Display, say: fn(&str)) -> Self {
        Self {
            job: job.to_string(),
            say,
            said: None,
        }
    }

    /// Takes the outcome of an attempt, and gives its value if it worked.
    pub(super) fn check<T>(&mut self, outcome: Result<T, impl Display>) -> Option<T> {
        let why = outcome.as_ref().err().map(ToString::to_string);
        if why != self.said {
            (self.say)(&format!(
                "{}: {}",
                self.job,
                why.as_deref().unwrap_or("it works again")
            ));
            self.said = why;
        }
        outcome.ok()
    }
}
