// SPDX-License-Identifier: GPL-2.0

//! `transit-loopback`.

use super::args::{self, Switch};
use crate::error::{suggestion, Context};
use crate::repair::Client;
use crate::{Error, Exit, Result};

pub(super) fn run(args: &args::TransitLoopback) -> Result<Exit> {
    let (mut client, name) = (Client::open()?, &args.lsp);
    let mut lsps = client.state()?.unwrap_or_default().lsps;
    let hint = suggestion(name, lsps.iter().map(|lsp| lsp.name.as_str()));
    lsps.retain(|lsp| lsp.name == *name);
    if lsps.is_empty() {
        return Err(Error::new(format!("there is no LSP \"{name}\"{hint}")));
    }
    let choices = lsps.iter().map(|lsp| {
        let dev = lsp.dev.as_deref().unwrap_or("a port that has gone");
        format!("{} (on its way to {dev})", lsp.label)
    });
    let choices = Vec::from_iter(choices).join(", ");
    lsps.retain(|lsp| args.label.is_none_or(|label| label == lsp.label));
    match (args.state, &lsps[..]) {
        (Switch::On, [lsp]) => client.loop_back(lsp.label, args.duration).context(name)?,
        (Switch::Off, [_, ..]) => {
            for lsp in lsps.iter().filter(|lsp| lsp.loopback_left_ms.is_some()) {
                client.loop_back(lsp.label, 0).context(name)?;
            }
        }
        (_, []) => {
            return Err(Error::usage(format!(
                "no direction of \"{name}\" receives that label; it has {choices}"
            )))
        }
        _ => {
            return Err(Error::usage(format!(
                "choose a direction of \"{name}\" with --label: {choices}"
            )))
        }
    }
    Ok(Exit::Success)
}
