// SPDX-License-Identifier: GPL-2.0

//! The radios that the agent polls.

use poll::State;

use super::report::{Report, Verdict};
use crate::polls::Reading;
use crate::view::words::shell;

pub(super) fn check(report: &mut Report, reading: &Reading) {
    let Reading {
        dev, state, detail, ..
    } = reading;
    let advice = match state {
        State::Ok => return report.ok("poll", format!("the agent polls the radio on {dev}")),
        State::Rebooted => "look in the radio's log for the cause",
        State::Zero => "check the link; if it is up, check which carriers are counted",
        State::Timeout => {
            "check the route to the radio, its list of allowed managers, and the community"
        }
        State::Unreachable => "check host, the route to it, and that the radio's SNMP is on",
        State::Refused => "mend the entry in the file of secrets, and restart mwlb-agent",
        State::Unrecognised => "give oid and unit, or add a profile, and restart mwlb-agent",
        State::Nonsense => "check profile, oid, unit and carriers, or what the command prints",
        State::Hung => "restart the radio's management, or run the command by hand",
        State::Failed => "mend that, and restart mwlb-agent if it is a file",
    };
    let verdict = if *state == State::Rebooted {
        Verdict::Warning
    } else {
        Verdict::Problem
    };
    let found = format!("polling the radio on {dev}: {state}: {detail}");
    let mend = format!("{advice}; \"mwlb poll --dev {}\" asks it once", shell(dev));
    report.fault(verdict, "poll", found, mend);
}
