// SPDX-License-Identifier: GPL-2.0

//! One node's round: tell of the node, plan, and do the node's part.

use std::collections::{BTreeMap, HashMap, HashSet};

use proto::time::{Nanos, NEVER};

use crate::interlock::{Answer, Call, Question};
use crate::patience::Patience;
use crate::plan::{Counsel, Plan, Step};
use crate::reading::PortReading;
use crate::report::{End, Report, Side};
use crate::tuning::{QUESTION_LIFE, RENEWAL};
use crate::witness::Witness;

/// The node's modules. Ports, their paths and ends are named by their places in what was read.
pub trait Kernel {
    /// Gives a balancer its part of the plan for [`LEASE`](crate::LEASE), or withdraws that. Says
    /// whether it was taken.
    fn advise(&mut self, port: usize, counsel: Option<&Counsel>) -> bool;
    /// Asks for a promise to keep a working path's gate open, and says whether it was made.
    fn promise(&mut self, port: usize, path: usize) -> bool;
    /// Asks for a recall under the promises that were asked for at `asked_at`.
    fn recall(&mut self, port: usize, path: usize, asked_at: Nanos);
    /// Steers an end to a path, for [`LEASE`](crate::LEASE).
    fn steer(&mut self, end: usize, side: Side);
}

/// Coordinates one node with the others.
#[derive(Default)]
pub struct Coordinator {
    witnesses: HashMap<String, Witness>,
    report: Report,
    plan: Plan,
    /// What each balancer was last given, and when; and when each end was last steered away.
    advised: HashMap<String, (Option<Counsel>, Nanos)>,
    steered: HashMap<String, Nanos>,
    /// By the service's name.
    patience: BTreeMap<String, Patience>,
    calls: BTreeMap<String, Call>,
    next_number: u64,
    due: Nanos,
}

impl Coordinator {
    /// Its questions are numbered from `first_number`, which must be drawn at random at each start.
    pub fn new(first_number: u64) -> Self {
        Self {
            next_number: first_number,
            due: NEVER,
            ..Self::default()
        }
    }

    /// What to tell the others.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The plan as of the latest round.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// When a round is due even without news. Leases are renewed only by rounds, and are left out.
    pub fn due(&self) -> Nanos {
        self.due
    }

    /// Takes what has been read of the node, and says whether that is news.
    pub fn observe(&mut self, now: Nanos, ports: Vec<PortReading>, ends: Vec<End>) -> bool {
        let mut known = std::mem::take(&mut self.witnesses);
        let tell = |reading: PortReading| {
            let witness = known.remove(&reading.id).unwrap_or_default();
            let witness = self.witnesses.entry(reading.id.clone()).or_insert(witness);
            witness.tell(now, reading)
        };
        let ports: Vec<_> = ports.into_iter().map(tell).collect();
        let is_news = (&ports, &ends) != (&self.report.ports, &self.report.ends);
        (self.report.ports, self.report.ends) = (ports, ends);
        is_news
    }

    /// Plans afresh. Call it after any news, of this node or from the `peers` that are heard.
    pub fn replan(&mut self, peers: &[&Report]) {
        let all = || peers.iter().copied().chain([&self.report]);
        self.plan = Plan::new(
            all().flat_map(|report| &report.ports).collect(),
            all().flat_map(|report| &report.ends).collect(),
            |port| self.witnesses.contains_key(&port.id),
        );
    }

    /// Does the node's part of the plan, and renews its leases.
    pub fn act(&mut self, now: Nanos, peers: &[&Report], kernel: &mut impl Kernel) {
        self.due = NEVER;
        self.advise(now, kernel);
        self.take_steps(now, kernel);
        self.report.questions = self
            .calls
            .values()
            .map(|it| it.question().clone())
            .collect();
        self.answer(peers, kernel);
        self.complete_calls(peers, kernel);
    }

    fn advise(&mut self, now: Nanos, kernel: &mut impl Kernel) {
        let mut given = std::mem::take(&mut self.advised);
        for (place, port) in self.report.ports.iter().enumerate() {
            let counsel = self.plan.counsel.get(&port.id);
            let holds = |(was, at): &(Option<Counsel>, Nanos)| {
                was.as_ref() == counsel && (was.is_none() || now < at + RENEWAL)
            };
            let kept = given.remove(&port.id).filter(holds);
            let give = || (kernel.advise(place, counsel)).then(|| (counsel.cloned(), now));
            (self.advised).extend(kept.or_else(give).map(|it| (port.id.clone(), it)));
        }
    }

    /// Steers the node's ends, and puts the questions for its recalls.
    fn take_steps(&mut self, now: Nanos, kernel: &mut impl Kernel) {
        let ends = (0..).zip(&self.report.ends).map(|(at, end)| (&*end.id, at));
        let ends: HashMap<&str, usize> = ends.collect();
        let mut steered = std::mem::take(&mut self.steered);
        let mut patience = std::mem::take(&mut self.patience);
        let mut calls = std::mem::take(&mut self.calls);
        for (service, verdict) in &self.plan.services {
            let (end, is_called) = match &verdict.step {
                Some(Step::Recall(port)) => (None, self.witnesses.contains_key(port)),
                Some(Step::Steer(end, side)) => {
                    let end = ends.get(&**end).copied();
                    (end, end.is_some() && *side == Side::Working)
                }
                None => (None, false),
            };
            let mut waiting = patience.remove(service).unwrap_or_default();
            let due = waiting.due(now, is_called.then_some(verdict.is_urgent));
            let is_due = due.is_some_and(|due| due <= now);
            let mut call = calls
                .remove(service)
                .filter(|call| is_called && end.is_none() && now < call.asked_at() + QUESTION_LIFE);
            match end {
                Some(end) if is_due => kernel.steer(end, Side::Working),
                // An end that is to return stays where it is until then.
                Some(end) if !is_called || self.report.ends[end].steered => {
                    let at = steered.remove(service).filter(|at| now < at + RENEWAL);
                    if at.is_none() {
                        kernel.steer(end, Side::Protection);
                    }
                    self.steered.insert(service.clone(), at.unwrap_or(now));
                }
                None if is_due => {
                    self.next_number = self.next_number.wrapping_add(1);
                    let (service, number) = (service.clone(), self.next_number);
                    call = Some(Call::new(now, Question { service, number }));
                }
                _ => {}
            }
            if is_due {
                waiting.call(now);
            }
            let next = waiting.due(now, is_called.then_some(verdict.is_urgent));
            self.due = self.due.min(next.unwrap_or(NEVER));
            self.calls.extend(call.map(|call| (service.clone(), call)));
            if !waiting.is_idle() {
                self.patience.insert(service.clone(), waiting);
            }
        }
    }

    /// Has the node's balancers promise for each question that they have not answered yet. A
    /// question that is heard again must not keep a gate open for longer.
    fn answer(&mut self, peers: &[&Report], kernel: &mut impl Kernel) {
        let given: HashSet<Answer> = self.report.answers.drain(..).collect();
        let mut asked: HashMap<&str, Vec<&Question>> = HashMap::new();
        let reports = peers.iter().copied().chain([&self.report]);
        for question in reports.flat_map(|report| &report.questions) {
            asked.entry(&question.service).or_default().push(question);
        }
        let mut answers = Vec::new();
        for (place, port) in self.report.ports.iter().enumerate() {
            let paths = port.paths.iter().enumerate();
            for (at, path) in paths.filter(|(_, it)| it.side == Side::Working && it.recall) {
                for question in asked.get(&*path.name).into_iter().flatten() {
                    let old = question
                        .answer(&port.id, || true)
                        .filter(|it| given.contains(it));
                    let new = || question.answer(&port.id, || kernel.promise(place, at));
                    answers.extend(old.or_else(new));
                }
            }
        }
        self.report.answers = answers;
    }

    fn complete_calls(&mut self, peers: &[&Report], kernel: &mut impl Kernel) {
        if self.calls.is_empty() {
            return;
        }
        let reports = peers.iter().copied().chain([&self.report]);
        let heard: HashSet<&Answer> = reports.flat_map(|report| &report.answers).collect();
        for (place, port) in self.report.ports.iter().enumerate() {
            let step = Step::Recall(port.id.clone());
            for (at, path) in port.paths.iter().enumerate() {
                let verdict = self.plan.services.get(&path.name);
                let is_here = verdict.is_some_and(|it| it.step.as_ref() == Some(&step));
                let Some(call) = self.calls.get(&path.name).filter(|_| is_here) else {
                    continue;
                };
                let recall = |asked_at| kernel.recall(place, at, asked_at);
                if call.complete(&path.recall_after, |it| heard.contains(it), recall) {
                    self.calls.remove(&path.name);
                }
            }
        }
    }
}
