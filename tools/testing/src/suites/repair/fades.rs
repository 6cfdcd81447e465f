// SPDX-License-Identifier: GPL-2.0

//! A balancer that moves services by their bypasses.

use testing::scenario::{example, run, Course, Run};
use testing::{host, Target, Test};

use super::methods::{assert_the_ends_saw_nothing, courses};
use crate::suites::planning::simulate::simulate;

pub fn tests() -> Vec<Test> {
    vec![
        host(a_fade_moves_a_service_with_no_alarm_no_loss_and_no_wait).not_on_debug(),
        host(the_other_methods_lose_nothing_either)
            .not_on_debug()
            .target(Target::Long),
        host(the_plan_knows_a_bypass_that_has_no_room)
            .not_on_debug()
            .target(Target::Long),
    ]
}

#[track_caller]
fn assert_lossless(run: &Run, keeps_order: bool) {
    assert_eq!(
        (courses(run, "video"), courses(run, "voice")),
        (vec![Course::Repair, Course::Working], vec![])
    );
    assert!(run
        .flows()
        .all(|flow| flow.lost == 0 && (flow.reordered == 0 || !keeps_order)));
    assert_the_ends_saw_nothing(run);
    assert!(run.switches[0].took_ms < 5.0 && run.switches[1].took_ms < 3500.0);
}

fn a_fade_moves_a_service_with_no_alarm_no_loss_and_no_wait() {
    let run = run(&example("repair-fade"));
    assert_lossless(&run, true);
    let model = simulate(run.out.join("scenario.toml").to_str().unwrap());
    assert_eq!(
        Vec::from_iter(model.switches.iter().map(|it| it.to)),
        courses(&run, "video")
    );
    assert!(run.delivered_percent - model.delivered_percent < 0.5);
}

fn the_other_methods_lose_nothing_either() {
    for method in ["one-to-one", "facility", "notify", "reverse", "detour"] {
        let text = example("repair-fade").replace("\"ordered\"", &format!("\"{method}\""));
        assert_lossless(&run(&text), method != "reverse");
    }
}

/// A balancer alone moves the lower priority, which does not fit on the bypass's radio.
fn the_plan_knows_a_bypass_that_has_no_room() {
    let fade = |coordinate: bool| {
        let lsp = "working = ['a', 'b'], repair = 'facility'";
        run(&format!(
            "duration_s = 9
             balancer.coordinate = {coordinate}
             link = [{{ ends = ['a', 'b'], rates = [[0, 10], [2.5, 4.8], [5, 10]] }},
                     {{ ends = ['a', 'x'] }}, {{ ends = ['x', 'b'], rates = 2.8 }}]
             lsp = [{{ load = 2, priority = 1, {lsp} }}, {{ load = 4, {lsp} }}]"
        ))
    };
    let (with, without, trip) = (fade(true), fade(false), [Course::Repair, Course::Working]);
    assert_eq!(
        (courses(&with, "lsp1"), courses(&with, "lsp2")),
        (trip.into(), vec![])
    );
    assert_eq!(
        (courses(&without, "lsp1"), courses(&without, "lsp2")),
        (vec![], trip.into())
    );
    assert!(with.delivered_percent > 99.9 && without.delivered_percent < 95.0);
    assert_the_ends_saw_nothing(&with);
}
