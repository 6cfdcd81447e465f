// SPDX-License-Identifier: GPL-2.0

//! FRR as an end. Each daemon reads a file of its own, since the guest cannot run `vtysh`.

use super::plan::{End, COSTS, HELLOS_MISSED, HELLO_S, PREFIX};
use crate::guest::OUT;

/// The first private number of an autonomous system. Each node is one.
const FIRST_AS: usize = 64_512;
/// BGP prefers the higher weight. By path.
const WEIGHTS: [u32; 2] = [200, 100];

/// A daemon, and what writes its configuration.
pub type Daemon = (&'static str, fn(&End) -> String);

pub const ZEBRA: Daemon = ("zebra", |_| String::new());
pub const BFD: Daemon = ("bfdd", bfd);
pub const OSPF: Daemon = ("ospfd", ospf);
pub const ISIS: Daemon = ("isisd", isis);
pub const BGP: Daemon = ("bgpd", bgp);

fn bfd(end: &End) -> String {
    format!(
        "bfd\n profile lab\n  receive-interval {0}\n  transmit-interval {0}\n  \
         detect-multiplier {1}\n exit\nexit\n",
        end.interval_ms(),
        end.multiplier()
    )
}

/// Each service is an area, and so keeps to its own VLANs.
fn ospf(end: &End) -> String {
    let mut text = format!("router ospf\n ospf router-id {}\nexit\n", end.router_id());
    for service in end.services() {
        let area = format!("ip ospf area {}", service.number());
        text += &format!(
            "interface {}\n {area}\n ip ospf passive\nexit\n",
            service.lan()
        );
        for side in end.sides(service) {
            text += &format!(
                "interface {}\n {area}\n ip ospf network point-to-point\n ip ospf cost {}\n \
                 ip ospf hello-interval {HELLO_S}\n ip ospf dead-interval {}\n \
                 ip ospf bfd\n ip ospf bfd profile lab\nexit\n",
                service.device(side),
                COSTS[side as usize],
                HELLO_S * HELLOS_MISSED
            );
        }
    }
    text
}

/// Each service is an instance. By default FRR would renew its link state only every 30 s.
fn isis(end: &End) -> String {
    let mut text = String::new();
    for service in end.services() {
        let (number, name) = (service.number(), format!("service{}", service.number()));
        text += &format!(
            "router isis {name}\n is-type level-2-only\n lsp-gen-interval 1\n \
             net 49.{number:04}.0000.0000.{:04}.00\nexit\n\
             interface {}\n ip router isis {name}\n isis passive\nexit\n",
            end.node + 1,
            service.lan()
        );
        for side in end.sides(service) {
            text += &format!(
                "interface {}\n ip router isis {name}\n isis network point-to-point\n \
                 isis metric {}\n isis hello-interval {HELLO_S}\n \
                 isis hello-multiplier {HELLOS_MISSED}\n isis bfd\n isis bfd profile lab\nexit\n",
                service.device(side),
                COSTS[side as usize]
            );
        }
    }
    text
}

/// Each VLAN has a session, which announces only its own service's network.
fn bgp(end: &End) -> String {
    let (mut filters, mut neighbours, mut family) = (String::new(), String::new(), String::new());
    for service in end.services() {
        let (name, network) = (format!("service{}", service.number()), service.network());
        let far_as = FIRST_AS + end.scenario.lsps[service.lsp].ends[service.far().end];
        filters += &format!("ip prefix-list {name} seq 5 permit {network}/{PREFIX}\n");
        family += &format!("  network {network}/{PREFIX}\n");
        for side in end.sides(service) {
            let peer = format!(" neighbor {}", service.far().address(side));
            neighbours += &format!(
                "{peer} remote-as {far_as}\n{peer} timers {HELLO_S} {}\n\
                 {peer} timers connect {HELLO_S}\n{peer} bfd\n{peer} bfd profile lab\n",
                HELLO_S * HELLOS_MISSED
            );
            family += &format!(
                " {peer} prefix-list {name} out\n {peer} weight {}\n",
                WEIGHTS[side as usize]
            );
        }
    }
    format!(
        "{filters}router bgp {}\n bgp router-id {}\n no bgp ebgp-requires-policy\n{neighbours} \
         address-family ipv4 unicast\n{family} exit-address-family\nexit\n",
        FIRST_AS + end.node,
        end.router_id()
    )
}

pub fn start(end: &End, daemons: &[Daemon]) -> String {
    // FRR insists on its terminal's group. Its libraries have the places that they have on the host.
    let mut commands = String::from(
        "grep -q frrvty /etc/group || echo frrvty:x:99:root >>/etc/group\n\
         mkdir -p /run/frr /var/tmp\n\
         export LD_LIBRARY_PATH=$(dirname $(find / -xdev -name libfrr.so.0))\n",
    );
    let (folder, node) = (end.folder(), end.namespace);
    for &(daemon, _) in daemons {
        let control = match daemon == BFD.0 {
            true => format!(" --bfdctl {folder}/control"),
            false => String::new(),
        };
        commands += &format!(
            "{daemon} -d -u root -g root -P 0 -f $PWD/{} --log file:{OUT}/{daemon}-{node}.log \\\n\
             \t-i {folder}/{daemon}.pid -z {folder}/zebra --vty_socket {folder}{control}\n",
            end.file(daemon)
        );
    }
    commands
}
