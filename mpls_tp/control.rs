// SPDX-License-Identifier: GPL-2.0

//! Adding, configuring and removing a group. Each change is made whole, or not at all.

use knet::code::{ENODEV, ERANGE};
use knet::link::Own;
use knet::{arc, Arc, DeviceRef, Result, Retired, Rtnl};
use proto::endpoint::config::Config;
use proto::endpoint::status::Path;

use crate::group::Group;
use crate::held::Merger;
use crate::labels::Binding;
use crate::node::{Node, Registry};
use crate::plan::{Plan, MIN_MTU};
use crate::port::Port;
use crate::{mtu, step};

/// A configuration with all that it needs, so that putting it in force can't fail.
struct Prepared {
    plan: Arc<Plan>,
    bindings: [Option<Arc<Binding>>; 2],
}

/// A group's place in the node, for as long as its device is registered.
pub(crate) struct Tenure {
    node: Arc<Node>,
    remains: Option<Remains>,
}

/// What frames and timers may still be using of a group that has stopped.
struct Remains {
    _plan: Retired<Plan>,
    _labels: Option<[Option<Retired<Binding>>; 2]>,
    _seat: Option<Retired<Group>>,
}

/// Takes in a group whose device has just been registered.
pub(crate) fn admit(node: &Arc<Node>, group: &Arc<Group>, dev: &Own, _: &Rtnl) -> Result<Tenure> {
    node.registry.lock().members.add(group, dev)?;
    drop(group.seat.occupy(Some(group.clone())));
    Ok(Tenure {
        node: node.clone(),
        remains: None,
    })
}

/// Stops a group whose device is to be removed, unless it has stopped. This waits for no reader.
pub(crate) fn withdraw(tenure: &mut Tenure, group: &Group, _: &Rtnl) {
    tenure.remains.get_or_insert_with(|| {
        let mut registry = tenure.node.registry.lock();
        let plan = step::uninstall(group);
        Remains {
            _labels: plan.get().map(|plan| registry.ports.unbind(plan, None)),
            _plan: plan,
            _seat: group.seat.occupy(None),
        }
    });
}

/// Lets go of a group whose device is being removed.
pub(crate) fn dismiss(mut tenure: Tenure, group: &Group, rtnl: &Rtnl) {
    withdraw(&mut tenure, group, rtnl);
    drop(tenure.remains);
    *group.merger.lock() = Merger::new();
    let mut registry = tenure.node.registry.lock();
    registry.members.remove(group);
    registry.ports.prune();
}

/// Gives a group a valid configuration, or leaves it as it was. `ports` are those of its paths, and
/// its customer's.
pub(crate) fn configure(
    node: &Node,
    group: &Arc<Group>,
    config: &Config,
    ports: (&[Option<DeviceRef>; 2], Option<Port>),
    rtnl: &Rtnl,
) -> Result {
    let mut registry = node.registry.lock();
    let prepared = prepare(&mut registry, group, config, ports, rtnl);
    let committed = prepared.map(|prepared| commit(&mut registry, group, config, prepared));
    registry.ports.prune();
    drop(registry);
    mtu::fit(group, &*committed?, rtnl);
    Ok(())
}

fn prepare(
    registry: &mut Registry,
    group: &Arc<Group>,
    config: &Config,
    (devices, customer): (&[Option<DeviceRef>; 2], Option<Port>),
    rtnl: &Rtnl,
) -> Result<Prepared> {
    let own = registry.members.device_of(group).ok_or(ENODEV)?.clone();
    let (mut ports, mut bindings) = ([None, None], [None, None]);
    for &path in Path::ALL {
        let (Some(lsp), Some(dev)) = (config.path(path), path.of(devices)) else {
            continue;
        };
        if dev.mtu() < MIN_MTU + config.mtu_overhead() {
            return Err(ERANGE.because(c"a port's MTU is too small"));
        }
        *path.of_mut(&mut ports) = Some(registry.ports.reserve(dev, lsp.label_in, group, rtnl)?);
        let group = group.clone();
        *path.of_mut(&mut bindings) = Some(arc(Binding { group, path })?);
    }
    let plan = arc(Plan::new(own, config, ports, customer))?;
    Ok(Prepared { plan, bindings })
}

/// The labels are bound first, so that the answers to a new session's first packet find it.
fn commit(
    registry: &mut Registry,
    group: &Group,
    config: &Config,
    prepared: Prepared,
) -> Arc<Plan> {
    let Prepared { plan, mut bindings } = prepared;
    let replaced = [Path::Working, Path::Protection].map(|path| {
        let lsp = path.of(&plan.lsps).as_ref()?;
        registry.ports.bind(lsp, path.of_mut(&mut bindings).take()?)
    });
    let discriminators = [(); 2].map(|()| registry.discriminator());
    let old = step::install(group, config, &plan, discriminators);
    let unbound = old.get().map(|old| registry.ports.unbind(old, Some(&plan)));
    drop((unbound, old, replaced));
    plan
}
