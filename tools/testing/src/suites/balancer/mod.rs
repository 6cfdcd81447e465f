// SPDX-License-Identifier: GPL-2.0

//! lb_monitor on one port, with frames that the tests write themselves. The `system` suite has it
//! between real end points.

mod advice;
mod bridge;
mod captures;
mod decisions;
mod gates;
mod hop;
mod knobs;
mod lookalikes;
mod machines;
mod measuring;
mod pace;
mod peers;
mod ports;
mod protocols;
mod queues;
mod reports;
mod rig;
mod rings;
mod services;
mod shaper;

use testing::Test;

pub fn tests() -> Vec<Test> {
    let parts = [
        shaper::tests(),
        reports::tests(),
        measuring::tests(),
        gates::tests(),
        queues::tests(),
        ports::tests(),
        machines::tests(),
        peers::tests(),
        knobs::tests(),
        bridge::tests(),
        decisions::tests(),
        pace::tests(),
        advice::tests(),
        protocols::tests(),
        captures::tests(),
        rings::tests(),
        lookalikes::tests(),
    ];
    parts.into_iter().flatten().collect()
}
