// SPDX-License-Identifier: GPL-2.0

//! The model's tables as CSV files. Documentation/scenarios.md describes their columns.

use std::io;

use text::printable;

use crate::results::{Gain, ServiceSummary, Summary};
use crate::spec::Scenario;

type Rows = Vec<Vec<String>>;
/// It gives the header, and then the rows.
type Table = fn(&Scenario, &Summary) -> Rows;

pub const TABLES: [(&str, Table); 6] = [
    ("services.csv", services),
    ("hops.csv", hops),
    ("policies.csv", policies),
    ("services-by-policy.csv", services_by_policy),
    ("spells.csv", spells),
    ("switches.csv", switches),
];

/// A spreadsheet runs a cell that begins with one of these. Some take the wide forms too.
const FORMULA_MARKS: &str = "=+-@＝＋－＠";
/// Without it, a spreadsheet may read UTF-8 in the encoding of its country.
const BYTE_ORDER_MARK: &str = "\u{feff}";

/// The bytes of a table's file.
pub fn csv(rows: Rows) -> io::Result<Vec<u8>> {
    let is_ascii = rows.iter().flatten().all(|cell| cell.is_ascii());
    let start = if is_ascii { "" } else { BYTE_ORDER_MARK };
    let mut writer = csv::Writer::from_writer(Vec::from(start));
    rows.iter().try_for_each(|row| writer.write_record(row))?;
    writer.into_inner().map_err(|error| error.into_error())
}

/// A user's name as a cell that stays text: an apostrophe goes before what a spreadsheet would
/// take for a formula, a number or a date. Where it parts cells at semicolons, one begins there too.
fn name(name: &str) -> String {
    let name = printable(name);
    let is_value = !name.contains(char::is_alphabetic) || name.trim().parse::<f64>().is_ok();
    let guarded = name.split(';').enumerate().map(|(place, part)| {
        let start = part.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        let is_formula = start.starts_with(|c| FORMULA_MARKS.contains(c));
        let guard = if is_formula || (is_value && place == 0) {
            "'"
        } else {
            ""
        };
        format!("{guard}{part}")
    });
    guarded.collect::<Vec<_>>().join(";")
}

fn with_header(header: &str, rows: impl Iterator<Item = Vec<String>>) -> Rows {
    let header = header.split(',').map(String::from).collect();
    [header].into_iter().chain(rows).collect()
}

/// A time by the clock, or an empty cell.
fn stamp(scenario: &Scenario, at_s: f64) -> String {
    (scenario.clock).map_or(String::new(), |clock| clock.stamp(at_s))
}

const SERVICE: &str = "service,availability_percent,out_minutes,longest_out_minutes,\
                       degraded_minutes,delivered_percent,switches";

fn service(it: &ServiceSummary) -> impl Iterator<Item = String> {
    let figures = [
        it.availability_percent,
        it.out_minutes,
        it.longest_out_minutes,
        it.degraded_minutes,
        it.delivered_percent,
        it.switches as f64,
    ];
    [name(&it.name)]
        .into_iter()
        .chain(figures.map(|figure| figure.to_string()))
}

fn services(_: &Scenario, summary: &Summary) -> Rows {
    with_header(
        SERVICE,
        summary.services.iter().map(|it| service(it).collect()),
    )
}

fn services_by_policy(_: &Scenario, summary: &Summary) -> Rows {
    let rows = summary.policies.iter().flat_map(|row| {
        let each = row.services.iter();
        each.map(|it| {
            [row.policy.clone()]
                .into_iter()
                .chain(service(it))
                .collect()
        })
    });
    with_header(&format!("policy,{SERVICE}"), rows)
}

fn policies(_: &Scenario, summary: &Summary) -> Rows {
    let rows = summary.policies.iter().map(|row| {
        let figures = [
            row.delivered_percent,
            row.switches as f64,
            row.moved_percent,
        ];
        [&[row.policy.clone()][..], &figures.map(|it| it.to_string())].concat()
    });
    let best = (summary.yardsticks())
        .map(|(name, best)| vec![name.into(), best.to_string(), "".into(), "".into()]);
    with_header(
        "policy,delivered_percent,switches,moved_percent",
        rows.chain(best),
    )
}

fn hops(_: &Scenario, summary: &Summary) -> Rows {
    let gain = |it: &Gain| {
        let saved = it.out_minutes.map_or(String::new(), |it| it.to_string());
        [it.points.to_string(), saved, it.estimated.to_string()]
    };
    let rows = summary.hops.iter().map(|hop| {
        let figures = [
            hop.faded_minutes,
            hop.down_minutes,
            hop.lost as f64,
            hop.lost_percent,
        ];
        let figures = figures.map(|it| it.to_string());
        [
            &[name(&hop.name)][..],
            &figures,
            &gain(&hop.never_fading),
            &gain(&hop.doubled),
        ]
        .concat()
    });
    let header = "hop,faded_minutes,down_minutes,lost,lost_percent,\
                  never_fading_points,never_fading_out_minutes,never_fading_estimated,\
                  doubled_points,doubled_out_minutes,doubled_estimated";
    with_header(header, rows)
}

fn spells(scenario: &Scenario, summary: &Summary) -> Rows {
    let rows = summary.spells.iter().map(|spell| {
        let times = [spell.from_s, spell.to_s];
        let what = [name(&spell.lsp), spell.state.name().into()];
        [
            what,
            times.map(|at| stamp(scenario, at)),
            times.map(|at| at.to_string()),
        ]
        .concat()
    });
    with_header("service,state,from,to,from_s,to_s", rows)
}

fn switches(scenario: &Scenario, summary: &Summary) -> Rows {
    let rows = summary.switches.iter().map(|it| {
        let (to, at) = (it.to.to_string(), stamp(scenario, it.at_s));
        vec![
            name(&it.lsp),
            to,
            at,
            it.at_s.to_string(),
            it.took_ms.to_string(),
        ]
    });
    with_header("service,to,at,at_s,took_ms", rows)
}
