// SPDX-License-Identifier: GPL-2.0

//! Frames that take so long on a slow link that the sessions behind them fall.

use proto::balance::knobs::{Config, Knob};
use proto::balance::least_rate_for_checks;
use proto::balance::uapi::Protocol;
use proto::endpoint::config::PathConfig;
use proto::time::{Nanos, MICROSECOND};
use proto::wire::{bfd, eth};
use text::advice;

use crate::balancer::Balancer;
use crate::config::Node;

/// A radio's slowest modulation is taken to carry this part of its nominal rate...
const DEEPEST_FADE: u32 = 20;
/// ...and no less than this, unless `min_rate` says more.
const SLOWEST_KBIT: u32 = 3000;

/// The lowest rate that a radio with these knobs and this nominal rate is expected to fall to.
pub(crate) fn lowest_kbit(knobs: &Config, nominal_kbit: u32) -> u32 {
    (nominal_kbit / DEEPEST_FADE)
        .max(SLOWEST_KBIT)
        .max(knobs.get(Knob::MinRateKbit) as u32)
}

/// The cause and the remedy, if full frames of a port with this MTU are too long at that rate.
fn explain(
    mtu: u32,
    knobs: &Config,
    rate_kbit: u32,
    detection: Nanos,
    multiplier: u32,
) -> Option<String> {
    let cost = mtu + eth::Header::LEN as u32 + knobs.get(Knob::OverheadBytes) as u32;
    // With a multiplier of 1, checks are sent a tenth early to leave some slack.
    let interval = (detection / Nanos::from(multiplier)).min(detection * 9 / 10);
    (1..least_rate_for_checks(cost, interval, detection))
        .contains(&rate_kbit)
        .then(|| advice::long_frames(cost, rate_kbit, multiplier))
}

/// The same for a running balancer, by the fastest session that passes it.
pub(crate) fn on_port(balancer: &Balancer, rate_kbit: u32) -> Option<String> {
    let up = balancer
        .services()
        .filter(|lsp| lsp.bfd_state.as_deref() == Some(bfd::State::Up.name()));
    let sessions = up.filter_map(|lsp| Some((lsp.detect_us?, lsp.protocol.as_deref())));
    let (detect_us, protocol) = sessions.min()?;
    let detection = Nanos::from(detect_us) * MICROSECOND;
    let why = explain(
        balancer.mtu,
        &balancer.config(),
        rate_kbit,
        detection,
        PathConfig::DEFAULT.multiplier,
    )?;
    let checks = match protocol.and_then(Protocol::from_name) {
        Some(Protocol::Bfd | Protocol::MplsBfd | Protocol::IpBfd) | None => return Some(why),
        Some(Protocol::Cfm | Protocol::G8113) => "CCM",
        Some(Protocol::Y1711) => "Y.1711",
        Some(Protocol::Ospf | Protocol::Isis) => "hello",
    };
    Some(why.replace("BFD", checks))
}

/// The same for the first device to which a file gives too large an MTU.
pub(crate) fn in_file(node: &Node) -> Option<String> {
    let judge = |name: &str, mtu, port: &str, path: &PathConfig| {
        let balancer = node.balancers.iter().find(|one| one.dev == port);
        let knobs = balancer.map_or(&Config::DEFAULT, |one| &one.knobs);
        let lowest = lowest_kbit(knobs, knobs.get(Knob::NominalKbit) as u32);
        let detection =
            Nanos::from(path.tx_interval_us) * Nanos::from(path.multiplier) * MICROSECOND;
        let why = explain(mtu, knobs, lowest, detection, path.multiplier)?;
        Some(format!(
            "the MTU of {name} is too large for a deep fade: {why}"
        ))
    };
    let of_groups = node.groups.iter().filter_map(|group| {
        let mtu = group.device.mtu? + group.config.mtu_overhead();
        group
            .paths()
            .find_map(|(port, path)| judge(&group.device.name, mtu, port, path))
    });
    // The sessions that cross an EPI device are not in its file, so they count as the default.
    // That default is MPLS-TP's, and says nothing of a port that has only VLANs or is one service.
    let has_no_lsp = |dev: &str| {
        let mut balancers = node.balancers.iter().filter(|one| one.dev == dev);
        balancers.any(|one| {
            !one.lsps.is_empty() && one.lsps.iter().all(|lsp| lsp.key.labels().next().is_none())
        })
    };
    let of_epis = node.epis.iter().map(|epi| &epi.device);
    let of_epis = of_epis.filter(|epi| !has_no_lsp(&epi.name));
    let of_epis =
        of_epis.filter_map(|epi| judge(&epi.name, epi.mtu?, &epi.name, &PathConfig::DEFAULT));
    of_groups.chain(of_epis).next()
}
