// SPDX-License-Identifier: GPL-2.0

//! Capture files: classic pcap, Ethernet, with times in nanoseconds.

use std::io::{self, Write};
use std::time::Duration;

use pcap_file::pcap::{PcapHeader, PcapPacket, PcapTsResolution, PcapWriter};
use proto::time::Nanos;

/// The longest frame that Wireshark reads. It holds any aggregate that a guest can make.
const SNAPLEN: u32 = 256 << 10;

/// A frame seen on a link.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    /// When the kernel saw it.
    pub at: Nanos,
    /// Everything from the destination address on, VLAN tags included.
    pub bytes: Vec<u8>,
}

/// Writes a capture, frame by frame.
pub struct Writer<W: Write>(PcapWriter<W>);

impl<W: Write> Writer<W> {
    pub fn new(out: W) -> io::Result<Self> {
        let header = PcapHeader {
            snaplen: SNAPLEN,
            ts_resolution: PcapTsResolution::NanoSecond,
            endianness: pcap_file::Endianness::Little,
            ..PcapHeader::default()
        };
        let writer = PcapWriter::with_header(out, header);
        writer.map(Self).map_err(io::Error::other)
    }

    /// Adds the first `bytes` of a frame of `length` bytes.
    pub fn add(&mut self, at: Nanos, bytes: &[u8], length: usize) -> io::Result<()> {
        let packet = PcapPacket::new(Duration::from_nanos(at), length as u32, bytes);
        let written = self.0.write_packet(&packet.map_err(io::Error::other)?);
        written.map(drop).map_err(io::Error::other)
    }

    pub fn finish(self) -> io::Result<()> {
        self.0.into_inner().flush()
    }
}
