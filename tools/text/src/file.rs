// SPDX-License-Identifier: GPL-2.0

//! Reading a text file, whatever saved it.

use std::fs::File;
use std::io::Read;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE, UTF_8, WINDOWS_1252};

use crate::units::format_size;
use crate::Error;

/// The permissions of those who are neither a file's owner nor in its group.
const OTHERS: u32 = 0o007;

/// What editors put in a file, and what it is read as.
const PLAIN: [(&str, &str); 5] = [
    ("\r\r\n", "\n"),
    ("\r\n", "\n"),
    ("\r", "\n"),
    ("\u{a0}", " "),
    ("\u{202f}", " "),
];

/// Reads and [`decode`]s the file, which may be a pipe. More than `limit` bytes are refused
/// without reading the rest.
pub fn read(path: &Path, limit: u64) -> Result<String, Error> {
    let fail = |message: String| Error::new(path.display(), message);
    let too_large = || fail(format!("larger than the limit of {}", format_size(limit)));
    let unreadable = |error| fail(format!("cannot read it: {error}"));

    let file = File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > limit {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    let read = file.take(limit.saturating_add(1)).read_to_end(&mut bytes);
    if read.map_err(unreadable)? as u64 > limit {
        return Err(too_large());
    }
    decode(&bytes).map_err(fail)
}

/// As [`read`], for a file that is refused if every user has access to it.
pub fn read_secret(path: &Path, limit: u64) -> Result<String, Error> {
    let text = read(path, limit)?;
    if (path.metadata()).is_ok_and(|it| it.is_file() && it.permissions().mode() & OTHERS != 0) {
        let why = "every user has access to it; run \"chmod o=\" on it";
        return Err(Error::new(path.display(), why));
    }
    Ok(text)
}

/// Decodes UTF-8, UTF-16 or else Windows-1252, with or without a byte-order mark. In the result
/// every line ends in `\n`, and no-break spaces are spaces.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    // The library goes by a byte-order mark, and must be told what a file without one is. No
    // detector that builds with our compiler knows UTF-16 without a mark.
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    let unmarked = match bytes {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return Err("a workbook or an archive, not text; save it as plain text or CSV".into())
        }
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let (text, _, is_malformed) = unmarked.decode(bytes);
    if is_malformed || text.contains('\0') {
        return Err("not text, or UTF-16 that was cut short; save it as UTF-8".into());
    }
    // DOS marks the end of a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
    let replace = |text: String, (saved, plain)| text.replace(saved, plain);
    Ok(PLAIN.into_iter().fold(text.into(), replace))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let clean = "a = \"5µs €\"\nb = 2\n";
        let dos = clean.replace('\n', "\r\n");
        let marked = format!("\u{feff}{dos}");
        let wide = |text: &str, order: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(order).collect()
        };
        for saved in [
            marked.clone().into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            clean.replace(' ', "\u{a0}").into_bytes(),
            wide(&marked, u16::to_le_bytes),
            wide(&marked, u16::to_be_bytes),
            wide(&dos, u16::to_le_bytes),
            wide(&dos, u16::to_be_bytes),
            b"\xef\xbb\xbfa = \"5\xb5s \x80\"\nb = 2\n".to_vec(),
            b"a = \"5\xb5s \x80\"\r\nb = 2\r\n\x1a".to_vec(),
        ] {
            assert_eq!(decode(&saved).as_deref(), Ok(clean), "{saved:?}");
        }
    }

    #[test]
    fn what_is_not_text_is_named() {
        assert!(decode(b"PK\x03\x04..").unwrap_err().contains("workbook"));
        assert!(decode(b"\x7fELF\0\0").unwrap_err().contains("not text"));
        assert!(decode(b"\xff\xfea\0b").unwrap_err().contains("cut short"));
    }

    #[test]
    fn an_endless_file_is_refused() {
        let error = read(Path::new("/dev/zero"), 1 << 20).unwrap_err();
        let expected = "/dev/zero: larger than the limit of 1 MiB";
        assert_eq!(error.to_string(), expected);
    }
}
