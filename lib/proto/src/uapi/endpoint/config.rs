// SPDX-License-Identifier: GPL-2.0

//! A group's configuration.

use super::status::Path;
use crate::mac::Mac;
use crate::named;
use crate::schema::{settings, Kind, Phrase, Settings, Unit};
use crate::wire::ach::channel;
use crate::wire::eth;
use crate::wire::mep::MepId;
use crate::wire::mpls::{self, MAX_LABEL, MIN_LABEL};
use crate::wire::pw::ControlWord;
use crate::wire::y1711::{self, Ttsi};
use crate::wire::y1731::{self, Meg};

pub use crate::schema::Invalid;

const LABEL: Kind = Kind::Number(Unit::Plain, MIN_LABEL as u64, MAX_LABEL as u64);
/// The shortest interval of loss measurement that RFC 6375 names.
pub const FASTEST_MEASUREMENT_MS: u32 = 100;

named! {
    /// How a group's paths are watched.
    Oam: u32 {
        /// By BFD (RFC 6428).
        Bfd = 0, "bfd";
        /// By Y.1731's messages on the associated channel (G.8113.1).
        G8113 = 1, "g8113";
        /// By the packets of Y.1711, under label 14.
        Y1711 = 2, "y1711";
    }
}

named! {
    /// How the two ends of a group agree on a path.
    Protocol: u32 {
        /// By PSC (RFC 6378).
        Psc = 0, "psc";
        /// By the APS mode of PSC (RFC 7271).
        PscAps = 1, "psc-aps";
        /// By APS (RFC 7347).
        Aps = 2, "aps";
        /// By Y.1711's defects and BDI alone (Y.1720).
        Y1720 = 3, "y1720";
    }
}

impl Protocol {
    /// Passes a pairing that the standards allow.
    pub const fn check_pairing(self, oam: Oam) -> Result<(), Invalid> {
        match (oam, self) {
            (Oam::Y1711, Self::Psc | Self::PscAps | Self::Aps) => Err(Invalid::Conflict(
                c"oam y1711 needs protocol y1720: PSC and APS belong to MPLS-TP's OAM",
            )),
            (Oam::Bfd | Oam::G8113, Self::Y1720) => Err(Invalid::Conflict(
                c"protocol y1720 needs oam y1711, whose BDI tells the sender to switch",
            )),
            _ => Ok(()),
        }
    }
}

named! {
    /// How a group uses its two paths.
    Mode: u32 {
        /// One path carries the traffic.
        OneToOne = 0, "1:1";
        /// Both carry it, and the two ends select the same one.
        OnePlusOne = 1, "1+1";
        /// Both carry it, and the receiver takes the first copy of each frame.
        Packet = 2, "packet-1+1";
        /// Both carry it, and each end selects by what it sees itself.
        Unidirectional = 3, "1+1-unidirectional";
    }
}

const fn out_of_range(name: &str, _kind: Kind) -> Phrase {
    Phrase::EMPTY.text(name).text(" is missing or out of range")
}

settings! {
    /// A protection group. The default of a required setting is 0, which is out of its range.
    struct Config {
        /// The working path.
        working: PathConfig = PathConfig::DEFAULT,
        /// The protection path. Without it the group is unprotected.
        protection: Option<PathConfig> = None,
    }
    /// A setting of a group. Its number is that of its netlink attribute.
    enum GroupSetting;
    refusal out_of_range;

    /// Selects how the group uses its two paths.
    Mode = 6, pub mode: Mode = Mode::OneToOne, Choice(Mode::NAMES);
    /// When this is on, traffic returns to a working path that has recovered.
    Revertive = 7, pub revertive: bool = true, Switch;
    /// Sets wait-to-restore: a working path must have been sound for this long before traffic
    /// returns to it.
    WtrMs = 8, pub wtr_ms: u32 = 300_000, Number(Ms, 0, 86_400_000);
    /// A defect counts as signal fail only if the path still has one after this long.
    HoldOffMs = 9, pub hold_off_ms: u32 = 0, Number(Ms, 0, 10_000);
    /// The three PSC messages that follow a change are sent at this interval.
    PscFastUs = 10, pub psc_fast_us: u32 = 3300, Number(Us, 100, 1_000_000);
    /// Later PSC messages are sent at this interval.
    PscSlowMs = 11, pub psc_slow_ms: u32 = 5000, Number(Ms, 100, 60_000);
    /// This end receives the pseudowire's frames with this label.
    PwLabelIn = 12, pub pw_label_in: u32 = 0, LABEL;
    /// This end sends the pseudowire's frames with this label.
    PwLabelOut = 13, pub pw_label_out: u32 = 0, LABEL;
    /// When this is on, each data frame has a control word.
    ControlWord = 14, pub control_word: bool = true, Switch;
    /// When this is on, the control word numbers the frames. It does nothing without one.
    Sequencing = 15, pub sequencing: bool = true, Switch;
    /// Data frames are sent with this MPLS traffic class.
    TrafficClass = 16, pub traffic_class: u32 = 0, Number(Plain, 0, 7);
    /// OAM frames are sent with this MPLS traffic class.
    OamTrafficClass = 17, pub oam_traffic_class: u32 = 7, Number(Plain, 0, 7);
    /// When this is on, the receiver merges the frames of both paths in order around a switch.
    Hitless = 18, pub hitless: bool = false, Switch;
    /// The merge waits this long for a path that is silent.
    MergeSkewUs = 19, pub merge_skew_us: u32 = 10_000, Number(Us, 100, 1_000_000);
    /// The merge holds a frame for this long at most.
    MergeHoldMs = 20, pub merge_hold_ms: u32 = 150, Number(Ms, 1, 1000);
    /// The merge holds this many frames at most.
    MergeFrames = 21, pub merge_frames: u32 = 4096, Number(Plain, 16, 16_384);
    /// Selects how the paths are watched.
    Oam = 45, pub oam: Oam = Oam::Bfd, Choice(Oam::NAMES);
    /// Selects how the two ends agree on a path.
    Protocol = 46, pub protocol: Protocol = Protocol::Psc, Choice(Protocol::NAMES);
    /// The messages of `g8113` and `aps` use this channel: 0x8902, or an experimental one such as
    /// 0x7ffa.
    OamChannel = 47, pub oam_channel: u32 = channel::Y1731 as u32, Number(Plain, 0x7ff8, 0x8902);
    /// The messages of `g8113` and `aps` have this maintenance level.
    OamLevel = 48, pub oam_level: u32 = 7, Number(Plain, 0, 7);
    /// Gives the customer's port, whose failure this end tells to the far end, or 0 for none. A node
    /// file gives its name.
    CustomerIfindex = 49, pub customer_ifindex: u32 = 0, Number(Plain, 0, i32::MAX as u64),
        key "customer";
    /// When this is on, the group's device has no carrier while every path has failed, or while the
    /// far end reports a fault of the pseudowire.
    PassFaults = 50, pub pass_faults: bool = false, Switch;
}

settings! {
    /// One LSP. The default of a required setting is 0, which is out of its range.
    struct PathConfig {
        /// The next hop's Ethernet address.
        peer: Mac = mpls::POINT_TO_POINT,
        /// This end's identifier. With it, this end sends CV packets.
        local_mep: Option<MepId> = None,
        /// The far end's identifier. With it, a CV packet from any other is a misconnection.
        remote_mep: Option<MepId> = None,
        /// The name in CCMs. With it, a CCM of any other group is a mismerge.
        meg: Option<Meg> = None,
        /// The identifier in this end's Y.1711 checks.
        local_ttsi: Option<Ttsi> = None,
        /// The identifier in the far end's. With it, any other is a mismatch or a mismerge.
        remote_ttsi: Option<Ttsi> = None,
    }
    /// A setting of a path. Its number is that of its attribute in the path's nest.
    enum PathSetting;
    refusal out_of_range;

    /// Gives the port, which is an Ethernet device in the group's namespace. A node file gives its
    /// name. The index reads as 0 once the port has gone, and the path then has signal fail until it
    /// is given another.
    Ifindex = 2, pub ifindex: u32 = 0, Number(Plain, 1, i32::MAX as u64), key "dev";
    /// This end receives the LSP's frames with this label, which must be unique on the port.
    LabelIn = 4, pub label_in: u32 = 0, LABEL;
    /// This end sends the LSP's frames with this label.
    LabelOut = 5, pub label_out: u32 = 0, LABEL;
    /// This end would like to send continuity checks at this interval.
    TxIntervalUs = 7, pub tx_interval_us: u32 = 3333, Number(Us, 1000, 60_000_000);
    /// This end asks the peer not to send BFD packets more often than at this interval.
    RxIntervalUs = 8, pub rx_interval_us: u32 = 3333, Number(Us, 1000, 60_000_000);
    /// The peer declares the path down after this many intervals without a BFD packet.
    Multiplier = 9, pub multiplier: u32 = 3, Number(Plain, 1, 255);
    /// Under `g8113`, this end's CCMs carry this number.
    MepId = 24, pub mep_id: u32 = 1, Number(Plain, 1, y1731::MAX_MEP_ID as u64);
    /// Under `g8113`, the far end's CCMs must carry this number. 0 accepts any.
    RemoteMepId = 25, pub remote_mep_id: u32 = 0, Number(Plain, 0, y1731::MAX_MEP_ID as u64);
    /// Loss and delay are measured at this interval, which is at least 100 ms. With 0 they are
    /// measured only on demand.
    MeasureIntervalMs = 26, pub measure_interval_ms: u32 = 0, Number(Ms, 0, 600_000);
    /// A loss of more than this many frames in a million is signal degrade. 0 turns that off.
    DegradeLossPpm = 27, pub degrade_loss_ppm: u32 = 0, Number(Plain, 0, 999_999);
    /// A two-way delay of more than this is signal degrade. 0 turns that off.
    DegradeDelayUs = 28, pub degrade_delay_us: u32 = 0, Number(Us, 0, 10_000_000);
}

impl Config {
    /// Whether frames carry sequence numbers.
    pub fn is_numbered(&self) -> bool {
        self.control_word && self.sequencing
    }

    /// The settings of a path, if the group has it.
    pub fn path(&self, path: Path) -> Option<&PathConfig> {
        match path {
            Path::Working => Some(&self.working),
            Path::Protection => self.protection.as_ref(),
        }
    }

    /// The bytes between a data frame's outer Ethernet header and the customer's.
    pub fn encapsulation_len(&self) -> usize {
        2 * mpls::Entry::LEN + usize::from(self.control_word) * ControlWord::LEN
    }

    /// How much the ports' MTU must exceed the group's: the encapsulation, and the customer's
    /// Ethernet header with one VLAN tag.
    pub fn mtu_overhead(&self) -> u32 {
        (self.encapsulation_len() + eth::Header::LEN + eth::Tag::LEN) as u32
    }

    /// Whether the receiver merges the two paths.
    pub fn merges(&self) -> bool {
        self.hitless || self.mode == Mode::Packet
    }

    /// Makes every check that doesn't depend on the node's state.
    pub fn validate(&self) -> Result<(), Invalid> {
        self.check_ranges()?;
        self.validate_path(&self.working)?;
        check_channel(self.oam_channel)?;
        if let Some(protection) = &self.protection {
            self.validate_path(protection)?;
            self.protocol.check_pairing(self.oam)?;
            if (protection.ifindex, protection.label_in)
                == (self.working.ifindex, self.working.label_in)
            {
                return Err(Invalid::Conflict(
                    c"the two paths have the same port and label_in",
                ));
            }
        }
        if self.merges() && !self.is_numbered() {
            return Err(Invalid::Conflict(
                c"hitless and packet-1+1 need the control word and sequencing",
            ));
        }
        Ok(())
    }

    fn validate_path(&self, path: &PathConfig) -> Result<(), Invalid> {
        path.validate()?;
        self.oam.interval_us(path.tx_interval_us)?;
        let knows_degrade = matches!(self.protocol, Protocol::PscAps | Protocol::Aps);
        if path.degrades() && self.protection.is_some() && !knows_degrade {
            return Err(Invalid::Conflict(
                c"only the protocols psc-aps and aps switch on signal degrade",
            ));
        }
        Ok(())
    }
}

/// Passes a value of `oam_channel`.
pub fn check_channel(channel: u32) -> Result<(), Invalid> {
    let is_valid = channel.try_into().is_ok_and(channel::is_y1731);
    is_valid.then_some(()).ok_or(Invalid::Conflict(
        c"oam_channel must be 0x8902, or from 0x7ff8 to 0x7fff",
    ))
}

impl Oam {
    /// The interval at which these checks are sent if `wanted_us` is asked for. One that is shorter
    /// than the ITU-T's shortest stands for that, so that the default suits every kind.
    pub fn interval_us(self, wanted_us: u32) -> Result<u32, Invalid> {
        let (interval, refusal) = match self {
            Self::Bfd => return Ok(wanted_us),
            Self::G8113 => (
                y1731::Period::of(wanted_us).map(y1731::Period::interval_us),
                c"g8113 sends every 3.333 ms, 10 ms, 100 ms, 1 s, 10 s or 1 min",
            ),
            Self::Y1711 => (
                y1711::Rate::of(wanted_us).map(y1711::Rate::interval_us),
                c"y1711 sends every 10, 20, 50, 100, 200 or 500 ms, or every 1 s",
            ),
        };
        interval.ok_or(Invalid::Conflict(refusal))
    }

    /// The shortest interval of these checks that is at least `least_us`, or else their longest.
    pub fn interval_from_us(self, least_us: u32) -> u32 {
        let intervals = match self {
            Self::Bfd => return least_us,
            Self::G8113 => y1731::Period::INTERVALS_US,
            Self::Y1711 => y1711::Rate::INTERVALS_US,
        };
        let enough = intervals.into_iter().filter(|&it| it >= least_us).min();
        enough.or(intervals.into_iter().max()).unwrap_or(least_us)
    }
}

impl PathConfig {
    /// Whether a threshold of loss or delay is set.
    pub fn degrades(&self) -> bool {
        self.degrade_loss_ppm != 0 || self.degrade_delay_us != 0
    }

    /// Makes every check that concerns this path alone.
    pub fn validate(&self) -> Result<(), Invalid> {
        self.check_ranges()?;
        if self.peer == Mac::ZERO {
            return Err(Invalid::Conflict(c"peer must not be all zeros"));
        }
        if [self.local_mep, self.remote_mep]
            .iter()
            .flatten()
            .any(|mep| mep.node == 0)
        {
            return Err(Invalid::Conflict(
                c"the node of a MEP-ID must not be 0.0.0.0",
            ));
        }
        match self.measure_interval_ms {
            0 if self.degrades() => {
                return Err(Invalid::Conflict(
                    c"a threshold for signal degrade needs a measure_interval",
                ));
            }
            1..FASTEST_MEASUREMENT_MS => {
                return Err(Invalid::Conflict(
                    c"measure_interval must be 0, or at least 100 ms",
                ));
            }
            _ => {}
        }
        Ok(())
    }
}
