// SPDX-License-Identifier: GPL-2.0

//! The steps that set up local repair.
//!
//! Routes are added first and removed last, so an LSP that stays is forwarded all the while. A file
//! with a `[repair]` table stands for all the ports and LSPs of the module.

use std::collections::{HashMap, HashSet};

use super::observe::Observed;
use super::record::{LABEL_INPUT, REPAIR};
use super::repair_step::Request;
use super::step::{self, Action, Step};
use crate::config::{Changes, Repair, RepairLsp};
use crate::repair::routes;
use crate::{Error, Result};

/// The device of every such step. They are undone together.
const NO_DEVICE: &str = "";

#[derive(Default)]
struct Steps(Vec<Step>);

impl Steps {
    fn add(
        &mut self,
        action: Action,
        object: &str,
        name: impl ToString,
        detail: impl Into<String>,
        request: Request,
    ) {
        let mut step = Step::new(
            action,
            object,
            NO_DEVICE,
            detail,
            vec![step::Request::Repair(request)],
        );
        step.change.name = name.to_string();
        self.0.push(step);
    }
}

/// Whether a step is for `mpls_repair`. Without those steps the node forwards, and repairs nothing.
pub(super) fn needs_the_module(step: &Step) -> bool {
    step.change.object.starts_with("repair")
}

/// Refuses a file that would take a label from someone else's route.
pub(super) fn check(now: &Observed, wanted: &Repair) -> Result<()> {
    for (label, new) in routes::of(wanted) {
        if let Some((old, false)) = now.routes.get(&label).filter(|old| old.0 != new) {
            return Err(Error::new(format!(
                "the label {label} has a route that apply did not make ({old}); \
                 \"ip -f mpls route delete {label}\" removes it"
            )));
        }
    }
    Ok(())
}

/// The steps, or a note if repair stays though the file does not have it. `removable` says whether
/// the thing of this kind on the device with this index may be removed.
pub(super) fn steps(
    now: &Observed,
    wanted: &Repair,
    removable: &dyn Fn(&str, u32) -> bool,
) -> (Vec<Step>, Option<String>) {
    let (old, mut steps) = (&now.node.repair, Steps::default());
    if wanted.ports.is_empty() && !removable(REPAIR, 0) {
        let note = (!old.ports.is_empty()).then(|| "repair stays: apply did not make it".into());
        return (Vec::new(), note);
    }
    let routes = routes::of(wanted);
    let labels = routes.keys().next_back().map_or(0, |highest| highest + 1);
    if labels > now.label_room {
        let detail = format!("room for {labels} labels");
        steps.add(
            Action::Change,
            "mpls",
            "platform_labels",
            detail,
            Request::MakeRoom(labels),
        );
    }
    for (&label, new) in &routes {
        let action = match now.routes.get(&label) {
            Some((old, _)) if old == new => continue,
            Some(_) => Action::Change,
            None => Action::Add,
        };
        steps.add(
            action,
            "route",
            label,
            new.to_string(),
            Request::SetRoute(label, new.clone()),
        );
    }
    for new in &wanted.ports {
        let (dev, request) = (&new.dev, Request::SetPort(new.clone()));
        match old.ports.iter().find(|old| old.dev == *dev) {
            Some(old) if old == new => {}
            Some(old) => steps.add(
                Action::Change,
                "repair-port",
                dev,
                old.changes(new).join(", "),
                request,
            ),
            None => steps.add(Action::Add, "repair-port", dev, "", request),
        }
        if !now.label_inputs.contains(dev) {
            steps.add(
                Action::Change,
                "mpls",
                dev,
                "takes labelled frames",
                Request::SetInput(dev.clone(), true),
            );
        }
    }
    if !wanted.ports.is_empty() && wanted.buffer_frames != old.buffer_frames {
        let detail = format!("{} -> {}", old.buffer_frames, wanted.buffer_frames);
        steps.add(
            Action::Change,
            "repair",
            "buffer_frames",
            detail,
            Request::SetBuffer(wanted.buffer_frames),
        );
    }
    lsps(&old.lsps, &wanted.lsps, &mut steps);

    let stays = |dev: &String| wanted.ports.iter().any(|port| port.dev == *dev);
    for dev in old
        .ports
        .iter()
        .map(|port| &port.dev)
        .filter(|dev| !stays(dev))
    {
        steps.add(
            Action::Remove,
            "repair-port",
            dev,
            "",
            Request::RemovePort(dev.clone()),
        );
    }
    for dev in now.label_inputs.iter().filter(|dev| !stays(dev)) {
        if now
            .links
            .get(dev)
            .is_some_and(|link| removable(LABEL_INPUT, link.index))
        {
            steps.add(
                Action::Change,
                "mpls",
                dev,
                "takes no labelled frames",
                Request::SetInput(dev.clone(), false),
            );
        }
    }
    for (&label, _) in now
        .routes
        .iter()
        .filter(|(label, old)| old.1 && !routes.contains_key(label))
    {
        steps.add(
            Action::Remove,
            "route",
            label,
            "",
            Request::RemoveRoute(label),
        );
    }
    let own = |is_ours| step::Request::Repair(Request::Own(is_ours));
    if let Some(first) = steps.0.first_mut() {
        first.requests.insert(0, own(true));
    }
    if let Some(last) = steps.0.last_mut().filter(|_| wanted.ports.is_empty()) {
        last.requests.push(own(false));
    }
    (steps.0, None)
}

/// An LSP that gives up a label goes first, since another may be about to take that.
fn lsps(old: &[RepairLsp], wanted: &[RepairLsp], steps: &mut Steps) {
    let labels = |lsp: &RepairLsp| HashSet::<u32>::from_iter(lsp.config.inputs().map(|it| it.1));
    let news: HashMap<u32, &RepairLsp> = wanted.iter().map(|it| (it.config.label_in, it)).collect();
    let mut kept = HashMap::new();
    for old in old {
        let label = old.config.label_in;
        match news
            .get(&label)
            .filter(|new| labels(old).is_subset(&labels(new)))
        {
            Some(_) => _ = kept.insert(label, old),
            None => steps.add(
                Action::Remove,
                "repair-lsp",
                &old.name,
                format!("label {label}"),
                Request::RemoveLsp(label),
            ),
        }
    }
    for new in wanted {
        let label = new.config.label_in;
        let (action, detail) = match kept.get(&label) {
            Some(&old) if old == new => continue,
            Some(old) => (
                Action::Change,
                format!("{} on label {label}", old.changes(new).join(", ")),
            ),
            None => (Action::Add, format!("label {label}")),
        };
        steps.add(
            action,
            "repair-lsp",
            &new.name,
            detail,
            Request::SetLsp(Box::new(new.clone())),
        );
    }
}
