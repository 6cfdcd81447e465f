// SPDX-License-Identifier: GPL-2.0

//! The exchanges that RFC 7271 appendix D and RFC 7347 appendix A draw, message by message.

use proto::endpoint::config::{Config, Mode, Protocol, Protocol::*};
use proto::endpoint::status::Path;

use crate::end::{config, usual, WTR};
use crate::pair::{Pair, A, Z};

fn stories(mut pair: Pair) -> [String; 2] {
    pair.run(3 * WTR);
    assert!(pair.delivers());
    [A, Z].map(|end| pair.story(end))
}

fn one_way_failure(config: Config) -> Pair {
    let mut pair = Pair::with([config; 2]);
    pair.give(A, "SF-W");
    pair.give(A, "SFDc");
    pair
}

fn two_way_failure(configs: [Config; 2]) -> Pair {
    let mut pair = Pair::with(configs);
    pair.cut(Path::Working, true);
    pair.cut(Path::Working, false);
    pair
}

fn patient(protocol: Protocol) -> Config {
    let mut config = usual(protocol);
    config.wtr_ms *= 2;
    config
}

#[test]
fn rfc_7271() {
    assert_eq!(
        stories(one_way_failure(usual(PscAps))),
        [
            "NR(0,0) SF(1,1) WTR(0,1) NR(0,1) NR(0,0)",
            "NR(0,0) NR(0,1) NR(0,0)"
        ]
    );
    assert_eq!(
        stories(two_way_failure([patient(PscAps), usual(PscAps)])),
        ["NR(0,0) SF(1,1) NR(0,1) WTR(0,1) NR(0,1) NR(0,0)"; 2]
    );
    let non_revertive = config(PscAps, Mode::OneToOne, false);
    assert_eq!(
        stories(two_way_failure([usual(PscAps), non_revertive])),
        [
            "NR(0,0) SF(1,1) NR(0,1) WTR(0,1) NR(0,1) NR(0,0)",
            "NR(0,0) SF(1,1) NR(0,1) DNR(0,1) NR(0,1) NR(0,0)"
        ]
    );
}

#[test]
fn rfc_7347_revertive() {
    assert_eq!(
        stories(one_way_failure(usual(Aps))),
        [
            "NR(0,0) SF(1,1) WTR(1,1) NR(0,0)",
            "NR(0,0) NR(1,1) NR(0,0)"
        ]
    );
    let early = "NR(0,0) SF(1,1) NR(1,1) WTR(1,1) NR(1,1) NR(0,0)";
    assert_eq!(stories(two_way_failure([usual(Aps); 2])), [early; 2]);
    assert_eq!(
        stories(two_way_failure([usual(Aps), patient(Aps)])),
        [early, "NR(0,0) SF(1,1) NR(1,1) WTR(1,1) NR(0,0)"]
    );
}

#[test]
fn rfc_7347_non_revertive() {
    let config = config(Aps, Mode::OneToOne, false);
    let mut pair = one_way_failure(config);
    pair.give(Z, "SF-P");
    pair.give(Z, "SFDc");
    assert_eq!(
        stories(pair),
        [
            "NR(0,0) SF(1,1) DNR(1,1) NR(0,0)",
            "NR(0,0) NR(1,1) DNR(1,1) SF-P(0,0) NR(0,0)"
        ]
    );
    let mut pair = two_way_failure([config; 2]);
    pair.cut(Path::Protection, true);
    pair.cut(Path::Protection, false);
    assert_eq!(
        stories(pair),
        ["NR(0,0) SF(1,1) NR(1,1) DNR(1,1) SF-P(0,0) NR(0,0)"; 2]
    );
}
