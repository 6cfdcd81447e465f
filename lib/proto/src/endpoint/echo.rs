// SPDX-License-Identifier: GPL-2.0

//! What an end point says in LSP ping (RFC 6426, RFC 8029), and what it checks.

use super::config::PathConfig;
use super::status::PathCounter;
use crate::time::Nanos;
use crate::wire::echo::asked::{padding, Asked, Tlv, DROP_PAD};
use crate::wire::echo::trace::tlv_header;
use crate::wire::echo::{self, code, flag, ntp_time, reply_mode, tlv, Header, StaticLsp, Tlvs};
use crate::wire::mep::MepId;
use crate::wire::{join, Error};

/// Sends an echo message, given in parts, and says whether it went.
pub(super) type Sender<'a> = &'a mut dyn FnMut(&[&[u8]]) -> bool;

/// Sends a request, which `more` TLVs end. It names the LSP by its MEP-IDs or, without both, by its
/// label.
pub(super) fn request(
    config: &PathConfig,
    (handle, sequence): (u32, u32),
    more: &[u8],
    wall_clock: Nanos,
    send: Sender<'_>,
) -> bool {
    let lsp = outgoing(config);
    let header = Header {
        flags: lsp.map_or(0, |_| flag::VALIDATE | flag::REVERSE),
        kind: echo::REQUEST,
        reply_mode: reply_mode::CHANNEL,
        code: 0,
        subcode: 0,
        handle,
        sequence,
        sent: ntp_time(wall_clock),
        received: 0,
    };
    match lsp {
        Some(lsp) => send(&[&header.emit(), &lsp.emit_stack(tlv::TARGET_FEC), more]),
        None => send(&[
            &header.emit(),
            &tlv_header(tlv::TARGET_FEC, 8),
            &tlv_header(tlv::NIL_FEC, 4),
            &(config.label_out << 12).to_be_bytes(),
            more,
        ]),
    }
}

/// Passes the TLVs of a reply, unless they say that it was sent on another LSP.
pub(super) fn check_reverse_path(config: &PathConfig, tlvs: Tlvs<'_>) -> Result<(), PathCounter> {
    for item in tlvs {
        if let (tlv::REVERSE_FEC, stack) = item? {
            if validate(config, stack)? != code::EGRESS {
                return Err(PathCounter::RxMisconnectedDrops);
            }
        }
    }
    Ok(())
}

/// The FEC of the direction that we send in.
fn outgoing(config: &PathConfig) -> Option<StaticLsp> {
    Some(StaticLsp::new(config.local_mep?, config.remote_mep?))
}

/// The TLV that names this node (RFC 6426 section 2.2.2).
fn source_tlv(mep: MepId) -> [u8; 12] {
    let header = tlv_header(tlv::SOURCE, 8);
    join(&[&header, &mep.global.to_be_bytes(), &mep.node.to_be_bytes()])
}

/// The return code for a FEC stack that claims to describe the direction that we receive.
fn validate(config: &PathConfig, stack: &[u8]) -> Result<u8, Error> {
    Ok(match Tlvs(stack).next().ok_or(Error::Tlv)?? {
        (tlv::NIL_FEC, _) => code::EGRESS,
        (tlv::STATIC_LSP, value) => {
            let named = StaticLsp::parse(value)?;
            let expected = StaticLsp::new(
                config.remote_mep.unwrap_or(named.source),
                config.local_mep.unwrap_or(named.destination),
            );
            let node = |mep: MepId| (mep.global, mep.node);
            if named == expected {
                code::EGRESS
            } else if node(named.destination) == node(expected.destination) {
                code::OTHER_LABEL
            } else {
                code::NO_MAPPING
            }
        }
        _ => code::NO_MAPPING,
    })
}

/// The return code that a request's TLVs call for, and the TLV to send back.
fn examine<'a>(config: &PathConfig, tlvs: Tlvs<'a>) -> Result<(u8, Option<Tlv<'a>>), Error> {
    // An end has no node downstream to describe, so it has no use for a mapping.
    let asked = Asked::parse(tlvs, |_| Ok(()))?;
    let code = validate(config, asked.target)?;
    Ok((
        asked.unknown.map_or(code, |_| code::UNKNOWN_TLV),
        asked.echoed(),
    ))
}

/// Answers a request, and says whether the reply went.
pub(super) fn answer(
    config: &PathConfig,
    request: &Header,
    tlvs: Tlvs<'_>,
    wall_clock: Nanos,
    send: Sender<'_>,
) -> bool {
    let (code, echoed) = examine(config, tlvs).unwrap_or((code::MALFORMED, None));
    let header = Header {
        flags: 0,
        kind: echo::REPLY,
        code,
        subcode: u8::from(code >= code::EGRESS),
        received: ntp_time(wall_clock),
        ..*request
    };
    let reverse = outgoing(config)
        .filter(|_| request.flags & flag::REVERSE != 0 && code == code::EGRESS)
        .map(|lsp| lsp.emit_stack(tlv::REVERSE_FEC));
    // A message has no length, so the padding of a short frame would be taken for a broken TLV.
    let filler = reverse
        .is_none()
        .then_some((tlv::PAD, &[DROP_PAD, 0, 0, 0][..]));
    let reverse = reverse.as_ref().map_or(&[][..], |stack| stack);
    // A trace wants to know which node it has reached.
    let is_trace = (tlvs.map_while(Result::ok)).any(|(kind, _)| kind == tlv::MAPPING);
    let source = config.local_mep.filter(|_| is_trace).map(source_tlv);
    let source = source.as_ref().map_or(&[][..], |tlv| tlv);
    let Some((kind, value)) = echoed.or(filler) else {
        return send(&[&header.emit(), source, reverse]);
    };
    let padding = padding(value);
    let errored = tlv_header(tlv::ERRORED, 4 + value.len() + padding.len());
    send(&[
        &header.emit(),
        source,
        reverse,
        if kind == tlv::PAD { &[] } else { &errored },
        &tlv_header(kind, value.len()),
        value,
        padding,
    ])
}
