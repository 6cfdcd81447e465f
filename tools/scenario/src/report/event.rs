// SPDX-License-Identifier: GPL-2.0

//! What happened in the scenario just before a switch, in words.

use proto::time::Nanos;

use super::words::mbit;
use crate::clock::{seconds, Span};
use crate::results::Switch;
use crate::spec::Scenario;
use crate::steps::Steps;

/// The most changes that are named for one moment.
const MOST: usize = 2;

/// The latest of the scenario's `events` at `switch`.
pub fn before(scenario: &Scenario, events: &[Nanos], switch: &Switch) -> String {
    let earlier = &events[..events.partition_point(|&event| seconds(event) <= switch.at_s)];
    let mut changes = match earlier.last() {
        None | Some(0) => return "the start".into(),
        Some(&time) => changes(scenario, time),
    };
    changes.dedup();
    if changes.len() > MOST {
        let others = changes.drain(MOST..).count();
        changes.push(format!("{others} more"));
    }
    changes.join("; ")
}

fn changes(scenario: &Scenario, time: Nanos) -> Vec<String> {
    let step = |what: String, steps: &Steps| {
        let [from, to] = [time - 1, time].map(|time| mbit(steps.at(time)));
        (from != to).then(|| format!("{what} {from} → {to} Mbit/s"))
    };
    let edge = |name: &str, spans: &[Span], [begins, ends]: [&str; 2]| {
        let (from, to) = spans.get(spans.partition_point(|span| span.1 < time))?;
        let word = (*from == time).then_some(begins);
        Some(format!(
            "{name} {}",
            word.or((*to == time).then_some(ends))?
        ))
    };
    let mut changes = Vec::new();
    for link in &scenario.network.links {
        let rates = link.hop().into_iter().flat_map(|hop| &hop.rates);
        changes.extend(rates.filter_map(|rates| step(link.name.clone(), rates)));
        let cuts = link.cuts.iter();
        changes.extend(cuts.filter_map(|cuts| edge(&link.name, cuts, ["cut", "mended"])));
    }
    for node in &scenario.network.nodes {
        changes.extend(edge(&node.name, &node.outages, ["down", "up"]));
    }
    for lsp in &scenario.lsps {
        let loads = lsp.loads.iter();
        changes.extend(loads.filter_map(|load| step(format!("{}'s load", lsp.name), load)));
    }
    let actions = scenario.actions.iter().filter(|action| action.at == time);
    changes.extend(actions.map(|action| format!("an action on {}", action.node)));
    changes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lsp::Side;
    use proto::time::MILLISECOND;

    #[test]
    fn the_latest_change_is_named() {
        let text = "duration_s = 9\n[working]\nrates = [[0, 140], [1, 72.9], [4, 9]]\n\
                    [protection]\ncuts = [[2, 4]]\n[[lsp]]\nload = [[0, 1], [3, 2], [4, 3]]";
        let scenario = crate::parse(text, "test.toml".as_ref()).unwrap();
        let events = scenario.events();
        for (ms, expected) in [
            (999, "the start"),
            (1000, "working 140 → 72.9 Mbit/s"),
            (2010, "protection cut"),
            (3010, "lsp1's load 1 → 2 Mbit/s"),
            (8000, "working 72.9 → 9 Mbit/s; protection mended; 1 more"),
        ] {
            let switch = Switch::new("lsp1", Side::Working, ms * MILLISECOND, &events);
            assert_eq!(before(&scenario, &events, &switch), expected);
        }
    }
}
