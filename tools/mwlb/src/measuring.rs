// SPDX-License-Identifier: GPL-2.0

//! What there is to say of a balancer's measurement, and of reports that it does not follow.

use proto::balance::knobs::{Config, Knob, ANY};
use proto::balance::uapi::{Counter, Measuring, Policy, Source};

use crate::balancer::Balancer;
use crate::config::Node;
use crate::view::words;

/// How to learn the rate of a radio whose reports cannot be had or read.
pub(crate) const OTHER_WAYS: &str =
    "measure the hop, with measure and measure_peer at both of its ends, or have \"mwlb agent\" \
     poll the radio, with a [balancer.poll] table";

/// Whether a balancer measures. A module that is too old to say does not.
pub(crate) fn state(balancer: &Balancer) -> Measuring {
    let name = balancer.measuring.as_deref();
    name.and_then(Measuring::from_name)
        .unwrap_or(Measuring::Off)
}

/// Its `measure_peer`.
pub(crate) fn peer(balancer: &Balancer) -> String {
    let knob = Knob::MeasurePeer;
    knob.show(balancer.config().get(knob)).to_string()
}

/// Why a balancer that was told to measure does not, if that is so.
pub(crate) fn obstacle(balancer: &Balancer) -> Option<String> {
    match state(balancer) {
        Measuring::Off | Measuring::Working => None,
        Measuring::NoPeer => Some("measure_peer names no address".into()),
        Measuring::NotShaping => Some("it does not shape, so it only answers the far end".into()),
        Measuring::Unanswered => Some(format!("the far end, {}, does not answer", peer(balancer))),
    }
}

/// Both rates, if the radio's reports are not followed.
pub(crate) fn doubt(balancer: &Balancer) -> Option<String> {
    let reported = balancer
        .reported_kbit
        .filter(|_| balancer.reports_doubted)?;
    let is_measured = balancer.source == Source::Measured.name();
    let measured = (balancer.rate_kbit.filter(|_| is_measured))
        .map(|kbit| format!(", and {} was measured", words::mbit(kbit)));
    Some(format!(
        "the radio's reports have been wrong of late, and are not followed: it says {} Mbit/s{}",
        words::mbit(reported),
        measured.unwrap_or_default()
    ))
}

/// The vendor-specific messages that have come, if any have.
pub(crate) fn unread(balancer: &Balancer) -> Option<String> {
    let count = Some(balancer.count(Counter::ReportsVendor)).filter(|&count| count > 0)?;
    Some(format!(
        "{} came, probably Cisco's bandwidth message, which mwlb cannot read",
        words::count(count, "vendor-specific OAM message")
    ))
}

/// What keeps these knobs from measuring as their author probably meant.
fn advice(knobs: &Config) -> impl Iterator<Item = &'static str> {
    let cases = [
        (
            !knobs.measures() && knobs.get(Knob::MeasurePeer) != ANY,
            "has measure_peer, but measures nothing without measure = true",
        ),
        (
            knobs.measures() && (knobs.observes_only() || knobs.policy() == Policy::Off),
            "does not shape, so it answers the far end but cannot measure its own radio",
        ),
        (
            knobs.measures() && knobs.get(Knob::NominalKbit) == 0,
            "should have nominal_rate, since measurement cannot tell the rate in clear weather",
        ),
    ];
    cases.into_iter().filter(|case| case.0).map(|case| case.1)
}

/// The same for each balancer of a file.
pub(crate) fn in_file(node: &Node) -> impl Iterator<Item = String> + '_ {
    node.balancers.iter().flat_map(|one| {
        advice(&one.knobs).map(|advice| format!("the balancer on {} {advice}", one.dev))
    })
}
