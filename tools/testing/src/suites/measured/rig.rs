// SPDX-License-Identifier: GPL-2.0

//! The scenario that the suite's tests vary: two LSPs on a measured hop, of which a fall leaves room
//! for one.

use testing::scenario::{run, Run};

/// When the radio's rate falls, in seconds. The balancer knows the loads by then.
pub const FALL_S: f64 = 0.4;
/// The LSP that should stay, and the one that should move.
pub const VOICE: &str = "voice";
pub const BULK: &str = "bulk";

/// The customers' share of what full frames take on the air.
const PAYLOAD: f64 = 1400.0 / 1450.0;
/// What the checks of both LSPs take at the default interval, in Mbit/s.
const CHECKS: f64 = 0.46;

/// A scenario in parts. Rates are in Mbit/s on the air, and each text is further keys of one table.
#[derive(Clone)]
pub struct Trial {
    pub duration_s: f64,
    pub clear: f64,
    /// Each later rate, with its time.
    pub rates: Vec<(f64, f64)>,
    /// What both LSPs offer together, and how much of that is [`VOICE`].
    pub offered: f64,
    pub voice: f64,
    pub feed: &'static str,
    pub working: String,
    pub balancer: String,
    pub voice_keys: String,
    pub bulk_keys: String,
    /// Further tables.
    pub rest: String,
}

impl Trial {
    /// A radio that keeps its rate.
    pub fn calm(duration_s: f64, rate: f64, offered: f64) -> Self {
        Self {
            duration_s,
            clear: rate,
            rates: Vec::new(),
            offered,
            voice: offered / 2.0,
            feed: "silent",
            working: String::new(),
            balancer: String::new(),
            voice_keys: String::new(),
            bulk_keys: String::new(),
            rest: String::new(),
        }
    }

    /// A radio that falls at [`FALL_S`], to a rate of which [`VOICE`] takes half.
    pub fn fall(duration_s: f64, [clear, faded]: [f64; 2], offered: f64) -> Self {
        Self {
            rates: vec![(FALL_S, faded)],
            voice: faded / 2.0,
            ..Self::calm(duration_s, clear, offered)
        }
    }

    /// Adds keys to the hop's table.
    pub fn with(mut self, keys: impl AsRef<str>) -> Self {
        self.working += &format!("{}\n", keys.as_ref().replace("; ", "\n"));
        self
    }

    /// Moves nothing, so that the load stays and the wire shows the shaper's rate.
    pub fn only_shaping(mut self) -> Self {
        self.balancer += "policy = 'shape-only'\n";
        self
    }

    /// Puts the cables on emulated cards of this kind.
    pub fn on_cards(mut self, card: &str) -> Self {
        self.rest += &format!("[lab]\ncard = '{card}'\n");
        self
    }

    #[track_caller]
    pub fn run(&self) -> Run {
        let later = self.rates.iter().map(|&(at_s, rate)| [at_s, rate]);
        let rates: Vec<_> = [[0.0, self.clear]].into_iter().chain(later).collect();
        let mut text = format!(
            "duration_s = {}\n[working]\nrates = {rates:?}\nfeed = '{}'\n{}\
             [balancer]\nmeasure = true\n{}\n{}\n",
            self.duration_s, self.feed, self.working, self.balancer, self.rest
        );
        for (name, rate, priority, keys) in [
            (VOICE, self.voice, 1, &self.voice_keys),
            (BULK, self.offered - self.voice, 0, &self.bulk_keys),
        ] {
            text += &format!("[[lsp]]\nname = '{name}'\npriority = {priority}\n{keys}\n");
            if !keys.contains("tcp") {
                text += &format!("load = {:.3}\n", (rate - CHECKS / 2.0) * PAYLOAD);
            }
        }
        run(&text)
    }
}

/// The figures of a test, each with whether it meets its target. All are shown before any fails.
#[derive(Default)]
pub struct Figures(Vec<String>);

impl Figures {
    pub fn add(&mut self, is_met: bool, figure: String) {
        println!("figure: {figure}{}", if is_met { "" } else { " (missed)" });
        self.0.extend((!is_met).then_some(figure));
    }

    #[track_caller]
    pub fn assert_met(self) {
        assert!(self.0.is_empty(), "missed: {:#?}", self.0);
    }
}

/// The frames that an LSP lost of those that it sent from a time on.
pub fn lost_after(run: &Run, lsp: &str, from_s: f64) -> u64 {
    let losses = run.flow(lsp).losses.iter();
    let late = losses.filter(|loss| loss.to_s >= from_s);
    late.map(|loss| loss.frames).sum()
}
