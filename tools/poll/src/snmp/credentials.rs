// SPDX-License-Identifier: GPL-2.0

//! What a radio wants before it answers. Nothing here can be printed.

use super::crypto::{Cipher, Hash};

/// The versions that have communities, with their numbers on the wire.
#[allow(missing_docs)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Version {
    V1 = 0,
    V2c = 1,
}

impl Version {
    pub(crate) const WORDS: [(&'static str, Self); 2] = [("1", Self::V1), ("2c", Self::V2c)];
}

/// A community or a user.
#[derive(Clone)]
pub enum Credentials {
    /// For versions 1 and 2c.
    Community {
        /// The secret.
        community: String,
        /// With `None`, whichever the radio answers.
        version: Option<Version>,
    },
    /// For version 3.
    User(User),
}

/// A user of RFC 3414, with keys in place of its passwords.
#[derive(Clone)]
pub struct User {
    pub(super) name: Vec<u8>,
    pub(super) context: Vec<u8>,
    pub(super) auth: Option<(Hash, Vec<u8>)>,
    pub(super) privacy: Option<(Cipher, Vec<u8>)>,
}

impl User {
    /// Derives the keys, which takes some milliseconds. There is no `privacy` without `auth`.
    pub fn new(
        name: &str,
        context: &str,
        auth: Option<(Hash, &str)>,
        privacy: Option<(Cipher, &str)>,
    ) -> Self {
        Self {
            name: name.into(),
            context: context.into(),
            auth: auth.map(|(hash, password)| (hash, hash.key(password))),
            privacy: (auth.zip(privacy))
                .map(|((hash, _), (cipher, password))| (cipher, hash.key(password))),
        }
    }

    /// The same user with no keys, whose messages are neither signed nor encrypted.
    pub fn without_keys(&self) -> Self {
        Self {
            auth: None,
            privacy: None,
            ..self.clone()
        }
    }

    /// The same user with the keys that it has at one engine: RFC 3414, section 2.6.
    pub fn at_engine(&self, engine_id: &[u8]) -> Self {
        let mut local = self.clone();
        if let Some((hash, key)) = &mut local.auth {
            for key in [key]
                .into_iter()
                .chain(local.privacy.as_mut().map(|(_, key)| key))
            {
                *key = hash.localise(key, engine_id);
            }
        }
        local
    }
}
