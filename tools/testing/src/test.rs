// SPDX-License-Identifier: GPL-2.0

//! A test, and what it needs in order to run.

use std::path::Path;

use lab::host::{Clock, Flavour};
use scenario::{Card, Kind};

/// The make target that a test belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// `make test`.
    Default,
    /// Needs the outside data that `SHARED` names.
    Shared,
    /// Too long for every change.
    Long,
}

/// Where a test's function runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Guest,
    Host,
}

pub struct Test {
    /// The function's path below `suites`, such as `epi::ping::every_size`.
    pub name: &'static str,
    pub place: Place,
    pub body: Box<dyn Fn() + Send + Sync>,
    pub check: Option<fn(&Path)>,
    pub target: Target,
    /// The kernels that are too slow for it.
    pub too_slow: &'static [Flavour],
    pub needs_debug: bool,
    pub suits_cards: bool,
    pub card: Card,

    pub boot_options: &'static str,
    pub alone: bool,
    pub clock: Clock,
    pub cpus: Option<u32>,
    pub limit_s: u64,
    pub programs: Vec<&'static str>,
    pub files: Vec<&'static str>,
    pub ends: Kind,
}

/// A test that runs as root in a guest, with no module of ours loaded. It shares the boot with
/// others: its processes, namespaces, devices and modules are removed when it ends.
pub fn guest<F: Fn() + Send + Sync + 'static>(body: F) -> Test {
    Test::new(Place::Guest, body)
}

/// A test that runs on the host, in an empty folder of its own.
pub fn host<F: Fn() + Send + Sync + 'static>(body: F) -> Test {
    Test::new(Place::Host, body)
}

impl Test {
    fn new<F: Fn() + Send + Sync + 'static>(place: Place, body: F) -> Self {
        let path = std::any::type_name::<F>();
        Self {
            name: path.split_once("suites::").map_or(path, |(_, name)| name),
            place,
            body: Box::new(body),
            check: None,
            target: Target::Default,
            too_slow: &[],
            needs_debug: false,
            suits_cards: false,
            card: Card::Veth,
            boot_options: "",
            alone: false,
            clock: Clock::Deterministic,
            cpus: None,
            limit_s: 600,
            programs: Vec::new(),
            files: Vec::new(),
            ends: Kind::Mwlb,
        }
    }

    /// Afterwards calls `check` on the host, with the folder of files left in the guest's `/out`.
    pub fn then(mut self, check: fn(&Path)) -> Self {
        self.check = Some(check);
        self
    }

    /// Moves it out of `make test`.
    pub fn target(mut self, target: Target) -> Self {
        self.target = target;
        self
    }

    /// Leaves it out on the debug kernel, which is too slow for it.
    pub fn not_on_debug(mut self) -> Self {
        self.too_slow = &[Flavour::Debug];
        self
    }

    /// Leaves it out on the real-time kernel too, whose locks cost more instructions than it can spare.
    pub fn needs_full_speed(mut self) -> Self {
        self.too_slow = &[Flavour::Debug, Flavour::RtCfi];
        self
    }

    /// Runs it only on the debug kernel, which alone has what it needs.
    pub fn only_on_debug(mut self) -> Self {
        self.needs_debug = true;
        self
    }

    /// Runs it in `make test-cards` too, where its cables have emulated cards at their ends.
    pub fn also_on_cards(mut self) -> Self {
        self.suits_cards = true;
        self
    }

    /// Gives it cards of this kind in every run, unless `make test-cards` has another.
    pub fn on_card(mut self, card: Card) -> Self {
        self.card = card;
        self
    }

    /// Gives it a guest of its own, with these words on the kernel's command line.
    pub fn boot_options(mut self, words: &'static str) -> Self {
        self.boot_options = words;
        self.alone()
    }

    /// Gives it a guest of its own.
    pub fn alone(mut self) -> Self {
        self.alone = true;
        self
    }

    /// Gives it so many virtual CPUs, which take turns on the deterministic clock.
    pub fn cpus(mut self, count: u32) -> Self {
        self.cpus = Some(count);
        self
    }

    /// Runs it on two truly parallel CPUs and the host's clock, where it must not assert on time.
    pub fn parallel(mut self) -> Self {
        self.clock = Clock::Parallel;
        self.limit_s = self.limit_s.max(3600);
        self.cpus(2)
    }

    /// Sets the guest time after which it counts as hung.
    pub fn limit_s(mut self, seconds: u64) -> Self {
        self.limit_s = seconds;
        self
    }

    /// Puts programs of the host, by name or path, on the guest's PATH.
    pub fn programs(mut self, programs: &[&'static str]) -> Self {
        self.programs.extend(programs);
        self
    }

    /// Gives the guest all that end points of this kind need.
    pub fn ends(mut self, kind: Kind) -> Self {
        self.ends = kind;
        self
    }

    /// Copies files or folders into the guest: an absolute path to the same place, and a path
    /// within the checkout to that path under `/src`.
    pub fn files(mut self, paths: &[&'static str]) -> Self {
        self.files.extend(paths);
        self
    }
}
