// SPDX-License-Identifier: GPL-2.0

//! The connection to snmpd. Nothing here blocks, so one that hangs cannot keep the agent from ending.

use std::io::{ErrorKind, Read, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::rc::Rc;

use nix::errno::Errno;
use nix::sys::socket::{connect, socket, AddressFamily, SockFlag, SockType, UnixAddr};
use proto::time::{Nanos, MILLISECOND};
use snmp::agentx::Session;
use snmp::{Outbox, View};

use crate::{clock, Error, Result};

/// It holds the usual request whole. A longer one takes several reads.
const READ_BYTES: usize = 4096;
/// The time between attempts to write to a socket that is full.
const WRITE_PAUSE: Nanos = 10 * MILLISECOND;

pub(super) struct Master {
    stream: UnixStream,
    session: Session,
    /// Whether output waits. No request is read meanwhile, so that answers cannot pile up.
    is_congested: bool,
}

impl Master {
    pub(super) fn connect(path: &Path) -> Result<Self> {
        let flags = SockFlag::SOCK_NONBLOCK | SockFlag::SOCK_CLOEXEC;
        let fd = socket(AddressFamily::Unix, SockType::Stream, flags, None)?;
        connect(fd.as_raw_fd(), &UnixAddr::new(path)?).map_err(|errno| {
            Error::new(match errno {
                Errno::ENOENT | Errno::ECONNREFUSED => {
                    "nothing listens there; is snmpd running, with \"master agentx\"?"
                }
                Errno::EACCES => {
                    "this user may not use the socket or its folder; see agentXPerms in snmpd.conf"
                }
                Errno::EAGAIN => "snmpd takes no connections",
                _ => errno.desc(),
            })
        })?;
        Ok(Self {
            stream: fd.into(),
            session: Session::open(clock::now()),
            is_congested: false,
        })
    }

    pub(super) fn is_serving(&self) -> bool {
        self.session.is_serving()
    }

    /// What to wait on until there is more to do.
    pub(super) fn source(&self) -> Option<BorrowedFd<'_>> {
        (!self.is_congested).then(|| self.stream.as_fd())
    }

    /// How long to wait at most.
    pub(super) fn deadline(&self) -> Nanos {
        match self.is_congested {
            true => clock::now() + WRITE_PAUSE,
            false => self.session.deadline(),
        }
    }

    /// Does what can be done now. A failure ends the connection.
    pub(super) fn serve(
        mut self,
        outbox: &mut Outbox,
        view: &mut dyn FnMut() -> Option<Rc<View>>,
    ) -> Result<Self> {
        let mut buffer = [0; READ_BYTES];
        let count = match self.is_congested {
            true => 0,
            false => moved(self.stream.read(&mut buffer))?,
        };
        (self.session)
            .advance(clock::now(), &buffer[..count], outbox, view)
            .map_err(Error::new)?;
        self.flush()?;
        Ok(self)
    }

    pub(super) fn close(mut self) {
        self.session.close();
        // The end of the connection closes the session too.
        let _ = self.flush();
    }

    fn flush(&mut self) -> Result<()> {
        let output = self.session.output();
        if !output.is_empty() {
            output.drain(..moved(self.stream.write(output))?);
        }
        self.is_congested = !output.is_empty();
        Ok(())
    }
}

/// The bytes that a read or a write has moved.
fn moved(outcome: std::io::Result<usize>) -> Result<usize> {
    match outcome.map_err(|error| error.kind()) {
        Ok(0) | Err(ErrorKind::BrokenPipe | ErrorKind::ConnectionReset) => {
            Err(Error::new("snmpd has gone"))
        }
        Ok(count) => Ok(count),
        Err(ErrorKind::WouldBlock | ErrorKind::Interrupted) => Ok(0),
        Err(kind) => Err(Error::new(kind)),
    }
}
