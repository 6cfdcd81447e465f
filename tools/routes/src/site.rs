// SPDX-License-Identifier: GPL-2.0

//! What a graph does not say: the devices, the addresses and the LSPs' own labels.

use proto::mac::Mac;
use scenario::{Lane, Leg, Scenario};

/// The first label of an LSP, and the first of repair. Round numbers tell the two apart in a capture.
const FIRST_LABEL: u32 = 1000;
const FIRST_REPAIR_LABEL: u32 = 100_000;

/// A port of a node.
#[derive(Clone, Debug)]
pub struct Port {
    /// Its device.
    pub dev: String,
    /// The address at its far end.
    pub peer: Mac,
}

/// A graph's equipment.
pub struct Site {
    /// The port on which each leg leaves its node, by [`Leg::index`].
    pub ports: Vec<Port>,
    /// By node, the port towards its end points.
    pub edges: Vec<Port>,
    /// By LSP and by path, the label on each stretch from the source's end point to the sink's. Both
    /// directions have the same one.
    pub labels: Vec<[Vec<u32>; 2]>,
    /// Repair takes its labels from this one on.
    pub first_repair_label: u32,
}

impl Site {
    /// The equipment that a scenario names, and a note if some had to be made up.
    pub fn of(scenario: &Scenario) -> Result<(Self, Option<String>), String> {
        let network = &scenario.network;
        let address = |[high, low]: [u8; 2], last: usize| Mac([2, 0, 0, high, low, last as u8]);
        let (mut counts, mut unnamed) = (vec![0; network.nodes.len()], Vec::new());
        let mut port = |leg: Leg| {
            let (link, node) = (&network.links[leg.link], network.ends(leg)[0]);
            counts[node] += 1;
            unnamed.extend(link.ports.is_none().then(|| link.name.clone()));
            match &link.ports {
                Some(ports) => Port {
                    dev: ports[leg.direction].dev.clone(),
                    peer: Mac(ports[1 - leg.direction].address),
                },
                None => Port {
                    dev: format!("eth{}", counts[node]),
                    peer: address((leg.link as u16).to_be_bytes(), 2 - leg.direction),
                },
            }
        };
        let ports = network.legs().map(&mut port).collect();
        let edges = network.nodes.iter().map(|node| match &node.edge {
            Some(edge) => Port {
                dev: edge.dev.clone(),
                peer: Mac(edge.address),
            },
            None => Port {
                dev: "eth0".into(),
                peer: address([0xff; 2], 1),
            },
        });
        let ends = scenario
            .end_nodes()
            .into_iter()
            .map(|node| &network.nodes[node]);
        unnamed.extend(
            ends.filter(|node| node.edge.is_none())
                .map(|node| node.name.clone()),
        );
        unnamed.dedup();

        let mut unused = FIRST_LABEL..;
        let mut labels = |route: &Vec<Leg>| unused.by_ref().take(route.len() + 2).collect();
        let site = Self {
            ports,
            edges: edges.collect(),
            labels: (scenario.lsps.iter())
                .map(|lsp| lsp.routes.each_ref().map(&mut labels))
                .collect(),
            first_repair_label: FIRST_REPAIR_LABEL,
        };
        if unused.start > FIRST_REPAIR_LABEL {
            return Err(format!(
                "its routes need more than {} labels",
                FIRST_REPAIR_LABEL - FIRST_LABEL
            ));
        }
        let note = unnamed.first().map(|first| {
            format!(
                "the devices and addresses are made up where the graph gives none, first for \"{first}\"; \
                 give each [[link]] its ports, and the [[node]] of each end its edge"
            )
        });
        Ok((site, note))
    }

    /// A lane's label on the stretch that leads to the node at `position`.
    pub fn label(&self, lane: Lane, position: usize) -> u32 {
        let labels = &self.labels[lane.lsp][lane.side as usize];
        labels[[position, labels.len() - 1 - position][lane.direction]]
    }
}
