// SPDX-License-Identifier: GPL-2.0

//! One radio: its parts, and its life.

use knet::code::EINVAL;
use knet::{
    ActiveTimer, ActiveWork, Arc, Attachable, Deferred, Device, DeviceRef, Event, Net, Result, Rtnl,
};
use proto::uapi::radio::Knob;

use crate::knobs::{self, Knobs};
use crate::link::{ActiveLink, Link};
use crate::report::Reporter;
use crate::weather::Weather;

pub(crate) struct Radio {
    /// The device towards the switch.
    pub(crate) port: DeviceRef,
    pub(crate) knobs: Arc<Knobs>,
    /// `None` for a radio that only reports.
    pub(crate) link: Option<Arc<Link>>,
    pub(crate) weather: Weather,
    pub(crate) reporter: Arc<Reporter>,
}

pub(crate) struct Active {
    _weather: ActiveTimer<Radio>,
    _reporter: ActiveWork<Radio>,
    link: Option<ActiveLink>,
}

/// Reads what follows the port's name: the air link's name, and `KNOB=VALUE` settings.
fn read_arguments(port: &Device, arguments: &str, knobs: &Knobs) -> Result<Option<DeviceRef>> {
    let mut air = None;
    for word in arguments.split_whitespace() {
        if let Some((name, text)) = word.split_once('=') {
            let (knob, value) = knobs::parse(name, text)?;
            knobs.set(knob, value);
        } else if air.replace(Net::current()?.device_named(word)?).is_some() {
            return Err(EINVAL.because(c"expected PORT [AIR] [KNOB=VALUE]..."));
        }
    }
    match air {
        Some(air) if air.is(port) => Err(EINVAL.because(c"the port cannot be the air link too")),
        air => Ok(air),
    }
}

impl Radio {
    fn report(&self) {
        self.reporter.report(self.weather.known_kbit());
    }
}

impl Attachable for Radio {
    type Active = Active;

    fn attach(
        port: &Device,
        arguments: &str,
        _: Deferred,
        rtnl: &Rtnl,
    ) -> Result<(Arc<Self>, Active)> {
        let knobs = knet::arc(Knobs::from_parameters()?)?;
        let air = read_arguments(port, arguments, &knobs)?;
        let rate_kbit = knobs.get(Knob::RateKbit);
        if knobs.get(Knob::NominalKbit) == 0 {
            knobs.set(Knob::NominalKbit, rate_kbit);
        }
        let link = air.map(|air| Link::new(port, air, &knobs)).transpose()?;
        let reporter = Reporter::new(port, &knobs)?;
        let radio = knet::arc(Self {
            port: port.hold(),
            weather: Weather::new(port, &knobs, &link, &reporter)?,
            knobs,
            link,
            reporter,
        })?;
        let active = Active {
            _weather: radio
                .weather
                .timer
                .activate(&radio, |radio| radio.weather.follow())?,
            _reporter: radio.reporter.work.activate(&radio, Self::report)?,
            link: (radio.link.as_ref().map(|link| Link::start(link, rtnl))).transpose()?,
        };
        knet::info!("{port}: attached, at {rate_kbit} kbit/s");
        radio.reporter.announce();
        Ok((radio, active))
    }

    fn detach(&self, active: Active, rtnl: &Rtnl) {
        if let (Some(link), Some(running)) = (&self.link, active.link) {
            link.stop(running, rtnl);
        }
        knet::info!("{}: detached", self.port);
    }

    fn uses(&self, other: &Device) -> bool {
        self.link.as_ref().is_some_and(|link| link.air.is(other))
    }

    fn event(&self, dev: &Device, event: Event, _: &Rtnl) {
        // The switch has heard nothing while the port was down.
        if dev.is(&self.port) && matches!(event, Event::Up | Event::Change) {
            self.reporter.announce();
        }
    }
}
