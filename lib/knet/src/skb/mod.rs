// SPDX-License-Identifier: GPL-2.0

//! Packet buffers. Each one here is an Ethernet frame, and offsets count from its first byte.

mod flow;
mod frame;
mod owned;
mod queue;

pub use flow::Flow;
pub(crate) use frame::ETH_HLEN;
pub use frame::{Frame, Recipient, Tag};
pub(crate) use owned::unshare;
pub use owned::{Skb, Unfit};
pub use queue::SkbQueue;
