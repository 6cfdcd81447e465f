// SPDX-License-Identifier: GPL-2.0

//! How long each service is degraded or out.

use scenario::results::Trouble::{Degraded, Out};

use crate::build::{assert_near, link, lsp, run};

#[test]
fn each_second_is_fine_degraded_or_out() {
    let rates =
        "rates = [[0, 100], [60, 30], [180, 10], [210, 0], [240, 100], [400, 0], [406, 100]]";
    let summary = run(600, &[link("ab", rates), lsp("ab", "", 40.0)]).summary;
    let spells = summary.spells.iter();
    let spells: Vec<_> = spells.map(|it| (it.state, it.from_s, it.to_s)).collect();
    assert_eq!(
        spells,
        [
            (Degraded, 60.0, 180.0),
            (Out, 180.0, 240.0),
            (Out, 400.0, 406.0)
        ]
    );
    let it = &summary.services[0];
    let minutes = [it.degraded_minutes, it.out_minutes, it.longest_out_minutes];
    assert_eq!((minutes, it.availability_percent), ([2.0, 1.1, 1.0], 89.0));
    assert_eq!(it.delivered_percent, summary.delivered_percent);
}

#[test]
fn the_worse_direction_counts_and_an_idle_service_is_never_out() {
    let tables = [
        link("ab", "reverse_cuts = [[1, 4]]"),
        lsp("ab", "", 90.0) + "reverse_load = 1\n",
        lsp("ba", "", 0.0),
    ];
    let services = run(6, &tables).summary.services;
    assert_eq!(
        [0, 1].map(|at| services[at].availability_percent),
        [50.0, 100.0]
    );
    assert_near(services[0].delivered_percent, 100.0 - 50.0 / 91.0, 0.001);
}

#[test]
fn each_policy_has_its_own_figures_for_each_service() {
    let links = link("ab", "rates = [[0, 100], [60, 50]]") + &link("ac", "") + &link("cb", "");
    let pinned = lsp("abc", "", 30.0) + "priority = 1\n";
    let summary = run(120, &[links, lsp("ab", "acb", 40.0), pinned]).summary;
    let under = |policy: &str| {
        let row = summary.policies.iter().find(|row| row.policy == policy);
        let services = row.unwrap().services.iter();
        Vec::from_iter(services.map(|it| ((it.degraded_minutes * 60.0).round(), it.switches)))
    };
    assert!(under("rate")[0].0 <= 1.0 && under("rate")[0].1 == 1);
    assert_eq!(under("rate")[1], (0.0, 0));
    assert_eq!(under("shape-only"), [(60.0, 0); 2]);
    assert_eq!(summary.services, summary.policies[0].services);
}
