// SPDX-License-Identifier: GPL-2.0

//! The values by which a group tells its state. Their numbers and names are published.

use crate::named;

pub use super::protection::{Alarm, Cause, Command, State};

named! {
    /// One of a group's two LSPs.
    Path: u32 {
        /// The traffic takes this path by choice.
        Working = 0, "working";
        /// This path stands in for the working path.
        Protection = 1, "protection";
    }
}

impl Path {
    /// The other path.
    #[inline]
    pub const fn other(self) -> Self {
        match self {
            Self::Working => Self::Protection,
            Self::Protection => Self::Working,
        }
    }

    /// This path's element of a pair, in which the working path's comes first.
    #[inline]
    pub const fn of<T>(self, [working, protection]: &[T; 2]) -> &T {
        match self {
            Self::Working => working,
            Self::Protection => protection,
        }
    }

    /// As [`Path::of`], to change it.
    #[inline]
    pub fn of_mut<T>(self, [working, protection]: &mut [T; 2]) -> &mut T {
        match self {
            Self::Working => working,
            Self::Protection => protection,
        }
    }
}

named! {
    /// What is wrong with a path. The manual says which of these lead to signal fail.
    Defect: u32 {
        /// The peer has not been heard for the detection time, or not yet.
        LossOfContinuity = 0, "loss-of-continuity";
        /// The peer says that its session is down, or that it has a defect (RDI or BDI).
        RemoteDown = 1, "remote-down";
        /// The port is down, has no carrier, or has gone.
        PortDown = 2, "port-down";
        /// AIS with the link-down flag arrives.
        LinkDown = 3, "link-down";
        /// A lock report arrives.
        Locked = 4, "locked";
        /// OAM of another LSP arrives. The path's data is discarded.
        Misconnected = 5, "misconnected";
        /// AIS without the link-down flag arrives, or FDI: a layer under the LSP has failed.
        Ais = 6, "ais";
        /// An operator has taken the session down, at either end, so the path is not watched.
        AdminDown = 7, "admin-down";
        /// Y.1711 checks arrive with another TTSI, and none with the expected one. The path's data is
        /// discarded.
        Mismatch = 8, "mismatch";
        /// Y.1711 checks arrive with another TTSI beside the expected ones, or CCMs of another MEG
        /// arrive. The path's data is discarded.
        Mismerge = 9, "mismerge";
        /// Five or more Y.1711 checks arrive within three intervals.
        Excess = 10, "excess";
        /// FDI tells of an unknown defect in a node on the path.
        Unknown = 11, "unknown";
        /// CCMs of the right MEG arrive from another MEP.
        UnexpectedMep = 12, "unexpected-mep";
        /// CCMs arrive with another level.
        UnexpectedLevel = 13, "unexpected-level";
        /// CCMs arrive with another period.
        UnexpectedPeriod = 14, "unexpected-period";
        /// Continuity checks of another `oam` arrive, or on another channel.
        ForeignOam = 15, "foreign-oam";
        /// The measured loss or delay is above its threshold: signal degrade.
        Degraded = 16, "degraded";
        /// An operator at this end has locked the path, which carries no data.
        LockedHere = 17, "locked-here";
        /// The far end instructs this end to lock the path, which carries no data.
        LockedThere = 18, "locked-there";
        /// An operator at this end has looped the path back.
        Loopback = 19, "loopback";
    }
}

impl Defect {
    /// Its bit in a set of defects.
    #[inline]
    pub const fn bit(self) -> u32 {
        1 << self.number()
    }

    /// Its bit if it `is_present`, and otherwise 0.
    #[inline]
    pub const fn bit_if(self, is_present: bool) -> u32 {
        self.bit() * is_present as u32
    }
}

named! {
    /// What an event is about.
    Event: u32 {
        /// A path's BFD state, defects or signal fail changed.
        Path = 0, "path";
        /// The protection state or the steering changed, but not the selected path.
        State = 1, "state";
        /// The other path was selected.
        Switch = 2, "switch";
        /// An alarm was raised or cleared.
        Alarm = 3, "alarm";
    }
}

named! {
    /// A group's counters. Customer frames and bytes are in the device's statistics.
    Counter: u32 {
        /// Counts the changes of the selected path.
        Switches = 1, "switches";
        /// Counts the PSC or APS messages sent.
        TxPsc = 2, "tx_psc";
        /// Counts the valid PSC or APS messages received on the protection path.
        RxPsc = 3, "rx_psc";
        /// Counts the data frames dropped because their path is not selected. In 1+1 that is every
        /// second frame.
        RxStandbyDrops = 4, "rx_standby_drops";
        /// Counts the data frames dropped because their number had passed. In `packet-1+1` that
        /// includes every second copy.
        RxOutOfOrderDrops = 5, "rx_out_of_order_drops";
        /// Counts the data frames dropped for exceeding the MTU.
        RxOversizeDrops = 6, "rx_oversize_drops";
        /// Counts the frames that the merge held back.
        MergeHeld = 7, "merge_held";
        /// Counts the numbers that the merge gave up waiting for.
        MergeSkipped = 8, "merge_skipped";
        /// Counts the times that the merge gave up because it held `merge_frames` frames.
        MergeOverflows = 9, "merge_overflows";
        /// Counts the times that the peer's numbering was taken to have started afresh.
        SequenceRestarts = 10, "sequence_restarts";
        /// Counts the PAUSE and other MAC control frames dropped on entry.
        TxPauseDrops = 11, "tx_pause_drops";
        /// Counts the data frames dropped for having a number while sequencing is off.
        RxUnexpectedSequenceDrops = 12, "rx_unexpected_sequence_drops";
        /// Counts the frames dropped on entry because they came back from a group's port.
        TxLoopDrops = 13, "tx_loop_drops";
        /// Counts the pseudowire status messages sent, acknowledgements included.
        TxStatus = 14, "tx_status";
        /// Counts the pseudowire status messages accepted.
        RxStatus = 15, "rx_status";
    }
}

named! {
    /// A path's counters.
    PathCounter: u32 {
        /// Counts the continuity checks sent: CC packets, CCMs, or Y.1711's CV and FFD.
        TxCc = 1, "tx_cc";
        /// Counts the continuity checks accepted.
        RxCc = 2, "rx_cc";
        /// Counts the CV packets sent.
        TxCv = 3, "tx_cv";
        /// Counts the CV packets accepted.
        RxCv = 4, "rx_cv";
        /// Counts the AIS, LKR, LCK and FDI messages accepted.
        RxFault = 5, "rx_fault";
        /// Counts the echo requests and loopback messages received.
        RxEchoRequests = 6, "rx_echo_requests";
        /// Counts the echo replies and loopback replies sent.
        TxEchoReplies = 7, "tx_echo_replies";
        /// Counts the times that the session left the Up state.
        Downs = 8, "downs";
        /// Counts the times that a late timer put off declaring the peer dead.
        StallGraces = 9, "stall_graces";
        /// Counts the OAM frames that could not be allocated or that the port refused.
        TxOamDrops = 10, "tx_oam_drops";
        /// Counts the frames dropped for ending early.
        RxTruncatedDrops = 11, "rx_truncated_drops";
        /// Counts the frames dropped for an unknown version.
        RxVersionDrops = 12, "rx_version_drops";
        /// Counts the frames dropped for a wrong length, type, field or TLV.
        RxMalformedDrops = 13, "rx_malformed_drops";
        /// Counts the OAM frames dropped because their kind is not handled on that path, and echo
        /// replies that were not asked for.
        RxChannelDrops = 14, "rx_channel_drops";
        /// Counts the frames dropped because their second label is neither the GAL nor the
        /// pseudowire's.
        RxLabelDrops = 15, "rx_label_drops";
        /// Counts the BFD packets dropped for naming another session.
        RxDiscriminatorDrops = 16, "rx_discriminator_drops";
        /// Counts the BFD packets dropped for carrying authentication.
        RxAuthenticationDrops = 17, "rx_authentication_drops";
        /// Counts the CV packets that showed a misconnection, and the data and PSC frames dropped
        /// during one.
        RxMisconnectedDrops = 18, "rx_misconnected_drops";
        /// Counts the requests and queries left unanswered because of the rate limit.
        RxEchoLimitDrops = 19, "rx_echo_limit_drops";
        /// Counts the data frames handed to the port.
        TxFrames = 20, "tx_frames";
        /// Counts the bytes of those frames, from the LSP's label on.
        TxBytes = 21, "tx_bytes";
        /// Counts the data frames that came with the LSP's label, whether or not they were delivered.
        RxFrames = 22, "rx_frames";
        /// Counts the bytes of those frames, from the LSP's label on.
        RxBytes = 23, "rx_bytes";
        /// Counts the BDI packets sent.
        TxBdi = 24, "tx_bdi";
        /// Counts the BDI packets accepted.
        RxBdi = 25, "rx_bdi";
        /// Counts the Y.1711 packets whose BIP16 is not what this end computes. They are accepted.
        RxParityErrors = 26, "rx_parity_errors";
        /// Counts the lock instruct and LCK messages sent.
        TxLock = 27, "tx_lock";
        /// Counts the lock instruct messages accepted.
        RxLock = 28, "rx_lock";
        /// Counts the data frames dropped, on their way in or out, because the path is locked.
        LockDrops = 29, "lock_drops";
        /// Counts the frames that a loopback has sent back.
        Looped = 30, "looped";
        /// Counts the loss and delay queries sent.
        TxQueries = 31, "tx_queries";
        /// Counts the loss and delay queries answered.
        TxResponses = 32, "tx_responses";
        /// Counts the responses to a loss query that gave counts.
        LossResponses = 33, "loss_responses";
        /// Counts the responses to a delay query that gave a delay.
        DelayResponses = 34, "delay_responses";
        /// Counts the responses that gave an error, or nothing usable.
        FailedResponses = 35, "failed_responses";
        /// Counts the data frames that this end sent between two loss queries.
        MeasuredTxFrames = 36, "measured_tx_frames";
        /// Counts those of them that the far end did not receive.
        LostTxFrames = 37, "lost_tx_frames";
        /// Counts the data frames that the far end sent between two loss responses.
        MeasuredRxFrames = 38, "measured_rx_frames";
        /// Counts those of them that this end did not receive.
        LostRxFrames = 39, "lost_rx_frames";
        /// Sums the two-way delays that were measured.
        DelayTotalNs = 40, "delay_total_ns";
    }
}
