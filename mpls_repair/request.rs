// SPDX-License-Identifier: GPL-2.0

//! Reading netlink requests.

use core::ffi::CStr;

use knet::code::{EINVAL, ERANGE};
use knet::genl::{self, Attrs};
use knet::{Error, Result};
use proto::balance::uapi::is_valid_name;
use proto::mac::Mac;
use proto::repair::uapi::{Attr, LspConfig, PortConfig};
use proto::schema::{Invalid, Settings};

pub(crate) fn required<'a>(
    attrs: Attrs<'a>,
    attr: Attr,
    missing: &'static CStr,
) -> Result<genl::Attr<'a>> {
    attrs.get(attr.number()).ok_or(EINVAL.because(missing))
}

fn refusal(invalid: Invalid) -> Error {
    let code = match invalid {
        Invalid::Range(_) => ERANGE,
        Invalid::Conflict(_) => EINVAL,
    };
    code.because(invalid.message())
}

fn settings<T: Settings>(attrs: Attrs<'_>) -> Result<T> {
    let mut config = T::default();
    for attr in required(attrs, Attr::Settings, c"the settings are missing")?.nested()? {
        let row = T::numbered(attr.id).ok_or(EINVAL.because(c"an attribute is not a setting"))?;
        row.set(&mut config, attr.u32()?.into()).map_err(refusal)?;
    }
    Ok(config)
}

pub(crate) fn port(attrs: Attrs<'_>) -> Result<PortConfig> {
    let config = PortConfig {
        peer: Mac(required(attrs, Attr::Peer, c"the peer is missing")?.array()?),
        ..settings(attrs)?
    };
    config.validate().map(|()| config).map_err(refusal)
}

pub(crate) fn lsp(attrs: Attrs<'_>) -> Result<(&str, LspConfig)> {
    let name = required(attrs, Attr::Name, c"the LSP's name is missing")?.text()?;
    if !is_valid_name(name) {
        return Err(EINVAL.because(c"a name has 1 to 63 bytes, and no control characters"));
    }
    let config: LspConfig = settings(attrs)?;
    config.validate().map(|()| (name, config)).map_err(refusal)
}
