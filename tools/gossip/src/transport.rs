// SPDX-License-Identifier: GPL-2.0

//! The socket on which `chitchat` sends and receives.

use std::net::SocketAddr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use anyhow::{Context, Result};
use async_trait::async_trait;
use chitchat::transport::{Socket, Transport};
use chitchat::{ChitchatMessage, Deserializable, Serializable};
use tokio::net::UdpSocket;
use tokio::sync::Notify;

use crate::envelope::{Envelopes, Refused, Stamp, DATAGRAM_BYTES};

/// What the socket tells of its traffic.
#[derive(Default)]
pub(crate) struct Arrivals {
    /// The datagrams that it has refused.
    pub(crate) refused: AtomicU64,
    /// Rings for each message that may hold new values.
    pub(crate) news: Notify,
}

pub(crate) struct Sealed {
    socket: UdpSocket,
    envelopes: Envelopes,
    began: Instant,
    /// The stamp of the last message that arrived. `chitchat` answers each before it takes the next.
    last: Option<Stamp>,
    arrivals: Arc<Arrivals>,
}

/// The first message of an exchange lists versions and holds no value, so a recording of it can do
/// no harm. The other two must be answers.
fn begins_an_exchange(message: &ChitchatMessage) -> bool {
    matches!(message, ChitchatMessage::Syn { .. })
}

impl Sealed {
    pub(crate) fn new(socket: UdpSocket, envelopes: Envelopes, arrivals: Arc<Arrivals>) -> Self {
        Self {
            socket,
            envelopes,
            began: Instant::now(),
            last: None,
            arrivals,
        }
    }

    fn take(
        &mut self,
        from: SocketAddr,
        datagram: &[u8],
    ) -> Result<Option<ChitchatMessage>, Refused> {
        let Some(letter) = (self.envelopes).unpack(from, datagram, self.began.elapsed())? else {
            return Ok(None);
        };
        let message =
            ChitchatMessage::deserialize(&mut &letter.message[..]).map_err(|_| Refused)?;
        if letter.is_answer {
            self.arrivals.news.notify_one();
        } else if !begins_an_exchange(&message) {
            return Err(Refused);
        }
        self.last = Some(letter.stamp);
        Ok(Some(message))
    }
}

#[async_trait]
impl Socket for Sealed {
    async fn send(&mut self, to: SocketAddr, message: ChitchatMessage) -> Result<()> {
        let echo = self.last.filter(|_| !begins_an_exchange(&message));
        let (bytes, now) = (message.serialize_to_vec(), self.began.elapsed());
        let datagrams = self.envelopes.pack(to, echo, &bytes, now);
        // Datagrams for a dead neighbour can fill the socket, and must not hold up the thread.
        let socket = socket2::SockRef::from(&self.socket);
        for datagram in datagrams.context("the message is too long")? {
            socket.send_to(&datagram, &to.into())?;
        }
        Ok(())
    }

    async fn recv(&mut self) -> Result<(SocketAddr, ChitchatMessage)> {
        let mut buffer = [0; DATAGRAM_BYTES];
        loop {
            // An error would end the exchange for good, and none on this socket is lasting.
            let Ok((length, from)) = self.socket.recv_from(&mut buffer).await else {
                continue;
            };
            match self.take(from, &buffer[..length]) {
                Ok(Some(message)) => return Ok((from, message)),
                Ok(None) => {}
                Err(Refused) => _ = self.arrivals.refused.fetch_add(1, Ordering::Relaxed),
            }
        }
    }
}

/// Hands `chitchat` a socket that is bound already.
pub(crate) struct Bound(Mutex<Option<Sealed>>);

impl From<Sealed> for Bound {
    fn from(socket: Sealed) -> Self {
        Self(Mutex::new(Some(socket)))
    }
}

#[async_trait]
impl Transport for Bound {
    async fn open(&self, _: SocketAddr) -> Result<Box<dyn Socket>> {
        let socket = self.0.lock().ok().and_then(|mut socket| socket.take());
        Ok(Box::new(socket.context("the socket is in use")?))
    }
}
