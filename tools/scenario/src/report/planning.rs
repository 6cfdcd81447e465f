// SPDX-License-Identifier: GPL-2.0

//! The sections of the page that only the model has: the services, the hops and the policies.

use super::html::{lsp_label, table};
use super::ranking::{worst_hops, worst_services};
use super::timeline;
use super::words::{escape, gain, grouped, minutes, nines, share};
use crate::results::{percent, Gain, HopSummary, PolicySummary, Summary};
use crate::spec::Scenario;

/// With more rows than these a table is of little use, and its file has all.
const MOST_ROWS: usize = 100;

pub fn sections(scenario: &Scenario, summary: &Summary) -> String {
    [
        policies(scenario, summary),
        services(scenario, summary),
        hops(&summary.hops),
        services_by_policy(summary),
    ]
    .concat()
}

/// A sentence on what a table of `all` rows leaves to the `file`, if anything.
fn left_out(all: usize, file: &str) -> String {
    match all > MOST_ROWS {
        true => format!(" These are the worst {MOST_ROWS} of {all}; tables/{file} has all."),
        false => String::new(),
    }
}

fn services(scenario: &Scenario, summary: &Summary) -> String {
    if summary.services.is_empty() {
        return String::new();
    }
    let places = worst_services(&summary.services, MOST_ROWS);
    let shown: Vec<_> = places.iter().map(|&at| &summary.services[at]).collect();
    let rows = places.iter().zip(&shown).map(|(&place, service)| {
        let lsp = &scenario.lsps[place];
        let pinned = if lsp.pinned { "pinned, " } else { "" };
        vec![
            lsp_label(place, &service.name),
            format!("{pinned}{}", lsp.priority),
            nines(service.availability_percent),
            minutes(service.out_minutes),
            minutes(service.longest_out_minutes),
            minutes(service.degraded_minutes),
            share(service.delivered_percent),
            grouped(service.switches as u64),
        ]
    });
    let heads = [
        "Service",
        "Priority",
        "Available",
        "Minutes out",
        "Longest",
        "Minutes degraded",
        "Delivered",
        "Switches",
    ];
    format!(
        "<h2>Services</h2>\n<p>A service is out for each second in which it loses more than half of \
         its frames, and degraded if it loses less but more than one in a thousand. It is \
         available while it is not out.{}</p>\n<div class=\"card\">{}</div>\n{}",
        left_out(summary.services.len(), "services.csv"),
        timeline::draw(scenario, &shown, &summary.spells),
        table(&heads, 1, rows)
    )
}

fn hops(hops: &[HopSummary]) -> String {
    if hops.is_empty() {
        return String::new();
    }
    let gains = || {
        hops.iter()
            .flat_map(|hop| [&hop.never_fading, &hop.doubled])
    };
    let most = gains().map(|it| it.points).fold(0.0, f64::max);
    let upgrade = |it: &Gain| {
        let points = match it.points == most && most > 0.0 {
            true => format!("<b>{}</b>", gain(it)),
            false => gain(it),
        };
        match it.out_minutes.filter(|&saved| saved != 0.0) {
            Some(saved) => {
                let way = if saved > 0.0 { "less" } else { "more" };
                format!(
                    "{points}<small>{} min {way} out</small>",
                    minutes(saved.abs())
                )
            }
            None => points,
        }
    };
    let rows = worst_hops(hops, MOST_ROWS).map(|hop| {
        vec![
            escape(&hop.name),
            minutes(hop.faded_minutes),
            minutes(hop.down_minutes),
            grouped(hop.lost),
            format!("{:.2}%", hop.lost_percent),
            upgrade(&hop.never_fading),
            upgrade(&hop.doubled),
        ]
    });
    let heads = [
        "Hop",
        "Minutes faded",
        "Minutes down",
        "Frames lost there",
        "Of all sent",
        "Gain if it never faded",
        "Gain at twice its rates",
    ];
    let estimates = match gains().any(|it| it.estimated) {
        true => " One with ~ is an estimate from this run's losses, and not from another run.",
        false => "",
    };
    format!(
        "<h2>Hops</h2>\n<p>A gain is from another run in which that hop alone is upgraded. It is in \
         points of the whole network's delivery, and in minutes of all services together.\
         {estimates}{}</p>\n{}",
        left_out(hops.len(), "hops.csv"),
        table(&heads, 1, rows)
    )
}

fn policies(scenario: &Scenario, summary: &Summary) -> String {
    if summary.policies.is_empty() {
        return String::new();
    }
    let best = summary.best_delivered_percent;
    let delivered = |delivered: f64| {
        let bar = format!(
            "{}<i class=\"bar\" style=\"--share:{delivered:.1}%\"></i>",
            share(delivered)
        );
        let of_best = best.map(|best| share(percent(delivered, best)));
        [bar].into_iter().chain(of_best).collect::<Vec<_>>()
    };
    let rows = summary.policies.iter().map(|row| {
        let rest = [grouped(row.switches as u64), share(row.moved_percent)];
        let name = match row.policy == scenario.balancer().policy().name() {
            true => format!("<b>{}</b> (the rest of this page)", escape(&row.policy)),
            false => escape(&row.policy),
        };
        [&[name][..], &delivered(row.delivered_percent), &rest].concat()
    });
    let last = summary.yardsticks().map(|(name, best)| {
        [
            &[name.into()][..],
            &delivered(best),
            &["".into(), "".into()],
        ]
        .concat()
    });
    let mut heads = vec!["Policy", "Delivered"];
    heads.extend(best.map(|_| "Of the best"));
    heads.extend(["Switches", "Sent on protection"]);
    let about_best = [
        " The best placement knows every rate and load, and moves whole LSPs in no time.",
        " The best by priority does so too, but serves the highest priority first and obeys pins.",
    ];
    format!(
        "<h2>Policies side by side</h2>\n<p>All-or-nothing is a router that moves every LSP once \
         they no longer all fit.{}</p>\n{}",
        about_best[..summary.yardsticks().count()].concat(),
        table(&heads, 1, rows.chain(last))
    )
}

fn services_by_policy(summary: &Summary) -> String {
    let policies = &summary.policies;
    if policies.is_empty() || summary.services.is_empty() {
        return String::new();
    }
    let row = |place: usize| {
        let under = || policies.iter().filter_map(|row| row.services.get(place));
        let most = share(under().map(|it| it.delivered_percent).fold(0.0, f64::max));
        let all_alike = under().all(|it| share(it.delivered_percent) == most);
        let cells = under().map(|it| {
            let delivered = match share(it.delivered_percent) {
                own if own == most && !all_alike => format!("<b>{own}</b>"),
                own => own,
            };
            let [out, degraded] = [it.out_minutes, it.degraded_minutes].map(minutes);
            format!("{delivered}<small>{out} / {degraded}</small>")
        });
        let name = lsp_label(place, &summary.services[place].name);
        [name].into_iter().chain(cells).collect()
    };
    let names: Vec<_> = policies
        .iter()
        .map(|row: &PolicySummary| escape(&row.policy))
        .collect();
    let heads: Vec<&str> = ["Service"]
        .into_iter()
        .chain(names.iter().map(|it| &**it))
        .collect();
    let rows = worst_services(&summary.services, MOST_ROWS).into_iter();
    format!(
        "<h2>Each service under each policy</h2>\n<p>The share of its frames delivered, with the \
         highest in bold. Below that are its minutes out / degraded.{}</p>\n{}",
        left_out(summary.services.len(), "services-by-policy.csv"),
        table(&heads, 1, rows.map(row))
    )
}
