// SPDX-License-Identifier: GPL-2.0

//! The devices and addresses of a real network, where a graph gives them.

use text::load::{Fault, Spanned};
use text::value::{is_device_name, Pair, Value};

use super::keys::{LinkKeys, Name, NodeKeys, PortKeys};
use crate::network::Port;

fn port(dev: &Name, address: &Spanned<Value>) -> Result<Port, Fault> {
    if !is_device_name(dev.get_ref()) {
        return Err(Fault::expected(
            dev.span(),
            "the name of a device, such as \"eth1\"",
        ));
    }
    match address.get_ref().mac() {
        Ok(mac) if mac.is_unicast() => Ok(Port {
            dev: dev.get_ref().clone(),
            address: mac.0,
        }),
        Ok(_) => Err(Fault::expected(
            address.span(),
            "the address of one station",
        )),
        Err(why) => Err(Fault::new(address.span(), why)),
    }
}

/// The ports of a table that makes so many `links`.
pub fn of_link(table: &LinkKeys, links: usize) -> Result<Option<[Port; 2]>, Fault> {
    let Some(given) = &table.ports else {
        return Ok(None);
    };
    if links > 1 {
        return Err(Fault::new(
            given.span(),
            "give each hop a [[link]] of its own, with its ports",
        ));
    }
    let (Pair(near, far), of) = (given.get_ref(), |keys: &PortKeys| {
        port(&keys.dev, &keys.address)
    });
    Ok(Some([of(near)?, of(far)?]))
}

pub fn of_node(table: &NodeKeys) -> Result<Option<Port>, Fault> {
    (table.edge.as_ref())
        .map(|edge| port(&edge.dev, &edge.peer))
        .transpose()
}
