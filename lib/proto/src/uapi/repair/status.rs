// SPDX-License-Identifier: GPL-2.0

//! The words for the state of a port and of an LSP.

use crate::named;

named! {
    /// Whether a port's link can be used.
    Health: u32 {
        /// It can, as far as is known. A BFD session that has never been up says nothing against it.
        Sound = 0, "sound";
        /// It has no carrier, or its session has fallen.
        Failed = 1, "failed";
        /// It works again, and waits to restore.
        Mending = 2, "mending";
    }
}

named! {
    /// What a node does with an LSP's frames.
    State: u32 {
        /// They take their usual way.
        Normal = 0, "normal";
        /// They take the bypass, or at the ingress the protection route.
        Bypassed = 1, "bypassed";
        /// They are turned back.
        Reversed = 2, "reversed";
        /// They take their usual way, and the ingress is told not to send them.
        Notifying = 3, "notifying";
        /// Their link has failed, and they have no way round that works.
        Broken = 4, "broken";
        /// They are returned on the LSP's reverse direction.
        Looped = 5, "looped";
        /// They are dropped, since those of the reverse direction are returned in their place.
        Blocked = 6, "blocked";
    }
}

named! {
    /// Why an LSP is not in the normal state.
    Cause: u32 {
        /// Its next link has failed.
        Failure = 1, "failure";
        /// That link waits to restore.
        Mending = 2, "mending";
        /// The balancer has asked, because that link has faded.
        Fade = 3, "fade";
        /// A node downstream has told of a fault.
        Downstream = 4, "downstream";
        /// An operator has asked for a loopback.
        Loopback = 5, "loopback";
    }
}

named! {
    /// What an event is about.
    Event: u32 {
        /// A port's health or its session has changed.
        Port = 1, "port";
        /// An LSP's state or its cause has changed.
        Lsp = 2, "lsp";
    }
}

named! {
    /// A counter of a port.
    PortCounter: u16 {
        /// Counts the times that its link has failed.
        Failures = 1, "failures";
        /// Counts the messages that were malformed, for another session or about an unknown label.
        RxBadDrops = 2, "rx_bad_drops";
        /// Counts the messages, and the frames with a label of repair, that came in at an edge.
        RxEdgeDrops = 3, "rx_edge_drops";
        /// Counts the LSP pings whose time to live ended here, and that were answered.
        EchoReplies = 4, "echo_replies";
        /// Counts those that came too fast to be answered.
        EchoLimitDrops = 5, "echo_limit_drops";
        /// Counts those for which the node knew no reverse direction.
        EchoNoReverseDrops = 6, "echo_no_reverse_drops";
    }
}

named! {
    /// A counter of an LSP.
    LspCounter: u16 {
        /// Counts the times that its frames have been sent round.
        Repairs = 1, "repairs";
        /// Counts the frames that this node has sent round.
        Repaired = 2, "repaired";
        /// Counts the frames that were sent early because the buffer was full.
        Overflows = 3, "overflows";
        /// Counts the waits that ended because their message never came.
        Timeouts = 4, "timeouts";
        /// Counts the messages that have asked the node upstream to hold frames (NR).
        NotReadySent = 5, "not_ready_sent";
        /// Counts the frames that could not be sent: their port was down or full, they were too
        /// long for it, or memory ran out.
        TxDrops = 6, "tx_drops";
        /// Counts the frames that a loopback has returned.
        Looped = 7, "looped";
        /// Counts the frames that were dropped because the reverse direction was looped.
        BlockedDrops = 8, "blocked_drops";
    }
}
