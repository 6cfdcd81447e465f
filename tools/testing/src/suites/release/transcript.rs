// SPDX-License-Identifier: GPL-2.0

//! Replays a transcript: runs each step, and looks for every fact that the release showed there.
//! Documentation/compatibility.md describes the format.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;
use testing::host::try_run;

use super::fact::Fact;
use super::netlink::Netlink;
use super::view;

/// Begins a line that was recorded.
const RECORDED: &str = "  ";
/// Begins a further line of a step's command.
const CONTINUED: &str = ">";
/// Stands in place of the same lines as the step before has.
const AS_ABOVE: &str = "(as above)";
/// Begins the recorded line that gives a status other than 0.
const EXIT: &str = "exit ";

/// Where a transcript is replayed.
pub struct Setting {
    /// The checkout, which the steps know as `$ROOT`.
    pub root: PathBuf,
    /// The folder of transcripts, which the steps know as `$DATA`.
    pub data: PathBuf,
    /// A folder that goes first on the steps' `PATH`.
    pub programs: Option<PathBuf>,
    /// The folder that the steps run in.
    pub scratch: PathBuf,
    /// The folder that gets the transcript of this run.
    pub out: PathBuf,
}

/// What a step did, or what is recorded of it.
#[derive(Clone, Default, PartialEq)]
struct Outcome {
    status: i32,
    facts: Vec<Fact>,
}

struct Player<'a> {
    setting: &'a Setting,
    netlink: Netlink,
    /// The words of the latest `only` line, and of the latest `vary` line.
    only: Vec<String>,
    vary: Vec<String>,
    /// The outcomes of the step before.
    recorded: Outcome,
    found: Outcome,
    /// The transcript of this run.
    copy: String,
}

/// Fails if any step lacks something, after it has tried them all and named each lack.
pub fn replay(name: &str, setting: &Setting) {
    let text = fs::read_to_string(setting.data.join(name)).expect("the transcript");
    let mut player = Player {
        setting,
        netlink: Netlink::default(),
        only: Vec::new(),
        vary: Vec::new(),
        recorded: Outcome::default(),
        found: Outcome::default(),
        copy: String::new(),
    };
    let (mut number, mut steps, mut failed) = (1, 0, 0);
    let lines: Vec<&str> = text.lines().collect();
    for block in lines.chunk_by(|_, next| next.starts_with(RECORDED) || next.starts_with(CONTINUED))
    {
        if let Some(complaints) = player.play(block) {
            steps += 1;
            if !complaints.is_empty() {
                failed += 1;
                println!("{name}:{number}: {}", block[0]);
                complaints.iter().for_each(|line| println!("    {line}"));
            }
        }
        number += block.len();
    }
    fs::write(setting.out.join(name), player.copy).expect("room for this run's transcript");
    assert!(steps > 0, "{name} has no steps");
    assert!(
        failed == 0,
        "{failed} of the {steps} steps of {name} lack something that the release offered"
    );
}

impl Player<'_> {
    /// Acts on a line and those that belong to it. For a step, returns what is wrong.
    fn play(&mut self, block: &[&str]) -> Option<Vec<String>> {
        let typed = block.iter().take_while(|line| !line.starts_with(RECORDED));
        let (typed, recorded) = block.split_at(typed.count());
        self.copy += &(typed.join("\n") + "\n");
        let (word, rest) = typed[0].split_once(' ').unwrap_or((typed[0], ""));
        let words = || rest.split_whitespace().map(String::from).collect();
        match (word, word.strip_suffix('$')) {
            (_, Some(view)) => {
                let more = typed[1..].iter().map(|line| line.get(2..).unwrap_or(""));
                let command: Vec<&str> = [rest].into_iter().chain(more).collect();
                return Some(self.step(view, &command.join("\n"), recorded));
            }
            ("only", _) => self.only = words(),
            ("vary", _) => self.vary = words(),
            ("" | "#", _) => {}
            _ => panic!("this line is no part of a transcript: {}", typed[0]),
        }
        assert!(block.len() == 1, "no step comes before: {}", block[1]);
        None
    }

    fn step(&mut self, view: &str, command: &str, recorded: &[&str]) -> Vec<String> {
        let recorded: Vec<&str> = recorded.iter().map(|l| &l[RECORDED.len()..]).collect();
        if recorded != [AS_ABOVE] {
            self.recorded = Outcome::parse(&recorded);
        }
        let (found, stderr) = match self.perform(view, command) {
            Ok(performed) => performed,
            Err(error) => return vec![format!("{error:#}")],
        };
        let mut complaints = self.recorded.shortfalls(&found);
        // A step whose facts were never recorded could not fail.
        if self.recorded.facts.is_empty() && !found.facts.is_empty() {
            complaints.push("nothing is recorded here; scripts/release record does that".into());
        }
        if !complaints.is_empty() {
            complaints.extend(stderr.lines().map(|line| format!("it said: {line}")));
        }
        let lines = match found.facts.is_empty() || found != self.found {
            true => found.lines(),
            false => vec![AS_ABOVE.into()],
        };
        self.copy
            .extend(lines.iter().map(|line| format!("{RECORDED}{line}\n")));
        self.found = found;
        complaints
    }

    /// Returns what the step did, and what it wrote to standard error.
    fn perform(&mut self, view: &str, command: &str) -> Result<(Outcome, String)> {
        let (status, all, stderr) = if view == "netlink" {
            let (errno, facts) = self.netlink.perform(command)?;
            (errno, facts, String::new())
        } else {
            let ran = try_run(&mut self.shell(command));
            (ran.status, view::facts(view, &ran.stdout)?, ran.stderr)
        };
        // Plain lines have no fields to choose among.
        let only = if view == "lines" { &[][..] } else { &self.only };
        let mut facts = Vec::new();
        for fact in all.into_iter().filter_map(|fact| fact.narrowed(only)) {
            let fact = fact.masked(&self.vary);
            if !facts.contains(&fact) {
                facts.push(fact);
            }
        }
        Ok((Outcome { status, facts }, stderr))
    }

    fn shell(&self, command: &str) -> Command {
        let setting = self.setting;
        let path = std::env::var_os("PATH").unwrap_or_default();
        let path = (setting.programs.clone().into_iter()).chain(std::env::split_paths(&path));
        let mut shell = Command::new("/bin/sh");
        shell
            .args(["-ec", &format!(". \"$DATA/helpers.sh\"\n{command}")])
            .env("PATH", std::env::join_paths(path).expect("a PATH"))
            .env("ROOT", &setting.root)
            .env("DATA", &setting.data)
            .current_dir(&setting.scratch);
        shell
    }
}

impl Outcome {
    fn parse(lines: &[&str]) -> Self {
        let mut outcome = Self::default();
        for line in lines {
            match (line.strip_prefix(EXIT), Fact::parse(line)) {
                (Some(status), _) => outcome.status = status.parse().expect("a status"),
                (None, Some(fact)) => outcome.facts.push(fact),
                (None, None) => panic!("this line is no fact: {line}"),
            }
        }
        outcome
    }

    fn lines(&self) -> Vec<String> {
        let status = (self.status != 0).then(|| format!("{EXIT}{}", self.status));
        let facts = self.facts.iter().map(Fact::to_string);
        status.into_iter().chain(facts).collect()
    }

    /// How `found` falls short of this outcome. It may hold more.
    fn shortfalls(&self, found: &Self) -> Vec<String> {
        let (was, now) = (self.status, found.status);
        let status = (was != now).then(|| format!("the status was {was} and is {now}"));
        let facts = self.facts.iter();
        let facts = facts.filter_map(|fact| fact.shortfall(&found.facts));
        status.into_iter().chain(facts).collect()
    }
}
