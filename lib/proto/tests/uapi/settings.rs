// SPDX-License-Identifier: GPL-2.0

//! What must hold of every table of settings.

use std::collections::HashSet;

use proto::schema::{Invalid, Kind, Settings, Type, Unit};
use proto::uapi::balancer::knobs::{self, Feed, Knob, OnSilence};
use proto::uapi::balancer::{self, Policy, Signal};
use proto::uapi::endpoint::config::{self, Mode};
use proto::uapi::endpoint::{Attr, PathAttr};
use proto::uapi::radio;

fn check_table<T: Settings + PartialEq + std::fmt::Debug>() {
    let mut keys = HashSet::new();
    assert!(T::TABLE.is_sorted_by_key(|setting| setting.number));
    for setting in T::TABLE {
        let name = setting.name;
        assert!(keys.insert(setting.key()), "{name} has another's key");
        assert_eq!(setting.get(&T::default()), setting.default, "{name}");
        let suffix = match setting.kind.unit() {
            Unit::Kbit => "_kbit",
            Unit::Us => "_us",
            Unit::Ms => "_ms",
            Unit::S => "_s",
            Unit::Percent => "_percent",
            Unit::Bytes => "_bytes",
            Unit::Plain => "",
        };
        assert!(name.ends_with(suffix), "{name} does not end with its unit");

        let (least, most) = setting.kind.range().into_inner();
        let mut values = match setting.kind {
            Kind::Choice(_) => (least..=most).collect(),
            Kind::Address => vec![2],
            _ => vec![least, most],
        };
        values.extend((!setting.is_required()).then_some(setting.default));
        for value in values {
            let mut target = T::default();
            setting.set(&mut target, value).unwrap();
            assert_eq!(setting.get(&target), value, "{name} cannot hold it");
            let text = format!("{}\n", setting.show(value));
            assert_eq!(setting.parse(&text), Ok(value), "{name}");
        }
        for value in [least.checked_sub(1), most.checked_add(1)]
            .into_iter()
            .flatten()
        {
            let mut target = T::default();
            let refusal = Err(Invalid::Range(setting.refusal));
            assert_eq!(setting.set(&mut target, value), refusal, "{name} {value}");
            assert_eq!(target, T::default());
        }
    }
}

#[test]
fn every_setting_holds_its_whole_range_and_nothing_else() {
    check_table::<knobs::Config>();
    check_table::<config::Config>();
    check_table::<config::PathConfig>();
    check_table::<radio::Config>();
}

#[test]
fn what_is_used_as_an_index_is_numbered_from_0_without_gaps() {
    let choices = [
        Policy::ENTRIES,
        Signal::ENTRIES,
        OnSilence::ENTRIES,
        Feed::ENTRIES,
    ];
    let others = [Mode::ENTRIES, radio::Feed::ENTRIES, radio::Knob::ENTRIES];
    for entries in choices.iter().chain(&others) {
        for (place, entry) in (0..).zip(*entries) {
            assert_eq!(entry.number, place, "{}", entry.name);
        }
    }
}

#[test]
fn only_the_labels_and_the_port_are_required() {
    fn required<T: Settings>() -> Vec<&'static str> {
        let required = T::TABLE.iter().filter(|setting| setting.is_required());
        required.map(|setting| setting.name).collect()
    }
    assert!(required::<knobs::Config>().is_empty() && required::<radio::Config>().is_empty());
    assert_eq!(
        required::<config::Config>(),
        ["pw_label_in", "pw_label_out"]
    );
    assert_eq!(
        required::<config::PathConfig>(),
        ["ifindex", "label_in", "label_out"]
    );
}

#[test]
fn a_key_leaves_out_the_unit_of_a_rate_or_a_time() {
    let knobs = [
        Knob::TickUs,
        Knob::MinRateKbit,
        Knob::NominalKbit,
        Knob::UsablePercent,
    ];
    let keys = knobs.map(|knob| knob.setting().key());
    assert_eq!(keys, ["tick", "min_rate", "nominal_rate", "usable_percent"]);
}

#[test]
fn a_request_may_carry_settings_but_no_state() {
    for setting in config::Config::TABLE {
        assert_eq!(Attr::accepted(setting.number), Some(Type::U32));
    }
    assert_eq!(Attr::accepted(Attr::Working.number()), Some(Type::Nest));
    assert_eq!(
        PathAttr::accepted(PathAttr::Peer.number()),
        Some(Type::Bytes(6))
    );
    for number in [0, Attr::State.number(), Attr::MAX + 1] {
        assert_eq!(Attr::accepted(number), None);
    }
    assert_eq!(
        balancer::Attr::accepted(balancer::Attr::Gated.number()),
        None
    );
}

#[test]
fn sets_take_lists_and_ranges() {
    assert_eq!(Knob::MiddleTc.parse("1, 5-7"), Ok(0b1110_0010));
    assert_eq!(Knob::MiddleDscp.parse("0-63"), Ok(u64::MAX));
    assert_eq!(Knob::MiddleTc.show(0b1110_0010).to_string(), "1,5,6,7");
    assert_eq!(Knob::MiddlePcp.parse("none"), Ok(0));
}

#[test]
fn a_bad_value_is_refused_with_what_was_expected() {
    for (knob, text) in [
        (Knob::TickUs, "499"),
        (Knob::TickUs, "-1"),
        (Knob::TickUs, ""),
        (Knob::Policy, "fast"),
        (Knob::BnLevel, "8"),
        (Knob::BnLevel, "18446744073709551615"),
        (Knob::Peer, "ff:ff:ff:ff:ff:ff"),
        (Knob::MiddleTc, "8"),
        (Knob::MiddleDscp, "64"),
        (Knob::MiddleDscp, "9-3"),
    ] {
        let message = knob.parse(text).unwrap_err().to_string();
        assert_eq!(message, format!("{knob} takes {}", knob.kind()), "{text}");
    }
    assert_eq!(
        Knob::Signal.setting().refusal,
        c"signal takes one of gate, ais"
    );
    assert_eq!(
        radio::Knob::Feed.setting().refusal,
        c"expected epi, eth-bn or silent"
    );
    let unset = config::Config::DEFAULT.validate().unwrap_err();
    assert_eq!(unset.message(), c"pw_label_in is missing or out of range");
}
