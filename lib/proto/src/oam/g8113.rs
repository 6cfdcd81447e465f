// SPDX-License-Identifier: GPL-2.0

//! One end of an LSP under G.8113.1: its continuity check messages (CCMs), and their defects.
//!
//! The first row that fits a CCM says what it is (RFC 6371 section 5.1.1):
//!
//! | Its level | Its group | Its sender | Its period | Defect | Shows continuity |
//! |---|---|---|---|---|---|
//! | another | | | | unexpected level | no |
//! | ours | another | | | mismerge | no |
//! | ours | ours | another | | unexpected MEP | no |
//! | ours | ours | expected | another | unexpected period | yes |
//! | ours | ours | expected | ours | | yes |

use super::pace::{lifetime, Beat, Heard, Lapse, Lease, Vigil};
use crate::agenda::Window;
use crate::time::{Nanos, MICROSECOND};
use crate::uapi::endpoint::config::PathConfig;
use crate::uapi::endpoint::status::Defect;
use crate::wire::y1731::{Ccm, Meg, Period};

/// The defects that a wrong CCM raises, in the order of the table.
const OFFENCES: [Defect; 4] = [
    Defect::UnexpectedLevel,
    Defect::Mismerge,
    Defect::UnexpectedMep,
    Defect::UnexpectedPeriod,
];

/// The time between two messages of that period.
#[inline]
pub fn interval(period: Period) -> Nanos {
    Nanos::from(period.interval_us()) * MICROSECOND
}

/// A maintenance end point.
#[derive(Clone, Debug)]
pub struct Mep {
    own: Ccm,
    expected_meg: Option<Meg>,
    /// 0 accepts any.
    expected_id: u16,
    beat: Beat,

    /// The far end's interval, as its CCMs give it.
    spacing: Nanos,
    vigil: Vigil,
    remote_defect: bool,
    offences: [Lease; OFFENCES.len()],
}

impl Mep {
    /// An end that has lost continuity until the first CCM comes.
    pub fn new(config: &PathConfig, level: u8, now: Nanos) -> Self {
        let mut mep = Self {
            own: Ccm {
                level,
                rdi: true,
                period: Period::SECOND,
                mep_id: 0,
                meg: None,
            },
            expected_meg: None,
            expected_id: 0,
            beat: Beat::STOPPED,
            spacing: 0,
            vigil: Vigil::SILENT,
            remote_defect: false,
            offences: Default::default(),
        };
        mep.configure(config, level, now);
        mep
    }

    /// Takes on other settings. A new period is announced at once, before the old one runs out.
    pub fn configure(&mut self, config: &PathConfig, level: u8, now: Nanos) {
        let expectations =
            |it: &Self| (it.own.level, it.own.period, it.expected_meg, it.expected_id);
        let before = expectations(self);
        self.own = Ccm {
            level,
            rdi: self.own.rdi,
            period: Period::of(config.tx_interval_us).unwrap_or(Period::SECOND),
            mep_id: config.mep_id as u16,
            meg: config.meg.or(Some(Meg::UNNAMED)),
        };
        (self.expected_meg, self.expected_id) = (config.meg, config.remote_mep_id as u16);
        // A slow CCM's defect would otherwise outlast its correction by minutes.
        if expectations(self) != before {
            self.offences = Default::default();
        }
        self.beat.run(Some(interval(self.own.period)), now);
    }

    /// The time between our CCMs.
    pub fn interval(&self) -> Nanos {
        self.beat.interval()
    }

    /// How long the far end's CCMs may stay away; 0 until it has been heard.
    pub fn detection(&self) -> Nanos {
        lifetime(self.spacing)
    }

    /// Takes a CCM.
    #[inline]
    pub fn receive(&mut self, ccm: &Ccm, now: Nanos) -> Heard {
        let spacing = interval(ccm.period);
        let [level, meg, id, period] = &mut self.offences;
        let offence = if ccm.level != self.own.level {
            Some(level)
        } else if self.expected_meg.is_some() && ccm.meg != self.expected_meg {
            Some(meg)
        } else {
            (self.expected_id != 0 && ccm.mep_id != self.expected_id).then_some(id)
        };
        if let Some(offence) = offence {
            offence.extend(lifetime(spacing), now);
            return Heard::Stranger;
        }
        let is_our_period = ccm.period == self.own.period;
        if !is_our_period {
            period.extend(lifetime(spacing), now);
        }
        let before = (self.vigil.hears(), self.remote_defect, self.spacing);
        (self.remote_defect, self.spacing) = (ccm.rdi, spacing);
        self.vigil = Vigil::until(now.saturating_add(lifetime(spacing)));
        match is_our_period && before == (true, ccm.rdi, spacing) {
            true => Heard::Routine,
            false => Heard::News,
        }
    }

    /// Runs the timer that waits for CCMs. Call it before [`Mep::transmit`].
    #[inline]
    pub fn expire(&mut self, now: Nanos) -> Lapse {
        self.vigil.expire(self.window().due, self.spacing, now)
    }

    /// Derives the defects, as bits, and says when they may next change by themselves. With
    /// `server_failed`, this node knows that a layer under the LSP has failed.
    pub fn assess(&mut self, server_failed: bool, now: Nanos) -> (u32, Nanos) {
        let offences = OFFENCES.iter().zip(&mut self.offences);
        let hears = self.vigil.hears();
        let own = offences.fold(Defect::LossOfContinuity.bit_if(!hears), |bits, it| {
            bits | it.0.bit_if(it.1.stands(now))
        });
        self.own.rdi = server_failed || own & !Defect::UnexpectedPeriod.bit() != 0;
        let defects = own | Defect::RemoteDown.bit_if(hears && self.remote_defect);
        (defects, Lease::first_due(&self.offences))
    }

    /// The CCM to send now, if one is due.
    #[inline]
    pub fn transmit(&mut self, now: Nanos) -> Option<&Ccm> {
        self.beat.strikes(now).then_some(&self.own)
    }

    /// When [`Mep::expire`] and [`Mep::transmit`] are to be called next.
    #[inline]
    pub fn window(&self) -> Window {
        self.beat.window().or(Window::at(self.vigil.due()))
    }
}
