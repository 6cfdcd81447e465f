// SPDX-License-Identifier: GPL-2.0

//! Generic netlink: a family's commands, dumps and events.

mod family;
mod message;
mod value;

pub use crate::nlattr::{Attr, Attrs};
pub use family::{Events, Family, Protocol, Request};
pub use message::{Dump, Message};
pub use value::Value;
