// SPDX-License-Identifier: GPL-2.0

//! Packet sockets: frames put on a link and read from it, with the kernel's time stamps.

use std::fs::File;
use std::io::{self, BufWriter, IoSliceMut};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

use nix::poll::{ppoll, PollFd, PollFlags};
use nix::sys::socket::{self, sockopt, ControlMessageOwned, MsgFlags};
use proto::time::Nanos;

use super::clock::{nanos, now, stamp_offset, timespec};
use super::{sys, OUT};
use crate::pcap::{Frame, Writer};

const ALL_TYPES: u16 = libc::ETH_P_ALL as u16;
const BUFFER_BYTES: usize = 128 << 20;
/// Room for the largest frame that segmentation offload makes.
const LARGEST_FRAME: usize = 66_000;

/// A packet socket on one device. The kernel keeps what it hears until it is read, and a read
/// panics if there was no room for some.
pub struct Socket {
    fd: OwnedFd,
    stamp_offset: Nanos,
    buffer: std::sync::Mutex<Vec<u8>>,
}

impl Socket {
    /// A socket that sends, and hears every frame that arrives at `device`.
    #[track_caller]
    pub fn open(device: &str) -> Self {
        Self::new(device, ALL_TYPES, false)
    }

    /// A socket that also hears the frames that others send from `device`, after its qdisc.
    #[track_caller]
    pub fn both_ways(device: &str) -> Self {
        Self::new(device, ALL_TYPES, true)
    }

    /// A socket that hears nothing.
    #[track_caller]
    pub fn sender(device: &str) -> Self {
        Self::new(device, 0, false)
    }

    /// From now on its frames go to the driver directly, and not through the device's qdisc.
    pub fn skip_qdisc(&self) {
        sys::set_packet_option(&self.fd, libc::PACKET_QDISC_BYPASS, &[1]).expect("a packet socket");
    }

    #[track_caller]
    fn new(device: &str, ethertype: u16, outgoing: bool) -> Self {
        let open = || -> io::Result<OwnedFd> {
            let fd = unbound()?;
            socket::setsockopt(&fd, sockopt::SndBufForce, &BUFFER_BYTES)?;
            if ethertype != 0 {
                socket::setsockopt(&fd, sockopt::RcvBufForce, &BUFFER_BYTES)?;
                socket::setsockopt(&fd, sockopt::ReceiveTimestampns, &true)?;
                sys::set_packet_option(&fd, libc::PACKET_AUXDATA, &[1])?;
                sys::set_packet_option(&fd, libc::PACKET_IGNORE_OUTGOING, &[(!outgoing).into()])?;
                // The kernel turns time stamps on from a work item.
                super::sleep(super::ms(1));
            }
            sys::bind_packet(&fd, nix::net::if_::if_nametoindex(device)?, ethertype)?;
            Ok(fd)
        };
        match open() {
            Ok(fd) => Self {
                fd,
                stamp_offset: stamp_offset(),
                buffer: vec![0; LARGEST_FRAME].into(),
            },
            Err(error) => panic!("cannot open a packet socket on {device}: {error}"),
        }
    }

    /// Sends a frame through the device's qdisc. A frame that is dropped at once gives `ENOBUFS`.
    pub fn try_send(&self, frame: &[u8]) -> io::Result<()> {
        socket::send(self.fd.as_raw_fd(), frame, MsgFlags::empty())?;
        Ok(())
    }

    /// Sends a frame. That a queue or a hook drops it is no error.
    #[track_caller]
    pub fn send(&self, frame: &[u8]) {
        match self.try_send(frame) {
            Err(error) if error.raw_os_error() != Some(libc::ENOBUFS) => {
                panic!("cannot send a frame of {} bytes: {error}", frame.len())
            }
            _ => {}
        }
    }

    /// The next frame, if one comes within `limit`.
    pub fn recv(&self, limit: Nanos) -> Option<Frame> {
        self.recv_matching(limit, |_| true)
    }

    /// The next frame that `wanted` accepts, if one comes within `limit`. Others are discarded.
    pub fn recv_matching(
        &self,
        limit: Nanos,
        mut wanted: impl FnMut(&Frame) -> bool,
    ) -> Option<Frame> {
        let deadline = now() + limit;
        let found = loop {
            match self.take() {
                Some(frame) if wanted(&frame) => break Some(frame),
                Some(frame) if frame.at <= deadline => continue,
                _ => {}
            }
            let Some(left) = deadline.checked_sub(now()) else {
                break None;
            };
            let mut fds = [PollFd::new(self.fd.as_fd(), PollFlags::POLLIN)];
            // An interrupted wait is taken up again.
            let _ = ppoll(&mut fds, Some(timespec(left)), None);
        };
        self.check_nothing_missed();
        found
    }

    /// Every frame heard so far and not yet read.
    pub fn drain(&self) -> Vec<Frame> {
        let until = now();
        let mut frames = Vec::new();
        while let Some(frame) = self.take() {
            let last = frame.at > until;
            frames.push(frame);
            if last {
                break;
            }
        }
        self.check_nothing_missed();
        frames
    }

    fn check_nothing_missed(&self) {
        let missed = sys::packet_drops(&self.fd).expect("a packet socket's counters");
        assert_eq!(missed, 0, "a capture overflowed: read it more often");
    }

    fn take(&self) -> Option<Frame> {
        let mut buffer = self.buffer.lock().expect("the socket's buffer");
        let mut control = nix::cmsg_space!(libc::timespec, libc::tpacket_auxdata);
        let mut parts = [IoSliceMut::new(&mut buffer)];
        let (fd, flags) = (self.fd.as_raw_fd(), MsgFlags::MSG_DONTWAIT);
        let message = loop {
            match socket::recvmsg::<()>(fd, &mut parts, Some(&mut control), flags) {
                Ok(message) => break message,
                // Said once when the device goes down; frames may still be waiting.
                Err(nix::Error::ENETDOWN) => {}
                Err(_) => return None,
            }
        };
        let (mut at, mut tag) = (0, None);
        for item in message.cmsgs().expect("room for a frame's details") {
            match item {
                ControlMessageOwned::ScmTimestampns(stamp) => {
                    at = nanos(stamp).saturating_sub(self.stamp_offset);
                }
                ControlMessageOwned::Unknown(other) => tag = vlan_tag(&other.data_bytes),
                _ => {}
            }
        }
        let length = message.bytes;
        let bytes = match tag {
            Some(tag) => [&buffer[..12], &tag, &buffer[12..length]].concat(),
            None => buffer[..length].to_vec(),
        };
        Some(Frame { at, bytes })
    }
}

impl AsFd for Socket {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.fd.as_fd()
    }
}

/// A packet socket that hears nothing until it is bound.
pub(super) fn unbound() -> io::Result<OwnedFd> {
    let (family, kind) = (socket::AddressFamily::Packet, socket::SockType::Raw);
    Ok(socket::socket(
        family,
        kind,
        socket::SockFlag::SOCK_CLOEXEC,
        None,
    )?)
}

/// The VLAN tag that the kernel took out of a frame, from a `tpacket_auxdata`.
fn vlan_tag(auxdata: &[u8]) -> Option<[u8; 4]> {
    let status = u32::from_ne_bytes(*auxdata.first_chunk()?);
    let half = |at: usize| Some(u16::from_ne_bytes(*auxdata.get(at..)?.first_chunk()?));
    let tag = u32::from(half(18)?) << 16 | u32::from(half(16)?);
    (status & libc::TP_STATUS_VLAN_VALID != 0).then_some(tag.to_be_bytes())
}

/// Bytes from hexadecimal digits. White space and colons are ignored.
#[track_caller]
pub fn hex(text: &str) -> Vec<u8> {
    let digits: Vec<u32> = text
        .chars()
        .filter(|&c| !c.is_whitespace() && c != ':')
        .map(|c| c.to_digit(16).expect("a hexadecimal digit"))
        .collect();
    assert!(digits.len() % 2 == 0, "an odd number of digits: {text}");
    digits.chunks(2).map(|d| (d[0] << 4 | d[1]) as u8).collect()
}

/// Writes a capture called `name` among the files that the host gets.
#[track_caller]
pub fn save_pcap<'a>(name: &str, frames: impl IntoIterator<Item = &'a Frame>) {
    let save = || {
        let mut writer = Writer::new(BufWriter::new(File::create(format!("{OUT}/{name}"))?))?;
        for frame in frames {
            writer.add(frame.at, &frame.bytes, frame.bytes.len())?;
        }
        writer.finish()
    };
    save().expect("room for the capture");
}
