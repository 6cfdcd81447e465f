// SPDX-License-Identifier: GPL-2.0

//! The settings of a port, and those of an LSP at one node.

use crate::mac::Mac;
use crate::named;
use crate::schema::{settings, Invalid, Kind, Phrase, Settings, Unit};
use crate::uapi::endpoint::config::{check_channel, Oam};
use crate::wire::ach::channel;
use crate::wire::alarm::Dialect;
use crate::wire::mpls::{MAX_LABEL, MIN_LABEL};

const DEVICE: Kind = Kind::Number(Unit::Plain, 1, i32::MAX as u64);
const DEVICE_OR_NONE: Kind = Kind::Number(Unit::Plain, 0, i32::MAX as u64);
const LABEL: Kind = Kind::Number(Unit::Plain, MIN_LABEL as u64, MAX_LABEL as u64);
const LABEL_OR_NONE: Kind = Kind::Number(Unit::Plain, 0, MAX_LABEL as u64);
const MAX_KBIT: u64 = 400_000_000;

named! {
    /// How an LSP is repaired.
    Method: u32 {
        /// It is not. The node sends AIS after a failure, or is only on another node's way round.
        None = 0, "none";
        /// The node before the failure sends it round, on a bypass of its own.
        OneToOne = 1, "one-to-one";
        /// The same, in a tunnel that all LSPs share.
        Facility = 2, "facility";
        /// That node tells the ingress, which takes the protection route. Frames are lost meanwhile.
        Notify = 3, "notify";
        /// That node turns the frames back to the ingress, which takes the protection route.
        Reverse = 4, "reverse";
        /// The same, and each node holds its own frames until those ahead have come back.
        Ordered = 5, "ordered";
        /// That node sends it to the egress on a detour, until the egress has told the ingress.
        Detour = 6, "detour";
    }
}

impl Method {
    /// Whether the ingress ends up sending on the protection route.
    pub fn moves_the_ingress(self) -> bool {
        self.tells_upstream() || self == Self::Detour
    }

    /// Whether the node before a failure tells the ingress, back along the LSP.
    pub fn tells_upstream(self) -> bool {
        self.turns_back() || self == Self::Notify
    }

    /// Whether that node sends the LSP's frames back too.
    pub fn turns_back(self) -> bool {
        matches!(self, Self::Reverse | Self::Ordered)
    }
}

/// One of the ports that an LSP has at a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    /// Its frames come from here.
    From,
    /// They leave here.
    To,
    /// They leave here to go round a failure.
    Bypass,
    /// This leads towards its ingress.
    Back,
}

impl Way {
    /// All four.
    pub const ALL: [Self; 4] = [Self::From, Self::To, Self::Bypass, Self::Back];

    /// The setting that gives its port.
    pub fn setting(self) -> LspSetting {
        match self {
            Self::From => LspSetting::From,
            Self::To => LspSetting::To,
            Self::Bypass => LspSetting::Bypass,
            Self::Back => LspSetting::Back,
        }
    }
}

/// One of the labels with which an LSP's frames reach a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    /// Its own.
    Main,
    /// That of the bypasses which end here.
    Bypass,
    /// That of the protection route.
    Protection,
    /// That of what comes back from downstream.
    Back,
}

impl Input {
    /// All four.
    pub const ALL: [Self; 4] = [Self::Main, Self::Bypass, Self::Protection, Self::Back];
}

const fn out_of_range(name: &str, _kind: Kind) -> Phrase {
    Phrase::EMPTY.text(name).text(" is missing or out of range")
}

settings! {
    /// A port, with the one neighbour that it leads to.
    struct PortConfig {
        /// The neighbour's Ethernet address.
        peer: Mac = Mac::ZERO,
    }
    /// A setting of a port. Its number is that of its attribute in the nest `settings`.
    enum PortSetting;
    refusal out_of_range;

    /// Gives the port, which is an Ethernet device. A node file gives its name.
    Ifindex = 1, pub ifindex: u32 = 0, DEVICE, key "dev";
    /// When this is on, the port faces an end point or a customer. It runs no BFD, and no message
    /// of repair is taken from it or sent to it.
    Edge = 2, pub edge: bool = false, Switch;
    /// When this is on, a BFD session watches the link. Otherwise only its carrier is watched.
    Bfd = 3, pub bfd: bool = true, Switch;
    /// BFD packets are sent, and the carrier is read, at this interval.
    IntervalUs = 4, pub interval_us: u32 = 3333, Number(Us, 1000, 60_000_000);
    /// The neighbour declares the link down after this many intervals without a BFD packet.
    Multiplier = 5, pub multiplier: u32 = 3, Number(Plain, 1, 255);
    /// A link that has failed must be sound for this long before its LSPs return.
    WtrMs = 6, pub wtr_ms: u32 = 2000, Number(Ms, 0, 86_400_000);
    /// Gives the link's rate. Frames that were held leave no faster.
    RateKbit = 7, pub rate_kbit: u32 = 1_000_000, Number(Kbit, 1, MAX_KBIT);
    /// Gives the link's one-way delay, from which backpressure estimates what is on its way.
    DelayUs = 8, pub delay_us: u32 = 1000, Number(Us, 0, 1_000_000);
    /// Gives the identifier with which the node answers a trace on this port, or 0 for none. A node
    /// file gives it once, in `[repair]`, and writes it like an IPv4 address.
    NodeId = 9, pub node_id: u32 = 0, Number(Plain, 0, u32::MAX as u64);
    /// When this is on, the device can still join a bridge or a bond, or get a macvlan. Each frame
    /// then costs a little more.
    Shared = 10, pub shared: bool = false, Switch;
}

settings! {
    /// One direction of an LSP, at one node. A label or a port of 0 stands for none.
    struct LspConfig {}
    /// A setting of an LSP. Its number is that of its attribute in the nest `settings`.
    enum LspSetting;
    refusal out_of_range;

    /// Selects how the LSP is repaired. All its nodes must agree.
    Method = 1, pub method: Method = Method::None, Choice(Method::NAMES);
    /// When this is on, a new stream waits for the old one's end, in the buffers along its way.
    Backpressure = 2, pub backpressure: bool = false, Switch;
    /// Gives this node's place on the LSP. The ingress has 0.
    Position = 3, pub position: u32 = 0, Number(Plain, 0, 255);
    /// Gives the port on which its frames arrive. While that has failed, an alarm is sent downstream.
    From = 4, pub from: u32 = 0, DEVICE_OR_NONE;
    /// Its frames arrive with this label, by which the node knows it.
    LabelIn = 5, pub label_in: u32 = 0, LABEL;
    /// Gives the port on which they leave.
    To = 6, pub to: u32 = 0, DEVICE;
    /// They leave with this label. With none the label is removed, as at a tunnel's last node.
    LabelOut = 7, pub label_out: u32 = 0, LABEL_OR_NONE;
    /// Gives the first port of this node's bypass, or at the ingress that of the protection route.
    Bypass = 8, pub bypass: u32 = 0, DEVICE_OR_NONE;
    /// Frames leave there with this label.
    BypassLabelOut = 9, pub bypass_label_out: u32 = 0, LABEL_OR_NONE;
    /// This label of a shared tunnel is put above it.
    TunnelLabel = 10, pub tunnel_label: u32 = 0, LABEL_OR_NONE;
    /// Gives the place of the node at which that bypass rejoins the LSP.
    MergePosition = 11, pub merge_position: u32 = 0, Number(Plain, 0, 255);
    /// The bypasses that end at this node arrive with this label.
    BypassLabelIn = 12, pub bypass_label_in: u32 = 0, LABEL_OR_NONE;
    /// At the egress, the protection route arrives with this label.
    ProtectionLabelIn = 13, pub protection_label_in: u32 = 0, LABEL_OR_NONE;
    /// Gives the port towards the ingress, for frames that are turned back and for news of a fault.
    Back = 14, pub back: u32 = 0, DEVICE_OR_NONE;
    /// They leave there with this label.
    BackLabelOut = 15, pub back_label_out: u32 = 0, LABEL_OR_NONE;
    /// They arrive from downstream with this label.
    BackLabelIn = 16, pub back_label_in: u32 = 0, LABEL_OR_NONE;
    /// When this is on, nothing repairs a failure of `from`, so AIS makes the end points switch.
    NoRepairUpstream = 17, pub no_repair_upstream: bool = false, Switch;
    /// When this is on, the next node merges and has hardly any buffer. A new stream then waits here
    /// until that node is ready.
    AsksFirst = 18, pub asks_first: bool = false, Switch;
    /// The node holds at most this many of the LSP's frames.
    BufferFrames = 19, pub buffer_frames: u32 = 4096, Number(Plain, 0, 16_384);
    /// No message is waited for longer than this. It must cover the round trip of the LSP.
    WaitMs = 20, pub wait_ms: u32 = 250, Number(Ms, 1, 60_000);
    /// Frames that were held leave at this rate, or with 0 at that of their port.
    CatchUpKbit = 21, pub catch_up_kbit: u32 = 0, Number(Kbit, 0, MAX_KBIT);
    /// Gives the `label_in` of the LSP's other direction at this node, which must name this one in
    /// turn. The node answers a trace on that direction, and a loopback returns the frames on it.
    ReverseLabelIn = 22, pub reverse_label_in: u32 = 0, LABEL_OR_NONE;
    /// Gives the `oam` of its end points, which decides how they are told of a failure of `from`.
    Oam = 23, pub oam: Oam = Oam::Bfd, Choice(Oam::NAMES);
    /// Gives their `oam_channel`, for `g8113`.
    OamChannel = 24, pub oam_channel: u32 = channel::Y1731 as u32, Number(Plain, 0x7ff8, 0x8902);
    /// Gives their `oam_level`, for `g8113`.
    OamLevel = 25, pub oam_level: u32 = 7, Number(Plain, 0, 7);
}

impl PortConfig {
    /// Whether it runs a BFD session.
    pub fn has_session(&self) -> bool {
        self.bfd && !self.edge
    }

    /// Makes every check that doesn't depend on the node's state.
    pub fn validate(&self) -> Result<(), Invalid> {
        self.check_ranges()?;
        (self.peer.is_unicast().then_some(()))
            .ok_or(Invalid::Range(c"peer must be the address of one station"))
    }
}

impl LspConfig {
    /// The index of a port, if it has that one.
    pub fn port(&self, way: Way) -> Option<u32> {
        Some(self.get(way.setting()) as u32).filter(|&index| index != 0)
    }

    /// The label with which frames leave on a port, if any do.
    pub fn label_on(&self, way: Way) -> Option<u32> {
        let label = match way {
            Way::From => 0,
            Way::To => self.label_out,
            Way::Bypass => self.bypass_label_out,
            Way::Back => self.back_label_out,
        };
        (label != 0).then_some(label)
    }

    /// The label of an input, if it has that one.
    pub fn label_of(&self, input: Input) -> Option<u32> {
        let label = match input {
            Input::Main => self.label_in,
            Input::Bypass => self.bypass_label_in,
            Input::Protection => self.protection_label_in,
            Input::Back => self.back_label_in,
        };
        (label != 0).then_some(label)
    }

    /// Each input that it has, with its label.
    pub fn inputs(&self) -> impl Iterator<Item = (Input, u32)> + '_ {
        (Input::ALL.into_iter()).filter_map(|input| Some((input, self.label_of(input)?)))
    }

    /// The labels that frames have on a port, from the top.
    pub fn stack_on(&self, way: Way) -> [Option<u32>; 2] {
        match self.label_on(way) {
            label if way == Way::Bypass && self.tunnel_label != 0 => {
                [Some(self.tunnel_label), label]
            }
            label => [label, None],
        }
    }

    /// The kind of alarm that its end points understand.
    pub fn dialect(&self) -> Dialect {
        match self.oam {
            Oam::Bfd => Dialect::Ietf,
            Oam::G8113 => Dialect::G8113 {
                channel: self.oam_channel as u16,
                level: self.oam_level as u8,
            },
            Oam::Y1711 => Dialect::Y1711,
        }
    }

    /// Whether it and `other` are the two directions of one LSP.
    pub fn is_reverse_of(&self, other: &Self) -> bool {
        self.reverse_label_in == other.label_in && other.reverse_label_in == self.label_in
    }

    /// Where its frames go when they must not take their usual way, if anywhere.
    pub fn way_round(&self) -> Option<Way> {
        match self.label_on(Way::Bypass) {
            Some(_) => Some(Way::Bypass),
            None => (self.method.turns_back() && self.back_label_out != 0).then_some(Way::Back),
        }
    }

    /// Where the frames of an input go while nothing is being repaired here.
    pub fn usual_way(&self, input: Input) -> Way {
        match input {
            Input::Back if self.back_label_out != 0 => Way::Back,
            Input::Back => Way::Bypass,
            _ => Way::To,
        }
    }

    /// Makes every check that doesn't depend on the node's state.
    pub fn validate(&self) -> Result<(), Invalid> {
        self.check_ranges()?;
        check_channel(self.oam_channel)?;
        let labels_in = || self.inputs().map(|(_, label)| label);
        let labels_out = Way::ALL.into_iter().filter_map(|way| self.label_on(way));
        let mut labels = labels_in()
            .chain(labels_out)
            .chain([self.tunnel_label, self.reverse_label_in]);
        let is_paired = |way| self.port(way).is_some() == self.label_on(way).is_some();
        let [has_bypass, has_back] = [Way::Bypass, Way::Back].map(|way| self.port(way).is_some());
        let repairs = has_bypass || has_back || labels_in().count() > 1;
        let is_ingress = self.position == 0;
        #[rustfmt::skip]
        let faults = [
            (labels.any(|label| (1..MIN_LABEL).contains(&label)), c"the labels below 16 are reserved"),
            (labels_in().any(|one| labels_in().filter(|&it| it == one).count() > 1), c"two of its incoming labels are the same"),
            (!is_paired(Way::Bypass), c"bypass and bypass_label_out go together"),
            (!is_paired(Way::Back), c"back and back_label_out go together"),
            (self.asks_first && !self.backpressure, c"asks_first needs backpressure"),
            (self.tunnel_label != 0 && !has_bypass, c"tunnel_label needs a bypass"),
            (has_bypass && self.bypass == self.to, c"the bypass must leave by another port than the LSP"),
            (has_bypass && self.merge_position <= self.position, c"a bypass needs a merge_position beyond position"),
            (repairs && self.method == Method::None, c"a bypass, a way back and their labels need a method"),
            (self.label_out == 0 && (self.method != Method::None || self.backpressure || self.from != 0), c"without label_out it can have no method, no backpressure and no from"),
            ((has_back || self.back_label_in != 0 || self.protection_label_in != 0) && !self.method.moves_the_ingress(), c"this method has no way back and no protection route"),
            (self.reverse_label_in != 0 && self.label_out == 0, c"reverse_label_in needs label_out"),
            (labels_in().any(|label| label == self.reverse_label_in), c"reverse_label_in must be a label of the other direction"),
            (has_back && is_ingress, c"the ingress has no way back: give this node's position"),
            (has_bypass && !is_ingress && self.method.tells_upstream(), c"with this method only the ingress has a bypass"),
            (self.back_label_in != 0 && !has_back && !has_bypass, c"back_label_in needs back, or at the ingress a bypass"),
        ];
        let fault = faults.into_iter().find(|&(is_so, _)| is_so);
        fault.map_or(Ok(()), |(_, why)| Err(Invalid::Conflict(why)))
    }
}
