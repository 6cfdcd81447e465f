// SPDX-License-Identifier: GPL-2.0

//! A group's configuration.

use super::status::Path;
use crate::mac::Mac;
use crate::named;
use crate::schema::{settings, Kind, Phrase, Settings, Unit};
use crate::wire::eth;
use crate::wire::mep::MepId;
use crate::wire::mpls::{self, MAX_LABEL, MIN_LABEL};
use crate::wire::pw::ControlWord;

pub use crate::schema::Invalid;

const LABEL: Kind = Kind::Number(Unit::Plain, MIN_LABEL as u64, MAX_LABEL as u64);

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
    /// This end would like to send BFD packets at this interval.
    TxIntervalUs = 7, pub tx_interval_us: u32 = 3333, Number(Us, 1000, 60_000_000);
    /// This end asks the peer not to send BFD packets more often than at this interval.
    RxIntervalUs = 8, pub rx_interval_us: u32 = 3333, Number(Us, 1000, 60_000_000);
    /// The peer declares the path down after this many intervals without a BFD packet.
    Multiplier = 9, pub multiplier: u32 = 3, Number(Plain, 1, 255);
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
        self.working.validate()?;
        if let Some(protection) = &self.protection {
            protection.validate()?;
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
}

impl PathConfig {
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
        Ok(())
    }
}
