// SPDX-License-Identifier: GPL-2.0

//! The values by which a group tells of its protection. Their numbers and names are published.

use crate::named;

named! {
    /// The extended states of RFC 6378, appendix A, and of RFC 7271, section 11.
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
        /// This end sees that the protection path is degraded (UA:DP:L).
        ProtectionDegradedLocal = 13, "protection-degraded-local";
        /// The far end reports that the protection path is degraded (UA:DP:R).
        ProtectionDegradedRemote = 14, "protection-degraded-remote";
        /// This end sees that the working path is degraded (PF:DW:L).
        WorkingDegradedLocal = 15, "working-degraded-local";
        /// The far end reports that the working path is degraded (PF:DW:R).
        WorkingDegradedRemote = 16, "working-degraded-remote";
        /// An operator at this end has asked for a manual switch to the working path, or the group
        /// is being steered there (SA:MW:L).
        ManualWorkingLocal = 17, "manual-working-local";
        /// The far end has asked for a manual switch to the working path (SA:MW:R).
        ManualWorkingRemote = 18, "manual-working-remote";
        /// An operator at this end is exercising the protocol (E::L).
        ExerciseLocal = 19, "exercise-local";
        /// This end answers the far end's exercise (E::R).
        ExerciseRemote = 20, "exercise-remote";
    }
}

impl State {
    /// Whether a lockout, a forced or manual switch or an exercise rules, from either end.
    pub const fn follows_a_command(self) -> bool {
        use State::*;
        matches!(
            self,
            LockoutLocal | LockoutRemote | ForcedLocal | ForcedRemote | ManualLocal | ManualRemote
        ) || matches!(
            self,
            ManualWorkingLocal | ManualWorkingRemote | ExerciseLocal | ExerciseRemote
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
        /// A signal fail or a signal degrade ended.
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
        /// The protection path has signal degrade.
        ProtectionDegraded = 19, "protection-degraded";
        /// The working path has signal degrade.
        WorkingDegraded = 20, "working-degraded";
        /// An operator asked for a manual switch to the working path.
        ManualWorking = 21, "manual-working";
        /// An operator began an exercise.
        Exercise = 22, "exercise";
        /// An operator ended a freeze.
        Thaw = 23, "thaw";
        /// The peer signalled a degrade of the protection path.
        RemoteProtectionDegraded = 24, "remote-protection-degraded";
        /// The peer signalled a degrade of the working path.
        RemoteWorkingDegraded = 25, "remote-working-degraded";
        /// The peer signalled a manual switch to the working path.
        RemoteManualWorking = 26, "remote-manual-working";
        /// The peer signalled an exercise.
        RemoteExercise = 27, "remote-exercise";
    }
}

named! {
    /// What an operator can ask of a group.
    Command: u32 {
        /// Withdraw the command in force.
        Clear = 0, "clear";
        /// Keep traffic off the protection path, whatever fails.
        Lockout = 1, "lockout";
        /// Move traffic to the protection path. Under `psc` and `y1720`, even if that has failed.
        Force = 2, "force";
        /// Move traffic to the protection path, until either path fails.
        Manual = 3, "manual";
        /// End this end's wait-to-restore now.
        ExpireWtr = 4, "expire-wtr";
        /// Test the protection protocol without moving traffic. Only `psc-aps` and `aps` have it.
        Exercise = 5, "exercise";
        /// Move traffic to the working path, until either path fails. Only `psc-aps` and `aps` have
        /// it.
        ManualWorking = 6, "manual-working";
        /// Keep this end's state, whatever happens. Only `psc-aps` and `aps` have it.
        Freeze = 7, "freeze";
        /// End a freeze.
        Thaw = 8, "thaw";
    }
}

named! {
    /// What is wrong with a group.
    Alarm: u32 {
        /// The ends differ in protection type.
        TypeMismatch = 0, "type-mismatch";
        /// One end is revertive and the other is not.
        RevertiveMismatch = 1, "revertive-mismatch";
        /// One end runs the APS mode of RFC 7271, and the other does not.
        CapabilitiesMismatch = 2, "capabilities-mismatch";
        /// The ends have named different paths for over 50 ms.
        PathMismatch = 3, "path-mismatch";
        /// PSC or APS arrives on the working path: the ends' paths are crossed.
        PscOnWorking = 4, "psc-on-working";
        /// No PSC or APS has come over a sound protection path for 3.5 slow intervals.
        PscSilent = 5, "psc-silent";
        /// A malformed PSC or APS message came within the last 3.5 slow intervals.
        PscMalformed = 6, "psc-malformed";
        /// The peer numbers its frames, but sequencing is off here.
        UnexpectedSequence = 7, "unexpected-sequence";
        /// The peer does not number its frames, but sequencing is on here. Such a peer may refuse
        /// ours, and its frames cannot be merged.
        MissingSequence = 8, "missing-sequence";
        /// The peer's continuity checks are of another `oam`, or have another channel, level or
        /// period.
        OamMismatch = 9, "oam-mismatch";
        /// Under `g8113` or `y1711`, the working path has had a defect of its own for 2.5 s. A
        /// failure that a lower layer reports raises no alarm.
        WorkingLost = 10, "working-lost";
        /// The same for the protection path.
        ProtectionLost = 11, "protection-lost";
        /// This end's customer port is down, has no carrier, or has gone.
        CustomerDown = 12, "customer-down";
        /// The far end reports a fault of its customer port.
        RemoteCustomerDown = 13, "remote-customer-down";
        /// The far end reports another fault for which it does not forward the pseudowire.
        RemoteNotForwarding = 14, "remote-not-forwarding";
        /// The peer's messages are those of another `protocol`.
        ProtocolMismatch = 15, "protocol-mismatch";
        /// The peer's APS messages come on another channel than `oam_channel`.
        ChannelMismatch = 16, "channel-mismatch";
        /// The peer's APS messages have another level than `oam_level`.
        LevelMismatch = 17, "level-mismatch";
    }
}

impl Alarm {
    /// Its bit in a set of alarms.
    #[inline]
    pub const fn bit(self) -> u32 {
        1 << self.number()
    }

    /// Its bit if it `is_raised`, and otherwise 0.
    #[inline]
    pub const fn bit_if(self, is_raised: bool) -> u32 {
        self.bit() * is_raised as u32
    }
}
