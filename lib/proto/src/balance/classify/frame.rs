// SPDX-License-Identifier: GPL-2.0

//! What a balancer reads from a frame that leaves its port: whose it is, and how urgent.

use super::key::{Key, MAX_LABELS, MAX_VLANS};
use crate::balance::knobs::{Config, Knob};
use crate::balance::port::Check;
use crate::radio::bn;
use crate::wire::ach::{self, channel};
use crate::wire::eth::ethertype;
use crate::wire::mpls::{self, Entry};

/// The most tags and labels that are walked. Whatever lies deeper is data.
const DEEPEST_TAG: usize = 4;
const DEEPEST_LABEL: usize = 12;

/// How much of a frame's start [`Outline::of`] and [`Outline::message`] may need.
pub const HEAD_LEN: usize = 14 + 4 * DEEPEST_TAG + 4 * DEEPEST_LABEL + ach::LEN + 16;

const ARP: u16 = 0x0806;
/// LACP, link OAM and synchronisation status.
const SLOW_PROTOCOLS: u16 = 0x8809;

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

impl From<&Config> for Map {
    fn from(config: &Config) -> Self {
        Self {
            tc: config.get(Knob::MiddleTc) as u8,
            pcp: config.get(Knob::MiddlePcp) as u8,
            dscp: config.get(Knob::MiddleDscp),
        }
    }
}

/// What an OAM message means to a balancer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Message {
    /// BFD, which a gate withholds. Only a continuity check speaks for its session's state.
    Bfd(Option<Check>),
    /// PSC, which marks a protection LSP.
    Psc,
    /// Anything else.
    Other,
}

/// Where an MPLS OAM message lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Oam {
    /// Whether it is OAM of the key's last label, and not of something deeper.
    of_key: bool,
    /// The end of the label stack.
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

#[inline(always)]
fn word(frame: &[u8], at: usize) -> Option<u32> {
    let bytes = frame.get(at..at + 4)?.try_into().ok()?;
    Some(u32::from_be_bytes(bytes))
}

#[inline(always)]
fn half(frame: &[u8], at: usize) -> Option<u16> {
    let bytes = frame.get(at..at + 2)?.try_into().ok()?;
    Some(u16::from_be_bytes(bytes))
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

/// Whether the Y.1731 message at `at` measures loss or delay: LMR, LMM, 1DM, DMR, DMM, 1SL, SLR, SLM.
fn is_y1731_probe(frame: &[u8], at: usize) -> bool {
    matches!(frame.get(at + 1), Some(42 | 43 | 45..=47 | 53..=55))
}

/// Whether the associated channel at `at` holds a probe of loss or delay. It must wait with the
/// data that it measures (RFC 6374 section 4.2.10).
fn is_probe(frame: &[u8], at: usize) -> bool {
    match half(frame, at + 2) {
        Some(channel::FIRST_PROBE..=channel::LAST_PROBE) => true,
        Some(channel::Y1731 | channel::EXPERIMENTAL_Y1731) => is_y1731_probe(frame, at + ach::LEN),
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
            && half(frame, 22)? != 0x1000;
        if !plain {
            return None;
        }
        let marked = if outer.traffic_class() == 0 {
            inner
        } else {
            outer
        };
        let class = marked.traffic_class();
        let urgent =
            map.tc >> class & 1 == 1 || tag.is_some_and(|tci| map.pcp >> (tci >> 13) & 1 == 1);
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
            if depth == 0 && map.pcp >> (tci >> 13) & 1 == 1 {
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
    fn read_labels(&mut self, frame: &[u8], mut at: usize, map: Map) {
        let mut class = 0;
        for depth in 0..DEEPEST_LABEL {
            let Some(entry) = word(frame, at).map(Entry) else {
                break;
            };
            at += Entry::LEN;
            // Linux clears the class of a label that it swaps, and the next label still has it.
            if class == 0 {
                class = entry.traffic_class();
            }
            let whole = self.labels == depth;
            if entry.label() >= mpls::MIN_LABEL {
                if whole && depth < MAX_LABELS {
                    self.key = self.key.map(|key| key.with_label(depth, entry.label()));
                    self.labels += 1;
                }
            } else if entry.is_gal() || entry.label() == mpls::OAM_ALERT {
                self.oam = Some(Oam {
                    of_key: whole,
                    at: at as u8,
                });
                break;
            }
            if entry.is_bottom() {
                if word(frame, at).is_some_and(is_pseudowire_oam) {
                    self.oam = Some(Oam {
                        of_key: self.labels > depth,
                        at: at as u8,
                    });
                }
                break;
            }
        }
        if self.oam.is_some() && !is_probe(frame, at) {
            self.band = Band::First;
        } else if map.tc >> class & 1 == 1 {
            self.band = Band::Middle;
        }
    }

    #[inline(always)]
    fn read_unlabelled(&mut self, frame: &[u8], kind: u16, at: usize, map: Map) {
        let dscp = |shift: u32| half(frame, at).map_or(0, |bits| bits >> shift & 63);
        let urgent = match kind {
            bn::ETHERTYPE if is_y1731_probe(frame, at) => false,
            bn::ETHERTYPE | SLOW_PROTOCOLS => return self.band = Band::First,
            ethertype::IPV4 => map.dscp >> dscp(2) & 1 == 1,
            ethertype::IPV6 => map.dscp >> dscp(6) & 1 == 1,
            // These have no class to be told by. A length stands for LLC: spanning tree, IS-IS.
            ARP | 1..=1500 => true,
            _ => false,
        };
        if urgent {
            self.band = Band::Middle;
        }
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

    /// The OAM message in `frame`, which is the one that this outlines.
    pub fn message(&self, frame: &[u8]) -> Message {
        let rest = self.oam.and_then(|oam| frame.get(oam.at.into()..));
        match rest.and_then(|rest| ach::parse(rest).ok()) {
            Some((channel::CC | channel::BFD, packet)) => Message::Bfd(read_check(packet)),
            Some((channel::CV, _)) => Message::Bfd(None),
            Some((channel::PSC, _)) => Message::Psc,
            _ => Message::Other,
        }
    }

    /// All of an OAM frame that comes before its associated channel header.
    pub fn route<'a>(&self, frame: &'a [u8]) -> Option<&'a [u8]> {
        frame.get(..self.oam?.at.into())
    }
}

fn read_check(packet: &[u8]) -> Option<Check> {
    let &[version, flags, multiplier, _] = packet.first_chunk()?;
    (version >> 5 == 1).then_some(Check {
        state: flags >> 6,
        multiplier,
        interval_us: word(packet, 12)?,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const CC: &str = "10000022 20c00318 00000011 00000022 00000ce4 00000ce4 00000000";

    fn frame(hex: &str) -> Vec<u8> {
        let digits: String = hex.split_whitespace().collect();
        let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
        let rest = (0..digits.len()).step_by(2).map(byte);
        [2; 12].into_iter().chain(rest).collect()
    }

    fn outline(hex: &str, tag: Option<u16>) -> Outline {
        Outline::of(&frame(hex), tag, Map::from(&Config::DEFAULT))
    }

    fn key(vlans: &[u16], labels: &[u32]) -> Option<Key> {
        Key::new(vlans, labels).ok()
    }

    #[test]
    fn a_check_belongs_to_the_label_above_the_gal() {
        let hex = format!("8847 001f40ff 003e80ff 0000d101 {CC}");
        let check = outline(&hex, None);
        assert_eq!(check.key, key(&[], &[500, 1000]));
        assert_eq!(check.band, Band::First);
        assert!(check.is_oam_of(2) && !check.is_oam_of(1));
        let expected = Check {
            state: Check::UP,
            multiplier: 3,
            interval_us: 3300,
        };
        assert_eq!(check.message(&frame(&hex)), Message::Bfd(Some(expected)));
        assert_eq!(check.route(&frame(&hex)).unwrap().len(), 26);
    }

    #[test]
    fn only_bfd_is_bfd() {
        for (channel, message) in [
            ("0023", Message::Bfd(None)),
            ("0024", Message::Psc),
            ("0025", Message::Other),
            ("0058", Message::Other),
        ] {
            let hex = format!("8847 003e80ff 0000d101 1000{channel} 20c00318");
            assert_eq!(outline(&hex, None).message(&frame(&hex)), message);
        }
    }

    #[test]
    fn tags_count_wherever_they_are_kept() {
        let expected = key(&[10, 20], &[1000]);
        assert_eq!(
            outline("88a8 000a 8100 0014 8847 003e81ff", None).key,
            expected
        );
        assert_eq!(outline("8100 0014 8847 003e81ff", Some(10)).key, expected);
        let priority_only = outline("8100 000a 8100 0014 8847 003e81ff", Some(0x2000));
        assert_eq!(priority_only.key, expected);
        let three = outline("8100 000a 8100 0014 8847 003e80ff 0000d101", Some(5));
        assert_eq!((three.key, three.band), (None, Band::First));
    }

    #[test]
    fn oam_beneath_the_key_is_urgent_and_not_its_own() {
        let five = outline(&format!("8847 {} 0000d101", "003e80ff".repeat(5)), None);
        assert_eq!((five.band, five.labels), (Band::First, 4));
        assert!(!five.is_oam_of(4));
        let pseudowire = outline(&format!("8847 003e80ff 007d01ff {CC}"), None);
        assert!(pseudowire.is_oam_of(2) && !pseudowire.is_oam_of(1));
    }

    #[test]
    fn each_frame_has_its_band() {
        for (hex, tag, band) in [
            ("8847 003e80ff 007d01ff 00000001", None, Band::Last),
            ("8847 003e80ff 007d01ff 1000aabb", None, Band::Last),
            ("8847 003e8cff 007d01ff 00000001", None, Band::Middle),
            ("8847 003e80ff 007d0dff 00000001", None, Band::Middle),
            ("8847 003e82ff 007d0dff 00000001", None, Band::Last),
            ("8847 003e80ff 0000e101", None, Band::First),
            ("0800 45c0", None, Band::Middle),
            ("0800 45b8", None, Band::Last),
            ("86dd 6c00", None, Band::Middle),
            ("0800 4500", Some(0xe001), Band::Middle),
            ("0800 4500", Some(0xa001), Band::Last),
            ("0806 0001", None, Band::Middle),
            ("8902 2001", Some(1), Band::First),
            ("8847 003e80ff 007d01ff 10008902 e001", None, Band::First),
            ("8847 003e80ff 007d01ff 10007ffa e001", None, Band::First),
            ("8847 003e80ff 0000d101 1000000a", None, Band::Last),
            ("8847 003e8cff 0000d101 1000000c", None, Band::Middle),
            ("8847 003e80ff 007d01ff 1000000e", None, Band::Last),
            ("8847 003e80ff 0000d101 10008902 e02f", None, Band::Last),
            ("8902 202b", None, Band::Last),
        ] {
            assert_eq!(outline(hex, tag).band, band, "{hex}");
        }
    }

    #[test]
    fn the_short_way_agrees_with_the_long() {
        let entries = [
            "003e80ff", "003e8cff", "003e81ff", "007d03ff", "007d0dff", "0000d101", "000000ff",
        ];
        let stacks = entries
            .iter()
            .flat_map(|outer| entries.map(|inner| format!("{outer} {inner}")));
        let (map, mut taken) = (Map::from(&Config::DEFAULT), 0);
        for stack in stacks {
            for (kind, rest) in [
                ("8847", "00000001"),
                ("8847", CC),
                ("8100", "00000001"),
                ("8847", "00"),
            ] {
                for tag in [None, Some(0), Some(0x000a), Some(0xe000), Some(0xcffe)] {
                    let frame = frame(&format!("{kind} {stack} {rest}"));
                    if let Some(short) = Outline::of_pseudowire(&frame, tag, map) {
                        assert_eq!(short, Outline::of(&frame, tag, map));
                        taken += 1;
                    }
                }
            }
        }
        assert_eq!(taken, 2 * 3 * 5);
    }

    #[test]
    fn the_deepest_check_lies_within_the_head() {
        let tags = "8100 0000".repeat(DEEPEST_TAG);
        let labels = "003e80ff".repeat(DEEPEST_LABEL - 1);
        let whole = frame(&format!("{tags} 8847 {labels} 0000d101 {CC}"));
        let map = Map::from(&Config::DEFAULT);
        for len in 0..=whole.len() {
            let message = Outline::of(&whole[..len], None, map).message(&whole[..len]);
            assert_eq!(matches!(message, Message::Bfd(Some(_))), len >= HEAD_LEN);
        }
    }
}
