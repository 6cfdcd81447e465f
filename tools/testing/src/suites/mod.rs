// SPDX-License-Identifier: GPL-2.0

//! The tests, one suite to a folder.

mod balancer;
mod cards;
mod coordinated;
mod endpoint;
mod epi;
mod lab;
mod layout;
mod measured;
mod multipath;
mod package;
mod planning;
mod polling;
mod radio;
mod release;
mod repair;
mod routers;
mod safety;
mod snmp;
mod system;
mod tool;

pub fn all() -> Vec<testing::Test> {
    let suites = [
        system::tests(),
        measured::tests(),
        coordinated::tests(),
        repair::tests(),
        routers::tests(),
        lab::tests(),
        epi::tests(),
        radio::tests(),
        balancer::tests(),
        endpoint::tests(),
        cards::tests(),
        tool::tests(),
        polling::tests(),
        snmp::tests(),
        multipath::tests(),
        planning::tests(),
        release::tests(),
        package::tests(),
        layout::tests(),
        safety::tests(),
    ];
    suites.into_iter().flatten().collect()
}
