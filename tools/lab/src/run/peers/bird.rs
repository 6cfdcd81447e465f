// SPDX-License-Identifier: GPL-2.0

//! BIRD as an end. Each service has an OSPF instance of its own, and so keeps to its own VLANs.

use super::plan::{End, COSTS, HELLOS_MISSED, HELLO_S};
use crate::guest::OUT;

pub const PROGRAM: &str = "bird";

pub fn configuration(end: &End) -> String {
    let mut text = format!(
        "router id {};\n\
         log \"{OUT}/{PROGRAM}-{}.log\" all;\n\
         protocol device {{}}\n\
         protocol kernel {{ ipv4 {{ export where dest = RTD_UNICAST && defined(gw); }}; }}\n\
         protocol bfd {{ interface \"*\" {{ interval {} ms; multiplier {}; }}; }}\n",
        end.router_id(),
        end.namespace,
        end.interval_ms(),
        end.multiplier()
    );
    for service in end.services() {
        text += &format!(
            "\nprotocol ospf v2 service{} {{\n\tarea 0 {{\n\t\tinterface \"{}\" {{ stub; }};\n",
            service.number(),
            service.lan()
        );
        for side in end.sides(service) {
            text += &format!(
                "\t\tinterface \"{}\" {{ type ptp; cost {}; hello {HELLO_S}; \
                 dead count {HELLOS_MISSED}; bfd; }};\n",
                service.device(side),
                COSTS[side as usize]
            );
        }
        text += "\t};\n}\n";
    }
    text
}

pub fn start(end: &End) -> String {
    let (file, folder) = (end.file(PROGRAM), end.folder());
    format!("{PROGRAM} -c $PWD/{file} -s {folder}/control\n")
}
