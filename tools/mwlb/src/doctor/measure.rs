// SPDX-License-Identifier: GPL-2.0

//! Whether a balancer measures its radio, and whether the radio's reports bear that out.

use proto::balance::knobs::Knob;
use proto::balance::uapi::{Counter, Measuring};

use super::report::{Report, Verdict};
use crate::balancer::Balancer;
use crate::link::Link;
use crate::view::words;
use crate::{measuring, status};

const CHECK: &str = "measure";

pub(super) fn check(report: &mut Report, balancer: &Balancer, port: &Link) {
    let (dev, state) = (&balancer.dev, measuring::state(balancer));
    if let Some(why) = measuring::obstacle(balancer) {
        let found = format!("{dev} does not measure its radio: {why}");
        match mend(balancer, port) {
            Some(mend) => report.fault(Verdict::Problem, CHECK, found, mend),
            None => report.unknown(CHECK, found),
        }
    } else if state == Measuring::Working {
        let peer = measuring::peer(balancer);
        report.ok(
            CHECK,
            format!("{dev} measures its radio, and {peer} answers"),
        );
    }
    if state != Measuring::Off && balancer.config().get(Knob::NominalKbit) == 0 {
        let found = format!("{dev} is not told its radio's rate in clear weather");
        let mend = "set nominal_rate, since measurement finds only a fall below it";
        report.fault(Verdict::Warning, CHECK, found, mend);
    }
    if let Some(doubt) = measuring::doubt(balancer) {
        let mend = "if the radio reports late, shorten the time for which it holds a report back; \
                    if it always says too much, lower usable_percent or raise overhead_bytes";
        report.fault(Verdict::Warning, CHECK, format!("on {dev}, {doubt}"), mend);
    }
}

/// What to do about a balancer that does not measure, unless it is meant not to shape.
fn mend(balancer: &Balancer, port: &Link) -> Option<String> {
    let refused = balancer.count(Counter::MeasureRefused);
    Some(match measuring::state(balancer) {
        Measuring::NoPeer => "set measure_peer to the address of the far balancer's port".into(),
        Measuring::NotShaping if !status::shapes(balancer) => return None,
        Measuring::NotShaping => "mend its qdisc tree".into(),
        _ if !port.carrier => format!("{} has no carrier: check the cable", port.name),
        _ if refused > 0 => format!(
            "make measure_peer the address of the far balancer's port: {} of measurement came, \
             and could not be taken",
            words::count(refused, "frame")
        ),
        _ => format!(
            "give the far balancer measure = true and measure_peer = \"{}\", and check that the \
             hop carries untagged frames",
            port.address
        ),
    })
}
