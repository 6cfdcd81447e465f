// SPDX-License-Identifier: GPL-2.0

//! Runs the tests. `scripts/lab test` builds what they need and then runs this.

mod cargo;
mod process;
mod runner;
mod score;
mod suites;

use std::process::ExitCode;

use anyhow::{bail, ensure, Context, Result};
use scenario::Card;
use testing::{Target, Test};

const USAGE: &str = "usage: scripts/lab test [--target default|shared|long] \
                     [--list] [--verbose] [FILTER...]";

/// What the command line asks for.
#[derive(Default)]
struct Options {
    target: Option<Target>,
    list: bool,
    verbose: bool,
    /// A test is chosen if its name holds any of these.
    filters: Vec<String>,
}

impl Options {
    fn parse(arguments: &[&str]) -> Result<Self> {
        let mut options = Self::default();
        let mut arguments = arguments.iter().copied();
        while let Some(argument) = arguments.next() {
            match argument {
                "--target" => {
                    options.target = Some(match arguments.next() {
                        Some("default") => Target::Default,
                        Some("shared") => Target::Shared,
                        Some("long") => Target::Long,
                        _ => bail!(USAGE),
                    });
                }
                "--list" => options.list = true,
                "--verbose" | "-v" => options.verbose = true,
                _ if argument.starts_with('-') => bail!(USAGE),
                _ => options.filters.push(argument.into()),
            }
        }
        Ok(options)
    }

    /// A test's whole name chooses it whatever its target.
    fn chooses(&self, test: &Test) -> bool {
        let matches = |filter: &String| test.name.contains(filter.as_str());
        self.filters.iter().any(|filter| filter == test.name)
            || test.target == self.target.unwrap_or(Target::Default)
                && (self.filters.is_empty() || self.filters.iter().any(matches))
    }
}

fn main() -> ExitCode {
    lab::guest::boot_if_init();
    lab::run::play_if_asked();
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    match dispatch(&arguments) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("mwlb: {error:#}");
            ExitCode::from(2)
        }
    }
}

fn dispatch(arguments: &[&str]) -> Result<bool> {
    let mut tests = suites::all();
    let named = |name: &str| {
        let test = tests.iter().find(|test| test.name == name);
        test.with_context(|| format!("no test is called {name}"))
    };
    // The runner starts this program again for each part of each test.
    match arguments {
        [runner::BODY, name] => (named(name)?.body)(),
        [runner::CHECK, name] => named(name)?.check.context("no check")?(&std::env::current_dir()?),
        [runner::LEAKS] => assert_eq!(lab::guest::leaks(), "", "kmemleak found leaks"),
        _ => {
            for (index, test) in tests.iter().enumerate() {
                let twice = tests[..index].iter().any(|other| other.name == test.name);
                ensure!(!twice, "two tests are called {}", test.name);
            }
            let options = Options::parse(arguments)?;
            tests.retain(|test| options.chooses(test));
            let card = lab::host::card_from_env()?;
            if card != Card::Veth {
                tests.retain(|test| test.suits_cards || test.card == card);
                tests.iter_mut().for_each(|test| test.card = card);
            }
            ensure!(!tests.is_empty(), "no test has such a name and target");
            if !options.list {
                let whole =
                    options.filters.is_empty() && options.target.is_none() && card == Card::Veth;
                return runner::run(&tests, whole, options.verbose);
            }
            tests.iter().for_each(|test| println!("{}", test.name));
        }
    }
    Ok(true)
}
