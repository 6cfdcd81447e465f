// SPDX-License-Identifier: GPL-2.0

//! Measuring an LSP's loss and delay (RFC 6374): the queries, the responses, and what they show.

use crate::time::Nanos;
use crate::wire::probe::{self, code, format, Kind, Message};

/// How many frames may arrive beyond those that were sent, and be set against a later loss. A frame
/// on another CPU can overtake a query, and is then counted in the wrong interval.
const MOST_AHEAD: u64 = 1024;

/// What an end knows at the moment that it sends or receives a message.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Moment {
    /// Nanoseconds since 1970.
    pub time: Nanos,
    /// The data frames that it has sent on the LSP.
    pub sent: u64,
    /// The data frames that it has received.
    pub received: u64,
}

/// A query in the session `session`, for data of `traffic_class`.
pub fn query(kind: Kind, session: u32, traffic_class: u8, at: Moment) -> Message {
    let counts = kind != Kind::Delay;
    Message {
        kind,
        is_response: false,
        one_class: true,
        code: code::IN_BAND,
        wide: counts,
        counts_bytes: false,
        formats: [format::PTP, 0, 0],
        session: session << 6 | u32::from(traffic_class) << 3,
        stamps: [probe::stamp(at.time), 0, 0, 0],
        counts: [if counts { at.sent } else { 0 }, 0, 0, 0],
    }
}

/// Whether a message is of the session that [`query`] was given.
pub fn is_of_session(message: &Message, session: u32) -> bool {
    (message.session ^ session << 6) >> 6 == 0
}

/// The response to a query, unless it wants none. `knows_tlvs` says whether we understand all of
/// its mandatory TLVs.
pub fn respond(query: &Message, knows_tlvs: bool, at: Moment) -> Option<Message> {
    let mut response = Message {
        is_response: true,
        code: match query.code {
            code::NO_RESPONSE => return None,
            code::IN_BAND if query.counts_bytes => code::UNSUPPORTED_FORMAT,
            code::IN_BAND if !knows_tlvs => code::UNSUPPORTED_TLV,
            code::IN_BAND => code::SUCCESS,
            _ => code::UNSUPPORTED_CODE,
        },
        ..*query
    };
    if query.kind != Kind::Loss {
        let ([querier, ..], [sent, ..]) = (query.formats, query.stamps);
        let now = probe::stamp(at.time);
        response.formats = [querier, format::PTP, format::PTP];
        response.stamps = [now, 0, sent, now];
    }
    if query.kind != Kind::Delay {
        let [sent, ..] = query.counts;
        response.counts = [at.sent, 0, sent, at.received];
    }
    Some(response)
}

/// The two-way delay that a successful response shows, without the time that the far end took.
pub fn delay(response: &Message, at: Moment) -> Option<Nanos> {
    let ([ours, theirs, _], [answered, _, asked, arrived]) = (response.formats, response.stamps);
    let whole = probe::elapsed(ours, asked, probe::stamp(at.time))?;
    whole.checked_sub(probe::elapsed(theirs, arrived, answered)?)
}

/// One direction's frames between two responses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Loss {
    /// How many were sent.
    pub sent: u64,
    /// How many of them did not arrive.
    pub lost: u64,
}

/// Finds the loss between successive responses.
#[derive(Clone, Copy, Debug, Default)]
pub struct LossMeter {
    /// When the last response's query was sent, and its counts: sent and received in our
    /// direction, and then in the far end's.
    last: Option<(u64, [u64; 4])>,
    ahead: [u64; 2],
}

impl LossMeter {
    /// Takes a successful response, and gives the loss in our direction and in the far end's. There
    /// is none for the first response, for one that another has overtaken, and for one whose counts
    /// have gone back, as after a restart.
    pub fn take(&mut self, response: &Message, at: Moment) -> Option<[Loss; 2]> {
        let ([asked, ..], [far_sent, _, sent, far_received]) = (response.stamps, response.counts);
        let counts = [sent, far_received, far_sent, at.received];
        let is_before = |from, to| probe::elapsed(format::PTP, from, to).is_some();
        // A stamp from the future shows that the clock has been set back.
        let has_overtaken = |last| is_before(asked, last) && is_before(last, probe::stamp(at.time));
        if self
            .last
            .is_some_and(|(last, _)| last != asked && has_overtaken(last))
        {
            return None;
        }
        let (_, mut steps) = self.last.replace((asked, counts))?;
        let mask = if response.wide {
            u64::MAX
        } else {
            u32::MAX.into()
        };
        for (step, count) in steps.iter_mut().zip(counts) {
            *step = count.wrapping_sub(*step) & mask;
        }
        if steps.iter().any(|&step| step > mask / 2) {
            self.ahead = [0; 2];
            return None;
        }
        let ([sent, far_received, far_sent, received], [ours, theirs]) = (steps, &mut self.ahead);
        Some([
            settle(sent, far_received, ours),
            settle(far_sent, received, theirs),
        ])
    }
}

fn settle(sent: u64, received: u64, ahead: &mut u64) -> Loss {
    let arrived = received.saturating_add(*ahead);
    *ahead = arrived.saturating_sub(sent).min(MOST_AHEAD);
    Loss {
        sent,
        lost: sent.saturating_sub(arrived),
    }
}

/// Signal degrade, from a verdict on each interval.
#[derive(Clone, Copy, Debug, Default)]
pub struct Degrade {
    degraded: bool,
    /// How many verdicts in a row have said otherwise.
    dissent: u8,
}

impl Degrade {
    /// This many bad intervals in a row begin it, so that one burst of errors does not.
    pub const ENTRY: u8 = 3;
    /// This many good ones end it, so that a path on the threshold does not flap.
    pub const EXIT: u8 = 10;

    /// Takes the verdict on one more interval.
    pub fn judge(&mut self, is_bad: bool) {
        self.dissent = if is_bad == self.degraded {
            0
        } else {
            self.dissent + 1
        };
        if self.dissent
            == if self.degraded {
                Self::EXIT
            } else {
                Self::ENTRY
            }
        {
            (self.degraded, self.dissent) = (is_bad, 0);
        }
    }

    /// Whether the path is degraded.
    pub fn is_degraded(&self) -> bool {
        self.degraded
    }
}
