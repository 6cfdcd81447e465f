// SPDX-License-Identifier: GPL-2.0

//! Two end points, under any cuts, commands, steering, settings, restarts and forged messages:
//!
//! - neither asks for a time that is already past, or sends what it would itself refuse;
//! - steering changes no operator's command, and stands beside no signal fail unless it is frozen;
//! - once all is mended, both sessions come up and the ends select the same path, although
//!   nobody has ended the steering.

use std::collections::VecDeque;

use proto::endpoint::config::{Config, Mode, Oam, PathConfig, Protocol};
use proto::endpoint::group::{Group, Io};
use proto::endpoint::io::Envelope;
use proto::endpoint::monitor::Monitor;
use proto::endpoint::ping::Reply;
use proto::endpoint::status::{Command, Counter, Path};
use proto::oam::psc::Steering;
use proto::schema::Settings;
use proto::time::{Nanos, MILLISECOND, SECOND};
use proto::wire::ach::{self, channel};
use proto::wire::mep::MepId;
use proto::wire::{bfd, echo, lock, probe, psc, pw_status, y1711, y1731};

use crate::choices::Choices;
use crate::corpus::{hex, ALERTS, MESSAGES};

const PAIRINGS: [(Oam, Protocol); 7] = [
    (Oam::Bfd, Protocol::Psc),
    (Oam::Bfd, Protocol::PscAps),
    (Oam::Bfd, Protocol::Aps),
    (Oam::G8113, Protocol::Psc),
    (Oam::G8113, Protocol::PscAps),
    (Oam::G8113, Protocol::Aps),
    (Oam::Y1711, Protocol::Y1720),
];

#[derive(Default)]
struct Wires {
    port_down: [bool; 2],
    customer_down: bool,
    /// What both paths claim to have sent and received.
    frames: (u64, u64),
    /// Whether what this end sends is lost.
    cut: [bool; 2],
    sent: VecDeque<(Path, Envelope, Vec<u8>)>,
}

impl Io for Wires {
    fn port_up(&self, path: Path) -> bool {
        !path.of(&self.port_down)
    }

    fn customer_up(&self) -> bool {
        !self.customer_down
    }

    fn frames(&self, _: Path) -> (u64, u64) {
        self.frames
    }

    fn send(&mut self, path: Path, envelope: Envelope, parts: &[&[u8]]) -> bool {
        let message = parts.concat();
        assert!(
            is_valid(path, envelope, &message),
            "sent {message:02x?} in {envelope:x?}"
        );
        let header = envelope.channel().map(ach::emit);
        let bytes = [header.as_ref().map_or(&[][..], |it| it), &message].concat();
        if !path.of(&self.cut) {
            self.sent.push_back((path, envelope, bytes));
        }
        true
    }

    fn count(&mut self, _: Counter) {}

    fn wall_clock(&self) -> Nanos {
        Nanos::MAX
    }

    fn ping_reply(&mut self, _: Path, _: Reply, _: &[u8]) {}
}

fn is_valid(path: Path, envelope: Envelope, message: &[u8]) -> bool {
    let Some(on) = envelope.channel() else {
        return y1711::Packet::parse(message).is_ok() && y1711::parity(message) == 0;
    };
    match on {
        channel::CC | channel::CV | channel::BFD => bfd::Packet::parse(message).is_ok(),
        channel::PSC => {
            psc::Message::parse_in_aps_mode(message).is_ok() && path == Path::Protection
        }
        channel::ECHO | channel::DRAFT_ECHO => echo::Header::parse(message).is_ok(),
        channel::LOCK => lock::Instruct::parse(message).is_ok(),
        channel::PW_STATUS => pw_status::Message::parse(message).is_ok(),
        _ if channel::is_y1731(on) => y1731::Header::parse(message).is_ok(),
        _ => {
            probe::Kind::of_channel(on).is_some_and(|it| probe::Message::parse(it, message).is_ok())
        }
    }
}

/// Gives a group what follows the labels of a frame.
fn deliver(
    (group, wires): &mut (Group, Wires),
    path: Path,
    (envelope, bytes): (Envelope, &[u8]),
    now: Nanos,
) {
    match envelope {
        Envelope::Alert => group.receive_alert(path, bytes, now, wires),
        Envelope::Pseudowire(_) => group.receive_status(path, bytes, now, wires),
        Envelope::Hops(_, ttl) => group.receive(path, bytes, ttl, now, wires),
        Envelope::Lsp(_) | Envelope::InLine(_) => group.receive(path, bytes, u8::MAX, now, wires),
    };
}

struct World {
    ends: [(Group, Wires); 2],
    now: Nanos,
    last_discriminator: u32,
    /// A forged message may ask for silence for hours, or leave a false request in force.
    forged: bool,
    /// What both ends begin with, and are given again in the end.
    sound: Config,
}

fn sound_config((oam, protocol): (Oam, Protocol)) -> Config {
    let interval_us = if oam == Oam::G8113 {
        1_000_000
    } else {
        500_000
    };
    let path = |ifindex| PathConfig {
        ifindex,
        label_in: 1001,
        label_out: 1001,
        tx_interval_us: interval_us,
        rx_interval_us: interval_us,
        ..PathConfig::default()
    };
    Config {
        working: path(1),
        protection: Some(path(2)),
        pw_label_in: 100,
        pw_label_out: 100,
        wtr_ms: 2000,
        oam,
        protocol,
        ..Config::default()
    }
}

fn change(config: &mut Config, sound: &Config, choices: &mut Choices) {
    let path = match (&mut config.protection, choices.flag()) {
        (Some(protection), true) => protection,
        _ => &mut config.working,
    };
    match choices.below(11) {
        0 => path.tx_interval_us = choices.among(&[1000, 3333, 50_000, 2_000_000]),
        1 => path.rx_interval_us = choices.among(&[1000, 3333, 50_000, 2_000_000]),
        2 => path.multiplier = choices.among(&[1, 2, 3, 10]),
        3 => path.label_in ^= 1,
        4 => {
            let meps = [
                None,
                "0::192.0.2.1::7::1".parse::<MepId>().ok(),
                "0::192.0.2.2::8::0".parse().ok(),
            ];
            (path.local_mep, path.remote_mep) = (choices.among(&meps), choices.among(&meps));
        }
        5 => config.protection = sound.protection.filter(|_| choices.flag()),
        6 => config.mode = choices.among(Mode::ALL),
        7 => (config.oam, config.protocol) = choices.among(&PAIRINGS),
        8 => {
            path.measure_interval_ms = choices.among(&[0, 100, 1000]);
            path.degrade_loss_ppm = choices.among(&[0, 1000]);
        }
        9 => {
            let ttsis = [None, "192.0.2.1:7".parse().ok(), "192.0.2.2:7".parse().ok()];
            (path.local_ttsi, path.remote_ttsi) = (choices.among(&ttsis), choices.among(&ttsis));
            path.meg = choices.among(&[None, "ONE".parse().ok(), "OTHER".parse().ok()]);
            path.remote_mep_id = choices.among(&[0, 1, 2]);
        }
        _ => {
            let setting = &Config::TABLE[choices.below(Config::TABLE.len())];
            let (min, max) = setting.kind.range().into_inner();
            setting.set(config, choices.within(min, max)).unwrap();
        }
    }
}

fn command(group: &Group) -> Option<Command> {
    group.protection()?.command()
}

fn is_steered(group: &Group) -> bool {
    (group.protection()).is_some_and(|end| end.steering().is_some())
}

impl World {
    fn configure(&mut self, end: usize, config: &Config) {
        self.last_discriminator += 2;
        let (group, wires) = &mut self.ends[end];
        let discriminators = [self.last_discriminator - 1, self.last_discriminator];
        group.configure(config, discriminators, self.now, wires);
    }

    /// Carries messages until there are none.
    fn exchange(&mut self) {
        for _ in 0..200 {
            let waiting = |end: usize| Some((1 - end, self.ends[end].1.sent.pop_front()?));
            let Some((to, (path, envelope, bytes))) = (0..2).find_map(waiting) else {
                return;
            };
            if self.ends[to].1.port_up(path) {
                deliver(&mut self.ends[to], path, (envelope, &bytes), self.now);
            }
        }
        panic!("the ends answer each other without end");
    }

    fn advance(&mut self, end: usize) {
        let (group, wires) = &mut self.ends[end];
        // One call may make a second one due at once.
        let rests = (0..2).any(|_| {
            group.advance(self.now, wires);
            group.window().due > self.now
        });
        assert!(rests, "the timer would spin at {}: {group:#?}", self.now);
        self.exchange();
    }

    /// Runs both ends for `span`, or for so many of their timers' calls.
    fn run(&mut self, span: Nanos, calls: usize) {
        let until = self.now + span;
        for _ in 0..calls {
            let due = (0..2).map(|end| (self.ends[end].0.window().due, end)).min();
            let (due, end) = due.unwrap();
            self.now = self.now.max(due.min(until));
            if due > until {
                return;
            }
            self.advance(end);
        }
    }

    /// A good message with this session's discriminator and some bytes changed, or any bytes.
    fn forge(&mut self, end: usize, path: Path, choices: &mut Choices) {
        let (group, _) = &self.ends[end];
        let kind = choices.below(MESSAGES.len() + ALERTS.len() + 1);
        let mut bytes = MESSAGES
            .iter()
            .chain(&ALERTS)
            .nth(kind)
            .map_or_else(Vec::new, |message| hex(message));
        match (kind, group.monitor(path).and_then(Monitor::session)) {
            (0 | 2, Some(session)) => {
                bytes[12..16].copy_from_slice(&session.discriminator().to_be_bytes());
            }
            _ if choices.flag() => {
                let len = choices.below(80);
                bytes.extend(choices.bytes(len));
            }
            _ => {}
        }
        for _ in 0..choices.below(4).min(bytes.len()) {
            let at = choices.below(bytes.len());
            bytes[at] = choices.byte();
        }
        let envelope = match ach::parse(&bytes) {
            _ if kind >= MESSAGES.len() && choices.flag() => Envelope::Alert,
            Ok((channel::PW_STATUS, _)) => Envelope::Pseudowire(channel::PW_STATUS),
            _ => Envelope::Hops(0, choices.among(&[255, 1, 0])),
        };
        deliver(&mut self.ends[end], path, (envelope, &bytes), self.now);
        self.forged = true;
    }

    fn steer(&mut self, end: usize, choices: &mut Choices) {
        let away = Steering::Away(self.now + choices.within(1, 20_000) * MILLISECOND);
        let commands = |world: &Self| world.ends.each_ref().map(|(group, _)| command(group));
        // What is overdue after a stall is not the steering's doing.
        self.advance(end);
        let before = commands(self);
        let (group, wires) = &mut self.ends[end];
        _ = group.steer(choices.among(&[away, Steering::Home]), self.now, wires);
        assert_eq!(commands(self), before);
    }

    fn step(&mut self, choices: &mut Choices, may_forge: bool) {
        let (now, end, path) = (self.now, choices.below(2), choices.among(Path::ALL));
        let (group, wires) = &mut self.ends[end];
        match choices.below(16) {
            0 | 1 => *path.of_mut(&mut wires.cut) ^= true,
            2 => {
                *path.of_mut(&mut wires.port_down) ^= true;
                self.advance(end);
            }
            3 | 4 => _ = group.obey(choices.among(Command::ALL), now, wires),
            5 => _ = group.set_admin_down(path, choices.flag(), now, wires),
            6 => {
                let mut config = *group.config();
                change(&mut config, &self.sound, choices);
                if config.validate().is_ok() {
                    self.configure(end, &config);
                }
            }
            7 => match choices.below(9) {
                0 => {
                    *group = Group::new(now);
                    self.configure(end, &self.sound.clone());
                }
                1 => _ = group.ping(path, choices.word(), choices.word(), wires),
                2 => group.saw_misnumbered(now, wires),
                3 => _ = group.lock(path, choices.flag(), now, wires),
                4 => _ = group.loop_back(path, choices.flag(), now, wires),
                5 => _ = group.measure(path, wires),
                6 => wires.frames = (choices.word().into(), choices.word().into()),
                7 => {
                    wires.customer_down ^= true;
                    group.update(now, wires);
                }
                // A stall.
                _ => self.now += choices.within(0, 5000) * MILLISECOND,
            },
            8..=10 if may_forge => self.forge(end, path, choices),
            11 => self.steer(end, choices),
            _ => self.run(choices.within(0, 8000) * MILLISECOND, 60),
        }
        self.exchange();
        let must_yield =
            |group: &Group| is_steered(group) && command(group) != Some(Command::Freeze);
        for (group, _) in self.ends.iter().filter(|(group, _)| must_yield(group)) {
            assert_eq!(group.selector().failed, [false; 2]);
        }
    }

    fn mend(&mut self) {
        for end in 0..2 {
            self.ends[end].1 = Wires::default();
            self.configure(end, &self.sound.clone());
            let (group, wires) = &mut self.ends[end];
            for &path in Path::ALL {
                // Only BFD can be down in this way.
                _ = group.set_admin_down(path, false, self.now, wires);
                group.lock(path, false, self.now, wires).unwrap();
            }
            _ = group.obey(Command::Thaw, self.now, wires);
            if !is_steered(group) {
                _ = group.obey(Command::Clear, self.now, wires);
            }
        }
        self.exchange();
        self.run(90 * SECOND, 2000);
    }
}

pub fn check(input: &[u8]) {
    let mut choices = Choices(input);
    let may_forge = match choices.below(4) {
        3 => return crate::merge::check(choices),
        kind => kind == 2,
    };
    let now = choices.among(&[0, 1 << 62]);
    let sound = sound_config(choices.among(&PAIRINGS));
    let mut world = World {
        ends: [(); 2].map(|()| (Group::new(now), Wires::default())),
        now,
        last_discriminator: 0,
        forged: false,
        sound,
    };
    (0..2).for_each(|end| world.configure(end, &sound));
    while !choices.is_empty() {
        world.step(&mut choices, may_forge);
    }
    world.mend();
    if !world.forged {
        let [a, b] = world.ends.each_ref().map(|(group, _)| group);
        assert_eq!([a.selector().failed, b.selector().failed], [[false; 2]; 2]);
        let paths = [a.selected().0, b.selected().0];
        assert_eq!(
            paths,
            [Path::Working; 2],
            "{:?} and {:?}",
            a.state(),
            b.state()
        );
    }
}
