// SPDX-License-Identifier: GPL-2.0

//! The lab's command line. `scripts/lab` builds what it needs and then runs it.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{bail, Context, Result};
use lab::guest::secs;
use lab::host::{card_from_env, log, Cards, Event, Kernel, Machine, Step};

const USAGE: &str = "usage: mwlb-lab run SCENARIO OUT | needs-daemons SCENARIO | shell [SCRIPT]";

/// The guest time after which a script counts as hung.
const SCRIPT_LIMIT_S: u64 = 3600;
const PROGRESS_EVERY: Duration = Duration::from_secs(8);

fn main() -> ExitCode {
    lab::guest::boot_if_init();
    lab::run::play_if_asked();
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let result = match arguments[..] {
        ["run", scenario, out] => run(Path::new(scenario), Path::new(out)),
        ["needs-daemons", scenario] => Ok(needs_daemons(Path::new(scenario))),
        ["shell"] => shell(),
        ["shell", path] => script(Path::new(path)),
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    result.unwrap_or_else(|error| {
        eprintln!("mwlb: {error:#}");
        ExitCode::FAILURE
    })
}

fn run(path: &Path, out: &Path) -> Result<ExitCode> {
    let scenario = scenario::read(path)?;
    let kernel = Kernel::from_env()?;
    let duration = scenario::seconds(scenario.duration);
    eprintln!(
        "mwlb: booting Linux {} for {}",
        kernel.release,
        path.display()
    );
    let mut told: Option<Instant> = None;
    let results = lab::run::run(&scenario, kernel, out, |second| {
        if told.is_none_or(|time| time.elapsed() >= PROGRESS_EVERY) {
            eprintln!("mwlb:   at {second} s of {duration}");
            told = Some(Instant::now());
        }
    })?;
    let text = scenario::report::text(&scenario, &results.summary);
    let report = std::path::absolute(out.join("report.html"))?;
    // The results are in their files even if nobody reads this.
    let _ = writeln!(std::io::stdout(), "\n{text}Report: {}", report.display());
    Ok(ExitCode::SUCCESS)
}

/// Succeeds if a scenario has other makers' ends. What is wrong with a file is left for `run` to say.
fn needs_daemons(path: &Path) -> ExitCode {
    // A pipe can be read only once.
    match path.is_file().then(|| scenario::read(path)) {
        Some(Ok(scenario)) if scenario.kind != scenario::Kind::Mwlb => ExitCode::SUCCESS,
        _ => ExitCode::FAILURE,
    }
}

/// A guest for people: it has bash, ethtool, IPv6, and what `MWLB_PROGRAMS` and `MWLB_CARD` name.
fn workbench() -> Result<Machine> {
    let mut machine = Machine::new(Kernel::from_env()?);
    let wanted = std::env::var("MWLB_PROGRAMS").unwrap_or_default() + " bash ethtool";
    machine.programs = wanted.split_whitespace().map(String::from).collect();
    machine.ipv6 = true;
    machine.cards = Cards::new(card_from_env()?, Cards::USUAL_PAIRS)?;
    Ok(machine)
}

fn shell() -> Result<ExitCode> {
    eprintln!("mwlb: booting; leave the shell to end the guest");
    workbench()?.interact(vec!["/usr/bin/bash".into()])?;
    Ok(ExitCode::SUCCESS)
}

fn script(path: &Path) -> Result<ExitCode> {
    const PLACE: &str = "/root/script";
    let text = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    // Read once and copied, since it may be a pipe.
    let mut copy = tempfile::NamedTempFile::new()?;
    copy.write_all(&text)?;
    let mut machine = workbench()?;
    machine.files.push((copy.path().into(), PLACE.into()));

    let first_line = String::from_utf8_lossy(text.split(|&c| c == b'\n').next().unwrap_or(&[]));
    let interpreter = first_line.strip_prefix("#!").unwrap_or("bash");
    let words = interpreter.split_whitespace().chain([PLACE]);
    let step = Step {
        command: words.map(String::from).collect(),
        limit: secs(SCRIPT_LIMIT_S),
        out: std::env::var_os("OUT")
            .filter(|out| !out.is_empty())
            .map(PathBuf::from),
    };
    // A reader that has gone away is no reason to end the script.
    let outcomes = machine.run(&[step], |event| match event {
        Event::Stdout(bytes) => drop(std::io::stdout().write_all(bytes)),
        Event::Stderr(bytes) => drop(std::io::stderr().write_all(bytes)),
        Event::Ended(..) => drop(std::io::stdout().flush()),
    })?;
    let outcome = &outcomes[0];
    if let Some(fault) = &outcome.fault {
        eprintln!("{}", log::excerpt(&outcome.log));
        bail!("{fault}");
    }
    Ok(outcome.status.map_or(ExitCode::FAILURE, ExitCode::from))
}
