// SPDX-License-Identifier: GPL-2.0

//! Sending a path's frames back to where they came from (RFC 6435 section 4).

use knet::{Passing, Rcu};
use proto::endpoint::status::Path;
use proto::wire::mpls::Entry;

use crate::group::{Group, PathStat};

/// Returns a frame, whose LSP label was `top`, with nothing else changed. Its time to live goes on
/// falling, so two loopbacks cannot keep it for ever.
#[cold]
pub(crate) fn send_back(group: &Group, path: Path, top: Entry, passing: Passing<'_>, rcu: &Rcu) {
    let plan = group.plan.get(rcu);
    let Some((plan, (lsp, port))) = plan.and_then(|plan| Some((plan, plan.route(path, rcu)?)))
    else {
        group.count_on(path, PathStat::LockDrops);
        return passing.discard();
    };
    let sent = passing.take().is_some_and(|mut skb| {
        let send = || lsp.turn_round(&mut skb, port, top).is_ok() && skb.transmit(port);
        knet::unless_looping(&plan.dev, port, rcu, send) == Some(true)
    });
    group.count_on(
        path,
        if sent {
            PathStat::Looped
        } else {
            PathStat::LockDrops
        },
    );
}
