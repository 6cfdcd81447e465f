// SPDX-License-Identifier: GPL-2.0

//! The near end of a measured hop, which sends markers and draws conclusions from the receipts.

use super::backlog::Backlog;
use super::baseline::Baseline;
use super::outlook::{Outlook, Sender};
use super::schedule::{Batch, Contact, Occasion, Schedule};
use super::trains::Trains;
use super::tuning::{LOST_AFTER, SHAPER_DELAY, UNCONFIRMED_FOR};
use crate::time::{Nanos, NEVER};
use crate::uapi::balancer::Measuring;
use crate::units::{Instant, Rate};
use crate::wire::measure::{Purpose, Receipt, Transit};

/// What a gauge tells its balancer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct News {
    /// Whether it works.
    pub state: Measuring,
    /// A new finding: the rate in kbit/s, or `None` if the last one no longer holds.
    pub finding: Option<Option<u32>>,
}

/// A far end that answers.
#[derive(Clone, Copy, Debug)]
struct FarEnd {
    epoch: u32,
    heard_at: Instant,
    baseline: Baseline,
    backlog: Backlog,
}

/// Measures one direction of a hop. Time must not run backwards.
///
/// Call [`poll`](Self::poll) at [`deadline`](Self::deadline). Whenever it
/// [`has_news`](Self::has_news), give the balancer that [`news`](Self::news), and
/// [`follow`](Self::follow) each change of the balancer's outlook.
#[derive(Debug)]
pub struct Gauge {
    outlook: Outlook,
    /// When the believed rate last changed.
    changed_at: Instant,
    /// When the radio last showed a limit.
    confirmed_at: Instant,
    far: Option<FarEnd>,
    trains: Trains,
    schedule: Schedule,
    finding: Option<Option<Rate>>,
    told: Measuring,
}

impl Default for Gauge {
    fn default() -> Self {
        Self {
            outlook: Outlook::OFF,
            changed_at: Instant::default(),
            confirmed_at: Instant::default(),
            far: None,
            trains: Trains::default(),
            schedule: Schedule::default(),
            finding: None,
            told: Measuring::Off,
        }
    }
}

impl Gauge {
    /// The outlook that it follows.
    pub fn outlook(&self) -> &Outlook {
        &self.outlook
    }

    /// Takes the balancer's present outlook.
    pub fn follow(&mut self, now: Nanos, outlook: Outlook) {
        let (now, old) = (
            Instant::from_nanos(now),
            core::mem::replace(&mut self.outlook, outlook),
        );
        if (old.peer, old.obstacle) != (outlook.peer, outlook.obstacle) {
            self.lose_the_far_end();
            self.schedule = Schedule::default();
        }
        if old.rate != outlook.rate {
            (self.changed_at, self.confirmed_at) = (now, now);
            self.schedule.rate_changed(now);
            if let Some(far) = &mut self.far {
                far.backlog.start_afresh();
            }
            // The trains that showed a small rise still count toward the next.
            if outlook.rate < old.rate || outlook.rate >= old.rate * 2 || !outlook.wants_a_rise {
                self.trains.forget();
            }
        }
    }

    fn lose_the_far_end(&mut self) {
        (self.far, self.finding) = (None, None);
        self.trains.forget();
    }

    fn state(&self) -> Measuring {
        self.outlook.obstacle.unwrap_or(match &self.far {
            Some(far) if far.baseline.is_warm() => Measuring::Working,
            _ => Measuring::Unanswered,
        })
    }

    fn contact(&self, now: Instant) -> Contact {
        match &self.far {
            None => Contact::None,
            Some(far) if !far.baseline.is_warm() => Contact::WarmingUp,
            Some(far) if far.backlog.is_suspected(now) => Contact::Late,
            Some(_) => Contact::Calm,
        }
    }

    /// Whether the balancer has yet to hear of something.
    pub fn has_news(&self) -> bool {
        self.finding.is_some() || self.state() != self.told
    }

    /// Its state, and what it has found since the last call.
    pub fn news(&mut self) -> News {
        self.told = self.state();
        let finding = (self.finding.take()).filter(|_| self.told == Measuring::Working);
        News {
            state: self.told,
            finding: finding.map(|rate| rate.map(Rate::as_kbit32)),
        }
    }

    /// When to call [`poll`](Self::poll).
    pub fn deadline(&self) -> Nanos {
        match self.outlook.obstacle {
            Some(_) => NEVER,
            None => self.schedule.next.as_nanos(),
        }
    }

    /// Gives the frames that are due.
    pub fn poll(&mut self, now: Nanos, sender: Sender) -> Option<Batch> {
        if now < self.deadline() {
            return None;
        }
        let now = Instant::from_nanos(now);
        if self.far.is_some_and(|far| now >= far.heard_at + LOST_AFTER) {
            self.lose_the_far_end();
        }
        if self.outlook.wants_a_rise && now >= self.confirmed_at + UNCONFIRMED_FOR {
            (self.finding, self.confirmed_at) = (Some(None), now);
        }
        let occasion = Occasion {
            contact: self.contact(now),
            sender,
            bar: self.bar(),
        };
        Some(self.schedule.batch(now, &occasion, &self.outlook))
    }

    /// The transit beyond which a marker is answered.
    fn bar(&self) -> Transit {
        self.far.as_ref().map_or(Transit(i64::MAX), |far| {
            let tolerance = far.baseline.tolerance(&self.outlook);
            far.baseline.usual().plus(tolerance.as_nanos())
        })
    }

    /// Takes a receipt from the far end, at a port that has sent so many frames by now.
    pub fn receipt(&mut self, now: Nanos, mut receipt: Receipt, sent_frames: u32) {
        let (now, sent) = (Instant::from_nanos(now), Instant::from_nanos(receipt.sent));
        let answers_ours = sent <= now && now - sent < LOST_AFTER;
        if self.outlook.obstacle.is_some() || !answers_ours {
            return;
        }
        if self.far.is_some_and(|far| far.epoch != receipt.epoch) {
            self.lose_the_far_end();
        }
        // The receipts of a fall take the place of the trains, which wait until it has drained.
        let is_paid_for = |far: &FarEnd| far.baseline.is_warm() && !far.backlog.is_draining();
        if self.far.as_ref().is_some_and(is_paid_for) {
            self.schedule.pay_for_a_receipt(now, &self.outlook);
        }
        match receipt.purpose {
            Purpose::Fill => {}
            Purpose::Start | Purpose::End => self.probe_arrived(now, &receipt),
            Purpose::Overdue if !self.schedule.was_punctual(now, sent) => {}
            Purpose::Overdue => {
                // The missing marker cannot say how much was sent, so the present count stands in.
                receipt.sent_frames = sent_frames;
                self.marker_arrived(now, &receipt);
            }
            Purpose::Watch | Purpose::Ask | Purpose::Hush => self.marker_arrived(now, &receipt),
        }
    }

    fn marker_arrived(&mut self, now: Instant, receipt: &Receipt) {
        let Some(far) = &mut self.far else {
            self.far = (receipt.purpose == Purpose::Ask).then(|| FarEnd {
                epoch: receipt.epoch,
                heard_at: now,
                baseline: Baseline::new(now, receipt),
                backlog: Backlog::default(),
            });
            self.confirmed_at = now;
            return;
        };
        far.heard_at = now;
        if receipt.purpose != Purpose::Overdue {
            (far.baseline).learn(now, receipt, !far.backlog.is_draining(), &self.outlook);
        }
        if !far.baseline.is_warm() {
            return;
        }
        let (baseline, outlook) = (&far.baseline, &self.outlook);
        let is_late = baseline.lag(receipt) > baseline.tolerance(outlook);
        let times = (now, self.changed_at + SHAPER_DELAY);
        if let Some(rate) = far.backlog.take(times, receipt, baseline, outlook) {
            (self.finding, self.confirmed_at) = (Some(Some(rate)), now);
            self.trains.forget();
        } else if is_late && !far.backlog.is_draining() {
            self.schedule.hurry(now);
        } else if receipt.purpose == Purpose::Ask {
            self.schedule.hush_if(now, !is_late && baseline.is_lossy());
        }
    }

    fn probe_arrived(&mut self, now: Instant, receipt: &Receipt) {
        // A train that was sized for another rate is of no use.
        let is_stale = Instant::from_nanos(receipt.sent) < self.changed_at;
        let Some(far) = (self.far.as_ref()).filter(|_| self.outlook.wants_a_rise && !is_stale)
        else {
            return;
        };
        let jitter = far.baseline.jitter(&self.outlook);
        let Some(train) = self.trains.take(receipt, jitter, &self.outlook) else {
            return;
        };
        (self.schedule).train_arrived(now, train.at_most, train.is_surprising(self.outlook.rate));
        if self.schedule.is_scouting {
            return;
        }
        if train.met_a_limit {
            self.confirmed_at = now;
        }
        self.trains.add(train);
        if let Some(rate) = self.trains.verdict(&self.outlook) {
            self.finding = Some(Some(rate));
        }
    }
}
