// SPDX-License-Identifier: GPL-2.0

//! The agents' half of the interlock that keeps a service's two paths from being gated together.
//! The kernels' half, which does all the timing, is [`proto::balance::Interlock`].
//!
//! The agent on the protection path puts a [`Question`]. Each agent on the working path has its
//! kernel promise, and only then gives an [`Answer`]. A question's number is never used again, so an
//! answer proves a promise that was made after the question was put, however late it comes.

use proto::time::Nanos;
use serde::{Deserialize, Serialize};

/// Asks the balancers of a service's working path for their promises.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Question {
    /// The service's name.
    pub service: String,
    /// A number that no other question has, also of an agent that has restarted.
    pub number: u64,
}

/// Says that a balancer has promised since it heard a question.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Answer {
    /// That question.
    pub question: Question,
    /// The balancer, as `node:dev`.
    pub port: String,
}

impl Question {
    /// The answer of a port, if its kernel makes the `promise` now.
    pub fn answer(&self, port: &str, promise: impl FnOnce() -> bool) -> Option<Answer> {
        promise().then(|| Answer {
            question: self.clone(),
            port: port.into(),
        })
    }
}

/// A question that is waiting for its answers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    question: Question,
    asked_at: Nanos,
}

impl Call {
    /// Notes the time before anybody can have heard the question.
    pub fn new(now: Nanos, question: Question) -> Self {
        Self {
            question,
            asked_at: now,
        }
    }

    /// What is asked.
    pub fn question(&self) -> &Question {
        &self.question
    }

    /// When that was.
    pub fn asked_at(&self) -> Nanos {
        self.asked_at
    }

    /// Has the kernel `recall` the service, if every balancer on its `list` has answered this very
    /// question. Says whether the call is over.
    pub fn complete(
        &self,
        list: &[String],
        is_heard: impl Fn(&Answer) -> bool,
        recall: impl FnOnce(Nanos),
    ) -> bool {
        let has_answered = |port: &String| {
            is_heard(&Answer {
                question: self.question.clone(),
                port: port.clone(),
            })
        };
        let is_answered = !list.is_empty() && list.iter().all(has_answered);
        if is_answered {
            recall(self.asked_at);
        }
        is_answered
    }
}
