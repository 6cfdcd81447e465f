// SPDX-License-Identifier: GPL-2.0

//! The scenario that the suite's tests vary: three VLANs, of which a fade leaves room for two.

use testing::scenario::{run, Run};

/// The radio's rates, in Mbit/s. They are low, because a run's cost grows with its frames.
pub const CLEAR: f64 = 1.0;
pub const FADED: f64 = 0.55;
/// Each VLAN's load, which is 50 frames a second.
pub const LOAD: f64 = 0.2;
const FRAME_BYTES: u32 = 500;
/// What operators commonly set.
const USUAL_INTERVAL_MS: u32 = 100;

/// The VLAN of the lowest priority, and its number on the working path.
pub const BULK: &str = "bulk";
pub const BULK_VLAN: u16 = 103;

/// A scenario in parts. Each text is further keys of one table.
pub struct Trial {
    pub kind: &'static str,
    pub duration_s: f64,
    pub interval_ms: u32,
    /// Multiplies every rate and load.
    pub scale: f64,
    /// When the radio fades, and when it clears.
    pub fade_s: Option<(f64, f64)>,
    pub working: String,
    pub protection: String,
    pub balancer: String,
    /// Replaces the load of the first VLAN.
    pub voice_load: Option<String>,
    /// Whether the first two VLANs are pinned.
    pub pinned: bool,
    /// Each with its time and node.
    pub actions: Vec<(f64, &'static str, String)>,
}

impl Trial {
    pub fn new(kind: &'static str, duration_s: f64) -> Self {
        Self {
            kind,
            duration_s,
            interval_ms: USUAL_INTERVAL_MS,
            scale: 1.0,
            fade_s: None,
            working: String::new(),
            protection: String::new(),
            balancer: String::new(),
            voice_load: None,
            pinned: false,
            actions: Vec::new(),
        }
    }

    /// The rates of a radio that has the trial's fade.
    pub fn rates(&self) -> String {
        let [clear, faded] = [CLEAR, FADED].map(|rate| rate * self.scale);
        match self.fade_s {
            Some((from, to)) => {
                format!("rates = [[0, {clear}], [{from}, {faded}], [{to}, {clear}]]")
            }
            None => format!("rates = {clear}"),
        }
    }

    #[track_caller]
    pub fn run(&self) -> Run {
        let mut text = format!(
            "duration_s = {}\n[working]\n{}\n{}\n[protection]\n{}\n[balancer]\n{}\n\
             [ends]\nkind = '{}'\nbfd_interval_ms = {}\n",
            self.duration_s,
            self.rates(),
            self.working,
            self.protection,
            self.balancer,
            self.kind,
            self.interval_ms
        );
        let load = (LOAD * self.scale).to_string();
        for (name, load, priority, pinned) in [
            (
                "voice",
                self.voice_load.as_ref().unwrap_or(&load),
                2,
                self.pinned,
            ),
            ("office", &load, 1, self.pinned),
            (BULK, &load, 0, false),
        ] {
            text += &format!(
                "[[lsp]]\nname = '{name}'\nload = {load}\nframe_bytes = {FRAME_BYTES}\n\
                 priority = {priority}\npinned = {pinned}\n"
            );
        }
        for (at_s, node, command) in &self.actions {
            text += &format!("[[action]]\nat_s = {at_s}\nnode = '{node}'\nrun = '{command}'\n");
        }
        run(&text)
    }
}

/// The only session that fell is the working one of [`BULK`], which a gate felled so many times.
#[track_caller]
pub fn assert_only_bulk_fell(run: &Run, times: usize) {
    let drops = run.lab().session_drops.iter();
    let drops = Vec::from_iter(drops.map(|drop| (&*drop.lsp, drop.path, drop.gated)));
    assert_eq!(drops, vec![(BULK, scenario::Side::Working, true); times]);
}
