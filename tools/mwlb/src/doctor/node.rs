// SPDX-License-Identifier: GPL-2.0

//! The running node: its file, its qdisc trees and its radios.

use std::fs;
use std::path::Path;

use proto::balance::knobs::{Feed, Knob};
use proto::balance::uapi::{Counter, Radio, Source};

use super::report::{Report, Verdict};
use super::{bridge, cable, measure, mtu, next_hops, offload, polling, services};
use crate::apply::{self, Options};
use crate::balancer::Balancer;
use crate::config::{File, DEFAULT_PATH};
use crate::link::{self, Link};
use crate::netlink::Socket;
use crate::polls::POLLER;
use crate::qdisc::{Owner, Tree};
use crate::status::{self, Missing, Status};
use crate::view::words::{self, shell};
use crate::{epi, long_frames, measuring, Result};

pub(super) fn check(report: &mut Report, file: Option<&Path>) -> Result<()> {
    let default = Some(Path::new(DEFAULT_PATH)).filter(|path| path.exists());
    let file = file.or(default).and_then(|path| matches_file(report, path));
    let status = Status::read()?;
    let route = &mut Socket::route()?;
    let links = link::list(route)?;
    let with_index = |index| links.iter().find(|link| link.index == index);
    for balancer in &status.balancers {
        let Some(port) = with_index(balancer.ifindex) else {
            continue;
        };
        let reading = status.poll(&balancer.dev);
        reading.inspect(|reading| polling::check(report, reading));
        let is_unpolled = |one: &Missing| one.object == POLLER && one.name == balancer.dev;
        // If polling has failed, that is why the radio is not heard.
        if reading.is_none_or(|it| it.rate_kbit.is_some())
            && !status.missing.iter().any(is_unpolled)
        {
            radio(report, balancer, port, status.time_ns);
        }
        measure::check(report, balancer, port);
        services::check(report, balancer);
        let feeders = feeders(port, &links);
        mtu::check_port(report, port, &feeders, &links);
        if status::shapes(balancer) {
            qdisc(report, balancer, &Tree::read(route, port.index)?);
            offload::check(report, port, &feeders, &links)?;
            cable::check(report, balancer, port, &links)?;
        }
        bridge::check_redirects(report, route, port, &feeders, &links)?;
        frames(report, balancer);
    }
    for group in file.iter().flat_map(|it| &it.node.agent.next_hop_groups) {
        next_hops::check(report, route, group, &status.balancers);
    }
    services::check_oam_excess(report, &status.balancers)?;
    for one in &status.missing {
        if one.object == POLLER {
            let found = format!("nothing polls the radio on {}", one.name);
            let mend = "systemctl enable mwlb-agent; systemctl restart mwlb-agent";
            report.fault(Verdict::Problem, "poll", found, mend);
            continue;
        }
        let found = format!(
            "the {} {} is gone, although the applied file has it",
            one.object, one.name
        );
        report.fault(
            Verdict::Problem,
            "file",
            found,
            "apply the file again; mwlb-keep.service does so when a port comes back",
        );
    }
    let balancers = status.balancers.iter().map(|one| one.ifindex);
    let ours = balancers
        .chain(status.groups.iter().map(|one| one.ifindex))
        .collect();
    bridge::check_transparency(report, &ours, &links);
    mtu::check_groups(report, &status.groups, &links)
}

/// The ports whose frames the kernel may forward to `port`: the others of its bridge, and those
/// that take MPLS.
fn feeders<'a>(port: &Link, links: &'a [Link]) -> Vec<&'a Link> {
    let takes_mpls = |link: &Link| {
        let input = fs::read_to_string(format!("/proc/sys/net/mpls/conf/{}/input", link.name));
        input.is_ok_and(|input| input.trim() == "1")
    };
    let feeds = |link: &&Link| match port.master {
        Some(_) => link.master == port.master,
        None => link.ethernet && takes_mpls(link),
    };
    let others = links.iter().filter(|link| link.index != port.index);
    others.filter(feeds).collect()
}

/// Gives the file too, if it can be read.
fn matches_file(report: &mut Report, path: &Path) -> Option<File> {
    let (name, word) = (path.display(), shell(path.display()));
    let file = match File::read(path) {
        Ok(file) => file,
        Err(error) => {
            let mend = format!("edit it until \"mwlb check {word}\" passes");
            report.fault(Verdict::Problem, "file", error, mend);
            return None;
        }
    };
    let options = Options {
        dry_run: true,
        ..Options::default()
    };
    match apply::apply(&file, options).map(|outcome| outcome.changes) {
        Ok(changes) if changes.is_empty() => report.ok("file", format!("the node matches {name}")),
        Ok(changes) => {
            let count = words::count(changes.len() as u64, "place");
            let found = format!("the node differs from {name} in {count}: {}", changes[0]);
            let found = found + if changes.len() > 1 { ", ..." } else { "" };
            let mend = format!("mwlb apply {word}");
            report.fault(Verdict::Warning, "file", found, mend);
        }
        Err(error) => {
            let mend = format!("change the node or the file, and then: mwlb apply {word}");
            report.fault(Verdict::Problem, "file", error, mend);
        }
    }
    Some(file)
}

fn qdisc(report: &mut Report, balancer: &Balancer, tree: &Tree) {
    let dev = &balancer.dev;
    let refusal = status::needs_tree(balancer).then(|| words::tree(&balancer.tree));
    let Some(fault) = tree.fault().or(refusal) else {
        return report.ok("qdisc", format!("{dev} has the tree that is needed"));
    };
    let rate = balancer.nominal_kbit.map(words::mbit);
    let rate = rate.map_or("NOMINAL_RATE".into(), |rate| rate + "Mbit");
    let (has, flag) = match tree.owner() {
        Owner::Other(root) => (format!(" (it has {root})"), " --replace-qdisc"),
        _ => (String::new(), ""),
    };
    report.fault(
        Verdict::Problem,
        "qdisc",
        format!("{dev} is not shaped: {fault}{has}"),
        format!("mwlb qdisc add {} {rate}{flag}", shell(dev)),
    );
}

fn radio(report: &mut Report, balancer: &Balancer, port: &Link, now: u64) {
    let dev = &balancer.dev;
    let (count, other_ways) = (|counter| balancer.count(counter), measuring::OTHER_WAYS);
    let unread = measuring::unread(balancer);
    let feed = Feed::from_number(balancer.config().get(Knob::Feed) as u8);
    let found = match Radio::from_name(&balancer.radio) {
        Some(Radio::Unheard) => format!("the radio on {dev} has never been heard"),
        Some(Radio::Silent) => match balancer.last_ns {
            _ if balancer.source == Source::Measured.name() => {
                format!("the rate that was measured on {dev} has lapsed")
            }
            Some(_) => format!(
                "the radio on {dev} is silent; its last report came {} ago",
                words::age(balancer.last_ns, now)
            ),
            None => format!("the rate that was set for {dev} has lapsed"),
        },
        Some(Radio::Nominal | Radio::Degraded | Radio::Down) | None => {
            let rate = words::mbit(balancer.rate_kbit.unwrap_or(0));
            let source = &balancer.source;
            let unread = unread.map_or(String::new(), |unread| format!("; {unread}"));
            let found = format!("the radio on {dev} runs at {rate} Mbit/s ({source}){unread}");
            return report.ok("radio", found);
        }
    };
    let is_epi = feed == Some(Feed::Epi) || (feed == Some(Feed::Any) && port.kind == epi::KIND);
    let mend = if !port.carrier {
        format!("{dev} has no carrier: check the cable, and that both ends are up")
    } else if measuring::obstacle(balancer).is_some() {
        "get measurement to work, as the check \"measure\" says".into()
    } else if let Some(unread) = unread {
        format!("{unread}: set the radio to send ETH-BN, or {other_ways}")
    } else if feed == Some(Feed::None) {
        let dev = shell(dev);
        format!("{other_ways}, or have a program of your own run \"mwlb rate {dev} RATE\"")
    } else if count(Counter::ReportsFiltered) > 0 {
        let ignored = words::count(count(Counter::ReportsFiltered), "report");
        format!("make feed, peer and the bn_ keys match the radio: they turned away {ignored}")
    } else if count(Counter::ReportsMalformed) > 0 {
        let unread = words::count(count(Counter::ReportsMalformed), "report");
        format!("capture on {dev}, and see what is wrong with them: {unread} could not be read")
    } else if is_epi {
        "check that the radio's end sends reports, with the same ethertype as this one".into()
    } else if balancer.radio == Radio::Unheard.name() && feed == Some(Feed::Any) {
        format!("if it sends ETH-BN in a fade, set feed = \"eth-bn\"; otherwise {other_ways}")
    } else if balancer.radio == Radio::Unheard.name() && !balancer.expects_reports {
        let why = "ETH-BN may be silent until a fade, so force a lower modulation to try it";
        return report.unknown("radio", format!("{found}; {why}"));
    } else {
        "check that ETH-BN is enabled on the radio, and that silence is above its period".into()
    };
    report.fault(Verdict::Problem, "radio", found, mend);
}

fn frames(report: &mut Report, balancer: &Balancer) {
    let lowest = long_frames::lowest_kbit(&balancer.config(), balancer.nominal_kbit.unwrap_or(0));
    let rate = balancer
        .rate_kbit
        .filter(|&rate| rate > 0)
        .map_or(lowest, |rate| rate.min(lowest));
    if let Some((found, mend)) = long_frames::on_port(balancer, rate)
        .as_ref()
        .and_then(|why| why.split_once("; "))
    {
        report.fault(
            Verdict::Warning,
            "frames",
            format!("on {}, {found}", balancer.dev),
            mend,
        );
    }
}
