// SPDX-License-Identifier: GPL-2.0

//! The interlock under the model checker Stateright, which visits every state that it can reach.
//!
//! The kernels' `Interlock` and the agents' `Call` and `Question` are the shipped ones. Around them
//! stand two balancers on the working path and one on the protection path. A message that has been
//! sent may arrive at any later time, any number of times or never, which covers loss, delay,
//! repetition, reordering and partitions. Any agent may stall for any time. Time moves in half
//! seconds and has no end: the clock stands still, and each tick moves all deadlines nearer.

use coordinate::interlock::{Answer, Call, Question};
use proto::balance::{Interlock, RECALL_WINDOW, SESSION_RECOVERY};
use proto::units::{Duration, Instant};
use stateright::{Checker, Model, Property};

const TICK: Duration = Duration::from_millis(500);
const NOW: Instant = Instant::from_nanos(60_000_000_000);
const PORTS: [&str; 2] = ["near:eth0", "far:eth0"];
const QUESTIONS: u64 = 2;
const SAFE: &str = "no working gate is closed while the protection path is gated or recovering";

/// A fault that is put in on purpose, to show that the check can find one.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Flaw {
    RestartForgetsPromise,
    NumbersStartAgain,
    ListLacksABalancer,
    WindowStartsAtTheAnswer,
}

struct World(Option<Flaw>);

#[derive(Clone, Copy, Debug, Default, Hash, PartialEq)]
struct Working {
    lock: Interlock,
    is_gated: bool,
    is_draining: bool,
}

#[derive(Clone, Debug, Default, Hash, PartialEq)]
struct State {
    working: [Working; 2],
    protection: Interlock,
    /// The ticks until the protection path's session is sure to be up again.
    recovering: u64,
    call: Option<Call>,
    /// How many questions have been put, and by question and port the answers that have been sent.
    asked: u64,
    answered: [[bool; 2]; QUESTIONS as usize],
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Action {
    Tick,
    Ask,
    Answer(usize, u64),
    /// With ends that need this many ticks to notice a gate.
    Recall(u64),
    EndRecall,
    Fade(usize),
    Clear(usize),
    Drain,
    RestartCaller,
    RestartWorking(usize),
    RestartProtection,
}

fn question(number: u64) -> Question {
    let service = String::new();
    Question { service, number }
}

fn sooner(nanos: u64) -> u64 {
    nanos - TICK.as_nanos()
}

fn aged(lock: Interlock) -> Interlock {
    let nearer = |until: Instant| Instant::from_nanos(sooner(until.as_nanos()));
    match lock {
        Interlock::Free => lock,
        Interlock::Promised(until) => Interlock::Promised(nearer(until)),
        Interlock::Recalling(until) => Interlock::Recalling(nearer(until)),
    }
}

impl State {
    /// The timer that opens a recall's gate may be one tick late, and no more.
    fn tick(&mut self) -> Option<()> {
        if self.protection.until().is_some_and(|until| until < NOW) {
            return None;
        }
        self.protection = aged(self.protection);
        self.recovering = self.recovering.saturating_sub(1);
        for one in &mut self.working {
            one.lock = aged(one.lock);
            one.lock.expire(NOW);
        }
        // Calls that are older than their window are all alike.
        let oldest = NOW.as_nanos() - (RECALL_WINDOW + TICK).as_nanos();
        let age = |it: &Call| Call::new(sooner(it.asked_at()).max(oldest), it.question().clone());
        self.call = self.call.as_ref().map(age);
        Some(())
    }

    fn open_protection(&mut self, was: Interlock) {
        if was.withholds() {
            self.recovering = SESSION_RECOVERY.count_of(TICK);
        }
    }

    fn is_unprotected(&self) -> bool {
        self.protection.withholds() || self.recovering > 0
    }
}

impl World {
    fn has(&self, flaw: Flaw) -> bool {
        self.0 == Some(flaw)
    }

    fn recall(&self, state: &mut State, ticks: u64) -> Option<()> {
        let listed = PORTS.len() - usize::from(self.has(Flaw::ListLacksABalancer));
        let list: Vec<String> = PORTS[..listed].iter().map(|&port| port.into()).collect();
        let is_heard = |answer: &Answer| {
            let port = PORTS.iter().position(|&port| port == answer.port);
            port.is_some_and(|port| state.answered[answer.question.number as usize][port])
        };
        let recall = |asked_at| {
            let asked_at = match self.has(Flaw::WindowStartsAtTheAnswer) {
                true => NOW,
                false => Instant::from_nanos(asked_at),
            };
            state.protection.recall(NOW, asked_at, TICK * ticks);
        };
        let call = state.call.take()?;
        call.complete(&list, is_heard, recall).then_some(())
    }
}

impl Model for World {
    type State = State;
    type Action = Action;

    fn init_states(&self) -> Vec<State> {
        vec![State::default()]
    }

    fn actions(&self, state: &State, actions: &mut Vec<Action>) {
        use Action::*;
        actions.extend([Tick, Ask, Recall(1), Recall(3), EndRecall, Drain]);
        actions.extend([RestartCaller, RestartProtection]);
        for port in 0..PORTS.len() {
            actions.extend([Fade(port), Clear(port), RestartWorking(port)]);
            actions.extend((0..state.asked).map(|number| Answer(port, number)));
        }
    }

    fn next_state(&self, state: &State, action: Action) -> Option<State> {
        let mut next = state.clone();
        match action {
            Action::Tick => next.tick()?,
            Action::Ask if state.asked == QUESTIONS => return None,
            Action::Ask => {
                let is_reused = self.has(Flaw::NumbersStartAgain) && state.call.is_none();
                let number = if is_reused { 0 } else { state.asked };
                next.call = Some(Call::new(NOW.as_nanos(), question(number)));
                next.asked += 1;
            }
            // An agent that has restarted answers a question again, so here each may at any time.
            Action::Answer(port, number) => {
                let one = &mut next.working[port];
                let promise = || one.lock.promise(NOW, one.is_gated || one.is_draining);
                question(number).answer(PORTS[port], promise)?;
                next.answered[number as usize][port] = true;
            }
            Action::Recall(ticks) => self.recall(&mut next, ticks)?,
            Action::EndRecall => {
                let was = next.protection.expire(NOW)?;
                next.open_protection(was);
            }
            Action::Fade(port) => {
                next.working[port].is_gated |= state.working[port].lock.may_close()
            }
            Action::Clear(port) => next.working[port].is_gated = false,
            Action::Drain => next.working[0].is_draining ^= true,
            Action::RestartCaller => next.call = None,
            Action::RestartWorking(port) => {
                next.working[port].is_gated = false;
                next.working[port].lock = match self.has(Flaw::RestartForgetsPromise) {
                    true => Interlock::Free,
                    false => Interlock::after_restart(NOW),
                };
            }
            Action::RestartProtection => {
                let was = std::mem::take(&mut next.protection);
                next.open_protection(was);
            }
        }
        // A drain closes its gate as soon as it may.
        for one in &mut next.working {
            one.is_gated |= one.is_draining && one.lock.may_close();
        }
        (next != *state).then_some(next)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        let safe = Property::always(SAFE, |_, state: &State| {
            !state.is_unprotected() || state.working.iter().all(|one| !one.is_gated)
        });
        let reached = [
            Property::sometimes("a service is recalled", |_, state: &State| {
                state.protection.withholds()
            }),
            Property::sometimes("a drain waits for a recall", |_, state: &State| {
                state.protection.withholds() && state.working[0].is_draining
            }),
            Property::sometimes("a gate closes after a promise", |_, state: &State| {
                state.answered[0] == [true; 2] && state.working[1].is_gated
            }),
        ];
        let reached = reached.into_iter().filter(|_| self.0.is_none());
        reached.chain([safe]).collect()
    }
}

#[test]
fn both_paths_are_never_gated_together() {
    let checker = World(None).checker().spawn_bfs().join();
    println!("{} states", checker.unique_state_count());
    checker.assert_properties();
    assert!(checker.is_done());
}

#[test]
fn each_rule_of_the_interlock_is_needed() {
    for flaw in [
        Flaw::RestartForgetsPromise,
        Flaw::NumbersStartAgain,
        Flaw::ListLacksABalancer,
        Flaw::WindowStartsAtTheAnswer,
    ] {
        let checker = World(Some(flaw)).checker().spawn_bfs().join();
        assert!(checker.discovery(SAFE).is_some(), "{flaw:?} does no harm");
    }
}
