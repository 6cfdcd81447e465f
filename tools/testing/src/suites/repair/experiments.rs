// SPDX-License-Identifier: GPL-2.0

//! The experiments that `Documentation/repair-results.md` reports. Each prints its figures.

use testing::scenario::{example, run, Course, Flow};
use testing::{host, Target, Test};

use super::methods::{compare_with_reverse, courses, unavoidable};

pub fn tests() -> Vec<Test> {
    let tests = [
        host(ordered_on_longer_paths),
        host(backpressure_on_reversal),
        host(backpressure_after_notifying),
        host(backpressure_with_a_temporary_segment),
        host(a_detour_on_44_nodes),
        host(notify_on_44_nodes),
    ];
    tests
        .map(|test| test.not_on_debug().target(Target::Long))
        .into()
}

/// The links along some nodes. Each has 10 ms unless `keys` has other keys for its first node.
fn chain(nodes: &[String], keys: &[(&str, &str)]) -> String {
    let link = |pair: &[String]| {
        let own = keys
            .iter()
            .find(|it| it.0 == pair[0])
            .map_or("delay_ms = 10", |it| it.1);
        format!("{{ ends = {pair:?}, line_rate = 7, {own} }},")
    };
    nodes.windows(2).map(link).collect()
}

/// A route from w0 to w`last`, over so many nodes whose names begin with `row`.
fn route(row: char, between: usize, last: usize) -> Vec<String> {
    let inner = (1..=between).map(|at| format!("{row}{at}"));
    (["w0".into()]
        .into_iter()
        .chain(inner)
        .chain([format!("w{last}")]))
    .collect()
}

const CUT: &str = "delay_ms = 10, cuts = [[1, 99]]";

fn ordered_on_longer_paths() {
    for nodes in [10, 15] {
        let (working, protection) = (route('w', nodes - 2, nodes - 1), route('p', 4, nodes - 1));
        let links = chain(&working, &[(&working[nodes - 2], CUT)]) + &chain(&protection, &[]);
        let saved = compare_with_reverse(&format!(
            "duration_s = 2\nlink = [{links}]\n[[lsp]]\nname = 'video'\nload = 2.8\nrepair = \"ordered\"
             working = {working:?}\nprotection = {protection:?}"
        ));
        assert!(saved > 25.0, "{nodes} nodes");
    }
}

/// A cut of the second link of three, beside a protection route of five.
struct Case<'a> {
    method: &'a str,
    /// The keys of some links of the working path, and the delay of each link of the detour.
    working: &'a [(&'a str, &'a str)],
    detour_ms: Option<u32>,
    /// The buffer of the node at which the streams meet, and that of every other node.
    merge: (&'a str, u32),
    others: u32,
    traffic: &'a str,
}

impl Case<'_> {
    fn run(&self, backpressure: bool) -> Flow {
        let (working, protection) = (route('w', 2, 3), route('p', 4, 3));
        let mut links = chain(&working, self.working) + &chain(&protection, &[]);
        if let Some(ms) = self.detour_ms {
            let (nodes, delay) = (["w1", "d1", "d2", "w3"], format!("delay_ms = {ms}"));
            links += &chain(&nodes.map(String::from), &nodes.map(|node| (node, &*delay)));
        }
        let frames = |node: &String| {
            if node == self.merge.0 {
                self.merge.1
            } else {
                self.others
            }
        };
        let nodes = String::from_iter(
            protection
                .iter()
                .map(|node| format!("{{ name = '{node}', buffer_frames = {} }},", frames(node))),
        );
        let run = run(&format!(
            "duration_s = 2.5\nlink = [{links}]\nnode = [{nodes}]
             [[lsp]]\nload = 3.136\ntraffic = '{}'\nrepair = '{}'\nbackpressure = {backpressure}
             working = {working:?}\nprotection = {protection:?}",
            self.traffic, self.method
        ));
        assert_eq!(courses(&run, "lsp1"), [Course::Repair]);
        run.flow("lsp1").clone()
    }

    /// Backpressure reorders nothing if the buffers `cover` the overlap, and otherwise less. It
    /// loses no more, but for the frame or two that the moment of detection decides.
    fn check(&self, name: &str, cover: bool) {
        let [without, with] = [false, true].map(|on| self.run(on));
        println!(
            "figure: {name}, {}, buffers {} and {}: reordered {} -> {}, lost {} -> {}, of {}",
            self.traffic,
            self.merge.1,
            self.others,
            without.reordered,
            with.reordered,
            without.lost,
            with.lost,
            with.sent
        );
        assert!(with.lost <= without.lost + without.lost / 10 + 3, "{name}");
        assert!(
            if cover {
                with.reordered == 0
            } else {
                with.reordered <= without.reordered
            },
            "{name}"
        );
        // TCP sends only as acknowledgements come, and the cut stops those for a round trip.
        let must_overlap = self.traffic != "tcp";
        assert!(
            without.reordered > 0 || !must_overlap,
            "{name}: the streams do not overlap"
        );
    }
}

fn backpressure_on_reversal() {
    let working = [("w0", "delay_ms = 100"), ("w1", CUT)];
    let case = |frames, traffic| Case {
        method: "reverse",
        working: &working,
        detour_ms: None,
        merge: ("w0", frames),
        others: 12,
        traffic,
    };
    case(70, "paced").check("reversal", true);
    case(14, "paced").check("reversal", false);
    case(400, "bursty").check("reversal", true);
    case(400, "tcp").check("reversal", true);
}

fn backpressure_after_notifying() {
    let far = |working, merge, others, traffic| Case {
        method: "notify",
        working,
        detour_ms: None,
        merge: ("w3", merge),
        others,
        traffic,
    };
    let (short, long) = (
        [("w1", CUT), ("w2", "delay_ms = 100")],
        [("w1", CUT), ("w2", "delay_ms = 250")],
    );
    far(&short, 6, 6, "paced").check("100 ms", true);
    far(&long, 6, 6, "paced").check("250 ms", false);
    far(&long, 2, 2, "paced").check("250 ms", false);
    far(&long, 2, 16, "paced").check("250 ms", true);
    far(&long, 2, 60, "bursty").check("250 ms", true);
    far(&long, 2, 60, "tcp").check("250 ms", true);
}

fn backpressure_with_a_temporary_segment() {
    let case = |working, detour_ms, frames, traffic| Case {
        method: "detour",
        working,
        detour_ms: Some(detour_ms),
        merge: ("w3", 6),
        others: frames,
        traffic,
    };
    let (near, far) = ([("w1", CUT)], [("w1", CUT), ("w2", "delay_ms = 250")]);
    case(&far, 10, 16, "paced").check("old path 250 ms", true);
    case(&near, 80, 16, "paced").check("segment 240 ms", true);
    case(&near, 80, 60, "bursty").check("segment 240 ms", true);
}

/// The frames that each of the fifteen cuts costs.
fn losses(method: &str) -> Vec<u64> {
    let run =
        run(&example("repair-detour")
            .replace("repair = \"detour\"", &format!("repair = \"{method}\"")));
    let repairs = Vec::from_iter(run.switches.iter().filter(|it| it.to == Course::Repair));
    let losses = Vec::from_iter(run.flow("video").losses.iter().map(|loss| loss.frames));
    let times = Vec::from_iter(repairs.iter().map(|it| it.restoration_ms.unwrap()));
    println!("figure: {method}: lost {losses:?}, restored in {times:.0?} ms");
    assert_eq!(
        (losses.len(), repairs.len(), run.lab().session_drops.len()),
        (15, 15, 0)
    );
    losses
}

fn a_detour_on_44_nodes() {
    assert!(losses("detour")
        .iter()
        .all(|&lost| lost <= unavoidable(10.0, 250.0)));
}

fn notify_on_44_nodes() {
    let losses = losses("notify");
    assert!(losses.is_sorted() && losses[14] > 10 * losses[0]);
}
