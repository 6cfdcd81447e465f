// SPDX-License-Identifier: GPL-2.0

//! The `[repair]` table, with its ports and its LSPs.

use std::collections::HashMap;
use std::net::Ipv4Addr;

use proto::repair::uapi::{LspConfig, LspSetting, PortConfig, PortSetting, Way};
use proto::repair::uapi::{BUFFER_FRAMES, MAX_BUFFER_FRAMES, MAX_LSPS, MAX_PORTS};
use proto::schema::{Setting, Settings};
use serde::{Deserialize, Serialize};
use text::key::{Key, Keys};
use text::load::{Fault, Span, Table};
use text::value::{List, Value, Whole};

use crate::rows;
use crate::values::{DeviceName, LspName, Station};

/// What a node repairs. It has nothing to repair without a port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Repair {
    /// The most frames that the node holds.
    pub buffer_frames: u32,
    /// The `[[repair.port]]` tables.
    pub ports: Vec<RepairPort>,
    /// The `[[repair.lsp]]` tables.
    pub lsps: Vec<RepairLsp>,
}

/// A port on which labelled frames come and go.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RepairPort {
    /// Its device.
    pub dev: String,
    /// Its settings. Their `ifindex` is 0, since `dev` names it.
    pub config: PortConfig,
}

/// One direction of an LSP at this node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RepairLsp {
    /// Its name.
    pub name: String,
    /// Its ports, by [`Way`]; empty where it has none.
    pub ports: [String; 4],
    /// Its settings. Their ports are 0, since `ports` names them.
    pub config: LspConfig,
}

impl Default for Repair {
    fn default() -> Self {
        Self {
            buffer_frames: BUFFER_FRAMES,
            ports: Vec::new(),
            lsps: Vec::new(),
        }
    }
}

impl RepairLsp {
    /// Its settings, with the `index` of each port that it has.
    pub fn numbered<E>(
        &self,
        mut index: impl FnMut(&str) -> Result<u32, E>,
    ) -> Result<LspConfig, E> {
        let mut config = self.config;
        for (way, port) in Way::ALL
            .into_iter()
            .zip(&self.ports)
            .filter(|it| !it.1.is_empty())
        {
            way.setting()
                .setting()
                .put(&mut config, index(port)?.into());
        }
        Ok(config)
    }
}

pub(crate) type PortTable = Table<PortKeys, PortKeys>;
pub(crate) type LspTable = Table<LspKeys, LspKeys>;

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct RepairKeys {
    node_id: Option<NodeId>,
    buffer_frames: Option<Whole<0, { MAX_BUFFER_FRAMES as u64 }>>,
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    port: List<PortTable, MAX_PORTS>,
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    lsp: List<LspTable, MAX_LSPS>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PortKeys {
    dev: DeviceName,
    peer: Station,
    /// A file has this in `[repair]`. It is here so that a change to it is told with each port.
    #[serde(skip_deserializing)]
    node_id: Option<NodeId>,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(try_from = "Value")]
struct NodeId(Ipv4Addr);

impl NodeId {
    fn of(port: &RepairPort) -> Option<Self> {
        Some(Self(port.config.node_id.into())).filter(|id| !id.0.is_unspecified())
    }
}

impl TryFrom<Value> for NodeId {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        let id = value.text().parse().ok().map(Self);
        id.filter(|id| !id.0.is_unspecified())
            .ok_or("expected an identifier such as \"192.0.2.1\", and not all zeros")
    }
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LspKeys {
    name: LspName,
    from: Option<DeviceName>,
    to: DeviceName,
    bypass: Option<DeviceName>,
    back: Option<DeviceName>,
}

/// The settings but for the ports, which the file gives by name, and the node's identifier.
fn port_rows() -> impl Iterator<Item = &'static Setting<PortConfig>> {
    let apart = [PortSetting::Ifindex, PortSetting::NodeId].map(PortSetting::number);
    (PortConfig::TABLE.iter()).filter(move |row| !apart.contains(&row.number))
}

fn lsp_rows() -> impl Iterator<Item = &'static Setting<LspConfig>> {
    (LspConfig::TABLE.iter()).filter(|row| {
        Way::ALL
            .iter()
            .all(|way| way.setting().number() != row.number)
    })
}

impl Keys for PortKeys {
    fn keys() -> Vec<Key> {
        port_rows().map(Key::of).collect()
    }
}

impl Keys for LspKeys {
    fn keys() -> Vec<Key> {
        lsp_rows().map(Key::of).collect()
    }
}

/// Reads the table. `uses` is told of each device, with the table that names it.
pub(crate) fn read(
    table: &Table<RepairKeys>,
    mut uses: impl FnMut(Span, &str) -> Result<String, Fault>,
) -> Result<Repair, Fault> {
    let mut repair = Repair {
        buffer_frames: table.buffer_frames.map_or(BUFFER_FRAMES, Whole::get),
        ..Repair::default()
    };
    if table.port.is_empty() {
        return Err(Fault::new(
            table.span(),
            "[repair] needs at least one [[repair.port]]",
        ));
    }
    for port in table.port.iter() {
        let dev = uses(port.span(), &port.dev.0)?;
        if repair.ports.iter().any(|other| other.dev == dev) {
            return Err(port.fault("dev", format_args!("{dev} has a table already")));
        }
        let mut config = PortConfig {
            peer: port.peer.0,
            node_id: table.node_id.map_or(0, |id| id.0.into()),
            ..PortConfig::DEFAULT
        };
        rows::read(port, port_rows(), &mut config)?;
        repair.ports.push(RepairPort { dev, config });
    }
    let mut labels = HashMap::new();
    for table in table.lsp.iter() {
        let lsp = read_lsp(table, &repair.ports)?;
        for (_, label) in lsp.config.inputs() {
            if let Some(other) = labels.insert(label, &table.name.0) {
                let why = format!("\"{other}\" already receives the label {label}");
                return Err(Fault::new(table.span(), why));
            }
        }
        repair.lsps.push(lsp);
    }
    let configs = || repair.lsps.iter().map(|lsp| &lsp.config);
    let by_label = HashMap::<_, _>::from_iter(configs().map(|it| (it.label_in, it)));
    for (config, table) in configs().zip(table.lsp.iter()) {
        let (own, label) = (config.label_in, config.reverse_label_in);
        if label != 0
            && !by_label
                .get(&label)
                .is_some_and(|it| it.is_reverse_of(config))
        {
            let why = format!("no LSP has label_in = {label} and reverse_label_in = {own}");
            return Err(table.fault("reverse_label_in", format_args!("{why}")));
        }
    }
    Ok(repair)
}

fn read_lsp(table: &LspTable, ports: &[RepairPort]) -> Result<RepairLsp, Fault> {
    let given = [
        table.from.as_ref(),
        Some(&table.to),
        table.bypass.as_ref(),
        table.back.as_ref(),
    ];
    let mut lsp = RepairLsp {
        name: table.name.0.clone(),
        ports: given.map(|name| name.map_or(String::new(), |name| name.0.clone())),
        config: LspConfig::DEFAULT,
    };
    rows::read(table, lsp_rows(), &mut lsp.config)?;
    let place = |dev: &str| ports.iter().position(|port| port.dev == dev);
    for (way, dev) in Way::ALL
        .into_iter()
        .zip(&lsp.ports)
        .filter(|it| !it.1.is_empty())
    {
        let key = LspSetting::name(way.setting());
        match place(dev).map(|place| &ports[place].config) {
            None => return Err(table.fault(key, format_args!("{dev} has no [[repair.port]]"))),
            Some(port) if port.edge && matches!(way, Way::Bypass | Way::Back) => {
                return Err(
                    table.fault(key, format_args!("{dev} is an edge, and carries no repair"))
                );
            }
            Some(_) => {}
        }
    }
    // Any numbers can stand for the ports.
    let numbered = lsp.numbered(|dev| Ok(1 + place(dev).unwrap_or(0) as u32))?;
    (numbered.validate()).map_err(|why| Fault::new(table.span(), why))?;
    Ok(lsp)
}

pub(crate) fn port_table(port: &RepairPort, with_defaults: bool) -> PortTable {
    let keys = PortKeys {
        dev: DeviceName(port.dev.clone()),
        peer: Station(port.config.peer),
        node_id: NodeId::of(port).filter(|_| with_defaults),
    };
    Table::new(
        keys,
        rows::written(port_rows(), &port.config, with_defaults),
    )
}

pub(crate) fn lsp_table(lsp: &RepairLsp, with_defaults: bool) -> LspTable {
    let [from, to, bypass, back] = lsp.ports.clone().map(DeviceName);
    let given = |port: DeviceName| Some(port).filter(|port| !port.0.is_empty());
    let keys = LspKeys {
        name: LspName(lsp.name.clone()),
        from: given(from),
        to,
        bypass: given(bypass),
        back: given(back),
    };
    Table::new(keys, rows::written(lsp_rows(), &lsp.config, with_defaults))
}

pub(crate) fn table(repair: &Repair) -> Option<Table<RepairKeys>> {
    let keys = RepairKeys {
        node_id: repair.ports.first().and_then(NodeId::of),
        buffer_frames: (repair.buffer_frames != BUFFER_FRAMES)
            .then_some(Whole(repair.buffer_frames.into())),
        port: List(
            repair
                .ports
                .iter()
                .map(|it| port_table(it, false))
                .collect(),
        ),
        lsp: List(repair.lsps.iter().map(|it| lsp_table(it, false)).collect()),
    };
    (!repair.ports.is_empty()).then(|| Table::new(keys, Vec::new()))
}
