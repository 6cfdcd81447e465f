// SPDX-License-Identifier: GPL-2.0

//! The agent, polling 256 radios, which is all that a node can have.

use std::time::Duration;

use lab::guest::{now, read, secs, sleep, write, Background};
use mock::{Server, COMMUNITY, LEVEL_OID};
use mwlb::status::Status;
use nix::time::clock_getcpuclockid;
use nix::unistd::Pid;
use poll::snmp::{Cipher, Hash, User};

use crate::figure::Figure;
use crate::{meter, release};

const RADIOS: usize = 256;
/// What their balancers take of the kernel's memory.
pub const MEMORY_MB: u64 = 768;
const NOMINAL_KBIT: u32 = 100_000;
/// It spans two renewals of each lease.
const SPAN_S: u64 = 6;
const PASSWORD: &str = "bench-password";

/// The agent with its usual settings, once every radio has been found.
struct Rig {
    agent: Background,
    mocks: Vec<Server>,
    polls_a_second: u64,
}

impl Rig {
    fn new(is_v3: bool, polls_a_second: u64) -> Self {
        let interval_ms = 1000 / polls_a_second;
        let node = meter::node("node");
        let (auth, privacy) = (Hash::WORDS[1], Cipher::WORDS[1]);
        let user = User::new(
            "bench",
            "",
            Some((auth.1, PASSWORD)),
            Some((privacy.1, PASSWORD)),
        );
        let entry = match is_v3 {
            false => format!("community = '{COMMUNITY}'"),
            true => format!(
                "user = 'bench'\nauth = '{}'\nauth_password = '{PASSWORD}'\n\
                 privacy = '{}'\nprivacy_password = '{PASSWORD}'",
                auth.0, privacy.0
            ),
        };
        write("/run/secrets.toml", format!("[bench]\n{entry}"));
        let (mut file, mut links) = (
            String::from("agent.history_dir = '/run/history'\n"),
            String::new(),
        );
        let mocks = Vec::from_iter((0..RADIOS).map(|place| {
            let mut radio = mock::Radio::simple(NOMINAL_KBIT);
            radio.admit(&user);
            let mock = node.enter(|| Server::start(radio, 0)).unwrap();
            links += &format!("link add p{place} up type dummy\n");
            file += &format!(
                "[[balancer]]\ndev = 'p{place}'\nnominal_rate = '{NOMINAL_KBIT}kbit'\nfeed = 'none'\n\
                 poll = {{ host = '{}', credentials = 'bench', secrets = '/run/secrets.toml', \
                 interval = '{interval_ms}ms' }}\n",
                mock.address()
            );
            mock
        }));
        write("/run/links", links);
        write("/run/node.toml", file);
        node.sh("chmod 600 /run/secrets.toml; ip -batch /run/links; mwlb apply -q /run/node.toml");
        let agent = node.spawn(format!("exec {} agent /run/node.toml", release::PROGRAM));
        sleep(secs(4));
        let status = node.enter(Status::read).unwrap();
        let is_polled =
            |one: &&mwlb::balancer::Balancer| (&*one.source, &*one.radio) == ("polled", "nominal");
        assert_eq!(
            status.balancers.iter().filter(is_polled).count(),
            RADIOS,
            "{:?}",
            status.problems
        );
        Self {
            agent,
            mocks,
            polls_a_second,
        }
    }

    /// The time that all of the agent's threads have run, in the kernel too.
    fn run_time(&self) -> u64 {
        let clock = clock_getcpuclockid(Pid::from_raw(self.agent.id() as i32)).unwrap();
        Duration::from(clock.now().unwrap()).as_nanos() as u64
    }

    /// The agent's share of the CPU in percent, while every radio's level changes each second.
    fn run(&self) -> f64 {
        let requests = || {
            self.mocks
                .iter()
                .map(|mock| mock.radio().requests)
                .sum::<u64>()
        };
        let (start, before, asked) = (now(), self.run_time(), requests());
        for second in 0..SPAN_S {
            (self.mocks.iter()).for_each(|mock| mock.radio().set(LEVEL_OID, -400 - second as i64));
            sleep(secs(1));
        }
        let share = 100.0 * (self.run_time() - before) as f64 / (now() - start) as f64;
        assert!(requests() - asked >= RADIOS as u64 * SPAN_S * self.polls_a_second);
        share
    }
}

pub fn processor(is_v3: bool, polls_a_second: u64) -> Figure {
    Figure::alone(Rig::new(is_v3, polls_a_second).run())
}

/// The most memory that the agent has had resident.
pub fn memory(is_v3: bool, polls_a_second: u64) -> Figure {
    let rig = Rig::new(is_v3, polls_a_second);
    rig.run();
    let status = read(format!("/proc/{}/status", rig.agent.id()));
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))
        .unwrap();
    let kib: f64 = peak.trim_end_matches("kB").trim().parse().unwrap();
    Figure::alone(kib * 1024.0 / 1e6)
}
