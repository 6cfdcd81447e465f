// SPDX-License-Identifier: GPL-2.0

//! What a message reports of its sender, and how PSC and APS each write that.

use super::request::{Request, Stance};
use crate::uapi::endpoint::status::Path;
use crate::wire::aps;
use crate::wire::psc::{self, ProtectionType, Signal};

/// How an end uses the two paths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Layout {
    /// It always sends on both.
    pub(super) duplicates: bool,
    /// It selects by itself.
    pub(super) one_way: bool,
}

impl Layout {
    pub(super) fn of(kind: ProtectionType) -> Self {
        Self {
            duplicates: kind != ProtectionType::SelectorBridge,
            one_way: kind == ProtectionType::Unidirectional,
        }
    }

    fn kind(self) -> ProtectionType {
        match (self.duplicates, self.one_way) {
            (false, _) => ProtectionType::SelectorBridge,
            (true, false) => ProtectionType::PermanentBridge,
            (true, true) => ProtectionType::Unidirectional,
        }
    }
}

/// The meaning of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Report {
    pub(super) stance: Stance,
    /// It is `None` for a protection type that PSC has not defined.
    pub(super) layout: Option<Layout>,
    pub(super) revertive: bool,
    /// The sender has the capabilities that we have.
    pub(super) capable: bool,
}

fn path(is_protection: bool) -> Path {
    match is_protection {
        true => Path::Protection,
        false => Path::Working,
    }
}

impl Report {
    pub(super) fn of_psc(message: &psc::Message) -> Self {
        let faulty = path(!message.signal.about_working);
        let request = match message.signal.request {
            psc::Request::NoRequest => Request::None,
            psc::Request::DoNotRevert => Request::DoNotRevert,
            psc::Request::ReverseRequest => Request::Reverse,
            psc::Request::Exercise => Request::Exercise,
            psc::Request::WaitToRestore => Request::WaitToRestore,
            psc::Request::ManualSwitch => Request::Manual(faulty.other()),
            psc::Request::SignalDegrade => Request::Degraded(faulty),
            psc::Request::SignalFail => Request::Failed(faulty),
            psc::Request::ForcedSwitch => Request::Force,
            psc::Request::Lockout => Request::Lockout,
        };
        let path = path(message.signal.on_protection);
        Self {
            stance: Stance { request, path },
            layout: message.protection_type.map(Layout::of),
            revertive: message.revertive,
            capable: message.capabilities == psc::APS_MODE,
        }
    }

    pub(super) fn of_aps(message: &aps::Message) -> Self {
        let path = path(message.requested);
        let request = match message.request {
            aps::Request::NoRequest => Request::None,
            aps::Request::DoNotRevert => Request::DoNotRevert,
            aps::Request::ReverseRequest => Request::Reverse,
            aps::Request::Exercise => Request::Exercise,
            aps::Request::WaitToRestore => Request::WaitToRestore,
            aps::Request::ManualSwitch => Request::Manual(path),
            aps::Request::SignalDegrade => Request::Degraded(path.other()),
            aps::Request::WorkingFailed => Request::Failed(Path::Working),
            aps::Request::ForcedSwitch => Request::Force,
            aps::Request::ProtectionFailed => Request::Failed(Path::Protection),
            aps::Request::Lockout => Request::Lockout,
        };
        Self {
            stance: Stance { request, path },
            layout: Some(Layout {
                duplicates: !message.one_to_one,
                one_way: !message.bidirectional,
            }),
            revertive: message.revertive,
            capable: true,
        }
    }

    /// The request and the paths in the terms of PSC.
    pub(super) fn signal(&self) -> Signal {
        let Stance { request, path } = self.stance;
        Signal {
            request: match request {
                Request::None => psc::Request::NoRequest,
                Request::DoNotRevert => psc::Request::DoNotRevert,
                Request::Reverse => psc::Request::ReverseRequest,
                Request::Exercise => psc::Request::Exercise,
                Request::WaitToRestore => psc::Request::WaitToRestore,
                Request::Manual(_) => psc::Request::ManualSwitch,
                Request::Degraded(_) => psc::Request::SignalDegrade,
                Request::Failed(_) => psc::Request::SignalFail,
                Request::Force => psc::Request::ForcedSwitch,
                Request::Lockout => psc::Request::Lockout,
            },
            about_working: request.switches() && request.path() == Some(Path::Protection),
            on_protection: path == Path::Protection,
        }
    }

    pub(super) fn to_psc(self) -> psc::Message {
        psc::Message {
            signal: self.signal(),
            protection_type: self.layout.map(Layout::kind),
            revertive: self.revertive,
            capabilities: psc::APS_MODE,
        }
    }

    pub(super) fn to_aps(self, level: u8) -> aps::Message {
        let duplicates = self.layout.is_some_and(|it| it.duplicates);
        let requested = self.stance.path == Path::Protection;
        aps::Message {
            level,
            request: match self.stance.request {
                Request::None => aps::Request::NoRequest,
                Request::DoNotRevert => aps::Request::DoNotRevert,
                Request::Reverse => aps::Request::ReverseRequest,
                Request::Exercise => aps::Request::Exercise,
                Request::WaitToRestore => aps::Request::WaitToRestore,
                Request::Manual(_) => aps::Request::ManualSwitch,
                Request::Degraded(_) => aps::Request::SignalDegrade,
                Request::Failed(Path::Working) => aps::Request::WorkingFailed,
                Request::Failed(Path::Protection) => aps::Request::ProtectionFailed,
                Request::Force => aps::Request::ForcedSwitch,
                Request::Lockout => aps::Request::Lockout,
            },
            one_to_one: !duplicates,
            bidirectional: self.layout.is_some_and(|it| !it.one_way),
            revertive: self.revertive,
            requested,
            bridged: requested || duplicates,
        }
    }
}
