// SPDX-License-Identifier: GPL-2.0

//! A mock radio on a socket.

use std::io;
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;

use poll::snmp::MAX_MESSAGE_BYTES;

use crate::radio::Radio;

/// A thread that answers for a radio until this is dropped.
pub struct Server {
    radio: Arc<Mutex<Radio>>,
    socket: Arc<UdpSocket>,
    address: SocketAddr,
}

impl Server {
    /// Listens on the loopback address of the calling thread's namespace. Port 0 is any free one.
    pub fn start(radio: Radio, port: u16) -> io::Result<Self> {
        let socket = Arc::new(UdpSocket::bind((Ipv4Addr::LOCALHOST, port))?);
        let server = Self {
            radio: Arc::new(Mutex::new(radio)),
            address: socket.local_addr()?,
            socket: socket.clone(),
        };
        let radio = server.radio.clone();
        thread::Builder::new().spawn(move || {
            let mut datagram = [0; MAX_MESSAGE_BYTES];
            while let Ok((length @ 1.., sender)) = socket.recv_from(&mut datagram) {
                if let Some(answer) = lock(&radio).answer(&datagram[..length]) {
                    // The sender may have gone.
                    let _ = socket.send_to(&answer, sender);
                }
            }
        })?;
        Ok(server)
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The radio, to be looked at or changed. It answers nothing meanwhile.
    pub fn radio(&self) -> MutexGuard<'_, Radio> {
        lock(&self.radio)
    }
}

fn lock(radio: &Mutex<Radio>) -> MutexGuard<'_, Radio> {
    radio.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Drop for Server {
    fn drop(&mut self) {
        // An empty datagram ends the thread.
        let _ = self.socket.send_to(&[], self.address);
    }
}
