// SPDX-License-Identifier: GPL-2.0

//! The thread that runs `chitchat`, keeps the roster, and pushes changes.

use std::collections::BTreeSet;
use std::io::Write;
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use chitchat::{ChitchatConfig, ChitchatHandle, ChitchatId, FailureDetectorConfig};
use config::Network;
use tokio::sync::Notify;
use tokio::time::{sleep, sleep_until, timeout};

use crate::roster::Roster;
use crate::transport::Arrivals;

/// The time between two exchanges with three peers. A beat reaches 50 agents in three such rounds.
const ROUND: Duration = Duration::from_millis(500);
/// How long a silent peer and a withdrawn key are remembered. Every message lists each run of an
/// agent for half of this time, and one that restarts without end must not fill them.
const MEMORY: Duration = Duration::from_secs(600);
/// Changes that come within this time are pushed together.
const GATHER: Duration = Duration::from_millis(2);
/// In the long run, one peer is pushed to in each such time.
const PUSH_COST: Duration = Duration::from_millis(10);
/// How far the pushes may run ahead of that. It allows five in a row to 50 peers.
const PUSH_CREDIT: Duration = Duration::from_secs(2);
/// A peer that has fallen silent is reported this late at most.
const LOOK: Duration = Duration::from_millis(250);

/// What the thread and its owner share.
pub(crate) struct Shared {
    roster: Mutex<Roster>,
    pub(crate) arrivals: Arc<Arrivals>,
    /// Rings when this agent has a change to push.
    pub(crate) changed: Notify,
    pub(crate) stop: Notify,
}

impl Shared {
    pub(crate) fn new(own: ChitchatId) -> Self {
        Self {
            roster: Mutex::new(Roster::new(own)),
            arrivals: Arc::default(),
            changed: Notify::new(),
            stop: Notify::new(),
        }
    }

    pub(crate) fn roster(&self) -> MutexGuard<'_, Roster> {
        self.roster.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) fn settings(own: ChitchatId, network: &Network) -> ChitchatConfig {
    ChitchatConfig {
        listen_addr: own.gossip_advertise_addr,
        chitchat_id: own,
        cluster_id: "mwlb".into(),
        gossip_interval: ROUND,
        seed_nodes: network.peers.iter().map(ToString::to_string).collect(),
        failure_detector_config: FailureDetectorConfig {
            initial_interval: ROUND,
            dead_node_grace_period: MEMORY,
            ..FailureDetectorConfig::default()
        },
        marked_for_deletion_grace_period: MEMORY,
        catchup_callback: None,
        extra_liveness_predicate: None,
    }
}

/// Runs until it is stopped or `chitchat` fails. It writes to `bell` when the peers have changed.
pub(crate) async fn serve(handle: &ChitchatHandle, shared: &Shared, bell: &UnixStream) {
    tokio::select! {
        _ = watch(handle, shared, bell) => {}
        _ = push(handle, shared) => {}
        _ = handle.termination_watcher() => {}
        _ = shared.stop.notified() => {}
    }
}

async fn watch(handle: &ChitchatHandle, shared: &Shared, mut bell: &UnixStream) {
    let mut told = Vec::new();
    loop {
        _ = timeout(LOOK, shared.arrivals.news.notified()).await;
        let peers = handle.with_chitchat(|chitchat| {
            let (mut roster, now) = (shared.roster(), Instant::now());
            roster.read(chitchat.node_states(), now);
            roster.peers(now)
        });
        let gist = Vec::from_iter(peers.await.iter().map(|it| (it.version, it.standing)));
        if gist != told {
            // A bell that is full is readable already.
            _ = bell.write(&[0]);
            told = gist;
        }
    }
}

async fn push(handle: &ChitchatHandle, shared: &Shared) {
    let mut paid_until = Instant::now();
    loop {
        shared.changed.notified().await;
        sleep(GATHER).await;
        if let Some(due) = paid_until.checked_sub(PUSH_CREDIT) {
            sleep_until(due.into()).await;
        }
        // This push takes along whatever has changed in the meantime.
        std::pin::pin!(shared.changed.notified()).enable();
        let live = handle.with_chitchat(|chitchat| {
            let others = chitchat
                .live_nodes()
                .filter(|&id| id != handle.chitchat_id());
            BTreeSet::from_iter(others.map(|id| id.gossip_advertise_addr))
        });
        for address in live.await {
            _ = handle.gossip(address);
            paid_until = paid_until.max(Instant::now()) + PUSH_COST;
        }
    }
}
