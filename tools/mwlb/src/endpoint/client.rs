// SPDX-License-Identifier: GPL-2.0

//! The client of `mpls_tp`. Groups are given by their devices' indexes.

use proto::endpoint::config::{Config, PathConfig};
use proto::endpoint::ping::Request;
use proto::endpoint::status::{self, Command};
use proto::mac::Mac;
use proto::uapi::endpoint::{Attr, Cmd, PathAttr, EVENTS_GROUP, FAMILY, VERSION};
use proto::wire::mep::MepId;
use proto::wire::y1711::Ttsi;
use proto::wire::y1731::Meg;

use super::state::Group;
use crate::netlink::{decode, encode, Attrs, Family, Subscription};
use crate::{clock, Error, Result};

/// A connection to `mpls_tp` in the calling thread's network namespace.
pub struct Client(Family);

/// A number by which this process knows the replies to its pings. The clock is in it because process
/// numbers repeat between containers that share a network namespace.
pub(crate) fn ping_handle() -> u32 {
    std::process::id() ^ (clock::now() as u32) << 12
}

fn on(group: u32) -> Attrs {
    Attrs::new().with_u32(Attr::Ifindex as u16, group)
}

fn on_path(group: u32, path: status::Path) -> Attrs {
    on(group).with_u32(Attr::Path as u16, path.number())
}

fn encode_path(config: &PathConfig) -> Attrs {
    let emit = |mep: Option<MepId>| mep.map(|mep| mep.emit());
    let [own, expected] = [config.local_ttsi, config.remote_ttsi].map(|it| it.map(Ttsi::to_bytes));
    encode(Attrs::new(), config)
        .with(PathAttr::Peer as u16, config.peer.0)
        .with_some(
            PathAttr::LocalMep as u16,
            emit(config.local_mep),
            Attrs::with,
        )
        .with_some(
            PathAttr::RemoteMep as u16,
            emit(config.remote_mep),
            Attrs::with,
        )
        .with_some(
            PathAttr::Meg as u16,
            config.meg.map(Meg::to_bytes),
            Attrs::with,
        )
        .with_some(PathAttr::LocalTtsi as u16, own, Attrs::with)
        .with_some(PathAttr::RemoteTtsi as u16, expected, Attrs::with)
}

fn decode_path(attrs: &Attrs) -> Option<PathConfig> {
    let mep = |kind| MepId::parse(attrs.bytes(kind)?).ok();
    let ttsi = |kind| attrs.array(kind).map(Ttsi::from_bytes);
    Some(PathConfig {
        peer: Mac(attrs.array(PathAttr::Peer as u16)?),
        local_mep: mep(PathAttr::LocalMep as u16),
        remote_mep: mep(PathAttr::RemoteMep as u16),
        meg: attrs.bytes(PathAttr::Meg as u16).and_then(Meg::from_bytes),
        local_ttsi: ttsi(PathAttr::LocalTtsi as u16),
        remote_ttsi: ttsi(PathAttr::RemoteTtsi as u16),
        ..decode(attrs)
    })
}

impl Client {
    /// Connects, or gives `None` if the module is not loaded.
    pub fn open_if_loaded() -> Result<Option<Self>> {
        Ok(Family::open(FAMILY, VERSION)?.map(Self))
    }

    /// Connects.
    pub fn open() -> Result<Self> {
        let absent = || Error::new("there is no protection group here: mpls_tp is not loaded");
        Self::open_if_loaded()?.ok_or_else(absent)
    }

    fn run(&mut self, command: Cmd, attrs: Attrs) -> Result<()> {
        self.0.request(command as u8, &attrs).map(drop)
    }

    /// The state of every group.
    pub fn list(&mut self) -> Result<Vec<Group>> {
        let replies = self.0.dump(Cmd::Get as u8, &Attrs::new())?;
        let mut groups: Vec<_> = replies.iter().map(Group::read).collect();
        groups.sort_by_key(|group| group.ifindex);
        Ok(groups)
    }

    /// The state of one group.
    pub fn get(&mut self, group: u32) -> Result<Group> {
        Ok(Group::read(&self.0.request(Cmd::Get as u8, &on(group))?))
    }

    /// The index and the settings of every group that has been configured.
    pub fn configs(&mut self) -> Result<Vec<(u32, Config)>> {
        let config = |attrs: &Attrs| {
            let config = Config {
                working: decode_path(&attrs.nest(Attr::Working as u16))?,
                protection: decode_path(&attrs.nest(Attr::Protection as u16)),
                ..decode(attrs)
            };
            Some((attrs.u32(Attr::Ifindex as u16)?, config))
        };
        let replies = self.0.dump(Cmd::Get as u8, &Attrs::new())?;
        Ok(replies.iter().filter_map(config).collect())
    }

    /// Gives a group its whole configuration. [`crate::link::add`] makes the device.
    pub fn set(&mut self, group: u32, config: &Config) -> Result<()> {
        let protection = config.protection.as_ref().map(encode_path);
        let attrs = encode(on(group), config)
            .with_nest(Attr::Working as u16, encode_path(&config.working))
            .with_some(Attr::Protection as u16, protection, Attrs::with_nest);
        self.run(Cmd::Set, attrs)
    }

    /// Gives a group an operator's command.
    pub fn command(&mut self, group: u32, command: Command) -> Result<()> {
        self.run(
            Cmd::Command,
            on(group).with_u32(Attr::Command as u16, command.number()),
        )
    }

    /// Steers a group to the protection path for `lease_ms`, or home, which needs no lease.
    /// [`Cmd::Steer`] says when the kernel refuses.
    pub fn steer(&mut self, group: u32, path: status::Path, lease_ms: u32) -> Result<()> {
        let attrs = on_path(group, path).with_u32(Attr::LeaseMs as u16, lease_ms);
        self.run(Cmd::Steer, attrs)
    }

    /// Takes a path's BFD session administratively down, or up again.
    pub fn admin_down(&mut self, group: u32, path: status::Path, down: bool) -> Result<()> {
        let attrs = on_path(group, path).with_u32(Attr::AdminDown as u16, down.into());
        self.run(Cmd::Admin, attrs)
    }

    /// Sends one echo request. Its reply comes to those who have called [`Client::subscribe`].
    pub fn ping(
        &mut self,
        group: u32,
        path: status::Path,
        handle: u32,
        sequence: u32,
    ) -> Result<()> {
        self.send_request(group, path, &Request::plain(handle, sequence))
    }

    /// The same for a request that may be for a node on the way.
    pub fn send_request(
        &mut self,
        group: u32,
        path: status::Path,
        request: &Request,
    ) -> Result<()> {
        let tlvs = Some(request.tlvs).filter(|tlvs| !tlvs.is_empty());
        let attrs = on_path(group, path)
            .with_u32(Attr::PingHandle as u16, request.handle)
            .with_u32(Attr::PingSequence as u16, request.sequence)
            .with_some(
                Attr::PingTtl as u16,
                request.ttl.map(u32::from),
                Attrs::with_u32,
            )
            .with_some(Attr::PingTlvs as u16, tlvs, Attrs::with);
        self.run(Cmd::Ping, attrs)
    }

    /// Takes a path out of service, or puts it back.
    pub fn lock(&mut self, group: u32, path: status::Path, locked: bool) -> Result<()> {
        self.run(
            Cmd::Lock,
            on_path(group, path).with_u32(Attr::On as u16, locked.into()),
        )
    }

    /// Begins or ends a loopback of a path that is locked here.
    pub fn loop_back(&mut self, group: u32, path: status::Path, looped: bool) -> Result<()> {
        self.run(
            Cmd::Loopback,
            on_path(group, path).with_u32(Attr::On as u16, looped.into()),
        )
    }

    /// Sends one query of loss and one of delay. The responses show in the path's state.
    pub fn measure(&mut self, group: u32, path: status::Path) -> Result<()> {
        self.run(Cmd::Measure, on_path(group, path))
    }

    /// Listens for [events](super::Event) and for [replies to pings](super::PingReply).
    pub fn subscribe(&self) -> Result<Subscription> {
        self.0.subscribe(EVENTS_GROUP)
    }
}
