// SPDX-License-Identifier: GPL-2.0

//! A node that swaps labels, with and without local repair.

use std::fmt::Write;

use lab::guest::{hex, ms, now, run_first, sh, sleep, sleep_until, us, veth, write, Ns, Socket};
use proto::time::MILLISECOND;
use proto::wire::mpls::Entry;

use crate::figure::Figure;
use crate::meter::{customer_frame, node, statistic, Way};
use crate::options::Options;

const FIRST_LABEL_IN: u32 = 1000;
const FIRST_LABEL_OUT: u32 = 5000;
const FIRST_BYPASS_LABEL: u32 = 7000;
const ADDRESS: &str = "02:00:00:00:00:01";
const PEER: &str = "02:00:00:00:00:02";

/// `source ─ in [switch] out`, with a bypass on `round`.
struct Switch {
    source: Ns,
    switch: Ns,
    lsps: u32,
}

impl Switch {
    /// `outputs` makes its two other devices.
    fn new(lsps: u32, outputs: impl FnOnce(&Ns)) -> Self {
        sh("modprobe -q mpls_router || true");
        let (source, switch) = (node("source"), node("switch"));
        veth(&source, "eth0", &switch, "in");
        switch.sh(format!("ip link set in address {ADDRESS}"));
        outputs(&switch);
        Self {
            source,
            switch,
            lsps,
        }
    }

    /// Gives every LSP its route and a bypass. `watch` is how the port `out` is watched.
    fn repair(&self, watch: &str) {
        let mut file = String::new();
        for (dev, watch) in [
            ("in", "bfd = false"),
            ("out", watch),
            ("round", "bfd = false"),
        ] {
            _ = writeln!(
                file,
                "[[repair.port]]\ndev = '{dev}'\npeer = '{PEER}'\n{watch}"
            );
        }
        for lsp in 0..self.lsps {
            let [label_in, label_out, bypass] =
                [FIRST_LABEL_IN, FIRST_LABEL_OUT, FIRST_BYPASS_LABEL].map(|first| first + lsp);
            _ = writeln!(
                file,
                "[[repair.lsp]]\nname = 'lsp{lsp}'\nmethod = 'one-to-one'\nlabel_in = {label_in}\n\
                 to = 'out'\nlabel_out = {label_out}\n\
                 bypass = 'round'\nbypass_label_out = {bypass}\nmerge_position = 1"
            );
        }
        write("/run/node.toml", file);
        self.switch.sh("mwlb apply --quiet /run/node.toml");
    }

    /// A pseudowire's frame for each LSP.
    fn frames(&self) -> Vec<Vec<u8>> {
        let header = hex(&format!("{ADDRESS} 020000000003 8847"));
        let rest = [hex("000641ff 00000000"), customer_frame(64)].concat();
        let label = |lsp| Entry::new(FIRST_LABEL_IN + lsp, 0, false, 64).emit();
        Vec::from_iter((0..self.lsps).map(|lsp| [&header, &label(lsp)[..], &rest].concat()))
    }

    fn cost(&self, title: &str, to: &str, options: &Options) -> f64 {
        let way = Way {
            title,
            from: (&self.source, "eth0"),
            to: (&self.switch, to, "tx_packets"),
        };
        way.cost(&self.frames(), options)
    }
}

/// The baseline is the same node once the module is unloaded, which leaves its routes.
pub fn frame(lsps: u32, is_bypassed: bool, options: &Options) -> Figure {
    let dummies = |switch: &Ns| {
        _ = switch.sh("for dev in out round; do ip link add $dev up type dummy; done")
    };
    let rig = Switch::new(lsps, dummies);
    rig.repair("bfd = false");
    let value = match is_bypassed {
        true => {
            rig.switch.sh("ip link set out carrier off; sleep 0.1");
            rig.cost("on the bypass", "round", options)
        }
        false => rig.cost("with mpls_repair", "out", options),
    };
    rig.switch
        .sh("rmmod mpls_repair; ip link set out carrier on; sleep 1.5");
    Figure::beside(value, rig.cost("with the routes alone", "out", options))
}

/// The link is cut silently under so many LSPs, while the first and the last of them send in turn. The
/// time runs from the end of the detection time, counted from the last BFD packet that arrived, to
/// the later of those two LSPs' first frames on the bypass.
pub fn mass_cut(lsps: u32) -> Figure {
    const DETECTION: u64 = 3 * us(3333);
    let far = node("far");
    let rig = Switch::new(lsps, |switch| {
        veth(switch, "out", &far, "out");
        veth(switch, "round", &far, "round");
        switch.sh(format!("ip link set out address {ADDRESS}"));
    });
    rig.repair("");
    write(
        "/run/far.toml",
        format!("[[repair.port]]\ndev = 'out'\npeer = '{ADDRESS}'"),
    );
    far.sh(format!(
        "ip link set out address {PEER}; mwlb apply /run/far.toml"
    ));
    sleep(ms(2500));

    let (heard, round) = (rig.switch.socket("out"), far.socket("round"));
    let (source, frames) = (rig.source.enter(|| Socket::sender("eth0")), rig.frames());
    let cut = far.spawn("sleep 0.1; tc qdisc add dev out root netem loss 100%");
    run_first(50);
    let mut last_heard = now();
    while let Some(packet) = heard.recv(ms(5)) {
        last_heard = packet.at;
    }
    let (detected, probes) = (
        last_heard + DETECTION,
        [&frames[0], &frames[frames.len() - 1]],
    );
    sleep_until(detected - us(200));
    for probe in probes
        .iter()
        .cycle()
        .take_while(|_| now() < detected + ms(5))
    {
        source.send(probe);
    }
    assert!(cut.wait().ok());

    let arrived = round.drain();
    let first = |lsp: u32| {
        let stack = [
            &Entry::new(FIRST_BYPASS_LABEL + lsp, 0, false, 63).emit()[..],
            &probes[0][18..22],
        ]
        .concat();
        arrived
            .iter()
            .find(|frame| frame.bytes[14..22] == stack)
            .expect("a frame on the bypass")
            .at
    };
    let took = first(0)
        .max(first(rig.lsps - 1))
        .checked_sub(detected)
        .expect("no repair before detection");
    sleep(ms(100));
    let before = statistic(&far, "round", "rx_packets");
    frames.iter().for_each(|frame| source.send(frame));
    assert_eq!(
        statistic(&far, "round", "rx_packets") - before,
        u64::from(rig.lsps)
    );
    Figure::alone(took as f64 / MILLISECOND as f64)
}
