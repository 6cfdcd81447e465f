// SPDX-License-Identifier: GPL-2.0

//! Fits a scenario to other makers' end points, and refuses what they cannot do.

use proto::endpoint::config::{Mode, Oam, Protocol};
use proto::time::{Nanos, MICROSECOND, MILLISECOND as MS, SECOND};
use text::load::Fault;

use super::keys::FileKeys;
use crate::ends::Ends;
use crate::kind::Kind;
use crate::lsp::{Lsp, Traffic};

/// What operators of such ends commonly set. All kinds can do it.
const USUAL_INTERVAL: Nanos = 100 * MS;
/// The periods of IEEE 802.1Q that are whole milliseconds.
const CFM_PERIODS: [Nanos; 3] = [10 * MS, 100 * MS, SECOND];
/// FRR takes no shorter interval, and with a longer one the routers' hellos would notice first.
const BFD_INTERVALS: std::ops::RangeInclusive<Nanos> = 10 * MS..=SECOND;
/// CFM's fixed 3.5 periods, as a number of missed checks.
const CFM_MULTIPLIER: u32 = 3;
/// FRR takes no smaller one.
const LEAST_BFD_MULTIPLIER: u32 = 2;
/// Holds a VLAN tag, IPv4, UDP and the source's stamp.
const LEAST_FRAME_BYTES: u32 = 64;

/// The kind that the file names.
pub fn kind(file: &FileKeys) -> Kind {
    let given = file.ends.as_ref().and_then(|ends| ends.kind.as_ref());
    given.map_or(Kind::Mwlb, |word| word.0)
}

/// Gives `ends` the defaults of the file's kind, and returns a note if a key has no effect.
pub fn fit(file: &FileKeys, ends: &mut Ends, lsps: &[Lsp]) -> Result<Option<String>, Fault> {
    let kind = kind(file);
    let Some(table) = file.ends.as_ref().filter(|_| kind != Kind::Mwlb) else {
        return Ok(None);
    };
    ends.0.wtr_ms = 0;
    if table.bfd_interval_ms.is_none() {
        let (path, interval_us) = (&mut ends.0.working, (USUAL_INTERVAL / MICROSECOND) as u32);
        (path.tx_interval_us, path.rx_interval_us) = (interval_us, interval_us);
    }
    let refuse = |span, why| Fault::new(span, format!("ends of the kind \"{kind}\" {why}"));
    if table.commanded {
        return Err(refuse(table.span(), "take no commands").at_key("commanded"));
    }
    if let Some(why) = unfit_settings(kind, ends) {
        return Err(refuse(table.span(), why));
    }
    for (lsp, table) in lsps.iter().zip(&*file.lsp) {
        if let Some(why) = unfit_traffic(lsp) {
            return Err(refuse(table.span(), why));
        }
    }
    let note =
        || format!("Ends of the kind \"{kind}\" have no wait-to-restore, so wtr_s is not used.");
    Ok(table.wtr_s.is_some().then(note))
}

fn unfit_settings(kind: Kind, ends: &Ends) -> Option<&'static str> {
    let (interval, multiplier) = (ends.bfd_interval(), ends.working.multiplier);
    let is_cfm = kind == Kind::OvsCfm;
    let cases = [
        (ends.mode != Mode::OneToOne, "have only the mode \"1:1\""),
        (
            (ends.oam, ends.protocol) != (Oam::Bfd, Protocol::Psc),
            "have their own protocols, and take no other oam or protocol",
        ),
        (ends.hitless, "cannot be hitless"),
        (!ends.revertive, "are always revertive"),
        (ends.hold_off_ms > 0, "have no hold-off time"),
        (
            is_cfm && !CFM_PERIODS.contains(&interval),
            "need a bfd_interval_ms of 10, 100 or 1000",
        ),
        (
            is_cfm && multiplier != CFM_MULTIPLIER,
            "always wait 3.5 periods, and take no other bfd_multiplier",
        ),
        (
            !BFD_INTERVALS.contains(&interval) || interval % MS != 0,
            "need a whole bfd_interval_ms from 10 to 1000",
        ),
        (
            multiplier < LEAST_BFD_MULTIPLIER,
            "need a bfd_multiplier of 2 or more",
        ),
    ];
    cases.into_iter().find(|case| case.0).map(|case| case.1)
}

fn unfit_traffic(lsp: &Lsp) -> Option<&'static str> {
    if lsp.traffic == Traffic::Tcp {
        return Some("carry only \"paced\" and \"bursty\" traffic");
    }
    (lsp.frame_bytes < LEAST_FRAME_BYTES).then_some("need a frame_bytes of 64 or more")
}
