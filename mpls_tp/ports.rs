// SPDX-License-Identifier: GPL-2.0

//! The ports that are in use: the hook on each, and the labels that are bound on it.

use knet::code::EADDRINUSE;
use knet::{arc, Arc, Device, Hook, LabelMap, Membership, Rcu, Result, Retired, Rtnl, Vec};
use proto::wire::mpls::POINT_TO_POINT;

use crate::group::Group;
use crate::labels::{Binding, Labels};
use crate::plan::{Lsp, Plan};
use crate::port::Port;

struct Attachment {
    _hook: Hook<Labels>,
    _membership: Membership,
    labels: Arc<Labels>,
    port: Arc<Port>,
    /// How many paths end on it.
    users: u32,
}

#[derive(Default)]
pub(crate) struct Ports(Vec<Attachment>);

impl Ports {
    pub(crate) fn get(&self, dev: &Device) -> Option<Arc<Port>> {
        let attachment = self.0.iter().find(|it| it.port.is(dev))?;
        Some(attachment.port.clone())
    }

    /// `None` once the port's device has left.
    fn attachment(&mut self, port: &Arc<Port>) -> Option<&mut Attachment> {
        self.0.iter_mut().find(|it| Arc::ptr_eq(&it.port, port))
    }

    fn attach(&mut self, dev: &Device, rtnl: &Rtnl) -> Result<&Attachment> {
        if let Some(index) = self.0.iter().position(|it| it.port.is(dev)) {
            return Ok(&self.0[index]);
        }
        let (labels, port) = (arc(Labels(LabelMap::new()?))?, arc(Port::new(dev)?)?);
        self.0.push(Attachment {
            _hook: Hook::ingress(&labels, dev, rtnl)?,
            _membership: dev.join(POINT_TO_POINT.0)?,
            labels,
            port,
            users: 0,
        })?;
        Ok(&self.0[self.0.len() - 1])
    }

    /// Makes sure that `group` can bind `label` on `dev`. If it does not, call [`Ports::prune`].
    pub(crate) fn reserve(
        &mut self,
        dev: &Device,
        label: u32,
        group: &Arc<Group>,
        rtnl: &Rtnl,
    ) -> Result<Arc<Port>> {
        let Attachment { labels, port, .. } = self.attach(dev, rtnl)?;
        let another = |binding: &Binding| !Arc::ptr_eq(&binding.group, group);
        if labels.0.binding(label, &Rcu::lock()).is_some_and(another) {
            return Err(EADDRINUSE.because(c"another group has that label_in on that port"));
        }
        labels.0.reserve(label)?;
        Ok(port.clone())
    }

    /// Binds the label that was reserved for an LSP, and returns what it stood for before.
    pub(crate) fn bind(&mut self, lsp: &Lsp, to: Arc<Binding>) -> Option<Retired<Binding>> {
        let attachment = self.attachment(&lsp.port)?;
        attachment.users += 1;
        attachment.labels.0.bind(lsp.label_in, Some(to))
    }

    /// Gives up the ports of `old`, and those of its labels that `new` has not taken over.
    pub(crate) fn unbind(
        &mut self,
        old: &Plan,
        new: Option<&Plan>,
    ) -> [Option<Retired<Binding>>; 2] {
        old.lsps.each_ref().map(|lsp| {
            let lsp = lsp.as_ref()?;
            let attachment = self.attachment(&lsp.port)?;
            attachment.users -= 1;
            let mut heirs = new.iter().flat_map(|new| &new.lsps).flatten();
            match heirs.any(|it| Arc::ptr_eq(&it.port, &lsp.port) && it.label_in == lsp.label_in) {
                true => None,
                false => attachment.labels.0.bind(lsp.label_in, None),
            }
        })
    }

    /// Lets go of a port whose device is leaving.
    pub(crate) fn detach(&mut self, port: &Arc<Port>) {
        self.remove(|attachment| Arc::ptr_eq(&attachment.port, port));
    }

    /// Lets go of the ports on which no path ends.
    pub(crate) fn prune(&mut self) {
        self.remove(|attachment| attachment.users == 0);
    }

    fn remove(&mut self, gone: impl Fn(&Attachment) -> bool) {
        while let Some(index) = self.0.iter().position(&gone) {
            if let Some(attachment) = self.0.remove(index) {
                attachment.port.release();
            }
        }
    }
}
