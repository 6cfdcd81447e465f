// SPDX-License-Identifier: GPL-2.0

//! Whole networks whose balancers measure their radios. Every figure is from the wire.

mod calm;
mod falls;
mod rates;
mod reports;
mod rig;

use testing::Test;

pub fn tests() -> Vec<Test> {
    let parts = [
        falls::tests(),
        rates::tests(),
        calm::tests(),
        reports::tests(),
    ];
    parts
        .into_iter()
        .flatten()
        .map(Test::not_on_debug)
        .collect()
}
