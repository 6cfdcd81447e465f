// SPDX-License-Identifier: GPL-2.0

//! What a balancer tells the gauge that measures its radio.

use super::knobs::{Knob, ANY};
use super::link::Link;
use super::lsp::Lsp;
use super::tuning::SLOW_DETECTION;
use super::uapi::{Measuring, Source};
use crate::gauge::Outlook;
use crate::mac::Mac;
use crate::units::{Duration, Rate, Share};

/// The outlook of a link whose qdisc tree `is_in_place` or not.
pub(super) fn of(link: &Link, lsps: &[Lsp], is_in_place: bool) -> Outlook {
    let (config, belief) = (link.config(), link.radio.belief());
    if !config.measures() {
        return Outlook::OFF;
    }
    let peer = Some(config.get(Knob::MeasurePeer)).filter(|&bits| bits != ANY);
    let peer = peer.map(Mac::from_bits);
    let nominal = link.radio.nominal(config);
    let believed = belief.rate_kbit.unwrap_or(nominal.as_kbit32());
    let shaping = link
        .actor()
        .shaping(config, believed)
        .filter(|_| is_in_place);
    let shaped = Rate::from_kbit(shaping.map_or(0, |shaping| shaping.rate_kbit).into());
    let usable = Share::percent(config.get(Knob::UsablePercent));
    let wants_a_rise = belief.is_degraded() && belief.source != Source::Manual;
    let sessions = lsps.iter().filter(|lsp| lsp.used).filter_map(Lsp::session);
    let quickest = wants_a_rise.then(|| sessions.map(|(_, detection)| detection).min());
    Outlook {
        peer,
        obstacle: match (peer, shaping) {
            (None, _) => Some(Measuring::NoPeer),
            (_, None) => Some(Measuring::NotShaping),
            _ => None,
        },
        rate: (Rate::from_kbit(believed.into()) * usable).max(shaped),
        shaped,
        nominal: nominal * usable,
        wants_a_rise,
        overhead_bytes: config.get(Knob::OverheadBytes),
        detection: quickest
            .flatten()
            .map_or(SLOW_DETECTION, Duration::from_nanos),
    }
}
