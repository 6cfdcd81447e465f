// SPDX-License-Identifier: GPL-2.0

//! What can be known of a node. These types are stored, so a field may be added only with a
//! default, and none may be renamed.

use std::collections::BTreeMap;

use proto::balance::uapi::{self, Reason, State};
use proto::endpoint::status::Path;
use serde::{Deserialize, Serialize};

/// One thing that holds until a record says otherwise. A word is a published name.
#[allow(missing_docs)]
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(tag = "fact", rename_all = "lowercase")]
pub enum Fact {
    Radio(Radio),
    Service(Service),
    Settings(Settings),
    Poll(Poll),
    /// A service's load as the radio counts it; without a name, that of no managed service.
    Load {
        dev: String,
        name: Option<String>,
        kbit: u32,
    },
    /// The path that a protection group has selected.
    Group {
        name: String,
        active: String,
    },
    /// A later release wrote it.
    #[serde(other)]
    Unknown,
}

/// What a balancer believes of its radio.
#[allow(missing_docs)]
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Radio {
    pub dev: String,
    pub state: String,
    pub rate_kbit: Option<u32>,
    pub nominal_kbit: Option<u32>,
}

/// Where a managed service's traffic is, and why.
#[allow(missing_docs)]
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Service {
    pub dev: String,
    pub name: String,
    pub state: String,
    pub reason: String,
    /// Whether its balancer only observes, so that no gate has moved it.
    pub observed: bool,
}

/// What a balancer decides by.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Settings {
    /// Its device.
    pub dev: String,
    /// The knobs that differ from their defaults, with the names and the values of sysfs.
    pub knobs: BTreeMap<String, String>,
    /// In their configured order.
    pub services: Vec<Member>,
}

/// One of a balancer's services.
#[allow(missing_docs)]
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Member {
    pub name: String,
    pub priority: u8,
    pub pinned: bool,
    /// Whether a gate would move it.
    pub gateable: bool,
    /// How long its far end takes to notice a gate, as last seen while its session was up.
    pub detect_us: Option<u32>,
}

/// What a polled radio said.
#[allow(missing_docs)]
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Poll {
    pub dev: String,
    pub state: String,
    /// Why polling fails, in words.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub detail: String,
    pub rate_kbit: Option<u32>,
    pub level_dbm: Option<f64>,
}

/// What a fact is about. A state has one fact for each.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Subject {
    Settings(String),
    Radio(String),
    Poll(String),
    Service(String, String),
    Load(String, Option<String>),
    Group(String),
    Unknown,
}

impl Fact {
    pub(crate) fn subject(&self) -> Subject {
        match self {
            Self::Radio(it) => Subject::Radio(it.dev.clone()),
            Self::Service(it) => Subject::Service(it.dev.clone(), it.name.clone()),
            Self::Settings(it) => Subject::Settings(it.dev.clone()),
            Self::Poll(it) => Subject::Poll(it.dev.clone()),
            Self::Load { dev, name, .. } => Subject::Load(dev.clone(), name.clone()),
            Self::Group { name, .. } => Subject::Group(name.clone()),
            Self::Unknown => Subject::Unknown,
        }
    }

    /// The balancer's device, and the name of the service or the group.
    pub fn names(&self) -> (Option<&str>, Option<&str>) {
        match self {
            Self::Radio(Radio { dev, .. })
            | Self::Settings(Settings { dev, .. })
            | Self::Poll(Poll { dev, .. }) => (Some(dev), None),
            Self::Service(it) => (Some(&it.dev), Some(&it.name)),
            Self::Load { dev, name, .. } => (Some(dev), name.as_deref()),
            Self::Group { name, .. } => (None, Some(name)),
            Self::Unknown => (None, None),
        }
    }

    /// Whether it says that a service is off its radio link, or a group off its working path. A
    /// service that merely has no traffic is not away.
    pub fn is_away(&self) -> bool {
        match self {
            Self::Service(service) => match State::from_name(&service.state) {
                Some(State::Shed | State::Returning) => true,
                Some(State::Away) => !service.is_idle(),
                _ => false,
            },
            Self::Group { active, .. } => active == Path::Protection.name(),
            _ => false,
        }
    }
}

impl Radio {
    /// Whether it is in that state.
    pub fn is(&self, state: uapi::Radio) -> bool {
        self.state == state.name()
    }

    /// Whether it runs below its nominal rate, or not at all.
    pub fn is_degraded(&self) -> bool {
        self.is(uapi::Radio::Degraded) || self.is(uapi::Radio::Down)
    }
}

impl Service {
    /// Whether it has no traffic to send, on this path or any other.
    pub fn is_idle(&self) -> bool {
        let reason = Reason::from_name(&self.reason);
        self.state == State::Away.name()
            && matches!(reason, Some(Reason::Idle | Reason::Configured))
    }
}
