// SPDX-License-Identifier: GPL-2.0

//! Settings that come as text: the module's parameters, and what is written to `attach`.

use knet::code::EINVAL;
use knet::{Result, Rtnl};
use proto::balance::key::Key;
use proto::balance::knobs::{Config, Knob};

use crate::control::{self, Wishes};
use crate::monitor::Monitor;
use crate::refusal::{bad_key, bad_value, NO_SUCH_KNOB};

/// Sets the knob called `name`.
pub(crate) fn set(config: &mut Config, name: &str, text: &str) -> Result {
    let knob = Knob::from_name(name).ok_or(NO_SUCH_KNOB)?;
    (knob.parse(text).and_then(|value| config.set(knob, value))).map_err(bad_value)
}

/// The knobs of a new balancer. A parameter that is empty leaves the built-in default.
pub(crate) fn defaults() -> Result<Config> {
    let mut config = Config::DEFAULT;
    for name in Knob::NAMES {
        knet::parameter(name, |text| match text {
            "" => Ok(()),
            _ => set(&mut config, name, text),
        })?;
    }
    config.check().map_err(bad_value)?;
    Ok(config)
}

/// Reads `KNOB=VALUE` words and one `lsps=LIST`, and returns the knobs and the list.
pub(crate) fn read(arguments: &str) -> Result<(Config, &str)> {
    let (mut config, mut lsps) = (defaults()?, None);
    for word in arguments.split_whitespace() {
        match word.split_once('=') {
            Some(("lsps", list)) if lsps.is_none() => lsps = Some(list),
            Some(("lsps", _)) | None => {
                return Err(EINVAL.because(c"expected DEV [lsps=LIST] [KNOB=VALUE]..."))
            }
            Some((name, text)) => set(&mut config, name, text)?,
        }
    }
    config.check().map_err(bad_value)?;
    Ok((config, lsps.unwrap_or_default()))
}

/// Manages each LSP of a list such as `lsp1:1001,500/1002@10`. One with no name is called by
/// its labels.
pub(crate) fn add_lsps(monitor: &Monitor, list: &str, rtnl: &Rtnl) -> Result {
    list.split_terminator(',').try_for_each(|item| {
        let (name, key) = item.rsplit_once(':').unwrap_or((item, item));
        let key: Key = key.parse().map_err(bad_key)?;
        control::add_lsp(monitor, name, key, Wishes::default(), rtnl)
    })
}
