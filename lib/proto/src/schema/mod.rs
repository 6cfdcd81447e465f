// SPDX-License-Identifier: GPL-2.0

//! The means to define a published thing once.
//!
//! - [`named!`](crate::named) declares an enumeration whose numbers and names are published.
//! - `settings!` declares a table of settings, each row of which is a [`Setting`].
//! - `commands!` and `attributes!` declare a generic netlink family.
//!
//! The definitions themselves are in [`crate::uapi`]. The comment on each one is also its text in
//! `Documentation/reference.md`, so it is written for an operator and holds no links to code.

mod kind;
mod named;
mod netlink;
mod phrase;
mod setting;

pub use kind::{Kind, Unit, ANY};
pub use named::{Entry, Value};
pub(crate) use netlink::{attributes, commands};
pub use netlink::{Attribute, Direction, Form, Type};
pub(crate) use phrase::Phrase;
pub(crate) use setting::settings;
pub use setting::{Invalid, Setting, Settings};
