// SPDX-License-Identifier: GPL-2.0

//! The files in `/sys/class/net/DEV/lb_monitor/`.

use core::ffi::CStr;
use core::fmt::Write;

use knet::code::ENOENT;
use knet::sysfs::{Access, Files};
use knet::{Arc, Result};
use proto::balance::knobs::Knob;
use proto::balance::uapi::{Counter, StateFile};

use crate::monitor::Monitor;
use crate::{arguments, control};

impl Files for Monitor {
    const FOLDER: &'static CStr = c"lb_monitor";

    fn files() -> impl Iterator<Item = (&'static str, Access)> {
        let state = StateFile::NAMES.iter().chain(Counter::NAMES);
        (Knob::NAMES.iter().map(|&name| (name, Access::ReadWrite)))
            .chain(state.map(|&name| (name, Access::Read)))
    }

    fn show(&self, name: &str, out: &mut dyn Write) -> Result {
        if let Some(knob) = Knob::from_name(name) {
            let value = self.core.lock().balancer.config().get(knob);
            Ok(write!(out, "{}", knob.show(value))?)
        } else if let Some(counter) = Counter::from_name(name) {
            Ok(write!(out, "{}", self.counters.get(counter as usize))?)
        } else {
            show_state(self, StateFile::from_name(name).ok_or(ENOENT)?, out)
        }
    }

    fn store(this: &Arc<Self>, name: &str, text: &str) -> Result {
        control::configure(this, |config| arguments::set(config, name, text))
    }
}

fn show_state(monitor: &Monitor, file: StateFile, out: &mut dyn Write) -> Result {
    let core = monitor.core.lock();
    let figures = core.balancer.figures();
    let measuring = core.balancer.measurement().state;
    let number = match file {
        StateFile::Measuring => return Ok(out.write_str(measuring.name())?),
        StateFile::Radio => return Ok(out.write_str(figures.belief.radio.name())?),
        StateFile::Source => return Ok(out.write_str(figures.belief.source.name())?),
        StateFile::Tree => return Ok(out.write_str(core.journal.tree.name())?),
        StateFile::RateKbit => figures.belief.rate_kbit,
        StateFile::ShapedKbit => monitor.steering.lock().shaped_kbit().or(Some(0)),
        StateFile::OfferedKbit => Some(figures.offered_kbit),
        StateFile::BacklogBytes => figures.queue.map(|queue| queue.bytes),
        StateFile::BacklogFrames => figures.queue.map(|queue| queue.frames),
        StateFile::Lsps => Some(core.balancer.census().0),
        StateFile::GatedLsps => Some(core.balancer.census().1),
    };
    Ok(match number {
        Some(number) => write!(out, "{number}"),
        None => out.write_str("unknown"),
    }?)
}
