// SPDX-License-Identifier: GPL-2.0

//! Giving polled rates to the balancers, which may come and go.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use nix::net::if_::if_nametoindex;
use proto::time::{Nanos, SECOND};

use crate::balancer::Client;
use crate::{clock, Error, Result};

/// Finding the module is costly, so it is done no more often than this, however many radios fail.
const RECONNECT_GAP: Nanos = SECOND;

/// One connection to `lb_monitor` for all radios, and when it was made or tried.
#[derive(Default)]
pub(super) struct Kernel(Mutex<Option<(Result<Client>, Nanos)>>);

impl Kernel {
    /// Gives the balancer on `dev` a rate in kbit/s with its lease, or withdraws the polled rate.
    pub(super) fn give(&self, dev: &str, rate: Option<(u32, Duration)>) -> Result<()> {
        // A port that is made again has a new index.
        let index = if_nametoindex(dev).map_err(|_| Error::new("there is no such device"))?;
        let rate = rate.map(|(kbit, lease)| (kbit, lease.as_millis() as u32));
        let give = |client: &mut Result<Client>| match client {
            Ok(client) => client.set_polled(index, rate),
            Err(error) => Err(error.clone()),
        };
        let mut connection = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((client, made)) = &mut *connection {
            let given = give(client);
            if given.is_ok() || clock::now() < *made + RECONNECT_GAP {
                return given;
            }
        }
        // A module that is loaded again has a new number too.
        give(&mut connection.insert((Client::open(), clock::now())).0)
    }
}
