// SPDX-License-Identifier: GPL-2.0

//! What the agent calls.

use std::io::{self, Read};
use std::net::{SocketAddr, UdpSocket};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::sync::atomic::Ordering;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Instant;

use chitchat::{spawn_chitchat, Chitchat, ChitchatId, NodeState};
use config::Network;
use proto::balance::uapi::{is_valid_name, MAX_NAME};
use socket2::SockRef;
use text::{quoted, Error};
use tokio::runtime::Builder;
use tokio::sync::Mutex;

use crate::envelope::{Envelopes, Stamp};
use crate::keys;
use crate::roster::{is_within_limits, Peer, BEAT};
use crate::seal::{random, Seal};
use crate::server::{serve, settings, Shared};
use crate::transport::{Bound, Sealed};

/// Room for the answers to a push, which come all at once. The kernel may allow less.
const SOCKET_BYTES: usize = 2 << 20;

/// This agent's part in the exchange, which ends when it is dropped.
///
/// Its descriptor is readable when the peers, their values or their standings have changed.
pub struct Gossip {
    chitchat: Arc<Mutex<Chitchat>>,
    shared: Arc<Shared>,
    address: SocketAddr,
    /// The reading end, and the writing end. The second outlives the thread, so that a thread that
    /// has failed does not leave the first readable for ever.
    bell: (UnixStream, Arc<UnixStream>),
    thread: Option<JoinHandle<()>>,
}

fn bind(address: SocketAddr) -> io::Result<UdpSocket> {
    let socket = UdpSocket::bind(address)?;
    socket.set_nonblocking(true)?;
    SockRef::from(&socket).set_recv_buffer_size(SOCKET_BYTES)?;
    SockRef::from(&socket).set_send_buffer_size(SOCKET_BYTES)?;
    Ok(socket)
}

impl Gossip {
    /// Reads the keys, opens the socket, and starts a thread that looks for the others.
    pub fn start(name: &str, network: &Network) -> Result<Self, Error> {
        if !is_valid_name(name) {
            let why = format!("an agent's name has 1 to {MAX_NAME} bytes and no control character");
            return Err(Error::new(quoted(name), why));
        }
        let seal = Seal::new(&keys::read(&network.key_file)?);
        Self::listen(name, network, seal)
            .map_err(|why| Error::new(network.listen, format!("cannot listen there: {why}")))
    }

    fn listen(name: &str, network: &Network, seal: Seal) -> anyhow::Result<Self> {
        let socket = bind(network.listen)?;
        let address = socket.local_addr()?;
        let envelopes = Envelopes::new(seal, address, Stamp::from_ne_bytes(random()?));
        let own = ChitchatId::new(name.into(), u64::from_ne_bytes(random()?), address);
        let shared = Arc::new(Shared::new(own.clone()));

        let runtime = Builder::new_current_thread().enable_all().build()?;
        let handle = runtime.block_on(async {
            let socket = Sealed::new(socket.try_into()?, envelopes, shared.arrivals.clone());
            let first_beat = vec![(BEAT.into(), String::new())];
            spawn_chitchat(settings(own, network), first_beat, &Bound::from(socket)).await
        })?;
        let (ear, bell) = UnixStream::pair()?;
        ear.set_nonblocking(true)?;
        bell.set_nonblocking(true)?;
        let (chitchat, bell) = (handle.chitchat(), Arc::new(bell));
        let thread = thread::Builder::new().name("gossip".into()).spawn({
            let (shared, bell) = (shared.clone(), bell.clone());
            move || runtime.block_on(serve(&handle, &shared, &bell))
        })?;
        Ok(Self {
            chitchat,
            shared,
            address,
            bell: (ear, bell),
            thread: Some(thread),
        })
    }

    /// Edits this agent's own values, and says whether that changed any.
    fn edit(&self, edit: impl FnOnce(&mut NodeState)) -> bool {
        let mut chitchat = self.chitchat.blocking_lock();
        let own = chitchat.self_node_state();
        let before = own.max_version();
        edit(own);
        own.max_version() != before
    }

    /// Sets a value, and pushes it to the peers if it has changed.
    ///
    /// An empty key, or a key or value beyond the limits, leaves the key without a value.
    pub fn publish(&self, key: &str, value: String) {
        if self.edit(|own| put(own, key, Some(value))) {
            self.shared.changed.notify_one();
        }
    }

    /// The same for a value that can wait a second or two, and so is not pushed.
    pub fn publish_quietly(&self, key: &str, value: String) {
        self.edit(|own| put(own, key, Some(value)));
    }

    /// Removes a value, and pushes that.
    pub fn withdraw(&self, key: &str) {
        if self.edit(|own| put(own, key, None)) {
            self.shared.changed.notify_one();
        }
    }

    /// Shows that this agent still plans. Call it about once a second.
    pub fn beat(&self) {
        self.edit(|own| {
            let unlike_the_last = own.max_version();
            own.set(BEAT, unlike_the_last);
        });
    }

    /// The other agents, by name. One that has been silent for ten minutes is forgotten.
    pub fn peers(&self) -> Vec<Peer> {
        self.shared.roster().peers(Instant::now())
    }

    /// How many datagrams were not sealed with one of the keys, or came too late.
    pub fn refused(&self) -> u64 {
        self.shared.arrivals.refused.load(Ordering::Relaxed)
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Whether the exchange has ended by a fault. Every peer then goes stale, until a new one starts.
    pub fn has_failed(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }

    /// Makes the descriptor unreadable until the next change. Call it before [`Gossip::peers`].
    pub fn drain(&self) {
        while matches!((&self.bell.0).read(&mut [0; 256]), Ok(1..)) {}
    }
}

fn put(own: &mut NodeState, key: &str, value: Option<String>) {
    match value.filter(|value| is_within_limits(key, value)) {
        Some(value) => own.set(key, value),
        None if key != BEAT && own.contains_key(key) => own.delete(key),
        None => {}
    }
}

impl AsFd for Gossip {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.bell.0.as_fd()
    }
}

impl Drop for Gossip {
    fn drop(&mut self) {
        self.shared.stop.notify_one();
        _ = self.thread.take().map(JoinHandle::join);
    }
}
