// SPDX-License-Identifier: GPL-2.0

//! The keys with which agents plan together.

use config::{Changes, Coordinate, Direction, File, Node};
use text::load::Source;

const FILE: &str = r#"[agent.coordinate]
name = "north"
listen = "192.0.2.1"
peers = ["192.0.2.2", "192.0.2.3:7"]
key_file = "/etc/mwlb/peers.key"
[[balancer]]
dev = "eth0"
nominal_rate = "90Mbit"
[[balancer.lsp]]
name = "voice"
labels = [1001]
direction = "Reverse"
committed_rate = "1,5 Mbit/s"
recall = true
[[balancer.lsp]]
name = "video"
vlans = [7]
path = "protection"
recall = ["a:b:epi0", "south:eth1"]
[[group]]
name = "pw1"
commanded = true
service = "voice"
pw_label_in = 16
pw_label_out = 16
working = { dev = "eth1", label_in = 16, label_out = 16 }
protection = { dev = "eth2", label_in = 16, label_out = 16 }
"#;

fn read(text: &str) -> Result<Node, String> {
    let file = File::parse(Source::new("n", text));
    file.map(|file| file.node).map_err(|e| e.to_string())
}

#[test]
fn every_key_is_read_and_written_back() {
    let node = read(FILE).unwrap();
    let network = node.agent.coordinate.clone().unwrap().network.unwrap();
    assert_eq!(network.listen.to_string(), "192.0.2.1:9672");
    assert_eq!(
        format!("{:?}", network.peers),
        "[192.0.2.2:9672, 192.0.2.3:7]"
    );
    let [voice, video] = [0, 1].map(|at| &node.balancers[0].lsps[at]);
    assert_eq!(
        (voice.direction, voice.committed_kbit),
        (Some(Direction::Reverse), 1500)
    );
    assert!(voice.recall && !voice.protects && video.recall && video.protects);
    assert_eq!(video.recall_after, ["a:b:epi0", "south:eth1"]);
    assert_eq!(node.groups[0].commanded.as_deref(), Some("voice"));
    assert_eq!(read(&node.to_string()), Ok(node));

    let unnamed = read(&FILE.replace("service = \"voice\"", "")).unwrap();
    assert_eq!(unnamed.groups[0].commanded.as_deref(), Some("pw1"));
    assert_eq!(read(&unnamed.to_string()), Ok(unnamed));
}

#[test]
fn an_empty_table_plans_without_a_network() {
    let node = read("[agent.coordinate]").unwrap();
    assert_eq!(node.agent.coordinate, Some(Coordinate::default()));
    assert_eq!(read(&node.to_string()), Ok(node));
}

#[test]
fn only_what_the_kernel_keeps_is_a_change() {
    let text = FILE.replace("Reverse", "forward").replace("south", "east");
    let text = text.replace("1,5", "2").replace("service = \"voice\"", "");
    let (old, new) = (read(FILE).unwrap(), read(&text).unwrap());
    let changes = |at: usize| old.balancers[0].lsps[at].changes(&new.balancers[0].lsps[at]);
    assert_eq!(changes(0), ["committed_rate \"1.5Mbit\" -> \"2Mbit\""]);
    assert_eq!(changes(1), [""; 0]);
    assert_eq!(old.groups[0].changes(&new.groups[0]), [""; 0]);

    let video = &old.balancers[0].lsps[1];
    let mut working = video.clone();
    working.protects = false;
    assert!(!working.is_same_service(video));
}

#[test]
fn what_makes_no_sense_is_refused_at_its_line() {
    let on_protection = "it belongs to the service's working path";
    for (old, new, line, why) in [
        ("192.0.2.1", "0.0.0.0", 3, "the address of one host"),
        ("192.0.2.1", "[fe80::1%2]:9", 3, "not link-local"),
        ("192.0.2.1", "192.0.2.1:0", 3, "a port from 1"),
        ("192.0.2.2", "south", 4, "expected an address"),
        ("192.0.2.2", "2001:db8::2", 4, "either IPv4 or IPv6"),
        ("listen", "#", 4, "it needs listen"),
        ("key_file", "#", 1, "key_file"),
        ("/etc/mwlb/", "", 5, "whole path"),
        ("Reverse", "revers", 12, "did you mean"),
        ("1,5 Mbit/s", "0 Mbit", 13, "from 1kbit"),
        ("recall = true", "recall = ['a:b']", 14, "a list needs path"),
        ("recall = [", "recall = true #", 19, "lists every balancer"),
        ("recall = [", "recall = [] #", 19, "a list of balancers"),
        ("south:eth1", "south", 19, "a list of balancers"),
        ("south:eth1", "a:b:epi0", 19, "comes twice"),
        ("recall = [", "pinned = true #", 19, on_protection),
        ("recall = [", "other_route = true #", 19, on_protection),
        ("recall = [", "committed_rate = '1M' #", 19, on_protection),
        ("commanded = true", "", 23, "needs commanded"),
        ("service =", "mode = '1+1' #", 22, "the mode"),
        ("protection = {", "#", 22, "needs a protection path"),
    ] {
        let error = read(&FILE.replacen(old, new, 1)).unwrap_err();
        let is_right = error.starts_with(&format!("n:{line}: ")) && error.contains(why);
        assert!(is_right, "{new}: {error}");
    }
    let group = &FILE[FILE.find("[[group]]").unwrap()..];
    let second = group.replace("pw1", "pw2").replace("16", "17");
    let error = read(&format!("{FILE}{second}")).unwrap_err();
    assert!(error.contains("pw1 is already commanded"), "{error}");
}
