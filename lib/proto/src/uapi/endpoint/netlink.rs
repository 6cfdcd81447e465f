// SPDX-License-Identifier: GPL-2.0

//! The generic netlink family of `mpls_tp`.
//!
//! A protection group is a net device of kind [`LINK_KIND`]. `RTM_NEWLINK` makes one, with no
//! attributes of its own, and `RTM_DELLINK` removes it. It has no carrier and sends nothing until
//! [`Cmd::Set`] configures it. From then on its OAM runs whether the device is up or down.
//!
//! Nests carry `NLA_F_NESTED`. Times that end in `_ns` are on `CLOCK_MONOTONIC`.

use super::config::{Config, PathConfig};
use super::status::{Alarm, Cause, Command, Counter, Defect, Event, Path, PathCounter, State};
use crate::schema::{attributes, commands};
use crate::wire::bfd;

/// The kind of link.
pub const LINK_KIND: &str = "mpls_tp";
/// The family's name.
pub const FAMILY: &str = "mpls_tp";
/// The family's version.
pub const VERSION: u8 = 1;
/// The multicast group of [`Cmd::Event`] and [`Cmd::PingReply`].
pub const EVENTS_GROUP: &str = "events";
/// The most groups in one network namespace.
pub const MAX_GROUPS: usize = 4096;
/// The longest lease of [`Cmd::Steer`]: ten minutes. A program that has died is soon forgotten.
pub const MAX_LEASE_MS: u32 = 600_000;
/// The most bytes of TLVs that a ping takes along, and that are reported of its reply.
pub const MAX_PING_TLVS: u16 = 160;

commands! {
    /// A netlink command, as opposed to the operator's [`Command`] that one of them carries.
    Cmd {
        /// Reads the configuration, status and counters of the group `ifindex`, or of all groups.
        /// A device that was never configured gives only `ifindex`, `ifname` and `now_ns`.
        Get = 1, "get", Get;
        /// Gives the group `ifindex` its whole configuration, in which an absent setting means its
        /// default. It takes effect entirely or not at all. A path keeps its BFD session unless its
        /// port or a label changes, and new intervals are agreed by a poll. An operator's command
        /// stays in force.
        Set = 2, "set", Change;
        /// Gives the group `ifindex` the operator's `command`. It fails with `EBUSY` if a higher
        /// request is in force.
        Command = 3, "command", Change;
        /// Takes the BFD session of `path` in the group `ifindex` down or up, as `admin_down` says.
        Admin = 4, "admin", Change;
        /// Sends one echo request on `path` of the group `ifindex`, with `ping_handle` and
        /// `ping_sequence`. The caller joins the group `events` first, and keeps its own time limit.
        /// Under `g8113` the request is a loopback message, unless it has `ping_ttl` or `ping_tlvs`.
        Ping = 5, "ping", Change;
        /// Tells of the reply to a ping, with `ifindex`, `path` and the `ping_` attributes. It
        /// has no `sequence`.
        PingReply = 6, "ping-reply", Notice;
        /// Tells of a change, with `sequence`, `event`, `path` if it concerns one, and all that
        /// `get` gives except the settings and the counters.
        Event = 7, "event", Notice;
        /// Steers the group `ifindex` to `path`. To the protection path, that is a manual switch
        /// which ends after `lease_ms` unless it is repeated. It fails with `EBUSY` under an
        /// operator's command, with `ENETDOWN` if a path has failed or the protection path has a
        /// defect, and with `EOPNOTSUPP` unless both ends run 1:1 by PSC or APS. To the working path, it
        /// ends such steering, a wait-to-restore or a do-not-revert, and otherwise does nothing.
        Steer = 8, "steer", Change;
        /// Takes `path` of the group `ifindex` out of service or puts it back, as `on` says, and
        /// instructs the far end to do the same. The end of a lock also ends a loopback.
        Lock = 9, "lock", Change;
        /// Sends back every frame that arrives on `path` of the group `ifindex`, or stops that, as
        /// `on` says. It fails with `EPERM` unless the path is locked at this end.
        Loopback = 10, "loopback", Change;
        /// Sends one loss query and one delay query on `path` of the group `ifindex`. The responses
        /// show in the path's counters and in its `delay_ns`.
        Measure = 11, "measure", Change;
    }
}

attributes! {
    /// An attribute of a message. The rows of [`Config`] are attributes of a message too.
    Attr with Config {
        /// Pads the message before a 64-bit value.
        Pad = 1, "pad", Report, Pad;
        /// Gives the index of the group's device.
        Ifindex = 2, "ifindex", Request, U32;
        /// Gives the name of the group's device.
        Ifname = 3, "ifname", Report, String(15);
        /// Holds the working path, which `set` requires.
        Working = 4, "working", Request, Nest;
        /// Holds the protection path. Without it the group is unprotected.
        Protection = 5, "protection", Request, Nest;

        /// Says when the message was made, or when the event happened.
        NowNs = 22, "now_ns", Report, U64;
        /// Gives the protection state.
        State = 23, "state", Report, U32, State;
        /// Gives the cause of the protection state.
        Cause = 24, "cause", Report, U32, Cause;
        /// Says when the protection state began.
        StateSinceNs = 25, "state_since_ns", Report, U64;
        /// Gives the path that is selected.
        Active = 26, "active", Report, U32, Path;
        /// Says when that path was selected.
        ActiveSinceNs = 27, "active_since_ns", Report, U64;
        /// Gives an operator's command, or reports the one in force. It is absent if none is.
        Command = 28, "command", Request, U32, Command;
        /// Says what is left of wait-to-restore. It is absent unless this end's timer runs.
        WtrLeftMs = 29, "wtr_left_ms", Report, U32;
        /// Gives the PSC message that this end sends, with Request in bits 16 to 23, FPath in bits
        /// 8 to 15 and Path in bits 0 to 7. It is absent in an unprotected group.
        PscSent = 30, "psc_sent", Report, U32;
        /// Gives the PSC message that the peer last sent, in the same form. It is absent until the
        /// peer has sent one.
        PscReceived = 31, "psc_received", Report, U32;
        /// Has bit N set while the alarm numbered N is raised.
        Alarms = 32, "alarms", Report, U32, Alarm;
        /// Holds one `u64` for each counter, whose type is the counter's number. Type 0 is padding.
        Counters = 33, "counters", Report, Nest, Counter;

        /// Gives the path that a command or an event concerns.
        Path = 34, "path", Request, U32, Path;
        /// Is 1 to take a session down, and 0 to let it come up.
        AdminDown = 35, "admin_down", Request, U32;
        /// Counts a namespace's events from 1, so that a gap shows missed events.
        Sequence = 36, "sequence", Report, U64;
        /// Says what the event is about.
        Event = 37, "event", Report, U32, Event;
        /// Gives the caller's name for a run of pings.
        PingHandle = 38, "ping_handle", Request, U32;
        /// Gives the ping's number in that run.
        PingSequence = 39, "ping_sequence", Request, U32;
        /// Gives the return code of the reply, which is 3 for success.
        PingCode = 40, "ping_code", Report, U32;
        /// Gives the return subcode of the reply.
        PingSubcode = 41, "ping_subcode", Report, U32;
        /// Gives the round-trip time.
        PingRttNs = 42, "ping_rtt_ns", Report, U64;
        /// Gives the lease of steering to the protection path, from 1 ms to ten minutes, or reports
        /// what is left of it.
        LeaseMs = 43, "lease_ms", Request, U32;
        /// Gives the path that the group is steered to. It is absent unless the group is steered.
        Steered = 44, "steered", Report, U32, Path;

        /// Is 1 to begin a lock or a loopback, and 0 to end it.
        On = 51, "on", Request, U32;
        /// Gives the time to live of a ping's LSP label, from 1 to 255. It is 255 if absent.
        PingTtl = 52, "ping_ttl", Request, U32;
        /// Gives TLVs to append to an echo request, or the TLVs of the reply.
        PingTlvs = 53, "ping_tlvs", Request, Bytes(MAX_PING_TLVS);
        /// Gives the pseudowire's status code as this end tells it (RFC 6478). 0 is no fault.
        StatusSent = 54, "status_sent", Report, U32;
        /// Gives the pseudowire's status code as the far end tells it.
        StatusReceived = 55, "status_received", Report, U32;
    }
}

attributes! {
    /// An attribute of a path's nest. The rows of [`PathConfig`] are attributes of that nest too.
    PathAttr with PathConfig {
        /// Pads the nest before a 64-bit value.
        Pad = 1, "pad", Report, Pad;
        /// Gives the port's name. It is absent once the port has gone.
        Ifname = 3, "ifname", Report, String(15);
        /// Gives the next hop's Ethernet address.
        Peer = 6, "peer", Request, Bytes(6);
        /// Gives this end's MEP-ID, as Global_ID, Node_ID, Tunnel_Num and LSP_Num in network order.
        /// With it, this end sends CV packets.
        LocalMep = 10, "local_mep", Request, Bytes(12);
        /// Gives the far end's MEP-ID, in the same form. With it, a CV packet from any other end is
        /// a misconnection.
        RemoteMep = 11, "remote_mep", Request, Bytes(12);

        /// Gives the state of the BFD session. Under another `oam` it is up while the expected
        /// checks arrive, and otherwise down.
        BfdState = 12, "bfd_state", Report, U32, bfd::State;
        /// Gives the session's diagnostic code.
        BfdDiag = 13, "bfd_diag", Report, U32;
        /// Says when the session's state began.
        BfdSinceNs = 14, "bfd_since_ns", Report, U64;
        /// Gives the state that the peer last sent.
        RemoteState = 15, "remote_state", Report, U32, bfd::State;
        /// Gives the diagnostic code that the peer last sent.
        RemoteDiag = 16, "remote_diag", Report, U32;
        /// Gives this end's discriminator.
        Discriminator = 17, "discriminator", Report, U32;
        /// Gives the peer's discriminator, or 0.
        RemoteDiscriminator = 18, "remote_discriminator", Report, U32;
        /// Gives the transmit interval in force.
        ActualTxUs = 19, "actual_tx_us", Report, U32;
        /// Gives the detection time in force, which is 0 until the peer is heard.
        DetectionUs = 20, "detection_us", Report, U64;
        /// Has bit N set while the defect numbered N is present.
        Defects = 21, "defects", Report, U32, Defect;
        /// Is 1 if protection takes the path as failed.
        SignalFail = 22, "signal_fail", Report, U32;
        /// Holds one `u64` for each counter, whose type is the counter's number. Type 0 is padding.
        Counters = 23, "counters", Report, Nest, PathCounter;

        /// Gives the name of the maintenance entity group for `g8113`, padded with zeros. With it, a
        /// CCM of any other group is a mismerge.
        Meg = 29, "meg", Request, Bytes(13);
        /// Gives the TTSI that this end sends under `y1711`, as the LSR's IPv4 address and the LSP's
        /// number in network order.
        LocalTtsi = 30, "local_ttsi", Request, Bytes(8);
        /// Gives the TTSI that this end expects, in the same form. Without it, any is accepted.
        RemoteTtsi = 31, "remote_ttsi", Request, Bytes(8);
        /// Gives the two-way delay that was last measured. It is absent until one has been.
        DelayNs = 32, "delay_ns", Report, U64;
        /// Gives the time for which the direction towards this end has been available.
        AvailableMs = 33, "available_ms", Report, U64;
        /// Gives the time for which that direction has been unavailable.
        UnavailableMs = 34, "unavailable_ms", Report, U64;
        /// Counts the defects of that direction that were too short to make it unavailable.
        ShortBreaks = 35, "short_breaks", Report, U32;
        /// Gives the time for which the other direction has been unavailable, by the far end's word.
        FarUnavailableMs = 36, "far_unavailable_ms", Report, U64;
    }
}
