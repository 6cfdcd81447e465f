// SPDX-License-Identifier: GPL-2.0

//! What an agent tells the others. Rates and loads are as the radio counts them.
//!
//! Agents of different releases read each other's reports. So a field may be added, with a default
//! that means what its absence meant, and none is ever renamed or given another meaning.

use serde::{Deserialize, Serialize};

use crate::interlock::{Answer, Question};

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Declares a record that leaves out the fields which have their defaults.
macro_rules! told {
    ($(#[$meta:meta])* $name:ident { $($(#[$doc:meta])* $field:ident: $type:ty,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(default)]
        pub struct $name {
            $($(#[$doc])* #[serde(skip_serializing_if = "is_default")] pub $field: $type,)+
        }
    };
}

/// One of a service's two paths.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Side {
    /// The path that it is meant to use.
    #[default]
    Working,
    /// The other.
    Protection,
}

impl Side {
    pub(crate) fn other(self) -> Self {
        match self {
            Self::Working => Self::Protection,
            Self::Protection => Self::Working,
        }
    }
}

/// One of a service's two directions. Either may be called forward, if all nodes agree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    /// The one.
    Forward,
    /// The other.
    Reverse,
}

/// Whether a service's traffic crosses a port.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Traffic {
    /// It does not.
    #[default]
    None,
    /// It has for long enough to be measured.
    Settled,
    /// It has just begun to.
    Arrived,
}

told! {
    /// One path of a service, as one port sees it.
    Path {
        /// The service's name.
        name: String,
        /// Which of its paths this is.
        side: Side,
        /// Which of its directions the port sends, if the operator has said.
        direction: Option<Direction>,
        /// A higher one is served first.
        priority: u8,
        /// Whether its traffic is here.
        traffic: Traffic,
        /// Its load with its checks: measured while it is here, and else remembered.
        load_kbit: u32,
        /// The load of its checks alone.
        checks_kbit: u32,
        /// The load that counts in place of any that is measured, or 0.
        committed_kbit: u32,
        /// Whether its session is up, once a check has passed.
        session_up: Option<bool>,
        /// Whether its gate is closed.
        gated: bool,
        /// Whether its gate has opened so lately that its session need not be up yet.
        reviving: bool,
        /// Whether its traffic was sent away, and has not come back.
        awaited: bool,
        /// Whether a gate would move it.
        gateable: bool,
        /// Whether it is never shed.
        pinned: bool,
        /// Whether it would not leave.
        stuck: bool,
        /// Whether an operator has shed it, or drains its link.
        forced_out: bool,
        /// Whether its gate has been promised to stay open.
        promised: bool,
        /// Whether its ends are routers or switches that return to any path that works.
        routed: bool,
        /// Whether local repair moves it, and brings it back at once.
        bypassed: bool,
        /// Whether PSC or APS passes on it.
        switched: bool,
        /// Whether they show that a command holds its ends.
        commanded: bool,
        /// Whether the port makes promises for it, or on a protection path may recall it.
        recall: bool,
        /// For a recall, every balancer of its working path, as `node:dev`.
        recall_after: Vec<String>,
    }
}

told! {
    /// A balancer, and so one direction of a hop.
    Port {
        /// Its node's name and its device's, as `node:dev`.
        id: String,
        /// Its radio's rate, if that is known.
        rate_kbit: Option<u32>,
        /// The rate at which its queue drains. Frames are lost above this.
        limit_kbit: u32,
        /// What a load that is put on it must fit in, which is less by the headroom.
        capacity_kbit: u32,
        /// What a service that returns must fit in, which is less again by the hysteresis.
        comfort_kbit: u32,
        /// The load of no service.
        other_kbit: u32,
        /// The wait in its queue, roughly.
        queue_ms: u32,
        /// Whether its radio is below its nominal rate.
        degraded: bool,
        /// Whether it closes gates in a fade.
        sheds: bool,
        /// In the order of its table.
        paths: Vec<Path>,
    }
}

told! {
    /// An end point that its agent may steer.
    End {
        /// Its node's name and its group's, as `node:group`.
        id: String,
        /// Its service's name.
        service: String,
        /// The path that it uses.
        active: Side,
        /// Whether its protection path has failed.
        protection_down: bool,
        /// Whether its agent holds it on the protection path.
        steered: bool,
        /// Whether it can be steered now.
        free: bool,
        /// Whether a command that is not its agent's holds it.
        commanded: bool,
    }
}

/// All that one agent tells.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Report {
    /// Its balancers.
    pub ports: Vec<Port>,
    /// Its commanded end points.
    pub ends: Vec<End>,
    /// The promises that it is asking for.
    pub questions: Vec<Question>,
    /// Those that its balancers have made.
    pub answers: Vec<Answer>,
}

impl Report {
    /// The same without the figures that drift, so that it changes only when something has happened.
    pub fn outline(&self) -> Self {
        let mut outline = self.clone();
        for port in &mut outline.ports {
            (port.other_kbit, port.queue_ms) = (0, 0);
            for path in &mut port.paths {
                (path.load_kbit, path.checks_kbit) = (0, 0);
                path.traffic = path.traffic.min(Traffic::Settled);
            }
        }
        outline
    }
}

impl Port {
    /// Whether its radio carries nothing.
    pub(crate) fn is_down(&self) -> bool {
        self.rate_kbit == Some(0)
    }

    /// One of its rates, which is no limit at all while its radio's is unknown.
    pub(crate) fn bound(&self, kbit: u32) -> f64 {
        self.rate_kbit.map_or(f64::INFINITY, |_| kbit.into())
    }
}
