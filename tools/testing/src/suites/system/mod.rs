// SPDX-License-Identifier: GPL-2.0

//! The modules together, in the lab's scenarios. Every figure is from the wire.

mod basics;
mod choice;
mod graphs;
mod helpers;
mod pairings;
mod priorities;
mod radios;
mod returns;
mod traffic;

use testing::Test;

pub fn tests() -> Vec<Test> {
    let parts = [
        basics::tests(),
        choice::tests(),
        returns::tests(),
        traffic::tests(),
        priorities::tests(),
        radios::tests(),
        graphs::tests(),
        pairings::tests(),
    ];
    parts.into_iter().flatten().collect()
}
