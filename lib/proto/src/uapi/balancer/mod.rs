// SPDX-License-Identifier: GPL-2.0

//! What `lb_monitor` publishes.

pub mod knobs;
mod limits;
mod netlink;
mod status;

pub use limits::{
    is_valid_name, ANY_CFM_LEVEL, MAX_ADVICE_MS, MAX_CFM_LEVEL, MAX_LABELS, MAX_LSPS, MAX_NAME,
    MAX_RUNGS, MAX_SEEN, MAX_VLANS,
};
pub use netlink::{Attr, Command, EVENTS_GROUP, FAMILY, VERSION};
pub use status::{
    Counter, EventKind, Gateable, Measuring, Policy, Protocol, Radio, Reason, Signal, Source,
    State, StateFile, Switching, Tree, Wish,
};
