// SPDX-License-Identifier: GPL-2.0

//! The numbers and the header that PDUs of both directions have (RFC 2741 section 6).

pub(super) const VERSION: u8 = 1;
pub(super) const HEADER_BYTES: usize = 20;
/// Every field is padded to a multiple of this.
pub(super) const ALIGNMENT: usize = 4;

pub(super) mod flag {
    pub const NON_DEFAULT_CONTEXT: u8 = 0x08;
    pub const NETWORK_BYTE_ORDER: u8 = 0x10;
}

pub(super) mod kind {
    pub const OPEN: u8 = 1;
    pub const CLOSE: u8 = 2;
    pub const REGISTER: u8 = 3;
    pub const GET: u8 = 5;
    pub const GET_NEXT: u8 = 6;
    pub const GET_BULK: u8 = 7;
    pub const TEST_SET: u8 = 8;
    pub const CLEANUP_SET: u8 = 11;
    pub const NOTIFY: u8 = 12;
    pub const PING: u8 = 13;
    pub const RESPONSE: u8 = 18;
}

pub(super) mod error {
    pub const NONE: u16 = 0;
    pub const GENERAL: u16 = 5;
    pub const NOT_WRITABLE: u16 = 17;
    pub const UNSUPPORTED_CONTEXT: u16 = 262;
    pub const DUPLICATE_REGISTRATION: u16 = 263;
    pub const PARSE: u16 = 266;
    pub const PROCESSING: u16 = 268;
}

/// The numbers that tie a response to its request.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Ids {
    pub(super) session: u32,
    pub(super) transaction: u32,
    pub(super) packet: u32,
}
