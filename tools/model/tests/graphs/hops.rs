// SPDX-License-Identifier: GPL-2.0

//! What each hop loses, and what its upgrades gain.

use scenario::results::Summary;

use crate::build::{assert_near, link, lsp, parse};

fn weighed(text: &str) -> Summary {
    let scenario = parse(text);
    let mut summary = model::run(&scenario).unwrap().summary;
    model::weigh_upgrades(&scenario, &mut summary);
    summary
}

#[test]
fn a_loss_counts_where_it_happens_and_a_gain_where_it_is_caused() {
    // The first hop fades and sheds its LSP onto a hop that is too slow for it.
    let links = [
        link("ab", "rates = [[0, 100], [60, 30], [120, 0], [180, 100]]"),
        link("ac", "rates = 25") + &link("cb", ""),
    ];
    let text = format!(
        "duration_s = 180\n{}{}",
        links.concat(),
        lsp("ab", "acb", 40.0)
    );
    let summary = weighed(&text);
    let [first, detour] = &summary.hops[..] else {
        panic!("{:?}", summary.hops);
    };
    let loss = 100.0 - summary.delivered_percent;
    assert_eq!(
        (&*first.name, first.faded_minutes, first.down_minutes),
        ("a-b", 1.0, 1.0)
    );
    assert_near(first.lost_percent, 0.0, 0.01);
    assert_near(detour.lost_percent, loss, 0.01);
    assert_near(first.never_fading.points, loss, 0.001);
    assert_eq!(detour.never_fading.points, 0.0);
    assert_near(detour.doubled.points, loss, 0.01);

    let by_hand = weighed(&text.replace("100]", "200]").replace("30]", "60]"));
    let gain = by_hand.delivered_percent - summary.delivered_percent;
    assert_near(first.doubled.points, gain, 1e-6);
    assert_near(gain, loss / 2.0, 0.1);
    assert!(!first.doubled.estimated && !detour.never_fading.estimated);
}

#[test]
fn in_a_long_run_a_gain_counts_the_hops_that_it_bears_on_and_no_others() {
    // The hops ab and ed share a detour, which has room for the LSP of only one. Nothing joins xy.
    let fade = "rates = [[0, 100], ['10h', 30], ['30h', 100]]";
    let text = |first: &str| {
        let links = [
            link("ab", first) + &link("ed", fade) + &link("xy", fade),
            link("ac", "") + &link("ec", "") + &link("cf", "rates = 50"),
            link("fb", "") + &link("fd", ""),
        ];
        let lsps = lsp("ab", "acfb", 40.0) + &lsp("ed", "ecfd", 40.0) + &lsp("xy", "", 90.0);
        format!("duration_s = '48h'\n{}{lsps}", links.concat())
    };
    let (summary, by_hand) = (weighed(&text(fade)), weighed(&text("rates = 100")));
    let gain = summary.hops[0].never_fading;
    assert!(!gain.estimated && gain.points > 5.0, "{gain:?}");
    let expected = by_hand.delivered_percent - summary.delivered_percent;
    assert_near(gain.points, expected, 0.001);
    assert_eq!(gain.out_minutes, Some(0.0));
}

#[test]
fn of_two_hops_that_fail_together_neither_gains_alone() {
    let links = link("ab", "cuts = [[60, 120]]") + &link("bc", "cuts = [[60, 180]]");
    let hops = weighed(&format!("duration_s = 240\n{links}{}", lsp("abc", "", 9.0))).hops;
    let figures = |at: usize| {
        let gain = hops[at].never_fading;
        (hops[at].lost_percent, gain.points, gain.out_minutes)
    };
    assert_eq!(figures(0), (25.0, 0.0, Some(0.0)));
    assert_eq!(figures(1), (25.0, 25.0, Some(1.0)));
}

#[test]
fn a_copy_that_is_dropped_while_the_other_arrives_is_no_loss() {
    let text =
        "duration_s = 4\n[working]\nrates = [[0, 99], [1, 0]]\n[[working.hop]]\nrates = 99\n\
                [protection]\ncuts = [[3, 4]]\n[ends]\nmode = 'packet-1+1'\n[[lsp]]\nload = 9\n";
    let hops = weighed(text).hops;
    let lost = Vec::from_iter(hops.iter().map(|hop| (&*hop.name, hop.lost_percent)));
    assert_eq!(
        lost,
        [
            ("working hop 1", 12.5),
            ("working hop 2", 0.0),
            ("protection", 12.5)
        ]
    );
}

#[test]
fn among_hundreds_of_hops_the_worst_are_run_and_the_rest_estimated() {
    const HOPS: usize = 300;
    let mut text = String::from("duration_s = 1\n");
    for hop in 0..HOPS {
        let (ends, load) = (format!("['a{hop}', 'b{hop}']"), hop + 1);
        text += &format!("[[link]]\nends = {ends}\ncuts = [[0.5, 1]]\n");
        text += &format!("[[lsp]]\nload = {load}\nworking = {ends}\n");
    }
    let summary = weighed(&text);
    let is_run = Vec::from_iter(summary.hops.iter().map(|it| !it.never_fading.estimated));
    assert!(is_run.is_sorted() && is_run[HOPS - 1] && !is_run[HOPS / 2]);
    for hop in &summary.hops {
        assert_near(hop.never_fading.points, hop.lost_percent, 0.001);
    }
    assert!(summary.notes.concat().contains("are estimates"));
}
