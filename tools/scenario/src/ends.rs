// SPDX-License-Identifier: GPL-2.0

//! The settings that all of a scenario's end points share.

use std::ops::Deref;

use proto::endpoint::config::{Config, PathConfig};
use proto::schema::Settings;
use proto::time::{Nanos, MICROSECOND, MILLISECOND};
use serde::{Deserialize, Serialize};

/// A protection group's configuration without its ports and labels. The settings of its working
/// path stand for those of both paths.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Rows", into = "Rows")]
pub struct Ends(pub(crate) Config);

impl Deref for Ends {
    type Target = Config;

    fn deref(&self) -> &Config {
        &self.0
    }
}

impl Ends {
    pub fn wtr(&self) -> Nanos {
        Nanos::from(self.wtr_ms) * MILLISECOND
    }

    pub fn hold_off(&self) -> Nanos {
        Nanos::from(self.hold_off_ms) * MILLISECOND
    }

    pub fn bfd_interval(&self) -> Nanos {
        Nanos::from(self.working.tx_interval_us) * MICROSECOND
    }
}

/// The value of each row of the group's table and of the path's.
#[derive(Serialize, Deserialize)]
struct Rows(Vec<u64>, Vec<u64>);

fn values<T: Settings>(settings: &T) -> Vec<u64> {
    T::TABLE.iter().map(|row| row.get(settings)).collect()
}

fn filled<T: Settings>(values: Vec<u64>) -> T {
    let mut settings = T::default();
    for (row, value) in T::TABLE.iter().zip(values) {
        row.put(&mut settings, value);
    }
    settings
}

impl From<Ends> for Rows {
    fn from(ends: Ends) -> Self {
        Self(values(&ends.0), values(&ends.working))
    }
}

impl From<Rows> for Ends {
    fn from(Rows(group, path): Rows) -> Self {
        let mut config: Config = filled(group);
        config.working = filled::<PathConfig>(path);
        Self(config)
    }
}
