// SPDX-License-Identifier: GPL-2.0

//! pt_sim: the simulated radio.

mod air;
mod life;
mod reports;
mod rig;

use testing::Test;

pub fn tests() -> Vec<Test> {
    let parts = [reports::tests(), air::tests(), life::tests()];
    parts.into_iter().flatten().collect()
}
