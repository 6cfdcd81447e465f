// SPDX-License-Identifier: GPL-2.0

//! A run's results in a few lines of text.

use text::printable;
use unicode_width::UnicodeWidthStr;

use super::words::{grouped, share, took};
use crate::results::{Flow, Summary};
use crate::spec::Scenario;

const MOST_SWITCHES: usize = 20;
const MOST_LSPS: usize = 16;

pub fn text(scenario: &Scenario, summary: &Summary) -> String {
    let names = scenario.lsps.iter().map(|lsp| printable(&lsp.name).width());
    let width = names.max().unwrap_or(0).max(3) + 2;
    let padded =
        |name: &str| printable(name) + &" ".repeat(width.saturating_sub(printable(name).width()));
    let mut lines = Vec::new();
    if summary.model {
        lines.push(format!(
            "A model, not a measurement. With policy {}:\n",
            scenario.balancer().policy()
        ));
    }

    if !summary.switches.is_empty() {
        lines.push(format!(
            "{:>12}  {:width$}{:12}after the event",
            "at", "LSP", "moved to"
        ));
        for switch in summary.switches.iter().take(MOST_SWITCHES) {
            let (lsp, after) = (padded(&switch.lsp), took(switch.took_ms));
            lines.push(format!(
                "{:10.4} s  {lsp}{:12}{after:>15}",
                switch.at_s, switch.to
            ));
        }
        lines.push(more(summary.switches.len(), MOST_SWITCHES));
    }

    let row = |name: &str, cells: [String; 4], end: &str| {
        format!(
            "{}{}  {end}",
            padded(name),
            cells.map(|cell| format!("{cell:>14}")).concat()
        )
    };
    let counts = |flow: &Flow| [flow.sent, flow.lost, flow.reordered, flow.duplicated].map(grouped);
    lines.push(row(
        "LSP",
        ["sent", "lost", "reordered", "duplicated"].map(String::from),
        "ends on",
    ));
    for lsp in scenario.lsps.iter().take(MOST_LSPS) {
        if let Some(found) = summary.lsps.get(&lsp.name) {
            lines.push(row(
                &lsp.name,
                counts(&found.forward),
                &found.final_path.to_string(),
            ));
            let [source, sink] = scenario.end_names(lsp).map(printable);
            let back = |flow| row("", counts(flow), &format!("({sink} to {source})"));
            lines.extend(found.reverse.iter().map(back));
        }
    }
    lines.push(more(scenario.lsps.len(), MOST_LSPS));

    if !summary.policies.is_empty() {
        lines.push(format!(
            "{:18}{:>10}{:>10}",
            "policy", "delivered", "switches"
        ));
        for row in &summary.policies {
            lines.push(format!(
                "{:18}{:>10}{:>10}",
                row.policy,
                share(row.delivered_percent),
                row.switches
            ));
        }
        for (name, best) in summary.yardsticks() {
            lines.push(format!("{name:18}{:>10}", share(best)));
        }
        lines.push(String::new());
    }
    lines.push(format!(
        "{} of frames delivered, {} {}, {} dropped by the radio",
        share(summary.delivered_percent),
        summary.switches.len(),
        if summary.switches.len() == 1 {
            "switch"
        } else {
            "switches"
        },
        grouped(summary.air_drops)
    ));
    lines.extend(
        summary
            .notes
            .iter()
            .map(|note| format!("Note: {}", printable(note))),
    );
    lines.join("\n") + "\n"
}

/// What ends a table of which only `shown` rows are printed.
fn more(all: usize, shown: usize) -> String {
    match all.saturating_sub(shown) {
        0 => String::new(),
        left => format!("and {left} more\n"),
    }
}
