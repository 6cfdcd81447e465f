// SPDX-License-Identifier: GPL-2.0

//! Network devices.

use std::collections::HashSet;
use std::os::fd::{AsFd, BorrowedFd};

use netlink_packet_core::{NLM_F_CREATE, NLM_F_EXCL};
use netlink_packet_route::link::{
    InfoBridgePort, InfoKind, InfoPortData, InfoPortKind, LinkAttribute, LinkFlags, LinkHeader,
    LinkInfo, LinkLayerType, LinkMessage,
};
use netlink_payload::{Emitable, NlasIterator, Parseable, ParseableParametrized};
use nix::errno::Errno;
use nix::libc::{
    IFLA_AF_SPEC, IFLA_IFNAME, IFLA_INFO_DATA, IFLA_INFO_KIND, IFLA_INFO_SLAVE_DATA,
    IFLA_INFO_SLAVE_KIND, IFLA_LINKINFO, IFNAMSIZ, RTM_DELLINK, RTM_GETLINK, RTM_NEWLINK,
    RTNLGRP_LINK,
};
use proto::mac::Mac;

use crate::error::suggestion;
use crate::netlink::{emit, malformed, Attrs, Socket};
use crate::{Error, Result};

const IFLA_BR_STP_STATE: u16 = 5;
const IFLA_BRPORT_GROUP_FWD_MASK: u16 = 31;
/// Device groups from here on are far above those that people choose, and still fit an `int`.
const FIRST_SPARE_GROUP: u32 = 1 << 30;

/// A network device, as the kernel describes it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Link {
    /// Its number.
    pub index: u32,
    /// Its name.
    pub name: String,
    /// The type that `ip link add` was given; empty for hardware.
    pub kind: String,
    /// Whether it carries Ethernet frames.
    pub ethernet: bool,
    /// Whether it is administratively up.
    pub up: bool,
    /// Whether it has carrier.
    pub carrier: bool,
    /// Its MTU.
    pub mtu: u32,
    /// Its address.
    pub address: Mac,
    /// The device that it is stacked on, if that is in this namespace.
    pub lower: Option<u32>,
    /// The bridge or bond that it is a port of.
    pub master: Option<u32>,
    /// The number of its device group, as in `ip link set group`.
    pub group: u32,
    /// The kind of its root qdisc.
    pub qdisc: String,
    /// The switch chip that it is a port of.
    pub switch_id: Option<Vec<u8>>,
    /// The bytes that it has received and sent.
    pub bytes: Option<(u64, u64)>,
    /// Whether it is a bridge that runs the spanning tree protocol.
    pub runs_stp: bool,
    /// The link-local addresses that it forwards as a bridge's port: bit N for 01:80:c2:00:00:0N.
    pub forwarded: u16,
}

/// A change to one property of a device.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Setting {
    /// Up or down.
    Up(bool),
    /// The MTU.
    Mtu(u32),
    /// The address.
    Address(Mac),
    /// The bridge to join, or none.
    Master(Option<String>),
    /// See [`Link::forwarded`].
    Forwarded(u16),
}

/// Reads a device's attributes one at a time, and leaves out any that the library refuses. A whole
/// message would be refused for an alias that is not UTF-8, or for a newer kernel's addition.
fn parse(message: &[u8]) -> Result<Link> {
    let header = LinkHeader::parse(message).map_err(|_| malformed())?;
    let mut link = Link {
        index: header.index,
        ethernet: header.link_layer_type == LinkLayerType::Ether,
        up: header.flags.contains(LinkFlags::Up),
        carrier: header.flags.contains(LinkFlags::LowerUp),
        ..Link::default()
    };
    let mut is_lower_elsewhere = false;
    for attr in NlasIterator::new(&message[header.buffer_len()..]) {
        let attr = attr.map_err(|_| malformed())?;
        match attr.kind() {
            IFLA_IFNAME => {
                link.name = String::from_utf8_lossy(attr.value())
                    .trim_end_matches('\0')
                    .into();
            }
            IFLA_LINKINFO => {
                let mut infos = NlasIterator::new(attr.value()).map_while(|info| info.ok());
                let kind = infos.find_map(|info| InfoKind::parse(&info).ok());
                link.kind = kind.map_or_else(String::new, |kind| kind.to_string());
                let infos = Attrs::parse(attr.value()).unwrap_or_default();
                let is_bridge = |kind| infos.text(kind).is_some_and(|kind| kind == "bridge");
                let stp = infos.nest(IFLA_INFO_DATA).u32(IFLA_BR_STP_STATE);
                link.runs_stp = is_bridge(IFLA_INFO_KIND) && stp.is_some_and(|state| state != 0);
                let mask = infos
                    .nest(IFLA_INFO_SLAVE_DATA)
                    .u16(IFLA_BRPORT_GROUP_FWD_MASK);
                link.forwarded = mask
                    .filter(|_| is_bridge(IFLA_INFO_SLAVE_KIND))
                    .unwrap_or(0);
            }
            // The protocols' settings and statistics are most of the message, and of no use here.
            IFLA_AF_SPEC => {}
            _ => match LinkAttribute::parse_with_param(&attr, header.interface_family) {
                Ok(LinkAttribute::Group(group)) => link.group = group,
                Ok(LinkAttribute::Mtu(mtu)) => link.mtu = mtu,
                Ok(LinkAttribute::Address(bytes)) => {
                    link.address = Mac(bytes.try_into().unwrap_or_default())
                }
                Ok(LinkAttribute::Link(index)) => link.lower = Some(index),
                Ok(LinkAttribute::LinkNetNsId(_)) => is_lower_elsewhere = true,
                Ok(LinkAttribute::Controller(index)) => link.master = Some(index),
                Ok(LinkAttribute::Qdisc(kind)) => link.qdisc = kind,
                Ok(LinkAttribute::PhysSwitchId(chip)) => {
                    link.switch_id = Some(chip.id[..chip.len].into())
                }
                Ok(LinkAttribute::Stats64(stats)) => {
                    link.bytes = Some((stats.rx_bytes, stats.tx_bytes))
                }
                _ => {}
            },
        }
    }
    link.lower = link.lower.filter(|_| !is_lower_elsewhere);
    Ok(link)
}

/// A request about the device called `name`.
fn about(name: &str) -> Result<LinkMessage> {
    if name.len() >= IFNAMSIZ {
        return Err(Error::kernel(
            Errno::ERANGE,
            Some("the device's name is too long"),
        ));
    }
    let mut message = LinkMessage::default();
    message.attributes.push(LinkAttribute::IfName(name.into()));
    Ok(message)
}

/// Every device in the namespace.
pub fn list(route: &mut Socket) -> Result<Vec<Link>> {
    let replies = route.dump(RTM_GETLINK, &emit(&LinkMessage::default()))?;
    replies.iter().map(|reply| parse(reply)).collect()
}

/// The device called `name`.
pub fn get(route: &mut Socket, name: &str) -> Result<Link> {
    match about(name).and_then(|message| route.request(RTM_GETLINK, 0, &emit(&message))) {
        Err(error) if !matches!(error.errno(), Some(Errno::ENODEV | Errno::ERANGE)) => Err(error),
        found => match found.ok().and_then(|mut replies| replies.pop()) {
            Some(reply) => parse(&reply),
            None => Err(missing(name, &list(route)?)),
        },
    }
}

/// The error for a name that none of `links` has.
pub(crate) fn missing(name: &str, links: &[Link]) -> Error {
    let hint = suggestion(name, links.iter().map(|link| link.name.as_str()));
    let message = format!("there is no device \"{name}\"{hint}");
    Error::kernel(Errno::ENODEV, Some(&message))
}

/// Makes a device of `kind`, stacked on `lower` if that is given. It starts down.
pub fn add(route: &mut Socket, name: &str, kind: &str, lower: Option<u32>) -> Result<()> {
    let mut message = about(name)?;
    let kind = LinkAttribute::LinkInfo(vec![LinkInfo::Kind(kind.into())]);
    message.attributes.extend(lower.map(LinkAttribute::Link));
    message.attributes.push(kind);
    route.request(RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL, &emit(&message))?;
    Ok(())
}

/// Removes a device.
pub fn delete(route: &mut Socket, name: &str) -> Result<()> {
    route.request(RTM_DELLINK, 0, &emit(&about(name)?))?;
    Ok(())
}

/// Removes all of `links`, or none. `all` are the devices of the namespace.
///
/// The kernel waits for its readers once for each request, however many devices that removes. Only
/// a device group can name several, so they are put into one that no other device is in.
pub fn delete_together<'a>(
    route: &mut Socket,
    links: &[&Link],
    all: impl IntoIterator<Item = &'a Link>,
) -> Result<()> {
    let in_use = HashSet::<u32>::from_iter(all.into_iter().map(|link| link.group));
    let mut spare = FIRST_SPARE_GROUP + std::process::id();
    while in_use.contains(&spare) {
        spare += 1;
    }
    // With an index the request is about that device, and with 0 about all of the group.
    let mut request = |kind, index, group| {
        let mut message = LinkMessage::default();
        message.header.index = index;
        message.attributes.push(LinkAttribute::Group(group));
        route.request(kind, 0, &emit(&message)).map(drop)
    };
    let outcome = (links.iter())
        .try_for_each(|link| request(RTM_NEWLINK, link.index, spare))
        .and_then(|()| request(RTM_DELLINK, 0, spare));
    if outcome.is_err() {
        for link in links {
            // The device that was the cause may have gone.
            let _ = request(RTM_NEWLINK, link.index, link.group);
        }
    }
    outcome
}

/// Changes one property of a device.
pub fn set(route: &mut Socket, name: &str, setting: &Setting) -> Result<()> {
    let mut message = about(name)?;
    message.attributes.extend(match setting {
        Setting::Up(up) => {
            message.header.change_mask = LinkFlags::Up;
            message.header.flags.set(LinkFlags::Up, *up);
            None
        }
        Setting::Mtu(mtu) => Some(LinkAttribute::Mtu(*mtu)),
        Setting::Address(address) => Some(LinkAttribute::Address(address.0.into())),
        Setting::Forwarded(mask) => Some(LinkAttribute::LinkInfo(vec![
            LinkInfo::PortKind(InfoPortKind::Bridge),
            LinkInfo::PortData(InfoPortData::BridgePort(vec![
                InfoBridgePort::GroupFwdMask(*mask),
            ])),
        ])),
        Setting::Master(None) => Some(LinkAttribute::Controller(0)),
        Setting::Master(Some(bridge)) => Some(LinkAttribute::Controller(get(route, bridge)?.index)),
    });
    route.request(RTM_NEWLINK, 0, &emit(&message))?;
    Ok(())
}

/// Becomes readable when a device comes, goes or changes.
pub(crate) struct Changes(Socket);

impl Changes {
    /// Starts to listen.
    pub(crate) fn subscribe() -> Result<Self> {
        let socket = Socket::route()?;
        socket.join(RTNLGRP_LINK)?;
        Ok(Self(socket))
    }

    /// Forgets the changes so far. Only the fact of a change matters, so an overrun does no harm.
    pub(crate) fn discard(&mut self) {
        while let Ok(Some(_)) = self.0.notifications() {}
    }
}

impl AsFd for Changes {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

#[cfg(test)]
mod tests {
    use netlink_payload::DefaultNla;
    use nix::libc::IFLA_IFALIAS;

    use super::*;

    #[test]
    fn what_the_library_refuses_hides_no_device() {
        let raw = |kind, bytes: &[u8]| DefaultNla::new(kind, bytes.into());
        let mut message = LinkMessage::default();
        message.attributes = vec![
            LinkAttribute::Other(raw(IFLA_IFNAME, b"eth\xff\0")),
            LinkAttribute::Other(raw(IFLA_IFALIAS, b"M\xfcnster\0")),
            LinkAttribute::LinkInfo(vec![
                LinkInfo::Kind(InfoKind::Vlan),
                LinkInfo::Other(raw(nix::libc::IFLA_INFO_DATA, &[5, 0, 1, 0, 7])),
            ]),
            LinkAttribute::Mtu(1600),
        ];
        let message = emit(&message);
        assert!(LinkMessage::parse(&message[..]).is_err());
        let link = parse(&message).unwrap();
        assert_eq!(
            (&*link.name, &*link.kind, link.mtu),
            ("eth\u{fffd}", "vlan", 1600)
        );
    }
}
