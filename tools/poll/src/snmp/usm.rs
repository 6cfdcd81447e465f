// SPDX-License-Identifier: GPL-2.0

//! The messages of version 3, under the user-based security model of RFC 3414.

use rasn::ber::{decode, encode};
use rasn::types::Integer;
use rasn_snmp::v3::{self, HeaderData, ScopedPdu, ScopedPduData, USMSecurityParameters};

use super::credentials::User;
use super::crypto::Nonce;
use super::pdu::{Kind, Pdu, MAX_MESSAGE_BYTES};
use crate::oid::Oid;

const VERSION: u8 = 3;
const SECURITY_MODEL: u8 = 3;
const SIGNED: u8 = 1;
const ENCRYPTED: u8 = 2;
const REPORTABLE: u8 = 4;

/// The side that answers, and its clock.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Engine {
    /// Its name, which goes into every key.
    pub id: Vec<u8>,
    /// How often it has started.
    pub boots: u32,
    /// The seconds since then.
    pub time: u32,
}

/// Why an engine has not carried out a request, by the number of the counter that it reports.
#[allow(missing_docs)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Complaint {
    UnsupportedLevel = 1,
    NotInTimeWindow = 2,
    UnknownUser = 3,
    UnknownEngine = 4,
    WrongDigest = 5,
    CannotDecrypt = 6,
}

impl Complaint {
    /// The counter, among usmStats.
    pub fn oid(self) -> Oid {
        Oid(vec![1, 3, 6, 1, 6, 3, 15, 1, 1, self as u32, 0])
    }

    pub(super) fn of(report: &Pdu) -> Option<Self> {
        use Complaint::*;
        let (counter, _) = report.bindings.first()?;
        let all = [
            UnsupportedLevel,
            NotInTimeWindow,
            UnknownUser,
            UnknownEngine,
            WrongDigest,
            CannotDecrypt,
        ];
        all.into_iter().find(|one| one.oid() == *counter)
    }
}

/// The bytes of a message, signed and encrypted with the keys that `user` has at `engine`. The
/// PDU's id serves as the message's too, and `salt` must never repeat.
pub fn write(user: &User, engine: &Engine, salt: u64, pdu: &Pdu) -> Option<Vec<u8>> {
    let scoped = ScopedPdu {
        engine_id: engine.id.clone().into(),
        name: user.context.clone().into(),
        data: pdu.write()?,
    };
    let nonce = Nonce {
        boots: engine.boots,
        time: engine.time,
        salt: salt.to_be_bytes(),
    };
    let (scoped_data, salt) = match &user.privacy {
        Some((cipher, key)) => {
            let secret = cipher.encrypt(key, &nonce, encode(&scoped).ok()?)?;
            (ScopedPduData::EncryptedPdu(secret.into()), &nonce.salt[..])
        }
        None => (ScopedPduData::CleartextPdu(scoped), &[][..]),
    };
    let tag_bytes = user.auth.as_ref().map_or(0, |(hash, _)| hash.tag_bytes);
    let parameters = USMSecurityParameters {
        authoritative_engine_id: engine.id.clone().into(),
        authoritative_engine_boots: engine.boots.into(),
        authoritative_engine_time: engine.time.into(),
        user_name: user.name.clone().into(),
        authentication_parameters: vec![0; tag_bytes].into(),
        privacy_parameters: salt.to_vec().into(),
    };
    let is_request = matches!(pdu.kind, Kind::Get | Kind::GetNext);
    let message = v3::Message {
        version: VERSION.into(),
        global_data: HeaderData {
            message_id: pdu.id.into(),
            max_size: MAX_MESSAGE_BYTES.into(),
            flags: vec![level(user) | if is_request { REPORTABLE } else { 0 }].into(),
            security_model: SECURITY_MODEL.into(),
        },
        security_parameters: encode(&parameters).ok()?.into(),
        scoped_data,
    };
    let mut bytes = encode(&message).ok()?;
    if let Some((hash, key)) = &user.auth {
        // The tag is followed only by the salt, with a byte each for its type and its length.
        let start = find(&bytes, &message.security_parameters)?;
        let end = start + message.security_parameters.len() - (2 + salt.len());
        let tag = hash.sign(key, &bytes);
        bytes[end - tag_bytes..end].copy_from_slice(&tag);
    }
    Some(bytes)
}

fn level(user: &User) -> u8 {
    user.auth.as_ref().map_or(0, |_| SIGNED) | user.privacy.as_ref().map_or(0, |_| ENCRYPTED)
}

fn find(bytes: &[u8], part: &[u8]) -> Option<usize> {
    bytes.windows(part.len().max(1)).position(|one| one == part)
}

/// A message whose signature has not been checked yet.
pub struct Envelope<'a> {
    /// An answer has its request's.
    pub id: i32,
    /// What it says of the engine.
    pub engine: Engine,
    bytes: &'a [u8],
    flags: u8,
    parameters: USMSecurityParameters,
    contents: ScopedPduData,
}

impl<'a> Envelope<'a> {
    /// Reads as much as needs no key.
    pub fn read(bytes: &'a [u8]) -> Option<Self> {
        let message: v3::Message = decode(bytes).ok()?;
        let (header, number) = (message.global_data, |it: &Integer| u32::try_from(it).ok());
        if message.version != VERSION.into() || header.security_model != SECURITY_MODEL.into() {
            return None;
        }
        let parameters: USMSecurityParameters = decode(&message.security_parameters).ok()?;
        Some(Self {
            id: header.message_id.try_into().ok()?,
            engine: Engine {
                id: parameters.authoritative_engine_id.to_vec(),
                boots: number(&parameters.authoritative_engine_boots)?,
                time: number(&parameters.authoritative_engine_time)?,
            },
            bytes,
            flags: *header.flags.first()?,
            parameters,
            contents: message.scoped_data,
        })
    }

    /// Whether it says that it is signed.
    pub fn is_signed(&self) -> bool {
        self.flags & SIGNED != 0
    }

    /// Checks and decrypts it. Only a report may be less well protected than `user` demands,
    /// since an engine that does not know the user has no keys to protect it with.
    pub fn open(&self, user: &User) -> Result<Pdu, Complaint> {
        let is_from_user = *self.parameters.user_name == *user.name;
        let pdu = match (self.is_signed(), is_from_user) {
            (true, false) => Err(Complaint::UnknownUser),
            (true, true) => self.verify(user).and_then(|()| self.contents(user)),
            (false, _) => self.contents(&user.without_keys()),
        }?;
        match pdu.kind {
            Kind::Report => Ok(pdu),
            _ if !is_from_user => Err(Complaint::UnknownUser),
            _ if self.flags & (SIGNED | ENCRYPTED) != level(user) => {
                Err(Complaint::UnsupportedLevel)
            }
            _ => Ok(pdu),
        }
    }

    fn verify(&self, user: &User) -> Result<(), Complaint> {
        let (hash, key) = user.auth.as_ref().ok_or(Complaint::UnsupportedLevel)?;
        let (tag, mut signed) = (
            &self.parameters.authentication_parameters,
            self.bytes.to_vec(),
        );
        let start = find(&signed, tag).ok_or(Complaint::WrongDigest)?;
        signed[start..start + tag.len()].fill(0);
        hash.verify(key, &signed, tag)
            .then_some(())
            .ok_or(Complaint::WrongDigest)
    }

    fn contents(&self, user: &User) -> Result<Pdu, Complaint> {
        let data = match (&self.contents, self.flags & ENCRYPTED != 0, &user.privacy) {
            (ScopedPduData::CleartextPdu(scoped), false, _) => Some(scoped.data.clone()),
            (ScopedPduData::EncryptedPdu(secret), true, Some((cipher, key))) => {
                let nonce = self.nonce().ok_or(Complaint::CannotDecrypt)?;
                let plain = cipher.decrypt(key, &nonce, secret.to_vec());
                plain.and_then(|plain| Some(decode::<ScopedPdu>(&plain).ok()?.data))
            }
            _ => return Err(Complaint::UnsupportedLevel),
        };
        data.and_then(Pdu::read).ok_or(Complaint::CannotDecrypt)
    }

    fn nonce(&self) -> Option<Nonce> {
        Some(Nonce {
            boots: self.engine.boots,
            time: self.engine.time,
            salt: self.parameters.privacy_parameters[..].try_into().ok()?,
        })
    }
}
