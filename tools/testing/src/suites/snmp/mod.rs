// SPDX-License-Identifier: GPL-2.0

//! The agent behind Debian's snmpd, as Net-SNMP's own tools see it.

mod definition;
mod ends;
mod fades;
mod rig;
mod scale;
mod service;
mod transit;

use testing::{guest, host, Target, Test};

pub fn tests() -> Vec<Test> {
    let equip = |test: Test| {
        test.programs(rig::PROGRAMS)
            .files(&rig::MIB_FOLDERS)
            .not_on_debug()
    };
    let guests = [
        guest(ends::the_tables_show_the_paths_and_count_their_frames),
        guest(fades::a_fade_is_told_from_the_radio_to_the_switch),
        guest(transit::a_repair_shows_in_the_cross_connects),
        guest(service::the_agent_outlasts_whatever_snmpd_does),
        guest(scale::a_walk_takes_linear_time).target(Target::Long),
    ];
    let hosts = [host(definition::smilint_passes_our_mib)];
    guests.into_iter().map(equip).chain(hosts).collect()
}
