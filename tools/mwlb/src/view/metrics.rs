// SPDX-License-Identifier: GPL-2.0

//! The metrics of a node. A value that is unknown has no sample.

use std::collections::BTreeMap;

use coordinate::Side;
use proto::balance::uapi::{self, Gateable, Measuring, Radio, Tree};
use proto::endpoint::status::{self, Alarm, Defect, PathCounter};
use proto::repair::uapi::Health;
use proto::time::MICROSECOND;
use proto::wire::bfd;

use super::exposition::Value::{self, Count, Level, Real, Seconds, Time};
use super::exposition::{Exposition, Labels};
use crate::balancer::{Balancer, Lsp};
use crate::bulletin::Bulletin;
use crate::coordination::{Coordination, Peer};
use crate::endpoint::{Group, Path};
use crate::polls::Reading;
use crate::repair::Repair;
use crate::status::Status;
use crate::{Error, Result};

/// Prometheus counts in base units, so a rate is in bytes a second.
const BYTES_IN_A_KBIT: u64 = 125;

/// The text of `mwlb metrics`.
pub fn render(status: &Status, bulletin: Option<&Bulletin>) -> Result<String> {
    let mut exposition = Exposition::default();
    let it = &mut Object {
        exposition: &mut exposition,
        labels: Vec::new(),
    };
    node(it, status);
    if let Some(bulletin) = bulletin.filter(|bulletin| !bulletin.stopped) {
        agent(it, bulletin, status.time_ns);
    }
    exposition.text().map_err(Error::new)
}

/// Something that has metrics, and the labels that tell it from others of its kind.
struct Object<'a> {
    exposition: &'a mut Exposition,
    labels: Labels,
}

impl Object<'_> {
    /// The same with one more label.
    fn with(&mut self, key: &'static str, value: &str) -> Object<'_> {
        let labels = [&self.labels[..], &[(key, value.into())]].concat();
        Object {
            exposition: self.exposition,
            labels,
        }
    }

    fn add(&mut self, name: &str, value: impl Into<Option<Value>>, help: &str) {
        if let Some(value) = value.into() {
            self.exposition.add(name, help, self.labels.clone(), value);
        }
    }

    fn flag(&mut self, name: &str, value: bool, help: &str) {
        self.add(name, Level(value.into()), help);
    }

    fn rate(&mut self, name: &str, kbit: Option<u32>, help: &str) {
        let bytes = kbit.map(|kbit| Level(u64::from(kbit) * BYTES_IN_A_KBIT));
        self.add(&format!("{name}_bytes_per_second"), bytes, help);
    }

    /// A module's own counters. Those of drops are one metric, by reason.
    fn counters(&mut self, object: &str, module: &str, all: &BTreeMap<String, u64>) {
        for (name, &count) in all {
            if let Some(reason) = name.strip_suffix("_drops") {
                let help = format!("Frames that {module} has dropped, by reason.");
                let mut drops = self.with("reason", reason);
                drops.add(&format!("{object}_drops"), Count(count), &help);
            } else {
                let help = format!("The counter {name} of {module}.");
                self.add(&format!("{object}_{name}"), Count(count), &help);
            }
        }
    }
}

// In the functions below, each metric stands on a line of its own, as in a table.

#[rustfmt::skip]
fn node(it: &mut Object, status: &Status) {
    it.with("version", env!("CARGO_PKG_VERSION")).flag("build_info", true, "The version of mwlb.");
    it.add("configured_objects", Level(status.objects() as u64), "Balancers, protection groups and EPI devices on the node.");
    for module in &status.missing_modules {
        it.with("module", module).flag("module_missing", true, "A module that the node's file needs could not be loaded.");
    }
    for one in &status.missing {
        it.with("object", &one.object).with("name", &one.name).flag("object_missing", true, "The applied file has this, and the node no longer does.");
    }
    for one in &status.balancers {
        balancer(&mut it.with("dev", &one.dev), one, status.time_ns);
    }
    for one in &status.polls {
        polled(&mut it.with("dev", &one.dev), one);
    }
    if let Some(told) = &status.coordination {
        coordination(it, told);
    }
    for one in &status.groups {
        group(&mut it.with("group", &one.name), one);
    }
    for (name, traffic) in &status.traffic {
        let mut it = it.with("group", name);
        it.add("group_receive_bytes", Count(traffic.rx_bytes), "Customer traffic from the far end.");
        it.add("group_transmit_bytes", Count(traffic.tx_bytes), "Customer traffic towards the far end.");
    }
    if let Some(state) = &status.repair {
        repair(it, state);
    }
    for epi in &status.epis {
        let mut it = it.with("dev", &epi.name);
        it.flag("epi_up", epi.carrier, "Whether the EPI device is up and has carrier.");
        it.counters("epi", "epi_drv", &epi.counters);
    }
}

#[rustfmt::skip]
fn polled(it: &mut Object, one: &Reading) {
    for state in poll::State::ALL {
        it.with("state", state.name()).flag("poll_state", state == one.state, "How the polling of the radio stands.");
    }
    it.rate("poll_rate", one.rate_kbit, "The rate that the radio gave at the last poll.");
    it.add("radio_received_level_dbm", one.level_dbm.map(Real), "The level that the radio receives.");
}

#[rustfmt::skip]
fn coordination(it: &mut Object, told: &Coordination) {
    it.add("peer_datagrams_refused", Count(told.refused), "Datagrams that were not sealed with one of the agent's keys, or were out of date.");
    let lost = told.peers.iter().filter(|peer| peer.state != Peer::FRESH).count();
    it.add("peers_lost", Level(lost as u64), "Other agents that are known of, and not heard or not believed.");
    for peer in &told.peers {
        it.with("peer", &peer.name).with("address", &peer.address.to_string()).flag("peer_fresh", peer.state == Peer::FRESH, "Whether another agent is heard and believed.");
    }
    for service in &told.services {
        let mut it = it.with("service", &service.name);
        it.with("why", &service.why).flag("plan_service_info", true, "Why the service is where it is.");
        it.flag("plan_on_protection", service.on == Side::Protection, "Whether the service is on its protection path.");
        it.rate("plan_room", service.room_kbit, "What the service's protection path has free for it.");
    }
}

#[rustfmt::skip]
fn agent(it: &mut Object, one: &Bulletin, now: u64) {
    it.flag("agent_up", one.is_fresh(now), "Whether the agent is at work. It is 0 if it has died or hung.");
    if !one.is_fresh(now) {
        return;
    }
    if one.history_dir.is_some() {
        it.flag("history_ok", !one.history_failing, "Whether the history's last records could be written.");
    }
    for (number, hook) in (1..).zip(&one.hooks) {
        for (outcome, count) in [("done", hook.done), ("failed", hook.failed), ("dropped", hook.dropped)] {
            it.with("hook", &format!("{number}")).with("outcome", outcome).add("hook_runs", Count(count), "The occasions of a hook, by its place in the file.");
        }
    }
    for radio in &one.sums.radios {
        let mut it = it.with("dev", &radio.dev);
        it.add("radio_degraded_seconds", Seconds(radio.degraded_s), "The time that the radio has been below its nominal rate, or down.");
        it.add("radio_down_seconds", Seconds(radio.down_s), "The time that the radio has been down.");
        it.add("radio_silent_seconds", Seconds(radio.silent_s), "The time that the radio has been silent.");
        it.add("radio_fades", Count(radio.fades), "How often the radio has fallen below its nominal rate.");
    }
    for service in &one.sums.services {
        let (name, help) = match service.observed {
            false => ("lsp_away_seconds", "The time that the LSP's traffic has been off this link."),
            true => ("lsp_would_be_away_seconds", "The time that the LSP would have been away without observe_only."),
        };
        it.with("dev", &service.dev).with("lsp", &service.name).add(name, Seconds(service.away_s), help);
    }
    for group in &one.sums.groups {
        it.with("group", &group.name).add("group_protection_seconds", Seconds(group.away_s), "The time that the protection path has been selected.");
    }
}

#[rustfmt::skip]
fn balancer(it: &mut Object, one: &Balancer, now: u64) {
    it.with("policy", &one.policy).with("signal", &one.signal).flag("balancer_info", true, "The balancer's policy and signal.");
    it.rate("radio_rate", one.rate_kbit, "The radio's rate.");
    it.rate("radio_nominal", one.nominal_kbit, "The radio's rate in clear weather.");
    it.rate("balancer_shaped", one.shaped_kbit, "The rate that the port is shaped to.");
    it.rate("balancer_capacity", one.capacity_kbit, "What the traffic must fit in.");
    it.rate("balancer_offered", one.offered_kbit, "All that is offered to the link.");
    it.rate("balancer_unmanaged", one.unmanaged_kbit, "The traffic of no managed LSP.");
    for &state in Radio::NAMES {
        it.with("state", state).flag("radio_state", state == one.radio, "What is known of the radio.");
    }
    it.flag("radio_expected", one.expects_reports, "Whether the radio should be heard in clear weather too.");
    it.rate("radio_reported", one.reported_kbit, "The rate that the radio has reported or been polled for, while that is fresh.");
    it.flag("radio_reports_doubted", one.reports_doubted, "Whether the radio's reports are not followed, because they disagreed with what was measured.");
    for &state in Measuring::NAMES.iter().filter(|_| one.measuring.is_some()) {
        it.with("state", state).flag("measure_state", one.measuring.as_deref() == Some(state), "Whether the radio's rate is measured, and if not, why not.");
    }
    let age = one.last_ns.map(|last| Time(now.saturating_sub(last)));
    it.add("radio_report_age_seconds", age, "The time since the radio's last report.");
    it.add("queue_backlog_bytes", one.backlog_bytes.map(u64::from).map(Level), "The data queue's backlog.");
    it.add("queue_delay_seconds", one.backlog_ns().map(Time), "How long the backlog takes to drain.");
    it.add("queue_drops", one.queue_drops.map(u64::from).map(Count), "Frames that the data queue has dropped.");
    it.flag("balancer_tree_ok", one.tree == Tree::Ok.name(), "Whether the qdisc tree is as needed.");
    it.flag("balancer_advised", one.advised, "Whether it follows the network's plan.");
    it.flag("balancer_draining", one.draining, "Whether the link is being drained.");
    it.flag("balancer_observe_only", one.observe_only, "Whether it only reports.");
    it.add("balancer_unmanaged_lsps", Level(one.seen.len() as u64), "LSPs that pass and are not managed.");
    it.counters("balancer", "lb_monitor", &one.counters);
    for each in &one.lsps {
        lsp(&mut it.with("lsp", &each.name), each, !one.observe_only);
    }
}

/// An observer's gates move nothing, so what it would have done has metrics of its own.
#[rustfmt::skip]
fn lsp(it: &mut Object, one: &Lsp, gates_work: bool) {
    let is_pretended = !gates_work && (one.gated || one.state == uapi::State::Returning.name());
    let present = if is_pretended { uapi::State::Carried.name() } else { &one.state };
    for &state in uapi::State::NAMES {
        it.with("state", state).flag("lsp_state", state == present, "Where the LSP's traffic is.");
    }
    it.flag("lsp_gated", one.gated && gates_work, "Whether the LSP's gate is closed.");
    it.flag("lsp_would_gate", one.gated && !gates_work, "Whether the LSP's gate would be closed without observe_only.");
    it.flag("lsp_gateable", one.gateable == Gateable::Yes.name(), "Whether a gate would move the LSP.");
    if let Some(protocol) = &one.protocol {
        it.with("protocol", protocol).flag("lsp_protocol_info", true, "The protocol of the LSP's continuity checks.");
    }
    it.add("lsp_detection_seconds", one.detect_us.map(|us| Time(u64::from(us) * MICROSECOND)), "How long the LSP's far end takes to notice a gate.");
    it.flag("lsp_other_route", one.other_route, "Whether an IP or Ethernet service declares another route.");
    it.flag("lsp_pinned", one.pinned, "Whether the LSP is never shed.");
    it.flag("lsp_on_link", one.is_here() || is_pretended, "Whether the LSP's traffic is on this link.");
    it.add("lsp_priority", Level(one.priority.into()), "The LSP's priority; higher is shed later.");
    it.rate("lsp_load", one.load_kbit, "The LSP's load: measured on this link, or remembered.");
    it.add("lsp_bytes", Count(one.bytes), "The LSP's data, as the radio counts it.");
    it.add("lsp_sheds", Count(if gates_work { one.sheds } else { 0 }), "How often the LSP's gate has closed.");
    it.add("lsp_would_shed", (!gates_work).then_some(Count(one.sheds)), "How often the LSP's gate would have closed without observe_only.");
    it.add("lsp_withheld", Count(one.withheld), "Continuity checks that the gate has withheld.");
}

#[rustfmt::skip]
fn group(it: &mut Object, one: &Group) {
    let mode = one.mode.as_deref().unwrap_or("");
    let on_protection = one.active == status::Path::Protection.name();
    let is_up = one.paths().any(|(name, path)| name == one.active && !path.signal_fail);
    it.with("mode", mode).with("state", &one.state).flag("group_info", true, "The group's mode and protection state.");
    if let (Some(oam), Some(protocol)) = (&one.oam, &one.protocol) {
        it.with("oam", oam).with("protocol", protocol).flag("group_protocol_info", true, "How the group's paths are watched and chosen.");
    }
    it.flag("group_on_protection", on_protection, "Whether the protection path is selected.");
    it.flag("group_up", is_up, "Whether the selected path is sound.");
    it.flag("group_commanded", one.command.is_some(), "Whether an operator's command is in force at this end.");
    it.flag("group_steered", one.steered.is_some(), "Whether the agent steers the group from this end.");
    for &alarm in Alarm::NAMES {
        let is_raised = one.alarms.iter().any(|name| name == alarm);
        it.with("alarm", alarm).flag("group_alarm", is_raised, "Whether the alarm is raised.");
    }
    it.counters("group", "mpls_tp", &one.counters);
    for (name, one) in one.paths() {
        path(&mut it.with("path", name), one);
    }
}

#[rustfmt::skip]
fn path(it: &mut Object, one: &Path) {
    it.flag("path_bfd_up", one.bfd_state == bfd::State::Up.name(), "Whether the path's BFD session is up, or its other continuity checks arrive.");
    it.flag("path_signal_fail", one.signal_fail, "Whether the path counts as failed.");
    for &defect in Defect::NAMES {
        let is_present = one.defects.iter().any(|name| name == defect);
        it.with("defect", defect).flag("path_defect", is_present, "Whether the path has the defect.");
    }
    let seconds = |ms: Option<u64>| ms.map(|ms| Seconds(ms as f64 / 1e3));
    it.add("path_available_seconds", seconds(one.available_ms), "The time that the direction towards this end has been available.");
    it.add("path_unavailable_seconds", seconds(one.unavailable_ms), "The time that the direction towards this end has been unavailable.");
    it.add("path_far_unavailable_seconds", seconds(one.far_unavailable_ms), "The time that the other direction has been unavailable, by the far end's word.");
    it.add("path_short_breaks", one.short_breaks.map(u64::from).map(Count), "Defects that were too short to make the path unavailable.");
    it.add("path_delay_seconds", one.delay_ns.map(Time), "The two-way delay that was last measured.");
    // Prometheus counts time in seconds.
    let mut counters = one.counters.clone();
    let delays = counters.remove(PathCounter::DelayTotalNs.name()).map(|ns| Seconds(ns as f64 / 1e9));
    it.add("path_measured_delay_seconds", delays, "The sum of the two-way delays of all delay responses.");
    it.counters("path", "mpls_tp", &counters);
}

#[rustfmt::skip]
fn repair(it: &mut Object, one: &Repair) {
    it.add("repair_held_frames", Level(one.held_frames.into()), "The frames that local repair holds.");
    it.add("repair_buffer_frames", Level(one.buffer_frames.into()), "The most that it may hold.");
    for port in &one.ports {
        let mut it = it.with("dev", &port.dev);
        for &health in Health::NAMES {
            it.with("health", health).flag("repair_port_health", health == port.health, "Whether the port's link can be used.");
        }
        let is_up = port.bfd_state.as_ref().map(|state| Level((state == bfd::State::Up.name()).into()));
        it.add("repair_port_bfd_up", is_up, "Whether the BFD session on the port's link is up.");
        it.counters("repair_port", "mpls_repair", &port.counters);
    }
    for lsp in &one.lsps {
        let mut it = it.with("lsp", &lsp.name);
        let mut it = it.with("label", &lsp.label.to_string());
        it.with("method", lsp.method.as_deref().unwrap_or("")).with("state", &lsp.state).flag("repair_lsp_info", true, "The LSP's method of repair, and what the node does with its frames.");
        it.flag("repair_lsp_normal", lsp.is_normal(), "Whether the LSP's frames take their usual way.");
        it.counters("repair_lsp", "mpls_repair", &lsp.counters);
    }
}
