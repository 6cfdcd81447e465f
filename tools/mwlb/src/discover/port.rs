// SPDX-License-Identifier: GPL-2.0

//! Listening on a port through its balancer, or through one that is attached for the purpose.

use std::fs::File;
use std::os::fd::BorrowedFd;

use nix::fcntl::Flock;
use proto::balance::knobs::{Config, Knob};
use proto::time::Nanos;

use super::survey::Survey;
use crate::balancer::{Balancer, Client};
use crate::error::Context;
use crate::link::{self, Link};
use crate::netlink::Socket;
use crate::{apply, clock, privilege, Error, Result};

const MODULE: &str = "lb_monitor";

/// A port that is ready to be listened on.
pub(crate) struct Port {
    link: Link,
    client: Client,
    /// Held if the port had no balancer, so that `apply` does not take the temporary one for its own.
    lock: Option<Flock<File>>,
}

fn find(client: &mut Client, link: &Link) -> Result<Option<Balancer>> {
    let mut balancers = client.list()?.into_iter();
    Ok(balancers.find(|one| one.ifindex == link.index))
}

impl Port {
    /// Does all that may have to wait, and attaches nothing yet.
    pub(crate) fn open(dev: &str) -> Result<Self> {
        let mut route = Socket::route()?;
        let link = link::get(&mut route, dev)?;
        if !link.ethernet {
            return Err(Error::new(format!("{dev} is not an Ethernet device")));
        }
        let mut client = Client::open_if_loaded()?;
        let found = client.as_mut().map(|client| find(client, &link));
        let lock = match found.transpose()?.flatten() {
            Some(_) => None,
            None => Some(privilege::require().and_then(|()| apply::lock(&route))?),
        };
        let client = client.map_or_else(load, Ok)?;
        Ok(Self { link, client, lock })
    }

    /// Listens for `span`, or until `stop` can be read, and leaves the port as it was.
    pub(crate) fn listen(mut self, span: Nanos, stop: BorrowedFd) -> Result<Survey> {
        // The module's parameters, or an `apply` that held the lock, may have attached one by now.
        if self.lock.is_none() || find(&mut self.client, &self.link)?.is_some() {
            self.lock = None;
            return self.survey(span, stop, false);
        }
        // A module's parameters can change its defaults, so every knob is given.
        let value = |knob| match knob {
            Knob::ObserveOnly => (knob, 1),
            _ => (knob, Config::DEFAULT.get(knob)),
        };
        let knobs: Vec<_> = Knob::ALL.iter().copied().map(value).collect();
        let (index, dev) = (self.link.index, self.link.name.clone());
        self.client.attach(index, &knobs).context(&dev)?;
        let survey = self.survey(span, stop, true);
        let detached = self.client.detach(index);
        // If the port has gone, both have failed, and the first says why.
        let survey = survey?;
        detached.context(format!("cannot remove the temporary balancer from {dev}"))?;
        Ok(survey)
    }

    fn survey(&mut self, span: Nanos, stop: BorrowedFd, is_temporary: bool) -> Result<Survey> {
        let (first, start) = (self.read()?, clock::now());
        clock::wait(&[stop], start.saturating_add(span))?;
        let (last, span) = (self.read()?, clock::now() - start);
        Ok(Survey::new(
            &first,
            last,
            span,
            self.link.carrier,
            is_temporary,
        ))
    }

    fn read(&mut self) -> Result<Balancer> {
        let gone = || Error::new(format!("{} or its balancer has gone", self.link.name));
        find(&mut self.client, &self.link)?.ok_or_else(gone)
    }
}

fn load() -> Result<Client> {
    apply::load_module(MODULE).map_err(|why| {
        Error::new(format!(
            "cannot load {MODULE} ({why}); \"mwlb doctor\" says how to mend it"
        ))
    })?;
    Client::open()
}
