// SPDX-License-Identifier: GPL-2.0

//! Networks of more than two paths. The suite `planning` has those that the model runs too.

use testing::scenario::{run, try_run, Protection};
use testing::{host, Test};

use super::helpers::timed;

pub fn tests() -> Vec<Test> {
    vec![
        timed(a_ring_of_as_many_nodes_as_the_lab_takes_moves_an_lsp),
        host(one_node_more_is_refused_before_a_guest_boots),
    ]
}

const MOST_NODES: usize = 128;

/// A ring of fibres with one radio, which fades too far for the only LSP.
fn ring(nodes: usize) -> String {
    let names = |route: &[usize]| {
        let names = route.iter().map(|node| format!("n{}", node % nodes));
        format!("{:?}", names.collect::<Vec<_>>())
    };
    let mut text = String::from("duration_s = 0.8\nends.bfd_interval_ms = 50\n");
    for node in 0..nodes {
        text += &format!("[[link]]\nends = {}\n", names(&[node, node + 1]));
        if node == 20 {
            text += "rates = [[0, 10], [0.3, 0.5]]\n";
        }
    }
    let working = names(&Vec::from_iter(0..=nodes / 2));
    let protection = names(&Vec::from_iter((nodes / 2..=nodes).rev()));
    text + &format!("[[lsp]]\nload = 1\nworking = {working}\nprotection = {protection}\n")
}

fn a_ring_of_as_many_nodes_as_the_lab_takes_moves_an_lsp() {
    let run = run(&ring(MOST_NODES));
    assert_eq!(run.moves(), [("lsp1", Protection)]);
    let lsp = &run.series.lsps[0];
    assert!(run.mean(&lsp.working_mbit, 0.0..0.3) > 0.9);
    assert!(run.mean(&lsp.protection_mbit, 0.6..0.8) > 0.9);
    assert!(run.mean(&lsp.received_mbit, 0.6..0.8) > 0.9);
}

fn one_node_more_is_refused_before_a_guest_boots() {
    let error = try_run(&ring(MOST_NODES + 1))
        .err()
        .expect("a refusal")
        .to_string();
    assert!(
        error.starts_with("129 nodes, and the lab's limit is 128"),
        "{error}"
    );
}
