// SPDX-License-Identifier: GPL-2.0

//! mpls_repair: one node seen from its links, and whole networks in the lab's scenarios.

mod alarms;
mod experiments;
mod fades;
mod loopback;
mod methods;
mod operating;
mod rig;
mod signals;
mod tracing;
mod upheavals;

use testing::Test;

pub fn tests() -> Vec<Test> {
    let parts = [
        signals::tests(),
        operating::tests(),
        tracing::tests(),
        loopback::tests(),
        alarms::tests(),
        upheavals::tests(),
        methods::tests(),
        fades::tests(),
        experiments::tests(),
    ];
    parts.into_iter().flatten().collect()
}
