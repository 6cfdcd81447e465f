// SPDX-License-Identifier: GPL-2.0

//! Shares the tests among guests and host processes.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;

use anyhow::{Context, Result};
use lab::guest::secs;
use lab::host::{log, Cards, Clock, Event, Flavour, Kernel, Machine, Outcome, Step, SELF};
use testing::host::root;
use testing::{Place, Test};

use crate::score::{Score, Verdict};
use crate::{cargo, process};

/// Arguments with which the runner starts itself: for a test's function, for its check on the
/// host, and for the search for leaks that ends each boot of the debug kernel.
pub const BODY: &str = "--body";
pub const CHECK: &str = "--check";
pub const LEAKS: &str = "--leaks";

/// Where in the checkout the tests' files and logs go.
const OUTPUT: &str = "target/test-output";

/// What one worker takes at a time.
enum Work<'a> {
    Cargo,
    Host(&'a Test),
    /// Tests that can share a boot.
    Guest(Vec<&'a Test>),
}

struct Runner {
    kernel: Kernel,
    score: Mutex<Score>,
    /// The tests that have had their second boot.
    repeated: Mutex<BTreeSet<&'static str>>,
}

/// Runs `tests`, and Cargo's too if this is the `whole` run on the lab kernel. Returns whether all
/// passed.
pub fn run(tests: &[Test], whole: bool, verbose: bool) -> Result<bool> {
    let kernel = Kernel::from_env()?;
    let jobs = match std::env::var("JOBS") {
        Ok(jobs) if !jobs.is_empty() => jobs.parse().context("JOBS must be a number above 0")?,
        _ => std::thread::available_parallelism()?,
    };
    println!("kernel {} ({})", kernel.release, kernel.flavour.name());

    fs::create_dir_all(root().join(OUTPUT))?;

    let mut work = plan(tests, kernel.flavour);
    if whole && kernel.flavour == Flavour::Lab {
        work.insert(0, Work::Cargo);
    }
    let queue = Mutex::new(work.into_iter());
    let next = || queue.lock().expect("the queue").next();
    let runner = Runner {
        kernel,
        score: Mutex::new(Score::new(verbose)),
        repeated: Mutex::default(),
    };
    std::thread::scope(|scope| {
        for _ in 0..jobs.get() {
            scope.spawn(|| std::iter::from_fn(next).for_each(|work| runner.work(work)));
        }
    });

    Ok(runner.score.into_inner().expect("the score").finish())
}

fn plan(tests: &[Test], flavour: Flavour) -> Vec<Work<'_>> {
    let mut boots = BTreeMap::<_, Vec<&Test>>::new();
    let mut on_host = Vec::new();
    for test in tests {
        if test.too_slow.contains(&flavour) {
            println!("not for the {} kernel: {}", flavour.name(), test.name);
        } else if flavour != Flavour::Debug && test.needs_debug {
            println!("only for the debug kernel: {}", test.name);
        } else if test.place == Place::Host {
            on_host.push(Work::Host(test));
        } else {
            let suite = test.name.split("::").next();
            let kind = (
                suite,
                test.card,
                test.clock,
                test.cpus,
                test.alone.then_some(test.name),
            );
            boots.entry(kind).or_default().push(test);
        }
    }
    boots
        .into_values()
        .map(Work::Guest)
        .chain(on_host)
        .collect()
}

/// The folder of a test's files, which are kept until it runs again.
fn folder(test: &Test) -> PathBuf {
    let name = test.name.replace("::", ".");
    root().join(OUTPUT).join(name)
}

fn empty_folder(test: &Test) -> Result<PathBuf> {
    let folder = folder(test);
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    fs::create_dir_all(&folder)?;
    Ok(folder)
}

/// Runs a part of a test in a new process.
fn on_host(part: &str, test: &Test) -> Result<Verdict> {
    let log = folder(test).with_file_name(test.name.replace("::", ".") + ".log");
    let mut command = Command::new(std::env::current_exe()?);
    process::run(
        command.args([part, test.name]).current_dir(folder(test)),
        &log,
    )
}

/// Whether a step in a guest passed, and what to show for it.
fn judge(outcome: &Outcome) -> Verdict {
    let mut said = outcome.output.clone();
    let passed = outcome.status == Some(0) && outcome.fault.is_none();
    if !passed {
        said += &format!("kernel log:\n{}\n", log::excerpt(&outcome.log));
        said += outcome.fault.as_deref().unwrap_or_default();
    }
    let cost = Some(outcome.cost);
    Verdict { passed, said, cost }
}

impl Runner {
    fn work(&self, work: Work) {
        match work {
            Work::Cargo => {
                let log = root().join(OUTPUT).join("cargo.log");
                match cargo::test(&log, |name, verdict| self.record(name, Ok(verdict))) {
                    Ok(cost) => self
                        .score
                        .lock()
                        .expect("the score")
                        .charge(cargo::NAME, cost),
                    Err(error) => self.record(cargo::NAME, Err(error)),
                }
            }
            Work::Host(test) => {
                let result = empty_folder(test).and_then(|_| on_host(BODY, test));
                self.record(test.name, result);
            }
            Work::Guest(tests) => {
                let mut rest = &tests[..];
                while !rest.is_empty() {
                    let mut ended = 0;
                    if let Err(error) = self.boot(rest, &mut ended) {
                        self.record(rest[ended.min(rest.len() - 1)].name, Err(error));
                        ended += 1;
                    }
                    rest = rest.get(ended..).unwrap_or_default();
                }
            }
        }
    }

    /// Runs `tests` in one guest until it breaks, counting in `ended` those that are recorded.
    fn boot(&self, tests: &[&Test], ended: &mut usize) -> Result<()> {
        let mut machine = Machine::new(self.kernel.clone());
        machine.clock = tests[0].clock;
        machine.cpus = tests[0].cpus.unwrap_or(machine.cpus);

        machine.boot_options = tests[0].boot_options.into();
        machine.cards = Cards::new(tests[0].card, Cards::USUAL_PAIRS)?;
        let mut steps = Vec::new();
        for test in tests {
            machine
                .programs
                .extend(test.programs.iter().map(|&name| name.into()));
            lab::run::equip(&mut machine, test.ends)?;
            let places = |path| (root().join(path), Path::new("/src").join(path));
            machine.files.extend(test.files.iter().map(places));
            steps.push(Step {
                command: [SELF, BODY, test.name].map(String::from).into(),
                limit: secs(test.limit_s),
                out: Some(empty_folder(test)?),
            });
        }
        if self.kernel.flavour == Flavour::Debug {
            steps.push(Step {
                command: [SELF, LEAKS].map(String::from).into(),
                limit: secs(3600),
                out: None,
            });
        }

        machine.run(&steps, |event| {
            let Event::Ended(index, outcome) = event else {
                return;
            };
            let verdict = judge(outcome);
            let Some(test) = tests.get(index) else {
                let name = format!(
                    "kmemleak, after {} and those before it",
                    tests[index - 1].name
                );
                return self.record(&name, Ok(verdict));
            };
            if self.repeats(test, outcome) {
                return;
            }
            let logged = fs::write(folder(test).join("dmesg.txt"), &outcome.log);
            let result = logged.map_err(Into::into).and_then(|()| match test.check {
                Some(_) if verdict.passed => on_host(CHECK, test).map(|check| verdict.and(check)),
                _ => Ok(verdict),
            });
            self.record(test.name, result);
            *ended += 1;
        })?;
        Ok(())
    }

    /// Whether QEMU itself broke the guest, and `test` gets the one new boot that this earns it.
    fn repeats(&self, test: &Test, outcome: &Outcome) -> bool {
        let Some(place) = log::stale_breakpoint(&outcome.log) else {
            return false;
        };
        let mut repeated = self.repeated.lock().expect("the repeated tests");
        let repeats = test.clock == Clock::Parallel && repeated.insert(test.name);
        if repeats {
            println!("again: {}: a stale breakpoint in {place}", test.name);
        }
        repeats
    }

    fn record(&self, name: &str, result: Result<Verdict>) {
        let verdict = result.unwrap_or_else(|error| Verdict::failed(format!("{error:#}")));
        self.score.lock().expect("the score").record(name, verdict);
    }
}
