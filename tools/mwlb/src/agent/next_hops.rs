// SPDX-License-Identifier: GPL-2.0

//! The part that keeps the weights of next-hop groups in step with their radios.

use std::os::fd::AsFd;

use config::NextHopGroup;
use proto::balance::uapi::EventKind;
use proto::time::{Nanos, MILLISECOND, SECOND};

use super::complaint::Complaint;
use super::shared::Shared;
use crate::balancer::{Balancer, Client};
use crate::error::Context;
use crate::events::{Event, Stream};
use crate::multipath::{Group, Radios, Shares};
use crate::netlink::Socket;
use crate::view::words::mbit;
use crate::{clock, privilege, Result};

/// The time between looks when no rate changes. They find drains, loads, and what others have done
/// to a group. To answer its owner's every change at once could start a race without end.
const TICK: Nanos = SECOND;
/// A burst of new rates calls for no more than one look in this time. Each change of weights holds
/// the kernel's lock on all network configuration, and is told to every routing daemon.
const LEAST_PAUSE: Nanos = 50 * MILLISECOND;

pub(super) fn run(shared: &Shared) -> Result<()> {
    let wanted = &shared.file.node.agent.next_hop_groups;
    if wanted.is_empty() {
        return Ok(());
    }
    privilege::require().context("setting the weights of next hops")?;
    let route = &mut Socket::route()?;
    let mut keepers = Vec::from_iter(wanted.iter().map(|&it| Keeper::new(it, shared.say)));
    let outcome = keep(&mut keepers, route, shared);
    keepers.iter_mut().for_each(|keeper| keeper.release(route));
    outcome
}

fn keep(keepers: &mut [Keeper], route: &mut Socket, shared: &Shared) -> Result<()> {
    let (mut stream, mut client, mut due) = (Stream::open()?, None, 0);
    while !shared.stop.is_asked() {
        let has_news = match stream.waiting() {
            Ok(events) => events.iter().any(changes_a_capacity),
            // A module was unloaded just as the stream turned to it. The looks go on meanwhile.
            Err(_) => {
                stream = Stream::open().unwrap_or(stream);
                true
            }
        };
        if has_news || clock::now() >= due {
            let (balancers, now) = (balancers(&mut client), clock::now());
            for keeper in keepers.iter_mut() {
                keeper.look(route, &balancers, now);
            }
            let rises = keepers
                .iter()
                .filter_map(|it| it.held.as_ref()?.shares.due());
            due = rises.fold(now + TICK, Nanos::min);
            clock::wait(&[shared.stop.as_fd()], now + LEAST_PAUSE)?;
        }
        let mut sources = stream.sources();
        sources.push(shared.stop.as_fd());
        clock::wait(&sources, due)?;
    }
    Ok(())
}

fn changes_a_capacity(event: &Event) -> bool {
    match event {
        Event::Balancer(event) => matches!(
            EventKind::from_name(&event.kind),
            Some(EventKind::Rate | EventKind::Attached | EventKind::Detached)
        ),
        Event::Group(_) | Event::Repair(_) => false,
        Event::Missed { .. } => true,
    }
}

/// Every balancer. A module that is loaded again has a new number, and so needs a new client.
fn balancers(client: &mut Option<Client>) -> Result<Vec<Balancer>> {
    match client.as_mut().map(Client::list) {
        Some(Ok(balancers)) => Ok(balancers),
        _ => client.insert(Client::open()?).list(),
    }
}

/// Looks after one group.
struct Keeper {
    settings: NextHopGroup,
    held: Option<Held>,
    say: fn(&str),
    weighing: Complaint,
    timers: Complaint,
}

/// What is remembered of a group while its weights are ours.
struct Held {
    members: Vec<u32>,
    devices: Vec<String>,
    shares: Shares,
    calm_weights: Vec<u16>,
}

impl Keeper {
    fn new(settings: NextHopGroup, say: fn(&str)) -> Self {
        let complaint = || Complaint::new(format!("next-hop group {}", settings.id), say);
        Self {
            settings,
            held: None,
            say,
            weighing: complaint(),
            timers: complaint(),
        }
    }

    fn look(&mut self, route: &mut Socket, balancers: &Result<Vec<Balancer>>, now: Nanos) {
        let outcome = (balancers.as_ref().map_err(Clone::clone))
            .and_then(|balancers| self.weigh(route, balancers, now));
        if self.weighing.check(outcome).is_none() {
            self.release(route);
        }
    }

    fn weigh(&mut self, route: &mut Socket, balancers: &[Balancer], now: Nanos) -> Result<()> {
        let group = Group::read(route, self.settings.id)?;
        let advice = |why| format!("{why}; give it \"idle_timer 0\"");
        self.timers
            .check(group.sluggishness().map(advice).map_or(Ok(()), Err));
        let radios = Radios::find(route, &group, balancers)?;
        let (members, devices, figures) = (group.ids(), radios.devices(), radios.figures(route)?);

        self.held
            .take_if(|held| held.members != members || held.devices != devices);
        let is_new = self.held.is_none();
        let held = self.held.get_or_insert_with(|| Held {
            members,
            devices,
            shares: Shares::new(&figures, self.settings.rise_delay, now),
            calm_weights: Vec::new(),
        });
        held.calm_weights = radios.calm_weights();
        let has_changed = held.shares.follow(&figures, group.is_unbalanced(), now);
        // While every radio is down, no weights are better than any others.
        if let Some(shares) = held.shares.get() {
            group.set_weights(route, &radios.weights(&shares))?;
        }
        if is_new || has_changed {
            let radios = held.devices.iter().zip(held.shares.capacities_kbit());
            let radios = Vec::from_iter(radios.map(|(dev, kbit)| format!("{dev} {}", mbit(kbit))));
            self.tell(&format!("weighted for {} Mbit/s", radios.join(", ")));
        }
        Ok(())
    }

    /// Leaves the weights of clear weather, because those of a fade would outlast it.
    fn release(&mut self, route: &mut Socket) {
        let Some(held) = self.held.take() else { return };
        let group = Group::read(route, self.settings.id).ok();
        let Some(group) = group.filter(|group| group.ids() == held.members) else {
            return;
        };
        match group.set_weights(route, &held.calm_weights) {
            Ok(true) => self.tell("left with the weights of clear weather"),
            Ok(false) => {}
            Err(error) => self.tell(&error.to_string()),
        }
    }

    fn tell(&self, news: &str) {
        (self.say)(&format!("next-hop group {}: {news}", self.settings.id));
    }
}
