// SPDX-License-Identifier: GPL-2.0

//! Where a radio answers.

use std::fmt;
use std::net::{Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use text::value::Value;

use crate::state::{Failure, State};

const SNMP_PORT: u16 = 161;
/// RFC 1035, section 2.3.4.
const MAX_HOST_BYTES: usize = 255;

/// A host's name or address, and a port.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "Value", into = "String")]
pub struct Address {
    host: String,
    port: u16,
}

impl Address {
    /// Looks it up. Radios mostly listen on IPv4 alone, so that comes first.
    pub(crate) fn resolve(&self) -> Result<SocketAddr, Failure> {
        let unknown = |why: &dyn fmt::Display| State::Unreachable.because(format!("{self}: {why}"));
        let found = (&*self.host, self.port).to_socket_addrs();
        let best = found
            .map_err(|why| unknown(&why))?
            .min_by_key(SocketAddr::is_ipv6);
        best.ok_or_else(|| unknown(&"it has no address"))
    }
}

/// Whether `host` is an IPv6 address, with or without a zone.
fn is_ipv6(host: &str) -> bool {
    let (address, _) = host.split_once('%').unwrap_or((host, ""));
    address.parse::<Ipv6Addr>().is_ok()
}

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const FORM: &str =
            "expected HOST or HOST:PORT, such as \"192.0.2.1\" or \"[2001:db8::1]:161\"";
        let text = text.trim();
        let (host, port) = match text.rsplit_once(':') {
            Some((host, port)) if !is_ipv6(text) && !text.ends_with(']') => {
                (host, port.parse().map_err(|_| FORM)?)
            }
            _ => (text, SNMP_PORT),
        };
        let host = host.trim_start_matches('[').trim_end_matches(']');
        let is_name = host
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-._".contains(c));
        let is_valid = (1..=MAX_HOST_BYTES).contains(&host.len()) && (is_name || is_ipv6(host));
        let host = host.into();
        (is_valid && port != 0)
            .then_some(Self { host, port })
            .ok_or(FORM)
    }
}

impl TryFrom<Value> for Address {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        value.text().parse()
    }
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self {
                host,
                port: SNMP_PORT,
            } => out.write_str(host),
            Self { host, port } if is_ipv6(host) => write!(out, "[{host}]:{port}"),
            Self { host, port } => write!(out, "{host}:{port}"),
        }
    }
}

impl From<Address> for String {
    fn from(address: Address) -> Self {
        address.to_string()
    }
}

#[test]
fn each_form_of_address_is_read_and_written() {
    for (written, shown) in [
        (" ridge.example:161", Some("ridge.example")),
        ("192.0.2.1:1161", Some("192.0.2.1:1161")),
        ("2001:db8::1:161", Some("2001:db8::1:161")),
        ("[2001:db8::1]", Some("2001:db8::1")),
        ("[fe80::1%eth0]:7", Some("[fe80::1%eth0]:7")),
        ("udp://ridge", None),
        ("ridge:0", None),
        ("ridge:65536", None),
        ("", None),
    ] {
        let read = written.parse::<Address>().ok().map(String::from);
        assert_eq!(read.as_deref(), shown, "{written}");
    }
}
