// SPDX-License-Identifier: GPL-2.0

//! What an LSP is known by: its VLAN tags and the top of its label stack.

use core::ffi::CStr;
use core::fmt;
use core::str::FromStr;

pub use crate::uapi::balancer::{MAX_LABELS, MAX_VLANS};

const VLAN_BITS: u32 = 12;
const LABEL_BITS: u32 = 20;
const LABEL_MASK: u64 = (1 << LABEL_BITS) - 1;
const VLAN_MASK: u64 = (1 << VLAN_BITS) - 1;
const VLAN_SHIFT: u32 = 2 * LABEL_BITS;

/// Why tags and labels make no key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// Neither a tag nor a label.
    Empty,
    /// More than [`MAX_VLANS`] tags.
    TooManyVlans,
    /// More than [`MAX_LABELS`] labels.
    TooManyLabels,
    /// A reserved or oversized VLAN identifier.
    Vlan,
    /// A reserved or oversized label.
    Label,
}

impl Error {
    /// What was expected.
    pub const fn message(self) -> &'static CStr {
        match self {
            Self::Empty => c"an LSP needs a label or a VLAN",
            Self::TooManyVlans => c"an LSP has at most 2 VLAN tags",
            Self::TooManyLabels => c"an LSP has at most 4 labels",
            Self::Vlan => c"a VLAN identifier is from 1 to 4094",
            Self::Label => c"a label is from 16 to 1048575",
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.message().to_str().unwrap_or_default())
    }
}

impl core::error::Error for Error {}

/// An LSP's tags and labels, outermost first.
///
/// Each word holds two labels and one tag, with 0 for none, so that the data path builds, hashes
/// and compares a key in registers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key(u64, u64);

impl Key {
    /// The whole port: every frame that no other service has. No frame's own key has this bit.
    pub const PORT: Self = Self(0, 1 << 63);

    /// The key of frames with exactly these tags, whose stack begins with these labels.
    pub fn new(vlans: &[u16], labels: &[u32]) -> Result<Self, Error> {
        if vlans.len() > MAX_VLANS {
            return Err(Error::TooManyVlans);
        }
        if labels.len() > MAX_LABELS {
            return Err(Error::TooManyLabels);
        }
        let mut key = Self::default();
        for (depth, &vlan) in vlans.iter().enumerate() {
            if !(1..=4094).contains(&vlan) {
                return Err(Error::Vlan);
            }
            key = key.with_vlan(depth, vlan);
        }
        for (depth, &label) in labels.iter().enumerate() {
            if !(16..=LABEL_MASK).contains(&label.into()) {
                return Err(Error::Label);
            }
            key = key.with_label(depth, label);
        }
        if key == Self::default() {
            return Err(Error::Empty);
        }
        Ok(key)
    }

    #[inline]
    pub(super) fn with_vlan(self, depth: usize, tci: u16) -> Self {
        let bits = (u64::from(tci) & VLAN_MASK) << VLAN_SHIFT;
        match depth {
            0 => Self(self.0 | bits, self.1),
            _ => Self(self.0, self.1 | bits),
        }
    }

    #[inline]
    pub(super) fn with_label(self, depth: usize, label: u32) -> Self {
        let label = u64::from(label);
        match depth {
            0 => Self(self.0 | label, self.1),
            1 => Self(self.0 | label << LABEL_BITS, self.1),
            2 => Self(self.0, self.1 | label),
            _ => Self(self.0, self.1 | label << LABEL_BITS),
        }
    }

    /// The key with only its first `labels` labels.
    #[inline]
    pub fn shortened(self, labels: usize) -> Self {
        let keep = |labels: usize| match labels {
            0 => VLAN_MASK << VLAN_SHIFT,
            1 => VLAN_MASK << VLAN_SHIFT | LABEL_MASK,
            _ => u64::MAX,
        };
        Self(
            self.0 & keep(labels),
            self.1 & keep(labels.saturating_sub(2)),
        )
    }

    /// The key with only its outer tag.
    #[inline]
    pub fn outer_vlan(self) -> Self {
        Self(self.0 & VLAN_MASK << VLAN_SHIFT, 0)
    }

    /// One of `1 << bits` places in a table.
    #[inline]
    pub fn place(self, bits: u32) -> usize {
        let mixed = (self.0 ^ self.1.rotate_left(10)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed >> (64 - bits)) as usize
    }

    /// The key in two words, which fit atomic variables.
    #[inline]
    pub fn to_bits(self) -> [u64; 2] {
        [self.0, self.1]
    }

    /// The inverse of [`Key::to_bits`].
    pub fn from_bits([first, second]: [u64; 2]) -> Self {
        Self(first, second)
    }

    /// The VLAN identifiers.
    pub fn vlans(self) -> impl Iterator<Item = u16> {
        [self.0, self.1]
            .into_iter()
            .map(|word| (word >> VLAN_SHIFT & VLAN_MASK) as u16)
            .take_while(|&vlan| vlan != 0)
    }

    /// The labels.
    pub fn labels(self) -> impl Iterator<Item = u32> {
        [self.0, self.0 >> LABEL_BITS, self.1, self.1 >> LABEL_BITS]
            .into_iter()
            .map(|word| (word & LABEL_MASK) as u32)
            .take_while(|&label| label != 0)
    }
}

/// Reads up to `N` items. One more gives `too_many`.
fn list<T: Copy + Default, const N: usize>(
    items: impl Iterator<Item = Result<T, Error>>,
    too_many: Error,
) -> Result<([T; N], usize), Error> {
    let (mut all, mut len) = ([T::default(); N], 0);
    for item in items {
        *all.get_mut(len).ok_or(too_many)? = item?;
        len += 1;
    }
    Ok((all, len))
}

/// As in `500/1001@10.20`: the labels, and after `@` the VLANs. The whole port is `port`.
impl FromStr for Key {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if text == "port" {
            return Ok(Self::PORT);
        }
        let (labels, vlans) = text.split_once('@').unwrap_or((text, ""));
        let labels = labels.split_terminator('/');
        let vlans = vlans.split_terminator('.');
        Self::collect(
            vlans.map(|vlan| vlan.parse().map_err(|_| Error::Vlan)),
            labels.map(|label| label.parse().map_err(|_| Error::Label)),
        )
    }
}

impl Key {
    /// As [`Key::new`], from lists whose items may be unreadable.
    pub fn collect(
        vlans: impl Iterator<Item = Result<u16, Error>>,
        labels: impl Iterator<Item = Result<u32, Error>>,
    ) -> Result<Self, Error> {
        let (vlans, tags) = list::<_, MAX_VLANS>(vlans, Error::TooManyVlans)?;
        let (labels, depth) = list::<_, MAX_LABELS>(labels, Error::TooManyLabels)?;
        Self::new(
            vlans.get(..tags).unwrap_or_default(),
            labels.get(..depth).unwrap_or_default(),
        )
    }
}

/// As in `vlan 10.20 label 500/1001`.
impl fmt::Display for Key {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Self::PORT {
            return out.write_str("whole port");
        }
        let mut first_label = "label ";
        for (depth, vlan) in self.vlans().enumerate() {
            write!(out, "{}{vlan}", if depth == 0 { "vlan " } else { "." })?;
            first_label = " label ";
        }
        for (depth, label) in self.labels().enumerate() {
            write!(out, "{}{label}", if depth == 0 { first_label } else { "/" })?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_keeps_its_tags_and_labels() {
        let key = Key::new(&[4094, 1], &[1_048_575, 16, 500, 1001]).unwrap();
        assert_eq!(key.to_string(), "vlan 4094.1 label 1048575/16/500/1001");
        assert_eq!(Key::new(&[], &[1001]).unwrap().to_string(), "label 1001");
        assert_eq!(Key::new(&[7], &[]).unwrap().to_string(), "vlan 7");
    }

    #[test]
    fn text_and_shortening_give_the_same_keys() {
        let key: Key = "500/16/17/1001@10.20".parse().unwrap();
        assert_eq!(Ok(key), Key::new(&[10, 20], &[500, 16, 17, 1001]));
        for (labels, text) in ["@10.20", "500@10.20", "500/16@10.20", "500/16/17@10.20"]
            .into_iter()
            .enumerate()
        {
            assert_eq!(Ok(key.shortened(labels)), text.parse());
        }
        assert_eq!("16/16/16/16/16".parse::<Key>(), Err(Error::TooManyLabels));
        assert_eq!("16@x".parse::<Key>(), Err(Error::Vlan));
        assert_eq!("".parse::<Key>(), Err(Error::Empty));
    }

    #[test]
    fn what_cannot_be_on_the_wire_is_refused() {
        assert_eq!(Key::new(&[], &[]), Err(Error::Empty));
        assert_eq!(Key::new(&[1, 2, 3], &[]), Err(Error::TooManyVlans));
        assert_eq!(Key::new(&[], &[16; 5]), Err(Error::TooManyLabels));
        assert_eq!(Key::new(&[0], &[16]), Err(Error::Vlan));
        assert_eq!(Key::new(&[4095], &[16]), Err(Error::Vlan));
        assert_eq!(Key::new(&[], &[13]), Err(Error::Label));
        assert_eq!(Key::new(&[], &[1 << 20]), Err(Error::Label));
    }
}
