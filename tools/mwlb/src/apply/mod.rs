// SPDX-License-Identifier: GPL-2.0

//! Making a node match its file.
//!
//! The node is read, the file is checked against it, and the differences become steps. If a step
//! fails, the node is read again and led back to the first reading in the same way.

mod agent_keys;
mod check;
mod execute;
mod keep;
mod modules;
mod observe;
mod plan;
mod plan_balancer;
mod plan_bridges;
mod plan_repair;
mod record;
mod repair_step;
mod step;

use std::os::fd::AsFd;

use serde::{Deserialize, Serialize};

pub use keep::keep;
pub(crate) use modules::load as load_module;
pub(crate) use record::lock;
pub use step::{Action, Change};

use crate::config::{File, Node};

use crate::netlink::Socket;

use crate::{clock, drain, link, privilege, Error, Result};
use observe::Observed;
use plan::Plan;
use record::Record;
use step::{Runner, Step};

/// How to apply a file.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Change nothing, and only find the differences. This needs no privilege.
    pub dry_run: bool,
    /// Replace a qdisc that someone else made and the balancer cannot use.
    pub replace_qdisc: bool,
    /// Leave out what needs a module that cannot be loaded, instead of failing.
    pub keep_forwarding: bool,
    /// Remove what the file does not have even if `apply` did not make it.
    pub remove_all: bool,
}

/// What was done, or in a dry run would be.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Outcome {
    /// The changes, in order.
    pub changes: Vec<Change>,
    /// What the operator should know.
    pub notes: Vec<String>,
    /// The modules that [`Options::keep_forwarding`] did without.
    pub missing_modules: Vec<String>,
}

/// Makes the calling thread's network namespace match `file`, or leaves it as it was. An empty
/// file removes all that earlier ones made.
pub fn apply(file: &File, options: Options) -> Result<Outcome> {
    let mut wanted = file.node.clone();
    let mut route = Socket::route()?;
    let _lock = match options.dry_run {
        true => None,
        false => Some(privilege::require().and_then(|()| record::lock(&route))?),
    };
    let mut record = Record::load(&route)?;
    let mut before = Observed::read(&mut route, &wanted)?;
    record.adopt(&before.links);
    let removable = |kind: &str, index| {
        let is_ours = [
            record::BALANCER,
            record::REPAIR,
            crate::epi::KIND,
            proto::uapi::endpoint::LINK_KIND,
        ];
        record.has(kind, index) || (options.remove_all && is_ours.contains(&kind))
    };
    let mut notes = check::check(file, &before, &removable, options.replace_qdisc)?;
    notes.extend(agent_note(&record, &wanted));

    let mut modules = modules::missing(&wanted)?;
    let mut missing_modules = Vec::new();
    if !options.dry_run && !modules.is_empty() {
        for module in modules.clone() {
            let Err(why) = modules::load(module) else {
                continue;
            };
            let failure = |effect: &str| {
                format!(
                    "cannot load {module} ({why}); {effect}; \"mwlb doctor\" says how to mend it"
                )
            };
            if !options.keep_forwarding {
                return Err(Error::new(failure("nothing was changed")));
            }
            let left_out = modules::do_without(module, &mut wanted).join(", ");
            notes.push(failure(&format!(
                "the node forwards what it can without {left_out}"
            )));
            modules.retain(|&other| other != module);
            missing_modules.push(module.into());
        }
        // A module's parameters may have attached it to a device.
        before = Observed::read(&mut route, &wanted)?;
    }
    let mut plan = Plan::new(&before, &wanted, &removable);
    plan.steps.extend(plan_bridges::steps(
        &before,
        &wanted,
        &plan.steps,
        &removable,
    ));
    if missing_modules
        .iter()
        .any(|module| module == proto::repair::uapi::FAMILY)
    {
        plan.steps
            .retain(|step| !plan_repair::needs_the_module(step));
    }
    plan.resume_drains(&drain::Memory::open(&route)?);
    notes.extend(plan.notes);
    if !options.dry_run {
        let conclude = |record: &mut Record| record.expect(&wanted, &missing_modules);
        execute::carry_out(
            Runner::new(route, record),
            &plan.steps,
            &before,
            &wanted,
            conclude,
        )?;
    }
    let loads = modules
        .iter()
        .map(|name| Step::new(Action::Add, "module", name, "", Vec::new()));
    let changes = loads.chain(plan.steps).map(|step| step.change).collect();
    Ok(Outcome {
        changes,
        notes,
        missing_modules,
    })
}

/// The agent reads the file only when it starts, so a change in its tables is not in force yet.
fn agent_note(record: &Record, wanted: &Node) -> Option<String> {
    if wanted.is_empty() {
        return None;
    }
    let old = record.applied().ok()?;
    (!old.is_empty() && agent_keys::differ(&old, wanted))
        .then(|| "the agent's settings have changed; it takes them when it next starts".into())
}

/// The node as a file would describe it, and a remark for each thing that a file cannot.
pub fn running() -> Result<(Node, Vec<String>)> {
    let route = &mut Socket::route()?;
    let (mut node, mut remarks) = Observed::read(route, &Node::default())?.into_file();
    let applied = Record::load(route).and_then(|record| record.applied());
    let applied = applied.unwrap_or_else(|error| {
        remarks.push(format!("[agent] and [balancer.poll] are left out: {error}"));
        Node::default()
    });
    remarks.extend(agent_keys::restore(&mut node, &applied));
    Ok((node, remarks))
}

/// The modules that the last `apply` in this namespace had to do without, and the objects that it
/// left in force, each with its name.
pub(crate) fn last_outcome(route: &Socket) -> (Vec<String>, Vec<(String, String)>) {
    let record = Record::load(route).unwrap_or_default();
    (record.missing, record.expected)
}

/// Waits until the devices that `file` stands on exist, or until `deadline` on the monotonic
/// clock. `waiting` hears their names whenever the missing ones change.
pub fn wait_for_devices(
    file: &File,
    deadline: u64,
    mut waiting: impl FnMut(&[&str]),
) -> Result<()> {
    let (mut route, mut changes) = (Socket::route()?, link::Changes::subscribe()?);
    let mut reported = Vec::new();
    loop {
        let links = link::list(&mut route)?;
        let names = file.needs.keys().map(String::as_str);
        let missing: Vec<_> = names
            .filter(|&name| links.iter().all(|one| one.name != name))
            .collect();
        if missing.is_empty() || clock::now() >= deadline {
            return Ok(());
        }
        if missing != reported {
            waiting(&missing);
            reported = missing;
        }
        clock::wait(&[changes.as_fd()], deadline)?;
        changes.discard();
    }
}
