// SPDX-License-Identifier: GPL-2.0

//! The next-hop groups whose weights the agent is to set.

use config::NextHopGroup;

use super::report::{Report, Verdict};
use crate::balancer::Balancer;
use crate::multipath::{Group, Radios};
use crate::netlink::Socket;

const CHECK: &str = "next-hops";

pub(super) fn check(
    report: &mut Report,
    route: &mut Socket,
    &NextHopGroup { id, .. }: &NextHopGroup,
    balancers: &[Balancer],
) {
    let about = |what: &dyn std::fmt::Display| format!("next-hop group {id}: {what}");
    let group = match Group::read(route, id) {
        Ok(group) => group,
        Err(error) => {
            let mend = "make it with \"ip nexthop add\", or give the file its id";
            return report.fault(Verdict::Problem, CHECK, about(&error), mend);
        }
    };
    match Radios::find(route, &group, balancers).map(|radios| radios.devices()) {
        Ok(devices) if devices.len() < 2 => {
            let mend =
                "add the other radio's next hop; the kernel removes one whose port goes down";
            let found = about(&"it leads over one radio only");
            report.fault(Verdict::Warning, CHECK, found, mend);
        }
        Ok(devices) => report.ok(
            CHECK,
            about(&format!("it leads over {}", devices.join(", "))),
        ),
        Err(error) => {
            let mend =
                "give each member's port a balancer with a nominal_rate, and no observe_only";
            report.fault(Verdict::Problem, CHECK, about(&error), mend);
        }
    }
    if let Some(why) = group.sluggishness() {
        let members = Vec::from_iter(group.ids().iter().map(u32::to_string)).join("/");
        let mend =
            format!("ip nexthop replace id {id} group {members} type resilient idle_timer 0");
        report.fault(Verdict::Warning, CHECK, about(&why), mend);
    }
}
