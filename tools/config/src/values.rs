// SPDX-License-Identifier: GPL-2.0

//! The names and addresses of a node file, as types that check themselves.

use std::fmt::Display;
use std::net::IpAddr;
use std::str::FromStr;

use proto::balance::uapi::{is_valid_name, MAX_NAME};
use proto::mac::Mac;
use proto::named;
use proto::wire::eth::ethertype;
use proto::wire::mep::MepId;
use proto::wire::y1711::Ttsi;
use proto::wire::y1731::Meg;
use serde::{Deserialize, Serialize, Serializer};
use text::value::{is_device_name, Value, MAX_DEVICE_NAME};

/// The kernel's limit on a path. A longer command belongs in a script.
pub(crate) const MAX_TEXT_BYTES: usize = 4096;
/// A balancer at each end of 32 hops in a row.
const MAX_WORKING_PORTS: usize = 64;
/// A lower number in the type field of a frame is a length.
const MIN_ETHERTYPE: u64 = 0x0600;

named! {
    /// One of a service's two directions. All nodes must call the same one forward.
    Direction: u8 {
        /// From one end to the other.
        Forward = 0, "forward";
        /// Back.
        Reverse = 1, "reverse";
    }
}

/// Declares a type that is written as text. A row gives the function that reads it, the test that
/// it must then pass, and what a refusal says was expected.
macro_rules! checked {
    ($($name:ident($type:ty): $read:expr, $test:expr, $expected:literal;)+) => {$(
        #[derive(Deserialize)]
        #[serde(try_from = "Value")]
        pub(crate) struct $name(pub(crate) $type);

        impl TryFrom<Value> for $name {
            type Error = String;

            fn try_from(value: Value) -> Result<Self, String> {
                let test: fn(&$type) -> bool = $test;
                let passed = Some($read(&value)?).filter(test).map(Self);
                passed.ok_or_else(|| format!("expected {}", format_args!($expected)))
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
                out.collect_str(&self.0)
            }
        }
    )+};
}

checked! {
    DeviceName(String): string, |name| is_device_name(name),
        "a device name of 1 to {MAX_DEVICE_NAME} bytes with no space, \"/\", \":\" or \"%\"";
    BridgeName(String): string, |name| name.is_empty() || is_device_name(name),
        "the name of a bridge, or \"\" for none";
    LspName(String): string, |name| is_valid_name(name),
        "a name of 1 to {MAX_NAME} bytes with no control character";
    Station(Mac): Value::mac, |address| address.is_unicast(),
        "the address of one station";
    EpiPeer(Mac): Value::mac, |&address| address.is_unicast() || address == Mac::BROADCAST,
        "the address of one station, or \"ff:ff:ff:ff:ff:ff\"";
    NextHop(Mac): Value::mac, |&address| address != Mac::ZERO,
        "an address that is not all zeros";
    Way(Direction): direction, |_| true,
        "a direction";
    Mep(MepId): mep, |mep| mep.node != 0,
        "a MEP-ID whose node is above 0";
    MegName(Meg): parsed, |_| true,
        "the name of a maintenance entity group";
    Trail(Ttsi): parsed, |ttsi| ttsi.lsr != 0,
        "a TTSI whose address is not 0.0.0.0";
}

fn parsed<T: FromStr<Err: Display>>(value: &Value) -> Result<T, String> {
    string(value)?
        .parse()
        .map_err(|why: T::Err| why.to_string())
}

fn string(value: &Value) -> Result<String, String> {
    match value {
        Value::Text(text) => Ok(text.clone()),
        _ => Err("expected text in quotes".into()),
    }
}

fn direction(value: &Value) -> Result<Direction, String> {
    Ok(Direction::ALL[value.choice(Direction::NAMES)?])
}

fn mep(value: &Value) -> Result<MepId, String> {
    let refusal = "expected GLOBAL::NODE::TUNNEL::LSP, such as \"0::192.0.2.1::7::1\"";
    value.text().parse().map_err(|_| refusal.into())
}

pub(crate) fn is_absolute(path: &str) -> bool {
    path.starts_with('/') && !path.contains('\0') && path.len() <= MAX_TEXT_BYTES
}

#[derive(Deserialize, Serialize)]
#[serde(try_from = "Value")]
pub(crate) struct Ethertype(pub(crate) u16);

impl TryFrom<Value> for Ethertype {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        match value.whole(MIN_ETHERTYPE..=u16::MAX.into()) {
            Ok(number) if !ethertype::is_vlan(number as u16) => Ok(Self(number as u16)),
            _ => Err("expected a number from 0x0600 to 0xffff that is not a VLAN tag's"),
        }
    }
}

/// The two ends of a multihop session.
#[derive(Deserialize, Serialize)]
#[serde(try_from = "Value")]
pub(crate) struct Multihop(pub(crate) [IpAddr; 2]);

impl TryFrom<Value> for Multihop {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        const FORM: &str = "expected two addresses, such as [\"192.0.2.1\", \"192.0.2.2\"]";
        let Value::List(items) = &value else {
            return Err(FORM);
        };
        // The kernel holds an IPv4 address as a mapped one, so both spellings are one address.
        let address = |item: &Value| item.text().parse().map(|one: IpAddr| one.to_canonical());
        let addresses: Result<Vec<_>, _> = items.iter().map(address).collect();
        let Ok(&[one, other]) = addresses.as_deref() else {
            return Err(FORM);
        };
        let is_host = |address: IpAddr| !address.is_unspecified() && !address.is_multicast();
        if one.is_ipv4() != other.is_ipv4() {
            Err("expected two addresses of one family, both IPv4 or both IPv6")
        } else if one == other || !is_host(one) || !is_host(other) {
            Err("expected the unicast addresses of two different routers")
        } else {
            Ok(Self([one, other]))
        }
    }
}

/// Whether a service's path is its protection path.
#[derive(Deserialize)]
#[serde(try_from = "Value")]
pub(crate) struct Protects(pub(crate) bool);

impl Protects {
    const WORDS: [&str; 2] = ["working", "protection"];
}

impl TryFrom<Value> for Protects {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        Ok(Self(value.choice(&Self::WORDS)? == 1))
    }
}

impl Serialize for Protects {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(Self::WORDS[usize::from(self.0)])
    }
}

/// A balancer's part in calling a service back.
#[derive(Deserialize, Serialize)]
#[serde(try_from = "Value", untagged)]
pub(crate) enum Recall {
    /// On a working path: whether it may promise not to close the gate.
    Allowed(bool),
    /// On a protection path: the balancers whose promises it needs.
    After(Vec<String>),
}

impl TryFrom<Value> for Recall {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        const FORM: &str = "expected true, false, or a list of balancers such as \
                            [\"north:epi0\", \"south:eth1\"]";
        let items = match value {
            Value::Truth(is_allowed) => return Ok(Self::Allowed(is_allowed)),
            Value::List(items) => items,
            one => vec![one],
        };
        if items.len() > MAX_WORKING_PORTS {
            return Err(format!("expected at most {MAX_WORKING_PORTS} balancers"));
        }
        let mut ports: Vec<String> = Vec::new();
        for port in items.iter().map(Value::text) {
            let parts = port.rsplit_once(':');
            if !parts.is_some_and(|(node, dev)| is_valid_name(node) && is_device_name(dev)) {
                return Err(format!("{FORM}, and {} is not one", text::quoted(port)));
            }
            if ports.iter().any(|other| other == port) {
                return Err(format!(
                    "expected each balancer once, and {} comes twice",
                    text::quoted(port)
                ));
            }
            ports.push(port.into());
        }
        (!ports.is_empty())
            .then_some(Self::After(ports))
            .ok_or_else(|| FORM.into())
    }
}
