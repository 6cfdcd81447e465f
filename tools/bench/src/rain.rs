// SPDX-License-Identifier: GPL-2.0

//! A made-up network in made-up rain, as the files that a planner would give to `mwlb simulate`.
//! Documentation/performance.md says how they are made.

use std::f64::consts::TAU;
use std::fs::{self, File};
use std::io::{BufWriter, Result, Write};
use std::path::{Path, PathBuf};

use fastrand::Rng;

const RINGS: usize = 2;
const HOPS_IN_A_RING: usize = 10;
const SERVICES_IN_A_RING: usize = 100;
const DAYS_IN_MONTHS: [usize; 12] = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const MINUTES_IN_A_DAY: usize = 24 * 60;

/// Each modulation's rate in Mbit/s, and the attenuation in dB at which the radio leaves it.
const MODULATIONS: [(u32, f64); 8] = [
    (500, 4.0),
    (450, 7.0),
    (400, 10.0),
    (350, 13.0),
    (300, 16.0),
    (250, 19.0),
    (200, 23.0),
    (100, 35.0),
];
pub const CLEAR: u32 = MODULATIONS[0].0;
/// The values that a normal variable exceeds for 5% and for 0.01% of the time. At the first the rain
/// begins, and at the second the hop goes down.
const RAINS_ABOVE: f64 = 1.645;
const DOWN_ABOVE: f64 = 3.719;
/// The weather's time constant in minutes.
const MEMORY: f64 = 83.0;
/// The share of a hop's weather that all hops have in common.
const COMMON: f64 = 0.7;

#[derive(Clone, Copy)]
pub enum Weather {
    /// Each hop has a trace with a row for each minute.
    Rain,
    /// The first hop keeps this rate in Mbit/s, and the others are clear.
    Steady(u32),
}

/// A normal variable that drifts from minute to minute.
struct Drift(Rng, f64);

impl Drift {
    fn next(&mut self) -> f64 {
        let Self(dice, value) = self;
        let noise = (-2.0 * (1.0 - dice.f64()).ln()).sqrt() * (TAU * dice.f64()).cos();
        let kept = (-1.0 / MEMORY).exp();
        *value = kept * *value + (1.0 - kept * kept).sqrt() * noise;
        *value
    }
}

/// A hop's rate in each minute, in Mbit/s.
fn rain(hop: usize) -> impl FnMut() -> u32 {
    let [mut common, mut own] = [0, hop as u64 + 1].map(|seed| Drift(Rng::with_seed(seed), 0.0));
    let (_, down_db) = MODULATIONS[MODULATIONS.len() - 1];
    let db = |weather: f64| weather.exp() - RAINS_ABOVE.exp();
    move || {
        let weather = COMMON.sqrt() * common.next() + (1.0 - COMMON).sqrt() * own.next();
        let attenuation = down_db * db(weather) / db(DOWN_ABOVE);
        let modulation = MODULATIONS.iter().find(|it| attenuation < it.1);
        modulation.map_or(0, |it| it.0)
    }
}

/// Writes a scenario of so many `days` into `folder`, and returns its file.
pub fn write(folder: &Path, days: usize, weather: Weather) -> Result<PathBuf> {
    let (mut text, mut dice) = (
        format!("duration_s = '{}h'\n", 24 * days),
        Rng::with_seed(1),
    );
    for ring in 0..RINGS {
        let site = |at: usize| match at % HOPS_IN_A_RING {
            0 => "hub".into(),
            at => format!("site-{ring}-{at}"),
        };
        for at in 0..HOPS_IN_A_RING {
            let (hop, ends) = (ring * HOPS_IN_A_RING + at, [site(at), site(at + 1)]);
            let rates = match weather {
                Weather::Rain => {
                    write_trace(&folder.join(format!("hop-{hop}.csv")), days, rain(hop))?;
                    format!("trace = 'hop-{hop}.csv'")
                }
                Weather::Steady(rate) if hop == 0 => format!("rates = {rate}"),
                Weather::Steady(_) => format!("rates = {CLEAR}"),
            };
            text += &format!("[[link]]\nends = {ends:?}\nnominal_rate = {CLEAR}\n{rates}\n");
        }
        for service in 0..SERVICES_IN_A_RING {
            let to = 1 + service % (HOPS_IN_A_RING - 1);
            let mut routes = [
                Vec::from_iter((0..=to).map(site)),
                Vec::from_iter((to..=HOPS_IN_A_RING).rev().map(site)),
            ];
            routes.rotate_left(service % 2);
            routes.sort_by_key(Vec::len);
            let ([working, protection], load) = (routes, 1.0 + 10.0 * dice.f64());
            text += &format!(
                "[[lsp]]\nworking = {working:?}\nprotection = {protection:?}\n\
                 load = {load:.2}\nreverse_load = {:.2}\npriority = {}\n",
                load / 4.0,
                dice.u8(..3),
            );
        }
    }
    let file = folder.join("rings.toml");
    fs::write(&file, text).map(|()| file)
}

fn write_trace(path: &Path, days: usize, mut rate: impl FnMut() -> u32) -> Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    writeln!(file, "Time,Tx capacity (Mbit/s)")?;
    let months = (1..).zip(DAYS_IN_MONTHS);
    let dates = months.flat_map(|(month, days)| (1..=days).map(move |day| (month, day)));
    let clock = |minute| format!("{:02}:{:02}:00", minute / 60, minute % 60);
    let clocks = Vec::from_iter((0..MINUTES_IN_A_DAY).map(clock));
    for (month, day) in dates.take(days) {
        let date = format!("2025-{month:02}-{day:02}");
        for clock in &clocks {
            writeln!(file, "{date} {clock},{}", rate())?;
        }
    }
    file.flush()
}
