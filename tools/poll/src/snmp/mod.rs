// SPDX-License-Identifier: GPL-2.0

//! SNMP v1, v2c and v3, as far as reading needs them.
//!
//! The crate `rasn-snmp` reads and writes the messages, and RustCrypto's crates do the
//! cryptography. The formats serve both ends, so that a mock radio can use them too.

pub mod community;
mod credentials;
mod crypto;
mod exchange;
mod pdu;
mod session;
pub mod usm;

pub use credentials::{Credentials, User, Version};
pub use crypto::{Cipher, Hash};
pub use pdu::{Kind, Pdu, Value, MAX_MESSAGE_BYTES};
pub(crate) use session::Session;
