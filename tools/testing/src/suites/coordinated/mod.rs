// SPDX-License-Identifier: GPL-2.0

//! Networks whose agents plan together, measured on the wire.

mod alone;
mod plans;
mod recalls;
mod rig;

use testing::Test;

pub fn tests() -> Vec<Test> {
    let parts = [plans::tests(), recalls::tests(), alone::tests()];
    parts.into_iter().flatten().collect()
}
