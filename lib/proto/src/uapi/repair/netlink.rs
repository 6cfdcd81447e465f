// SPDX-License-Identifier: GPL-2.0

//! The generic netlink family of `mpls_repair`.
//!
//! Nests carry `NLA_F_NESTED`. Times that end in `_ns` are on `CLOCK_MONOTONIC`.

use super::status::{Cause, Event, Health, LspCounter, PortCounter, State};
use crate::schema::{attributes, commands};
use crate::uapi::balancer::MAX_NAME;
use crate::wire::bfd;

/// The family's name.
pub const FAMILY: &str = "mpls_repair";
/// The family's version.
pub const VERSION: u8 = 1;
/// The multicast group of [`Cmd::Event`].
pub const EVENTS_GROUP: &str = "events";

commands! {
    /// A netlink command.
    Cmd {
        /// Lists the ports. Each also gives the node's `buffer_frames` and `held_frames`.
        GetPort = 1, "get-port", List;
        /// Adds or changes a port, with its `peer` and all its `settings`. Its session stays up.
        SetPort = 2, "set-port", Change;
        /// Removes the port `ifindex`, and tells its neighbour that this is no failure. It fails with
        /// `EBUSY` while an LSP uses the port. The node's last port takes its settings with it.
        DelPort = 3, "del-port", Change;
        /// Lists the LSPs.
        GetLsp = 4, "get-lsp", List;
        /// Adds an LSP with its `name` and all its `settings`, in place of any that has the same
        /// `label_in`. It fails with `EADDRINUSE` if another has one of its incoming labels. The
        /// caller must give the kernel a label route for each of those.
        SetLsp = 5, "set-lsp", Change;
        /// Sends on what is held of the LSP whose `label_in` is `label`, and forgets that LSP.
        DelLsp = 6, "del-lsp", Change;
        /// Sets the node's `buffer_frames`. The node must have a port.
        Set = 7, "set", Change;
        /// Tells of a change, with `sequence`, `event`, and what is listed of its port or its LSP
        /// except the settings and the counters.
        Event = 8, "event", Notice;
        /// Returns the frames of the LSP whose `label_in` is `label` on its reverse direction, for
        /// `loopback_ms`. A time of 0 ends the loopback of either direction, and so does any change
        /// to either. It fails with `EINVAL` if the LSP has no reverse direction.
        Loopback = 9, "loopback", Change;
    }
}

attributes! {
    /// An attribute of a message.
    Attr {
        /// Pads the message before a 64-bit value.
        Pad = 1, "pad", Report, Pad;
        /// Port: the index of its device.
        Ifindex = 2, "ifindex", Request, U32;
        /// Port: the name of its device. LSP: that of the port on which it usually leaves.
        Ifname = 3, "ifname", Report, String(15);
        /// Port: its neighbour's address.
        Peer = 4, "peer", Request, Bytes(6);
        /// A `u32` for each setting of a port or an LSP. An absent one means its default. The index
        /// of a port that has gone reads as 0.
        Settings = 5, "settings", Request, Nest;
        /// LSP: its name, which need not be unique.
        Name = 6, "name", Request, String(MAX_NAME as u16);
        /// LSP: its `label_in`.
        Label = 7, "label", Request, U32;
        /// The most frames that the node holds for all its LSPs together.
        BufferFrames = 8, "buffer_frames", Request, U32;
        /// LSP: the frames that it holds. Port: those that the whole node does.
        HeldFrames = 9, "held_frames", Report, U32;
        /// When the message was written.
        NowNs = 10, "now_ns", Report, U64;
        /// When the present health or state began.
        SinceNs = 11, "since_ns", Report, U64;
        /// Event: its number in this namespace. A gap means that events were lost.
        Sequence = 12, "sequence", Report, U64;
        /// Event: what it is about.
        Event = 13, "event", Report, U32, Event;
        /// Port: whether its link can be used.
        Health = 14, "health", Report, U32, Health;
        /// Port: the state of its session, if it has one.
        BfdState = 15, "bfd_state", Report, U32, bfd::State;
        /// Port: how long that session takes to notice a failure, while it is up.
        DetectionUs = 16, "detection_us", Report, U64;
        /// Port: a `u64` for each counter.
        PortCounters = 17, "port_counters", Report, Nest, PortCounter;
        /// LSP: what the node does with its frames.
        State = 18, "state", Report, U32, State;
        /// LSP: why, unless the state is normal.
        Cause = 19, "cause", Report, U32, Cause;
        /// LSP: a `u64` for each counter.
        LspCounters = 20, "lsp_counters", Report, Nest, LspCounter;
        /// LSP: how much longer its loopback lasts, which is a day at most.
        LoopbackMs = 21, "loopback_ms", Request, U32;
    }
}
