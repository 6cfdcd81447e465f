// SPDX-License-Identifier: GPL-2.0

//! mpls_tp: pseudowires, BFD and PSC.

mod bfd;
mod captures;
mod control;
mod decoded;
mod faults;
mod interop;
mod itu;
mod lossless;
mod measure;
mod peers;
mod psc;
mod pseudowire;
mod queues;
mod rig;
mod steering;
mod wire;

use testing::Test;

pub fn tests() -> Vec<Test> {
    let parts = [
        pseudowire::tests(),
        bfd::tests(),
        psc::tests().into_iter().map(Test::also_on_cards).collect(),
        steering::tests(),
        queues::tests(),
        peers::tests(),
        control::tests(),
        wire::tests(),
        interop::tests(),
        captures::tests(),
        lossless::tests(),
        itu::tests(),
        measure::tests(),
        faults::tests(),
    ];
    parts.into_iter().flatten().collect()
}
