// SPDX-License-Identifier: GPL-2.0

//! The client of `mpls_repair`. Ports are given by their devices' indexes.

use proto::mac::Mac;
use proto::repair::uapi::{Attr, Cmd, LspConfig, PortConfig, EVENTS_GROUP, FAMILY, VERSION};

use super::state::{Lsp, Port, Repair};
use crate::netlink::{decode, encode, Attrs, Family, Subscription};
use crate::{Error, Result};

/// A connection to `mpls_repair` in the calling thread's network namespace.
pub struct Client(Family);

impl Client {
    /// Connects, or gives `None` if the module is not loaded.
    pub fn open_if_loaded() -> Result<Option<Self>> {
        Ok(Family::open(FAMILY, VERSION)?.map(Self))
    }

    /// Connects.
    pub fn open() -> Result<Self> {
        let absent = || Error::new("nothing is repaired here: mpls_repair is not loaded");
        Self::open_if_loaded()?.ok_or_else(absent)
    }

    fn run(&mut self, command: Cmd, attrs: Attrs) -> Result<()> {
        self.0.request(command as u8, &attrs).map(drop)
    }

    fn list<T>(&mut self, command: Cmd, read: impl Fn(&Attrs) -> T) -> Result<Vec<T>> {
        Ok(self
            .0
            .dump(command as u8, &Attrs::new())?
            .iter()
            .map(read)
            .collect())
    }

    /// The state of the node, unless it has no port.
    pub fn state(&mut self) -> Result<Option<Repair>> {
        let ports = self.0.dump(Cmd::GetPort as u8, &Attrs::new())?;
        let Some(any) = ports.first() else {
            return Ok(None);
        };
        Ok(Some(Repair {
            buffer_frames: any.u32(Attr::BufferFrames as u16).unwrap_or(0),
            held_frames: any.u32(Attr::HeldFrames as u16).unwrap_or(0),
            ports: ports.iter().map(Port::read).collect(),
            lsps: self.list(Cmd::GetLsp, Lsp::read)?,
        }))
    }

    /// The settings of every port, each with the node's `buffer_frames`.
    pub fn ports(&mut self) -> Result<Vec<(PortConfig, u32)>> {
        self.list(Cmd::GetPort, |attrs| {
            let config = PortConfig {
                peer: Mac(attrs.array(Attr::Peer as u16).unwrap_or_default()),
                ..decode(&attrs.nest(Attr::Settings as u16))
            };
            (config, attrs.u32(Attr::BufferFrames as u16).unwrap_or(0))
        })
    }

    /// The name and the settings of every LSP.
    pub fn lsps(&mut self) -> Result<Vec<(String, LspConfig)>> {
        self.list(Cmd::GetLsp, |attrs| {
            let name = attrs.text(Attr::Name as u16).unwrap_or_default();
            (name, decode(&attrs.nest(Attr::Settings as u16)))
        })
    }

    /// Adds or changes a port.
    pub fn set_port(&mut self, config: &PortConfig) -> Result<()> {
        let attrs = Attrs::new()
            .with(Attr::Peer as u16, config.peer.0)
            .with_nest(Attr::Settings as u16, encode(Attrs::new(), config));
        self.run(Cmd::SetPort, attrs)
    }

    /// Removes a port that no LSP uses.
    pub fn remove_port(&mut self, port: u32) -> Result<()> {
        self.run(
            Cmd::DelPort,
            Attrs::new().with_u32(Attr::Ifindex as u16, port),
        )
    }

    /// Adds an LSP, in place of any with the same `label_in`.
    pub fn set_lsp(&mut self, name: &str, config: &LspConfig) -> Result<()> {
        let attrs = Attrs::new()
            .with_text(Attr::Name as u16, name)
            .with_nest(Attr::Settings as u16, encode(Attrs::new(), config));
        self.run(Cmd::SetLsp, attrs)
    }

    /// Removes the LSP with this `label_in`.
    pub fn remove_lsp(&mut self, label: u32) -> Result<()> {
        self.run(
            Cmd::DelLsp,
            Attrs::new().with_u32(Attr::Label as u16, label),
        )
    }

    /// Returns the frames of the LSP with this `label_in` for so many milliseconds, or with 0 no longer.
    pub fn loop_back(&mut self, label: u32, ms: u32) -> Result<()> {
        let attrs = Attrs::new()
            .with_u32(Attr::Label as u16, label)
            .with_u32(Attr::LoopbackMs as u16, ms);
        self.run(Cmd::Loopback, attrs)
    }

    /// Sets the most frames that the node holds.
    pub fn set_buffer(&mut self, frames: u32) -> Result<()> {
        self.run(
            Cmd::Set,
            Attrs::new().with_u32(Attr::BufferFrames as u16, frames),
        )
    }

    /// Listens for [events](super::Event).
    pub fn subscribe(&self) -> Result<Subscription> {
        self.0.subscribe(EVENTS_GROUP)
    }
}
