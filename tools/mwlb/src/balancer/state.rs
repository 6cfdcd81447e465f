// SPDX-License-Identifier: GPL-2.0

//! What `lb_monitor` reports. The fields are the JSON keys, and [`Attr`] says what each means. A
//! word is the published name of a value of the attribute's enumeration.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv6Addr};

use proto::balance::key::Key;
use proto::balance::knobs::{Config, Kind, Knob};
use proto::balance::uapi::{Attr, Counter, State};
use serde_json::Value;

use crate::config;
use crate::netlink::{record, Attrs, Fields};

record! {
    /// A balancer.
    Balancer(attrs) {
        dev: String = attrs.get(Attr::Ifname),
        ifindex: u32 = attrs.get(Attr::Ifindex),
        policy: String = shown(attrs, Knob::Policy),
        signal: String = shown(attrs, Knob::Signal),
        observe_only: bool = knob(attrs, Knob::ObserveOnly) != 0,
        radio: String = attrs.get(Attr::Radio),
        source: String = attrs.get(Attr::Source),
        rate_kbit: Option<u32> = attrs.get(Attr::RateKbit),
        nominal_kbit: Option<u32> = unless_0(attrs.get(Attr::NominalKbit)),
        shaped_kbit: Option<u32> = unless_0(attrs.get(Attr::ShapedKbit)),
        capacity_kbit: Option<u32> = attrs.get(Attr::CapacityKbit),
        offered_kbit: Option<u32> = attrs.get(Attr::OfferedKbit),
        unmanaged_kbit: Option<u32> = attrs.get(Attr::UnmanagedKbit),
        backlog_bytes: Option<u32> = attrs.get(Attr::BacklogBytes),
        backlog_frames: Option<u32> = attrs.get(Attr::BacklogFrames),
        queue_drops: Option<u32> = attrs.get(Attr::QueueDrops),
        tree: String = attrs.get(Attr::Tree),
        draining: bool = attrs.get(Attr::Draining),
        since_ns: Option<u64> = attrs.get(Attr::SinceNs),
        last_ns: Option<u64> = attrs.get(Attr::LastNs),
        /// A module that is too old to measure does not say.
        #[serde(default)]
        measuring: Option<String> = attrs.get(Attr::Measuring),
        #[serde(default)]
        reported_kbit: Option<u32> = attrs.get(Attr::ReportedKbit),
        #[serde(default)]
        reports_doubted: bool = attrs.get(Attr::ReportsDoubted),
        #[serde(default)]
        advised: bool = attrs.get(Attr::Advised),
        /// The MTU of its port.
        mtu: u32 = 0,
        /// Whether its radio should be heard in clear weather too.
        expects_reports: bool = false,
        /// By their names in sysfs: a number where the knob is one, else the text that sysfs shows.
        knobs: BTreeMap<String, Value> = knobs(attrs),
        counters: BTreeMap<String, u64> = attrs.get(Attr::Counters),
        /// The managed working paths, in their configured order.
        lsps: Vec<Lsp> = Vec::new(),
        /// The protection paths that it watches, likewise.
        #[serde(default)]
        protections: Vec<Lsp> = Vec::new(),
        /// The LSPs that pass and are not managed.
        seen: Vec<Seen> = Vec::new(),
    }
}

record! {
    /// A managed LSP.
    Lsp(attrs) {
        name: String = attrs.get(Attr::Name),
        vlans: Vec<u16> = attrs.get(Attr::Vlans),
        labels: Vec<u32> = attrs.get(Attr::Labels),
        priority: u8 = attrs.get(Attr::Priority),
        pinned: bool = attrs.get(Attr::Pinned),
        order: u32 = attrs.get(Attr::Order),
        state: String = attrs.get(Attr::State),
        reason: String = attrs.get(Attr::Reason),
        since_ns: Option<u64> = attrs.get(Attr::SinceNs),
        until_ns: Option<u64> = attrs.get(Attr::UntilNs),
        gated: bool = attrs.get(Attr::Gated),
        manual: bool = attrs.get(Attr::Manual),
        gateable: String = attrs.get(Attr::Gateable),
        load_kbit: Option<u32> = attrs.get(Attr::LoadKbit),
        bfd_state: Option<String> = attrs.get(Attr::BfdState),
        detect_us: Option<u32> = attrs.get(Attr::DetectUs),
        bytes: u64 = attrs.get(Attr::Bytes),
        withheld: u64 = attrs.get(Attr::Withheld),
        sheds: u64 = attrs.get(Attr::Sheds),
        protocol: Option<String> = attrs.get(Attr::Protocol),
        #[serde(default)]
        whole_port: bool = attrs.get(Attr::WholePort),
        #[serde(default)]
        other_route: bool = attrs.get(Attr::OtherRoute),
        cfm_level: Option<u8> = attrs.get(Attr::CfmLevel),
        multihop: Option<[IpAddr; 2]> = multihop(attrs),
        #[serde(default)]
        protects: bool = attrs.get(Attr::Protects),
        #[serde(default)]
        recall: bool = attrs.get(Attr::Recall),
        #[serde(default)]
        bypass: bool = attrs.get(Attr::Bypass),
        committed_kbit: Option<u32> = attrs.get(Attr::CommittedKbit),
        checks_kbit: Option<u32> = attrs.get(Attr::ChecksKbit),
        session_up: Option<bool> = attrs.get(Attr::SessionUp),
        switching: Option<String> = attrs.get(Attr::Switching),
        promised_until_ns: Option<u64> = attrs.get(Attr::PromisedUntilNs),
        wish: Option<String> = attrs.get(Attr::Wish),
        /// With the table's generation, this names it in a plan.
        #[serde(skip)]
        slot: u32 = attrs.get(Attr::Slot),
        #[serde(skip)]
        generation: u32 = attrs.get(Attr::Generation),
    }
}

record! {
    /// An LSP that passes and is not managed.
    Seen(attrs) {
        vlans: Vec<u16> = attrs.get(Attr::Vlans),
        labels: Vec<u32> = attrs.get(Attr::Labels),
        gateable: String = attrs.get(Attr::Gateable),
        since_ns: Option<u64> = attrs.get(Attr::SinceNs),
        last_ns: Option<u64> = attrs.get(Attr::LastNs),
        #[serde(default)]
        whole_port: bool = attrs.get(Attr::WholePort),
        protocol: Option<String> = attrs.get(Attr::Protocol),
        detect_us: Option<u32> = attrs.get(Attr::DetectUs),
        cfm_level: Option<u8> = attrs.get(Attr::CfmLevel),
        #[serde(default)]
        bytes: u64 = attrs.get(Attr::Bytes),
    }
}

record! {
    /// A decision or a change of state.
    Event(attrs) {
        dev: String = attrs.get(Attr::Ifname),
        ifindex: u32 = attrs.get(Attr::Ifindex),
        time_ns: u64 = attrs.get(Attr::TimeNs),
        sequence: u64 = attrs.get(Attr::Sequence),
        kind: String = attrs.get(Attr::Kind),
        reason: Option<String> = attrs.get(Attr::Reason),
        radio: Option<String> = attrs.get(Attr::Radio),
        source: Option<String> = attrs.get(Attr::Source),
        rate_kbit: Option<u32> = attrs.get(Attr::RateKbit),
        nominal_kbit: Option<u32> = attrs.get(Attr::NominalKbit),
        capacity_kbit: Option<u32> = attrs.get(Attr::CapacityKbit),
        offered_kbit: Option<u32> = attrs.get(Attr::OfferedKbit),
        unmanaged_kbit: Option<u32> = attrs.get(Attr::UnmanagedKbit),
        backlog_bytes: Option<u32> = attrs.get(Attr::BacklogBytes),
        tree: Option<String> = attrs.get(Attr::Tree),
        chosen: Option<u32> = attrs.get(Attr::Chosen),
        decision: Option<u64> = attrs.get(Attr::Decision),
        /// The LSP's name.
        lsp: Option<String> = attrs.get(Attr::Name),
        state: Option<String> = attrs.get(Attr::State),
        gated: Option<bool> = attrs.get(Attr::Gated),
        priority: Option<u8> = attrs.get(Attr::Priority),
        load_kbit: Option<u32> = attrs.get(Attr::LoadKbit),
        observed: bool = attrs.get(Attr::Observed),
    }
}

fn unless_0(kbit: u32) -> Option<u32> {
    (kbit != 0).then_some(kbit)
}

fn multihop(attrs: &Attrs) -> Option<[IpAddr; 2]> {
    let address = |octets| Ipv6Addr::from(octets).to_canonical();
    attrs
        .list::<_, 16>(Attr::Multihop.number(), address)
        .try_into()
        .ok()
}

fn key(whole_port: bool, vlans: &[u16], labels: &[u32]) -> Key {
    match whole_port {
        true => Key::PORT,
        false => Key::new(vlans, labels).unwrap_or_default(),
    }
}

/// A knob's value, or its default if the module is too old to have it.
fn knob(attrs: &Attrs, knob: Knob) -> u64 {
    let value = attrs.nest(Attr::Knobs.number()).u64(knob.number());
    value.unwrap_or(knob.default_value())
}

fn shown(attrs: &Attrs, one: Knob) -> String {
    one.show(knob(attrs, one)).to_string()
}

fn knobs(attrs: &Attrs) -> BTreeMap<String, Value> {
    let value = |one: Knob| match one.kind() {
        Kind::Number(..) | Kind::Switch => knob(attrs, one).into(),
        Kind::Choice(_) | Kind::Filter(_) | Kind::Address | Kind::Set(_) => {
            shown(attrs, one).into()
        }
    };
    (Knob::ALL.iter().map(|&one| (one.name().into(), value(one)))).collect()
}

impl Balancer {
    /// The knobs as numbers. One whose value is newer than this program has its default.
    pub fn config(&self) -> Config {
        let mut config = Config::DEFAULT;
        for &knob in Knob::ALL {
            let value = self
                .knobs
                .get(knob.name())
                .and_then(|value| value.as_u64().or_else(|| knob.parse(value.as_str()?).ok()));
            let _ = value.map(|value| config.set(knob, value));
        }
        config
    }

    /// A counter, which is 0 if the module is too old to have it.
    pub fn count(&self, counter: Counter) -> u64 {
        self.counters.get(counter.name()).copied().unwrap_or(0)
    }

    /// The working and the protection paths together, in their configured order.
    pub fn services(&self) -> impl Iterator<Item = &Lsp> {
        let mut all: Vec<_> = self.lsps.iter().chain(&self.protections).collect();
        all.sort_by_key(|lsp| lsp.order);
        all.into_iter()
    }

    /// The managed working path called `name`.
    pub fn lsp(&self, name: &str) -> Option<&Lsp> {
        self.lsps.iter().find(|lsp| lsp.name == name)
    }

    /// How long the backlog takes to drain at the shaped rate.
    pub fn backlog_ns(&self) -> Option<u64> {
        let rate = self.shaped_kbit.or(self.nominal_kbit)?;
        Some(proto::time::time_to_send(self.backlog_bytes?.into(), rate))
    }
}

impl Lsp {
    /// Its tags and labels, or [`Key::PORT`].
    pub fn key(&self) -> Key {
        key(self.whole_port, &self.vlans, &self.labels)
    }

    /// What a node file says of it.
    pub fn config(&self) -> config::Lsp {
        config::Lsp {
            priority: self.priority,
            pinned: self.pinned,
            other_route: self.other_route,
            cfm_level: self.cfm_level,
            multihop: self.multihop,
            protects: self.protects,
            recall: self.recall,
            bypass: self.bypass,
            committed_kbit: self.committed_kbit.unwrap_or(0),
            ..config::Lsp::new(&self.name, self.key())
        }
    }

    /// Whether its traffic is on this link, so that its load is measured and not remembered.
    pub fn is_here(&self) -> bool {
        match State::from_name(&self.state) {
            Some(State::Carried | State::Leaving | State::Stuck) | None => true,
            Some(State::Shed | State::Away | State::Returning) => false,
        }
    }
}

impl Seen {
    /// Its tags and labels, or [`Key::PORT`].
    pub fn key(&self) -> Key {
        key(self.whole_port, &self.vlans, &self.labels)
    }
}

impl Event {
    /// Reads a message of the events group; `None` if it is no event.
    pub fn parse(attrs: &Attrs) -> Option<Self> {
        attrs.u64(Attr::Sequence.number())?;
        attrs.u8(Attr::Kind.number()).map(|_| Self::read(attrs))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::netlink::unread;

    #[test]
    fn every_attribute_reaches_a_key() {
        let read = |attrs: &Attrs| {
            (
                Balancer::read(attrs),
                Lsp::read(attrs),
                Seen::read(attrs),
                Event::read(attrs),
            )
        };
        // The two counts are the lengths of lists in the JSON, and only a request has the rest.
        assert_eq!(
            unread(Attr::ALL, read),
            [
                "lsps",
                "gated_lsps",
                "timeout_ms",
                "advice",
                "rungs",
                "asked_ns"
            ]
        );
    }
}
