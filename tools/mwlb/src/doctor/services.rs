// SPDX-License-Identifier: GPL-2.0

//! Whether a gate would move each service, and soon enough, with advice that fits its protocol.

use proto::balance::knobs::Knob;
use proto::balance::uapi::{Counter, Gateable, Protocol, Signal};
use proto::time::{Nanos, SECOND};

use super::report::{Report, Verdict};
use crate::balancer::{Balancer, Client, Lsp};
use crate::view::words;
use crate::{clock, Result};

/// The time between two readings of a counter. A flood that matters shows within it.
const SECOND_LOOK: Nanos = SECOND;

pub(super) fn check(report: &mut Report, balancer: &Balancer) {
    let all_is_well = format!("every LSP on {} can be moved, or is pinned", balancer.dev);
    report.unless_found("lsps", all_is_well, |report| {
        gates(report, balancer);
        hellos(report, balancer);
    });
    signal(report, balancer);
}

fn protocol(lsp: &Lsp) -> Option<Protocol> {
    Protocol::from_name(lsp.protocol.as_deref()?)
}

/// The services that are not pinned and pass `test`.
fn movable(balancer: &Balancer, test: impl Fn(&Lsp) -> bool) -> Vec<&Lsp> {
    let lsps = balancer.lsps.iter();
    lsps.filter(|lsp| !lsp.pinned && test(lsp)).collect()
}

/// As in `voice, data on eth1`, if there are any.
fn named(balancer: &Balancer, lsps: &[&Lsp]) -> Option<String> {
    let names: Vec<_> = lsps.iter().map(|lsp| lsp.name.as_str()).collect();
    (!names.is_empty()).then(|| format!("{} on {}", words::some_of(&names), balancer.dev))
}

fn gates(report: &mut Report, balancer: &Balancer) {
    for &why in Gateable::ALL {
        for has_labels in [true, false] {
            let is_so =
                |lsp: &Lsp| lsp.gateable == why.name() && lsp.labels.is_empty() != has_labels;
            let names = named(balancer, &movable(balancer, is_so));
            if let Some((names, mend)) = names.zip(remedy(why, has_labels)) {
                let found = format!("{names}: {}", words::gateable(why.name()));
                report.fault(Verdict::Warning, "lsps", found, mend);
            }
        }
    }
}

fn remedy(why: Gateable, has_labels: bool) -> Option<&'static str> {
    Some(match (why, has_labels) {
        (Gateable::Yes, _) => return None,
        (Gateable::Unseen, true) => "compare the labels with NOT MANAGED in \"mwlb status\"",
        (Gateable::Unseen, false) => "compare the VLANs with what \"mwlb discover\" hears",
        (Gateable::NoCc | Gateable::OtherOam, true) => "run BFD between the LSP's ends, or pin it",
        (Gateable::NoCc | Gateable::OtherOam, false) => {
            "run BFD between its routers or CFM between its switches, or pin it; CFM above level 2 \
             needs cfm_level, and multihop BFD needs multihop"
        }
        (Gateable::LabelPopped, _) => "turn off penultimate-hop popping for the LSP, or pin it",
        (Gateable::Protection, _) => "take it out of the file: only working paths are gated",
        (Gateable::NoOtherRoute, _) => {
            "if its traffic has a route that avoids this radio, and no balancer gates that one, \
             set other_route = true; otherwise pin it"
        }
        (Gateable::RingFailure, _) => {
            "repair the span that has failed, or clear the switch that blocks it; until then this \
             span is the ring's only way round"
        }
    })
}

/// Routers without BFD notice a gate only when their hellos have been missed for long enough.
fn hellos(report: &mut Report, balancer: &Balancer) {
    for (routing, name, timer) in [
        (Protocol::Ospf, "OSPF", "dead interval"),
        (Protocol::Isis, "IS-IS", "holding time"),
    ] {
        let lsps = movable(balancer, |lsp| protocol(lsp) == Some(routing));
        let Some(names) = named(balancer, &lsps) else {
            continue;
        };
        let longest = lsps.iter().filter_map(|lsp| lsp.detect_us).max();
        let time = longest.map_or_else(String::new, |us| format!(", {}", words::detection(us)));
        report.fault(
            Verdict::Warning,
            "lsps",
            format!("{names}: {name} runs without BFD, so a move takes the {timer}{time}"),
            format!("turn on BFD for {name} on both routers"),
        );
    }
}

fn signal(report: &mut Report, balancer: &Balancer) {
    let is_deaf = |lsp: &Lsp| protocol(lsp).is_some_and(|protocol| !protocol.is_mpls());
    let names = named(balancer, &movable(balancer, is_deaf));
    if let Some(names) = names.filter(|_| balancer.signal == Signal::Ais.name()) {
        report.fault(
            Verdict::Warning,
            "signal",
            format!("{names}: signal = \"ais\" does nothing for IP and CFM services"),
            "shorten the interval of their checks to move them sooner; keep the key only for LSPs",
        );
    }
}

fn oam_excess(balancer: &Balancer) -> u64 {
    let count = balancer.counters.get(Counter::OamExcess.name());
    count.copied().unwrap_or(0)
}

/// Looks again at the balancers that have ever had too many control frames.
pub(super) fn check_oam_excess(report: &mut Report, before: &[Balancer]) -> Result<()> {
    if before.iter().all(|balancer| oam_excess(balancer) == 0) {
        return Ok(());
    }
    clock::wait(&[], clock::now() + SECOND_LOOK)?;
    for balancer in Client::open()?.list()? {
        let earlier = before.iter().find(|one| one.ifindex == balancer.ifindex);
        let rise = earlier.map_or(0, |one| {
            oam_excess(&balancer).saturating_sub(oam_excess(one))
        });
        if rise > 0 {
            let (dev, percent) = (&balancer.dev, balancer.config().get(Knob::OamPercent));
            report.fault(
                Verdict::Warning,
                "oam",
                format!(
                    "oam_excess is rising on {dev}: {} in {} went over {percent}% of the radio's \
                     rate, so new sessions may not come up",
                    words::count(rise, "control frame"),
                    words::span(SECOND_LOOK),
                ),
                format!("capture on {dev} to find their sender; if they are all wanted, raise oam_percent"),
            );
        }
    }
    Ok(())
}
