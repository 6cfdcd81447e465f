// SPDX-License-Identifier: GPL-2.0

//! Reading netlink requests.

use core::ffi::CStr;

use knet::code::{EINVAL, ERANGE};
use knet::genl::{self, Attrs};
use knet::{Error, Result};
use proto::endpoint::config::{Config, PathConfig};
use proto::endpoint::status::Path;
use proto::mac::Mac;
use proto::schema::{Invalid, Settings};
use proto::time::{Nanos, MILLISECOND};
use proto::uapi::endpoint::{Attr, PathAttr, MAX_LEASE_MS};
use proto::wire::mep::MepId;

pub(crate) fn number(attrs: Attrs<'_>, attr: Attr, missing: &'static CStr) -> Result<u32> {
    attrs
        .get(attr.number())
        .ok_or(EINVAL.because(missing))?
        .u32()
}

pub(crate) fn named_path(attrs: Attrs<'_>) -> Result<Path> {
    let path = number(attrs, Attr::Path, c"the path is not named")?;
    Path::from_number(path).ok_or(EINVAL.because(c"the path is unknown"))
}

pub(crate) fn lease(attrs: Attrs<'_>) -> Result<Nanos> {
    match number(attrs, Attr::LeaseMs, c"the lease is missing")? {
        ms @ 1..=MAX_LEASE_MS => Ok(Nanos::from(ms) * MILLISECOND),
        _ => Err(ERANGE.because(c"the lease must be from 1 ms to ten minutes")),
    }
}

fn refusal(invalid: Invalid) -> Error {
    let code = match invalid {
        Invalid::Range(_) => ERANGE,
        Invalid::Conflict(_) => EINVAL,
    };
    code.because(invalid.message())
}

fn read_setting<T: Settings>(target: &mut T, attr: genl::Attr<'_>) -> Result {
    let setting = T::numbered(attr.id);
    let setting = setting.ok_or(EINVAL.because(c"an attribute is not a setting"))?;
    setting.set(target, attr.u32()?.into()).map_err(refusal)
}

pub(crate) fn read_config(attrs: Attrs<'_>) -> Result<Config> {
    let mut config = Config::default();
    let working = attrs.get(Attr::Working.number());
    config.working = read_path(working.ok_or(EINVAL.because(c"the working path is missing"))?)?;
    config.protection = attrs
        .get(Attr::Protection.number())
        .map(read_path)
        .transpose()?;
    for attr in attrs {
        if !matches!(
            Attr::from_number(attr.id),
            Some(Attr::Ifindex | Attr::Working | Attr::Protection)
        ) {
            read_setting(&mut config, attr)?;
        }
    }
    config.validate().map_err(refusal)?;
    Ok(config)
}

fn read_path(nest: genl::Attr<'_>) -> Result<PathConfig> {
    let mep = |attr: genl::Attr<'_>| {
        let mep = MepId::parse(attr.bytes);
        mep.map_err(|_| EINVAL.because(c"a MEP-ID has 12 bytes"))
    };
    let mut config = PathConfig::default();
    for attr in nest.nested()? {
        match PathAttr::from_number(attr.id) {
            Some(PathAttr::Peer) => config.peer = Mac(attr.array()?),
            Some(PathAttr::LocalMep) => config.local_mep = Some(mep(attr)?),
            Some(PathAttr::RemoteMep) => config.remote_mep = Some(mep(attr)?),
            _ => read_setting(&mut config, attr)?,
        }
    }
    Ok(config)
}
