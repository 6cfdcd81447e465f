// SPDX-License-Identifier: GPL-2.0

//! Runs a scenario under its own policy, or under each of them side by side.

use std::{fmt, thread};

use proto::balance::uapi::Policy;
use scenario::results::{PolicySummary, Results};
use scenario::{Scenario, Traffic};

use crate::best;
use crate::notes::notes;
use crate::rule::{Pace, Rule};
use crate::run::Run;

/// The rows of the table of policies.
const RULES: [Rule; 6] = [
    Rule::Policy(Policy::Rate),
    Rule::Policy(Policy::QueueThreshold),
    Rule::Policy(Policy::QueueGrowth),
    Rule::AllOrNothing,
    Rule::Policy(Policy::ShapeOnly),
    Rule::Policy(Policy::Off),
];

/// The row of a coordinated scenario's own policy when it has no agents. No other row has any.
const UNCOORDINATED: &str = "uncoordinated";

/// The name of an LSP that carries TCP, for which a fluid cannot stand.
#[derive(Debug, PartialEq, Eq)]
pub struct GreedyLsp(pub String);

impl fmt::Display for GreedyLsp {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            out,
            "LSP \"{}\" has traffic = \"tcp\", which the model lacks; \
             give it a load instead, or run the scenario in the lab",
            self.0
        )
    }
}

impl std::error::Error for GreedyLsp {}

/// Runs a scenario with its own policy alone.
pub fn run(scenario: &Scenario) -> Result<Results, GreedyLsp> {
    check(scenario)?;
    let scenario = &*crate::repair::as_switches(scenario);
    let mut results = Run::new(scenario, Rule::of(scenario), Pace::of(scenario), true)
        .finish()
        .0;
    results.summary.notes = notes(scenario, &results.summary);
    Ok(results)
}

/// As [`run`], for the totals alone.
pub(crate) fn totals(scenario: &Scenario) -> PolicySummary {
    let scenario = &*crate::repair::as_switches(scenario);
    let run = Run::new(scenario, Rule::of(scenario), Pace::of(scenario), false);
    run.finish().1
}

/// As [`run`], and adds what each policy and the best placement would deliver.
pub fn compare(scenario: &Scenario) -> Result<Results, GreedyLsp> {
    check(scenario)?;
    let scenario = &*crate::repair::as_switches(scenario);
    let own = Rule::of(scenario);
    let coordinated = Some(own).filter(|own| own.is_coordinated());
    let rules: Vec<Rule> = coordinated.into_iter().chain(RULES).collect();
    let (runs, best) = thread::scope(|scope| {
        let start =
            |rule| move || Run::new(scenario, rule, Pace::of(scenario), rule == own).finish();
        let threads: Vec<_> = rules.iter().map(|&rule| scope.spawn(start(rule))).collect();
        let best = best::placements(scenario);
        (threads.into_iter().map(join).collect::<Vec<_>>(), best)
    });
    let (mut results, mut policies) = (Results::default(), Vec::new());
    for (rule, (found, mut row)) in rules.into_iter().zip(runs) {
        if coordinated.is_some() && rule == Rule::Policy(own.policy()) {
            row.policy = UNCOORDINATED.into();
        }
        policies.push(row);
        if rule == own {
            results = found;
        }
    }
    let summary = &mut results.summary;
    summary.policies = policies;
    summary.best_delivered_percent = Some(best.delivered_percent);
    summary.best_by_priority_percent = Some(best.by_priority_percent);
    summary.notes = notes(scenario, summary);
    summary.notes.extend(best.notes);
    Ok(results)
}

/// Waits for a run, and passes on its panic.
pub(crate) fn join<T>(thread: thread::ScopedJoinHandle<T>) -> T {
    let ended = thread.join();
    ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

fn check(scenario: &Scenario) -> Result<(), GreedyLsp> {
    let greedy = scenario.lsps.iter().find(|lsp| lsp.traffic == Traffic::Tcp);
    greedy.map_or(Ok(()), |lsp| Err(GreedyLsp(lsp.name.clone())))
}

#[cfg(test)]
mod tests;
