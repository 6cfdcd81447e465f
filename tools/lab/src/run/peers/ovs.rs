// SPDX-License-Identifier: GPL-2.0

//! Open vSwitch as an end. A fast-failover group sends each service on its first live VLAN.

use scenario::Kind;

use super::plan::End;
use crate::guest::OUT;

pub const PROGRAMS: [&str; 5] = [
    "ovsdb-tool",
    "ovsdb-server",
    "ovs-vswitchd",
    "ovs-vsctl",
    "ovs-ofctl",
];
/// Where the guest has the database's schema, and where the host has it from `ovsdb-tool`.
pub const SCHEMA: &str = "/usr/share/openvswitch/vswitch.ovsschema";
pub const SCHEMA_FROM_TOOL: &str = "../share/openvswitch/vswitch.ovsschema";

/// Until its clock has reached 10 s, Open vSwitch 3.1 counts no processors. It then starts no thread
/// to receive frames, and its sessions never come up.
const LEAST_UPTIME_S: u32 = 11;

/// The commands that start the daemons of `node`, with their database and sockets in `folder`.
pub fn daemons(folder: &str, node: &str) -> String {
    format!(
        "until [ $(cut -d . -f 1 /proc/uptime) -ge {LEAST_UPTIME_S} ]; do sleep 1; done\n\
         export OVS_RUNDIR={folder}\n\
         ovsdb-tool create {folder}/db {SCHEMA}\n\
         ovsdb-server {folder}/db --remote=punix:{folder}/db.sock --detach -vsyslog:off\n\
         ovs-vsctl --no-wait init\n\
         ovs-vswitchd --detach -vsyslog:off --log-file={OUT}/ovs-vswitchd-{node}.log\n"
    )
}

pub fn start(end: &End) -> String {
    let interval = end.interval_ms();
    let (mut ports, mut groups, mut flows) = (String::new(), String::new(), String::new());
    for service in end.services() {
        let (lan, group) = (service.lan(), service.number());
        let checks = match end.scenario.kind {
            Kind::OvsCfm => format!(
                "cfm_mpid={} other_config:cfm_interval={interval}",
                1 + service.end
            ),
            _ => format!(
                "bfd:enable=true bfd:min_tx={interval} bfd:min_rx={interval} bfd:mult={}",
                end.multiplier()
            ),
        };
        ports += &format!(" \\\n\t-- add-port ovs0 {lan}");
        groups += &format!("group_id={group},type=ff");
        flows += &format!("in_port={lan},actions=group:{group}\n");
        for device in end.sides(service).map(|side| service.device(side)) {
            ports +=
                &format!(" \\\n\t-- add-port ovs0 {device} -- set interface {device} {checks}");
            groups += &format!(",bucket=watch_port:{device},output:{device}");
            flows += &format!("in_port={device},actions=output:{lan}\n");
        }
        groups += "\n";
    }
    format!(
        "{}\
         ovs-vsctl add-br ovs0 -- set-fail-mode ovs0 secure{ports}\n\
         ovs-ofctl -O OpenFlow13 add-groups ovs0 - <<GROUPS\n{groups}GROUPS\n\
         ovs-ofctl -O OpenFlow13 add-flows ovs0 - <<FLOWS\n{flows}FLOWS\n",
        daemons(&end.folder(), end.namespace)
    )
}
