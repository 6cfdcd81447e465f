// SPDX-License-Identifier: GPL-2.0

//! One radio, however it is asked.

use std::os::fd::BorrowedFd;
use std::sync::Arc;

use crate::address::Address;
use crate::library::Library;
use crate::profile::{Columns, Profile, Profiles};
use crate::sample::Sample;
use crate::settings::Settings;
use crate::snmp::{Credentials, Session};
use crate::state::{Failure, State};
use crate::{command, program, survey};

/// A radio that can be asked for its rate.
pub struct Radio {
    settings: Settings,
    snmp: Option<Snmp>,
}

struct Snmp {
    address: Address,
    credentials: Credentials,
    profiles: Arc<Profiles>,
    /// The profile that the settings choose, if they do.
    chosen: Option<Profile>,
    /// What was learnt from the radio. A failure ends it, since another radio may be there next.
    known: Option<(Session, Profile)>,
}

impl Radio {
    /// Prepares to poll, and sends nothing yet. `credentials` go ahead of those in `settings`.
    pub fn new(
        settings: &Settings,
        credentials: Option<Credentials>,
        library: &mut Library,
    ) -> Result<Self, Failure> {
        let prepare = |address| -> Result<_, Failure> {
            let profiles = library.profiles(settings)?;
            let chosen = match (&settings.profile, &settings.oid) {
                (Some(name), _) => Some(profiles.named(name)?.clone()),
                (None, Some(_)) => Some(Profile {
                    name: "custom".into(),
                    ..Profile::default()
                }),
                (None, None) => None,
            };
            Ok(Snmp {
                address,
                credentials: credentials.map_or_else(|| library.credentials(settings), Ok)?,
                profiles,
                chosen,
                known: None,
            })
        };
        Ok(Self {
            snmp: settings.host.clone().map(prepare).transpose()?,
            settings: settings.clone(),
        })
    }

    /// Asks once. It gives up as soon as `stop` can be read.
    pub fn poll(&mut self, stop: Option<BorrowedFd>) -> Result<Sample, Failure> {
        let settings = &self.settings;
        match (&mut self.snmp, &settings.command) {
            (Some(snmp), _) => snmp.poll(settings, stop),
            (None, Some(argv)) => command::read(
                &program::run(argv, &[], settings.timeout(), stop)?,
                settings.unit,
            ),
            (None, None) => Err(State::Failed.because("it has neither a host nor a command")),
        }
    }

    /// Makes the next poll begin afresh, as it should after the radio has restarted.
    pub fn forget(&mut self) {
        self.snmp.iter_mut().for_each(|snmp| snmp.known = None);
    }
}

impl Snmp {
    fn poll(&mut self, settings: &Settings, stop: Option<BorrowedFd>) -> Result<Sample, Failure> {
        let (mut session, profile) = match self.known.take() {
            Some(known) => known,
            None => self.meet(settings, stop)?,
        };
        let sample = survey::read(&mut session, &profile, settings.carriers.as_deref(), stop)?;
        // With no rows at all, the profile may be that of a radio which has been replaced.
        self.known = (!sample.carriers.is_empty()).then_some((session, profile));
        Ok(sample)
    }

    fn meet(
        &self,
        settings: &Settings,
        stop: Option<BorrowedFd>,
    ) -> Result<(Session, Profile), Failure> {
        let mut session = Session::open(&self.address, &self.credentials, settings.timeout())?;
        let mut profile = match &self.chosen {
            Some(chosen) => chosen.clone(),
            None => survey::recognise(&mut session, &self.profiles, stop)?.clone(),
        };
        if let Some(oid) = &settings.oid {
            (profile.oid, profile.unit) = (Some(Columns::One(oid.clone())), settings.unit);
            (profile.probe, profile.only, profile.note) = (None, None, None);
        }
        if let Some(oid) = &settings.level_oid {
            profile.level_oid = Some(Columns::One(oid.clone()));
            profile.level_unit = settings.level_unit.unwrap_or_default();
        }
        Ok((session, profile))
    }
}
