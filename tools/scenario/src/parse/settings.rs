// SPDX-License-Identifier: GPL-2.0

//! Turns `[ends]` and `[balancer]` into the modules' own settings.

use proto::balance::knobs::{self, Knob};
use proto::endpoint::config::{check_channel, Config, Mode, Oam, Protocol};
use proto::schema::Settings;
use proto::time::{Nanos, MICROSECOND, MILLISECOND, SECOND};
use text::load::{Fault, Table};
use text::settings::Knobs;

use super::keys::{BalancerKeys, EndsKeys, FileKeys, GroupKeys};
use crate::ends::Ends;

pub fn ends(table: Option<&Table<EndsKeys, GroupKeys>>) -> Result<Ends, Fault> {
    let mut config = Config::DEFAULT;
    let Some(table) = table else {
        return Ok(Ends(config));
    };
    for row in Config::TABLE {
        if let Some(value) = table.setting(row.name) {
            row.put(&mut config, value);
        }
    }
    // A time is cut down to a whole number of the setting's unit.
    let set = |field: &mut u32, time: Option<Nanos>, unit: Nanos| {
        *field = time.map_or(*field, |time| (time / unit) as u32);
    };
    set(
        &mut config.wtr_ms,
        table.wtr_s.map(|time| time.0),
        MILLISECOND,
    );
    set(
        &mut config.hold_off_ms,
        table.hold_off_ms.map(|time| time.0),
        MILLISECOND,
    );
    set(
        &mut config.merge_skew_us,
        table.merge_skew_ms.map(|time| time.0),
        MICROSECOND,
    );
    let path = &mut config.working;
    for field in [&mut path.tx_interval_us, &mut path.rx_interval_us] {
        set(field, table.bfd_interval_ms.map(|time| time.0), MICROSECOND);
    }
    path.multiplier = table.bfd_multiplier.map_or(path.multiplier, |n| n.get());
    fit_to_oam(table, &mut config)?;
    Ok(Ends(config))
}

/// Refuses what the kind of OAM cannot do, and gives the ends the interval that they will really use.
fn fit_to_oam(table: &Table<EndsKeys, GroupKeys>, config: &mut Config) -> Result<(), Fault> {
    let (oam, path) = (config.oam, &mut config.working);
    let given = if table.setting("protocol").is_some() {
        "protocol"
    } else {
        "oam"
    };
    (config.protocol.check_pairing(oam)).map_err(|why| table.fault(given, why))?;
    (check_channel(config.oam_channel)).map_err(|why| table.fault("oam_channel", why))?;
    let interval = oam.interval_us(path.tx_interval_us);
    let interval = interval.map_err(|why| table.fault("bfd_interval_ms", why))?;
    (path.tx_interval_us, path.rx_interval_us) = (interval, interval);
    if oam != Oam::Bfd && path.multiplier != Config::DEFAULT.working.multiplier {
        let why = format!("the checks of {oam} have a fixed detection time");
        return Err(table.fault("bfd_multiplier", why));
    }
    Ok(())
}

/// The knobs to set, by number. Those that describe the end points follow `ends` unless the table
/// gives them, since a later entry overrides an earlier one.
pub fn knobs(
    table: Option<&Table<BalancerKeys, Knobs>>,
    ends: &Ends,
) -> Result<Vec<(u16, u64)>, Fault> {
    let following = [
        (Knob::WtrS, ends.wtr().div_ceil(SECOND)),
        (Knob::HoldOffMs, ends.hold_off_ms.into()),
    ];
    let given = table.into_iter().flat_map(|table| Knobs::of(table).0);
    let fault = |why| Fault::new(table.map_or(0..0, Table::span), why);
    let (mut config, mut set) = (knobs::Config::DEFAULT, Vec::new());
    for (knob, value) in following.into_iter().chain(given) {
        config.set(knob, value).map_err(fault)?;
        set.push((knob as u16, value));
    }
    config.check().map_err(fault)?;
    Ok(set)
}

/// Whether the ends move by command. That needs agents, and a path that can be chosen.
pub fn commanded(file: &FileKeys, ends: &Ends) -> Result<bool, Fault> {
    let Some(table) = file.ends.as_ref().filter(|table| table.commanded) else {
        return Ok(false);
    };
    let coordinate = file.balancer.as_ref().and_then(|table| table.coordinate);
    if coordinate == Some(false) {
        let why = "the commands come from agents, and [balancer] has coordinate = false";
        return Err(table.fault("commanded", why));
    }
    match ends.mode {
        _ if ends.protocol == Protocol::Y1720 => Err(table.fault(
            "commanded",
            "y1720 has no message by which to move the far end",
        )),
        Mode::OneToOne => Ok(true),
        _ => Err(table.fault("commanded", "it needs the mode \"1:1\"")),
    }
}
