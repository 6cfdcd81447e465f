// SPDX-License-Identifier: GPL-2.0

//! `report.html`: one page that needs no other file and runs no script.

use text::units::format_time;

use super::html::{cards, head, lsp_label, notes, table, MOST_RADIOS};
use super::words::{escape, grouped, mbit, moment, share, took};
use super::{close_up, event, graphs, map, planning, sheet};
use crate::kind::Kind;
use crate::lsp::{Lsp, Side};
use crate::results::{percent, Flow, Loss, Results, Summary, Switch};
use crate::spec::Scenario;

const MOST_ROWS: usize = 500;
/// A longer route is written without its middle.
const MOST_ROUTE_NODES: usize = 10;

pub fn html(scenario: &Scenario, results: &Results) -> String {
    let summary = &results.summary;
    let kind = if summary.model { "model" } else { "lab run" };
    let mut page = head(&scenario.name, kind, &setting(scenario, summary));
    if summary.model {
        page +=
            "<div class=\"note\"><b>This is a model, not a measurement.</b> The balancer's own \
                 policy code ran over flows of fluid; no frame was sent.</div>\n";
    }
    page += &notes(&summary.notes);
    page += &figures(summary);
    page += &planning::sections(scenario, summary);
    page += &network(scenario);
    page += &format!(
        "<h2>Traffic</h2>\n<p>Customer frames from each source to its sink, stacked by LSP. Each \
         path shows what came out of it.</p>\n<div class=\"card\">{}</div>\n<h2>Radios and queues</h2>\n",
        graphs::traffic(scenario, results)
    );
    let radios = results.series.radios.len();
    if radios > MOST_RADIOS {
        page += &format!(
            "<p>These are the {MOST_RADIOS} of {radios} radios that faded the most; series.json \
             has all.</p>\n"
        );
    }
    for radio in graphs::most_troubled(results, MOST_RADIOS) {
        page += &format!(
            "<div class=\"card\">{}</div>\n",
            graphs::radio(scenario, results, radio)
        );
    }
    page += &lsps(scenario, summary);
    page += &switches(scenario, results);
    page += &close_ups(scenario, results);
    page + "</html>\n"
}

/// A sentence or two on what was run.
fn setting(scenario: &Scenario, summary: &Summary) -> String {
    let (balancer, ends) = (scenario.balancer(), &scenario.ends);
    let network = &scenario.network;
    let routes = scenario.common_routes();
    let place = match routes.and_then(|routes| network.hops(&routes[0]).next()) {
        Some(hop) => format!("a {} Mbit/s radio", mbit(hop.nominal)),
        None => format!("a network of {} nodes", network.nodes.len()),
    };
    let ends = match scenario.kind {
        Kind::Mwlb => format!(
            "{}{}, wait-to-restore {}",
            ends.mode,
            if ends.hitless { " hitless" } else { "" },
            format_time(ends.wtr())
        ),
        kind => format!("{kind}, checks every {}", format_time(ends.bfd_interval())),
    };
    let from = (scenario.clock).map_or(String::new(), |it| format!(" from {}", it.stamp(0.0)));
    let mut text = format!(
        "{}{from} over {place}. Policy {}, signal {}; ends {ends}.",
        format_time(scenario.duration),
        balancer.policy(),
        balancer.signal(),
    );
    if let Some(lab) = &summary.lab {
        text += &format!(" Measured on the wire, in Linux {}.", lab.kernel);
    }
    text
}

/// A count that fits a headline.
fn rounded(count: u64) -> String {
    match count {
        ..1_000_000 => grouped(count),
        1_000_000..1_000_000_000 => format!("{:.1} M", count as f64 / 1e6),
        _ => format!("{:.1} G", count as f64 / 1e9),
    }
}

fn figures(summary: &Summary) -> String {
    let lost = summary.flows().map(|flow| flow.lost).sum();
    let away = summary
        .switches
        .iter()
        .filter(|switch| switch.to != Side::Working);
    let slowest = away.map(|switch| switch.took_ms).reduce(f64::max);
    let figures = [
        (share(summary.delivered_percent), "of frames delivered"),
        (rounded(lost), "frames lost"),
        (grouped(summary.switches.len() as u64), "switches"),
        match summary.best_delivered_percent {
            Some(best) => (share(best), "at best"),
            None => (slowest.map_or("none".into(), took), "slowest move away"),
        },
        (rounded(summary.air_drops), "radio drops"),
    ];
    cards(figures)
}

/// The nodes that an LSP passes on a path.
fn route(scenario: &Scenario, lsp: &Lsp, side: Side) -> String {
    if !lsp.sides().contains(&side) {
        return "none".into();
    }
    let network = &scenario.network;
    let onward = lsp.route(side).iter().map(|&leg| network.ends(leg)[1]);
    let nodes = [lsp.ends[0]].into_iter().chain(onward);
    let mut names: Vec<&str> = nodes.map(|node| &*network.nodes[node].name).collect();
    if names.len() > MOST_ROUTE_NODES {
        let kept = MOST_ROUTE_NODES / 2;
        names.splice(kept..names.len() - kept, ["…"]);
    }
    escape(&names.join(" → "))
}

/// The drawing of the network, and the routes over it.
fn network(scenario: &Scenario) -> String {
    let row = |name: String, lsp| {
        let [working, protection] = Side::BOTH.map(|side| route(scenario, lsp, side));
        vec![name, working, protection]
    };
    let lsps = scenario.lsps.iter();
    let rows = match scenario.common_routes() {
        Some(_) if lsps.clone().all(|lsp| lsp.protected) => {
            vec![row("all".into(), &scenario.lsps[0])]
        }
        _ => lsps
            .map(|lsp| row(lsp_name(scenario, &lsp.name), lsp))
            .collect(),
    };
    format!(
        "<h2>Network</h2>\n<p>A dashed link is a radio hop, with its nominal and its lowest rate in \
         Mbit/s. Red marks what fades, is cut or goes down during the run. A filled node is an end \
         of an LSP.</p>\n<div class=\"card\">{}</div>\n{}",
        map::draw(scenario),
        table(&["LSP", "Working route", "Protection route"], 3, rows)
    )
}

fn index_of(scenario: &Scenario, name: &str) -> usize {
    let mut lsps = scenario.lsps.iter();
    lsps.position(|lsp| lsp.name == name).unwrap_or(0)
}

fn lsp_name(scenario: &Scenario, name: &str) -> String {
    lsp_label(index_of(scenario, name), name)
}

fn lsps(scenario: &Scenario, summary: &Summary) -> String {
    let row = |name: String, flow: &Flow, path: Side| {
        let delivered = share(percent(flow.received as f64, flow.sent as f64));
        let mut cells = vec![name, grouped(flow.sent), grouped(flow.lost), delivered];
        if !summary.model {
            cells.extend([flow.reordered, flow.duplicated].map(grouped));
        }
        cells.extend([flow.max_delay_ms, flow.max_gap_ms].map(took));
        cells.push(path.to_string());
        cells
    };
    let mut rows = Vec::new();
    for lsp in &scenario.lsps {
        let (name, Some(found)) = (lsp_name(scenario, &lsp.name), summary.lsps.get(&lsp.name))
        else {
            continue;
        };
        rows.push(row(name.clone(), &found.forward, found.final_path));
        let [source, sink] = scenario.end_names(lsp).map(escape);
        let back = |flow| {
            row(
                format!("{name}, {sink} to {source}"),
                flow,
                found.far_final_path,
            )
        };
        rows.extend(found.reverse.iter().map(back));
    }
    let mut heads = vec!["LSP", "Sent", "Lost", "Delivered"];
    if !summary.model {
        heads.extend(["Reordered", "Duplicated"]);
    }
    heads.extend(["Longest delay", "Longest gap", "Ends on"]);
    String::from("<h2>LSPs</h2>\n") + &table(&heads, 1, rows)
}

/// The spells of loss that an LSP's switch lies in or beside.
fn losses_around<'a>(summary: &'a Summary, switch: &Switch) -> Vec<&'a Loss> {
    const BESIDE_S: f64 = 0.15;
    let flow = summary.lsps.get(&switch.lsp).map(|lsp| &lsp.forward);
    (flow.into_iter().flat_map(|flow| &flow.losses))
        .filter(|loss| (loss.from_s - BESIDE_S..=loss.to_s + BESIDE_S).contains(&switch.at_s))
        .collect()
}

fn lost(losses: &[&Loss]) -> String {
    let frames = grouped(losses.iter().map(|loss| loss.frames).sum());
    match losses.first().zip(losses.last()) {
        Some((first, last)) if last.to_s > first.from_s => {
            format!("{frames} in {}", took(1e3 * (last.to_s - first.from_s)))
        }
        _ => frames,
    }
}

fn switches(scenario: &Scenario, results: &Results) -> String {
    let (summary, events) = (&results.summary, scenario.events());
    let mut html = String::from("<h2>Switches</h2>\n");
    if summary.switches.is_empty() {
        return html + "<p>No LSP changed its path.</p>\n";
    }
    html +=
        "<p>Each is timed from the scenario's latest event to the LSP's first frame on its new \
             path. A return includes wait-to-restore.";
    if summary.switches.len() > MOST_ROWS {
        html += &format!(" These are the first {MOST_ROWS}; summary.json has all.");
    }
    let row = |(index, switch): (usize, &Switch)| {
        let mut at = moment(scenario, switch.at_s);
        if results.close_ups.iter().any(|each| each.switch == index) {
            at = format!("<a href=\"#switch-{index}\">{at}</a>");
        }
        vec![
            lsp_name(scenario, &switch.lsp),
            switch.destination(),
            escape(&event::before(scenario, &events, switch)),
            at,
            took(switch.took_ms),
            lost(&losses_around(summary, switch)),
        ]
    };
    let heads = [
        "LSP",
        "To",
        "Latest event",
        "At",
        "Took",
        "Frames lost around it",
    ];
    let rows = summary.switches.iter().enumerate().take(MOST_ROWS);
    html + "</p>\n" + &table(&heads, 3, rows.map(row))
}

fn close_ups(scenario: &Scenario, results: &Results) -> String {
    let (shown, all) = (results.close_ups.len(), results.summary.switches.len());
    if shown == 0 {
        return String::new();
    }
    let mut html = String::from(
        "<h2>Each switch, close up</h2>\n<p>A stroke is a frame of that LSP. A gate shows as the \
         end of the checks that reach its sink on the working path. Red marks when lost frames \
         were sent.",
    );
    if shown < all {
        html += &format!(" These are the first {shown} of {all}.");
    }
    html += "</p>\n<div class=\"close-ups\">\n";
    let events = scenario.events();
    for close_up in &results.close_ups {
        let switch = &results.summary.switches[close_up.switch];
        let losses = losses_around(&results.summary, switch);
        html += &format!(
            "<figure id=\"switch-{}\"><figcaption><b>{} to {}</b> at {:.3} s\
             <p>{} after {}</p></figcaption>{}</figure>\n",
            close_up.switch,
            escape(&switch.lsp),
            switch.to,
            switch.at_s,
            took(switch.took_ms),
            escape(&event::before(scenario, &events, switch)),
            close_up::draw(
                close_up,
                switch,
                &losses,
                sheet::colour(index_of(scenario, &switch.lsp))
            )
        );
    }
    html + "</div>\n"
}
