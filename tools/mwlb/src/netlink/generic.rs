// SPDX-License-Identifier: GPL-2.0

//! Generic netlink families.

use std::os::fd::{AsFd, BorrowedFd};

use netlink_packet_generic::constants::{GENL_HDRLEN, GENL_ID_CTRL};
use netlink_packet_generic::ctrl::nlas::{GenlCtrlAttrs, McastGrpAttrs};
use netlink_packet_generic::ctrl::{GenlCtrl, GenlCtrlCmd};
use netlink_packet_generic::{GenlHeader, GenlMessage};
use netlink_payload::{NlasIterator, Parseable};
use nix::errno::Errno;
use nix::sys::socket::{setsockopt, sockopt};

use super::attr::Attrs;
use super::socket::{emit, malformed, Socket};
use crate::{Error, Result};

/// Room for the events of a decision that moves every LSP, where the system allows that much.
const EVENT_BUFFER_BYTES: usize = 4 << 20;

/// A connection to one family.
pub struct Family {
    socket: Socket,
    id: u16,
    version: u8,
    groups: Vec<Vec<McastGrpAttrs>>,
}

impl Family {
    /// Connects to the family called `name`, or gives `None` if its module is not loaded.
    pub fn open(name: &str, version: u8) -> Result<Option<Self>> {
        let mut socket = Socket::generic()?;
        // Asking for one family by name would make the kernel load its module.
        let request = emit(&GenlMessage::from_payload(GenlCtrl {
            cmd: GenlCtrlCmd::GetFamily,
            nlas: Vec::new(),
        }));
        let replies = socket.dump(GENL_ID_CTRL, &request)?;
        let mut families = replies.iter().map(|reply| description(reply));
        let name = GenlCtrlAttrs::FamilyName(name.into());
        let (mut id, mut groups) = (None, Vec::new());
        for attr in families.find(|one| one.contains(&name)).unwrap_or_default() {
            match attr {
                GenlCtrlAttrs::FamilyId(number) => id = Some(number),
                GenlCtrlAttrs::McastGroups(all) => groups = all,
                _ => {}
            }
        }
        Ok(id.map(|id| Self {
            socket,
            id,
            version,
            groups,
        }))
    }

    /// The number that the kernel has given the family.
    pub fn id(&self) -> u16 {
        self.id
    }

    /// Carries out a command, and gives its reply's attributes: none if it has no reply.
    pub fn request(&mut self, command: u8, attrs: &Attrs) -> Result<Attrs> {
        let replies = self
            .socket
            .request(self.id, 0, &self.message(command, attrs)?)?;
        Ok(attributes(&replies)?.pop().unwrap_or_default())
    }

    /// Reads a table.
    pub fn dump(&mut self, command: u8, attrs: &Attrs) -> Result<Vec<Attrs>> {
        attributes(&self.socket.dump(self.id, &self.message(command, attrs)?)?)
    }

    fn message(&self, cmd: u8, attrs: &Attrs) -> Result<Vec<u8>> {
        let version = self.version;
        let mut message = emit(&GenlHeader { cmd, version });
        attrs.emit(&mut message)?;
        Ok(message)
    }

    /// Listens to one of the family's multicast groups, on a socket of its own.
    pub fn subscribe(&self, name: &str) -> Result<Subscription> {
        let wanted = McastGrpAttrs::Name(name.into());
        let group = self.groups.iter().find(|group| group.contains(&wanted));
        let id = (group.into_iter().flatten())
            .find_map(|attr| match attr {
                McastGrpAttrs::Id(id) => Some(*id),
                McastGrpAttrs::Name(_) => None,
            })
            .ok_or_else(|| Error::new(format!("the module has no multicast group \"{name}\"")))?;
        Subscription::to_group(id)
    }
}

/// What the controller says of a family. An attribute that the library does not know is left out,
/// so that a newer kernel cannot hide the family.
fn description(reply: &[u8]) -> Vec<GenlCtrlAttrs> {
    let attrs = NlasIterator::new(reply.get(GENL_HDRLEN..).unwrap_or_default());
    let attrs = attrs.map_while(|attr| attr.ok());
    attrs.flat_map(|attr| GenlCtrlAttrs::parse(&attr)).collect()
}

/// The attributes of each message.
fn attributes(messages: &[Vec<u8>]) -> Result<Vec<Attrs>> {
    let attrs = messages
        .iter()
        .map(|one| Attrs::parse(one.get(GENL_HDRLEN..)?));
    attrs.collect::<Option<_>>().ok_or_else(malformed)
}

/// The messages of a multicast group. Poll it for reading.
pub struct Subscription {
    socket: Socket,
    overrun: bool,
}

impl Subscription {
    /// Hears of every family that comes or goes.
    pub fn to_families() -> Result<Self> {
        // The controller's one group has the controller's own number.
        Self::to_group(GENL_ID_CTRL.into())
    }

    fn to_group(id: u32) -> Result<Self> {
        let socket = Socket::generic()?;
        setsockopt(&socket, sockopt::RcvBufForce, &EVENT_BUFFER_BYTES)
            .or_else(|_| setsockopt(&socket, sockopt::RcvBuf, &EVENT_BUFFER_BYTES))?;
        socket.join(id)?;
        Ok(Self {
            socket,
            overrun: false,
        })
    }

    /// Every message that is waiting. It does not block.
    pub fn waiting(&mut self) -> Result<Vec<Attrs>> {
        let mut messages = Vec::new();
        loop {
            match self.socket.notifications() {
                Ok(Some(replies)) => messages.extend(attributes(&replies)?),
                Ok(None) => return Ok(messages),
                Err(error) if error.errno() == Some(Errno::ENOBUFS) => self.overrun = true,
                Err(error) => return Err(error),
            }
        }
    }

    /// Whether the kernel has dropped messages for lack of room since the last call.
    pub fn take_overrun(&mut self) -> bool {
        std::mem::take(&mut self.overrun)
    }
}

impl AsFd for Subscription {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}
