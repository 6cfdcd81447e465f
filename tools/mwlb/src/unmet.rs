// SPDX-License-Identifier: GPL-2.0

//! Keys of a node's file that do nothing, because another part of that file is missing.

use std::collections::HashSet;

use proto::repair::uapi::Way;
use text::quoted;

use crate::config::{Lsp, Node};

/// One remark for each service that has such a key.
pub(crate) fn in_file(node: &Node) -> Vec<String> {
    let repaired = node.repair.lsps.iter();
    let repaired =
        repaired.filter(|lsp| lsp.config.bypass_label_out != 0 || lsp.config.back_label_out != 0);
    let repaired: HashSet<_> = repaired
        .map(|lsp| (&*lsp.ports[Way::To as usize], lsp.config.label_out))
        .collect();
    let remark = |dev: &str, lsp: &Lsp| {
        let label = lsp.key.labels().next().unwrap_or_default();
        let why = if lsp.bypass && !lsp.protects && !repaired.contains(&(dev, label)) {
            format!("bypass needs a [[repair.lsp]] with to = {} and label_out = {label}, and a way round", quoted(dev))
        } else if lsp.recall && node.agent.coordinate.is_none() {
            "recall needs [agent.coordinate]".into()
        } else {
            return None;
        };
        Some(format!("{dev}: {}: {why}", quoted(&lsp.name)))
    };
    let services = node.balancers.iter().flat_map(|balancer| {
        let lsps = balancer.lsps.iter();
        lsps.map(|lsp| (&balancer.dev, lsp))
    });
    services.filter_map(|(dev, lsp)| remark(dev, lsp)).collect()
}
