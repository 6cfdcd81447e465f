// SPDX-License-Identifier: GPL-2.0

//! A simulated microwave radio: it limits an air link, and reports its rate.
//!
//! `Documentation/radio.md` has the parameters and the files.

#![forbid(unsafe_code)]

mod files;
mod knobs;
mod link;
mod radio;
mod report;
mod weather;

use knet::code::EINVAL;
use knet::{Attachments, Initial, Net, Parameter, Result, Rtnl, Text};
use proto::uapi::radio::{Config, Knob};

kernel::macros::module! {
    type: PtSim,
    name: "pt_sim",
    description: "Simulated microwave radio",
    license: "GPL v2",
}

/// A knob whose parameter is a number, which shows its default in sysfs.
const fn number(knob: Knob, description: &'static str) -> Parameter {
    let initial = Initial::Uint(knob.default_value() as u32);
    Parameter::new(knob.name(), initial, description)
}

// Every knob is a parameter. Those that are named here have a type or a default that users rely on.
knet::parameters!(
    [
        Parameter::text("port", "First device to report on, towards the switch"),
        Parameter::text("air", "Its air link; without one the radio only reports"),
        number(Knob::RateKbit, "Rate of a new radio (default 140000)"),
        number(
            Knob::NominalKbit,
            "Its nominal rate (default 0: its first rate)"
        ),
        Parameter::new(
            Knob::Feed.name(),
            Initial::Text(c"epi"),
            "How it reports: epi (default) or eth-bn"
        ),
        number(
            Knob::ReportPeriodMs,
            "Interval between its reports (default 100)"
        ),
        number(
            Knob::BufferUs,
            "Its buffer, at its present rate (default 20000)"
        ),
    ],
    Config
);

struct PtSim {
    _radios: Attachments<radio::Radio>,
}

impl PtSim {
    fn load() -> Result<Self> {
        knobs::Knobs::from_parameters()?;
        let name = |text: &str| Ok(Text::<128>::copy(text));
        let (port, air) = (
            knet::parameter("port", name)?,
            knet::parameter("air", name)?,
        );
        let radios = Attachments::new()?;
        if !port.is_empty() {
            let rtnl = Rtnl::lock();
            let port = Net::current()?.device_named(&port)?;
            radios.attach(&port, &air, &rtnl)?;
        } else if !air.is_empty() {
            return Err(EINVAL.because(c"the parameter air needs the parameter port"));
        }
        Ok(Self { _radios: radios })
    }
}

impl kernel::Module for PtSim {
    fn init(_: &'static kernel::ThisModule) -> kernel::error::Result<Self> {
        knet::start(Self::load)
    }
}
