// SPDX-License-Identifier: GPL-2.0

//! Numbers and published names, put into words. A name that is newer than this program stands
//! as it is.

// A value that is added to an enumeration must be given its words here.
#![deny(clippy::wildcard_enum_match_arm)]

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use proto::balance::key::Key;
use proto::balance::uapi::{Gateable, Reason, State, Tree};
use proto::endpoint::status::{self, Alarm};
use proto::time::{Nanos, MILLISECOND, SECOND};

use crate::{balancer, clock, endpoint};

/// What is said of a module that `apply` had to do without.
pub const MISSING_MODULE: &str =
    "could not be loaded, so the node runs without it; \"mwlb doctor\" says why";

/// What is said of an object that the applied file has, and the node no longer does.
pub fn missing(object: &str) -> String {
    if object == crate::coordination::COORDINATOR.0 {
        return "nothing plans, so each balancer decides alone; start or restart mwlb-agent".into();
    }
    if object == crate::polls::POLLER {
        return "nothing polls its radio; start or restart mwlb-agent".into();
    }
    format!(
        "its {} is gone, although the applied file has it; \"mwlb apply\" puts it back",
        match object {
            "balancer" | "repair" => object,
            _ => "device",
        }
    )
}

/// A name or a path as one word of a shell's command.
pub fn shell(word: impl ToString) -> String {
    let word = word.to_string();
    // Only a NUL cannot be quoted, and no name or path holds one.
    shlex::try_quote(&word).unwrap_or_default().into()
}

/// A rate as a number of Mbit/s, to three figures or a tenth.
pub fn mbit(kbit: u32) -> String {
    thousands(kbit)
}

/// How many thousands are in `number`, to three figures or a tenth.
fn thousands(number: u32) -> String {
    let thousands = f64::from(number) / 1000.0;
    let text = match number {
        0..1000 => format!("{thousands:.3}"),
        1000..10_000 => format!("{thousands:.2}"),
        _ => format!("{thousands:.1}"),
    };
    text.trim_end_matches('0').trim_end_matches('.').into()
}

/// A detection time, given in microseconds.
pub fn detection(us: u32) -> String {
    match us {
        0..1_000_000 => thousands(us) + "ms",
        _ => thousands(us / 1000) + "s",
    }
}

/// A service's protocol and its detection time, as `ip-bfd 300ms`; empty if neither is known.
pub fn checks(protocol: Option<&str>, detect_us: Option<u32>) -> String {
    let parts = [protocol.map(String::from), detect_us.map(detection)];
    Vec::from_iter(parts.into_iter().flatten()).join(" ")
}

/// A time as a number of milliseconds.
pub fn milliseconds(span: Nanos) -> String {
    format!("{:.1}", span as f64 / MILLISECOND as f64)
}

/// A span in its two largest units.
pub fn span(span: Nanos) -> String {
    match span / SECOND {
        0 => format!("{}ms", span / MILLISECOND),
        seconds @ 1..60 => format!("{seconds}s"),
        seconds @ 60..3600 => format!("{}m{:02}s", seconds / 60, seconds % 60),
        seconds @ 3600..86_400 => format!("{}h{:02}m", seconds / 3600, seconds / 60 % 60),
        seconds => format!("{}d{:02}h", seconds / 86_400, seconds / 3600 % 24),
    }
}

/// How long ago `moment` was.
pub fn age(moment: Option<Nanos>, now: Nanos) -> String {
    moment.map_or("-".into(), |moment| span(now.saturating_sub(moment)))
}

/// A moment on the monotonic clock as UTC, to the microsecond.
pub fn timestamp(moment: Nanos) -> String {
    let time = SystemTime::UNIX_EPOCH + Duration::from_nanos(clock::since_epoch(moment));
    humantime::format_rfc3339_micros(time).to_string()
}

/// `count` of `thing`, in the plural unless it is one.
pub fn count(count: impl Into<u64>, thing: &str) -> String {
    let count = count.into();
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

/// The first few of `names`, and how many more there are.
pub fn some_of(names: &[&str]) -> String {
    match names.split_at_checked(3) {
        Some((first, rest @ [_, _, ..])) => format!("{} and {} more", first.join(", "), rest.len()),
        _ => names.join(", "),
    }
}

/// The counters that are not 0, if there are any.
pub fn counters(counters: &BTreeMap<String, u64>) -> Option<String> {
    let counted = counters.iter().filter(|(_, &count)| count != 0);
    let counted: Vec<_> = counted
        .map(|(name, count)| format!("{name} {count}"))
        .collect();
    (!counted.is_empty()).then(|| counted.join(", "))
}

/// What an LSP is known by, as `1001`, `500/1001` or `vlan 10.20 1001`.
pub fn key(vlans: &[u16], labels: &[u32]) -> String {
    let vlans: Vec<_> = vlans.iter().map(u16::to_string).collect();
    let labels: Vec<_> = labels.iter().map(u32::to_string).collect();
    match (vlans.join("."), labels.join("/")) {
        (vlans, labels) if vlans.is_empty() && labels.is_empty() => "none".into(),
        (vlans, labels) if vlans.is_empty() => labels,
        (vlans, labels) => format!("vlan {vlans} {labels}").trim_end().into(),
    }
}

/// The same for any service, which may be the whole port.
pub fn service(service: Key) -> String {
    match service {
        Key::PORT => service.to_string(),
        _ => key(
            &Vec::from_iter(service.vlans()),
            &Vec::from_iter(service.labels()),
        ),
    }
}

/// A balancer's reason.
pub fn reason(name: &str) -> &str {
    match Reason::from_name(name) {
        Some(Reason::Configured | Reason::Drain) => name,
        Some(Reason::RateFell) => "the rate fell",
        Some(Reason::LoadRose) => "the load rose",
        Some(Reason::Backstop) => "the queue stayed long",
        Some(Reason::QueueGrowth) => "the queue grew",
        Some(Reason::QueueThreshold) => "the queue was too long",
        Some(Reason::Manual) => "by hand",
        Some(Reason::Fits) => "it fits again",
        Some(Reason::Nominal) => "the rate is nominal",
        Some(Reason::RateRose) => "the rate rose",
        Some(Reason::RadioSilent) => "the radio fell silent",
        Some(Reason::Left) => "its traffic left",
        Some(Reason::Returned) => "traffic arrived",
        Some(Reason::WontLeave) => "it would not leave",
        Some(Reason::CameBack) => "it came back though gated",
        Some(Reason::Retry) => "it may be shed again",
        Some(Reason::SessionDown) => "its session is down",
        Some(Reason::Idle) => "it has no traffic",
        Some(Reason::NotGateable) => "it cannot be gated",
        Some(Reason::Replacement) => "another would not leave",
        Some(Reason::Probe) => "to measure its load",
        Some(Reason::SessionUp) => "its session is up again",
        Some(Reason::Started) => "traffic started",
        Some(Reason::NotReturned) => "it has not come back; its ends may not revert",
        Some(Reason::Verifying) => "to verify that it has moved",
        Some(Reason::NoWayOut) => "the gate stopped it: it has no other path",
        Some(Reason::AwayLimit) => "let back for a while, in case its other route is down",
        Some(Reason::Spilled) => "its traffic moved to another VLAN of this radio",
        Some(Reason::FarEndHeard) => "the far end answers",
        Some(Reason::FarEndLost) => "the far end has stopped answering, or has restarted",
        Some(Reason::ReportsDoubted) => "the radio's reports disagree, and are not followed",
        Some(Reason::ReportsTrusted) => "the radio's reports are followed again",
        Some(Reason::Planned) => "by the network's plan",
        Some(Reason::PlanLapsed) => "the plan has lapsed",
        Some(Reason::Recall) => "to call it back",
        Some(Reason::Detached) => "the balancer left",
        None => name,
    }
}

/// Whether a gate would move an LSP.
pub fn gateable(name: &str) -> &str {
    match Gateable::from_name(name) {
        Some(Gateable::Yes) => "can be gated",
        Some(Gateable::Unseen) => "not seen yet",
        Some(Gateable::NoCc) => "not gateable: no continuity checks",
        Some(Gateable::OtherOam) => "not gateable: its OAM has no checks that mwlb knows",
        Some(Gateable::LabelPopped) => "not gateable: label popped upstream",
        Some(Gateable::Protection) => "not gateable: a protection path",
        Some(Gateable::NoOtherRoute) => "not gateable: no other_route is declared",
        Some(Gateable::RingFailure) => "not gateable: its ring has failed elsewhere",
        None => name,
    }
}

/// Why a managed LSP is as it is.
pub fn lsp_why(lsp: &balancer::Lsp) -> &str {
    if lsp.state == State::Carried.name() && lsp.gateable != Gateable::Yes.name() {
        gateable(&lsp.gateable)
    } else if lsp.manual {
        "shed by hand"
    } else {
        reason(&lsp.reason)
    }
}

/// The state of a qdisc tree.
pub fn tree(name: &str) -> &str {
    match Tree::from_name(name) {
        Some(Tree::Ok) => "the qdisc tree is in order",
        Some(Tree::NoHtb) => "the root qdisc is not htb 1:",
        Some(Tree::NoClass) => "there is no class 1:1",
        Some(Tree::NoPrio) => "there is no prio 11: with three bands",
        Some(Tree::Refused) => "HTB refused the rate, or is offloaded",
        None => name,
    }
}

/// Why a group is on its path.
pub fn group_state(group: &endpoint::Group) -> String {
    use status::Defect::{LockedHere, LockedThere};
    use status::State::*;
    let is_locked = |path: &Option<endpoint::Path>| {
        (path.as_ref()).is_some_and(|it| it.has(LockedHere) || it.has(LockedThere))
    };
    let text = match status::State::from_name(&group.state) {
        _ if group.is_frozen() => "frozen here, so no failure moves it",
        Some(WorkingFailedLocal) if is_locked(&group.working) => "working locked",
        Some(ProtectionFailedLocal) if is_locked(&group.protection) => "protection locked",
        Some(Normal) => "normal",
        Some(LockoutLocal) => "locked out here",
        Some(LockoutRemote) => "locked out by the far end",
        Some(ProtectionFailedLocal) => "protection failed",
        Some(ProtectionFailedRemote) => "far end: protection failed",
        Some(WorkingFailedLocal) => "working failed",
        Some(WorkingFailedRemote) => "far end: working failed",
        Some(ForcedLocal) => "forced here",
        Some(ForcedRemote) => "forced by the far end",
        Some(ManualLocal) => match group.steered.as_deref().map(status::Path::from_name) {
            Some(Some(status::Path::Working)) => "steered home by the agent",
            Some(_) => "steered by the agent",
            None => "switched by hand here",
        },
        Some(ManualRemote) => "far end: switched by hand or steered",
        Some(WaitToRestore) => match group.wtr_left_ms {
            Some(left) => return format!("restores in {}", span(u64::from(left) * MILLISECOND)),
            None => "far end waits to restore",
        },
        Some(DoNotRevert) => "not reverting",
        Some(ProtectionDegradedLocal) => "protection degraded",
        Some(ProtectionDegradedRemote) => "far end: protection degraded",
        Some(WorkingDegradedLocal) => "working degraded",
        Some(WorkingDegradedRemote) => "far end: working degraded",
        Some(ManualWorkingLocal) if group.steered.is_some() => "steered home by the agent",
        Some(ManualWorkingLocal) => "switched to working by hand here",
        Some(ManualWorkingRemote) => "far end: switched to working by hand or steered",
        Some(ExerciseLocal) => "exercising the protocol",
        Some(ExerciseRemote) => "far end: exercising the protocol",
        None if group.state.is_empty() => "not configured",
        None => &group.state,
    };
    text.into()
}

/// A group's alarm.
pub fn alarm(name: &str) -> &str {
    match Alarm::from_name(name) {
        Some(Alarm::TypeMismatch) => "the ends differ in mode",
        Some(Alarm::RevertiveMismatch) => "only one end is revertive",
        Some(Alarm::CapabilitiesMismatch) => "only one end runs PSC in APS mode",
        Some(Alarm::PathMismatch) => "the ends are on different paths",
        Some(Alarm::PscOnWorking) => "the ends' paths are crossed",
        Some(Alarm::PscSilent) => "the far end sends no PSC or APS",
        Some(Alarm::PscMalformed) => "the far end sends malformed PSC",
        Some(Alarm::MissingSequence) => "only this end numbers its frames; set sequencing = false",
        Some(Alarm::UnexpectedSequence) => "only the far end numbers its frames",
        Some(Alarm::OamMismatch) => "the ends differ in their continuity checks",
        Some(Alarm::WorkingLost) => "alarm working-lost",
        Some(Alarm::ProtectionLost) => "alarm protection-lost",
        Some(Alarm::CustomerDown) => "the customer's port is down",
        Some(Alarm::RemoteCustomerDown) => "the customer's port at the far end is down",
        Some(Alarm::RemoteNotForwarding) => "the far end does not forward the pseudowire",
        Some(Alarm::ProtocolMismatch) => "the ends differ in protocol",
        Some(Alarm::ChannelMismatch) => "the ends differ in oam_channel",
        Some(Alarm::LevelMismatch) => "the ends differ in oam_level",
        None => name,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_figures() {
        let rates = [0, 64, 1500, 69_650, 100_000, 40_000_000].map(mbit);
        assert_eq!(rates, ["0", "0.064", "1.5", "69.7", "100", "40000"]);
        let spans = [0, 59, 61, 3600, 90_000].map(|seconds| span(seconds * SECOND));
        assert_eq!(spans, ["0ms", "59s", "1m01s", "1h00m", "1d01h"]);
        let times = [9999, 11_665, 300_000, 3_500_000, 40_000_000].map(detection);
        assert_eq!(times, ["10ms", "11.7ms", "300ms", "3.5s", "40s"]);
    }
}
