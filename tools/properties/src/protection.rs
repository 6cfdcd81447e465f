// SPDX-License-Identifier: GPL-2.0

//! Two ends of a protection domain, each with any protocol, through any history.
//!
//! No timer spins, no end sends what it would refuse, and a frozen end stays on its path. Once the
//! ends are set alike and hear each other, they fall quiet on one path, whatever defects and
//! commands stand. Once those are gone too, they come to rest without an alarm.

use std::collections::VecDeque;

use proto::endpoint::config::{Config, Mode, Protocol};
use proto::endpoint::status::{Command, Path, State};
use proto::oam::protection::Protection;
use proto::oam::psc::Steering;
use proto::time::{Nanos, MILLISECOND, SECOND};
use proto::wire::ach::channel;

use crate::choices::Choices;

const LONGEST_WTR_MS: u64 = 20_000;
const LONGEST_LEASE: Nanos = 10 * SECOND;
/// Longer than an alarm's memory, a lease, both ends' waits and a few slow messages together.
const SETTLING: Nanos = 100 * SECOND;
const SLOW: Nanos = 5 * SECOND;

struct End {
    protection: Protection,
    config: Config,
    failed: [bool; 2],
    degraded: [bool; 2],
    /// How many of its next messages are lost.
    losing: usize,
    sent: usize,
    /// Its messages that are under way, each with its arrival and its channel.
    flying: VecDeque<(Nanos, u16, Vec<u8>)>,
    last: Option<(u16, Vec<u8>)>,
}

struct Domain {
    ends: [End; 2],
    now: Nanos,
    delay: Nanos,
}

fn config(choices: &mut Choices<'_>, protocols: &[Protocol]) -> Config {
    Config {
        protocol: choices.among(protocols),
        mode: choices.among(&[&[Mode::OneToOne; 4], Mode::ALL].concat()),
        revertive: choices.flag(),
        wtr_ms: choices.within(0, LONGEST_WTR_MS) as u32,
        oam_channel: choices.among(&[0x8902, 0x8902, 0x8902, 0x7ffa]),
        oam_level: choices.among(&[7, 7, 7, 0]),
        psc_slow_ms: (SLOW / MILLISECOND) as u32,
        ..Config::default()
    }
}

impl End {
    fn new(config: Config) -> Self {
        Self {
            protection: Protection::new(&config, 0),
            config,
            failed: [false; 2],
            degraded: [false; 2],
            losing: 0,
            sent: 0,
            flying: VecDeque::new(),
            last: None,
        }
    }

    fn configure(&mut self, config: Config, now: Nanos) {
        self.config = config;
        self.protection.configure(&config, now);
    }

    fn frozen_on(&self) -> Option<Path> {
        (self.protection.command() == Some(Command::Freeze)).then(|| self.protection.selected())
    }
}

impl Domain {
    /// Does something to an end, and then what its group would.
    fn act(&mut self, index: usize, act: impl FnOnce(&mut End, Nanos)) {
        let (end, now) = (&mut self.ends[index], self.now);
        let frozen_on = end.frozen_on();
        act(end, now);
        end.protection.set_failed(end.failed, now);
        end.protection.set_degraded(end.degraded, now);
        end.protection.advance(now, |channel, bytes| {
            let mut twin = Protection::new(&end.config, now);
            assert!(Protection::is_addressed_by(channel, bytes));
            assert_eq!(twin.hear(Path::Protection, channel, bytes, now), Ok(true));
            end.sent += 1;
            end.last = Some((channel, bytes.into()));
            match end.losing {
                0 => (end.flying).push_back((now + self.delay, channel, bytes.into())),
                _ => end.losing -= 1,
            }
        });
        assert!(end.protection.due() > now, "it spins");
        if let (Some(before), Some(after)) = (frozen_on, end.frozen_on()) {
            assert_eq!(before, after, "a frozen end has switched");
        }
    }

    fn run(&mut self, span: Nanos) {
        let stop = self.now + span;
        loop {
            let events = self.ends.iter().enumerate().flat_map(|(index, end)| {
                let arrival = end.flying.front().map(|it| (it.0, false, index));
                arrival
                    .into_iter()
                    .chain([(end.protection.due(), true, index)])
            });
            let Some((at, is_timer, index)) = events.min().filter(|it| it.0 <= stop) else {
                return self.now = stop;
            };
            self.now = self.now.max(at);
            match is_timer {
                true => self.act(index, |_, _| {}),
                false => {
                    let (_, channel, bytes) = self.ends[index].flying.pop_front().unwrap();
                    self.act(1 - index, |end, now| {
                        _ = end.protection.hear(Path::Protection, channel, &bytes, now);
                    });
                }
            }
        }
    }

    fn step(&mut self, choices: &mut Choices<'_>) {
        let (index, kind) = (choices.below(2), choices.below(32));
        if kind >= 22 {
            return self.run(choices.within(0, 2 * SLOW / MILLISECOND) * MILLISECOND);
        }
        let overheard = self.ends[1 - index].last.clone();
        self.act(index, |end, now| match kind {
            0..=3 => end.failed[choices.below(2)] = choices.below(3) == 0,
            4..=7 => end.degraded[choices.below(2)] = choices.flag(),
            8..=12 => _ = end.protection.obey(choices.among(Command::ALL), now),
            13 => _ = end.protection.obey(Command::Thaw, now),
            14 | 15 => {
                let away = Steering::Away(now + choices.within(0, LONGEST_LEASE));
                let wish = choices.among(&[away, Steering::Home]);
                _ = end.protection.steer(wish, true, now);
            }
            16 | 17 => end.losing = choices.below(12),
            18 if choices.flag() => end.configure(config(choices, Protocol::ALL), now),
            19 if choices.flag() => end.protection = Protection::new(&end.config, now),
            20 => end.protection.forget_peer(now),
            21 => {
                let (channel, mut bytes) = overheard.unwrap_or((channel::PSC, vec![0; 8]));
                let (at, path) = (choices.below(bytes.len()), choices.below(8));
                bytes[at] = choices.byte();
                let path = Path::ALL[path.min(1)];
                _ = end.protection.hear(path, channel, &bytes, now);
            }
            _ => {}
        });
    }

    /// Lets the ends settle, and checks that they then send only their slow messages.
    fn settle(&mut self) -> [(State, Path); 2] {
        self.run(SETTLING);
        let before = self.ends.each_ref().map(|end| end.sent);
        self.run(2 * SLOW);
        let outcome =
            (self.ends.each_ref()).map(|it| (it.protection.state().0, it.protection.selected()));
        for (end, before) in self.ends.iter().zip(before) {
            assert!(end.sent - before <= 2, "it never settles: {outcome:?}");
            assert_eq!(end.protection.alarms(), 0, "{outcome:?}");
        }
        let Config { protocol, mode, .. } = self.ends[0].config;
        if protocol != Protocol::Y1720 && mode != Mode::Unidirectional {
            assert_eq!(outcome[0].1, outcome[1].1, "{outcome:?}");
        }
        outcome
    }
}

/// Plays the history that `input` chooses.
pub fn check(input: &[u8]) {
    let mut choices = Choices(input);
    // The property `endpoint` takes plain PSC to its rest.
    let protocols = [Protocol::PscAps, Protocol::Aps, Protocol::Y1720];
    let common = config(&mut choices, &protocols);
    let mut domain = Domain {
        ends: [common; 2].map(End::new),
        now: 0,
        delay: choices.within(1, 100) * MILLISECOND,
    };
    while !choices.is_empty() {
        domain.step(&mut choices);
    }

    for index in 0..2 {
        domain.act(index, |end, now| {
            end.losing = 0;
            end.configure(common, now);
            _ = end.protection.obey(Command::Thaw, now);
        });
    }
    domain.settle();

    for index in 0..2 {
        domain.act(index, |end, now| {
            (end.failed, end.degraded) = Default::default();
            end.protection.obey(Command::Clear, now).unwrap();
        });
    }
    let outcome = domain.settle();
    let rests = |it| it == State::Normal || (it == State::DoNotRevert && !common.revertive);
    // By RFC 7271's table, an end goes on following a wait that its peer has turned into staying.
    let follows = |own, peer| {
        (own, peer) == (State::WaitToRestore, State::DoNotRevert)
            && common.protocol == Protocol::PscAps
    };
    let [(a, _), (z, _)] = outcome;
    let is_at_rest = |own, peer| rests(own) || follows(own, peer);
    assert!(is_at_rest(a, z) && is_at_rest(z, a), "{outcome:?}");
}
