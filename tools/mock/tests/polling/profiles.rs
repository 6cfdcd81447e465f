// SPDX-License-Identifier: GPL-2.0

//! Each kind of radio is recognised, and the right rows are added up.

use mock::{Manner, Radio, COMMUNITY, RATE_OID};
use poll::{Profiles, State};

use crate::rig::{holding, private, Rig};

/// A profile, and objects that come to 300 Mbit/s and -41 dBm.
#[rustfmt::skip]
const KINDS: [(&str, &[(&str, i64)]); 18] = [
    ("ubiquiti-airfiber", &[("41112.1.3.2.1.5.1", 7), ("41112.1.3.2.1.6.1", 300_000_000), ("41112.1.3.2.1.11.1", -44), ("41112.1.3.2.1.14.1", -41)]),
    ("ubiquiti-af60", &[("41112.1.11.1.3.1.7.2.0.0.0.0.9.1", 300_000), ("41112.1.11.1.3.1.3.2.0.0.0.0.9.1", -41), ("41112.1.4.5.1.9.1", 6_000_000)]),
    ("ubiquiti-ltu", &[("41112.1.10.1.4.1.3.2.0.0.0.0.9", 300_000), ("41112.1.10.1.4.1.5.2.0.0.0.0.9", -41)]),
    ("ubiquiti-airmax", &[("41112.1.4.5.1.9.1", 300_000_000), ("41112.1.4.5.1.5.1", -41)]),
    ("cambium-ptp670", &[("17713.11.20.1.0", 7), ("17713.11.20.2.0", 300_000), ("17713.11.12.12.0", -410)]),
    ("ceragon-ip20", &[("2281.10.7.4.1.1.7.1", 100_000), ("2281.10.7.4.1.1.7.2", 200_000), ("2281.10.7.4.1.1.7.3", 50), ("2281.10.5.1.1.2.1", -41), ("2281.10.5.1.1.2.3", -20)]),
    ("aviat-wtm", &[("2509.9.3.2.1.1.11.0", 100_000), ("2509.9.3.2.1.1.11.1", 200_000), ("2509.9.15.2.2.1.4.0", -410)]),
    ("saf-integra-x", &[("7571.100.1.1.7.10.3.1.10.0", 100_000), ("7571.100.1.1.7.10.3.2.10.0", 200_000), ("7571.100.1.1.7.10.2.2.3.0", -41)]),
    ("saf-integra-b", &[("7571.100.1.1.7.1.3.11.0", 300_000), ("7571.100.1.1.7.1.2.3.0", -41)]),
    ("ericsson-6600", &[("193.81.3.4.5.1.3.1.13.1", 900_000), ("193.81.3.4.5.1.3.1.13.2", 300_000), ("193.81.3.4.3.1.8.1.7.70", -999), ("193.81.3.4.3.1.8.1.7.71", -410)]),
    ("ericsson-tn", &[("193.81.3.4.1.1.14.1.7.5", 300_000), ("193.81.3.4.3.1.3.1.10.8", -410)]),
    ("siae-alfoplus2", &[("3373.1103.80.17.1.10.1.1", 100_000), ("3373.1103.80.17.1.10.1.2", 200_000), ("3373.1103.80.12.1.3.1", -41)]),
    ("siae-alfo80hdx", &[("3373.1103.15.4.1.17.1", 300_000), ("3373.1103.39.2.1.12.1", -41)]),
    ("siklu-etherhaul", &[("31926.2.1.1.50.1", 300), ("31926.2.1.1.19.1", -41)]),
    ("mimosa-b5", &[("43356.2.1.2.6.2.1.2.1", 100), ("43356.2.1.2.6.2.1.2.2", 200), ("43356.2.1.2.6.1.1.3.1", -410)]),
    ("mikrotik-60g", &[("14988.1.1.1.8.1.13.1", 300), ("14988.1.1.1.8.1.12.1", -41)]),
    ("dragonwave-horizon", &[("7262.2.5.4.2.1.1.7.1", 3_000_000), ("7262.2.5.4.2.1.1.3.1", -410)]),
    ("huawei-rtn", &[("2011.2.25.4.40.3.10.50.1.4.3.255.1", 400), ("2011.2.25.4.40.3.10.50.1.5.3.255.1", 300), ("2011.2.25.4.40.4.10.30.1.9.3.255.1", -410)]),
];

const IF_OPER_STATUS: &str = "1.3.6.1.2.1.2.2.1.8";

/// The mock of one of [`KINDS`], with the columns by which rows are left out.
fn kind(name: &str) -> Radio {
    let mut mock = holding(KINDS.iter().find(|kind| kind.0 == name).unwrap().1);
    for index in [1, 2] {
        mock.set(&format!("{IF_OPER_STATUS}.{index}"), 1);
    }
    mock.set_text(&private("193.81.3.4.5.1.3.1.1.1"), "FCT 1/2/1");
    mock.set_text(&private("193.81.3.4.5.1.3.1.1.2"), "CT 1/2/1");
    mock
}

#[test]
fn every_profile_is_found_and_read_in_both_versions() {
    for ((name, _), version) in KINDS
        .into_iter()
        .flat_map(|kind| [(kind, "1"), (kind, "2c")])
    {
        let entry = format!("community = '{COMMUNITY}'\nversion = '{version}'");
        let mut rig = Rig::with(kind(name), &entry, "", "");
        for it in [rig.sample(), rig.sample()] {
            assert_eq!(
                (&*it.profile, it.rate_kbit, it.level_dbm),
                (name, 300_000, Some(-41.0))
            );
        }
    }
    let (built_in, manual) = (
        Profiles::built_in(),
        include_str!("../../../../Documentation/agent.md"),
    );
    for name in built_in.iter().map(|profile| profile.name()) {
        assert!(
            name == "nec-ipasolink" || KINDS.iter().any(|kind| kind.0 == name),
            "{name}"
        );
        assert!(
            manual.contains(&format!("| `{name}` |")),
            "the manual lacks {name}"
        );
    }
}

#[test]
fn a_radio_with_no_known_rate_is_named_and_takes_an_oid() {
    let nec = || holding(&[("119.2.3.69.501.8.1.1.6.1", -41), ("119.9.1", 55)]);
    Rig::new(nec(), "").fails(State::Unrecognised, "nec-ipasolink");
    let keys = "profile = 'nec-ipasolink'\noid = '.1.3.6.1.4.1.119.9.1'\nunit = 'Mbit/s'";
    let sample = Rig::new(nec(), keys).sample();
    assert_eq!((sample.rate_kbit, sample.level_dbm), (55_000, Some(-41.0)));
    Rig::new(holding(&[("31926.2.1.1.19.1", -41)]), "").fails(State::Unrecognised, "some firmware");
}

#[test]
fn a_stranger_is_read_by_an_oid_or_by_a_profile_of_the_users() {
    let stranger = || {
        let mut mock = holding(&[("32473.1.1", 40), ("32473.1.2", 2)]);
        mock.set_text("1.3.6.1.2.1.1.1.0", "Acme \x1b[2J");
        mock.set_text(&private("32473.2.0"), "-61.5");
        mock
    };
    Rig::new(stranger(), "").fails(State::Unrecognised, "\"Acme \\u{1b}[2J\"");
    let keys =
        "oid = '1.3.6.1.4.1.32473.1.1'\nunit = 'Mbit'\nlevel_oid = 'iso.3.6.1.4.1.32473.2.0'";
    let it = Rig::new(stranger(), keys).sample();
    assert_eq!(
        (&*it.profile, it.rate_kbit, it.level_dbm),
        ("custom", 40_000, Some(-61.5))
    );
    for (place, kbit) in [("1'\nsum = true", 42_000), ("1.2'", 2000)] {
        let profile =
            format!("[[profile]]\nname = 'acme'\nunit = 'Mbit'\noid = '1.3.6.1.4.1.32473.{place}");
        let it = Rig::with(
            stranger(),
            &format!("community = '{COMMUNITY}'"),
            &profile,
            "",
        )
        .sample();
        assert_eq!((&*it.profile, it.rate_kbit), ("acme", kbit));
    }
}

#[test]
fn a_new_peer_is_followed_at_the_next_poll() {
    let (column, mut rig) = (
        private("41112.1.10.1.4.1.3"),
        Rig::new(kind("ubiquiti-ltu"), ""),
    );
    rig.server
        .radio()
        .set_text(&private("41112.1.10.1.3.2.0"), "a model's name");
    assert_eq!(rig.sample().rate_kbit, 300_000);
    rig.server.radio().remove(&column);
    rig.server
        .radio()
        .set(&format!("{column}.2.0.0.0.0.1"), 120_000);
    assert_eq!(rig.sample().rate_kbit, 120_000);

    rig.server
        .radio()
        .set(&format!("{column}.2.0.0.0.0.2"), 80_000);
    rig.fails(State::Nonsense, "several links, [2.0.0.0.0.1, 2.0.0.0.0.2]");
    rig.server.radio().remove(&private("41112.1.10.1.4"));
    assert_eq!([rig.sample().rate_kbit, rig.sample().rate_kbit], [0, 0]);
    *rig.server.radio() = Radio::simple(9000);
    assert_eq!(rig.sample().profile, "cambium-ptp670");
}

#[test]
fn carriers_count_while_they_are_up_and_named() {
    let mut rig = Rig::new(kind("ceragon-ip20"), "");
    assert_eq!(rig.sample().rate_kbit, 300_000);
    rig.server.radio().set(&format!("{IF_OPER_STATUS}.1"), 2);
    assert_eq!(rig.sample().rate_kbit, 200_000);
    rig.server.radio().remove(IF_OPER_STATUS);
    rig.fails(State::Nonsense, "hides 1.3.6.1.2.1.2.2.1.8");

    assert_eq!(
        Rig::new(kind("ceragon-ip20"), "carriers = ['1']")
            .sample()
            .rate_kbit,
        100_000
    );
    assert_eq!(
        Rig::new(kind("ericsson-6600"), "carriers = ['CT 1/2/1']")
            .sample()
            .rate_kbit,
        300_000
    );
    Rig::new(kind("aviat-wtm"), "carriers = ['7']").fails(State::Nonsense, "its rows are [0, 1]");
}

#[test]
fn a_table_that_keeps_its_rows_takes_one_request() {
    let mut mock = kind("aviat-wtm");
    mock.set(&private("32473.1"), 0);
    let mut rig = Rig::new(mock, "");
    rig.sample();
    let before = rig.server.radio().requests;
    rig.sample();
    assert_eq!(rig.server.radio().requests, before + 1);
}

#[test]
fn what_cannot_be_a_rate_is_nonsense() {
    let mut rig = Rig::new(Radio::simple(1), "");
    for number in [-1, i32::MAX.into(), 400_000_001, i128::from(u64::MAX)] {
        rig.server.radio().set(RATE_OID, number);
        rig.fails(State::Nonsense, "cannot be a rate");
    }
    for text in ["n/a", "NaN", "inf", ""] {
        rig.server.radio().set_text(RATE_OID, text);
        rig.fails(State::Nonsense, &format!("holds \"{text}\""));
    }
    rig.server.radio().set_text(RATE_OID, " 7000\0");
    assert_eq!(rig.sample().rate_kbit, 7000);
}

#[test]
fn a_small_agent_is_served_and_an_endless_one_is_left() {
    let mut rig = Rig::new(kind("ceragon-ip20"), "");
    rig.server.radio().manner = Manner::Small;
    assert_eq!(rig.sample().rate_kbit, 300_000);
    rig.server.radio().manner = Manner::Circular;
    rig.fails(State::Hung, "goes round in a circle");
    rig.server.radio().manner = Manner::Sound;
    for index in 1..100 {
        rig.server
            .radio()
            .set(&private(&format!("2281.10.7.4.1.1.7.{index}")), 1);
    }
    rig.fails(State::Hung, "more than 64 rows");
}
