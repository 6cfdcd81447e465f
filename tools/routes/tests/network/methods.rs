// SPDX-License-Identifier: GPL-2.0

//! What each method achieves when no message is lost.

use proto::time::{MILLISECOND, SECOND};
use proto::wire::repair::Ask;

use crate::graphs::{ladder, only, METHODS};
use crate::rig::{run, Event, Network, Outcome, DETECTION, GAP};

const CUT: &str = "cuts = [[1, 2]]";
/// The frames that are sent into a link of 10 ms before its failure is noticed.
const UNAVOIDABLE: usize = ((10 * MILLISECOND + DETECTION) / GAP) as usize + 1;

fn cut(method: &str, at: usize, keys: &str) -> Outcome {
    let link = format!("w{at}-w{}", at + 1);
    run(&ladder(
        5,
        &format!("repair = '{method}'\n{keys}"),
        only(&[(&link, CUT)]),
    ))
}

#[test]
fn all_but_notify_lose_only_what_was_sent_before_detection() {
    for (method, at) in METHODS
        .into_iter()
        .flat_map(|method| (0..5).map(move |at| (method, at)))
    {
        let outcome = cut(method, at, "");
        let is_told_late = method == "notify" && at > 0;
        assert_eq!(
            outcome.lost.len() > UNAVOIDABLE,
            is_told_late,
            "{method} at {at}: {outcome:?}"
        );
        assert!(
            outcome.lost.iter().all(|&sent| sent < 1100 * MILLISECOND),
            "{method} at {at}: the return lost frames"
        );
    }
}

#[test]
fn with_ordered_or_backpressure_nothing_is_reordered_and_no_wait_is_in_vain() {
    for (method, at) in METHODS
        .into_iter()
        .flat_map(|method| (0..5).map(move |at| (method, at)))
    {
        let outcome = cut(
            method,
            at,
            if method == "ordered" {
                ""
            } else {
                "backpressure = true"
            },
        );
        assert_eq!(
            (outcome.reordered, outcome.timeouts),
            (0, 0),
            "{method} at {at}"
        );
        assert!(
            method == "notify" || outcome.lost.len() <= UNAVOIDABLE,
            "{method} at {at}: {outcome:?}"
        );
    }
    assert!(cut("reverse", 4, "").reordered > 10);
}

/// The way round is far longer, so the first frames on the mended path would overtake the last on it.
#[test]
fn the_return_reorders_nothing() {
    for method in METHODS {
        let keys = |name: &str| match name {
            "w0-w1" => CUT.into(),
            _ if name.contains('p') => "delay_ms = 60".into(),
            _ => String::new(),
        };
        let outcome = run(&ladder(3, &format!("repair = '{method}'"), keys));
        assert_eq!((outcome.reordered, outcome.timeouts), (0, 0), "{method}");
        assert!(
            outcome.lost.len() <= UNAVOIDABLE && outcome.repairs > 0,
            "{method}"
        );
    }
}

#[test]
fn a_dead_node_is_passed_by() {
    for method in METHODS.into_iter().filter(|&it| it != "notify") {
        let text = ladder(
            5,
            &format!("repair = '{method}'\nbackpressure = true"),
            only(&[]),
        );
        let outcome = run(&format!("{text}[[node]]\nname = 'w3'\noutages = [[1, 2]]"));
        assert!(
            outcome.lost.len() <= 2 * UNAVOIDABLE && outcome.reordered == 0,
            "{method}: {outcome:?}"
        );
    }
}

/// The old stream has 250 ms more to go, which is 62 frames.
fn overlap(backpressure: bool, merge: u32, others: u32) -> Outcome {
    let keys = [("w1-w2", CUT), ("w4-w5", "delay_ms = 280")];
    let text = ladder(
        5,
        &format!("repair = 'notify'\nbackpressure = {backpressure}"),
        only(&keys),
    );
    let sizes = [
        ("w5", merge),
        ("p4", others),
        ("p3", others),
        ("p2", others),
        ("p1", others),
        ("w0", others),
    ];
    let nodes = sizes
        .map(|(name, frames)| format!("[[node]]\nname = '{name}'\nbuffer_frames = {frames}\n"));
    run(&(text + &nodes.concat()))
}

#[test]
fn buffers_along_the_way_cover_for_a_small_one() {
    let without = overlap(false, 20, 20);
    assert!(without.reordered > 50);
    for merge in [0, 2, 6, 10, 20] {
        let with = overlap(true, merge, 20);
        assert_eq!((with.reordered, &with.lost), (0, &without.lost), "{merge}");
        assert!(with.not_ready > 2);
    }
}

#[test]
fn buffers_that_are_too_small_reorder_less_and_drop_nothing() {
    for frames in [3, 6, 8] {
        let [without, with] = [false, true].map(|on| overlap(on, frames, frames));
        assert!(
            0 < with.reordered && with.reordered < without.reordered,
            "{frames}: {with:?}"
        );
        assert_eq!(with.lost, without.lost, "{frames}");
    }
}

#[test]
fn a_balancer_moves_an_lsp_without_loss() {
    for (method, at) in METHODS
        .into_iter()
        .flat_map(|method| (0..4).map(move |at| (method, at)))
    {
        let text = ladder(
            4,
            &format!("repair = '{method}'"),
            only(&[("w3-w4", "delay_ms = 90")]),
        );
        let network = Network::new(&text).with(SECOND, Event::Balancer(at, Ask::Leave));
        let outcome = network
            .with(3 * SECOND, Event::Balancer(at, Ask::Return))
            .run();
        assert!(
            outcome.lost.is_empty() && outcome.repairs > 0,
            "{method} at {at}: {outcome:?}"
        );
        let keeps_order = at == 0 || !matches!(method, "notify" | "reverse");
        assert!(
            !keeps_order || outcome.reordered == 0,
            "{method} at {at}: {outcome:?}"
        );
    }
}
