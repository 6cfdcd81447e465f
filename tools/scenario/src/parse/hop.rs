// SPDX-License-Identifier: GPL-2.0

//! Makes a radio hop from its keys.

use std::collections::HashMap;

use proto::time::{Nanos, MICROSECOND};
use proto::uapi::radio::{Config, Knob};
use text::load::{Fault, Span};
use text::value::Whole;

use super::keys::{HopKeys, Rates};
use super::timeline::points;
use crate::network::{Feed, Hop};
use crate::steps::Steps;

pub struct Hops {
    pub duration: Nanos,
    /// The points of each trace, by where the file names it.
    pub traces: HashMap<Span, Vec<(Nanos, u64)>>,
}

/// A number that a hop gives, or else the simulated radio's default.
fn or_default<const MIN: u64, const MAX: u64>(given: Option<Whole<MIN, MAX>>, knob: Knob) -> u32 {
    given.unwrap_or(Whole(knob.default_value())).get()
}

impl Hops {
    /// A radio's rates, which must say what holds from the start.
    fn steps(&self, rates: &Rates) -> Result<Steps, Fault> {
        let points = points(rates)?;
        match points.first() {
            Some((0, _)) => Ok(Steps::new(points)),
            _ => Err(Fault::new(rates.span(), "the first rate must be at time 0")),
        }
    }

    /// The hop of the table at `table`. It has a far radio if it gives rates for one.
    pub fn hop(
        &mut self,
        (keys, table): (&HopKeys, Span),
        names: [String; 2],
        seeds: [u64; 2],
    ) -> Result<Hop, Fault> {
        let (rates, place) = match (&keys.rates, &keys.trace) {
            (Some(rates), None) => (self.steps(rates)?, rates.span()),
            (None, Some(trace)) => {
                let points = self.traces.remove(&trace.span());
                let steps = Steps::new(points.expect("every trace is loaded first"));
                (steps, trace.span())
            }
            (Some(_), Some(trace)) => {
                return Err(Fault::new(trace.span(), "give rates or trace, not both"))
            }
            (None, None) => return Err(Fault::new(table, "a radio needs rates or trace")),
        };
        let nominal = match &keys.nominal_rate {
            Some(rate) if rate.get_ref().0 > 0 => rate.get_ref().0,
            Some(rate) => return Err(Fault::expected(rate.span(), "a rate above 0")),
            None if rates.at(0) > 0 => rates.at(0),
            None => {
                let why = "the first rate is the nominal one, and it is 0; set nominal_rate";
                return Err(Fault::new(place, why));
            }
        };
        let reverse = match &keys.reverse_rates {
            Some(reverse) => self.steps(reverse)?,
            None => rates.clone(),
        };
        let default = |knob| Config::DEFAULT.get(knob);
        Ok(Hop {
            names,
            far_radio: keys.reverse_rates.is_some(),
            seeds,
            nominal,
            first_change: rates.next_change(0).min(reverse.next_change(0)),
            rates: [rates, reverse].map(|steps| steps.until(self.duration)),
            feed: keys.feed.map_or(Feed::Epi, |feed| feed.0),
            report_delay: keys.report_delay_ms.unwrap_or_default().0,
            report_period: keys.report_period_ms.map(|time| time.0),
            report_loss_percent: or_default(keys.report_loss_percent, Knob::ReportLossPercent),
            report_scale_percent: or_default(keys.report_scale_percent, Knob::ReportScalePercent),
            buffer: (keys.buffer_ms).map_or(default(Knob::BufferUs) * MICROSECOND, |time| time.0),
            oam_priority: keys.oam_priority.unwrap_or(default(Knob::OamPriority) != 0),
            overhead_bytes: or_default(keys.overhead_bytes, Knob::OverheadBytes),
        })
    }
}
