// SPDX-License-Identifier: GPL-2.0

//! An end point's paths in the standard MIBs.

use lab::guest::*;

use super::rig::{customer_frame, index, table, Managed, MPLS};

/// The frames of the pseudowire that a tap has heard, and their bytes from the LSP's label on.
fn data(tap: &Socket) -> [String; 2] {
    let frames = tap.drain();
    let data = frames.iter().filter(|it| it.bytes[18..21] == hex("000641"));
    let lengths = Vec::from_iter(data.map(|frame| frame.bytes.len() - 14));
    [lengths.len(), lengths.iter().sum()].map(|number| number.to_string())
}

pub fn the_tables_show_the_paths_and_count_their_frames() {
    let node = Managed::new();
    let far = node.protect("");
    let traps = node.snmptrapd();
    let _daemons = node.serve();

    let taps = [&far, &node.ns].map(|ns| ns.socket("working"));
    for (ns, count, len) in [(&node.ns, 7, 300), (&far, 11, 100)] {
        let customer = ns.socket("pw0");
        (0..count).for_each(|_| customer.send(&customer_frame(len)));
    }
    sleep(ms(10));
    let [[sent, sent_bytes], [received, received_bytes]] = taps.each_ref().map(data);
    assert_eq!([&sent, &received], ["7", "11"]);

    let walk = node.mpls();
    let pw0 = node.ifindex("pw0");
    // 192.0.2.1 and 192.0.2.2 as numbers.
    let tunnels = ["7.1.3221225985.3221225986".into(), format!("{pw0}.2.0.0")];
    for (path, name, labels) in [
        (0, "working", ["1001", "1002"]),
        (1, "protection", ["2001", "2002"]),
    ] {
        let (port, tunnel) = (&*node.ifindex(name).to_string(), &tunnels[path as usize]);
        let (row, value) = &index(1, pw0, path);
        assert_eq!(
            walk.row(table::IN_SEGMENT, row, [2, 3, 7]),
            [port, labels[0], value]
        );
        assert_eq!(
            walk.row(table::OUT_SEGMENT, row, [2, 4, 8]),
            [port, labels[1], value]
        );
        let label = format!("{port}.{}.2.0.0", labels[0]);
        assert_eq!(walk.row(table::IN_SEGMENT_MAP, &label, [4]), [value]);
        for halves in [format!("{row}.1.0.{row}"), format!("{row}.{row}.1.0")] {
            assert_eq!(walk.row(table::XC, &halves, [9, 10]), ["1", "1"]);
        }
        let full_name = &*format!("pw0 {name}");
        let cross_connect = &*format!("{MPLS}.{}.1.4.{row}.1.0.{row}", table::XC);
        assert_eq!(
            walk.row(table::TUNNEL, tunnel, [5, 10, 11, 35]),
            [full_name, "1", cross_connect, "1"]
        );
        let meg = 2 * pw0 + u32::from(path);
        assert_eq!(
            walk.row(table::MEG, &meg.to_string(), [2, 10, 11]),
            [full_name, "1", "00"]
        );
        let [me_port, service] = walk.row(table::ME, &format!("{meg}.1.1"), [4, 9]);
        assert_eq!([me_port, walk.at(service)], [port, full_name]);
    }

    let [(working, _), (protection, _)] = [0, 1].map(|path| index(1, pw0, path));
    let counts = |table, row| walk.row(table, row, [2, 1, 5]);
    assert_eq!(
        counts(table::OUT_SEGMENT_PERF, &working),
        [&sent, &sent_bytes, &sent_bytes]
    );
    assert_eq!(
        counts(table::IN_SEGMENT_PERF, &working),
        [&received, &received_bytes, &received_bytes]
    );
    assert_eq!(counts(table::OUT_SEGMENT_PERF, &protection), ["0"; 3]);
    assert_eq!(
        walk.row(table::TUNNEL_PERF, &tunnels[0], [2, 5]),
        [&sent, &sent_bytes]
    );
    let kernel = node.status().groups.remove(0).working.unwrap().counters;
    assert_eq!(
        ["tx_frames", "tx_bytes", "rx_frames", "rx_bytes"].map(|name| kernel[name].to_string()),
        [sent, sent_bytes, received, received_bytes]
    );
    assert_eq!(node.walk("snmpbulkwalk -OnQ", MPLS).0, walk.0);

    let admin_status = format!("{MPLS}.{}.1.34.{}", table::TUNNEL, tunnels[0]);
    let set = node.ask("snmpset", &format!("{admin_status} i 2"));
    assert!(set.stderr.contains("notWritable"), "{set:?}");

    node.ns.sh("ip link set protection down");
    let meg = 2 * pw0 + 1;
    let objects = "transmission.166.21.1";
    let told = format!(
        "{objects}.2.1.2.{meg} = \"pw0 protection\", {objects}.5.1.3.{meg}.1.1 = \"protection\", \
         {objects}.2.1.10.{meg} = 2, {objects}.2.1.11.{meg} = "
    );
    let walk = node.mpls();
    let defects = traps.of("transmission.166.21.0.1");
    assert!(
        matches!(&defects[..], [one] if one.starts_with(&told)),
        "{defects:?}"
    );
    assert_eq!(walk.row(table::TUNNEL, &tunnels[1], [35]), ["7"]);
    // The bits oamAppDown and pathDown make the character 0.
    assert_eq!(walk.row(table::MEG, &meg.to_string(), [10, 11]), ["2", "0"]);
    let [configured, active] = [1, 2].map(|scalar| walk.at(format!("{MPLS}.3.1.{scalar}.0")));
    assert_eq!([configured, active], ["2", "1"]);
}
