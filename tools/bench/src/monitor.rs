// SPDX-License-Identifier: GPL-2.0

//! A switch that swaps labels and shapes its port, with and without the balancer.

use lab::guest::{hex, ms, now, sh, sleep, veth, write, Ns, Socket};
use mwlb::balancer::Client;
use proto::balance::key::Key;
use proto::balance::knobs::Knob;
use proto::time::SECOND;
use proto::wire::mpls::Entry;

use crate::figure::Figure;
use crate::meter::{self, customer_frame, node, IdleLoop, Way};
use crate::options::Options;

/// So high that no frame waits, even on real hardware.
const NOMINAL_KBIT: u32 = 100_000_000;
const FIRST_LABEL_IN: u32 = 1000;
const FIRST_LABEL_OUT: u32 = 5000;
const ADDRESS: &str = "02:00:00:00:00:01";

/// The cheapest filter that puts a GAL under one label in the first band.
const OAM_FILTER: &str = "tc filter add dev out parent 11: protocol mpls_uc \
                          u32 match u32 0x0000d100 0xfffff100 at 4 flowid 11:1";

/// `source ─ in [switch] out`, where `out` is a dummy device with the qdisc tree.
struct Switch {
    source: Ns,
    switch: Ns,
    lsps: u32,
}

impl Switch {
    fn new(lsps: u32) -> Self {
        sh("modprobe lb_monitor; modprobe -q mpls_router || true");
        let (source, switch) = (node("source"), node("switch"));
        veth(&source, "eth0", &switch, "in");
        let route = |lsp| {
            let (from, to) = (FIRST_LABEL_IN + lsp, FIRST_LABEL_OUT + lsp);
            format!("route add {from} as {to} via link 02:00:00:00:00:02 dev out")
        };
        write(
            "/run/routes",
            Vec::from_iter((0..lsps).map(route)).join("\n"),
        );
        switch.sh(format!(
            "ip link set in address {ADDRESS}
             ip link add out up type dummy
             echo 10000 >/proc/sys/net/mpls/platform_labels
             echo 1 >/proc/sys/net/mpls/conf/in/input
             ip -f mpls -batch /run/routes
             mwlb qdisc add out {NOMINAL_KBIT}kbit"
        ));
        Self {
            source,
            switch,
            lsps,
        }
    }

    /// For each LSP, a frame with `rest` under its label.
    fn frames(&self, rest: &[u8]) -> Vec<Vec<u8>> {
        let header = hex(&format!("{ADDRESS} 020000000003 8847"));
        let label = |lsp| Entry::new(FIRST_LABEL_IN + lsp, 0, false, 64).emit();
        Vec::from_iter((0..self.lsps).map(|lsp| [&header, &label(lsp)[..], rest].concat()))
    }

    /// Starts a balancer that manages every LSP, each with a session that is up for a minute.
    fn balance(&self, rate_kbit: u32) {
        self.switch.enter(|| {
            let mut client = Client::open().unwrap();
            let out = nix::net::if_::if_nametoindex("out").unwrap();
            client
                .attach(out, &[(Knob::NominalKbit, NOMINAL_KBIT.into())])
                .unwrap();
            for lsp in 0..self.lsps {
                let lsp = mwlb::config::Lsp::new(
                    format!("lsp{lsp}"),
                    Key::new(&[], &[FIRST_LABEL_OUT + lsp]).unwrap(),
                );
                client.add_lsp(out, &lsp, None).unwrap();
            }
            client.set_rate(out, Some(rate_kbit), None).unwrap();
        });
        let check = hex("0000d101 10000022 20c0 0318 00000001 00000001 01312d00 01312d00 00000000");
        let socket = self.source.enter(|| Socket::sender("eth0"));
        self.frames(&check)
            .iter()
            .for_each(|frame| socket.send(frame));
        sleep(ms(200));
    }

    fn cost(&self, title: &str, options: &Options) -> f64 {
        let way = Way {
            title,
            from: (&self.source, "eth0"),
            to: (&self.switch, "out", "tx_packets"),
        };
        let pseudowire = [hex("000641ff 00000000"), customer_frame(64)].concat();
        way.cost(&self.frames(&pseudowire), options)
    }
}

/// While the radio is `faded`, the balancer's full-rate tick is shared out over the frames.
pub fn frame(lsps: u32, faded: bool, options: &Options) -> Figure {
    let rig = Switch::new(lsps);
    rig.switch.sh(OAM_FILTER);
    let baseline = rig.cost("with a tc filter", options);
    rig.switch.sh("tc filter delete dev out parent 11:");

    rig.balance(NOMINAL_KBIT / if faded { 2 } else { 1 });
    let value = rig.cost("with the balancer", options);
    let state = rig
        .switch
        .enter(|| Client::open()?.list())
        .unwrap()
        .remove(0);
    assert_eq!(state.radio, if faded { "degraded" } else { "nominal" });
    let is_counted = |lsp: &&mwlb::balancer::Lsp| lsp.bytes > 0 && lsp.gateable == "yes";
    assert_eq!(state.lsps.iter().filter(is_counted).count(), lsps as usize);
    Figure::beside(value, baseline)
}

/// The work in one second, with 64 LSPs, no traffic, and the radio at its nominal rate.
pub fn idle(options: &Options) -> Figure {
    let rig = Switch::new(64);
    let idle = IdleLoop::calibrate(ms(500));
    rig.balance(NOMINAL_KBIT);
    Figure::alone(idle.cost("an idle balancer", || now() / 1000, options) * (SECOND / 1000) as f64)
}

pub fn memory(_: &Options) -> Figure {
    let rig = Switch::new(1024);
    Figure::alone(meter::memory(|| rig.balance(NOMINAL_KBIT)) / 1024.0)
}
