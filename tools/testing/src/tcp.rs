// SPDX-License-Identifier: GPL-2.0

//! Bulk TCP between two nodes of a guest.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use lab::guest::{on_debug_kernel, Ns};

const PATIENCE: std::time::Duration = std::time::Duration::from_secs(20);

/// Sends bytes from the first node to `address` in the second, and checks each.
pub fn transfer(a: &Ns, b: &Ns, address: &str) {
    let len = if on_debug_kernel() {
        200 << 10
    } else {
        2 << 20
    };
    let sent: Vec<u8> = (0..=250).collect::<Vec<u8>>().repeat(len / 251);
    let listener = b.enter(|| TcpListener::bind((address, 0))).unwrap();
    let mut near = a
        .enter(|| TcpStream::connect(listener.local_addr()?))
        .unwrap();
    // A stream whose checksums are wrong would otherwise hang until the test's limit.
    near.set_write_timeout(Some(PATIENCE)).unwrap();
    let mut received = Vec::new();
    std::thread::scope(|scope| {
        let sent = &sent;
        scope.spawn(move || near.write_all(sent).unwrap());
        let (mut far, _) = listener.accept().unwrap();
        far.set_read_timeout(Some(PATIENCE)).unwrap();
        far.read_to_end(&mut received).unwrap();
    });
    assert!(received == sent, "the bytes differ");
}
