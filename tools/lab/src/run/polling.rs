// SPDX-License-Identifier: GPL-2.0

//! The radios whose feed is SNMP. Each gets a mock SNMP agent, and its node runs `mwlb agent`.
//!
//! A mock listens on the loopback address of its radio's node, which stands for a management
//! network that no fade or cut touches.

use std::collections::{BTreeSet, VecDeque};
use std::fs::{self, OpenOptions};
use std::io::Write;
use std::net::Ipv4Addr;
use std::os::unix::fs::OpenOptionsExt;
use std::sync::{Arc, Mutex};
use std::thread;

use anyhow::{anyhow, Result};
use mock::{Server, COMMUNITY};
use poll::{Settings, Span};
use proto::balance::uapi::Source;
use proto::time::{Nanos, MILLISECOND};
use proto::uapi::radio::Knob;
use scenario::{Feed, Radio, Scenario};

use super::topology::Topology;
use crate::guest::{now, sleep, Ns};

const SECRETS: &str = "/tmp/secrets.toml";
const ENTRY: &str = "lab";
/// Each radio's port is this plus the index of its leg.
const FIRST_PORT: usize = 16_100;
/// How often a radio whose figure lags looks at its rate.
const LOOK: Nanos = 10 * MILLISECOND;

fn polled(scenario: &Scenario) -> impl Iterator<Item = Radio<'_>> {
    (scenario.network.radios()).filter(|radio| radio.hop.feed == Feed::Snmp)
}

fn port(radio: Radio) -> u16 {
    (FIRST_PORT + radio.leg.index()) as u16
}

/// Refuses a time between polls that the agent would not take.
pub fn check(scenario: &Scenario) -> Result<()> {
    let span = |radio: Radio| Span::new(radio.hop.poll_period()).map(drop);
    (polled(scenario).try_for_each(span))
        .map_err(|why| anyhow!("report_period_ms of a polled radio: {why}"))
}

/// The `[balancer.poll]` table for a radio, if it is polled.
pub fn settings(radio: Radio) -> Option<Settings> {
    (radio.hop.feed == Feed::Snmp).then(|| Settings {
        host: format!("{}:{}", Ipv4Addr::LOCALHOST, port(radio))
            .parse()
            .ok(),
        credentials: Some(ENTRY.into()),
        secrets: Some(SECRETS.into()),
        interval: Span::new(radio.hop.poll_period()).ok(),
        ..Settings::default()
    })
}

/// Starts the mocks, which run until they are dropped.
pub fn start(topology: &Topology) -> Result<Vec<Server>> {
    let (mut nodes, mut mocks) = (BTreeSet::new(), Vec::new());
    for radio in polled(topology.scenario) {
        let name = topology.namespace(topology.cable(radio.leg, 0)[0].station);
        let node = Ns::existing(name);
        if nodes.insert(name) {
            node.sh("ip link set lo up");
        }
        let mock = mock::Radio::following(figure(topology, radio));
        mocks.push(node.enter(|| Server::start(mock, port(radio)))?);
    }
    let mut secrets = OpenOptions::new()
        .write(true)
        .create(true)
        .truncate(true)
        .mode(0o600)
        .open(SECRETS)?;
    writeln!(secrets, "[{ENTRY}]\ncommunity = \"{COMMUNITY}\"")?;
    Ok(mocks)
}

/// Names a balancer that has not been given a polled rate yet, if any has not.
pub fn unpolled(topology: &Topology) -> Option<String> {
    polled(topology.scenario).find_map(|radio| {
        let [port, _] = topology.cable(radio.leg, 0);
        let (node, device) = (topology.namespace(port.station), port.device());
        let source = Ns::existing(node).read(format!("/sys/class/net/{device}/lb_monitor/source"));
        (source == Source::None.name())
            .then(|| format!("the agent has given no rate to {device} in {node}"))
    })
}

/// What a radio answers: the simulated radio's rate, as late, as wrong and as often lost as the
/// scenario says that its reports are.
fn figure(topology: &Topology, radio: Radio) -> impl FnMut() -> Option<u32> + Send + 'static {
    let ([port, _], hop) = (topology.radio_ports(radio), radio.hop);
    let file = format!(
        "/sys/class/net/{}/pt_sim/{}",
        port.device(),
        Knob::RateKbit.name()
    );
    let file = Ns::existing(topology.namespace(port.station)).path(&file);
    let mut rate = lagging(hop.report_delay, move || {
        fs::read_to_string(&file).ok()?.trim().parse().ok()
    });
    let (scale, loss) = (u64::from(hop.report_scale_percent), hop.report_loss_percent);
    let mut dice =
        fastrand::Rng::with_seed(topology.scenario.seed ^ hop.seeds[radio.leg.direction]);
    move || u32::try_from(rate().filter(|_| dice.u32(..100) >= loss)? * scale / 100).ok()
}

type Reader = Box<dyn FnMut() -> Option<u64> + Send>;

/// Gives what `read` gave `delay` ago.
fn lagging(delay: Nanos, read: impl Fn() -> Option<u64> + Send + 'static) -> Reader {
    if delay == 0 {
        return Box::new(read);
    }
    let past = Arc::new(Mutex::new(VecDeque::from([(now(), read())])));
    let kept = Arc::downgrade(&past);
    thread::spawn(move || {
        while let Some(past) = kept.upgrade() {
            sleep(LOOK);
            let mut past = past.lock().expect("no panic");
            past.push_back((now(), read()));
            while past.get(1).is_some_and(|&(at, _)| at + delay <= now()) {
                past.pop_front();
            }
        }
    });
    Box::new(move || past.lock().expect("no panic").front()?.1)
}
