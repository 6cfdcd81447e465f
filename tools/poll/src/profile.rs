// SPDX-License-Identifier: GPL-2.0

//! Where each kind of radio keeps its rate.

use std::path::Path;

use serde::Deserialize;
use text::load::{Fault, Source, Table};
use text::value::{List, OneOrList};
use text::{near_miss, quoted};

use crate::oid::Oid;
use crate::state::{Failure, State};
use crate::units::{LevelUnit, Unit};

const BUILT_IN: &str = include_str!("profiles.toml");
const MAX_FILE_BYTES: u64 = 1 << 20;
const MAX_PROFILES: usize = 256;
/// The most columns for a rate or for a level: one for each carrier of the largest node.
const MAX_COLUMNS: usize = 16;

/// Columns or single objects.
pub(crate) type Columns = OneOrList<Oid, Oid, MAX_COLUMNS>;

/// One kind of radio. `Documentation/agent.md` says what each key means.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Profile {
    pub(crate) name: String,
    pub(crate) radio: Option<String>,
    pub(crate) oid: Option<Columns>,
    pub(crate) unit: Option<Unit>,
    #[serde(default)]
    pub(crate) sum: bool,
    pub(crate) only: Option<Only>,
    pub(crate) level_oid: Option<Columns>,
    #[serde(default)]
    pub(crate) level_unit: LevelUnit,
    pub(crate) probe: Option<Oid>,
    pub(crate) note: Option<String>,
}

/// Which rows count: those whose cell in another column has a value, or begins with a text.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Only {
    pub(crate) oid: Oid,
    pub(crate) equals: Option<i64>,
    pub(crate) starts_with: Option<String>,
    /// Why the others do not.
    pub(crate) otherwise: Option<String>,
}

impl Profile {
    /// What a node file calls it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Where the rates are.
    pub(crate) fn rates(&self) -> &[Oid] {
        self.oid.as_deref().unwrap_or_default()
    }

    /// Where the levels are.
    pub(crate) fn levels(&self) -> &[Oid] {
        self.level_oid.as_deref().unwrap_or_default()
    }

    /// The subtree by which the radio is recognised.
    pub(crate) fn mark(&self) -> Option<&Oid> {
        self.probe.as_ref().or(self.rates().first())
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    profile: List<Table<Profile>, MAX_PROFILES>,
}

/// Profiles, in the order in which they are tried.
#[derive(Clone, Debug)]
pub struct Profiles(Vec<Profile>);

impl Profiles {
    /// Those that come with the program.
    pub fn built_in() -> Self {
        let parsed = Self::parse(&Source::new("profiles.toml", BUILT_IN));
        parsed.expect("a test reads the built-in profiles")
    }

    /// Those in a file, and after them the built-in ones that have other names.
    pub(crate) fn read(path: &Path) -> Result<Self, text::Error> {
        let Self(mut all) = Self::parse(&Source::read(path, MAX_FILE_BYTES)?)?;
        let Self(mut others) = Self::built_in();
        others.retain(|other| all.iter().all(|own| own.name != other.name));
        all.append(&mut others);
        Ok(Self(all))
    }

    fn parse(source: &Source) -> Result<Self, text::Error> {
        let mut profiles = Vec::new();
        for table in source.load::<File>()?.profile.0 {
            check(&table, &profiles).map_err(|fault| source.locate(fault))?;
            profiles.push(table.keys);
        }
        Ok(Self(profiles))
    }

    /// Each of them.
    pub fn iter(&self) -> impl Iterator<Item = &Profile> {
        self.0.iter()
    }

    pub(crate) fn named(&self, name: &str) -> Result<&Profile, Failure> {
        self.iter().find(|one| one.name == name).ok_or_else(|| {
            let names = || self.iter().map(Profile::name);
            let hint = match near_miss(name, names()) {
                Some(meant) => format!("did you mean \"{meant}\"?"),
                None => format!("there are {}", Vec::from_iter(names()).join(", ")),
            };
            State::Failed.because(format!("no profile is called {}; {hint}", quoted(name)))
        })
    }
}

fn check(table: &Table<Profile>, earlier: &[Profile]) -> Result<(), Fault> {
    if earlier.iter().any(|other| other.name == table.name) {
        Err(table.fault("name", "another profile in this file has the same name"))
    } else if table.mark().is_none() {
        Err(Fault::missing(table.span(), "oid"))
    } else if table.oid.is_some() && table.unit.is_none() {
        Err(Fault::missing(table.span(), "unit"))
    } else if (table.only.iter()).any(|only| only.equals.is_some() == only.starts_with.is_some()) {
        Err(table.fault("only", "give either equals or starts_with"))
    } else {
        Ok(())
    }
}
