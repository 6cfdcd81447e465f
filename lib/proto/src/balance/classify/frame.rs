// SPDX-License-Identifier: GPL-2.0

//! What a balancer reads from a frame that leaves its port: whose it is, and how urgent.

use super::key::{Key, MAX_LABELS, MAX_VLANS};
use super::message::{Message, Role};
use super::part::{half, stir, word, Part};
use super::{hello, ip, itu};
use crate::balance::knobs::{Config, Knob};
use crate::balance::uapi::Protocol;
use crate::radio::bn;
use crate::wire::ach::{self, channel};
use crate::wire::eth::ethertype;
use crate::wire::mpls::{self, Entry};
use crate::wire::psc;

/// The most tags and labels that are walked. Whatever lies deeper is data.
pub(super) const DEEPEST_TAG: usize = 4;
pub(super) const DEEPEST_LABEL: usize = 12;

/// How much of a frame's start [`Outline::of`] and [`Outline::message`] may need.
pub const HEAD_LEN: usize = 14 + 4 * DEEPEST_TAG + 4 * DEEPEST_LABEL + ach::LEN + ip::HEAD_LEN;

const ARP: u16 = 0x0806;
/// LACP, link OAM and synchronisation status.
const SLOW_PROTOCOLS: u16 = 0x8809;
/// LLC in a frame that is too long for a length field, as a padded IS-IS hello can be.
const JUMBO_LLC: u16 = 0x8870;
/// The label which says that the next one only spreads the load (RFC 6790).
const ENTROPY_INDICATOR: u32 = 7;

/// The PRIO qdisc's bands, by the minor numbers of their classes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Band {
    /// OAM.
    First = 1,
    /// What the operator's map names.
    Middle = 2,
    /// Data.
    Last = 3,
}

/// The operator's map into the middle band: a bit for each value of each field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Map {
    /// MPLS traffic classes.
    pub tc: u8,
    /// VLAN priorities.
    pub pcp: u8,
    /// DSCP values.
    pub dscp: u64,
}

impl Map {
    #[inline(always)]
    fn names_the_priority_of(self, tag: Option<u16>) -> bool {
        tag.is_some_and(|tci| self.pcp >> (tci >> 13) & 1 == 1)
    }
}

impl From<&Config> for Map {
    fn from(config: &Config) -> Self {
        Self {
            tc: config.get(Knob::MiddleTc) as u8,
            pcp: config.get(Knob::MiddlePcp) as u8,
            dscp: config.get(Knob::MiddleDscp),
        }
    }
}

/// What a control message comes in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Carrier {
    /// The associated channel of an LSP or a pseudowire.
    Channel,
    /// Label 14.
    Alert,
    /// IP under a label.
    LabelledIp,
    Cfm,
    Ip,
    Isis,
}

/// Where a control message may lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Oam {
    carrier: Carrier,
    /// Whether it belongs to the key's last label or tag, and not to something deeper.
    of_key: bool,
    /// The end of the tags and labels.
    at: u8,
}

/// A frame's headers, as far as a balancer cares.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outline {
    /// Its tags and its first labels, unless it has more tags than any LSP.
    pub key: Option<Key>,
    /// How many labels the key has.
    pub labels: usize,
    /// The band for it.
    pub band: Band,
    oam: Option<Oam>,
}

/// Whether this word, after a pseudowire's label, is its associated channel's header. Without a
/// control word it is the start of a customer's address, so only assigned channels count.
#[inline(always)]
fn is_pseudowire_oam(word: u32) -> bool {
    use channel::{
        BFD, DRAFT_ECHO, EXPERIMENTAL_Y1731, FAULT, FIRST_PROBE, IPV6, LAST_PROBE, Y1731,
    };
    word >> 16 == 0x1000
        && matches!(word as u16, BFD | DRAFT_ECHO | FIRST_PROBE..=LAST_PROBE | 0x21..=0x27 | IPV6 | FAULT | EXPERIMENTAL_Y1731 | Y1731)
}

/// Whether the associated channel at `at` holds a probe of loss or delay. It must wait with the
/// data that it measures (RFC 6374 section 4.2.10).
fn is_probe(frame: &[u8], at: usize) -> bool {
    match half(frame, at + 2) {
        Some(channel::FIRST_PROBE..=channel::LAST_PROBE) => true,
        Some(channel::Y1731 | channel::EXPERIMENTAL_Y1731) => {
            itu::is_y1731_probe(frame, at + ach::LEN)
        }
        _ => false,
    }
}

impl Outline {
    /// Reads a frame from its Ethernet header on. `tag` is an outer tag that is not in the bytes.
    #[inline(always)]
    pub fn of(frame: &[u8], tag: Option<u16>, map: Map) -> Self {
        let mut outline = Self {
            key: Some(Key::default()),
            labels: 0,
            band: Band::Last,
            oam: None,
        };
        let (mut kind, mut at) = (half(frame, 12).unwrap_or(0), 14);
        if tag.is_some() || ethertype::is_vlan(kind) {
            (kind, at) = outline.read_tags(frame, tag, map);
        }
        match kind {
            ethertype::MPLS | ethertype::MPLS_MULTICAST => outline.read_labels(frame, at, map),
            _ => outline.read_unlabelled(frame, kind, at, map),
        }
        outline
    }

    /// What [`Outline::of`] gives for the commonest frame, at a third of the cost: an LSP's label,
    /// a pseudowire's label, and data. `None` for any other.
    #[inline(always)]
    pub fn of_pseudowire(frame: &[u8], tag: Option<u16>, map: Map) -> Option<Self> {
        let frame = frame.first_chunk::<26>()?;
        let (outer, inner) = (Entry(word(frame, 14)?), Entry(word(frame, 18)?));
        let plain = half(frame, 12)? == ethertype::MPLS
            // Only the inner label is at the bottom.
            && Entry(inner.0 & !outer.0).is_bottom()
            && outer.label() >= mpls::MIN_LABEL
            && inner.label() >= mpls::MIN_LABEL
            // A control word begins with 0. The associated channel has 1 there, and IP 4 or 6.
            && (frame[22] >> 4 == 0 || !matches!(frame[22] >> 4, 1 | 4 | 6));
        if !plain {
            return None;
        }
        let marked = if outer.traffic_class() == 0 {
            inner
        } else {
            outer
        };
        let class = marked.traffic_class();
        let urgent = map.tc >> class & 1 == 1 || map.names_the_priority_of(tag);
        let key = Key::default().with_vlan(0, tag.unwrap_or(0));
        Some(Self {
            key: Some(
                key.with_label(0, outer.label())
                    .with_label(1, inner.label()),
            ),
            labels: 2,
            band: if urgent { Band::Middle } else { Band::Last },
            oam: None,
        })
    }

    /// What [`Outline::of`] gives for the commonest frame between routers: IP with no tag in its
    /// bytes and no options, which cannot be a control message. `None` for any other.
    #[inline(always)]
    pub fn of_ip(frame: &[u8], tag: Option<u16>, map: Map) -> Option<Self> {
        /// Each reaches to the end of the packet's ports.
        const IPV4_HEAD: usize = 14 + 20 + 4;
        const IPV6_HEAD: usize = 14 + 40 + 4;
        let start = frame.first_chunk::<IPV4_HEAD>()?;
        let dscp = match (half(start, 12)?, start[14]) {
            (ethertype::IPV4, 0x45) if !ip::may_be_control(start, 14) => start[15] >> 2,
            (ethertype::IPV6, 0x60..=0x6f)
                if !ip::may_be_control(frame.first_chunk::<IPV6_HEAD>()?, 14) =>
            {
                (half(start, 14)? >> 6) as u8 & 63
            }
            _ => return None,
        };
        let urgent = map.dscp >> dscp & 1 == 1 || map.names_the_priority_of(tag);
        Some(Self {
            key: Some(Key::default().with_vlan(0, tag.unwrap_or(0))),
            labels: 0,
            band: if urgent { Band::Middle } else { Band::Last },
            oam: None,
        })
    }

    /// Returns the type after the tags, and where what it names begins.
    #[inline(always)]
    fn read_tags(&mut self, frame: &[u8], mut beside: Option<u16>, map: Map) -> (u16, usize) {
        let (mut kind, mut at, mut vlans) = (half(frame, 12).unwrap_or(0), 14, 0);
        for depth in 0..DEEPEST_TAG {
            let tci = match (beside.take(), word(frame, at)) {
                (Some(tci), _) => tci,
                (None, Some(tag)) if ethertype::is_vlan(kind) => {
                    (kind, at) = (tag as u16, at + 4);
                    (tag >> 16) as u16
                }
                _ => break,
            };
            if depth == 0 && map.names_the_priority_of(Some(tci)) {
                self.band = Band::Middle;
            }
            // A tag with VLAN 0 carries only a priority.
            if tci & 0xfff != 0 {
                let key = self.key.filter(|_| vlans < MAX_VLANS);
                self.key = key.map(|key| key.with_vlan(vlans, tci));
                vlans += 1;
            }
        }
        (kind, at)
    }

    #[inline(always)]
    fn may_hold(&mut self, carrier: Carrier, of_key: bool, at: usize) {
        self.oam = Some(Oam {
            carrier,
            of_key,
            at: at as u8,
        });
    }

    #[inline(always)]
    fn read_labels(&mut self, frame: &[u8], mut at: usize, map: Map) {
        // `whole` says whether the key has every label so far that names an LSP.
        let (mut class, mut whole, mut is_entropy) = (0, true, false);
        for _ in 0..DEEPEST_LABEL {
            let Some(entry) = word(frame, at).map(Entry) else {
                break;
            };
            at += Entry::LEN;
            // Linux clears the class of a label that it swaps, and the next label still has it.
            if class == 0 {
                class = entry.traffic_class();
            }
            match entry.label() {
                _ if is_entropy => is_entropy = false,
                label @ mpls::MIN_LABEL.. if whole && self.labels < MAX_LABELS => {
                    self.key = self.key.map(|key| key.with_label(self.labels, label));
                    self.labels += 1;
                }
                ENTROPY_INDICATOR => is_entropy = true,
                _ if entry.is_gal() => {
                    self.may_hold(Carrier::Channel, whole, at);
                    break;
                }
                mpls::OAM_ALERT => {
                    self.may_hold(Carrier::Alert, whole, at);
                    break;
                }
                _ => whole = false,
            }
            if entry.is_bottom() {
                if word(frame, at).is_some_and(is_pseudowire_oam) {
                    self.may_hold(Carrier::Channel, whole, at);
                } else if ip::may_be_control(frame, at) {
                    self.may_hold(Carrier::LabelledIp, whole, at);
                }
                break;
            }
        }
        if self.oam.is_some() && !self.is_rationed() && !is_probe(frame, at) {
            self.band = Band::First;
        } else if map.tc >> class & 1 == 1 {
            self.band = Band::Middle;
        }
    }

    #[inline(always)]
    fn read_unlabelled(&mut self, frame: &[u8], kind: u16, at: usize, map: Map) {
        let urgent = match kind {
            ethertype::IPV4 | ethertype::IPV6 => {
                let (version, shift) = if kind == ethertype::IPV4 {
                    (4, 2)
                } else {
                    (6, 6)
                };
                let start = half(frame, at).unwrap_or(0);
                if ip::may_be_control(frame, at) && start >> 12 == version {
                    self.may_hold(Carrier::Ip, true, at);
                }
                map.dscp >> (start >> shift & 63) & 1 == 1
            }
            bn::ETHERTYPE if itu::is_y1731_probe(frame, at) => false,
            bn::ETHERTYPE => {
                self.may_hold(Carrier::Cfm, true, at);
                return self.band = Band::First;
            }
            SLOW_PROTOCOLS => return self.band = Band::First,
            // These have no class to be told by. A length stands for LLC: spanning tree, IS-IS.
            ARP => true,
            1..=1500 | JUMBO_LLC => {
                if word(frame, at) == Some(hello::ISIS_START) {
                    self.may_hold(Carrier::Isis, true, at);
                }
                kind != JUMBO_LLC
            }
            _ => false,
        };
        if urgent {
            self.band = Band::Middle;
        }
    }

    /// Whether its message gets the first band only within an allowance. Nothing but MPLS's own OAM
    /// is exempt, since any host can send the rest.
    #[inline(always)]
    pub fn is_rationed(&self) -> bool {
        (self.oam).is_some_and(|oam| !matches!(oam.carrier, Carrier::Channel | Carrier::Alert))
    }

    /// Whether the frame is OAM of any layer that goes ahead of data.
    #[inline(always)]
    pub fn is_oam(&self) -> bool {
        self.band == Band::First
    }

    /// Whether the frame is OAM of the LSP whose key has that many of its labels.
    #[inline(always)]
    pub fn is_oam_of(&self, labels: usize) -> bool {
        labels == self.labels && self.oam.is_some_and(|oam| oam.of_key)
    }

    /// The control message in the frame that this outlines, which begins with `head` and has `len`
    /// bytes. A malformed or fragmented IP packet has none.
    #[inline]
    pub fn message(&self, head: &[u8], len: usize) -> Option<Message> {
        let oam = self.oam?;
        let rest = Part { head, len }.after(oam.at.into())?;
        match oam.carrier {
            Carrier::Channel => Some(on_the_channel(rest).unwrap_or(Message::of_lsp(Role::Other))),
            Carrier::Alert => Some(Message::of_lsp(
                itu::y1711(rest).map_or(Role::Other, Role::Check),
            )),
            Carrier::LabelledIp => ip::under_a_label(rest),
            Carrier::Cfm => itu::cfm(rest),
            Carrier::Ip => ip::unlabelled(rest),
            Carrier::Isis => hello::isis(rest),
        }
    }

    /// A number that stands for the session of this frame's `message`.
    pub fn identity(&self, head: &[u8], message: &Message) -> u64 {
        let [first, second] = self.key.unwrap_or_default().to_bits();
        let sender = head.get(6..12).unwrap_or_default();
        let parts = [
            &first.to_le_bytes()[..],
            &second.to_le_bytes(),
            &message.session.to_le_bytes(),
            sender,
        ];
        parts.into_iter().fold(1, stir)
    }

    /// All of a frame that comes before its associated channel header, if it has one.
    pub fn route<'a>(&self, frame: &'a [u8]) -> Option<&'a [u8]> {
        let oam = self.oam.filter(|oam| oam.carrier == Carrier::Channel)?;
        frame.get(..oam.at.into())
    }
}

#[inline]
fn on_the_channel(rest: Part<'_>) -> Option<Message> {
    let ((kind, _), message) = (ach::parse(rest.head).ok()?, rest.after(ach::LEN)?);
    Some(Message::of_lsp(match kind {
        channel::CC | channel::BFD => {
            ip::bfd_check(message.head, Protocol::Bfd).map_or(Role::Companion, Role::Check)
        }
        channel::CV => Role::Companion,
        channel::PSC => Role::Protection {
            is_commanded: !psc::Request::of_message(message.head)
                .is_some_and(psc::Request::is_automatic),
        },
        channel::IPV4 | channel::IPV6 => return ip::on_the_channel(message),
        _ if channel::is_y1731(kind) => itu::y1731(message, Protocol::G8113),
        _ => return None,
    }))
}
