// SPDX-License-Identifier: GPL-2.0

//! Which occasions for a hook a record brings, and the values that go with each.

use config::Occasion;
use history::{Change, Entry, Fact, Record, State};
use proto::balance::uapi::{self, EventKind, Radio, Reason};

use crate::view::story;

/// Something that has happened.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Notice {
    pub(super) occasion: Occasion,
    dev: String,
    service: String,
    reason: String,
}

/// The occasions in a change. What is amiss when the agent starts is one too.
pub(super) fn of_change(Change { old, new }: Change) -> Vec<Notice> {
    let Some(new) = new else { return Vec::new() };
    let began = |holds: &dyn Fn(&Fact) -> bool| holds(new) && !old.is_some_and(holds);
    let ended = |holds: &dyn Fn(&Fact) -> bool| !holds(new) && old.is_some_and(holds);
    let (cases, reason) = match new {
        Fact::Radio(radio) => {
            let is = |state| move |fact: &Fact| matches!(fact, Fact::Radio(it) if it.is(state));
            let was_amiss =
                matches!(old, Some(Fact::Radio(it)) if it.is_degraded() || it.is(Radio::Silent));
            let cases = vec![
                (
                    Occasion::RadioDegraded,
                    began(&|fact| matches!(fact, Fact::Radio(it) if it.is_degraded())),
                ),
                (Occasion::RadioDown, began(&is(Radio::Down))),
                (Occasion::RadioSilent, began(&is(Radio::Silent))),
                (
                    Occasion::RadioRecovered,
                    was_amiss && radio.is(Radio::Nominal),
                ),
                (
                    Occasion::RadioRate,
                    matches!(old, Some(Fact::Radio(it)) if it.rate_kbit != radio.rate_kbit),
                ),
            ];
            (cases, &*radio.state)
        }
        Fact::Service(service) if service.observed => return Vec::new(),
        Fact::Service(history::Service { reason, .. }) | Fact::Group { active: reason, .. } => {
            let is_stuck = |fact: &Fact| matches!(fact, Fact::Service(it) if it.state == uapi::State::Stuck.name());
            let cases = vec![
                (Occasion::ServiceAway, began(&Fact::is_away)),
                (Occasion::ServiceBack, ended(&Fact::is_away)),
                (Occasion::ServiceStuck, began(&is_stuck)),
            ];
            (cases, &**reason)
        }
        Fact::Poll(poll) => {
            let fails = |fact: &Fact| matches!(fact, Fact::Poll(it) if it.rate_kbit.is_none());
            let is_new = !matches!(old, Some(Fact::Poll(it)) if it.state == poll.state);
            let cases = vec![
                (Occasion::PollFailed, fails(new) && is_new),
                (Occasion::PollRecovered, ended(&fails)),
            ];
            (cases, &*poll.state)
        }
        _ => return Vec::new(),
    };
    let (dev, service) = new.names();
    let notice = |(occasion, _)| Notice {
        occasion,
        dev: dev.unwrap_or_default().into(),
        service: service.unwrap_or_default().into(),
        reason: reason.into(),
    };
    cases
        .into_iter()
        .filter(|case| case.1)
        .map(notice)
        .collect()
}

/// The occasion in an event that changes no fact.
pub(super) fn of_record(record: &Record) -> Option<Notice> {
    let (Record::Balancer(event) | Record::Missed(event)) = record else {
        return None;
    };
    let word = |key: &str| event[key].as_str().unwrap_or_default();
    let occasion = match (
        EventKind::from_name(word("kind")),
        Reason::from_name(word("reason")),
    ) {
        _ if matches!(record, Record::Missed(_)) => Occasion::EventsMissed,
        (Some(EventKind::Overload), _) => Occasion::Overload,
        (Some(EventKind::Measure), Some(Reason::FarEndLost)) => Occasion::FarEndLost,
        (Some(EventKind::Measure), Some(Reason::ReportsDoubted)) => Occasion::ReportsDoubted,
        _ => return None,
    };
    Some(Notice {
        occasion,
        dev: word("dev").into(),
        service: String::new(),
        reason: word("reason").into(),
    })
}

impl Notice {
    /// The environment of its hooks. `entry` brought it, and has led to `state`.
    pub(super) fn variables(&self, entry: &Entry, state: &State) -> Vec<(String, String)> {
        fn or_empty(value: Option<impl ToString>) -> String {
            value.map_or_else(String::new, |value| value.to_string())
        }
        let radio = state.radio(&self.dev);
        let variables = [
            ("OCCASION", self.occasion.name().into()),
            ("TIME", story::utc(entry.time)),
            ("DEV", self.dev.clone()),
            ("SERVICE", self.service.clone()),
            ("REASON", self.reason.clone()),
            ("RATE_KBIT", or_empty(radio.and_then(|it| it.rate_kbit))),
            (
                "NOMINAL_KBIT",
                or_empty(radio.and_then(|it| it.nominal_kbit)),
            ),
            ("LEVEL_DBM", or_empty(state.level_dbm(&self.dev))),
        ];
        variables
            .map(|(name, value)| (format!("MWLB_{name}"), value))
            .into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::{json, Value};

    /// The names of the occasions that each of `records` brings, in turn.
    fn brought(records: impl IntoIterator<Item = Value>) -> Vec<String> {
        let mut state = State::default();
        let each = |record| {
            let record = serde_json::from_value(record).unwrap();
            let mut notices = Vec::from_iter(of_record(&record));
            state.apply(&record, &mut |change| notices.extend(of_change(change)));
            Vec::from_iter(notices.iter().map(|it| it.occasion.name())).join(" ")
        };
        records.into_iter().map(each).collect()
    }

    #[test]
    fn a_fade_is_told_once_and_each_rate_in_it() {
        let rates = [
            ("nominal", 9),
            ("degraded", 5),
            ("down", 0),
            ("silent", 9),
            ("nominal", 9),
        ];
        let events = rates
            .map(|(radio, kbit)| json!({"type": "balancer", "radio": radio, "rate_kbit": kbit}));
        let expected = [
            "",
            "radio-degraded radio-rate",
            "radio-down radio-rate",
            "radio-silent radio-rate",
            "radio-recovered",
        ];
        assert_eq!(brought(events), expected);
    }

    #[test]
    fn a_service_is_away_from_when_it_has_gone_until_it_is_back() {
        let states = ["leaving", "shed", "returning", "carried", "stuck"];
        let events = |observed| {
            states.map(|state| json!({"type": "balancer", "kind": "lsp", "state": state, "observed": observed}))
        };
        assert_eq!(
            brought(events(false)),
            ["", "service-away", "", "service-back", "service-stuck"]
        );
        assert_eq!(brought(events(true)), [""; 5]);
    }

    #[test]
    fn each_way_in_which_polling_fails_is_told() {
        let polls = [
            ("ok", Some(1)),
            ("timeout", None),
            ("refused", None),
            ("rebooted", Some(1)),
            ("ok", Some(2)),
        ];
        let polls = polls.map(|(state, kbit)| json!({"type": "poll", "dev": "eth1", "state": state, "rate_kbit": kbit}));
        assert_eq!(
            brought(polls),
            ["", "poll-failed", "poll-failed", "poll-recovered", ""]
        );
    }

    #[test]
    fn some_events_are_occasions_by_themselves() {
        let event = |kind, reason| json!({"type": "balancer", "kind": kind, "reason": reason});
        let events = [
            event("overload", "rate-fell"),
            event("measure", "far-end-heard"),
            event("measure", "far-end-lost"),
            event("measure", "reports-doubted"),
            json!({"type": "missed", "count": 3}),
        ];
        assert_eq!(
            brought(events),
            [
                "overload",
                "",
                "far-end-lost",
                "reports-doubted",
                "events-missed"
            ]
        );
    }
}
