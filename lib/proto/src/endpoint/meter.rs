// SPDX-License-Identifier: GPL-2.0

//! One path's measurement of loss and delay: asking, answering, and judging what comes back.

use super::config::PathConfig;
use super::io::{Envelope, Io, Outlet};
use super::status::PathCounter;
use crate::oam::pace::{Beat, Ration};
use crate::oam::probe::{self, Degrade, Loss, LossMeter, Moment};
use crate::time::{Nanos, MICROSECOND, MILLISECOND};
use crate::wire::probe::{code, copied_tlvs, Kind, Message};
use crate::wire::Writer;

const MILLION: u64 = 1_000_000;

#[derive(Clone, Debug)]
pub(super) struct Meter {
    session: u32,
    traffic_class: u8,
    beat: Beat,
    ration: Ration,
    losses: LossMeter,
    pub(super) delay: Option<Nanos>,
    lossy: Degrade,
    slow: Degrade,
}

fn moment(out: &Outlet<'_, impl Io>) -> Moment {
    let (sent, received) = out.io.frames(out.path);
    Moment {
        time: out.io.wall_clock(),
        sent,
        received,
    }
}

fn send(message: &Message, tlvs: &[u8], out: &mut Outlet<'_, impl Io>) -> bool {
    let mut bytes = [0; Message::MAX_LEN];
    let mut bytes = Writer::new(&mut bytes);
    let envelope = Envelope::InLine(message.kind.channel());
    let sent = message.emit(tlvs.len(), &mut bytes).is_ok()
        && out.send(envelope, &[bytes.written(), tlvs]);
    let kind = match message.is_response {
        true => PathCounter::TxResponses,
        false => PathCounter::TxQueries,
    };
    out.counters.add(kind, sent.into());
    sent
}

impl Meter {
    /// `session` tells its responses from those to an earlier life's queries.
    pub(super) fn new(session: u32) -> Self {
        Self {
            session,
            traffic_class: 0,
            beat: Beat::STOPPED,
            ration: Ration::default(),
            losses: LossMeter::default(),
            delay: None,
            lossy: Degrade::default(),
            slow: Degrade::default(),
        }
    }

    pub(super) fn configure(&mut self, config: &PathConfig, traffic_class: u8, now: Nanos) {
        let interval = Nanos::from(config.measure_interval_ms) * MILLISECOND;
        self.beat.run((interval != 0).then_some(interval), now);
        self.traffic_class = traffic_class;
        if config.degrade_loss_ppm == 0 {
            self.lossy = Degrade::default();
        }
        if config.degrade_delay_us == 0 {
            self.slow = Degrade::default();
        }
    }

    /// The far end has restarted, so its counts have too.
    pub(super) fn forget_peer(&mut self) {
        self.losses = LossMeter::default();
    }

    pub(super) fn is_degraded(&self) -> bool {
        self.lossy.is_degraded() || self.slow.is_degraded()
    }

    /// Sends a query of loss and one of delay, and says whether both went. Each has a channel of its
    /// own, since the profile of RFC 6375 does not require the combined message.
    pub(super) fn ask(&mut self, out: &mut Outlet<'_, impl Io>) -> bool {
        [Kind::Loss, Kind::Delay].into_iter().all(|kind| {
            let query = probe::query(kind, self.session, self.traffic_class, moment(out));
            send(&query, &[], out)
        })
    }

    pub(super) fn transmit(&mut self, now: Nanos, out: &mut Outlet<'_, impl Io>) {
        if self.beat.strikes(now) {
            self.ask(out);
        }
    }

    pub(super) fn due(&self) -> Nanos {
        self.beat.window().due
    }

    /// Answers a query, or takes a response.
    #[inline(never)]
    pub(super) fn receive(
        &mut self,
        (kind, bytes): (Kind, &[u8]),
        config: &PathConfig,
        now: Nanos,
        out: &mut Outlet<'_, impl Io>,
    ) -> Result<(), PathCounter> {
        let (message, tlvs) = Message::parse(kind, bytes)?;
        match (
            message.is_response,
            probe::is_of_session(&message, self.session),
        ) {
            (true, true) if kind != Kind::Both => {
                let counted = self.take(&message, config, out);
                out.count(counted.unwrap_or(PathCounter::FailedResponses));
            }
            // It is not ours, or it is our own query, which a loopback has returned.
            (true, _) | (false, true) => return Err(PathCounter::RxChannelDrops),
            (false, false) if !self.ration.allows(now) => {
                return Err(PathCounter::RxEchoLimitDrops);
            }
            (false, false) => {
                let copied = copied_tlvs(tlvs)?;
                if let Some(response) = probe::respond(&message, copied.is_some(), moment(out)) {
                    send(&response, copied.unwrap_or_default(), out);
                }
            }
        }
        Ok(())
    }

    /// Takes a response to a query of ours, and gives what it counts as, if it is of use.
    fn take(
        &mut self,
        response: &Message,
        config: &PathConfig,
        out: &mut Outlet<'_, impl Io>,
    ) -> Option<PathCounter> {
        if response.code != code::SUCCESS || response.counts_bytes {
            return None;
        }
        if response.kind == Kind::Delay {
            let delay = probe::delay(response, moment(out))?;
            let most = Nanos::from(config.degrade_delay_us) * MICROSECOND;
            self.slow.judge(most != 0 && delay > most);
            self.delay = Some(delay);
            out.counters.add(PathCounter::DelayTotalNs, delay);
            return Some(PathCounter::DelayResponses);
        }
        if let Some([ours, theirs]) = self.losses.take(response, moment(out)) {
            let most = u64::from(config.degrade_loss_ppm);
            let is_bad = |it: Loss| it.lost.saturating_mul(MILLION) > it.sent.saturating_mul(most);
            self.lossy
                .judge(most != 0 && (is_bad(ours) || is_bad(theirs)));
            out.counters.add(PathCounter::MeasuredTxFrames, ours.sent);
            out.counters.add(PathCounter::LostTxFrames, ours.lost);
            out.counters.add(PathCounter::MeasuredRxFrames, theirs.sent);
            out.counters.add(PathCounter::LostRxFrames, theirs.lost);
        }
        Some(PathCounter::LossResponses)
    }
}
