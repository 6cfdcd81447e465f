// SPDX-License-Identifier: GPL-2.0

//! Encrypts and authenticates one datagram with XChaCha20-Poly1305.
//!
//! A datagram is a random nonce, the encrypted content, and the tag. The tag also covers both
//! addresses, so a datagram that is sent again from or to any other is refused.

use std::net::{IpAddr, SocketAddr};

use chacha20poly1305::aead::{Aead, KeyInit, Payload};
use chacha20poly1305::{Key, XChaCha20Poly1305, XNonce};

const NONCE_BYTES: usize = 24;
const TAG_BYTES: usize = 16;
/// What a seal adds to its content.
pub(crate) const SEAL_BYTES: usize = NONCE_BYTES + TAG_BYTES;
/// Keeps these datagrams apart from any other use of the same key, and from a later format.
const PURPOSE: &[u8] = b"mwlb gossip 1";

/// The addresses that a datagram goes from and to.
pub(crate) type Route = [SocketAddr; 2];

pub(crate) struct Seal(Vec<XChaCha20Poly1305>);

/// Bytes from the kernel's generator.
pub(crate) fn random<const COUNT: usize>() -> anyhow::Result<[u8; COUNT]> {
    let mut bytes = [0; COUNT];
    getrandom::fill(&mut bytes).map_err(anyhow::Error::msg)?;
    Ok(bytes)
}

fn associated(route: Route) -> Vec<u8> {
    let mut data = PURPOSE.to_vec();
    for address in route {
        data.extend(match address.ip() {
            IpAddr::V4(host) => host.to_ipv6_mapped().octets(),
            IpAddr::V6(host) => host.octets(),
        });
        data.extend(address.port().to_be_bytes());
    }
    data
}

impl Seal {
    /// The first of `keys` closes, and any of them opens.
    pub(crate) fn new(keys: &[Key]) -> Self {
        Self(keys.iter().map(XChaCha20Poly1305::new).collect())
    }

    pub(crate) fn close(&self, route: Route, msg: &[u8]) -> Option<Vec<u8>> {
        let (nonce, aad) = (XNonce::from(random().ok()?), &associated(route));
        let sealed = self.0.first()?.encrypt(&nonce, Payload { msg, aad }).ok()?;
        Some([&nonce[..], &sealed].concat())
    }

    pub(crate) fn open(&self, route: Route, datagram: &[u8]) -> Option<Vec<u8>> {
        let (nonce, msg) = datagram.split_first_chunk::<NONCE_BYTES>()?;
        let (nonce, aad) = (XNonce::from(*nonce), &associated(route));
        (self.0.iter()).find_map(|key| key.decrypt(&nonce, Payload { msg, aad }).ok())
    }
}
