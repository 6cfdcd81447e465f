// SPDX-License-Identifier: GPL-2.0

//! One direction of an LSP at this node.

use core::sync::atomic::AtomicBool;

use knet::{boxed, Arc, Box, Result, Seat, SpinLock, Text};
use proto::balance::uapi::MAX_NAME;
use proto::repair::uapi::{Input, LspConfig, Way};
use proto::time::{Nanos, NEVER};

use crate::common::Common;
use crate::link::Link;
use crate::queue::{Held, Outbox};

pub(crate) type Machine = proto::repair::Lsp<Held>;

pub(crate) struct State {
    pub(crate) machine: Box<Machine>,
    /// When the machine's state last changed.
    pub(crate) since: Nanos,
    /// Two processors at once could overtake each other on their way to a port. So one `is_sending`,
    /// and the others leave their frames here.
    pub(crate) outbox: Outbox,
    pub(crate) is_sending: bool,
    /// When the scheduler will call.
    pub(crate) booked: Nanos,
    /// Whether it is in its node's table. Otherwise it holds nothing, and its labels are not its own.
    pub(crate) is_in_service: bool,
}

/// Its settings never change. An LSP with other settings is another LSP.
pub(crate) struct Lsp {
    pub(crate) name: Text<{ MAX_NAME + 1 }>,
    pub(crate) config: LspConfig,
    /// Its place in the node's table.
    pub(crate) slot: usize,
    /// By [`Way`].
    links: [Option<Arc<Link>>; 4],
    pub(crate) common: Arc<Common>,
    pub(crate) state: SpinLock<State>,
    /// Whether its machine has a loopback, for frames to see without the lock.
    pub(crate) has_loopback: AtomicBool,
    pub(crate) seat: Seat<Self>,
}

impl Lsp {
    pub(crate) fn new(
        (name, config): (&str, &LspConfig),
        slot: usize,
        links: [Option<Arc<Link>>; 4],
        common: &Arc<Common>,
        seat: Seat<Self>,
    ) -> Result<Arc<Self>> {
        let state = State {
            machine: machine(config)?,
            since: knet::now(),
            outbox: Outbox::default(),
            is_sending: false,
            booked: NEVER,
            is_in_service: true,
        };
        knet::arc(Self {
            name: Text::copy(name),
            config: *config,
            slot,
            links,
            common: common.clone(),
            state: knet::spin_lock!(state, "mpls_repair_lsp")?,
            has_loopback: AtomicBool::new(false),
            seat,
        })
    }

    #[inline]
    pub(crate) fn link(&self, way: Way) -> Option<&Link> {
        self.links[way as usize].as_deref()
    }

    #[inline]
    pub(crate) fn has(&self, way: Way, link: &Link) -> bool {
        self.link(way).is_some_and(|own| core::ptr::eq(own, link))
    }

    pub(crate) fn uses(&self, link: &Link) -> bool {
        Way::ALL.into_iter().any(|way| self.has(way, link))
    }

    /// Whether the module can forward its frames. Only the kernel removes a label.
    pub(crate) fn is_switched(&self) -> bool {
        self.config.label_out != 0
    }

    /// Has the module see all of its frames, or only those that come back.
    pub(crate) fn watch(&self, all: bool) {
        for (input, label) in self.config.inputs() {
            self.common.watch(label, all || input == Input::Back);
        }
    }
}

#[inline(never)] // A machine is large, and passes through the stack.
fn machine(config: &LspConfig) -> Result<Box<Machine>> {
    boxed(Machine::new(*config))
}
