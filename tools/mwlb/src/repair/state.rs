// SPDX-License-Identifier: GPL-2.0

//! What `mpls_repair` reports. The fields are the JSON keys, and [`Attr`] says what each means.

use std::collections::BTreeMap;

use proto::repair::uapi::{self, Attr, Health, LspSetting, Method, PortSetting, State};
use proto::wire::bfd;
use serde::{Deserialize, Serialize};

use crate::netlink::{record, word, Attrs, Fields};

/// Local repair on a node.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Repair {
    /// The most frames that it holds.
    pub buffer_frames: u32,
    /// Those that it holds now.
    pub held_frames: u32,
    /// Its ports.
    pub ports: Vec<Port>,
    /// Each direction of each of its LSPs.
    pub lsps: Vec<Lsp>,
}

fn setting(attrs: &Attrs, number: u16) -> Option<u32> {
    attrs.nest(Attr::Settings.number()).u32(number)
}

record! {
    /// A port. An event leaves out `edge` and the counters.
    Port(attrs) {
        dev: String = attrs.get(Attr::Ifname),
        ifindex: u32 = attrs.get(Attr::Ifindex),
        edge: Option<bool> = setting(attrs, PortSetting::Edge.number()).map(|on| on != 0),
        health: String = attrs.get(Attr::Health),
        since_ns: Option<u64> = attrs.get(Attr::SinceNs),
        bfd_state: Option<String> = attrs.get(Attr::BfdState),
        detection_us: Option<u64> = attrs.get(Attr::DetectionUs),
        counters: BTreeMap<String, u64> = attrs.get(Attr::PortCounters),
    }
}

record! {
    /// One direction of an LSP. An event leaves out the method and the counters.
    Lsp(attrs) {
        name: String = attrs.get(Attr::Name),
        label: u32 = attrs.get(Attr::Label),
        /// The port on which it usually leaves; `None` once that has gone.
        dev: Option<String> = attrs.get(Attr::Ifname),
        method: Option<String> = setting(attrs, LspSetting::Method.number()).map(|it| word(it, Method::ENTRIES)),
        state: String = attrs.get(Attr::State),
        cause: Option<String> = attrs.get(Attr::Cause),
        since_ns: Option<u64> = attrs.get(Attr::SinceNs),
        held_frames: u32 = attrs.get(Attr::HeldFrames),
        /// While it is looped or blocked, how much longer that lasts.
        loopback_left_ms: Option<u32> = attrs.get(Attr::LoopbackMs),
        counters: BTreeMap<String, u64> = attrs.get(Attr::LspCounters),
    }
}

record! {
    /// A change of a port or of an LSP.
    Event(attrs) {
        time_ns: u64 = attrs.get(Attr::NowNs),
        sequence: u64 = attrs.get(Attr::Sequence),
        kind: String = attrs.get(Attr::Event),
        /// One of these two, after the change.
        port: Option<Port> = is(attrs, uapi::Event::Port).then(|| Port::read(attrs)),
        lsp: Option<Lsp> = is(attrs, uapi::Event::Lsp).then(|| Lsp::read(attrs)),
    }
}

fn is(attrs: &Attrs, event: uapi::Event) -> bool {
    attrs.u32(Attr::Event.number()) == Some(event.number())
}

impl Event {
    /// Reads a message of the events group; `None` if it is no event.
    pub fn parse(attrs: &Attrs) -> Option<Self> {
        attrs.u32(Attr::Event.number()).map(|_| Self::read(attrs))
    }

    /// The name of its port or its LSP.
    pub fn subject(&self) -> &str {
        let port = self.port.as_ref().map(|port| &*port.dev);
        port.or(self.lsp.as_ref().map(|lsp| &*lsp.name))
            .unwrap_or("")
    }
}

impl Port {
    /// What is wrong with it, in words.
    pub fn problem(&self) -> Option<&'static str> {
        let is_watched = (self.bfd_state.as_deref()).is_none_or(|it| it == bfd::State::Up.name());
        match Health::from_name(&self.health) {
            Some(Health::Sound) if is_watched => None,
            Some(Health::Sound) => {
                Some("the neighbour runs no BFD, so only a lost carrier is noticed")
            }
            Some(Health::Mending) => Some("the link works again, and waits to restore"),
            Some(Health::Failed) | None => Some("the link has failed"),
        }
    }
}

impl Lsp {
    /// Whether its frames take their usual way.
    pub fn is_normal(&self) -> bool {
        self.state == State::Normal.name()
    }
}

impl Repair {
    /// What needs a look, each with the name of its port or its LSP.
    pub fn problems(&self) -> impl Iterator<Item = (&str, String)> {
        let ports =
            (self.ports.iter()).filter_map(|port| Some((&*port.dev, port.problem()?.into())));
        let moved = self.lsps.iter().filter(|lsp| !lsp.is_normal());
        ports.chain(moved.map(|lsp| {
            let cause = lsp.cause.as_deref().unwrap_or("");
            (
                &*lsp.name,
                format!("label {} is {} ({cause})", lsp.label, lsp.state),
            )
        }))
    }

    /// The names of its ports and its LSPs.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        (self.ports.iter().map(|port| &port.dev)).chain(self.lsps.iter().map(|lsp| &lsp.name))
    }

    /// The part of it that is about the port or the LSPs called `name`, if any is.
    pub fn narrow(mut self, name: &str) -> Option<Self> {
        self.ports.retain(|port| port.dev == name);
        (self.lsps).retain(|lsp| lsp.name == name || lsp.dev.as_deref() == Some(name));
        (self.ports.len() + self.lsps.len() > 0).then_some(self)
    }
}

#[test]
fn every_attribute_reaches_a_key() {
    let read = |attrs: &Attrs| (Event::read(attrs), Port::read(attrs), Lsp::read(attrs));
    // The node's buffer is read apart, and `mwlb showconf` has the peer and the settings.
    let unread = crate::netlink::unread(Attr::ALL, read);
    assert_eq!(unread, ["pad", "peer", "settings", "buffer_frames"]);
}
