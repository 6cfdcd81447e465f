// SPDX-License-Identifier: GPL-2.0

//! The incoming labels of one port.

use knet::{Arc, LabelMap};
use proto::endpoint::status::Path;

use crate::group::Group;

/// What an incoming label stands for.
pub(crate) struct Binding {
    pub(crate) group: Arc<Group>,
    pub(crate) path: Path,
}

/// It is changed under RTNL.
pub(crate) struct Labels(pub(crate) LabelMap<Binding>);
