// SPDX-License-Identifier: GPL-2.0

//! Reading netlink requests.

use knet::code::EINVAL;
use knet::genl::{self, Attrs};
use knet::Result;
use proto::balance::key::{self, Key};
use proto::balance::knobs::{Config, Knob};
use proto::balance::uapi::Attr;

use crate::control::Rank;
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

    pub(crate) fn switch(self, attr: Attr) -> Result<Option<bool>> {
        match self.get(attr).map(genl::Attr::u8).transpose()? {
            Some(2..) => Err(EINVAL.because(c"expected 0 or 1")),
            value => Ok(value.map(|value| value == 1)),
        }
    }

    pub(crate) fn name(self) -> Result<&'a str> {
        let name = self.get(Attr::Name);
        name.ok_or(EINVAL.because(c"the LSP's name is missing"))?
            .text()
    }

    /// The tags and labels, if either is given.
    pub(crate) fn key(self) -> Result<Option<Key>> {
        let (vlans, labels) = (self.get(Attr::Vlans), self.get(Attr::Labels));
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

    pub(crate) fn rank(self) -> Result<Rank> {
        Ok(Rank {
            priority: self.get(Attr::Priority).map(genl::Attr::u8).transpose()?,
            pinned: self.switch(Attr::Pinned)?,
            order: self.u32(Attr::Order)?,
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
