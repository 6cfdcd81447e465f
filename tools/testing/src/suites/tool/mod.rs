// SPDX-License-Identifier: GPL-2.0

//! mwlb: the operator's command, and the guide to it.

mod apply;
mod control;
mod discover;
mod dissector;
mod doctor;
mod files;
mod guide;
mod history;
mod hooks;
mod machine;
mod measuring;
mod metrics;
mod network;
mod recording;
mod routers;
mod services;
mod show;
mod stored;
mod switches;
mod upkeep;

use testing::Test;

pub fn tests() -> Vec<Test> {
    let parts = [
        files::tests(),
        machine::tests(),
        guide::tests(),
        routers::tests(),
        switches::tests(),
        discover::tests(),
        services::tests(),
        apply::tests(),
        upkeep::tests(),
        control::tests(),
        show::tests(),
        metrics::tests(),
        history::tests(),
        stored::tests(),
        hooks::tests(),
        doctor::tests(),
        measuring::tests(),
        dissector::tests(),
    ];
    let equip = |test: Test| {
        test.programs(&["ethtool", "setpriv"])
            .files(&["examples", network::GUIDE])
    };
    parts.into_iter().flatten().map(equip).collect()
}
