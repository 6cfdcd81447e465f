// SPDX-License-Identifier: GPL-2.0

//! The associated channel header (RFC 5586), which says what kind of OAM message follows.

use super::mpls::Entry;
use super::{join, Error, Reader};

/// The header's bytes on the wire.
pub const LEN: usize = 4;
/// The bytes of [`lsp_prefix`].
pub const LSP_PREFIX_LEN: usize = 2 * Entry::LEN + LEN;

/// Channel types.
pub mod channel {
    /// BFD without IP or UDP (RFC 5885).
    pub const BFD: u16 = 0x0007;
    /// LSP ping, as a draft of RFC 6426 had it, and as Junos sends it by default.
    pub const DRAFT_ECHO: u16 = 0x0008;
    /// The first of the channels that measure loss and delay (RFC 6374)...
    pub const FIRST_PROBE: u16 = 0x000a;
    /// ...and the last.
    pub const LAST_PROBE: u16 = 0x000e;
    /// Loss, by the counts of data frames (RFC 6374).
    pub const LOSS: u16 = 0x000a;
    /// Delay (RFC 6374).
    pub const DELAY: u16 = 0x000c;
    /// Both in one message.
    pub const LOSS_AND_DELAY: u16 = 0x000d;
    /// An IPv4 packet (RFC 4385).
    pub const IPV4: u16 = 0x0021;
    /// BFD continuity check (RFC 6428).
    pub const CC: u16 = 0x0022;
    /// BFD connectivity verification (RFC 6428).
    pub const CV: u16 = 0x0023;
    /// Protection state coordination (RFC 6378).
    pub const PSC: u16 = 0x0024;
    /// LSP ping (RFC 6426).
    pub const ECHO: u16 = 0x0025;
    /// Lock instruct (RFC 6435).
    pub const LOCK: u16 = 0x0026;
    /// The status of a pseudowire (RFC 6478).
    pub const PW_STATUS: u16 = 0x0027;
    /// An IPv6 packet (RFC 4385).
    pub const IPV6: u16 = 0x0057;
    /// Fault management (RFC 6427).
    pub const FAULT: u16 = 0x0058;
    /// Y.1731 on the experimental channel that some equipment has as its default.
    pub const EXPERIMENTAL_Y1731: u16 = 0x7ffa;
    /// Y.1731 (RFC 6671).
    pub const Y1731: u16 = 0x8902;

    /// Whether Y.1731 may be configured on `channel`: its own, or an experimental one (RFC 5586).
    #[inline]
    pub const fn is_y1731(channel: u16) -> bool {
        matches!(channel, Y1731 | 0x7ff8..=0x7fff)
    }
}

/// Splits what follows a label stack into the channel type and the message.
#[inline]
pub fn parse(bytes: &[u8]) -> Result<(u16, &[u8]), Error> {
    let mut reader = Reader(bytes);
    match reader.array()? {
        [0x10, _, high, low] => Ok((u16::from_be_bytes([high, low]), reader.0)),
        [0x11..=0x1f, ..] => Err(Error::Version),
        _ => Err(Error::Type),
    }
}

/// The header for `channel`.
#[inline]
pub const fn emit(channel: u16) -> [u8; LEN] {
    let [high, low] = channel.to_be_bytes();
    [0x10, 0, high, low]
}

/// All that comes between the ethertype and an LSP's OAM message: label, GAL and header.
#[inline]
pub fn lsp_prefix(label: u32, traffic_class: u8, channel: u16) -> [u8; LSP_PREFIX_LEN] {
    join(&[
        &Entry::new(label, traffic_class, false, u8::MAX).emit(),
        &Entry::gal(traffic_class).emit(),
        &emit(channel),
    ])
}
