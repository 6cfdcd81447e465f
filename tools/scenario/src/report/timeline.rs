// SPDX-License-Identifier: GPL-2.0

//! The drawing of when each service was degraded or out.

use std::collections::HashMap;

use super::chart::Chart;
use super::marks;
use super::sheet::{Sheet, RIGHT};
use crate::clock::seconds;
use crate::results::{ServiceSummary, Spell, Trouble};
use crate::spec::Scenario;

/// They differ in lightness too, for readers who are colour-blind.
const COLOURS: [(Trouble, &str); 2] = [(Trouble::Degraded, "#f2b84b"), (Trouble::Out, "#c22f2f")];
/// The distance between two rows, and the height of a row's bar.
const PITCH: f64 = 17.0;
const BAR: f64 = 12.0;
/// A longer name is cut short, and a letter takes about so much room.
const MOST_LETTERS: usize = 24;
const LETTER_WIDTH: f64 = 7.0;

fn shortened(name: &str) -> String {
    match name.chars().count() > MOST_LETTERS {
        true => name.chars().take(MOST_LETTERS - 1).chain(['…']).collect(),
        false => name.into(),
    }
}

/// The outline of `spells` in the row at `top`. Each is wide enough to see, and those that would
/// touch are one.
fn bars(chart: &Chart, top: f64, spells: &[&Spell]) -> String {
    let mut bars: Vec<(f64, f64)> = Vec::new();
    for spell in spells {
        let left = chart.x(spell.from_s);
        let right = chart.x(spell.to_s).max(left + 1.0);
        match bars.last_mut() {
            Some(last) if left <= last.1 => last.1 = right,
            _ => bars.push((left, right)),
        }
    }
    let bar = |(left, right): &(f64, f64)| format!("M{left:.1} {top}H{right:.1}v{BAR}H{left:.1}Z");
    bars.iter().map(bar).collect()
}

pub fn draw(scenario: &Scenario, services: &[&ServiceSummary], spells: &[Spell]) -> String {
    let mut own: HashMap<_, Vec<&Spell>> = HashMap::new();
    for spell in spells {
        own.entry((&*spell.lsp, spell.state as u8))
            .or_default()
            .push(spell);
    }
    let names: Vec<String> = services.iter().map(|it| shortened(&it.name)).collect();
    let letters = names.iter().map(|name| name.chars().count()).max();
    let left = 24.0 + LETTER_WIDTH * letters.unwrap_or(0) as f64;

    let mut sheet = Sheet::new(scenario.duration, marks::of(scenario));
    sheet.legend(COLOURS.map(|(trouble, colour)| (trouble.name(), colour)));
    let first = sheet.height + 8.0;
    let bottom = first + PITCH * services.len() as f64;
    let mut chart = Chart::unscaled(
        [left, first, RIGHT, bottom],
        (0.0, seconds(scenario.duration)),
    );
    for (row, (service, name)) in services.iter().zip(&names).enumerate() {
        let top = first + PITCH * row as f64;
        chart.text(left - 7.0, top + BAR - 2.0, "end", name);
        chart.path(
            "class=\"grid\"",
            &format!("M{left} {}H{RIGHT}", top + BAR / 2.0),
        );
        for (trouble, colour) in COLOURS {
            if let Some(spells) = own.get(&(&*service.name, trouble as u8)) {
                chart.path(&format!("fill=\"{colour}\""), &bars(&chart, top, spells));
            }
        }
    }
    sheet.mark_time(&mut chart);
    sheet.body += &chart.finish();
    sheet.height = bottom + 20.0;
    sheet.finish("When each service was degraded or out")
}
