// SPDX-License-Identifier: GPL-2.0

//! Greedy TCP from an LSP's source to its sink, over a VLAN device on each end of a pseudowire.

use std::io::{self, ErrorKind, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use anyhow::{Context, Result};
use nix::sys::socket::{setsockopt, sockopt};
use proto::time::{Nanos, SECOND};
use scenario::Scenario;

use super::labels::{pseudowire, vlan};
use super::size::tcp_ceiling;
use super::topology::Topology;
use crate::guest::{now, sleep_until, Ns};

const WRITE_BYTES: usize = 64 << 10;

/// An LSP's connection, at its source.
pub struct Connection {
    sender: TcpStream,
    /// The most that it sends, in bit/s.
    ceiling: u64,
}

/// Connects the ends of an LSP. The sink discards what it gets.
pub fn connect(topology: &Topology, lsp: usize) -> Result<Connection> {
    let scenario = topology.scenario;
    let (device, vlan, mtu) = (
        pseudowire(lsp),
        vlan(lsp),
        scenario.lsps[lsp].frame_bytes - scenario::Lsp::CUSTOMER_HEADER_BYTES,
    );
    let ends = scenario.lsps[lsp]
        .ends
        .map(|node| Ns::existing(topology.namespace(node)));
    for (host, end) in (1..).zip(&ends) {
        end.sh(format!(
            "ip link add link {device} name {device}.{vlan} mtu {mtu} up type vlan id {vlan}
             ip address add 10.0.{lsp}.{host}/24 dev {device}.{vlan}"
        ));
    }
    let listener = ends[1].enter(|| TcpListener::bind(format!("10.0.{lsp}.2:5001")))?;
    let address = listener.local_addr()?;
    let sender = ends[0]
        .enter(|| TcpStream::connect_timeout(&address, Duration::from_secs(10)))
        .with_context(|| format!("TCP does not connect across {device}"))?;
    sender.set_write_timeout(Some(Duration::from_millis(20)))?;
    // Closing then drops what is still unsent.
    setsockopt(
        &sender,
        sockopt::Linger,
        &libc::linger {
            l_onoff: 1,
            l_linger: 0,
        },
    )?;
    let mut receiver = io::BufReader::with_capacity(WRITE_BYTES, listener.accept()?.0);
    std::thread::spawn(move || io::copy(&mut receiver, &mut io::sink()));
    let ceiling = tcp_ceiling(scenario, &scenario.lsps[lsp]);
    Ok(Connection { sender, ceiling })
}

/// Sends as fast as TCP will, from `zero` until the scenario's end.
pub fn send(scenario: &Scenario, connection: Connection, zero: Nanos) -> Result<()> {
    let Connection {
        mut sender,
        ceiling,
    } = connection;
    let block = vec![0; WRITE_BYTES];
    sleep_until(zero);
    while now() < zero + scenario.duration {
        let started = now();
        match sender.write(&block) {
            Ok(bytes) => sleep_until(started + 8 * bytes as u64 * SECOND / ceiling),
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            Err(error) => return Err(error).context("a TCP connection broke"),
        }
    }
    Ok(())
}
