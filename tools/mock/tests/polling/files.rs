// SPDX-License-Identifier: GPL-2.0

//! The keys of polling, the file of secrets and the file of profiles.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use mock::{Server, COMMUNITY};
use poll::{Library, Radio, State};

use crate::rig::{assert_fails, file, prepare, settings};

#[test]
fn wrong_keys_are_refused_by_name() {
    const SNMP: &str = "host = 'ridge'\ncredentials = 'r'\n";
    for (keys, words) in [
        ("credentials = 'r'".into(), "host: this key is required"),
        ("host = 'ridge'".into(), "credentials: this key is required"),
        (format!("{SNMP}oid = '1.3.6'"), "unit: this key is required"),
        (
            format!("{SNMP}oid = 'ifSpeed.1'"),
            "3: oid: expected an OID in numbers",
        ),
        (format!("{SNMP}unit = 'kB/s'"), "3: unit: expected a unit"),
        (
            format!("{SNMP}interval = 1"),
            "3: interval: expected a time",
        ),
        (format!("{SNMP}interval = '1ms'"), "from 10ms to 1h"),
        (
            format!("{SNMP}lease = '3s'"),
            "lease: expected more than interval and timeout together, which is 3s",
        ),
        (
            format!("{SNMP}secrets = 'here.toml'"),
            "secrets: expected a path that begins",
        ),
        (
            format!("{SNMP}command = ['x']"),
            "host: this key is for SNMP",
        ),
        (
            "command = 'curl ridge | cut'".into(),
            "command: expected a list",
        ),
        ("command = []".into(), "command: expected a program"),
    ] {
        let error = settings(&keys).unwrap_err();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn no_mistake_in_the_secrets_shows_one() {
    const USER: &str = "[r]\nuser = 'hunter2'\n";
    for (text, words) in [
        ("[r]\ncommunity = hunter2".into(), ":2: expected [NAME]"),
        ("[r]\ncommunity = “hunter2”".into(), "straight quotes"),
        (
            "[r]\ncommunity = 'hunter2'\ncommunity = 'hunter2'".into(),
            ":3: expected",
        ),
        ("r = 'hunter2'".into(), ":1: expected [NAME]"),
        (
            "[r]\nhunter2 = 'community'".into(),
            "expected community and perhaps version",
        ),
        (
            "[r]\ncommunity = ['hunter2']".into(),
            "community must be text",
        ),
        (
            "[r]\ncommunity = 'x'\nversion = 'hunter2'".into(),
            "version must be one of",
        ),
        (
            "[hunter2]\ncommunity = 'x'".into(),
            "no entry is called \"r\"",
        ),
        (format!("{USER}auth = 'hunter2'"), "auth must be one of"),
        (format!("{USER}auth = 'sha'"), "must be given together"),
        (
            format!("{USER}auth = 'sha'\nauth_password = 'hunter2'"),
            "8 bytes at least",
        ),
        (
            format!("{USER}privacy = 'aes'\nprivacy_password = 'hunter2!'"),
            "needs auth",
        ),
    ] {
        let outcome = prepare("ridge", &text, "", "");
        assert!(
            !format!("{:?}", outcome.as_ref().err()).contains("hunter2"),
            "{text}"
        );
        assert_fails(outcome, State::Failed, words);
    }
}

#[test]
fn secrets_that_everyone_can_read_are_refused() {
    let secrets = file("[r]\ncommunity = 'x'");
    fs::set_permissions(&secrets, Permissions::from_mode(0o644)).unwrap();
    let keys = format!(
        "host = 'ridge'\ncredentials = 'r'\nsecrets = '{}'",
        secrets.path().display()
    );
    let outcome = Radio::new(&settings(&keys).unwrap(), None, &mut Library::default());
    assert_fails(outcome, State::Failed, "chmod o=");
}

#[test]
fn secrets_saved_by_windows_serve_beside_a_wrong_entry() {
    let server = Server::start(mock::Radio::simple(5000), 0).unwrap();
    let text = format!("\u{feff}[other]\r\nuser = 1\r\n[r]\r\ncommunity = \"{COMMUNITY}\"\r\n");
    let saved: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let mut radio = prepare(&server.address().to_string(), saved, "", "").unwrap();
    assert_eq!(radio.poll(None).unwrap().rate_kbit, 5000);
}

#[test]
fn a_wrong_profile_is_explained() {
    const START: &str = "[[profile]]\nname = 'a'\noid = '1.3.6'\n";
    for (profiles, keys, words) in [
        (START.into(), "", "profile.unit: this key is required"),
        (
            format!("{START}units = 'bit'"),
            "",
            "did you mean \"unit\"?",
        ),
        (format!("{START}unit = 'bit'\n{START}"), "", "the same name"),
        (
            format!("{START}unit = 'bit'\nonly.oid = '1.3'"),
            "",
            "either equals or starts_with",
        ),
        (
            String::new(),
            "profile = 'ceragon'",
            "did you mean \"ceragon-ip20\"?",
        ),
    ] {
        assert_fails(
            prepare("ridge", "[r]\ncommunity = 'x'", &profiles, keys),
            State::Failed,
            words,
        );
    }
}
