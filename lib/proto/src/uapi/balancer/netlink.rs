// SPDX-License-Identifier: GPL-2.0

//! The generic netlink family of `lb_monitor`.
//!
//! Times are on `CLOCK_MONOTONIC`. Rates and loads are as the radio counts them, with
//! `overhead_bytes` added to each frame. A command does all of its work or none of it.

use super::knobs::Knob;
use super::limits::{MAX_LABELS, MAX_LSPS, MAX_NAME, MAX_RUNGS, MAX_VLANS};
use super::status::{
    Counter, EventKind, Gateable, Measuring, Protocol, Radio, Reason, Source, State, Switching,
    Tree, Wish,
};
use crate::schema::{attributes, commands};
use crate::wire::bfd;

/// The family's name.
pub const FAMILY: &str = "lb_monitor";
/// The family's version.
pub const VERSION: u8 = 1;
/// The multicast group that carries [`Command::Event`].
pub const EVENTS_GROUP: &str = "events";

commands! {
    /// A command. Each carries `ifindex`, which only a dump may leave out to cover every device.
    Command {
        /// Reads a balancer's knobs and state.
        Get = 1, "get", Get;
        /// Starts a balancer on a device, with any `knobs` given. It fails with `EEXIST` if the
        /// device has one.
        Attach = 2, "attach", Change;
        /// Opens every gate, gives the class its own rate back and leaves the device.
        Detach = 3, "detach", Change;
        /// Changes the `knobs` given and leaves the others.
        Set = 4, "set", Change;
        /// Lists the managed LSPs. `NLM_F_DUMP_INTR` marks a table that changed meanwhile.
        GetLsp = 5, "get-lsp", List;
        /// Manages an LSP. It needs `name`, and `labels`, `vlans` or `whole_port`. It takes
        /// `priority`, `pinned`, `order`, `other_route`, `cfm_level`, `multihop`, `protects`,
        /// `committed_kbit`, `recall` and `bypass`. It fails with `EEXIST` if the name or the tags and
        /// labels are taken.
        NewLsp = 6, "new-lsp", Change;
        /// Changes the given attributes of the LSP called `name`. `labels` and `vlans` go together:
        /// if either is present, an absent one counts as empty.
        SetLsp = 7, "set-lsp", Change;
        /// Opens the gate of the LSP called `name`, and forgets that LSP.
        DelLsp = 8, "del-lsp", Change;
        /// Lists the LSPs that pass the device and are not managed.
        GetSeen = 9, "get-seen", List;
        /// Gates the LSP called `name` until `restore` is given, whatever the policy.
        Shed = 10, "shed", Change;
        /// Opens the gate of the LSP called `name` now, and hands that LSP back to the policy.
        Restore = 11, "restore", Change;
        /// Gates every managed LSP that is not pinned if `draining` is 1, and ends that if it is 0.
        Drain = 12, "drain", Change;
        /// Takes `rate_kbit` in place of the radio's reports, for `timeout_ms` if that is given.
        /// Without `rate_kbit`, it goes back to the reports. With `source` set to `polled`, the
        /// rate counts as one of the radio's reports, and needs `timeout_ms`.
        SetRate = 13, "set-rate", Change;
        /// Tells of an event, whose `kind` says what happened.
        Event = 14, "event", Notice;
        /// Follows the plan in `advice` and `rungs` for `timeout_ms`, which is at most a minute. It
        /// fails with `EAGAIN` unless `generation` is the table's. Without `advice`, it ends the plan.
        Advise = 15, "advise", Change;
        /// Promises to keep the gate of the working path called `name` open for 4.5 s, whatever the
        /// policy or an operator wants. It fails unless that gate is open and the session is up.
        Promise = 16, "promise", Change;
        /// Closes the gate of the protection path called `name` until its ends must have noticed.
        /// It fails with `ETIMEDOUT` if that would last beyond 2 s after `asked_ns`.
        Recall = 17, "recall", Change;
    }
}

attributes! {
    /// An attribute. One that does not apply, or whose value is unknown, is left out. Each meaning
    /// begins with the messages that carry it.
    Attr {
        /// Every message: the device's index.
        Ifindex = 1, "ifindex", Request, U32;
        /// Every message from the kernel: the device's name.
        Ifname = 2, "ifname", Report, String(15);
        /// Every message from the kernel: when the reply was written, or when the event happened.
        TimeNs = 3, "time_ns", Report, U64;
        /// Balancer: one `u64` for each knob, whose type is the knob's number.
        Knobs = 4, "knobs", Request, Nest, Knob;
        /// Balancer, event: what is known of the radio.
        Radio = 5, "radio", Report, U8, Radio;
        /// Balancer, event, `set-rate`: where the rate came from.
        Source = 6, "source", Request, U8, Source;
        /// Balancer, event, `set-rate`: the rate that the radio is believed to have.
        RateKbit = 7, "rate_kbit", Request, U32;
        /// Balancer, event: the radio's nominal rate.
        NominalKbit = 8, "nominal_kbit", Report, U32;
        /// Balancer: the rate that the HTB class has been given.
        ShapedKbit = 9, "shaped_kbit", Report, U32;
        /// Balancer, event: the rate that the LSPs and the unmanaged traffic must fit in.
        CapacityKbit = 10, "capacity_kbit", Report, U32;
        /// Balancer, event: all the traffic that is offered to the link.
        OfferedKbit = 11, "offered_kbit", Report, U32;
        /// Balancer, event: the part of the offered traffic that belongs to no managed LSP.
        UnmanagedKbit = 12, "unmanaged_kbit", Report, U32;
        /// Balancer, event: the bytes that wait in the data band.
        BacklogBytes = 13, "backlog_bytes", Report, U32;
        /// Balancer: the frames that wait in the data band.
        BacklogFrames = 14, "backlog_frames", Report, U32;
        /// Balancer: the frames that the data band has dropped, as its qdisc counts them.
        QueueDrops = 15, "queue_drops", Report, U32;
        /// Balancer, event: the state of the qdisc tree.
        Tree = 16, "tree", Report, U8, Tree;
        /// Balancer, event, `drain`: 1 if the link is being drained.
        Draining = 17, "draining", Request, U8;
        /// Balancer: when its rate last changed. LSP: when it entered its state. Seen LSP: when it
        /// was first seen.
        SinceNs = 18, "since_ns", Report, U64;
        /// Balancer: when the last report was taken. Seen LSP: when it was last seen.
        LastNs = 19, "last_ns", Report, U64;
        /// Balancer: how many LSPs it manages.
        Lsps = 20, "lsps", Report, U32;
        /// Balancer: how many of its LSPs are gated.
        GatedLsps = 21, "gated_lsps", Report, U32;
        /// Balancer: one `u64` for each counter, whose type is the counter's number.
        Counters = 22, "counters", Report, Nest, Counter;
        /// LSP, event: the LSP's name.
        Name = 23, "name", Request, String(MAX_NAME as u16);
        /// LSP, seen LSP: the labels from the top of the stack down to the LSP's own.
        Labels = 24, "labels", Request, U32Array(MAX_LABELS as u16);
        /// LSP, seen LSP: the VLAN identifiers, with the outer one first.
        Vlans = 25, "vlans", Request, U16Array(MAX_VLANS as u16);
        /// LSP, event: its priority, which is 0 unless given. A higher one is shed later.
        Priority = 26, "priority", Request, U8;
        /// LSP: 1 if it is never shed. It is 0 unless given.
        Pinned = 27, "pinned", Request, U8;
        /// LSP: its place among LSPs of equal priority, of which the highest is shed first. Unless
        /// given, it is one above all others.
        Order = 28, "order", Request, U32;
        /// LSP, event: the LSP's state.
        State = 29, "state", Report, U8, State;
        /// LSP, event: the reason for the state or the decision.
        Reason = 30, "reason", Report, U8, Reason;
        /// LSP, event: 1 if its gate is closed, or would be without `observe_only`.
        Gated = 31, "gated", Report, U8;
        /// LSP: 1 if it was shed by hand.
        Manual = 32, "manual", Report, U8;
        /// LSP, seen LSP: whether a gate would move it.
        Gateable = 33, "gateable", Report, U8, Gateable;
        /// LSP, event: its load, which is measured while it is here and remembered while it is
        /// away. In a decision it is the sum over the LSPs chosen.
        LoadKbit = 34, "load_kbit", Report, U32;
        /// LSP: the state in its last continuity check, in BFD's terms whatever the protocol.
        BfdState = 35, "bfd_state", Report, U8, bfd::State;
        /// LSP, seen LSP: how long its far end takes to notice a gate, judged by the intervals on the wire.
        DetectUs = 36, "detect_us", Report, U32;
        /// LSP: when its hold-up time ends, or when it may be tried again.
        UntilNs = 37, "until_ns", Report, U64;
        /// LSP, seen LSP: the data that has passed, as the radio counts it.
        Bytes = 38, "bytes", Report, U64;
        /// LSP: the continuity frames that its gate has withheld.
        Withheld = 39, "withheld", Report, U64;
        /// LSP: how often its gate has closed.
        Sheds = 40, "sheds", Report, U64;
        /// `set-rate`: how long the rate holds. After that the radio counts as silent. `advise`: how
        /// long the plan holds.
        TimeoutMs = 41, "timeout_ms", Request, U32;
        /// Event: its number, counted from 1 for each device, so that a gap shows missed events.
        /// Balancer: the number of the latest event.
        Sequence = 42, "sequence", Report, U64;
        /// Event: what happened.
        Kind = 43, "kind", Report, U8, EventKind;
        /// Event: the sequence number of the decision that it belongs to.
        Decision = 44, "decision", Report, U64;
        /// Event: how many LSPs the decision chose. That many `lsp` events follow.
        Chosen = 45, "chosen", Report, U32;
        /// Event: 1 if nothing was done, because of `observe_only`.
        Observed = 46, "observed", Report, U8;
        /// LSP, seen LSP: the protocol of its continuity checks.
        Protocol = 47, "protocol", Report, U8, Protocol;
        /// LSP: 1 if its traffic has another route. An IP or Ethernet service is gated only then.
        OtherRoute = 48, "other_route", Request, U8;
        /// LSP, seen LSP: 1 if it is the whole port, which has no `labels` and no `vlans`.
        WholePort = 49, "whole_port", Request, U8;
        /// LSP: the maintenance level of its CFM checks, from 0 to 7. In a request, 255 leaves it
        /// to be found by listening. Seen LSP: the level that was heard.
        CfmLevel = 50, "cfm_level", Request, U8;
        /// LSP: the two addresses between which multihop BFD and BGP are withheld, as IPv6 or
        /// IPv4-mapped addresses. In a request, zeros stand for none.
        Multihop = 51, "multihop", Request, Bytes(32);
        /// Balancer: whether it measures the radio's rate, and if not, why not.
        Measuring = 52, "measuring", Report, U8, Measuring;
        /// Balancer: the rate that the radio has reported or been polled for, while that is fresh.
        ReportedKbit = 53, "reported_kbit", Report, U32;
        /// Balancer: 1 if the radio's reports are not followed, because they disagreed with what
        /// was measured.
        ReportsDoubted = 54, "reports_doubted", Report, U8;
        /// LSP: 1 if it is its service's protection path, which is watched and never shed.
        Protects = 55, "protects", Request, U8;
        /// LSP: the load that counts in place of the measured one. In a request, 0 stands for none.
        CommittedKbit = 56, "committed_kbit", Request, U32;
        /// LSP: 1 if it takes the command `promise`, or as a protection path `recall`.
        Recall = 57, "recall", Request, U8;
        /// LSP: the load of its continuity checks while its session is up.
        ChecksKbit = 58, "checks_kbit", Report, U32;
        /// LSP: 1 if its checks keep coming, and say that its session is up.
        SessionUp = 59, "session_up", Report, U8;
        /// LSP: for a protection path, what its PSC or APS messages say.
        Switching = 60, "switching", Report, U8, Switching;
        /// LSP: until when its gate has been promised to stay open.
        PromisedUntilNs = 61, "promised_until_ns", Report, U64;
        /// Balancer: 1 if it follows the network's plan.
        Advised = 62, "advised", Report, U8;
        /// LSP: what that plan wishes for it.
        Wish = 63, "wish", Report, U8, Wish;
        /// LSP: its place in the balancer's table.
        Slot = 64, "slot", Report, U32;
        /// LSP, `advise`: a number that changes whenever an LSP enters or leaves that table.
        Generation = 65, "generation", Request, U32;
        /// `advise`: two words for each LSP. The first has its slot in bits 0 to 11, its rank in
        /// bits 12 to 23 and its wish above them. In the second, bit N puts it on rung N. When the
        /// load does not fit, the LSPs that are `ready` go until it does: first those on the rung
        /// for the present capacity, and the lowest rank first.
        Advice = 66, "advice", Request, U32Array(2 * MAX_LSPS as u16);
        /// `advise`: for each rung, the least capacity in kbit/s that it is for, in falling order.
        Rungs = 67, "rungs", Request, U32Array(MAX_RUNGS as u16);
        /// `recall`: when the balancers of the working path were asked for their promises.
        AskedNs = 68, "asked_ns", Request, U64;
        /// LSP: 1 if `mpls_repair` on this node moves it, in place of a gate. On a protection path
        /// it says that this is the bypass, which has no checks while it is idle.
        Bypass = 69, "bypass", Request, U8;
    }
}
