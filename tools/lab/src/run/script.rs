// SPDX-License-Identifier: GPL-2.0

//! The script that builds a topology in the guest, and the node files that it applies.

use config::Node;
use proto::balance::MIN_FRAME;
use proto::time::{MICROSECOND, MILLISECOND};
use proto::uapi::radio::Knob;
use proto::wire::mpls::Entry;
use routes::Plan;
use scenario::{kbit, Feed, Kind, Leg, Radio};

use super::exchange::{node_file_name, SCRIPT};
use super::labels::LABELS;
use super::peers::{self, datagram};
use super::topology::{Cable, Port, Role, Topology};
use super::{agents, node_file};

/// Begins each part of the script that brings one node's end points into service. These come
/// last, so that the taps can be in place to see the sessions come up.
pub const ENDS: &str = "\n# The end points of ";
/// The script, and the node files that it applies, each with its name.
pub fn files(topology: &Topology, plan: &Plan) -> Vec<(String, String)> {
    let nodes = node_file::nodes(topology, plan);
    let mut files = vec![(SCRIPT.into(), script(topology, &nodes))];
    for (station, node) in topology.stations.iter().zip(&nodes) {
        files.extend(
            (!node.is_empty()).then(|| (node_file_name(&station.namespace), node.to_string())),
        );
        if repairs_at_an_end(node) {
            let switch = Node {
                groups: Vec::new(),
                ..node.clone()
            };
            files.push((switch_file_name(&station.namespace), switch.to_string()));
        }
    }
    files.extend(peers::files(topology));
    files
}

/// Such a node's file has all its label routes, so its end points are left out of a first file.
fn repairs_at_an_end(node: &Node) -> bool {
    !node.repair.ports.is_empty() && !node.groups.is_empty()
}

fn switch_file_name(namespace: &str) -> String {
    format!("switch-{namespace}.toml")
}

fn script(topology: &Topology, nodes: &[Node]) -> String {
    let stations = &topology.stations;
    let namespaces: Vec<_> = stations.iter().map(|station| &*station.namespace).collect();
    let mut script = format!(
        "#!/bin/sh\n\
         # Builds the scenario's network in a lab guest, from the folder of its node files.\n\
         set -e\n\nfor node in {}; do echo netns add $node; done | ip -batch -\n",
        namespaces.join(" ")
    );
    script.extend(topology.cables().map(|each| cable(topology, each)));
    script += &agents::script(topology);

    let apply = |station: usize| apply(&nodes[station], namespaces[station]);
    let within = |station: usize, commands: String| {
        format!(
            "\nip netns exec {} sh -e <<'END'\n{commands}END\n",
            namespaces[station]
        )
    };
    // Radios come first, so that no balancer hears one that is half set up.
    for (index, station) in stations.iter().enumerate() {
        match station.role {
            Role::Line(link) => script += &within(index, line(topology, link)),
            Role::Radio(sender) => {
                script += &within(index, apply(index) + &radio(topology, sender))
            }
            Role::Node => {}
        }
    }
    let (routes, is_ours) = (routes(topology), topology.scenario.kind == Kind::Mwlb);
    let has_repair = topology.scenario.has_repair();
    for index in (0..stations.len()).filter(|&index| stations[index].switches) {
        let forwarding = match is_ours {
            true if has_repair => String::new(),
            true => switch(topology, index) + &batch(&routes[index].transit),
            false => peers::bridge(topology, index),
        };
        script += &within(index, apply(index) + &forwarding);
    }
    for index in topology.scenario.end_nodes() {
        let commands = match stations[index].switches {
            _ if !is_ours => peers::script(topology, index),
            true if has_repair => format!("mwlb apply {}\n", node_file_name(namespaces[index])),
            true => batch(&routes[index].own),
            false => apply(index),
        };
        script += &format!("{ENDS}{}.{}", namespaces[index], within(index, commands));
    }
    script
}

/// The commands that first set a station up.
fn apply(node: &Node, namespace: &str) -> String {
    let file = match repairs_at_an_end(node) {
        true => switch_file_name(namespace),
        false => node_file_name(namespace),
    };
    let mut lsps = node.balancers.iter().flat_map(|balancer| &balancer.lsps);
    if node.is_empty() {
        String::new()
    } else if lsps.any(|lsp| lsp.recall && !lsp.protects) {
        format!(
            "# A service that is added with recall may not be gated at first, so recall comes second.\n\
             grep -vx 'recall = true' {file} >/tmp/first.toml\n\
             mwlb apply /tmp/first.toml\nmwlb apply {file}\n"
        )
    } else {
        format!("mwlb apply {file}\n")
    }
}

fn cable(topology: &Topology, cable @ [left, right]: &Cable) -> String {
    let mtu = topology.scenario.port_mtu();
    let [here, there] = [left, right].map(|port| topology.namespace(port.station));
    if topology.has_cards(cable) {
        let set_up = |node, port: &Port| {
            format!(
                "ip -n {node} link set {} address {} mtu {mtu} up\n",
                port.wire, port.address
            )
        };
        return format!("cards plug {here} {} {there} {}\n", left.wire, right.wire)
            + &set_up(here, left)
            + &set_up(there, right);
    }
    format!(
        "ip -n {here} link add {} address {} mtu {mtu} up type veth \\\n\
         \tpeer name {} address {} mtu {mtu} netns {there}\n\
         ip -n {there} link set {2} up\n",
        left.wire, left.address, right.wire, right.address,
    )
}

/// A line's device that sends on a leg.
fn outlet(leg: Leg) -> &'static str {
    ["eth1", "eth0"][leg.direction]
}

/// The `tc` command that sets a line's delay and noise on a leg, and cuts or mends it.
pub fn netem(topology: &Topology, verb: &str, leg: Leg, cut: bool) -> String {
    let link = &topology.scenario.network.links[leg.link];
    // netem varies a delay both ways. It keeps frames in order only if it has a rate.
    let swing = link.noise.jitter / 2 / MICROSECOND;
    let jitter = match swing {
        0 => String::new(),
        _ => format!(" {swing}us rate 400gbit"),
    };
    format!(
        "qdisc {verb} dev {} root handle 1: netem limit 200000 delay {}us{jitter} loss {}%",
        outlet(leg),
        link.delay / MICROSECOND + swing,
        if cut { 100.0 } else { 100.0 * link.noise.loss }
    )
}

fn line(topology: &Topology, link: usize) -> String {
    let scenario = topology.scenario;
    // A card would keep back the frames that are addressed to the line's far end.
    let mut commands = String::from(
        "ip link set eth0 promisc on\nip link set eth1 promisc on\ntc -batch - <<QUEUES\n",
    );
    for leg in [0, 1].map(|direction| Leg { link, direction }) {
        let (from, to) = (outlet(leg.reversed()), outlet(leg));
        commands += &format!(
            "{}\nqdisc add dev {from} ingress\n\
             filter add dev {from} ingress matchall action mirred egress redirect dev {to}\n",
            netem(topology, "add", leg, false)
        );
        // On a slow line, OAM overtakes data.
        if let Some(rate) = scenario.network.links[link].slow_rate() {
            let limit = scenario.line_queue_bytes(rate);
            let burst = 2 * scenario.largest_frame().max(scenario.port_mtu());
            let (usual_band, exception) = bands(scenario.kind);
            commands += &format!(
                "qdisc add dev {to} parent 1:1 handle 2: tbf rate {rate}bit burst {burst} \
                 limit {limit} mpu {MIN_FRAME}\n\
                 qdisc add dev {to} parent 2:1 handle 3: prio bands 2 priomap{}\n\
                 qdisc add dev {to} parent 3:2 bfifo limit {limit}\n\
                 filter add dev {to} parent 3: {exception}\n",
                usual_band.repeat(16)
            );
            if scenario.has_repair() {
                commands += &format!("filter add dev {to} parent 3: {}\n", gal_filter(0));
            }
        }
    }
    commands + "QUEUES\n"
}

/// Gives the first band to frames that have the GAL, which is 13, below so many labels.
fn gal_filter(depth: usize) -> String {
    let at = depth * Entry::LEN;
    format!("protocol mpls_uc u32 match u32 0x0000d000 0xfffff000 at {at} flowid 3:1")
}

/// The band of a slow line that takes most kinds of frame, and the filter for the other band.
fn bands(kind: Kind) -> (&'static str, String) {
    match kind {
        Kind::Mwlb => (" 1", gal_filter(1)),
        // Here it is the data that is easy to tell.
        _ => (
            " 0",
            format!(
                "protocol all u32 match ip protocol 17 0xff match ip dport {} 0xffff flowid 3:2",
                datagram::PORT
            ),
        ),
    }
}

fn radio(topology: &Topology, radio: Radio) -> String {
    let ([port, air], hop) = (topology.radio_ports(radio), radio.hop);
    let feed = match hop.feed {
        Feed::Epi => "epi",
        Feed::EthBn => "eth-bn",
        Feed::Snmp | Feed::Silent => "silent",
    };
    let mut commands = format!(
        "modprobe pt_sim\necho {} {} feed={feed}",
        port.device(),
        air.wire
    );
    let knobs = [
        (Knob::NominalKbit, kbit(hop.nominal).into()),
        (Knob::RateKbit, kbit(hop.nominal).into()),
        (Knob::BufferUs, hop.buffer / MICROSECOND),
        (Knob::OamPriority, hop.oam_priority.into()),
        (Knob::OverheadBytes, hop.overhead_bytes.into()),
        (Knob::ReportDelayUs, hop.report_delay / MICROSECOND),
        (Knob::ReportLossPercent, hop.report_loss_percent.into()),
        (Knob::ReportScalePercent, hop.report_scale_percent.into()),
    ];
    let period = (hop.report_period).map(|period| (Knob::ReportPeriodMs, period / MILLISECOND));
    for (knob, value) in knobs.into_iter().chain(period) {
        commands += &format!(" \\\n\t{}={value}", knob.name());
    }
    commands + " >/sys/module/pt_sim/attach\n"
}

/// Makes a node take labelled frames on each of its ports, but for that of its own end points.
fn switch(topology: &Topology, node: usize) -> String {
    let network = &topology.scenario.network;
    let legs = network.legs().filter(|&leg| network.ends(leg)[0] == node);
    let inner = topology.stations[node].inner.iter().map(|cable| &cable[1]);
    let mut commands = format!("echo {LABELS} >/proc/sys/net/mpls/platform_labels\n");
    for port in legs.map(|leg| topology.cable(leg, 0)[0]).chain(inner) {
        commands += &format!("echo 1 >/proc/sys/net/mpls/conf/{}/input\n", port.device());
    }
    commands
}

/// One node's label routes, as lines for `ip`.
#[derive(Clone, Default)]
struct Routes {
    transit: String,
    /// Those that lead to or from its own end points.
    own: String,
}

/// By station.
fn routes(topology: &Topology) -> Vec<Routes> {
    let mut routes = vec![Routes::default(); topology.stations.len()];
    for lane in topology.scenario.lanes() {
        for pair in topology.stretches(lane).windows(2) {
            let (before, after) = (pair[0], pair[1]);
            let Routes { transit, own } = &mut routes[after.from.station];
            let lines = if before.leg.and(after.leg).is_some() {
                transit
            } else {
                own
            };
            *lines += &format!(
                "route add {} as {} via link {} dev {}\n",
                before.label,
                after.label,
                after.to.address,
                after.from.device()
            );
        }
    }
    routes
}

fn batch(routes: &str) -> String {
    match routes {
        "" => String::new(),
        _ => format!("ip -f mpls -batch - <<ROUTES\n{routes}ROUTES\n"),
    }
}
