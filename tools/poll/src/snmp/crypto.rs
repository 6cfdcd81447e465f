// SPDX-License-Identifier: GPL-2.0

//! The hashes and ciphers of version 3: RFC 3414, RFC 3826 and RFC 7860.

use aes::cipher::block_padding::NoPadding;
use aes::cipher::{AsyncStreamCipher, BlockDecryptMut, BlockEncryptMut, KeyIvInit};
use aes::Aes128;
use des::Des;
use hmac::digest::core_api::BlockSizeUser;
use hmac::digest::Digest;
use hmac::{Mac, SimpleHmac};

/// A password is repeated to this length before it is hashed: RFC 3414, appendix A.2.
const STRETCHED_BYTES: usize = 1 << 20;
const DES_BLOCK_BYTES: usize = 8;
const AES_KEY_BYTES: usize = 16;

/// A way to sign messages.
#[derive(Clone, Copy)]
pub struct Hash {
    digest: fn(&[u8]) -> Vec<u8>,
    sign: fn(&[u8], &[u8]) -> Vec<u8>,
    verify: fn(&[u8], &[u8], &[u8]) -> bool,
    /// How much of the HMAC a message carries.
    pub(super) tag_bytes: usize,
}

fn hmac<D: Digest + BlockSizeUser>(key: &[u8], message: &[u8]) -> SimpleHmac<D> {
    let hmac = <SimpleHmac<D> as Mac>::new_from_slice(key);
    hmac.expect("an HMAC takes a key of any length")
        .chain_update(message)
}

impl Hash {
    /// Each by its name in a file of secrets.
    pub const WORDS: [(&'static str, Self); 7] = [
        ("md5", Self::of::<md5::Md5>(12)),
        ("sha", Self::of::<sha1::Sha1>(12)),
        ("sha1", Self::of::<sha1::Sha1>(12)),
        ("sha224", Self::of::<sha2::Sha224>(16)),
        ("sha256", Self::of::<sha2::Sha256>(24)),
        ("sha384", Self::of::<sha2::Sha384>(32)),
        ("sha512", Self::of::<sha2::Sha512>(48)),
    ];

    const fn of<D: Digest + BlockSizeUser>(tag_bytes: usize) -> Self {
        Self {
            digest: |bytes| D::digest(bytes).to_vec(),
            sign: |key, message| hmac::<D>(key, message).finalize().into_bytes().to_vec(),
            verify: |key, message, tag| hmac::<D>(key, message).verify_truncated_left(tag).is_ok(),
            tag_bytes,
        }
    }

    pub(super) fn key(self, password: &str) -> Vec<u8> {
        let stretched = password.repeat(STRETCHED_BYTES.div_ceil(password.len().max(1)));
        (self.digest)(&stretched.as_bytes()[..STRETCHED_BYTES.min(stretched.len())])
    }

    pub(super) fn localise(self, key: &[u8], engine_id: &[u8]) -> Vec<u8> {
        (self.digest)(&[key, engine_id, key].concat())
    }

    pub(super) fn sign(self, key: &[u8], message: &[u8]) -> Vec<u8> {
        (self.sign)(key, message)[..self.tag_bytes].into()
    }

    pub(super) fn verify(self, key: &[u8], message: &[u8], tag: &[u8]) -> bool {
        tag.len() == self.tag_bytes && (self.verify)(key, message, tag)
    }
}

/// A way to encrypt them.
#[allow(missing_docs)]
#[derive(Clone, Copy)]
pub enum Cipher {
    Des,
    Aes128,
}

/// What makes each message's cipher text differ.
pub(super) struct Nonce {
    pub(super) boots: u32,
    pub(super) time: u32,
    pub(super) salt: [u8; 8],
}

impl Cipher {
    /// Each by its name in a file of secrets.
    pub const WORDS: [(&'static str, Self); 3] = [
        ("des", Self::Des),
        ("aes", Self::Aes128),
        ("aes128", Self::Aes128),
    ];

    /// Every hash gives the 16 bytes of key that this needs.
    fn start<C: KeyIvInit>(self, key: &[u8], nonce: &Nonce) -> Option<C> {
        let (key, vector): (_, Vec<u8>) = match self {
            Self::Des => {
                let (key, rest) = key.split_at(DES_BLOCK_BYTES);
                (
                    key,
                    rest.iter().zip(nonce.salt).map(|(a, b)| a ^ b).collect(),
                )
            }
            Self::Aes128 => {
                let clock = [nonce.boots, nonce.time].map(u32::to_be_bytes).concat();
                (&key[..AES_KEY_BYTES], [&clock[..], &nonce.salt].concat())
            }
        };
        C::new_from_slices(key, &vector).ok()
    }

    pub(super) fn encrypt(self, key: &[u8], nonce: &Nonce, mut bytes: Vec<u8>) -> Option<Vec<u8>> {
        match self {
            Self::Des => {
                let length = bytes.len().next_multiple_of(DES_BLOCK_BYTES);
                bytes.resize(length, 0);
                let cipher: cbc::Encryptor<Des> = self.start(key, nonce)?;
                cipher
                    .encrypt_padded_mut::<NoPadding>(&mut bytes, length)
                    .ok()?;
            }
            Self::Aes128 => self
                .start::<cfb_mode::Encryptor<Aes128>>(key, nonce)?
                .encrypt(&mut bytes),
        }
        Some(bytes)
    }

    pub(super) fn decrypt(self, key: &[u8], nonce: &Nonce, mut bytes: Vec<u8>) -> Option<Vec<u8>> {
        match self {
            Self::Des => {
                let cipher: cbc::Decryptor<Des> = self.start(key, nonce)?;
                cipher.decrypt_padded_mut::<NoPadding>(&mut bytes).ok()?;
            }
            Self::Aes128 => self
                .start::<cfb_mode::Decryptor<Aes128>>(key, nonce)?
                .decrypt(&mut bytes),
        }
        Some(bytes)
    }
}

#[test]
fn keys_are_those_of_rfc_3414_appendix_a_3() {
    let engine_id = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2];
    let expected = [
        "526f5eed9fcce26f8964c2930787d82b",
        "6695febc9288e36282235fc7151f128497b38f3f",
    ];
    for ((_, hash), expected) in Hash::WORDS.into_iter().zip(expected) {
        let key = hash.localise(&hash.key("maplesyrup"), &engine_id);
        let digits: Vec<_> = key.iter().map(|byte| format!("{byte:02x}")).collect();
        assert_eq!(digits.concat(), expected);
    }
}
