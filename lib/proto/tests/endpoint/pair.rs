// SPDX-License-Identifier: GPL-2.0

//! Two ends of a group, joined by paths that delay and lose what they are told to.

use std::collections::BTreeMap;

use proto::endpoint::config::{Config, Oam, PathConfig, Protocol};
use proto::endpoint::group::{Group, Io, Refused};
use proto::endpoint::io::Envelope;
use proto::endpoint::monitor::{Health, Monitor};
use proto::endpoint::ping::Reply;
use proto::endpoint::status::{Alarm, Command, Counter, Defect, Path, PathCounter, State};
use proto::oam::psc::Steering;
use proto::time::{Nanos, MICROSECOND, MILLISECOND, SECOND};
use proto::wire::ach::{self, channel};
use proto::wire::{bfd, psc};

pub const A: usize = 0;
pub const Z: usize = 1;
pub const MS: Nanos = MILLISECOND;

pub fn config() -> Config {
    let path = |label| PathConfig {
        ifindex: 1,
        label_in: label,
        label_out: label,
        ..PathConfig::default()
    };
    Config {
        working: path(1000),
        protection: Some(path(1001)),
        pw_label_in: 100,
        pw_label_out: 100,
        wtr_ms: 10_000,
        ..Config::default()
    }
}

/// [`config`] under other protocols, with checks at `interval_us`.
pub fn speaking(oam: Oam, protocol: Protocol, interval_us: u32) -> Config {
    let config = Config {
        oam,
        protocol,
        ..config()
    };
    on_both_paths(config, |path| path.tx_interval_us = interval_us)
}

pub fn on_both_paths(mut config: Config, change: impl Fn(&mut PathConfig)) -> Config {
    change(&mut config.working);
    config.protection.iter_mut().for_each(change);
    config
}

/// A message that an end has sent.
#[derive(Clone, Debug)]
pub struct Sent {
    pub at: Nanos,
    pub path: Path,
    pub envelope: Envelope,
    /// It is 0 for a packet of Y.1711, which has none.
    pub channel: u16,
    pub message: Vec<u8>,
}

#[derive(Default)]
pub struct Outside {
    now: Nanos,
    pub port_down: [bool; 2],
    pub customer_down: bool,
    /// The data frames that each path has sent and received.
    pub frames: [(u64, u64); 2],
    pub sent: Vec<Sent>,
    pub switches: u32,
    pub replies: Vec<Reply>,
}

impl Io for Outside {
    fn port_up(&self, path: Path) -> bool {
        !*path.of(&self.port_down)
    }

    fn customer_up(&self) -> bool {
        !self.customer_down
    }

    fn frames(&self, path: Path) -> (u64, u64) {
        *path.of(&self.frames)
    }

    fn send(&mut self, path: Path, envelope: Envelope, parts: &[&[u8]]) -> bool {
        self.sent.push(Sent {
            at: self.now,
            path,
            envelope,
            channel: envelope.channel().unwrap_or(0),
            message: parts.concat(),
        });
        true
    }

    fn count(&mut self, counter: Counter) {
        self.switches += u32::from(counter == Counter::Switches);
    }

    fn wall_clock(&self) -> Nanos {
        1_700_000_000 * SECOND + self.now
    }

    fn ping_reply(&mut self, _: Path, reply: Reply, _: &[u8]) {
        self.replies.push(reply);
    }
}

pub struct End {
    pub group: Group,
    pub io: Outside,
    /// Whether what it sends on each path is lost.
    pub cut: [bool; 2],
    /// Whether its PSC messages are lost.
    pub mute_psc: bool,
    pub delay: [Nanos; 2],
    forwarded: usize,
}

impl End {
    pub fn monitor(&self, path: Path) -> &Monitor {
        self.group.monitor(path).unwrap()
    }

    pub fn health(&self, path: Path) -> Health {
        self.monitor(path).health()
    }

    pub fn defects(&self, path: Path) -> Vec<Defect> {
        let all = Defect::ALL.iter().copied();
        all.filter(|&it| self.health(path).has(it)).collect()
    }

    pub fn counter(&self, path: Path, counter: PathCounter) -> u64 {
        self.monitor(path).counter(counter)
    }

    pub fn state(&self) -> State {
        self.group.state().0
    }

    pub fn alarms(&self) -> Vec<Alarm> {
        let raised = |alarm: &Alarm| self.group.alarms() >> alarm.number() & 1 == 1;
        Alarm::ALL.iter().copied().filter(raised).collect()
    }

    pub fn messages(&self, path: Path, channel: u16, since: Nanos) -> Vec<(Nanos, &[u8])> {
        let wanted = |it: &&Sent| (it.path, it.channel) == (path, channel) && it.at >= since;
        let sent = self.io.sent.iter().filter(wanted);
        sent.map(|it| (it.at, &it.message[..])).collect()
    }

    /// The working path's CC packets.
    pub fn checks(&self, since: Nanos) -> Vec<(Nanos, bfd::Packet)> {
        let sent = self.messages(Path::Working, channel::CC, since).into_iter();
        sent.map(|(at, bytes)| (at, bfd::Packet::parse(bytes).unwrap().0))
            .collect()
    }

    pub fn psc(&self, since: Nanos) -> Vec<(Nanos, psc::Message)> {
        let sent = self.messages(Path::Protection, channel::PSC, since);
        sent.into_iter()
            .map(|(at, bytes)| (at, psc::Message::parse(bytes).unwrap()))
            .collect()
    }
}

pub struct Pair {
    pub now: Nanos,
    pub ends: [End; 2],
    /// By arrival and by order of sending: the receiver, and the message.
    flying: BTreeMap<(Nanos, u32), (usize, Sent)>,
    serial: u32,
}

impl Pair {
    /// Two ends that have just been configured.
    pub fn start(configs: [Config; 2]) -> Self {
        let mut pair = Self {
            now: SECOND,
            ends: [(); 2].map(|()| End {
                group: Group::new(SECOND),
                io: Outside::default(),
                cut: [false; 2],
                mute_psc: false,
                delay: [100 * MICROSECOND; 2],
                forwarded: 0,
            }),
            flying: BTreeMap::new(),
            serial: 0,
        };
        for (end, config) in configs.iter().enumerate() {
            pair.configure(end, config);
        }
        pair
    }

    /// Two ends that have settled on the working path.
    pub fn with(configs: [Config; 2]) -> Self {
        let mut pair = Self::start(configs);
        pair.run(3 * SECOND);
        assert_eq!(pair.states(), [State::Normal; 2]);
        pair
    }

    pub fn new() -> Self {
        Self::with([config(); 2])
    }

    pub fn act<T>(
        &mut self,
        end: usize,
        act: impl FnOnce(&mut Group, Nanos, &mut Outside) -> T,
    ) -> T {
        let this = &mut self.ends[end];
        this.io.now = self.now;
        let result = act(&mut this.group, self.now, &mut this.io);
        for sent in &this.io.sent[this.forwarded..] {
            if *sent.path.of(&this.cut) || (this.mute_psc && sent.channel == channel::PSC) {
                continue;
            }
            self.serial += 1;
            let arrival = (self.now + sent.path.of(&this.delay), self.serial);
            self.flying.insert(arrival, (1 - end, sent.clone()));
        }
        this.forwarded = this.io.sent.len();
        result
    }

    pub fn configure(&mut self, end: usize, config: &Config) {
        config.validate().unwrap();
        self.serial += 2;
        let discriminators = [self.serial - 1, self.serial].map(|n| n.wrapping_mul(0x9e37_79b9));
        self.act(end, |group, now, io| {
            group.configure(config, discriminators, now, io);
        });
    }

    /// Gives an end a new life with the same configuration.
    pub fn restart(&mut self, end: usize) {
        let old = std::mem::replace(&mut self.ends[end].group, Group::new(self.now));
        self.configure(end, old.config());
    }

    pub fn obey(&mut self, end: usize, command: Command) -> Result<(), Refused> {
        self.act(end, |group, now, io| group.obey(command, now, io))
    }

    pub fn steer(&mut self, end: usize, wish: Steering) -> Result<(), Refused> {
        self.act(end, |group, now, io| group.steer(wish, now, io))
    }

    /// Runs an end's timers. Where a pulse can stand in for that, it must come to the same, and the
    /// end goes on from there.
    pub fn advance(&mut self, end: usize) {
        self.act(end, |group, now, io| {
            let (mut twin, before) = (group.clone(), io.sent.len());
            group.advance(now, io);
            let ports_up = io.port_down == [false; 2];
            let Some(pulse) = ports_up.then(|| twin.pulse(None, now)).flatten() else {
                return;
            };
            let checks = Path::ALL.iter().zip(pulse.checks);
            let checks = checks.filter_map(|(&path, check)| Some((path, check?.to_vec())));
            let bytes = |it: &Sent| [&ach::emit(it.channel)[..], &it.message].concat();
            let sent = io.sent[before..].iter().map(|it| (it.path, bytes(it)));
            assert_eq!(Vec::from_iter(checks), Vec::from_iter(sent));
            assert_eq!([pulse.window, twin.window()], [group.window(); 2]);
            assert_eq!(twin.clone().take_changes(), group.take_changes());
            *group = twin;
        });
    }

    /// Hands an end a message that its peer did not send.
    pub fn inject(&mut self, end: usize, path: Path, channel: u16, message: &[u8]) {
        self.deliver(end, path, Envelope::Lsp(channel), message);
    }

    pub fn deliver(&mut self, end: usize, path: Path, envelope: Envelope, message: &[u8]) {
        let bytes = [&ach::emit(envelope.channel().unwrap_or(0)), message].concat();
        self.act(end, |group, now, io| match envelope {
            Envelope::Alert => group.receive_alert(path, message, now, io),
            Envelope::Pseudowire(_) => group.receive_status(path, &bytes, now, io),
            _ => group.receive(path, &bytes, 255, now, io),
        });
    }

    /// Cuts a path both ways, or mends it.
    pub fn cut(&mut self, path: Path, cut: bool) {
        for end in &mut self.ends {
            *path.of_mut(&mut end.cut) = cut;
        }
    }

    pub fn states(&self) -> [State; 2] {
        self.ends.each_ref().map(End::state)
    }

    pub fn selected(&self) -> [Path; 2] {
        self.ends.each_ref().map(|end| end.group.selected().0)
    }

    pub fn run(&mut self, span: Nanos) {
        self.run_until(span, |_| false);
    }

    /// How long it takes until `done` holds, which must be within `limit`.
    #[track_caller]
    pub fn time(&mut self, limit: Nanos, done: impl Fn(&Self) -> bool) -> Nanos {
        let start = self.now;
        assert!(self.run_until(limit, done), "{:?}", self.states());
        self.now - start
    }

    fn run_until(&mut self, span: Nanos, done: impl Fn(&Self) -> bool) -> bool {
        let stop = self.now + span;
        while !done(self) {
            let timers = [A, Z].map(|end| (self.ends[end].group.window().due, Some(end)));
            let arrival = self.flying.keys().next().map(|&(at, _)| (at, None));
            let (at, timer) = timers.into_iter().chain(arrival).min().unwrap();
            self.now = self.now.max(at.min(stop));
            match timer {
                _ if at > stop => return false,
                Some(end) => {
                    self.advance(end);
                    assert!(self.ends[end].group.window().opens > self.now, "it spins");
                }
                None => {
                    let (_, (end, sent)) = self.flying.pop_first().unwrap();
                    self.deliver(end, sent.path, sent.envelope, &sent.message);
                }
            }
        }
        true
    }
}
