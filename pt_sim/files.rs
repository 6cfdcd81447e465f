// SPDX-License-Identifier: GPL-2.0

//! The files in `/sys/class/net/PORT/pt_sim/`.

use core::ffi::CStr;
use core::fmt::Write;

use knet::code::ENOENT;
use knet::sysfs::{self, Access, Files};
use knet::{Arc, Result};
use proto::uapi::radio::Knob;

use crate::knobs;
use crate::link::Reason;
use crate::radio::Radio;

impl Files for Radio {
    const FOLDER: &'static CStr = c"pt_sim";

    fn files() -> impl Iterator<Item = (&'static str, Access)> {
        let knobs = Knob::NAMES.iter().copied().chain(["timeline_start_ns"]);
        let state = ["air", "backlog_bytes", "timeline_steps"].into_iter();
        let state = state.chain(Reason::ALL.map(Reason::name));
        (knobs.map(|name| (name, Access::ReadWrite)))
            .chain(state.map(|name| (name, Access::Read)))
            .chain([("timeline", Access::Write)])
    }

    fn show(&self, name: &str, out: &mut dyn Write) -> Result {
        let link = self.link.as_deref();
        let reason = Reason::ALL.into_iter().find(|reason| reason.name() == name);
        let number = match (name, reason) {
            (_, Some(reason)) => link.map_or(0, |link| link.drops(reason)),
            ("backlog_bytes", _) => link.map_or(0, |link| link.backlog_bytes()),
            ("timeline_steps", _) => self.weather.steps() as u64,
            ("timeline_start_ns", _) => self.weather.start().unwrap_or(0),
            ("air", _) => return Ok(link.map_or(Ok(()), |link| write!(out, "{}", link.air))?),
            _ => {
                let knob = Knob::from_name(name).ok_or(ENOENT)?;
                return Ok(write!(out, "{}", knob.show(self.knobs.get(knob).into()))?);
            }
        };
        Ok(write!(out, "{number}")?)
    }

    fn store(this: &Arc<Self>, name: &str, text: &str) -> Result {
        match (name, text) {
            ("timeline", _) => this.weather.edit_timeline(text)?,
            ("timeline_start_ns", "now") => this.weather.start_timeline(knet::now()),
            ("timeline_start_ns", _) => {
                let expected = c"expected now, or nanoseconds on the monotonic clock";
                this.weather
                    .start_timeline(sysfs::number(text, 0..=i64::MAX as u64, expected)?);
            }
            _ => match knobs::parse(name, text)? {
                (Knob::RateKbit, rate_kbit) => this.weather.set_rate(rate_kbit),
                (knob, value) => {
                    this.knobs.set(knob, value);
                    this.reporter.announce();
                }
            },
        }
        Ok(())
    }
}
