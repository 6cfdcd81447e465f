// SPDX-License-Identifier: GPL-2.0

//! Reading netlink requests.

use core::ffi::CStr;

use knet::code::{EINVAL, ERANGE};
use knet::genl::{self, Attrs};
use knet::{Error, Result};
use proto::endpoint::config::{Config, PathConfig};
use proto::endpoint::ping;
use proto::endpoint::status::Path;
use proto::mac::Mac;
use proto::schema::{Invalid, Settings};
use proto::time::{Nanos, MILLISECOND};
use proto::uapi::endpoint::{Attr, PathAttr, MAX_LEASE_MS};
use proto::wire::mep::MepId;
use proto::wire::y1711::Ttsi;
use proto::wire::y1731::Meg;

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

/// A required attribute that is 0 or 1.
pub(crate) fn switch(attrs: Attrs<'_>, attr: Attr, missing: &'static CStr) -> Result<bool> {
    match number(attrs, attr, missing)? {
        value @ 0..=1 => Ok(value == 1),
        _ => Err(ERANGE.because(c"the state to take must be 0 or 1")),
    }
}

pub(crate) fn read_ping(attrs: Attrs<'_>) -> Result<ping::Request<'_>> {
    let ttl = |attr: genl::Attr<'_>| match attr.u32()? {
        ttl @ 1..=255 => Ok(ttl as u8),
        _ => Err(ERANGE.because(c"ping_ttl must be from 1 to 255")),
    };
    Ok(ping::Request {
        handle: number(attrs, Attr::PingHandle, c"the handle is missing")?,
        sequence: number(attrs, Attr::PingSequence, c"the number is missing")?,
        ttl: attrs.get(Attr::PingTtl.number()).map(ttl).transpose()?,
        tlvs: (attrs.get(Attr::PingTlvs.number())).map_or(&[], |attr| attr.bytes),
    })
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
    let ttsi = |attr: genl::Attr<'_>| attr.array().map(Ttsi::from_bytes);
    let bad_meg = EINVAL.because(c"meg has 1 to 13 ASCII characters, without spaces");
    let mut config = PathConfig::default();
    for attr in nest.nested()? {
        match PathAttr::from_number(attr.id) {
            Some(PathAttr::Peer) => config.peer = Mac(attr.array()?),
            Some(PathAttr::LocalMep) => config.local_mep = Some(mep(attr)?),
            Some(PathAttr::RemoteMep) => config.remote_mep = Some(mep(attr)?),
            Some(PathAttr::Meg) => config.meg = Some(Meg::from_bytes(attr.bytes).ok_or(bad_meg)?),
            Some(PathAttr::LocalTtsi) => config.local_ttsi = Some(ttsi(attr)?),
            Some(PathAttr::RemoteTtsi) => config.remote_ttsi = Some(ttsi(attr)?),
            _ => read_setting(&mut config, attr)?,
        }
    }
    Ok(config)
}
