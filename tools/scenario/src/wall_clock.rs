// SPDX-License-Identifier: GPL-2.0

//! The times of a run as the clock of its traces showed them.

use chrono::{DateTime, FixedOffset, NaiveDateTime, TimeDelta};
use proto::time::{Nanos, SECOND};
use serde::{Deserialize, Serialize};

use crate::clock::seconds;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct WallClock {
    /// Time 0 in nanoseconds since 1970. Stamps without a zone count as UTC.
    pub origin: i64,
    /// How many seconds the clock was ahead of UTC at time 0, if the stamps tell.
    pub offset: Option<i32>,
    /// Whether the date is known. Stamps may have none, or one such as 01/02/2024.
    pub is_dated: bool,
}

impl WallClock {
    /// What the clock showed at time 0, in nanoseconds since it showed the start of 1970.
    pub fn shown_origin(&self) -> i64 {
        let ahead = i64::from(self.offset.unwrap_or(0)) * SECOND as i64;
        self.origin.saturating_add(ahead)
    }

    fn shown(&self, at_s: f64) -> NaiveDateTime {
        let start = DateTime::from_timestamp_nanos(self.shown_origin()).naive_utc();
        start + TimeDelta::microseconds((at_s * 1e6).round() as i64)
    }

    /// A time of the run in a format of `strftime`.
    pub fn format(&self, at_s: f64, format: &str) -> String {
        self.shown(at_s).format(format).to_string()
    }

    /// The days that have begun between time 0 and a time of the run.
    fn midnights(&self, at_s: f64) -> i64 {
        (self.shown(at_s).date() - self.shown(0.0).date()).num_days()
    }

    /// All that is known of a time, such as `2022-08-19 04:50:00.008540+02:00`.
    pub fn stamp(&self, at_s: f64) -> String {
        let zone = self.offset.and_then(FixedOffset::east_opt);
        let zone = zone.map_or(String::new(), |zone| zone.to_string());
        let date = if self.is_dated { "%F " } else { "" };
        self.format(at_s, &format!("{date}%T%.f")) + &zone
    }

    /// A time to the millisecond, with its day if a run of this `duration` passes midnight.
    pub fn brief(&self, at_s: f64, duration: Nanos) -> String {
        let time = self.format(at_s, "%T%.3f");
        match (self.midnights(seconds(duration)), self.is_dated) {
            (0, _) => time,
            (_, true) => self.format(at_s, "%F ") + &time,
            (_, false) => format!("day {} {time}", self.midnights(at_s) + 1),
        }
    }
}
