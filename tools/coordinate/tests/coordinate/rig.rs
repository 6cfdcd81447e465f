// SPDX-License-Identifier: GPL-2.0

//! Reports of a pretend network. Rates are in Mbit/s, with no headroom and no checks.

use coordinate::{Direction, Path, Plan, Port, Side, Traffic};
use proto::balance::uapi::Wish;
use proto::units::Rate;

pub const NOMINAL: u32 = 140;

/// A service on its working path, as a port of that path sees it.
pub fn here(name: &str, mbit: u32) -> Path {
    Path {
        name: name.into(),
        direction: Some(Direction::Forward),
        traffic: Traffic::Settled,
        load_kbit: mbit * 1000,
        session_up: Some(true),
        gateable: true,
        recall: true,
        ..Path::default()
    }
}

/// The same as a port of its protection path sees it, which may recall it from the port `w`.
pub fn spare(name: &str) -> Path {
    Path {
        side: Side::Protection,
        traffic: Traffic::None,
        gateable: false,
        switched: true,
        recall_after: vec!["w".into()],
        ..here(name, 0)
    }
}

/// A service that has been shed, on its working path and on its protection path.
pub fn shed(name: &str, mbit: u32) -> (Path, Path) {
    let working = Path {
        traffic: Traffic::None,
        gated: true,
        session_up: Some(false),
        ..here(name, mbit)
    };
    let protection = Path {
        traffic: Traffic::Settled,
        load_kbit: mbit * 1000,
        ..spare(name)
    };
    (working, protection)
}

/// The same once its gate is open and its session is up again.
pub fn waiting(name: &str, mbit: u32) -> (Path, Path) {
    let (mut working, protection) = shed(name, mbit);
    (working.gated, working.awaited, working.session_up) = (false, true, Some(true));
    (working, protection)
}

pub fn port(id: &str, mbit: u32, paths: impl IntoIterator<Item = Path>) -> Port {
    Port {
        id: id.into(),
        rate_kbit: Some(mbit * 1000),
        limit_kbit: mbit * 1000,
        capacity_kbit: mbit * 1000,
        comfort_kbit: mbit * 980,
        degraded: mbit < NOMINAL,
        sheds: true,
        paths: paths.into_iter().collect(),
        ..Port::default()
    }
}

pub fn plan(ports: &[Port]) -> Plan {
    Plan::new(ports.iter().collect(), Vec::new(), |_| true)
}

/// The services whose gates are to close now, or to stay closed.
pub fn sent(plan: &Plan) -> Vec<&str> {
    let services = plan.services.iter();
    let sent = services.filter(|(_, it)| matches!(it.wish, Wish::Go | Wish::Gone));
    sent.map(|(name, _)| &**name).collect()
}

/// What a port's kernel would shed by its counsel if its radio fell to `mbit`.
pub fn shed_at<'a>(plan: &Plan, port: &'a Port, mbit: u32) -> Vec<&'a Path> {
    let counsel = &plan.counsel[&port.id];
    let rung = counsel.ladder.rung(Rate::from_kbit(u64::from(mbit) * 1000));
    let paths = port.paths.iter().zip(&counsel.advice);
    let mut ready: Vec<_> = paths.filter(|it| it.1.wish == Wish::Ready).collect();
    ready.sort_by_key(|(_, advice)| (advice.rungs & rung == 0, advice.rank));
    let mut load: u32 = port.paths.iter().map(|path| path.load_kbit).sum();
    let goes = |path: &&Path| {
        let is_needed = load > mbit * 1000;
        load -= path.load_kbit;
        is_needed
    };
    let mut shed: Vec<_> = ready.into_iter().map(|it| it.0).take_while(goes).collect();
    shed.sort_by_key(|path| &path.name);
    shed
}

pub fn names<'a>(paths: &[&'a Path]) -> Vec<&'a str> {
    paths.iter().map(|path| &*path.name).collect()
}
