// SPDX-License-Identifier: GPL-2.0

//! A run's results in a few tables of text.

use text::printable;
use unicode_width::UnicodeWidthStr;

use super::ranking::{worst_hops, worst_services};
use super::words::{gain, grouped, minutes, moment, nines, share, took};
use crate::results::{Flow, Summary};
use crate::spec::Scenario;

const MOST_SWITCHES: usize = 20;
const MOST_LSPS: usize = 24;
const MOST_HOPS: usize = 16;

pub fn text(scenario: &Scenario, summary: &Summary) -> String {
    let mut text = String::new();
    if summary.model {
        let from = (scenario.clock).map_or(String::new(), |it| format!(", from {}", it.stamp(0.0)));
        let policy = scenario.balancer().policy();
        text += &format!("A model, not a measurement. With policy {policy}{from}:\n\n");
    }
    text += &switches(scenario, summary);
    text += &match summary.services.is_empty() {
        true => frames(scenario, summary),
        false => services(summary) + &hops(summary) + &services_by_policy(summary),
    };
    text += &policies(summary);
    let count = summary.switches.len();
    text += &format!(
        "{} of frames delivered, {count} {}, {} dropped by the radio\n",
        share(summary.delivered_percent),
        if count == 1 { "switch" } else { "switches" },
        grouped(summary.air_drops)
    );
    for note in &summary.notes {
        text += &format!("Note: {}\n", printable(note));
    }
    text
}

/// `rows` in columns below their `heads`, and then how many were `left_out`. A column stands to the
/// right unless its head begins with `<`. Without rows there is no table.
fn table(heads: &[&str], rows: impl Iterator<Item = Vec<String>>, left_out: usize) -> String {
    let header = heads.iter().map(|head| head.trim_start_matches('<').into());
    let rows = rows.map(|row| row.iter().map(|cell| printable(cell)).collect());
    let rows: Vec<Vec<String>> = [header.collect()].into_iter().chain(rows).collect();
    if rows.len() == 1 {
        return String::new();
    }
    let mut lines = vec![String::new(); rows.len()];
    for (column, head) in heads.iter().enumerate() {
        let cells = rows
            .iter()
            .map(|row| row.get(column).map_or("", |cell| cell));
        let width = cells.clone().map(str::width).max().unwrap_or(0);
        for (line, cell) in lines.iter_mut().zip(cells) {
            let padding = " ".repeat(width - cell.width());
            *line += &match head.starts_with('<') {
                true => format!("{cell}{padding}  "),
                false => format!("{padding}{cell}  "),
            };
        }
    }
    lines.extend((left_out > 0).then(|| format!("and {left_out} more")));
    (lines.iter()).fold(String::new(), |text, line| text + line.trim_end() + "\n") + "\n"
}

fn switches(scenario: &Scenario, summary: &Summary) -> String {
    let rows = summary.switches.iter().take(MOST_SWITCHES).map(|switch| {
        let (at, after) = (moment(scenario, switch.at_s), took(switch.took_ms));
        vec![at, switch.lsp.clone(), switch.destination(), after]
    });
    let heads = ["at", "<LSP", "<moved to", "after the event"];
    table(
        &heads,
        rows,
        summary.switches.len().saturating_sub(MOST_SWITCHES),
    )
}

/// What the lab counted.
fn frames(scenario: &Scenario, summary: &Summary) -> String {
    let row = |name: &str, flow: &Flow, end: String| {
        let counts = [flow.sent, flow.lost, flow.reordered, flow.duplicated].map(grouped);
        [&[name.into()][..], &counts, &[end]].concat()
    };
    let mut rows = Vec::new();
    for lsp in scenario.lsps.iter().take(MOST_LSPS) {
        if let Some(found) = summary.lsps.get(&lsp.name) {
            rows.push(row(&lsp.name, &found.forward, found.final_path.to_string()));
            let [source, sink] = scenario.end_names(lsp);
            let back = |flow| row("", flow, format!("({sink} to {source})"));
            rows.extend(found.reverse.iter().map(back));
        }
    }
    let heads = [
        "<LSP",
        "sent",
        "lost",
        "reordered",
        "duplicated",
        "<ends on",
    ];
    table(
        &heads,
        rows.into_iter(),
        scenario.lsps.len().saturating_sub(MOST_LSPS),
    )
}

fn services(summary: &Summary) -> String {
    let rows = worst_services(&summary.services, MOST_LSPS)
        .into_iter()
        .map(|place| {
            let service = &summary.services[place];
            let found = summary.lsps.get(&service.name);
            let flows = found
                .iter()
                .flat_map(|it| [&it.forward].into_iter().chain(&it.reverse));
            vec![
                service.name.clone(),
                nines(service.availability_percent),
                minutes(service.out_minutes),
                minutes(service.degraded_minutes),
                grouped(flows.map(|flow| flow.lost).sum()),
                found.map_or(String::new(), |it| it.final_path.to_string()),
            ]
        });
    let heads = [
        "<service",
        "available",
        "min out",
        "min degraded",
        "frames lost",
        "<ends on",
    ];
    table(
        &heads,
        rows,
        summary.services.len().saturating_sub(MOST_LSPS),
    )
}

fn hops(summary: &Summary) -> String {
    let rows = worst_hops(&summary.hops, MOST_HOPS).map(|hop| {
        vec![
            hop.name.clone(),
            minutes(hop.faded_minutes),
            minutes(hop.down_minutes),
            format!("{:.2}%", hop.lost_percent),
            gain(&hop.never_fading),
            gain(&hop.doubled),
        ]
    });
    let heads = [
        "<hop",
        "min faded",
        "min down",
        "lost there",
        "if never faded",
        "at twice the rate",
    ];
    table(&heads, rows, summary.hops.len().saturating_sub(MOST_HOPS))
}

fn services_by_policy(summary: &Summary) -> String {
    if summary.policies.is_empty() {
        return String::new();
    }
    let rows = worst_services(&summary.services, MOST_LSPS)
        .into_iter()
        .map(|place| {
            let under = summary
                .policies
                .iter()
                .filter_map(|row| row.services.get(place));
            let name = [summary.services[place].name.clone()].into_iter();
            name.chain(under.map(|it| share(it.delivered_percent)))
                .collect()
        });
    let names = summary.policies.iter().map(|row| &*row.policy);
    let heads: Vec<&str> = ["<delivered"].into_iter().chain(names).collect();
    table(
        &heads,
        rows,
        summary.services.len().saturating_sub(MOST_LSPS),
    )
}

fn policies(summary: &Summary) -> String {
    let rows = (summary.policies.iter()).map(|row| {
        vec![
            row.policy.clone(),
            share(row.delivered_percent),
            row.switches.to_string(),
        ]
    });
    let best = (summary.yardsticks()).map(|(name, best)| vec![name.into(), share(best)]);
    table(&["<policy", "delivered", "switches"], rows.chain(best), 0)
}
