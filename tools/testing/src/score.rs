// SPDX-License-Identifier: GPL-2.0

//! Prints each test's result, and at the end the count and where the time went.

use std::time::Duration;

/// How many of the dearest tests are named at the end.
const DEAREST: usize = 10;

/// How a test, or a part of one, ended.
pub struct Verdict {
    pub passed: bool,
    /// What it printed, or why it failed.
    pub said: String,
    /// The processor time that it took on the host, if that is known.
    pub cost: Option<Duration>,
}

impl Verdict {
    pub fn passed() -> Self {
        Self {
            passed: true,
            said: String::new(),
            cost: None,
        }
    }

    pub fn failed(said: impl Into<String>) -> Self {
        Self {
            passed: false,
            said: said.into(),
            cost: None,
        }
    }

    /// The verdict on this part and the `next` together.
    pub fn and(self, next: Self) -> Self {
        Self {
            passed: self.passed && next.passed,
            said: self.said + &next.said,
            cost: self.cost.zip(next.cost).map(|(one, other)| one + other),
        }
    }
}

#[derive(Default)]
pub struct Score {
    /// Whether to show what a test printed even if it passed.
    verbose: bool,
    passed: usize,
    failed: Vec<String>,
    costs: Vec<(Duration, String)>,
}

impl Score {
    pub fn new(verbose: bool) -> Self {
        Self {
            verbose,
            ..Self::default()
        }
    }

    pub fn record(&mut self, name: &str, verdict: Verdict) {
        let Verdict { passed, said, cost } = verdict;
        let took = cost.map(|cost| format!(" ({:.1} s)", cost.as_secs_f64()));
        let word = if passed { "ok  " } else { "FAIL" };
        println!("{word} {name}{}", took.unwrap_or_default());
        if self.verbose || !passed {
            said.trim().lines().for_each(|line| println!("     {line}"));
        }
        if passed {
            self.passed += 1;
        } else {
            self.failed.push(name.into());
        }
        self.charge(name, cost);
    }

    /// Counts processor time towards the total, under this name.
    pub fn charge(&mut self, name: &str, cost: Option<Duration>) {
        self.costs.extend(cost.map(|cost| (cost, name.into())));
    }

    /// Prints the summary, and returns whether all passed.
    pub fn finish(mut self) -> bool {
        if self.costs.len() > DEAREST {
            let total: Duration = self.costs.iter().map(|(cost, _)| cost).sum();
            println!("{} s of processor time, of which:", total.as_secs());
            self.costs.sort();
            for (cost, name) in self.costs.iter().rev().take(DEAREST) {
                println!("{:6} s {name}", cost.as_secs());
            }
        }
        for name in &self.failed {
            println!("failed: {name}");
        }
        println!("{} passed, {} failed", self.passed, self.failed.len());
        self.failed.is_empty()
    }
}
