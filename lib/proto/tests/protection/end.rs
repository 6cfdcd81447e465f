// SPDX-License-Identifier: GPL-2.0

//! One end, which is given inputs by the RFCs' names, and whose messages are read by their figures.

use proto::endpoint::config::{Config, Mode, Protocol};
use proto::endpoint::group::Refused;
use proto::endpoint::status::{Alarm, Command, Path, State};
use proto::oam::protection::Protection;
use proto::time::{Nanos, MILLISECOND, SECOND};

pub const MS: Nanos = MILLISECOND;
pub const WTR: Nanos = 10 * SECOND;
pub const PSC: u16 = 0x0024;
pub const Y1731: u16 = 0x8902;
/// The protocols that have messages, signal degrade and all the commands.
pub const SPEAKING: [Protocol; 2] = [Protocol::PscAps, Protocol::Aps];

/// The requests of each format, by their numbers.
const PSC_REQUESTS: &str = "NR DNR RR EXER WTR MS - SD - - SF - FS - LO -";
const APS_REQUESTS: &str = "NR DNR RR - EXER WTR - MS - SD - SF - FS SF-P LO";

pub fn config(protocol: Protocol, mode: Mode, revertive: bool) -> Config {
    Config {
        protocol,
        mode,
        revertive,
        wtr_ms: (WTR / MS) as u32,
        ..Config::default()
    }
}

/// Revertive 1:1.
pub fn usual(protocol: Protocol) -> Config {
    config(protocol, Mode::OneToOne, true)
}

/// A message as the RFCs write it.
pub fn spell(channel: u16, bytes: &[u8]) -> String {
    let (names, number, fields) = match channel {
        PSC => (PSC_REQUESTS, bytes[0] >> 2 & 15, &bytes[2..4]),
        _ => (APS_REQUESTS, bytes[4] >> 4, &bytes[5..7]),
    };
    let name = names.split(' ').nth(number.into()).unwrap();
    format!("{name}({},{})", fields[0], fields[1])
}

/// The message that is spelt `text`, from an end with this configuration.
pub fn compose(config: &Config, text: &str) -> (u16, Vec<u8>) {
    let (name, fields) = text.split_once('(').expect(text);
    let [first, second] = [0, 2].map(|at| fields.as_bytes()[at] - b'0');
    let number = |names: &str| names.split(' ').position(|it| it == name).expect(text) as u8;
    let (kind, bits) = match config.mode {
        Mode::OneToOne => (2, 0b1110),
        Mode::Unidirectional => (1, 0b1000),
        _ => (3, 0b1010),
    };
    let revertive = u8::from(config.revertive);
    if config.protocol == Protocol::Aps {
        let head = (number(APS_REQUESTS) << 4) | bits | revertive;
        return (Y1731, vec![0xe0, 39, 0, 4, head, first, second, 0, 0]);
    }
    let head = 0x40 | (number(PSC_REQUESTS) << 2) | kind;
    let tlv = [0, 8, 0, 0, 0, 1, 0, 4, 0xf8, 0, 0, 0];
    (
        PSC,
        [&[head, revertive << 7, first, second][..], &tlv].concat(),
    )
}

/// The rows of a table as their first word and their cells, each with the word above it.
pub fn rows(table: &str) -> Vec<(&str, Vec<(&str, &str)>)> {
    let mut lines = table.trim().lines().map(str::split_whitespace);
    let heads = lines.next().unwrap();
    let rows = lines.map(|mut words| {
        let name = words.next().unwrap();
        assert_eq!(words.clone().count(), heads.clone().count(), "{name}");
        (name, heads.clone().zip(words).collect())
    });
    rows.collect()
}

pub struct End {
    pub protection: Protection,
    pub config: Config,
    pub now: Nanos,
    failed: [bool; 2],
    degraded: [bool; 2],
    /// The time, the channel and the bytes of each message.
    pub sent: Vec<(Nanos, u16, Vec<u8>)>,
}

impl End {
    pub fn new(config: Config) -> Self {
        let mut end = Self {
            protection: Protection::new(&config, 0),
            config,
            now: 0,
            failed: [false; 2],
            degraded: [false; 2],
            sent: Vec::new(),
        };
        end.advance();
        end
    }

    /// An end that has been given these inputs, with no time between them.
    pub fn after(config: Config, inputs: &str) -> Self {
        let mut end = Self::new(config);
        for input in inputs.split([' ', '+']).filter(|it| !it.is_empty()) {
            let _ = end.give(input);
        }
        end
    }

    pub fn advance(&mut self) {
        let (now, sent) = (self.now, &mut self.sent);
        let send = |channel, bytes: &[u8]| sent.push((now, channel, bytes.into()));
        self.protection.advance(now, send);
        assert!(self.protection.due() > now, "it spins");
    }

    pub fn configure(&mut self, config: Config) {
        self.config = config;
        self.protection.configure(&config, self.now);
        self.advance();
    }

    pub fn hear(&mut self, path: Path, channel: u16, bytes: &[u8]) -> bool {
        assert!(Protection::is_addressed_by(channel, bytes));
        let taken = self.protection.hear(path, channel, bytes, self.now);
        self.advance();
        taken.unwrap()
    }

    /// Takes a command, a defect, the end of one (`SFc-W`) or of all (`SFDc`), or a message.
    pub fn give(&mut self, input: &str) -> Result<(), Refused> {
        let commands = "OC LO FS MS-P expire EXER MS-W freeze thaw".split(' ');
        let mut result = Ok(());
        match (input, commands.zip(Command::ALL).find(|it| it.0 == input)) {
            (_, Some((_, &command))) => result = self.protection.obey(command, self.now),
            ("SF-W" | "SFc-W", _) => self.failed[0] = input == "SF-W",
            ("SF-P" | "SFc-P", _) => self.failed[1] = input == "SF-P",
            ("SD-W" | "SDc-W", _) => self.degraded[0] = input == "SD-W",
            ("SD-P" | "SDc-P", _) => self.degraded[1] = input == "SD-P",
            ("SF", _) => self.failed = [true; 2],
            ("SD", _) => self.degraded = [true; 2],
            ("SFDc", _) => (self.failed, self.degraded) = Default::default(),
            ("WTRExp", _) => self.now += WTR,
            ("revertive" | "non-revertive", _) => self.configure(Config {
                revertive: input == "revertive",
                ..self.config
            }),
            _ => {
                let (channel, bytes) = compose(&self.config, input);
                self.hear(Path::Protection, channel, &bytes);
            }
        }
        self.protection.set_degraded(self.degraded, self.now);
        self.protection.set_failed(self.failed, self.now);
        self.advance();
        result
    }

    pub fn state(&self) -> State {
        self.protection.state().0
    }

    /// The last message.
    pub fn says(&self) -> String {
        let (_, channel, bytes) = self.sent.last().unwrap();
        spell(*channel, bytes)
    }

    pub fn is_on_protection(&self) -> bool {
        self.protection.selected() == Path::Protection
    }

    pub fn alarms(&self) -> Vec<Alarm> {
        let raised = |alarm: &Alarm| self.protection.alarms() >> alarm.number() & 1 == 1;
        Alarm::ALL.iter().copied().filter(raised).collect()
    }
}
