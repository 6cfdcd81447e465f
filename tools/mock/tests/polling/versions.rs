// SPDX-License-Identifier: GPL-2.0

//! Version 3, and messages that are damaged.

use mock::{Radio, RATE_OID};
use poll::snmp::usm::{self, Engine, Envelope};
use poll::snmp::{community, Cipher, Hash, Kind, Pdu, User, Value, Version, MAX_MESSAGE_BYTES};
use poll::State;

use crate::rig::Rig;

const SIGNING: &str = "signing-secret";
const HIDING: &str = "hiding-secret";

/// A mock that has a user with these algorithms, and the entry that fits it.
fn pair(auth: Option<(&str, Hash)>, privacy: Option<(&str, Cipher)>) -> (Radio, String) {
    let (mut mock, mut entry) = (Radio::simple(70_000), String::from("user = 'watcher'\n"));
    let (hash, cipher) = (
        auth.map(|it| (it.1, SIGNING)),
        privacy.map(|it| (it.1, HIDING)),
    );
    mock.admit(&User::new("watcher", "", hash, cipher));
    mock.versions.clear();
    entry.extend(auth.map(|(word, _)| format!("auth = '{word}'\nauth_password = '{SIGNING}'\n")));
    entry.extend(
        privacy.map(|(word, _)| format!("privacy = '{word}'\nprivacy_password = '{HIDING}'\n")),
    );
    (mock, entry)
}

#[test]
fn each_algorithm_gives_the_rate_before_and_after_a_restart() {
    let ciphers = Cipher::WORDS.map(Some).into_iter().chain([None]).cycle();
    for (auth, privacy) in Hash::WORDS
        .map(Some)
        .into_iter()
        .zip(ciphers)
        .chain([(None, None)])
    {
        let (mock, entry) = pair(auth, privacy);
        let mut rig = Rig::with(mock, &entry, "", "");
        let before = rig.sample();
        rig.server.radio().restart();
        let after = rig.sample();
        assert_eq!([before.rate_kbit, after.rate_kbit], [70_000; 2], "{entry}");
        assert!(after.uptime_ticks < before.uptime_ticks);
    }
}

#[test]
fn each_wrong_credential_is_named() {
    for (right, wrong, words) in [
        ("watcher", "stranger", "does not know the user"),
        (SIGNING, "another-secret", "auth_password"),
        ("'md5'", "'SHA-1'", "auth_password"),
        (HIDING, "another-secret", "privacy_password"),
        ("privacy", "#", "another choice of auth and privacy"),
    ] {
        let (mock, entry) = pair(Some(Hash::WORDS[0]), Some(Cipher::WORDS[1]));
        Rig::with(mock, &entry.replace(right, wrong), "", "").fails(State::Refused, words);
    }
}

fn response() -> Pdu {
    let rate = (RATE_OID.parse().unwrap(), Value::Gauge(70_000));
    Pdu::new(Kind::Response, 77, vec![rate])
}

#[test]
fn an_answer_that_is_altered_or_unsigned_is_not_believed() {
    let user =
        User::new("watcher", "", Some((Hash::WORDS[1].1, SIGNING)), None).at_engine(b"engine");
    let open = |bytes: &[u8]| {
        Envelope::read(bytes)?
            .open(&user)
            .ok()
            .filter(|it| it.kind == Kind::Response)
    };
    let write = |user| usm::write(user, &Engine::default(), 0, &response()).unwrap();
    let signed = write(&user);
    assert_eq!(open(&signed), Some(response()));
    assert_eq!(open(&write(&user.without_keys())), None);
    for bit in 0..8 * signed.len() {
        let mut altered = signed.clone();
        altered[bit / 8] ^= 1 << (bit % 8);
        assert_eq!(open(&altered), None, "bit {bit}");
    }
}

#[test]
fn no_damage_upsets_the_decoder() {
    let nobody = User::new("", "", None, None);
    let sound = [
        community::write(Version::V2c, b"c", &response()).unwrap(),
        usm::write(&nobody, &Engine::default(), 0, &response()).unwrap(),
    ];
    let (mut random, mut refused) = (fastrand::Rng::with_seed(1), 0);
    for mut bytes in sound.iter().cycle().take(20_000).cloned() {
        for _ in 0..random.usize(1..4) {
            let place = random.usize(..bytes.len());
            bytes[place] = [0, 0x80, 0xff, random.u8(..)][random.usize(..4)];
        }
        let opened = Envelope::read(&bytes).and_then(|it| it.open(&nobody).ok());
        refused += usize::from(opened.is_none() && community::read(&bytes).is_none());
    }
    assert!(refused > 10_000, "{refused}");

    // A string within a string, as deep as a message can go, on a thread's usual stack.
    let nested = [
        &[0x30, 0x80, 2, 1, 1][..],
        &[0x24, 0x80].repeat(MAX_MESSAGE_BYTES / 2),
    ]
    .concat();
    assert!(community::read(&nested).is_none());
}
