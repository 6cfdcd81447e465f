// SPDX-License-Identifier: GPL-2.0

//! Each method in a whole network, between end points that run their own protection.

use testing::scenario::{example, run, Course, Run, Working};
use testing::{host, Target, Test};

pub fn tests() -> Vec<Test> {
    vec![
        host(ordered_reorders_nothing_and_is_done_sooner_than_reverse).not_on_debug(),
        host(every_method_passes_a_dead_node_and_returns_without_loss).not_on_debug(),
        host(backpressure_covers_for_a_small_buffer).not_on_debug(),
        host(the_ends_take_over_when_the_bypass_fails_too)
            .not_on_debug()
            .target(Target::Long),
        host(a_flapping_link_is_left_once)
            .not_on_debug()
            .target(Target::Long),
    ]
}

pub const DETECTION_MS: f64 = 10.0;

/// The most frames that are sent into a link of this delay before its failure is noticed.
pub fn unavoidable(delay_ms: f64, frames_a_second: f64) -> u64 {
    ((delay_ms + DETECTION_MS) * frames_a_second / 1e3) as u64 + 1
}

pub fn courses(run: &Run, lsp: &str) -> Vec<Course> {
    run.switches_of(lsp)
        .iter()
        .map(|switch| switch.to)
        .collect()
}

#[track_caller]
pub fn assert_the_ends_saw_nothing(run: &Run) {
    assert_eq!(run.lab().session_drops, []);
    assert!(run.lsps.values().all(|lsp| lsp.final_path == Working));
}

/// Returns the share of the time that `ordered` saves, in percent.
pub fn compare_with_reverse(text: &str) -> f64 {
    let [ordered, reverse] = [text, &text.replace("= \"ordered\"", "= \"reverse\"")].map(run);
    for run in [&ordered, &reverse] {
        assert_eq!(courses(run, "video"), [Course::Repair]);
        assert!(run.flow("video").lost <= unavoidable(10.0, 250.0));
        assert_the_ends_saw_nothing(run);
    }
    let [took, baseline] =
        [&ordered, &reverse].map(|run| run.lsps["video"].restoration_ms.unwrap());
    let (saved, disorder) = (
        100.0 * (1.0 - took / baseline),
        reverse.flow("video").reordered,
    );
    println!(
        "ordered {took:.1} ms; reverse {baseline:.1} ms, {disorder} reordered; {saved:.1}% sooner"
    );
    assert!(ordered.flow("video").reordered == 0 && disorder > 5);
    saved
}

fn ordered_reorders_nothing_and_is_done_sooner_than_reverse() {
    assert!(compare_with_reverse(&example("repair-ordered")) > 15.0);
}

/// One LSP for each of `methods`, from a to d. The way round is far longer than the working path.
fn square(duration_s: f64, methods: &[&str], [working, round]: [&str; 2], more: &str) -> Run {
    let lsp = |method| {
        format!(
            "[[lsp]]\nname = '{method}'\nrepair = '{method}'\nload = 0.4\nreverse_load = 0.1\nframe_bytes = 200
             working = ['a', 'b', 'c', 'd']\nprotection = ['a', 'x', 'd']\n"
        )
    };
    run(&format!(
        "duration_s = {duration_s}\n{more}
         link = [{{ ends = ['a', 'b'], delay_ms = 8 }}, {{ ends = ['b', 'c'], delay_ms = 1{working} }},
                 {{ ends = ['c', 'd'], delay_ms = 1 }}, {{ ends = ['b', 'x'], delay_ms = 9 }},
                 {{ ends = ['a', 'x'], delay_ms = 15 }}, {{ ends = ['x', 'd'], delay_ms = 15{round} }}]
         {}",
        String::from_iter(methods.iter().map(lsp))
    ))
}

const METHODS: [&str; 6] = [
    "one-to-one",
    "facility",
    "notify",
    "reverse",
    "ordered",
    "detour",
];

fn every_method_passes_a_dead_node_and_returns_without_loss() {
    let run = square(
        3.5,
        &METHODS,
        ["", ""],
        "ends.wtr_s = 0.2\nnode = [{ name = 'c', outages = [[0.3, 0.6]] }]",
    );
    for method in METHODS {
        assert_eq!(
            courses(&run, method),
            [Course::Repair, Course::Working],
            "{method}"
        );
        let (flow, back) = (run.flow(method), run.lsps[method].reverse.as_ref().unwrap());
        assert_eq!(
            flow.lost > unavoidable(2.0, 250.0),
            method == "notify",
            "{method}: {flow:?}"
        );
        assert!(
            [flow, back]
                .iter()
                .flat_map(|it| &it.losses)
                .all(|loss| loss.to_s < 0.35),
            "{method}"
        );
        assert_eq!(flow.reordered > 0, matches!(method, "reverse"), "{method}");
    }
    assert_the_ends_saw_nothing(&run);
}

fn backpressure_covers_for_a_small_buffer() {
    let text = example("repair-backpressure");
    let [with, without] = [&text, &text.replace("backpressure = true", "")].map(|text| run(text));
    let [with, without] = [&with, &without].map(|run| run.flow("video"));
    assert!(with.reordered == 0 && without.reordered > 40 && with.lost <= without.lost + 1);
}

/// The bypass leads through x, and the protection path through y.
fn the_ends_take_over_when_the_bypass_fails_too() {
    let run = run("duration_s = 2.5
         link = [{ ends = ['a', 'b'], cuts = [[0.3, 9]] }, { ends = ['a', 'x'] }, { ends = ['x', 'b'], cuts = [[1, 9]] },
                 { ends = ['a', 'y'], delay_ms = 2 }, { ends = ['y', 'b'] }]
         lsp = [{ load = 0.4, frame_bytes = 200, repair = 'facility', working = ['a', 'b'], protection = ['a', 'y', 'b'] }]");
    assert_eq!(courses(&run, "lsp1"), [Course::Repair, Course::Protection]);
    assert!(run.switches[1].took_ms < 100.0 && run.flow("lsp1").lost < 30);
}

fn a_flapping_link_is_left_once() {
    let cuts = ", cuts = [[0.3, 0.35], [1.6, 1.65], [2.9, 2.95], [3, 3.05]]";
    let run = square(8.0, &METHODS, [cuts, ""], "");
    for method in METHODS {
        assert_eq!(
            courses(&run, method),
            [Course::Repair, Course::Working],
            "{method}"
        );
        assert!(
            run.flow(method).losses.iter().all(|loss| loss.to_s < 0.35),
            "{method}"
        );
    }
    assert_the_ends_saw_nothing(&run);
}
