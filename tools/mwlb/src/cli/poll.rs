// SPDX-License-Identifier: GPL-2.0

//! `poll`.

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use poll::snmp::Credentials;
use poll::{Address, Failure, Health, Library, Oid, Radio, Sample, Settings, Span, State, Unit};
use proto::balance::knobs::Knob;
use serde::Serialize;
use text::units::{parse_time, SECOND};
use text::value::List;

use super::output::{say, Output};
use crate::config::{File, DEFAULT_PATH};
use crate::error::suggestion;
use crate::view::sample;
use crate::{Error, Exit, Result};

#[derive(Args)]
#[command(group = clap::ArgGroup::new("access").required(true).args(["community", "credentials", "dev"]))]
pub(super) struct Poll {
    /// The radio's name or address; the port is 161 unless it is given
    #[arg(value_name = "HOST[:PORT]", required_unless_present = "dev")]
    host: Option<Address>,
    /// Ask by SNMP v2c or v1; other users can see this word in the list of processes
    #[arg(short, long, value_name = "NAME", allow_hyphen_values = true)]
    community: Option<String>,
    /// Ask with this entry of the file of secrets, by any version of SNMP
    #[arg(long, value_name = "ENTRY")]
    credentials: Option<String>,
    /// The file of secrets [default: /etc/mwlb/secrets.toml]
    #[arg(long, value_name = "FILE", conflicts_with = "community", value_hint = clap::ValueHint::FilePath)]
    secrets: Option<String>,
    /// Use this profile, and try no other
    #[arg(short, long, value_name = "NAME")]
    profile: Option<String>,
    /// A file of further profiles [default: /etc/mwlb/profiles.toml, if that exists]
    #[arg(long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    profiles: Option<String>,
    /// Read the rate from this object or column
    #[arg(long, requires = "unit")]
    oid: Option<Oid>,
    /// What that counts in, such as bit, 100bit, kbit or Mbit
    #[arg(long, requires = "oid")]
    unit: Option<Unit>,
    /// Add up only these rows, each given by its index or its name
    #[arg(long, value_name = "ROW,...", value_delimiter = ',')]
    carriers: Option<Vec<String>>,
    /// How long to wait for each answer [default: 2s]
    #[arg(short = 'W', long, value_name = "TIME", value_parser = span)]
    timeout: Option<Span>,
    /// Ask this balancer's radio just as the agent would, by SNMP or by its command
    #[arg(short, long, conflicts_with_all = ["host", "secrets", "profile", "profiles", "oid", "carriers", "timeout"])]
    dev: Option<String>,
    /// The node file that has that balancer
    #[arg(short, long, conflicts_with = "host", default_value = DEFAULT_PATH)]
    file: PathBuf,
}

fn span(text: &str) -> Result<Span, String> {
    Span::new(parse_time(text, Some(SECOND))?)
}

/// What `--json` prints. After a failure the profile and the rate are null.
#[derive(Serialize)]
struct Answer<'a> {
    state: State,
    detail: &'a str,
    profile: Option<&'a str>,
    rate_kbit: Option<u32>,
    level_dbm: Option<f64>,
    radio: Option<&'a str>,
    note: Option<&'a str>,
    carriers: &'a [poll::Carrier],
}

impl<'a> Answer<'a> {
    fn new(state: State, detail: &'a str, sample: Option<&'a Sample>) -> Self {
        Self {
            state,
            detail,
            profile: sample.map(|it| &*it.profile),
            rate_kbit: sample.map(|it| it.rate_kbit),
            level_dbm: sample.and_then(|it| it.level_dbm),
            radio: sample.and_then(|it| it.radio.as_deref()),
            note: sample.and_then(|it| it.note.as_deref()),
            carriers: sample.map_or(&[], |it| &it.carriers),
        }
    }
}

pub(super) fn run(args: Poll, out: Output) -> Result<Exit> {
    let credentials = args
        .community
        .clone()
        .map(|community| Credentials::Community {
            community,
            version: None,
        });
    let (settings, nominal_kbit) = settings(args)?;
    let radio = Radio::new(&settings, credentials, &mut Library::default());
    let outcome = radio
        .map_err(|failure| Error::usage(failure.detail))?
        .poll(None);
    let verdict = Health::new(nominal_kbit).judge(Instant::now(), &outcome);
    let (state, detail) = (verdict.state, verdict.detail);
    let (sample, exit) = match state {
        State::Ok => (outcome.ok(), Exit::Success),
        State::Zero => (outcome.ok(), Exit::Attention),
        _ => (None, Exit::Failure),
    };
    match (out.json, &sample) {
        (true, _) => out.value(&Answer::new(state, &detail, sample.as_ref()))?,
        (false, Some(sample)) => out.page(&sample::explain(sample))?,
        (false, None) => {}
    }
    if state != State::Ok {
        say(Failure { state, detail }.to_string());
    }
    Ok(exit)
}

/// How to poll, and the nominal rate if a node file gives one.
fn settings(args: Poll) -> Result<(Settings, Option<u32>)> {
    let Some(dev) = args.dev else {
        let settings = Settings {
            host: args.host,
            credentials: args.credentials,
            secrets: args.secrets,
            profile: args.profile,
            profiles: args.profiles,
            oid: args.oid,
            unit: args.unit,
            carriers: args.carriers.map(List),
            timeout: args.timeout,
            ..Settings::default()
        };
        return Ok((settings, None));
    };
    let balancers = File::read(&args.file)?.node.balancers;
    let balancer = balancers.iter().find(|balancer| balancer.dev == dev);
    let Some((balancer, Some(settings))) = balancer.map(|one| (one, one.poll.clone())) else {
        let polled = balancers.iter().filter(|one| one.poll.is_some());
        let (file, hint) = (
            args.file.display(),
            suggestion(&dev, polled.map(|one| &*one.dev)),
        );
        return Err(Error::usage(format!(
            "{file} has no [balancer.poll] for \"{dev}\"{hint}"
        )));
    };
    let nominal = balancer.knobs.get(Knob::NominalKbit) as u32;
    Ok((settings, Some(nominal).filter(|&kbit| kbit > 0)))
}
