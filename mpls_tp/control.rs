// SPDX-License-Identifier: GPL-2.0

//! Adding, configuring and removing a group. Each change is made whole, or not at all.

use knet::code::{ENODEV, ERANGE};
use knet::link::Own;
use knet::{arc, Arc, DeviceRef, Result, Rtnl};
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

/// Takes in a group whose device has just been registered.
pub(crate) fn admit(node: &Node, group: &Arc<Group>, dev: &Own, _: &Rtnl) -> Result {
    node.registry.lock().members.add(group, dev)?;
    drop(group.seat.occupy(Some(group.clone())));
    Ok(())
}

/// Stops a group whose device is being removed.
pub(crate) fn dismiss(node: &Node, group: &Group, _: &Rtnl) {
    let mut registry = node.registry.lock();
    let plan = step::uninstall(group);
    let labels = plan.get().map(|plan| registry.ports.unbind(plan, None));
    let seat = group.seat.occupy(None);
    drop((plan, labels, seat));
    *group.merger.lock() = Merger::new();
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
