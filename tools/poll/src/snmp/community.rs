// SPDX-License-Identifier: GPL-2.0

//! The messages of versions 1 and 2c, which have one form.

use rasn_snmp::v2::Pdus;
use rasn_snmp::v2c::Message;

use super::credentials::Version;
use super::pdu::Pdu;

/// The bytes of a message, unless a name in it cannot be written.
pub fn write(version: Version, community: &[u8], pdu: &Pdu) -> Option<Vec<u8>> {
    let message = Message {
        version: (version as u8).into(),
        community: community.to_vec().into(),
        data: pdu.write()?,
    };
    rasn::ber::encode(&message).ok()
}

/// A message's version, community and PDU.
pub fn read(bytes: &[u8]) -> Option<(Version, Vec<u8>, Pdu)> {
    let message: Message<Pdus> = rasn::ber::decode(bytes).ok()?;
    let mut versions = [Version::V1, Version::V2c].into_iter();
    let version = versions.find(|&version| message.version == (version as u8).into())?;
    Some((
        version,
        message.community.to_vec(),
        Pdu::read(message.data)?,
    ))
}
