// SPDX-License-Identifier: GPL-2.0

//! Which request a trace sends next, and when it ends.

use proto::wire::echo::code;
use proto::wire::echo::trace::{Mapping, Report, WayBack};
use proto::wire::Writer;
use serde::{Deserialize, Serialize};

use super::hop::{Answer, Finding, Hop};
use crate::Result;

/// When a trace gives up.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The highest time to live.
    pub hops: u8,
    /// The silent hops in a row, unless the far end answers.
    pub silent: u8,
    /// The requests to one hop.
    pub tries: u8,
}

/// How a trace has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    /// At the LSP's far end.
    Reached,
    /// At a hop that tells of a fault.
    Fault,
    /// In silence, after some hop has answered.
    Broken,
    /// Without any answer.
    Unanswered,
    /// At the highest time to live.
    TooLong,
}

/// What the hop before has said of the next.
#[derive(Clone, Copy, Default)]
struct Expected {
    label: Option<u32>,
    way_back: WayBack,
}

impl Expected {
    fn after(report: &Report) -> Self {
        Self {
            label: report.mapping.and_then(|it| it.labels[0]),
            way_back: report.details.map(|it| it.next).unwrap_or_default(),
        }
    }

    fn tlvs(self) -> Vec<u8> {
        let mapping = Mapping {
            labels: [self.label, None],
            ..Mapping::default()
        };
        let mut bytes = [0; Report::MAX_LEN];
        let mut out = Writer::new(&mut bytes);
        let written = mapping.emit(&mut out).and(self.way_back.emit(&mut out));
        written.expect("a request's TLVs are shorter than a reply's");
        out.written().into()
    }
}

/// A trace. `ask` sends one request with a time to live and further TLVs, and waits for its answer.
pub struct Walk<A> {
    ask: A,
    limits: Limits,
    expected: Expected,
}

impl<A: FnMut(u8, &[u8]) -> Result<Option<Answer>>> Walk<A> {
    /// Begins at an end point that sends and receives these labels.
    pub fn new(ask: A, limits: Limits, label_out: Option<u32>, label_in: Option<u32>) -> Self {
        let expected = Expected {
            label: label_out,
            way_back: WayBack { label: label_in },
        };
        Self {
            ask,
            limits,
            expected,
        }
    }

    fn insist(&mut self, ttl: u8, tlvs: &[u8]) -> Result<Option<Answer>> {
        let mut answers = (0..self.limits.tries).map(|_| (self.ask)(ttl, tlvs));
        answers.find_map(Result::transpose).transpose()
    }

    fn visit(&mut self, ttl: u8) -> Result<Hop> {
        let expected = std::mem::take(&mut self.expected);
        let mut answer = self.insist(ttl, &expected.tlvs())?;
        // An end point need not know the downstream mapping.
        if answer.is_some_and(|it| it.code == code::UNKNOWN_TLV) {
            answer = self.insist(ttl, &[])?.or(answer);
        }
        let Some(answer) = answer else {
            return Ok(Hop {
                hop: ttl,
                ..Hop::default()
            });
        };
        self.expected = Expected::after(&answer.report);
        Ok(Hop::new(ttl, &answer, expected.label))
    }

    /// Goes to the end, and shows `tell` each hop as soon as it is known.
    pub fn run(mut self, mut tell: impl FnMut(Hop) -> Result<()>) -> Result<Outcome> {
        let (mut last_heard, mut leads_somewhere) = (0, false);
        for ttl in 1..=self.limits.hops {
            let hop = self.visit(ttl)?;
            let finding = hop.finding;
            tell(hop)?;
            match finding {
                Finding::Switched => last_heard = ttl,
                Finding::Reached => return Ok(Outcome::Reached),
                // If the far end answers, these are only nodes that do not.
                Finding::Silent if ttl - last_heard == self.limits.silent => {
                    leads_somewhere = self.insist(u8::MAX, &[])?.is_some();
                    if !leads_somewhere {
                        break;
                    }
                }
                Finding::Silent => {}
                _ => return Ok(Outcome::Fault),
            }
            if ttl == self.limits.hops && (leads_somewhere || last_heard > 0) {
                return Ok(Outcome::TooLong);
            }
        }
        Ok(match last_heard {
            0 => Outcome::Unanswered,
            _ => Outcome::Broken,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIMITS: Limits = Limits {
        hops: 9,
        silent: 3,
        tries: 2,
    };

    /// Traces nodes that answer with these codes, of which the last stands for all later hops.
    fn trace(codes: &[Option<u8>]) -> (Outcome, usize) {
        let mut is_lost = false;
        let ask = |ttl: u8, _: &[u8]| {
            is_lost = !is_lost;
            let code = codes[usize::from(ttl).min(codes.len()) - 1];
            Ok(code.filter(|_| !is_lost).map(|code| Answer {
                code,
                rtt_ns: 1,
                report: Report::default(),
            }))
        };
        let mut hops = Vec::new();
        let outcome = Walk::new(ask, LIMITS, None, None).run(|hop| {
            hops.push(hop);
            Ok(())
        });
        (outcome.unwrap(), hops.len())
    }

    #[test]
    fn a_trace_ends_where_its_answers_do_though_every_other_is_lost() {
        let [on, end, down] = [code::SWITCHED, code::EGRESS, code::NOT_FORWARDED].map(Some);
        assert_eq!(trace(&[on, None, on, end]), (Outcome::Reached, 4));
        assert_eq!(trace(&[None, None, None, None, end]), (Outcome::Reached, 5));
        assert_eq!(trace(&[on, down]), (Outcome::Fault, 2));
        assert_eq!(trace(&[on, on, None]), (Outcome::Broken, 5));
        assert_eq!(trace(&[None]), (Outcome::Unanswered, 3));
        assert_eq!(trace(&[on]), (Outcome::TooLong, 9));
    }
}
