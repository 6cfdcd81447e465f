// SPDX-License-Identifier: GPL-2.0

//! The picture of one switch: a stroke for each frame, and below them each frame's delay.

use super::chart::{svg, Chart};
use crate::results::{CloseUp, Loss, Switch};

const WIDTH: f64 = 470.0;
const LEFT: f64 = 100.0;
const LANES_TOP: f64 = 22.0;
const LANE: f64 = 17.0;
const DELAY_TOP: f64 = LANES_TOP + 5.0 * LANE + 12.0;
const BOTTOM: f64 = DELAY_TOP + 56.0;

pub fn draw(close_up: &CloseUp, switch: &Switch, losses: &[&Loss], colour: &str) -> String {
    let span: (f64, f64) = (close_up.from_ms.into(), close_up.to_ms.into());
    let longest = close_up
        .delivered
        .iter()
        .map(|frame| frame.1)
        .fold(1.0, f32::max);
    let mut chart = Chart::new(
        [LEFT, DELAY_TOP, WIDTH - 14.0, BOTTOM],
        span,
        (0.0, longest.into()),
    );
    chart.axis(1.0, " ms");
    chart.text(0.0, (DELAY_TOP + BOTTOM) / 2.0 - 3.0, "start", "delay,");
    chart.text(0.0, (DELAY_TOP + BOTTOM) / 2.0 + 11.0, "start", "ms");

    for loss in losses {
        let [from, to] = [loss.from_s, loss.to_s].map(|time| 1e3 * (time - switch.at_s));
        if from <= span.1 && to >= span.0 {
            chart.shade_within(
                from,
                to,
                (LANES_TOP + 2.0 * LANE - 3.0, LANES_TOP + 4.0 * LANE - 3.0),
            );
        }
    }

    let data = format!("stroke=\"{colour}\"");
    let oam = "class=\"ink\"";
    let delivered: Vec<f32> = close_up.delivered.iter().map(|frame| frame.0).collect();
    let lanes = [
        ("checks at sink", &close_up.checks, oam),
        ("PSC and AIS", &close_up.signals, oam),
        ("on working", &close_up.sent[0], &data),
        ("on protection", &close_up.sent[1], &data),
        ("delivered", &delivered, &data),
    ];
    for (index, (name, times, style)) in lanes.into_iter().enumerate() {
        let top = LANES_TOP + index as f64 * LANE;
        chart.text(0.0, top + 10.0, "start", name);
        let stroke =
            |data: String, &time: &f32| data + &format!("M{:.1} {top}v11", chart.x(time.into()));
        let strokes = times.iter().fold(String::new(), stroke);
        chart.path(style, &strokes);
    }
    let dot = |data: String, &(time, delay): &(f32, f32)| {
        data + &format!(
            "M{:.1} {:.1}h0",
            chart.x(time.into()),
            chart.y(delay.into())
        )
    };
    let dots = close_up.delivered.iter().fold(String::new(), dot);
    chart.path(
        &format!("{data} stroke-width=\"2.5\" stroke-linecap=\"round\""),
        &dots,
    );

    for (time, name, anchor, shift) in [
        (-switch.took_ms, "event", "end", -3.0),
        (0.0, "switch", "start", 3.0),
    ] {
        if time >= span.0 {
            let x = chart.x(time);
            chart.path("class=\"ink dashed\"", &format!("M{x:.1} 4V{BOTTOM}"));
            chart.text(x + shift, 13.0, anchor, name);
        }
    }
    svg(
        WIDTH,
        BOTTOM + 24.0,
        "The frames around a switch",
        &chart.finish(),
    )
}
