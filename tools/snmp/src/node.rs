// SPDX-License-Identifier: GPL-2.0

//! What the MIBs tell of a node. An event gives a node with only its subject, whose settings and
//! counters have their defaults.

use proto::balance::uapi as balancer;
use proto::repair::uapi::{self as repair, LspConfig};
use proto::uapi::endpoint::config::{Oam, PathConfig};
use proto::uapi::endpoint::status::Path;

/// A node at one moment.
#[derive(Clone, Debug, Default)]
pub struct Node {
    /// The end point's protection groups.
    pub groups: Vec<Group>,
    /// Their paths.
    pub ends: Vec<End>,
    /// The LSPs of local repair.
    pub transits: Vec<Transit>,
    /// The radio of each balancer.
    pub radios: Vec<Radio>,
    /// The services of each balancer.
    pub gates: Vec<Gate>,
}

/// A protection group.
#[derive(Clone, Debug)]
pub struct Group {
    /// The index of its device.
    pub ifindex: u32,
    /// The name of its device.
    pub name: String,
    /// The path that is selected.
    pub active: Path,
    /// The published name of its state.
    pub state: String,
    /// The published name of that state's cause.
    pub cause: String,
    /// The changes of the selected path.
    pub switches: u64,
}

/// This end of a bidirectional LSP.
#[derive(Clone, Debug)]
pub struct End {
    /// The index of its group's device.
    pub group: u32,
    /// The name of that device.
    pub group_name: String,
    /// Which of the group's paths it is.
    pub path: Path,
    /// How it is watched.
    pub oam: Oam,
    /// Its settings.
    pub config: PathConfig,
    /// Whether its port is down, has no carrier, or has gone.
    pub is_port_down: bool,
    /// Whether an operator has locked it at this end.
    pub is_locked: bool,
    /// Whether its continuity checks work.
    pub is_session_up: bool,
    /// Whether protection takes it as failed.
    pub has_failed: bool,
    /// The data that it has received, if the module counts that.
    pub received: Option<Traffic>,
    /// The data that it has sent, likewise.
    pub sent: Option<Traffic>,
    /// The frames that were dropped for being wrong.
    pub errors: u64,
}

/// The data of one direction.
#[derive(Clone, Copy, Debug)]
pub struct Traffic {
    /// Its frames.
    pub frames: u64,
    /// Their bytes, from the LSP's label on.
    pub bytes: u64,
}

/// One direction of an LSP that passes through.
#[derive(Clone, Debug)]
pub struct Transit {
    /// Its name.
    pub name: String,
    /// Its settings.
    pub config: LspConfig,
    /// What is done with its frames.
    pub state: repair::State,
    /// The published name of that state's cause, or nothing.
    pub cause: String,
    /// The times that it has been sent round.
    pub repairs: u64,
    /// The frames that have been sent round.
    pub repaired: u64,
}

/// A balancer's radio. A figure that is not known is 0.
#[derive(Clone, Debug)]
pub struct Radio {
    /// The index of the balancer's port.
    pub ifindex: u32,
    /// The name of that port.
    pub dev: String,
    /// What is known of the radio.
    pub state: balancer::Radio,
    /// Its rate.
    pub rate_kbit: u32,
    /// Its rate in clear weather.
    pub nominal_kbit: u32,
    /// The load that is offered to it.
    pub offered_kbit: u32,
    /// The published name of the rate's source.
    pub source: String,
    /// The frames that the port's queue has dropped.
    pub queue_drops: u32,
    /// The received level, if the agent polls that.
    pub level_dbm: Option<f64>,
}

/// A service of a balancer.
#[derive(Clone, Debug)]
pub struct Gate {
    /// The index of the balancer's port.
    pub ifindex: u32,
    /// The service's name.
    pub name: String,
    /// Whether its checks are being withheld.
    pub is_closed: bool,
    /// The published name of its state.
    pub state: String,
    /// The published name of that state's reason.
    pub reason: String,
    /// Its load.
    pub load_kbit: u32,
    /// The bytes that it has offered to the port.
    pub bytes: u64,
    /// The checks that were withheld.
    pub withheld: u64,
    /// The times that it was shed.
    pub sheds: u64,
}

impl End {
    /// Its name, which no other of the node has.
    pub(crate) fn name(&self) -> String {
        format!("{} {}", self.group_name, self.path.name())
    }

    /// Whether it works and is known to.
    pub(crate) fn is_sound(&self) -> bool {
        self.is_session_up && !self.has_failed
    }
}

impl Transit {
    /// Whether its frames take a way round a failure.
    pub(crate) fn is_repaired(&self) -> bool {
        matches!(
            self.state,
            repair::State::Bypassed | repair::State::Reversed
        )
    }
}
