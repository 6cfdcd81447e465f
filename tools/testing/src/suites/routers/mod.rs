// SPDX-License-Identifier: GPL-2.0

//! The balancer between other makers' unmodified routers and switches. Every figure is from the wire.

mod hazards;
mod kinds;
mod rig;

use testing::Test;

pub fn tests() -> Vec<Test> {
    [kinds::tests(), hazards::tests()]
        .into_iter()
        .flatten()
        .collect()
}
