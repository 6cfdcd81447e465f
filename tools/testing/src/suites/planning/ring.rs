// SPDX-License-Identifier: GPL-2.0

//! The real storm on a ring of six hops, with twenty services. Documentation/planning.md has its
//! figures.

use std::fs;

use testing::host::shared;
use testing::{host, Target, Test};

use super::simulate::simulate;

pub fn tests() -> Vec<Test> {
    vec![host(the_ring_with_twenty_services_is_planned).target(Target::Shared)]
}

/// The sites in order, twice so that a route may pass the last.
const SITES: &[u8] = b"abcdefabcdef";
const HOPS: usize = 6;

/// A service's name, the sites of its ends, and its other keys.
type Service = (String, [usize; 2], String);

/// Each site has three services from the hub, and five more run between sites.
fn services() -> Vec<Service> {
    let mut services = Vec::new();
    for (site, mobile, business) in [
        (1, 35, 12),
        (2, 25, 8),
        (3, 30, 15),
        (4, 20, 10),
        (5, 40, 18),
    ] {
        let letter = char::from(SITES[site]);
        let mut add = |kind, keys| services.push((format!("{kind}-{letter}"), [0, site], keys));
        add(
            "mobile",
            format!("load = {mobile}\nreverse_load = 6\npriority = 2"),
        );
        add(
            "business",
            format!("load = {business}\nreverse_load = {business}\npriority = 1"),
        );
        let trace = format!("{{ file = 'loads.csv', column = '{letter}', unit = 'kbit/s' }}");
        add(
            "broadband",
            format!("load_trace = {trace}\nreverse_load = 5"),
        );
    }
    let others = [
        (
            "hospital",
            [1, 3],
            "load = 10\nreverse_load = 10\npriority = 3",
        ),
        ("schools", [2, 4], "load = 15\nreverse_load = 5"),
        ("cameras", [4, 0], "load = 25"),
        ("backup", [5, 1], "load = 30"),
        ("telemetry", [3, 5], "load = 1\npriority = 3\npinned = true"),
    ];
    services.extend(others.map(|(name, ends, keys)| (name.into(), ends, keys.into())));
    services
}

/// A made-up morning of broadband, which begins before the storm does and rises through it.
fn loads() -> String {
    let mut text = String::from("Timestamp;b;c;d;e;f\n");
    for quarter in 0..32 {
        let loads = [1700, 1300, 1100, 1500, 1900].map(|rise| (8000 + rise * quarter).to_string());
        let (hour, minute) = (quarter / 4, quarter % 4 * 15);
        text += &format!("19.08.2022 {hour:02}:{minute:02};{}\n", loads.join(";"));
    }
    text
}

/// Each service works over the shorter way round, and is protected over the other.
fn scenario() -> String {
    let mut text = String::from("duration_s = '2h'\n\n[ends]\nwtr_s = 10\n");
    for hop in SITES.windows(2).take(HOPS) {
        let [from, to] = [hop[0], hop[1]].map(char::from);
        text += &format!(
            "\n[[link]]\nends = ['{from}', '{to}']\n\
             trace = {{ file = 'ring.csv', column = '{from}-{to} Tx Capacity (Mbps)' }}\n"
        );
    }
    for (name, [from, to], keys) in services() {
        let to = from + (to + HOPS - from) % HOPS;
        let mut routes = [&SITES[from..=to], &SITES[to..=from + HOPS]]
            .map(|sites| Vec::from_iter(sites.iter().map(|&site| char::from(site))));
        routes[1].reverse();
        routes.sort_by_key(Vec::len);
        let [working, protection] = routes;
        text += &format!(
            "\n[[lsp]]\nname = '{name}'\nworking = {working:?}\nprotection = {protection:?}\n{keys}\n"
        );
    }
    text
}

fn the_ring_with_twenty_services_is_planned() {
    fs::write("ring.csv", fs::read(shared("data/storm/ring.csv")).unwrap()).unwrap();
    fs::write("loads.csv", loads()).unwrap();
    fs::write("ring.toml", scenario()).unwrap();
    let summary = simulate("ring.toml");
    assert_eq!((summary.services.len(), summary.hops.len()), (20, HOPS));
    assert_eq!(summary.start.as_deref(), Some("2022-08-19 03:56:00"));
    let best = summary.best_delivered_percent.unwrap();
    assert!((summary.policies.iter()).all(|row| row.delivered_percent <= best));

    // These are the file's rows in which each hop has a rate of 0.
    let down = Vec::from_iter(summary.hops.iter().map(|hop| hop.down_minutes));
    assert_eq!(down, [24.0, 14.0, 11.0, 2.0, 14.0, 21.0]);
    let at_hops: f64 = summary.hops.iter().map(|hop| hop.lost_percent).sum();
    assert!((summary.delivered_percent + at_hops - 100.0).abs() < 0.01);
    assert!(summary
        .hops
        .iter()
        .all(|hop| !hop.doubled.estimated && !hop.never_fading.estimated));

    // From 04:57 to 05:00 both of the hub's hops are down.
    let spells = fs::read_to_string("model/tables/spells.csv").unwrap();
    let covers_that = |line: &str| match Vec::from_iter(line.split(','))[..] {
        ["mobile-b", "out", from, to, ..] => {
            from <= "2022-08-19 04:57:00" && to >= "2022-08-19 05:00:00"
        }
        _ => false,
    };
    assert!(spells.lines().any(covers_that));
    let by_policy = fs::read_to_string("model/tables/services-by-policy.csv").unwrap();
    assert_eq!(by_policy.lines().count(), 1 + 20 * summary.policies.len());
}
