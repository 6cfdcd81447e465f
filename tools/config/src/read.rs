// SPDX-License-Identifier: GPL-2.0

//! Reads a node file, and makes the checks between its keys that need no kernel.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;
use std::path::Path;

use proto::balance::knobs::{self, Knob};
use proto::endpoint::config::{
    check_channel, Config, Mode, Oam, PathConfig, PathSetting, Protocol,
};
use proto::mac::Mac;
use proto::schema::Settings;
use text::load::{Fault, Source, Span, Table};
use text::Error;

use crate::agent::Agent;
use crate::node::{Balancer, Device, Epi, Group, Node};
use crate::tables::{group_settings, path_settings, NodeKeys, INTERVAL};
use crate::tables::{BalancerTable, EpiTable, GroupTable, PathTable};
use crate::{repair, rows, services};

/// The file that is applied at boot.
pub const DEFAULT_PATH: &str = "/etc/mwlb/node.toml";
const MAX_FILE_BYTES: u64 = 4 << 20;

/// A node file that has passed its checks.
#[derive(Clone, Debug, Default)]
pub struct File {
    /// What it describes.
    pub node: Node,
    /// The devices that it uses and does not make, each with the table and key that first name it.
    pub needs: BTreeMap<String, (Span, &'static str)>,
    source: Source,
}

impl File {
    /// Reads and checks the file at `path`.
    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::parse(Source::read(path, MAX_FILE_BYTES)?)
    }

    /// Checks text that is already in memory.
    pub fn parse(source: Source) -> Result<Self, Error> {
        let mut reader = Reader::default();
        let read = reader.node(&source.load()?);
        read.map_err(|fault| source.locate(fault))?;
        Ok(Self {
            source,
            ..reader.file
        })
    }

    /// An error at the place that first names `device`, which is one of [`File::needs`].
    pub fn blame(&self, device: &str, message: impl Display) -> Error {
        let (table, key) = self.needs[device].clone();
        self.source.locate(Fault::new(table, message).at_key(key))
    }
}

#[derive(Default)]
struct Reader {
    file: File,
    /// The file's own devices, each with whether its table has been read.
    made: HashMap<String, bool>,
    /// The group that receives each label on each port.
    labels: HashMap<(String, u32), String>,
    /// The group that is commanded as each service.
    services: HashMap<String, String>,
}

/// The device of an `[[epi]]` or a `[[group]]`, which have these keys in common.
macro_rules! device {
    ($table:ident) => {
        Device {
            name: $table.name.0.clone(),
            address: $table.address.as_ref().map(|address| address.0),
            mtu: $table.mtu.map(|mtu| mtu.get()),
            bridge: $table.bridge.as_ref().map(|bridge| bridge.0.clone()),
            up: $table.up.unwrap_or(true),
        }
    };
}

impl Reader {
    fn node(&mut self, tables: &NodeKeys) -> Result<(), Fault> {
        let epis = tables.epi.iter().map(|one| (&one.name, one.span()));
        let groups = tables.group.iter().map(|one| (&one.name, one.span()));
        for (name, table) in epis.chain(groups) {
            if self.made.insert(name.0.clone(), false).is_some() {
                let message = "another device in this file has the same name";
                return Err(Fault::new(table, message).at_key("name"));
            }
        }
        if let Some(table) = &tables.agent {
            self.file.node.agent = Agent::read(table)?;
        }
        tables.epi.iter().try_for_each(|one| self.epi(one))?;
        tables.group.iter().try_for_each(|one| self.group(one))?;
        if let Some(table) = &tables.repair {
            self.file.node.repair = repair::read(table, |span, dev| self.uses(span, "dev", dev))?;
        }
        tables
            .balancer
            .iter()
            .try_for_each(|one| self.balancer(one))
    }

    /// Notes that `key` of `table` stands on the device `name`.
    fn uses(&mut self, table: Span, key: &'static str, name: &str) -> Result<String, Fault> {
        match self.made.get(name) {
            Some(true) => {}
            Some(false) => {
                let message = format!(
                    "\"{name}\" is not made yet here: EPI devices come first, then groups, in order"
                );
                return Err(Fault::new(table, message).at_key(key));
            }
            None => _ = self.file.needs.entry(name.into()).or_insert((table, key)),
        }
        Ok(name.into())
    }

    /// Notes that `table` makes `device`. Call it after the ports below the device have been used.
    fn makes(&mut self, table: Span, device: Device) -> Result<Device, Fault> {
        if let Some(bridge) = device.bridge.as_ref().filter(|name| !name.is_empty()) {
            self.uses(table, "bridge", bridge)?;
        }
        self.made.insert(device.name.clone(), true);
        Ok(device)
    }

    fn epi(&mut self, table: &EpiTable) -> Result<(), Fault> {
        let link = self.uses(table.span(), "link", &table.link.0)?;
        if let Some(other) = self.file.node.epis.iter().find(|epi| epi.link == link) {
            let other = &other.device.name;
            return Err(table.fault("link", format_args!("{link} already carries {other}")));
        }
        let epi = Epi {
            link,
            device: self.makes(table.span(), device!(table))?,
            peer: table.peer.as_ref().map_or(Mac::BROADCAST, |peer| peer.0),
            ethertype: table.ethertype.as_ref().map(|number| number.0),
        };
        self.file.node.epis.push(epi);
        Ok(())
    }

    fn balancer(&mut self, table: &BalancerTable) -> Result<(), Fault> {
        let dev = self.uses(table.span(), "dev", &table.dev.0)?;
        if self.file.node.balancers.iter().any(|one| one.dev == dev) {
            let message = format!("{dev} already has a balancer in this file");
            return Err(table.fault("dev", message));
        }
        let mut knobs = knobs::Config::DEFAULT;
        rows::read(table, knobs::Config::TABLE, &mut knobs)?;
        let key = |knob: Knob| knob.setting().key();
        if knobs.get(Knob::MinRateKbit) > knobs.get(Knob::MaxRateKbit) {
            return Err(table.fault(key(Knob::MinRateKbit), "expected no more than max_rate"));
        }
        if knobs.lacks_a_far_end() {
            let message = "needs measure_peer, the address of the far balancer's port";
            return Err(table.fault(key(Knob::Measure), message));
        }
        knobs.check().map_err(|why| Fault::new(table.span(), why))?;
        let build_qdisc = table.build_qdisc.unwrap_or(!knobs.observes_only());
        let nominal = key(Knob::NominalKbit);
        match table.setting(nominal) {
            None if build_qdisc => return Err(Fault::missing(table.span(), nominal)),
            Some(0) if build_qdisc => {
                let message = "expected the radio's rate in clear weather, above 0";
                return Err(table.fault(nominal, message));
            }
            _ => {}
        }
        self.file.node.balancers.push(Balancer {
            dev,
            build_qdisc,
            knobs,
            poll: table.poll.as_ref().map(poll::Settings::read).transpose()?,
            lsps: services::read(&table.lsp, &self.file.node.balancers)?,
        });
        Ok(())
    }

    fn group(&mut self, table: &GroupTable) -> Result<(), Fault> {
        let mut config = Config::default();
        rows::read(table, group_settings(), &mut config)?;
        (check_channel(config.oam_channel)).map_err(|why| table.fault("oam_channel", why))?;
        if table.protection.is_some() {
            let key = table.setting("protocol").map_or("oam", |_| "protocol");
            (config.protocol.check_pairing(config.oam)).map_err(|why| table.fault(key, why))?;
        }
        let mut ports = [String::new(), String::new()];
        (ports[0], config.working) = self.path(table, &table.working, config.oam)?;
        if let Some(protection) = &table.protection {
            let (port, path) = self.path(table, protection, config.oam)?;
            (ports[1], config.protection) = (port, Some(path));
        }
        // Any two numbers can stand for the ports, since `path` has compared those by name.
        let mut numbered = config;
        numbered.working.ifindex = 1;
        if let Some(protection) = &mut numbered.protection {
            protection.ifindex = 2;
        }
        let checked = numbered.validate();
        checked.map_err(|why| Fault::new(table.span(), why))?;

        if table
            .customer
            .as_ref()
            .is_some_and(|it| it.0 == table.name.0)
        {
            return Err(table.fault("customer", "a group cannot be its own customer"));
        }
        let customer = table.customer.as_ref();
        let customer = customer.map(|port| self.uses(table.span(), "customer", &port.0));
        let customer = customer.transpose()?;
        let device = self.makes(table.span(), device!(table))?;
        let is_port = |bridge: &&String| !bridge.is_empty() && ports.contains(bridge);
        if let Some(bridge) = device.bridge.as_ref().filter(is_port) {
            let name = &device.name;
            let why = format!("{bridge} is a port of {name}, whose frames would loop back into it");
            return Err(table.fault("bridge", why));
        }
        if customer.as_ref().is_some_and(|port| ports.contains(port)) {
            return Err(table.fault("customer", "it is the port of one of the group's own paths"));
        }
        if customer.is_some() && customer == device.bridge {
            let why = "name the customer's own port, since a bridge's carrier follows the group's";
            return Err(table.fault("customer", why));
        }
        let commanded = self.commanded(table, &config)?;
        self.file.node.groups.push(Group {
            device,
            ports,
            customer,
            config,
            commanded,
        });
        Ok(())
    }

    /// The service as which the agent may move a group.
    fn commanded(&mut self, table: &GroupTable, config: &Config) -> Result<Option<String>, Fault> {
        if table.commanded != Some(true) {
            return match table.service {
                Some(_) => Err(table.fault("service", "it needs commanded = true")),
                None => Ok(None),
            };
        }
        if config.protection.is_none() || config.mode != Mode::OneToOne {
            let why = "it needs a protection path and the mode \"1:1\"";
            return Err(table.fault("commanded", why));
        }
        if config.protocol == Protocol::Y1720 {
            let why = "y1720 has no message by which to move the far end";
            return Err(table.fault("commanded", why));
        }
        let (key, service) = match &table.service {
            Some(service) => ("service", &service.0),
            None => ("commanded", &table.name.0),
        };
        match self.services.insert(service.clone(), table.name.0.clone()) {
            None => Ok(Some(service.clone())),
            Some(other) => Err(table.fault(
                key,
                format_args!("{other} is already commanded as the service \"{service}\""),
            )),
        }
    }

    fn path(
        &mut self,
        group: &GroupTable,
        own: &PathTable,
        oam: Oam,
    ) -> Result<(String, PathConfig), Fault> {
        let port = self.uses(own.span(), "dev", &own.dev.0)?;
        let mut path = PathConfig::default();
        // The group's keys come first, so that the path's own override them.
        intervals(group, &mut path);
        let shared = path_settings().filter(|setting| !setting.is_required());
        rows::read(group, shared, &mut path)?;
        intervals(own, &mut path);
        rows::read(own, path_settings(), &mut path)?;
        path.peer = own.peer.as_ref().map_or(path.peer, |peer| peer.0);
        path.local_mep = own.local_mep.as_ref().map(|mep| mep.0);
        path.remote_mep = own.remote_mep.as_ref().map(|mep| mep.0);
        let interval = oam.interval_us(path.tx_interval_us);
        interval.map_err(|why| Fault::new(own.span(), format_args!("interval: {why}")))?;
        path.meg = own.meg.as_ref().map(|meg| meg.0);
        path.local_ttsi = own.local_ttsi.as_ref().map(|ttsi| ttsi.0);
        path.remote_ttsi = own.remote_ttsi.as_ref().map(|ttsi| ttsi.0);
        // An identifier that is never sent or checked would only look like a safeguard.
        let identifiers = [
            ("meg", path.meg.is_some(), Oam::G8113),
            ("local_ttsi", path.local_ttsi.is_some(), Oam::Y1711),
            ("remote_ttsi", path.remote_ttsi.is_some(), Oam::Y1711),
        ];
        if let Some((key, _, needed)) = identifiers.iter().find(|it| it.1 && it.2 != oam) {
            return Err(own.fault(key, format_args!("it needs oam = \"{needed}\"")));
        }

        let (label, name) = (path.label_in, group.name.0.clone());
        match self.labels.insert((port.clone(), label), name) {
            None => Ok((port, path)),
            Some(other) => Err(own.fault(
                PathSetting::LabelIn.setting().key(),
                format_args!("{other} already receives label {label} on {port}"),
            )),
        }
    }
}

fn intervals<T, K>(table: &Table<T, K>, path: &mut PathConfig) {
    if let Some(interval) = table.setting(INTERVAL) {
        PathSetting::TxIntervalUs.setting().put(path, interval);
        PathSetting::RxIntervalUs.setting().put(path, interval);
    }
}
