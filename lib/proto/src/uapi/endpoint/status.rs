// SPDX-License-Identifier: GPL-2.0

//! The values by which a group tells its state. Their numbers and names are published.

use crate::named;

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
    /// The extended states of RFC 6378, appendix A.
    State: u32 {
        /// Nothing is requested, and the working path is used (N).
        Normal = 0, "normal";
        /// An operator at this end has locked out the protection path (UA:LO:L).
        LockoutLocal = 1, "lockout-local";
        /// This end sees that the protection path has failed (UA:P:L).
        ProtectionFailedLocal = 2, "protection-failed-local";
        /// An operator at the far end has locked out the protection path (UA:LO:R).
        LockoutRemote = 3, "lockout-remote";
        /// The far end reports that the protection path has failed (UA:P:R).
        ProtectionFailedRemote = 4, "protection-failed-remote";
        /// This end sees that the working path has failed (PF:W:L).
        WorkingFailedLocal = 5, "working-failed-local";
        /// The far end reports that the working path has failed (PF:W:R).
        WorkingFailedRemote = 6, "working-failed-remote";
        /// An operator at this end has forced the traffic onto the protection path (PA:F:L).
        ForcedLocal = 7, "forced-local";
        /// An operator at this end has asked for a manual switch, or the group is steered (PA:M:L).
        ManualLocal = 8, "manual-local";
        /// An operator at the far end has forced the traffic onto the protection path (PA:F:R).
        ForcedRemote = 9, "forced-remote";
        /// An operator at the far end has asked for a manual switch, or that end is steered
        /// (PA:M:R).
        ManualRemote = 10, "manual-remote";
        /// The working path has recovered, and the traffic waits before it returns (WTR).
        WaitToRestore = 11, "wait-to-restore";
        /// The working path has recovered, but the traffic stays on the protection path (DNR).
        DoNotRevert = 12, "do-not-revert";
    }
}

impl State {
    /// Whether a lockout, a forced switch or a manual switch rules, from either end.
    pub const fn follows_a_command(self) -> bool {
        use State::*;
        matches!(
            self,
            LockoutLocal | LockoutRemote | ForcedLocal | ForcedRemote | ManualLocal | ManualRemote
        )
    }
}

named! {
    /// An input of the protection machine, and so the reason for a state.
    Cause: u32 {
        /// An operator withdrew a command.
        Clear = 0, "clear";
        /// An operator locked out the protection path.
        Lockout = 1, "lockout";
        /// The protection path has signal fail.
        ProtectionFailed = 2, "protection-failed";
        /// An operator forced a switch.
        Force = 3, "force";
        /// The working path has signal fail.
        WorkingFailed = 4, "working-failed";
        /// A signal fail ended.
        Recovered = 5, "recovered";
        /// An operator asked for a manual switch.
        Manual = 6, "manual";
        /// Wait-to-restore ended.
        WtrExpired = 7, "wtr-expired";
        /// The peer signalled a lockout.
        RemoteLockout = 8, "remote-lockout";
        /// The peer signalled a failure of the protection path.
        RemoteProtectionFailed = 9, "remote-protection-failed";
        /// The peer signalled a forced switch.
        RemoteForce = 10, "remote-force";
        /// The peer signalled a failure of the working path.
        RemoteWorkingFailed = 11, "remote-working-failed";
        /// The peer signalled a manual switch.
        RemoteManual = 12, "remote-manual";
        /// The peer signalled wait-to-restore.
        RemoteWtr = 13, "remote-wtr";
        /// The peer signalled do-not-revert.
        RemoteDnr = 14, "remote-dnr";
        /// The peer signalled that it has no request.
        RemoteNoRequest = 15, "remote-no-request";
        /// The group was configured.
        Configured = 16, "configured";
        /// A program, such as the agent, steered the group.
        Steered = 17, "steered";
        /// The lease of that steering ran out.
        LeaseExpired = 18, "lease-expired";
    }
}

named! {
    /// What an operator can ask of a group.
    Command: u32 {
        /// Withdraw the command in force.
        Clear = 0, "clear";
        /// Keep traffic off the protection path, whatever fails.
        Lockout = 1, "lockout";
        /// Move traffic to the protection path, even if that has failed.
        Force = 2, "force";
        /// Move traffic to the protection path, until either path fails.
        Manual = 3, "manual";
        /// End this end's wait-to-restore now.
        ExpireWtr = 4, "expire-wtr";
    }
}

named! {
    /// What is wrong with a path. All but AIS and administrative down lead to signal fail.
    Defect: u32 {
        /// The peer has not been heard for the detection time, or not yet.
        LossOfContinuity = 0, "loss-of-continuity";
        /// The peer says that its session is down.
        RemoteDown = 1, "remote-down";
        /// The port is down, has no carrier, or has gone.
        PortDown = 2, "port-down";
        /// AIS with the link-down flag arrives.
        LinkDown = 3, "link-down";
        /// A lock report arrives.
        Locked = 4, "locked";
        /// OAM of another LSP arrives. The path's data is discarded.
        Misconnected = 5, "misconnected";
        /// AIS without the link-down flag arrives.
        Ais = 6, "ais";
        /// An operator has taken the session down, at either end, so the path is not watched.
        AdminDown = 7, "admin-down";
    }
}

named! {
    /// What is wrong with a group.
    Alarm: u32 {
        /// The ends differ in protection type.
        TypeMismatch = 0, "type-mismatch";
        /// One end is revertive and the other is not.
        RevertiveMismatch = 1, "revertive-mismatch";
        /// The peer runs the APS mode of RFC 7271.
        CapabilitiesMismatch = 2, "capabilities-mismatch";
        /// The ends have named different paths for over 50 ms.
        PathMismatch = 3, "path-mismatch";
        /// PSC arrives on the working path: the ends' paths are crossed.
        PscOnWorking = 4, "psc-on-working";
        /// No PSC has come over a sound protection path for 3.5 slow intervals.
        PscSilent = 5, "psc-silent";
        /// A malformed PSC message came within the last 3.5 slow intervals.
        PscMalformed = 6, "psc-malformed";
        /// The peer numbers its frames, but sequencing is off here.
        UnexpectedSequence = 7, "unexpected-sequence";
        /// The peer does not number its frames, but sequencing is on here. Such a peer may refuse
        /// ours, and its frames cannot be merged.
        MissingSequence = 8, "missing-sequence";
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
        /// Counts the PSC messages sent.
        TxPsc = 2, "tx_psc";
        /// Counts the valid PSC messages received on the protection path.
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
    }
}

named! {
    /// A path's counters.
    PathCounter: u32 {
        /// Counts the CC packets sent.
        TxCc = 1, "tx_cc";
        /// Counts the CC packets accepted.
        RxCc = 2, "rx_cc";
        /// Counts the CV packets sent.
        TxCv = 3, "tx_cv";
        /// Counts the CV packets accepted.
        RxCv = 4, "rx_cv";
        /// Counts the AIS and LKR messages accepted.
        RxFault = 5, "rx_fault";
        /// Counts the echo requests received.
        RxEchoRequests = 6, "rx_echo_requests";
        /// Counts the echo replies sent.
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
        /// Counts the echo requests left unanswered because of the rate limit.
        RxEchoLimitDrops = 19, "rx_echo_limit_drops";
    }
}
