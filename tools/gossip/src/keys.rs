// SPDX-License-Identifier: GPL-2.0

//! The file of the keys that agents share.
//!
//! Any line of it may be a key, so no error quotes one.

use std::path::Path;

use base64ct::{Base64, Encoding};
use chacha20poly1305::Key;
use text::Error;

const MAX_FILE_BYTES: u64 = 64 << 10;
/// Each is tried on every datagram that is refused, and a change of key needs only two.
const MAX_KEYS: usize = 4;
const RECIPE: &str = "\"head -c 32 /dev/urandom | base64\" makes one";

/// The keys in their order. There is at least one.
pub(crate) fn read(path: &Path) -> Result<Vec<Key>, Error> {
    let text = text::file::read_secret(path, MAX_FILE_BYTES)?;
    let fault = |why: String| Error::new(path.display(), why);
    let mut keys = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        let written = line.split('#').next().unwrap_or_default().trim();
        if written.is_empty() {
            continue;
        }
        let mut key = Key::default();
        let length = Base64::decode(written, &mut key).map(<[u8]>::len);
        if length != Ok(key.len()) {
            let why = format!("expected a key of 32 bytes in Base64; {RECIPE}");
            return Err(fault(why).at_line(number));
        }
        if keys.len() == MAX_KEYS {
            return Err(fault(format!("expected at most {MAX_KEYS} keys")).at_line(number));
        }
        keys.push(key);
    }
    match keys.is_empty() {
        true => Err(fault(format!("it holds no key; {RECIPE}"))),
        false => Ok(keys),
    }
}
