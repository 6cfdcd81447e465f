// SPDX-License-Identifier: GPL-2.0

//! The `[agent.coordinate]` table: how an agent meets the others.

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;

use serde::{Deserialize, Serialize, Serializer};
use text::load::{Fault, Table};
use text::value::{OneOrList, Value};

use crate::values::{is_absolute, LspName};

/// The UDP port of an address that names none.
const PORT: u16 = 9672;
/// A few are enough, but one list of every node may be copied to all of them.
const MAX_PEERS: usize = 256;

/// The settings of an agent that plans.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Coordinate {
    /// What the others call this node; `None` for the host's name.
    pub name: Option<String>,
    /// How it reaches them; `None` if it plans for this node's radios alone.
    pub network: Option<Network>,
}

/// Where agents exchange their state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Network {
    /// The address at which the others reach this one.
    pub listen: SocketAddr,
    /// Some of the others, from which it learns the rest.
    pub peers: Vec<SocketAddr>,
    /// The file of the keys that they share.
    pub key_file: PathBuf,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CoordinateKeys {
    name: Option<LspName>,
    listen: Option<Address>,
    peers: Option<OneOrList<Address, Address, MAX_PEERS>>,
    key_file: Option<String>,
}

/// An agent's address. The agents pass it on to each other, so it must mean the same to all.
#[derive(Deserialize)]
#[serde(try_from = "Value")]
struct Address(SocketAddr);

impl TryFrom<Value> for Address {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        const FORM: &str = "expected an address with or without a port, such as \"192.0.2.1\" or \
                            \"[2001:db8::1]:9672\"";
        let text = value.text();
        let without_port = || Some((text.trim_matches(['[', ']']).parse().ok()?, PORT));
        let with_port = text.parse().ok().map(|it: SocketAddr| (it.ip(), it.port()));
        let (host, port): (IpAddr, _) = with_port.or_else(without_port).ok_or(FORM)?;
        match host.to_canonical() {
            _ if port == 0 => Err("expected a port from 1 to 65535"),
            IpAddr::V6(host) if host.is_unicast_link_local() => {
                Err("expected an address that is not link-local, since the agents pass it on")
            }
            host if host.is_unspecified() || host.is_multicast() => {
                Err("expected the address of one host, at which the other agents can reach it")
            }
            host => Ok(Self(SocketAddr::new(host, port))),
        }
    }
}

impl Serialize for Address {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self.0.port() {
            PORT => out.collect_str(&self.0.ip()),
            _ => out.collect_str(&self.0),
        }
    }
}

fn network(table: &Table<CoordinateKeys>) -> Result<Option<Network>, Fault> {
    let Some(Address(listen)) = table.listen else {
        let why = "it needs listen, this node's own address";
        return match (&table.peers, &table.key_file) {
            (Some(_), _) => Err(table.fault("peers", why)),
            (_, Some(_)) => Err(table.fault("key_file", why)),
            _ => Ok(None),
        };
    };
    let key_file =
        (table.key_file.as_ref()).ok_or_else(|| Fault::missing(table.span(), "key_file"))?;
    if !is_absolute(key_file) {
        let why = "expected a file's whole path, which begins with \"/\"";
        return Err(table.fault("key_file", why));
    }
    let peers = table.peers.as_deref().unwrap_or_default();
    let peers = Vec::from_iter(peers.iter().map(|peer| peer.0));
    if let Some(peer) = peers.iter().find(|peer| peer.is_ipv4() != listen.is_ipv4()) {
        let (peer, listen) = (peer.ip(), listen.ip());
        let why = format!("{peer} cannot be reached from {listen}; use either IPv4 or IPv6");
        return Err(table.fault("peers", why));
    }
    Ok(Some(Network {
        listen,
        peers,
        key_file: key_file.into(),
    }))
}

impl Coordinate {
    pub(crate) fn read(table: &Table<CoordinateKeys>) -> Result<Self, Fault> {
        Ok(Self {
            name: table.name.as_ref().map(|name| name.0.clone()),
            network: network(table)?,
        })
    }

    pub(crate) fn table(&self) -> Table<CoordinateKeys> {
        let network = self.network.as_ref();
        let peers = network.map(|it| Vec::from_iter(it.peers.iter().copied().map(Address)));
        let keys = CoordinateKeys {
            name: self.name.clone().map(LspName),
            listen: network.map(|it| Address(it.listen)),
            peers: peers.filter(|peers| !peers.is_empty()).map(OneOrList::List),
            key_file: network.map(|it| it.key_file.to_string_lossy().into()),
        };
        Table::new(keys, Vec::new())
    }
}
