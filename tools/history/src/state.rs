// SPDX-License-Identifier: GPL-2.0

//! The facts of one moment, and how each record changes them.

use std::collections::{BTreeMap, BTreeSet};

use proto::balance::uapi::EventKind;
use serde_json::Value;

use crate::fact::{Fact, Radio, Service, Subject};
use crate::record::Record;

/// A fact that has come, changed or gone.
#[derive(Clone, Copy, Debug)]
pub struct Change<'a> {
    /// What held until now.
    pub old: Option<&'a Fact>,
    /// What holds from now on.
    pub new: Option<&'a Fact>,
}

/// All that is known of a node.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct State {
    boot_id: String,
    facts: BTreeMap<Subject, Fact>,
}

type Listener<'a> = &'a mut dyn FnMut(Change);

impl State {
    /// Every fact.
    pub fn facts(&self) -> impl Iterator<Item = &Fact> {
        self.facts.values()
    }

    /// What is known of the thing that `fact` is about.
    pub fn known(&self, fact: &Fact) -> Option<&Fact> {
        self.facts.get(&fact.subject())
    }

    /// The facts about things that none of `present` is about.
    pub fn beyond<'a>(&'a self, present: &[Fact]) -> impl Iterator<Item = &'a Fact> {
        let present: BTreeSet<_> = present.iter().map(Fact::subject).collect();
        let others = self.facts.iter();
        others.filter_map(move |(subject, fact)| (!present.contains(subject)).then_some(fact))
    }

    /// What the balancer on `dev` believes of its radio.
    pub fn radio(&self, dev: &str) -> Option<&Radio> {
        match self.facts.get(&Subject::Radio(dev.into()))? {
            Fact::Radio(radio) => Some(radio),
            _ => None,
        }
    }

    /// The level that the radio on `dev` receives.
    pub fn level_dbm(&self, dev: &str) -> Option<f64> {
        match self.facts.get(&Subject::Poll(dev.into()))? {
            Fact::Poll(poll) => poll.level_dbm,
            _ => None,
        }
    }

    pub(crate) fn boot_id(&self) -> &str {
        &self.boot_id
    }

    /// The record that leads to this state from any other.
    pub fn checkpoint(&self) -> Record {
        Record::Checkpoint {
            boot_id: self.boot_id.clone(),
            facts: self.facts().cloned().collect(),
        }
    }

    /// Takes in a record, and tells `changed` of each fact that it changes.
    pub fn apply(&mut self, record: &Record, changed: Listener) {
        match record {
            Record::Start { boot_id, .. } => self.replace(boot_id, &[], changed),
            Record::Checkpoint { boot_id, facts } => self.replace(boot_id, facts, changed),
            Record::Found { facts, gone } => {
                gone.iter().for_each(|fact| self.remove(fact, changed));
                facts
                    .iter()
                    .for_each(|fact| self.set(fact.clone(), changed));
            }
            Record::Loads {
                dev,
                unmanaged,
                services,
            } => {
                let named = services
                    .iter()
                    .map(|(name, &kbit)| (Some(name.clone()), kbit));
                for (name, kbit) in named.chain(unmanaged.map(|kbit| (None, kbit))) {
                    let dev = dev.clone();
                    self.set(Fact::Load { dev, name, kbit }, changed);
                }
            }
            Record::Poll(poll) => self.set(Fact::Poll(poll.clone()), changed),
            Record::Balancer(event) => self.balancer_event(event, changed),
            Record::Group(event) => {
                let [name, active] = ["name", "active"].map(|key| word(&event["group"], key));
                self.set(Fact::Group { name, active }, changed);
            }
            Record::Stop
            | Record::Alive
            | Record::ClockStep { .. }
            | Record::Lost { .. }
            | Record::Missed(_)
            | Record::Unknown => {}
        }
    }

    /// Each event of a balancer carries the state of its radio.
    fn balancer_event(&mut self, event: &Value, changed: Listener) {
        let (dev, kind) = (
            word(event, "dev"),
            EventKind::from_name(&word(event, "kind")),
        );
        if kind == Some(EventKind::Detached) {
            let is_gone =
                |fact: &&Fact| fact.names().0 == Some(&dev) && !matches!(fact, Fact::Poll(_));
            let gone: Vec<_> = self.facts().filter(is_gone).cloned().collect();
            return gone.iter().for_each(|fact| self.remove(fact, changed));
        }
        let kbit = |key: &str| event[key].as_u64()?.try_into().ok();
        let radio = Radio {
            dev: dev.clone(),
            state: word(event, "radio"),
            rate_kbit: kbit("rate_kbit"),
            nominal_kbit: kbit("nominal_kbit").filter(|&kbit| kbit > 0),
        };
        self.set(Fact::Radio(radio), changed);
        if kind == Some(EventKind::Lsp) {
            let service = Service {
                dev,
                name: word(event, "lsp"),
                state: word(event, "state"),
                reason: word(event, "reason"),
                observed: event["observed"] == true,
            };
            self.set(Fact::Service(service), changed);
        }
    }

    fn replace(&mut self, boot_id: &str, facts: &[Fact], changed: Listener) {
        boot_id.clone_into(&mut self.boot_id);
        let gone: Vec<_> = self.beyond(facts).cloned().collect();
        gone.iter().for_each(|fact| self.remove(fact, changed));
        facts
            .iter()
            .for_each(|fact| self.set(fact.clone(), changed));
    }

    fn set(&mut self, fact: Fact, changed: Listener) {
        let subject = fact.subject();
        let (old, new) = (self.facts.get(&subject), Some(&fact));
        if old != new {
            changed(Change { old, new });
            self.facts.insert(subject, fact);
        }
    }

    fn remove(&mut self, fact: &Fact, changed: Listener) {
        if let Some(old) = &self.facts.remove(&fact.subject()) {
            changed(Change {
                old: Some(old),
                new: None,
            });
        }
    }
}

fn word(object: &Value, key: &str) -> String {
    object[key].as_str().unwrap_or_default().into()
}
