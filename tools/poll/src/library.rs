// SPDX-License-Identifier: GPL-2.0

//! The files that polling reads beside the node file.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use text::Error;

use crate::profile::Profiles;
use crate::secrets::Secrets;
use crate::settings::{Settings, PROFILES_PATH, SECRETS_PATH};
use crate::snmp::Credentials;

/// Reads each file of secrets or profiles once, however many radios name it.
#[derive(Default)]
pub struct Library {
    secrets: HashMap<String, Result<Secrets, Error>>,
    profiles: HashMap<Option<String>, Result<Arc<Profiles>, Error>>,
}

impl Library {
    /// The credentials that `settings` name.
    pub(crate) fn credentials(&mut self, settings: &Settings) -> Result<Credentials, Error> {
        let path = settings.secrets.as_deref().unwrap_or(SECRETS_PATH);
        let secrets = self.secrets.entry(path.into());
        let secrets = secrets.or_insert_with(|| Secrets::read(path.as_ref()));
        let name = settings.credentials.as_deref().unwrap_or_default();
        secrets.as_ref().map_err(Error::clone)?.get(name)
    }

    /// The profiles that `settings` may use.
    pub(crate) fn profiles(&mut self, settings: &Settings) -> Result<Arc<Profiles>, Error> {
        let read = || {
            let usual = Some(PROFILES_PATH).filter(|path| Path::new(path).exists());
            match settings.profiles.as_deref().or(usual) {
                Some(path) => Profiles::read(path.as_ref()).map(Arc::new),
                None => Ok(Arc::new(Profiles::built_in())),
            }
        };
        let profiles = self.profiles.entry(settings.profiles.clone());
        profiles.or_insert_with(read).clone()
    }
}
