// SPDX-License-Identifier: GPL-2.0

//! Gives each LSP its repair: its ways round, and timers that suit them.

use proto::repair::uapi::{Method, PortConfig};
use proto::time::{Nanos, MICROSECOND, MILLISECOND, SECOND};
use text::load::{Fault, Table};

use super::bypasses::Finder;
use super::keys::{Around, FileKeys, LspKeys, MAX_LEGS};
use super::peers;
use crate::ends::Ends;
use crate::kind::Kind;
use crate::lsp::{Lsp, Side};
use crate::network::{Leg, Network};
use crate::repair::{Bypass, Repair};

/// A frame that goes to the far end and back, and then round, must live to arrive.
const MAX_LINKS: usize = 80;
/// What queues and busy nodes may add to any journey.
const SLACK: Nanos = 20 * MILLISECOND;
/// The longest queue before a radio that has just faded, which the last frames have to cross.
const FADED_QUEUE: Nanos = 200 * MILLISECOND;
/// A session that has fallen sends once a second, so this is how long it may take to come up again.
const SESSION_RECOVERY: Nanos = 2 * SECOND;
const MAX_HOLD_OFF: Nanos = 10 * SECOND;
const MAX_WAIT: Nanos = 60 * SECOND;

/// Gives the LSPs their repair, and returns the notes for the reader.
pub fn fit(
    file: &FileKeys,
    network: &Network,
    ends: &Ends,
    lsps: &mut [Lsp],
) -> Result<Vec<String>, Fault> {
    let (finder, mut notes, mut legs) = (Finder::new(network), Vec::new(), 0);
    for (lsp, table) in lsps.iter_mut().zip(&*file.lsp) {
        let method = table.repair.map_or(Method::None, |word| word.0 .0);
        if let Some((key, why)) = unfit(file, table, lsp, method) {
            return Err(table.fault(key, why));
        }
        if method == Method::None {
            continue;
        }
        let [forward, reverse] =
            [0, 1].map(|direction| bypasses(&finder, table, lsp, method, direction));
        let bypasses = [forward, reverse];
        legs += bypasses
            .iter()
            .flatten()
            .map(|it| it.legs.len())
            .sum::<usize>();
        let longest = bypasses.iter().flatten().map(|it| it.legs.len()).max();
        let why = match longest {
            _ if finder.is_exhausted() || legs > MAX_LEGS => Some("the network is too large to find all these bypasses".into()),
            Some(links) if links > MAX_LINKS => Some(format!("a bypass has {links} links; the limit is {MAX_LINKS}")),
            _ if method.moves_the_ingress() && bypasses[0].first().is_none_or(|it| it.from > 0) => {
                Some("it needs a protection route, and none avoids the working route's links and nodes".into())
            }
            None => Some("the network has no way round any link of the working route".into()),
            Some(_) => None,
        };
        if let Some(why) = why {
            return Err(table.fault("repair", why));
        }
        let outage = outage(network, lsp, method, &bypasses);
        let queues: Nanos = network
            .hops(lsp.route(Side::Working))
            .map(|hop| hop.buffer + FADED_QUEUE)
            .sum();
        let (ends, is_patient) = patient(file, ends, outage);
        notes.extend((!is_patient && lsp.protected).then(|| {
            format!(
                "The ends of \"{}\" may switch before its repair has taken effect. Leave hold_off_ms \
                 out, or raise it.",
                lsp.name
            )
        }));
        lsp.repair = Some(Repair {
            method: method.number(),
            backpressure: table.backpressure,
            bypasses,
            wait: (2 * outage + queues).min(MAX_WAIT),
            ends,
        });
    }
    Ok(notes)
}

/// The key that cannot be as it is, and why.
fn unfit(
    file: &FileKeys,
    table: &LspKeys,
    lsp: &Lsp,
    method: Method,
) -> Option<(&'static str, String)> {
    let (is_repaired, links) = (method != Method::None, lsp.route(Side::Working).len());
    let has_bypasses = is_repaired && !method.tells_upstream();
    Some(match () {
        () if table.backpressure && !is_repaired => ("backpressure", "it needs repair".into()),
        () if table.around.is_some() && !has_bypasses => (
            "around",
            "it is for the repairs \"one-to-one\", \"facility\" and \"detour\"".into(),
        ),
        () if is_repaired && peers::kind(file) != Kind::Mwlb => (
            "repair",
            "it needs labels, and other makers' ends send VLANs".into(),
        ),
        () if is_repaired && links > MAX_LINKS => (
            "repair",
            format!("the working route has {links} links; the limit is {MAX_LINKS}"),
        ),
        () => return None,
    })
}

fn bypasses(
    finder: &Finder,
    table: &Table<LspKeys>,
    lsp: &Lsp,
    method: Method,
    direction: usize,
) -> Vec<Bypass> {
    let working: Vec<Leg> = lsp.legs(Side::Working, direction).collect();
    let mut found = Vec::new();
    if method.moves_the_ingress() {
        let given: Vec<Leg> = lsp.legs(Side::Protection, direction).collect();
        let is_apart = given.first().is_some_and(|first| *first != working[0]);
        let legs = if is_apart {
            Some(given)
        } else {
            finder.apart_from(&working)
        };
        found.extend(legs.map(|legs| Bypass {
            from: 0,
            to: working.len(),
            legs,
        }));
    }
    if !method.tells_upstream() {
        let avoids_nodes = table.around.is_none_or(|word| word.0 == Around::Node);
        found.extend(finder.bypasses(&working, method, avoids_nodes));
    }
    found
}

/// The longest that a failure can keep the LSP's frames from its far end: it is detected, the
/// ingress hears of it if it must, and the first frame comes round.
fn outage(network: &Network, lsp: &Lsp, method: Method, bypasses: &[Vec<Bypass>; 2]) -> Nanos {
    let port = PortConfig::DEFAULT;
    let detection = Nanos::from(port.interval_us * port.multiplier) * MICROSECOND;
    let working = network.delay(lsp.route(Side::Working));
    let round = bypasses
        .iter()
        .flatten()
        .map(|it| network.delay(&it.legs))
        .max()
        .unwrap_or(0);
    let news = if method.moves_the_ingress() {
        working.max(round)
    } else {
        0
    };
    detection + working + news + round + SLACK
}

/// End points that sit out an `outage`, and whether they do. They check more slowly if the file
/// gives no interval, since they then see nothing at all. Otherwise they hold off.
fn patient(file: &FileKeys, given: &Ends, outage: Nanos) -> (Ends, bool) {
    let (mut ends, table) = (*given, file.ends.as_ref());
    ends.0.sequencing = ends.merges();
    // The last check may have left almost an interval before the failure.
    let spare_intervals = Nanos::from(ends.working.multiplier - 1);
    if table.is_none_or(|table| table.bfd_interval_ms.is_none()) && spare_intervals > 0 {
        let interval = outage
            .div_ceil(spare_intervals)
            .next_multiple_of(MILLISECOND);
        let least_us = (interval.min(MAX_WAIT) / MICROSECOND) as u32;
        let interval_us = ends.oam.interval_from_us(least_us);
        (ends.0.working.tx_interval_us, ends.0.working.rx_interval_us) = (interval_us, interval_us);
    }
    let sees_it = spare_intervals * ends.bfd_interval() < outage;
    let hold_off = outage + SESSION_RECOVERY;
    if sees_it && table.is_none_or(|table| table.hold_off_ms.is_none()) {
        ends.0.hold_off_ms = hold_off.min(MAX_HOLD_OFF).div_ceil(MILLISECOND) as u32;
    }
    (ends, !sees_it || ends.hold_off() >= hold_off)
}
