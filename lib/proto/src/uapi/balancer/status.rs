// SPDX-License-Identifier: GPL-2.0

//! The words in which a balancer tells its state.

use crate::named;

named! {
    /// What an event tells. Each carries the balancer's rates, loads and backlog of the moment.
    EventKind: u8 {
        /// The balancer has started on the device.
        Attached = 1, "attached";
        /// The balancer has left the device, and every gate is open.
        Detached = 2, "detached";
        /// The radio's rate or its state has changed.
        Rate = 3, "rate";
        /// The balancer has chosen a set of LSPs to leave the link.
        Shed = 4, "shed";
        /// The balancer has chosen a set of LSPs to return to the link.
        Restore = 5, "restore";
        /// One LSP has changed its state.
        Lsp = 6, "lsp";
        /// The qdisc tree has changed its state.
        Tree = 7, "tree";
        /// The load does not fit, and nothing more can be shed.
        Overload = 8, "overload";
        /// Measurement has started or stopped working, or its trust in the reports has changed.
        Measure = 9, "measure";
        /// The balancer has begun to follow the network's plan, or that plan has lapsed.
        Plan = 10, "plan";
        /// A protection path has changed its state, or a recall has moved its gate.
        Protection = 11, "protection";
    }
}

named! {
    /// How LSPs are chosen.
    Policy: u8 {
        /// LSPs are shed in one step, by their measured loads.
        Rate = 0, "rate";
        /// LSPs are shed one at a time while the queue grows.
        QueueGrowth = 1, "queue-growth";
        /// LSPs are shed one at a time while the backlog is too long.
        QueueThreshold = 2, "queue-threshold";
        /// No LSP is shed, but the port follows the radio's rate.
        ShapeOnly = 3, "shape-only";
        /// No LSP is shed, and the port keeps its own rate.
        Off = 4, "off";
    }
}

named! {
    /// How an end point learns that its LSP is shed.
    Signal: u8 {
        /// It misses its continuity checks.
        Gate = 0, "gate";
        /// It also receives AIS with the link-down flag.
        Ais = 1, "ais";
    }
}

named! {
    /// What is known of the radio.
    Radio: u8 {
        /// The radio has not reported yet.
        Unheard = 0, "unheard";
        /// The radio runs at its nominal rate.
        Nominal = 1, "nominal";
        /// The radio runs below its nominal rate.
        Degraded = 2, "degraded";
        /// The radio's rate is 0.
        Down = 3, "down";
        /// The radio should have reported, and has not.
        Silent = 4, "silent";
    }
}

named! {
    /// Where the rate came from.
    Source: u8 {
        /// No rate is known yet.
        None = 0, "none";
        /// The rate came in an EPI condition frame.
        Epi = 1, "epi";
        /// The rate came in an ETH-BN message.
        EthBn = 2, "eth-bn";
        /// The rate was set by hand, as `mwlb rate` does.
        Manual = 3, "manual";
        /// The agent asked the radio for the rate.
        Polled = 4, "polled";
        /// The rate was measured, together with the balancer at the far end.
        Measured = 5, "measured";
    }
}

named! {
    /// Whether the balancer measures the radio's rate, and if not, why not.
    Measuring: u8 {
        /// The knob `measure` is 0.
        Off = 0, "off";
        /// The knob `measure_peer` names no address.
        NoPeer = 1, "no-peer";
        /// The balancer does not shape, because of `observe_only`, the policy `off` or a fault in
        /// the qdisc tree, or its root qdisc has a size table (`stab`). It still answers the far end.
        NotShaping = 2, "not-shaping";
        /// The far end does not answer, or has only just begun to.
        Unanswered = 3, "unanswered";
        /// The far end answers, so an overloaded radio would be noticed.
        Working = 4, "working";
    }
}

named! {
    /// The state of the device's qdisc tree.
    Tree: u8 {
        /// The tree is as the balancer needs it.
        Ok = 0, "ok";
        /// The root qdisc is not HTB `1:`.
        NoHtb = 1, "no-htb";
        /// There is no class `1:1`.
        NoClass = 2, "no-class";
        /// There is no PRIO qdisc `11:` with three bands.
        NoPrio = 3, "no-prio";
        /// HTB is offloaded to the card, or it refused the change.
        Refused = 4, "refused";
    }
}

named! {
    /// Where a managed LSP's traffic is.
    State: u8 {
        /// Its traffic is on this link, and its gate is open.
        Carried = 0, "carried";
        /// Its gate is closed, but its traffic has not gone yet.
        Leaving = 1, "leaving";
        /// Its gate is closed, and its traffic has gone.
        Shed = 2, "shed";
        /// Its gate is open again, but its traffic is not back yet.
        Returning = 3, "returning";
        /// Its traffic has gone although its gate is open: its session is down, or it is idle.
        Away = 4, "away";
        /// Its traffic stayed or came back although it was gated. Its gate has been opened, and it
        /// will be tried again.
        Stuck = 5, "stuck";
    }
}

named! {
    /// Why something was decided, or why an LSP is in its state.
    Reason: u8 {
        /// The LSP was added or removed, or its settings or the balancer's knobs changed.
        Configured = 0, "configured";
        /// The radio's rate fell. In a decision to shed, it fell below the load.
        RateFell = 1, "rate-fell";
        /// The load rose past the rate of a radio that was already degraded.
        LoadRose = 2, "load-rose";
        /// The queue stayed long although the measured loads seemed to fit.
        Backstop = 3, "backstop";
        /// The queue grew for `growth_ticks` ticks in a row.
        QueueGrowth = 4, "queue-growth";
        /// The backlog would take longer than `threshold_us` to send.
        QueueThreshold = 5, "queue-threshold";
        /// An operator asked for it, with `mwlb shed` or `mwlb restore`.
        Manual = 6, "manual";
        /// An operator began to drain the link, or ended the drain.
        Drain = 7, "drain";
        /// The load that the LSP had when it left fits on the link again.
        Fits = 8, "fits";
        /// The radio is at its nominal rate.
        Nominal = 9, "nominal";
        /// The radio's rate rose.
        RateRose = 10, "rate-rose";
        /// The radio stopped reporting, so the gates that the policy had closed were opened.
        RadioSilent = 11, "radio-silent";
        /// The traffic of an LSP that was slow to leave has gone after all.
        Left = 12, "left";
        /// The LSP's traffic is on the link again.
        Returned = 13, "returned";
        /// The LSP was gated, but its traffic stayed past the time that it was given to leave.
        WontLeave = 14, "wont-leave";
        /// The LSP's traffic came back although its gate was closed.
        CameBack = 15, "came-back";
        /// An LSP that was stuck has waited long enough, and may be shed again.
        Retry = 16, "retry";
        /// The LSP's session is down, or its continuity checks have stopped.
        SessionDown = 17, "session-down";
        /// The LSP's session is up, but it has no traffic.
        Idle = 18, "idle";
        /// The LSP turned out to be one that a gate must not or cannot move, so its gate was opened.
        NotGateable = 19, "not-gateable";
        /// An LSP that had to go would not, so others were chosen in its place.
        Replacement = 20, "replacement";
        /// The LSP has been shed for `probe_s`, so it is let back to have its load measured again.
        Probe = 21, "probe";
        /// The balancer has left the device.
        Detached = 22, "detached";
        /// The LSP's session is up again.
        SessionUp = 23, "session-up";
        /// The LSP's traffic is on the link for the first time.
        Started = 24, "started";
        /// The LSP's traffic has not come back within `wtr_s`. Its ends may not be revertive.
        NotReturned = 25, "not-returned";
        /// The gate of a shed LSP is open for a moment, to verify that its traffic has moved.
        Verifying = 26, "verifying";
        /// The LSP's traffic resumed at once when its gate opened, so it had stopped and not moved.
        NoWayOut = 27, "no-way-out";
        /// An IP or Ethernet service has been gated for `away_limit_s`. It is let back for a while,
        /// in case its other route is down.
        AwayLimit = 28, "away-limit";
        /// The service's traffic moved to another VLAN of the same radio, so the service stays
        /// gated until the fade ends.
        Spilled = 29, "spilled";
        /// The far end answers, so the radio's rate is being measured.
        FarEndHeard = 30, "far-end-heard";
        /// The far end has stopped answering or has restarted, so what was measured is forgotten.
        FarEndLost = 31, "far-end-lost";
        /// The radio's reports disagree with what was measured, so they are not followed.
        ReportsDoubted = 32, "reports-doubted";
        /// The radio's reports are followed again.
        ReportsTrusted = 33, "reports-trusted";
        /// The network's plan asked for it.
        Planned = 34, "planned";
        /// The agent has withdrawn the plan or has not renewed it, so the balancer decides alone.
        PlanLapsed = 35, "plan-lapsed";
        /// The gate of a protection path is closed for a moment, to call its service back.
        Recall = 36, "recall";
    }
}

named! {
    /// What the network's plan wishes for a managed LSP. Its gate closes only while the radio is
    /// below its nominal rate.
    Wish: u8 {
        /// Its other path has room for it, so it is shed if the load does not fit.
        Ready = 0, "ready";
        /// It is not to be shed.
        Stay = 1, "stay";
        /// Its gate is to be closed.
        Go = 2, "go";
        /// The same, and its traffic has been seen on its other path, so that need not be verified.
        Gone = 3, "gone";
        /// Its gate is to open after its hold-up time.
        Return = 4, "return";
        /// Its gate is to open at once, because its other path is down or loses frames. If it was
        /// stuck, that was the reason, so it may be shed again as soon as the plan wishes.
        Hurry = 5, "hurry";
    }
}

named! {
    /// What the protection switching messages (PSC or APS) on a protection path say.
    Switching: u8 {
        /// None have been seen lately.
        Unseen = 0, "unseen";
        /// The ends choose their path by themselves.
        Free = 1, "free";
        /// A command, such as a forced switch, holds the ends on one path.
        Commanded = 2, "commanded";
    }
}

named! {
    /// Whether a gate would move an LSP, and if not, why not.
    Gateable: u8 {
        /// Its continuity checks pass here, so a gate would move it.
        Yes = 0, "yes";
        /// No frame of it has been seen.
        Unseen = 1, "unseen";
        /// It has data, but no OAM that a gate could withhold.
        NoCc = 2, "no-cc";
        /// It has OAM, but no continuity checks of its own that the balancer knows.
        OtherOam = 3, "other-oam";
        /// Continuity checks pass without a label, because a node upstream popped it.
        LabelPopped = 4, "label-popped";
        /// It is listed as a protection path, or carries PSC or APS, so it is never shed.
        Protection = 5, "protection";
        /// It is an IP or Ethernet service, and its file does not declare `other_route`.
        NoOtherRoute = 6, "no-other-route";
        /// It is a span of an Ethernet ring, and R-APS shows a failure elsewhere on the ring.
        RingFailure = 7, "ring-failure";
    }
}

impl Gateable {
    /// Whether a gate would do harm, so that not even an operator may close it.
    pub const fn forbids_a_gate(self) -> bool {
        matches!(
            self,
            Self::Protection | Self::NoOtherRoute | Self::RingFailure
        )
    }
}

named! {
    /// The protocol by which a service's ends check their path.
    Protocol: u8 {
        /// BFD runs on the associated channel of an LSP or a pseudowire, without IP.
        Bfd = 0, "bfd";
        /// BFD runs in IP under an LSP's label (RFC 5884), or in IP on its associated channel.
        MplsBfd = 1, "mpls-bfd";
        /// Continuity check messages run on the associated channel (ITU-T G.8113.1).
        G8113 = 2, "g8113";
        /// Connectivity verification or fast failure detection runs under label 14 (ITU-T Y.1711).
        Y1711 = 3, "y1711";
        /// Ethernet's connectivity fault management sends continuity check messages (IEEE 802.1Q).
        Cfm = 4, "cfm";
        /// BFD runs in UDP between two routers.
        IpBfd = 5, "ip-bfd";
        /// Two routers exchange OSPF hellos, without BFD.
        Ospf = 6, "ospf";
        /// Two routers exchange IS-IS hellos, without BFD.
        Isis = 7, "isis";
    }
}

impl Protocol {
    /// Whether it checks an LSP. The others check a VLAN or a port, whose backup the wire does not
    /// show.
    pub const fn is_mpls(self) -> bool {
        matches!(self, Self::Bfd | Self::MplsBfd | Self::G8113 | Self::Y1711)
    }
}

named! {
    /// A balancer's counters. Each is a sysfs file of that name too.
    Counter: u16 {
        /// Counts the reports that were taken.
        Reports = 1, "reports";
        /// Counts the reports that could not be read.
        ReportsMalformed = 2, "reports_malformed";
        /// Counts the reports from another peer, feed, level, port or VLAN than the knobs allow.
        ReportsFiltered = 3, "reports_filtered";
        /// Counts the reports that were taken with a rate outside the configured range.
        ReportsClamped = 4, "reports_clamped";
        /// Counts the times that a gate closed.
        Sheds = 5, "sheds";
        /// Counts the times that a gate opened.
        Restores = 6, "restores";
        /// Counts the times that a gated LSP would not leave, or came back.
        Stuck = 7, "stuck";
        /// Counts the continuity frames that gates withheld.
        Withheld = 8, "withheld";
        /// Counts the AIS frames that were inserted.
        AisSent = 9, "ais_sent";
        /// Counts the ticks that came over 10 ms late, whose measurements were set aside.
        LateTicks = 10, "late_ticks";
        /// Counts the events that were dropped because they came faster than they could be sent.
        EventsDropped = 11, "events_dropped";
        /// Counts the offloaded aggregates that could not be cut into frames, and were dropped.
        SplitFailed = 12, "split_failed";
        /// Counts the frames that were dropped to keep room in the queue for a higher priority.
        Yielded = 13, "yielded";
        /// Counts the frames that were dropped for exceeding the radio's rate while the shaper could
        /// not be changed.
        Policed = 14, "policed";
        /// Counts the IP and Ethernet control frames that exceeded their allowance, and so did not
        /// go ahead of data.
        OamExcess = 15, "oam_excess";
        /// Counts the vendor-specific Ethernet OAM messages that arrived. Cisco's bandwidth message
        /// is one. Its layout is not public, so it is not read.
        ReportsVendor = 16, "reports_vendor";
        /// Counts the measurement frames that were dropped because they did not come from
        /// `measure_peer`, could not be read, or were about to be forwarded.
        MeasureRefused = 17, "measure_refused";
        /// Counts the times that the gate of a protection path closed to call its service back.
        Recalls = 18, "recalls";
    }
}

named! {
    /// The read-only files in `/sys/class/net/DEV/lb_monitor/`, beside the knobs and counters.
    StateFile: u8 {
        /// Holds the radio's state.
        Radio = 0, "radio";
        /// Says where the rate came from.
        Source = 1, "source";
        /// Holds the rate that the radio is believed to have, or `unknown` before the first report.
        RateKbit = 2, "rate_kbit";
        /// Holds the rate that the HTB class has been given, or 0 while the class has its own rate.
        ShapedKbit = 3, "shaped_kbit";
        /// Holds the rate of all the traffic that is offered to the link.
        OfferedKbit = 4, "offered_kbit";
        /// Holds the bytes that wait in the data band, or `unknown` without a qdisc tree.
        BacklogBytes = 5, "backlog_bytes";
        /// Holds the frames that wait in the data band, or `unknown` without a qdisc tree.
        BacklogFrames = 6, "backlog_frames";
        /// Holds the state of the qdisc tree.
        Tree = 7, "tree";
        /// Says how many LSPs the balancer manages.
        Lsps = 8, "lsps";
        /// Says how many of the managed LSPs are gated.
        GatedLsps = 9, "gated_lsps";
        /// Says whether the radio's rate is being measured, and if not, why not.
        Measuring = 10, "measuring";
    }
}
