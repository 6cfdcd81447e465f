// SPDX-License-Identifier: GPL-2.0

//! Talking netlink to the kernel.

mod attr;
mod generic;
mod record;
mod settings;
mod socket;

pub use attr::Attrs;
pub use generic::{Family, Subscription};
#[cfg(test)]
pub(crate) use record::unread;
pub(crate) use record::{record, word, Fields};
pub(crate) use settings::{decode, encode};
pub use socket::Socket;
pub(crate) use socket::{emit, malformed};
