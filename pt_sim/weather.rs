// SPDX-License-Identifier: GPL-2.0

//! Changes of rate: by hand, or along a timeline.

use knet::code::{E2BIG, EINVAL};
use knet::{Arc, Device, DeviceRef, Mutex, Result, SpinLock, Timer, Vec};
use proto::radio::lag::Lag;
use proto::radio::timeline::{self, Step};
use proto::time::{Nanos, MICROSECOND, NEVER};
use proto::uapi::radio::Knob;

use crate::knobs::Knobs;
use crate::link::Link;
use crate::report::Reporter;

const MAX_STEPS: usize = 65_536;

pub(crate) struct Weather {
    port: DeviceRef,
    knobs: Arc<Knobs>,
    link: Option<Arc<Link>>,
    reporter: Arc<Reporter>,
    /// Taken before the link's buffer.
    state: SpinLock<State>,
    /// Held while the timeline is rewritten, which sleeps.
    editing: Mutex<()>,
    /// The timer wheel, and so delayed work, is far too coarse for a timeline.
    pub(crate) timer: Timer,
}

struct State {
    steps: Arc<Vec<Step>>,
    /// When the timeline began, while it is followed.
    start: Option<Nanos>,
    next: usize,
    lag: Lag,
}

impl State {
    fn next_step(&self) -> Option<(Nanos, u32)> {
        let step = self.steps.get(self.next)?;
        Some((self.start?.saturating_add(step.at), step.rate_kbit))
    }
}

impl Weather {
    pub(crate) fn new(
        port: &Device,
        knobs: &Arc<Knobs>,
        link: &Option<Arc<Link>>,
        reporter: &Arc<Reporter>,
    ) -> Result<Self> {
        let state = State {
            steps: knet::arc(Vec::new())?,
            start: None,
            next: 0,
            lag: Lag::new(knobs.get(Knob::RateKbit)),
        };
        Ok(Self {
            port: port.hold(),
            knobs: knobs.clone(),
            link: link.clone(),
            reporter: reporter.clone(),
            state: knet::spin_lock!(state, "pt_sim_weather")?,
            editing: knet::mutex!((), "pt_sim_timeline")?,
            timer: Timer::new()?,
        })
    }

    /// The rate as the radio would report it now.
    pub(crate) fn known_kbit(&self) -> u32 {
        self.state.lock().lag.known_kbit()
    }

    pub(crate) fn steps(&self) -> usize {
        self.state.lock().steps.len()
    }

    pub(crate) fn start(&self) -> Option<Nanos> {
        self.state.lock().start
    }

    /// Sets the rate by hand, which stops the timeline.
    pub(crate) fn set_rate(&self, rate_kbit: u32) {
        let mut state = self.state.lock();
        state.start = None;
        self.change_rate(&mut state, knet::now(), rate_kbit, "sysfs");
        self.advance(&mut state);
    }

    /// Follows the timeline as if it had begun at `start`.
    pub(crate) fn start_timeline(&self, start: Nanos) {
        let mut state = self.state.lock();
        (state.start, state.next) = (Some(start), 0);
        self.advance(&mut state);
    }

    /// Appends all the steps in `text`, or none. `clear` empties the timeline and stops it.
    pub(crate) fn edit_timeline(&self, text: &str) -> Result {
        let _editing = self.editing.lock();
        let clear = text == "clear";
        let mut steps = Vec::new();
        if !clear {
            let old = self.state.lock().steps.clone();
            let new = timeline::parse(text, old.last().map(|step| step.at));
            for step in old.iter().copied().map(Ok).chain(new) {
                steps.push(step.map_err(|reason| EINVAL.because(reason))?)?;
            }
            if steps.len() > MAX_STEPS {
                return Err(E2BIG.because(c"a timeline has at most 65536 steps"));
            }
        }
        let steps = knet::arc(steps)?;
        let mut state = self.state.lock();
        let old = core::mem::replace(&mut state.steps, steps);
        if clear {
            state.start = None;
        }
        self.advance(&mut state);
        drop(state);
        drop(old);
        Ok(())
    }

    /// The timer has expired.
    pub(crate) fn follow(&self) {
        self.advance(&mut self.state.lock());
    }

    fn advance(&self, state: &mut State) {
        let now = knet::now();
        // Of several steps that are overdue, only the last matters.
        let mut due = None;
        while let Some((_, rate_kbit)) = state.next_step().filter(|&(at, _)| at <= now) {
            state.next += 1;
            due = Some(rate_kbit);
        }
        if let Some(rate_kbit) = due {
            self.change_rate(state, now, rate_kbit, "timeline");
        }
        if state.lag.advance(now) {
            self.reporter.announce();
        }
        let step = state.next_step().map_or(NEVER, |(at, _)| at);
        self.timer.start(step.min(state.lag.deadline()));
    }

    fn change_rate(&self, state: &mut State, now: Nanos, rate_kbit: u32, reason: &str) {
        let before = self.knobs.get(Knob::RateKbit);
        if rate_kbit == before {
            return;
        }
        self.knobs.set(Knob::RateKbit, rate_kbit);
        if let Some(link) = &self.link {
            link.set_rate(now, rate_kbit);
        }
        let delay = Nanos::from(self.knobs.get(Knob::ReportDelayUs)) * MICROSECOND;
        state.lag.push(now + delay, rate_kbit);
        knet::trace!(pt_rate(&*self.port, rate_kbit, reason));
        knet::info!(
            "{}: rate {rate_kbit} kbit/s, was {before} ({reason})",
            self.port
        );
    }
}
