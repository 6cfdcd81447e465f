// SPDX-License-Identifier: GPL-2.0

//! The steps for one balancer: its qdisc tree, its knobs and its LSPs.

use std::collections::HashMap;

use proto::balance::knobs::Knob;
use text::units::{format_rate, KBIT};

use super::observe::Observed;
use super::step::{Action, Request, Step};
use crate::config::{Balancer, Changes, Lsp};
use crate::qdisc::{Owner, Shape};

/// The room left between the order numbers of new LSPs, so that one can come between two others
/// without renumbering any.
const ORDER_GAP: u32 = 1024;

/// Adds the steps to `steps`, but gives back the one that replaces someone else's qdisc.
pub(super) fn steps(now: &Observed, new: &Balancer, steps: &mut Vec<Step>) -> Option<Step> {
    let old = now.node.balancers.iter().find(|old| old.dev == new.dev);
    let mut tree = new.build_qdisc.then(|| tree(now, old, new)).flatten();
    let replacement = tree.take_if(|_| matches!(now.owner(&new.dev), Owner::Other(_)));
    steps.extend(tree);

    // A module's parameters can change its defaults, so a new balancer is given every knob.
    let knobs = Knob::ALL.iter().map(|&knob| (knob, new.knobs.get(knob)));
    let knobs = knobs.filter(|&(knob, value)| old.is_none_or(|old| old.knobs.get(knob) != value));
    let knobs: Vec<_> = knobs.collect();
    let step =
        |action, detail, request| Step::new(action, "balancer", &new.dev, detail, vec![request]);
    match old {
        None => {
            let detail = format!("policy {}", new.knobs.policy());
            steps.push(step(Action::Add, detail, Request::Attach(knobs)));
        }
        Some(_) if knobs.is_empty() => {}
        Some(old) => {
            let detail = old.changes(new).join(", ");
            steps.push(step(Action::Change, detail, Request::SetKnobs(knobs)));
        }
    }
    lsps(now, old, new, steps);
    replacement
}

fn tree(now: &Observed, old: Option<&Balancer>, new: &Balancer) -> Option<Step> {
    let mtu = now.links.get(&new.dev).map_or(1500, |link| link.mtu);
    let shape = Shape::new(&new.knobs, mtu);
    let rate = format_rate(u64::from(shape.rate_kbit) * KBIT);
    let step =
        |action, detail, request| Step::new(action, "qdisc", &new.dev, detail, vec![request]);
    let build = |action, why: String| {
        let detail = format!("htb at {rate} with three bands{why}");
        Some(step(action, detail, Request::BuildTree(shape)))
    };
    let tree = now.trees.get(&new.dev);
    match (now.owner(&new.dev), tree.and_then(|tree| tree.fault())) {
        (Owner::Kernel, _) => build(Action::Add, String::new()),
        (Owner::Other(_), None) => None,
        (Owner::Other(root), Some(_)) => build(Action::Change, format!(", in place of {root}")),
        (Owner::Mwlb, Some(fault)) => build(Action::Change, format!(", since {fault}")),
        (Owner::Mwlb, None) => {
            // While the balancer steers the class, its own rate is known only from the knobs.
            let differs = match old.filter(|_| now.balancers[&new.dev].shaped_kbit.is_some()) {
                Some(old) => Shape::new(&old.knobs, mtu) != shape,
                None => {
                    let own = (shape.rate_kbit, shape.overhead_bytes);
                    tree?.rate_and_overhead() != Some(own)
                        || old.is_some_and(|old| Shape::new(&old.knobs, mtu) != shape)
                }
            };
            differs.then(|| {
                step(
                    Action::Change,
                    format!("htb at {rate}"),
                    Request::Reshape(shape),
                )
            })
        }
    }
}

fn lsps(now: &Observed, old: Option<&Balancer>, new: &Balancer, steps: &mut Vec<Step>) {
    let mut step = |action, name: &str, detail: String, request| {
        let mut step = Step::new(action, "lsp", &new.dev, detail, vec![request]);
        step.change.name = name.into();
        steps.push(step);
    };
    // With other labels or other checks it is another service, whose load and state start afresh.
    let wanted: HashMap<_, _> = new.lsps.iter().map(|lsp| (&lsp.name, lsp)).collect();
    let mut kept = HashMap::new();
    if let Some(old) = old {
        for (lsp, state) in old.lsps.iter().zip(now.balancers[&new.dev].services()) {
            if wanted
                .get(&lsp.name)
                .is_some_and(|new| new.is_same_service(lsp))
            {
                kept.insert(&lsp.name, (lsp, state.order));
            } else {
                let detail = format!("{} on {}", declared(lsp), new.dev);
                step(
                    Action::Remove,
                    &lsp.name,
                    detail,
                    Request::RemoveLsp(lsp.name.clone()),
                );
            }
        }
    }
    let present = new
        .lsps
        .iter()
        .map(|lsp| kept.get(&lsp.name).map(|one| one.1));
    for (lsp, order) in new.lsps.iter().zip(orders(&present.collect::<Vec<_>>())) {
        let Some(&(old, old_order)) = kept.get(&lsp.name) else {
            let detail = format!("{} on {}", declared(lsp), new.dev);
            step(
                Action::Add,
                &lsp.name,
                detail,
                Request::AddLsp(lsp.clone(), order),
            );
            continue;
        };
        let mut changes = old.changes(lsp);
        if order != old_order {
            changes.push("its place in the order".into());
        }
        if !changes.is_empty() {
            let detail = format!("{} on {}", changes.join(", "), new.dev);
            step(
                Action::Change,
                &lsp.name,
                detail,
                match (old.recall, old.committed_kbit) == (lsp.recall, lsp.committed_kbit) {
                    true => Request::RankLsp(lsp.clone(), order),
                    false => Request::ChangeLsp(lsp.clone(), order),
                },
            );
        }
    }
}

/// All that makes a service the one that it is, so that a replacement shows what differs.
fn declared(lsp: &Lsp) -> String {
    let parts = [
        Some(lsp.key.to_string()),
        lsp.protects.then(|| "its protection path".into()),
        lsp.other_route.then(|| "other_route".into()),
        lsp.cfm_level.map(|level| format!("cfm_level {level}")),
        lsp.multihop
            .map(|[one, other]| format!("multihop {one} {other}")),
    ];
    Vec::from_iter(parts.into_iter().flatten()).join(", ")
}

/// Rising order numbers for a list of LSPs, which keep the `present` ones where they can.
fn orders(present: &[Option<u32>]) -> Vec<u32> {
    let mut orders: Vec<u32> = Vec::new();
    for (at, &own) in present.iter().enumerate() {
        let Some(least) = orders.last().map_or(Some(0), |last| last.checked_add(1)) else {
            return (1..)
                .map(|place| place * ORDER_GAP)
                .take(present.len())
                .collect();
        };
        let fits = |order: &u32| *order >= least;
        orders.push(own.filter(fits).unwrap_or_else(|| {
            let mut later = (2..).zip(&present[at + 1..]);
            match later.find_map(|(steps, order)| Some((steps, order.filter(fits)?))) {
                Some((steps, next)) => least + (next - least) / steps,
                None => least.saturating_add(ORDER_GAP),
            }
        }));
    }
    orders
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn newcomers_fit_between_without_renumbering() {
        let first = orders(&[None; 2]);
        let (a, b) = (first[0], first[1]);
        let second = orders(&[None, Some(a), None, None, None, Some(b), None]);
        assert!(second.is_sorted_by(|a, b| a < b), "{second:?}");
        assert_eq!((second[1], second[5]), (a, b));
    }

    #[test]
    fn orders_rise_whatever_is_there() {
        for present in [
            vec![Some(0), None, Some(1), Some(2)],
            vec![Some(9), Some(5), Some(5)],
            vec![None, Some(0)],
            vec![Some(u32::MAX), None, Some(3)],
        ] {
            let orders = orders(&present);
            assert_eq!(orders.len(), present.len());
            assert!(orders.is_sorted_by(|a, b| a < b), "{present:?} {orders:?}");
        }
    }
}
