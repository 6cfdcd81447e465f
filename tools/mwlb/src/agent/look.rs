// SPDX-License-Identifier: GPL-2.0

//! A look at the node, for what no event tells: its settings, its loads, and how it stood when the
//! agent started or missed events.

use std::collections::BTreeMap;

use history::{Fact, Member, Radio, Record, Service, Settings, State};
use proto::balance::knobs::Knob;
use proto::balance::uapi::Gateable;
use proto::wire::bfd;

use crate::balancer::{self, Balancer, Lsp};
use crate::endpoint::{self, Group};
use crate::Result;

/// A load is recorded again when it has changed by more than one part in this many, which is half
/// of the headroom that a balancer leaves by default.
const LOAD_RESOLUTION: u32 = 100;

pub(super) struct Look {
    balancers: Vec<Balancer>,
    groups: Vec<Group>,
}

impl Look {
    pub(super) fn take() -> Result<Self> {
        let balancers = balancer::Client::open_if_loaded()?.map(|mut client| client.list());
        let groups = endpoint::Client::open_if_loaded()?.map(|mut client| client.list());
        Ok(Self {
            balancers: balancers.transpose()?.unwrap_or_default(),
            groups: groups.transpose()?.unwrap_or_default(),
        })
    }

    /// The records that bring `state` up to date. If events have come meanwhile, they know better
    /// of what `state` already has.
    pub(super) fn news(&self, state: &State, is_overtaken: bool) -> Vec<Record> {
        let groups = self.groups.iter().map(|group| Fact::Group {
            name: group.name.clone(),
            active: group.active.clone(),
        });
        let balancers = self.balancers.iter().flat_map(|one| facts(one, state));
        let present: Vec<_> = balancers.chain(groups).collect();
        let gone = state
            .beyond(&present)
            .filter(|fact| !is_overtaken && !matches!(fact, Fact::Poll(_)));
        let gone: Vec<_> = gone.cloned().collect();

        let (mut facts, mut loads) = (Vec::new(), BTreeMap::<_, BTreeMap<_, _>>::new());
        for fact in present {
            match (state.known(&fact), fact) {
                (Some(Fact::Load { kbit: old, .. }), Fact::Load { kbit, .. })
                    if old.abs_diff(kbit) <= old / LOAD_RESOLUTION => {}
                (_, Fact::Load { dev, name, kbit }) => {
                    _ = loads.entry(dev).or_default().insert(name, kbit)
                }
                (Some(_), Fact::Radio(_) | Fact::Service(_) | Fact::Group { .. })
                    if is_overtaken => {}
                (known, fact) => facts.extend((known != Some(&fact)).then_some(fact)),
            }
        }
        let found =
            (!facts.is_empty() || !gone.is_empty()).then_some(Record::Found { facts, gone });
        let loads = loads.into_iter().map(|(dev, mut loads)| Record::Loads {
            dev,
            unmanaged: loads.remove(&None),
            services: loads
                .into_iter()
                .filter_map(|(name, kbit)| Some((name?, kbit)))
                .collect(),
        });
        found.into_iter().chain(loads).collect()
    }
}

fn facts(balancer: &Balancer, state: &State) -> Vec<Fact> {
    let dev = || balancer.dev.clone();
    let load = |name, kbit: Option<u32>| Fact::Load {
        dev: dev(),
        name,
        kbit: kbit.unwrap_or(0),
    };
    let mut facts = vec![
        Fact::Settings(settings(balancer, state)),
        Fact::Radio(Radio {
            dev: dev(),
            state: balancer.radio.clone(),
            rate_kbit: balancer.rate_kbit,
            nominal_kbit: balancer.nominal_kbit,
        }),
        load(None, balancer.unmanaged_kbit),
    ];
    for lsp in &balancer.lsps {
        let service = Service {
            dev: dev(),
            name: lsp.name.clone(),
            state: lsp.state.clone(),
            reason: lsp.reason.clone(),
            observed: balancer.observe_only,
        };
        // The balancer remembers the load of one that has fallen idle.
        facts.push(load(
            Some(lsp.name.clone()),
            lsp.load_kbit.filter(|_| !service.is_idle()),
        ));
        facts.push(Fact::Service(service));
    }
    facts
}

fn settings(balancer: &Balancer, state: &State) -> Settings {
    let config = balancer.config();
    let changed = Knob::ALL
        .iter()
        .filter(|&&knob| config.get(knob) != knob.default_value());
    let knobs = changed.map(|&knob| (knob.name().into(), knob.show(config.get(knob)).to_string()));
    let mut settings = Settings {
        dev: balancer.dev.clone(),
        ..Settings::default()
    };
    let detections: BTreeMap<_, _> = match state.known(&Fact::Settings(settings.clone())) {
        Some(Fact::Settings(known)) => known
            .services
            .iter()
            .map(|it| (&it.name, it.detect_us))
            .collect(),
        _ => BTreeMap::new(),
    };
    // A session that is down sends its checks slowly.
    let is_up = |lsp: &Lsp| lsp.bfd_state.as_deref() == Some(bfd::State::Up.name());
    let member = |lsp: &Lsp| Member {
        name: lsp.name.clone(),
        priority: lsp.priority,
        pinned: lsp.pinned,
        gateable: lsp.gateable == Gateable::Yes.name(),
        detect_us: lsp
            .detect_us
            .filter(|_| is_up(lsp))
            .or_else(|| *detections.get(&lsp.name)?),
    };
    (settings.knobs, settings.services) =
        (knobs.collect(), balancer.lsps.iter().map(member).collect());
    settings
}
