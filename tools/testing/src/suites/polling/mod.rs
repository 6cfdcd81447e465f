// SPDX-License-Identifier: GPL-2.0

//! Polling: `mwlb poll`, the agent, and a polled hop from end to end.

mod agent;
mod asking;
mod fades;
mod recordings;
mod rig;

use testing::Test;

pub fn tests() -> Vec<Test> {
    let parts = [
        asking::tests(),
        agent::tests(),
        fades::tests(),
        recordings::tests(),
    ];
    parts.into_iter().flatten().collect()
}
