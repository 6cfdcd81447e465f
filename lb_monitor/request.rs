// SPDX-License-Identifier: GPL-2.0

//! Reading netlink requests.

use knet::code::EINVAL;
use knet::genl::{self, Attrs};
use knet::Result;
use proto::balance::key::{self, Key};
use proto::balance::knobs::{Config, Knob};
use proto::balance::message::Pair;
use proto::balance::uapi::{Attr, Source, ANY_CFM_LEVEL, MAX_CFM_LEVEL};

use crate::control::Wishes;
use crate::refusal::{bad_key, bad_value, NO_SUCH_KNOB};

/// A request's attributes.
#[derive(Clone, Copy)]
pub(crate) struct Given<'a>(pub(crate) Attrs<'a>);

impl<'a> Given<'a> {
    fn get(self, attr: Attr) -> Option<genl::Attr<'a>> {
        self.0.get(attr as u16)
    }

    pub(crate) fn u32(self, attr: Attr) -> Result<Option<u32>> {
        self.get(attr).map(genl::Attr::u32).transpose()
    }

    pub(crate) fn u64(self, attr: Attr) -> Result<Option<u64>> {
        self.get(attr).map(genl::Attr::u64).transpose()
    }

    pub(crate) fn bytes(self, attr: Attr) -> Option<&'a [u8]> {
        self.get(attr).map(|attr| attr.bytes)
    }

    pub(crate) fn switch(self, attr: Attr) -> Result<Option<bool>> {
        match self.get(attr).map(genl::Attr::u8).transpose()? {
            Some(2..) => Err(EINVAL.because(c"expected 0 or 1")),
            value => Ok(value.map(|value| value == 1)),
        }
    }

    /// Whether a rate was polled, and not set by hand.
    pub(crate) fn is_polled(self) -> Result<bool> {
        let number = self.get(Attr::Source).map(genl::Attr::u8).transpose()?;
        match number.map_or(Some(Source::Manual), Source::from_number) {
            Some(Source::Manual) => Ok(false),
            Some(Source::Polled) => Ok(true),
            _ => Err(EINVAL.because(c"the source must be manual or polled")),
        }
    }

    pub(crate) fn name(self) -> Result<&'a str> {
        let name = self.get(Attr::Name);
        name.ok_or(EINVAL.because(c"the LSP's name is missing"))?
            .text()
    }

    /// The tags and labels, or the whole port, if any of that is given.
    pub(crate) fn key(self) -> Result<Option<Key>> {
        let (vlans, labels) = (self.get(Attr::Vlans), self.get(Attr::Labels));
        if self.switch(Attr::WholePort)? == Some(true) {
            return match vlans
                .iter()
                .chain(&labels)
                .all(|attr| attr.bytes.is_empty())
            {
                true => Ok(Some(Key::PORT)),
                false => Err(EINVAL.because(c"the whole port has no labels and no VLANs")),
            };
        }
        if vlans.is_none() && labels.is_none() {
            return Ok(None);
        }
        let items = |attr: Option<genl::Attr<'a>>, size| {
            attr.map_or(&[][..], |attr| attr.bytes).chunks(size)
        };
        let vlan = |bytes: &[u8]| {
            bytes
                .try_into()
                .map(u16::from_ne_bytes)
                .or(Err(key::Error::Vlan))
        };
        let label = |bytes: &[u8]| {
            bytes
                .try_into()
                .map(u32::from_ne_bytes)
                .or(Err(key::Error::Label))
        };
        let key = Key::collect(items(vlans, 2).map(vlan), items(labels, 4).map(label));
        key.map(Some).map_err(bad_key)
    }

    fn cfm_level(self) -> Result<Option<Option<u8>>> {
        match self.get(Attr::CfmLevel).map(genl::Attr::u8).transpose()? {
            Some(ANY_CFM_LEVEL) => Ok(Some(None)),
            Some(level) if level > MAX_CFM_LEVEL => {
                Err(EINVAL.because(c"a CFM level is from 0 to 7"))
            }
            level => Ok(level.map(Some)),
        }
    }

    fn multihop(self) -> Result<Option<Option<Pair>>> {
        let read = |attr: genl::Attr<'_>| match attr.bytes.try_into() {
            Ok(bytes) => Ok(Pair::from_bytes(bytes)),
            Err(_) => Err(EINVAL.because(c"multihop takes two addresses of 16 bytes")),
        };
        self.get(Attr::Multihop).map(read).transpose()
    }

    pub(crate) fn wishes(self) -> Result<Wishes> {
        Ok(Wishes {
            other_route: self.switch(Attr::OtherRoute)?,
            cfm_level: self.cfm_level()?,
            multihop: self.multihop()?,
            priority: self.get(Attr::Priority).map(genl::Attr::u8).transpose()?,
            pinned: self.switch(Attr::Pinned)?,
            order: self.u32(Attr::Order)?,
            protects: self.switch(Attr::Protects)?,
            recall: self.switch(Attr::Recall)?,
            bypass: self.switch(Attr::Bypass)?,
            committed_kbit: self.u32(Attr::CommittedKbit)?,
        })
    }

    pub(crate) fn set_knobs(self, config: &mut Config) -> Result {
        let Some(knobs) = self.get(Attr::Knobs) else {
            return Ok(());
        };
        knobs.nested()?.try_for_each(|attr| {
            let knob = Knob::from_number(attr.id).ok_or(NO_SUCH_KNOB)?;
            config.set(knob, attr.u64()?).map_err(bad_value)
        })
    }
}
